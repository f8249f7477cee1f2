"""Test impulses, band-limited to the span so that they can fall between samples."""

import math
from collections.abc import Iterable

import numpy as np

from dsp.samples import Iq

_REACH = 256  # samples either side: the spectrum is flat to within 1% of the span's edges


def impulses(*, count: int, sample_rate_hz: float, times_s: Iterable[float], area_s: float) -> Iq:
    """`count` samples with an impulse at each time. The area is in full scale × seconds."""
    samples = np.zeros(count, np.complex64)
    for time_s in times_s:
        at = time_s * sample_rate_hz
        near = np.arange(max(0, math.ceil(at - _REACH)), min(count, math.floor(at + _REACH) + 1))
        samples[near] += area_s * sample_rate_hz * np.sinc(near - at) * np.cos(np.pi / 2 * (near - at) / _REACH) ** 2
    return samples
