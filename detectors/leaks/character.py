"""What kind of signal a reading holds, from its envelope and its spectrum."""

from typing import Literal

from detectors.readings import Measurement

Character = Literal["noise-like", "narrow"]

FLAT_RIPPLE_DB = 5.0
_STEADY_SPREAD_DB = 0.7  # Gaussian noise has 1.05 dB; a carrier or FM 5 dB over the noise has less than this


def has_impulses(measurement: Measurement) -> bool:
    """Gaussian noise peaks 10 to 12 dB over its rms in a tenth of a second."""
    return measurement.peak_dbfs - measurement.steady_dbfs > 16.0


def character_of(measurement: Measurement) -> Character:
    """Digital channels are Gaussian and flat. Carriers, FM and speech are one or the other at most."""
    flat = measurement.ripple_db is None or measurement.ripple_db < FLAT_RIPPLE_DB
    return "noise-like" if flat and measurement.spread_db > _STEADY_SPREAD_DB else "narrow"
