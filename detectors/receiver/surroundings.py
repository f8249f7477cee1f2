"""What the span's spectrum says about a channel: whether it is flat, and what lies beside it."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from detectors.readings import Spectrum
from detectors.receiver.levels import SILENCE_POWER, power_dbfs
from detectors.receiver.weighting import noise_bandwidth_hz
from dsp.welch import HANN_BANDWIDTH_BINS, Density, median

_SHOWN_BINS, _MOST_BINS = 256, 4096
_BINS_IN_RBW, _LEAST_BINS, _LEAST_FRAMES = 10, 4, 16
_FLAT_SPAN = 0.375  # of the sample rate, either way: further out, a radio's own filter lowers the noise
_DC_BINS = 2
_NEAR_RBW, _FAR_RBW, _LEAST_SIDE_BINS = 1.0, 2.5, 12


def spectrum_size(sample_rate_hz: float, narrowest_rbw_hz: float) -> int:
    """The FFT size that resolves this RBW, within what is cheap."""
    wanted = 1 << math.ceil(math.log2(max(1.0, _BINS_IN_RBW * sample_rate_hz / narrowest_rbw_hz)))
    return min(max(wanted, _SHOWN_BINS), _MOST_BINS)


def coarse_spectrum(density: Density, center_hz: float) -> Spectrum:
    size = len(density.per_hz)
    group = max(1, size // _SHOWN_BINS)
    bandwidth_hz = max(group, HANN_BANDWIDTH_BINS) * density.step_hz
    per_hz = density.per_hz.reshape(-1, group).mean(axis=1) if group > 1 else density.per_hz
    levels_dbfs = 10 * np.log10(np.maximum(per_hz * bandwidth_hz, SILENCE_POWER))
    return Spectrum(
        start_hz=center_hz + ((group - 1) / 2 - size // 2) * density.step_hz,
        step_hz=group * density.step_hz,
        noise_bandwidth_hz=bandwidth_hz,
        levels_dbfs=tuple(levels_dbfs.astype(float).round(2).tolist()),
    )


def flatness(density: Density, *, offset_hz: float, rbw_hz: float) -> tuple[float, float] | tuple[None, None]:
    """A measurement's `ripple_db` and `flat_dbfs`. None where the spectrum is too coarse or too noisy to tell."""
    centre = len(density.per_hz) // 2
    first = max(0, centre + math.ceil((offset_hz - rbw_hz / 2) / density.step_hz))
    stop = centre + math.floor((offset_hz + rbw_hz / 2) / density.step_hz) + 1
    within = sorted(density.per_hz[first:stop].tolist())
    if len(within) < 2 * _LEAST_BINS or density.frames < _LEAST_FRAMES:
        return None, None
    middle = (within[len(within) // 2] + within[(len(within) - 1) // 2]) / 2
    # The lower quartile of a mean of `frames` noise powers, over its mean (Wilson and Hilferty).
    quartile = (1 - 1 / (9 * density.frames) - 0.6745 / (3 * math.sqrt(density.frames))) ** 3
    return (
        10 * math.log10((within[-1] + 1e-36) / (middle + 1e-36)),
        power_dbfs(within[len(within) // 4] / quartile * noise_bandwidth_hz(rbw_hz)),
    )


@lru_cache(4096)
def _side_bins(size: int, at: float, rbw: float) -> list[NDArray[np.intp]]:
    """Below and above a channel, clear of the centre's spike and the rolled-off edges. Arguments are in bins."""
    near = max(_NEAR_RBW * rbw, 3)
    far = max(_FAR_RBW * rbw, near + _LEAST_SIDE_BINS)
    flat = _FLAT_SPAN * size
    sides = [
        np.arange(math.ceil(max(low, -flat)), math.floor(min(high, flat)) + 1)
        for low, high in ((at - far, at - near), (at + near, at + far))
    ]
    return [bins[np.abs(bins) > _DC_BINS] + size // 2 for bins in sides]


def beside_dbfs(density: Density, *, offset_hz: float, rbw_hz: float) -> float | None:
    """None where neither side has room."""
    sides = [
        density.per_hz[bins]
        for bins in _side_bins(len(density.per_hz), offset_hz / density.step_hz, rbw_hz / density.step_hz)
        if len(bins) >= _LEAST_BINS and len(bins) * density.frames >= 4 * _LEAST_FRAMES
    ]
    if not sides:
        return None
    # The median ignores spurs, but lies under noise's mean. So does the lower of two estimates, by 0.4 of the
    # standard deviation of their difference; neighbouring bins are correlated, which the 2.3 allows for.
    per_hz = min(map(median, sides)) / (1 - 1 / (3 * density.frames))
    if len(sides) == 2:
        per_hz *= 1 + 0.4 * math.sqrt(sum(2.3 / (len(side) * density.frames) for side in sides))
    return power_dbfs(per_hz * noise_bandwidth_hz(rbw_hz))
