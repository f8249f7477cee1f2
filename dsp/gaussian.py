"""The resolution filter: H(f) = 2^−(2f/RBW)², which is 6 dB down at ±RBW/2. Light to import."""

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

SKIRT_RBW = 2.1  # this far from its centre the filter is 106 dB down, and is taken to end
TAIL_SIGMAS = 4.5  # cutting the impulse response here leaves sidelobes under −100 dB


def response(offset_hz: "NDArray[np.float64]", rbw_hz: float) -> "NDArray[np.float64]":
    """Voltage gain at these distances from the centre."""
    return 0.5 ** ((2 * offset_hz / rbw_hz) ** 2)


def sigma_s(rbw_hz: float) -> float:
    """The impulse response is exp(−t²/2σ²)."""
    return math.sqrt(2 * math.log(2)) / (math.pi * rbw_hz)


def impulse_bandwidth_hz(rbw_hz: float) -> float:
    """An impulse's peak envelope over its area: 1.064 × RBW."""
    return 1 / (math.sqrt(2 * math.pi) * sigma_s(rbw_hz))


def noise_bandwidth_hz(rbw_hz: float) -> float:
    """0.753 × RBW."""
    return impulse_bandwidth_hz(rbw_hz) / math.sqrt(2)
