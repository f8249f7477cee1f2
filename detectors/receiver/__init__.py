"""A CISPR-weighted receiver: samples to peak, quasi-peak, average and rms."""
