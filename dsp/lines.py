"""The spectral lines in a short stretch of a narrow band, and the noise between them."""

import math
from functools import lru_cache
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.kernel import kernel
from dsp.samples import Iq
from dsp.welch import hann, median

LEAST_SNR = 10.0  # in power, over the noise in one bin
MOST_IMBALANCE = 16.0  # in power: a line this much weaker than one close by may be its sidelobe

_FLOOR_BLOCK_HZ = 1000.0
_IMPULSE_MEAN_S = 0.005
_SHADOW_HZ = 150.0
_DYNAMIC_RANGE = 1e-9  # further below the strongest line lie the window's own sidelobes
_MOST_LINES = 64


class Line(NamedTuple):
    frequency_hz: float  # at the samples' middle
    power: float  # 1 for a tone of magnitude 1
    snr: float  # in power, over the noise in one bin


@kernel
def _blank_impulses(power: NDArray[np.float32], width: int, window: NDArray[np.float32]) -> None:
    """Closes the window around each sample far above the mean of the `width` about it.

    Ignition noise repeats, so its spectrum is a comb of lines. It also buries a weak carrier.
    """
    total = 0.0
    for n in range(width):
        total += power[n]
    for n in range(len(power)):
        leaving = n - width // 2 - 1
        if 0 <= leaving < len(power) - width:
            total += np.float64(power[leaving + width]) - np.float64(power[leaving])
        if power[n] * width > 8 * total:
            for near in range(max(0, n - 3), min(len(power), n + 4)):
                window[near] = 0


def _floors(power: NDArray[np.float32], step_hz: float) -> tuple[float, NDArray[np.float32]]:
    """Mean noise power overall, and at each bin: higher where the noise is, so that a hump is no carrier."""
    overall = median(power) / math.log(2)
    blocks = max(1, round(len(power) * step_hz / _FLOOR_BLOCK_HZ))
    width = len(power) // blocks
    local = np.sort(power[: blocks * width].reshape(blocks, width))[:, width // 2] / np.float32(math.log(2))
    least = max(overall, _DYNAMIC_RANGE * float(power.max()), 1e-30)
    return overall, np.maximum(local, least).repeat(width + 1)[: len(power)]


@lru_cache(64)
def _grid(length: int, rate_hz: float, low_hz: float, high_hz: float) -> tuple[int, int, NDArray[np.intp]]:
    """A quick FFT size of twice the length or so, the band's first bin, and where the FFT puts each of its bins."""
    size = next(size for size in count(2 * length) if pow(2 * 3 * 5 * 7 * 11, 32, size) == 0)  # no larger factor
    first_bin, stop_bin = (math.ceil(edge_hz * size / rate_hz) for edge_hz in (low_hz, high_hz))
    return size, first_bin, np.arange(first_bin, stop_bin) % size


def find_lines(samples: Iq, *, rate_hz: float, low_hz: float, high_hz: float) -> tuple[list[Line], float]:
    """The strongest lines between two frequencies, which count modulo the rate, and the noise power per hertz."""
    window = hann(len(samples)).copy()
    _blank_impulses(np.abs(samples) ** 2, min(len(samples), math.ceil(_IMPULSE_MEAN_S * rate_hz)), window)
    window /= window.sum() + 1e-30
    size, first_bin, bins = _grid(len(samples), rate_hz, low_hz, high_hz)
    step_hz = rate_hz / size
    power = np.abs(np.fft.fft(samples * window, size).take(bins)) ** 2
    noise, floors = _floors(power, step_hz)
    noise_per_hz = noise / (rate_hz * float(window @ window) + 1e-30)

    peaks = (power[1:-1] > LEAST_SNR * floors[1:-1]).nonzero()[0] + 1
    if not len(peaks):
        return [], noise_per_hz
    peaks = peaks[(power[peaks] > power[peaks - 1]) & (power[peaks] >= power[peaks + 1])]
    shadow = math.ceil(_SHADOW_HZ / step_hz)
    lines = []
    for peak in peaks[power[peaks].argsort()[-_MOST_LINES:]].tolist():
        if power[peak] * MOST_IMBALANCE > power[max(0, peak - shadow) : peak + shadow].max():
            # A parabola through the logarithms: near its top, the window's main lobe is a Gaussian.
            before, top, after = (math.log(value + 1e-37) for value in power[peak - 1 : peak + 2].tolist())
            shift = (after - before) / (2 * (2 * top - before - after) + 1e-30)
            lines.append(Line((first_bin + peak + shift) * step_hz, math.exp(top), float(power[peak] / floors[peak])))
    return lines, noise_per_hz
