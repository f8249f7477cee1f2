"""Finding a receiver's full scale and oscillator error from a known source."""
