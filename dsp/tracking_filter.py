"""A resolution filter that can be set to a new frequency for each interval: a plain FIR, on a narrow band."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from dsp import gaussian
from dsp.kernel import kernel
from dsp.samples import Iq


def filter_tail(rate_hz: float, rbw_hz: float) -> int:
    """The samples that the filter needs either side of an output."""
    return math.ceil(gaussian.TAIL_SIGMAS * gaussian.sigma_s(rbw_hz) * rate_hz)


@lru_cache(64)
def _impulse_response(rate_hz: float, rbw_hz: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    tail = filter_tail(rate_hz, rbw_hz)
    time_s = np.arange(-tail, tail + 1) / rate_hz
    shape = np.exp(-0.5 * (time_s / gaussian.sigma_s(rbw_hz)) ** 2)
    return time_s, shape / shape.sum()


@kernel
def _slide(samples: Iq, taps: Iq, step: int, out: NDArray[np.float32]) -> None:
    for n in range(len(out)):
        part, total = samples[n * step :], np.complex64(0)
        for k in range(len(taps)):
            total += part[k] * taps[k]
        out[n] = abs(total)


def filter_envelope(
    samples: Iq, *, rate_hz: float, frequency_hz: float, rbw_hz: float, step: int
) -> NDArray[np.float32]:
    """The envelope at every `step`th sample, less `filter_tail` samples at either end."""
    time_s, shape = _impulse_response(rate_hz, rbw_hz)
    taps = (shape * np.exp(time_s * (-2j * np.pi * frequency_hz))).astype(np.complex64)
    envelope = np.empty((len(samples) - len(taps)) // step + 1, np.float32)
    _slide(samples, taps, step, envelope)
    return envelope
