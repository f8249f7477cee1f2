"""A quick spectrum of the span, from frames spread over an interval."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from dsp.samples import Raw, to_iq

HANN_BANDWIDTH_BINS = 1.5
_MOST_FRAMES = 96


@dataclass(frozen=True, slots=True, kw_only=True)
class Density:
    """Power per hertz, from the lower edge of the span up. The centre of the span is bin len / 2."""

    per_hz: NDArray[np.float32]
    step_hz: float
    frames: int


@cache
def hann(size: int) -> NDArray[np.float32]:
    return (np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2).astype(np.float32)


def median(values: NDArray[np.float32]) -> float:
    """Several times quicker than numpy's on the short arrays met here."""
    ordered = np.sort(values)
    return (float(ordered[len(ordered) // 2]) + float(ordered[(len(ordered) - 1) // 2])) / 2


def estimate_density(raw: Raw, *, sample_rate_hz: float, size: int, dc: complex = 0j) -> Density:
    """Frames that hold an impulse are left out: in a subset of the samples, one would count many times over."""
    count = len(raw) // 2
    size = min(size, 1 << (count.bit_length() - 1))
    frames = min(_MOST_FRAMES, count // size)
    stride = count // frames
    chosen = raw[: 2 * frames * stride].reshape(frames, -1)[:, : 2 * size]
    window = hann(size)
    samples = to_iq(chosen.ravel(), dc=dc).reshape(frames, size)
    parts = fft.fft(samples * window, overwrite_x=True).view(np.float32)
    parts *= parts
    totals = parts.sum(axis=1)
    calm = totals <= median(totals) * (1 + 8 / np.sqrt(size))
    summed = calm.astype(np.float32) @ parts
    kept = int(calm.sum())
    per_hz = (summed[::2] + summed[1::2]) / np.float32(kept * sample_rate_hz * float(window @ window))
    centred = np.concatenate([per_hz[size // 2 :], per_hz[: size // 2]])
    return Density(per_hz=centred, step_hz=sample_rate_hz / size, frames=kept)
