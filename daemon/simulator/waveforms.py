"""Signals, made a millisecond at a time. Each frame follows from its number alone, so any stretch can be rendered.

Arrays of samples are [frame, sample], with full scale 1. Gains are given at the frames' edges: one more than frames.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from daemon.simulator.propagation import Fields, phasor
from daemon.simulator.route import Floats

_SYMBOL_RATE_HZ, _ROLL_OFF = 6.952e6, 0.15  # DVB-C in an 8 MHz channel
_AUDIO_HZ = np.array([313.0, 727.0, 1171.0, 2309.0])


class Frames:
    """The frames that hold `count` samples from sample number `first`."""

    def __init__(self, *, sample_rate_hz: float, first: int, count: int) -> None:
        self.sample_rate_hz = sample_rate_hz
        self.fft_size = 1 << max(round(math.log2(sample_rate_hz / 1000)), 4)
        self.size = self.fft_size * 7 // 8
        self.first = first // self.size
        self.count = -(-(first + count) // self.size) - self.first
        self.edges_s: Floats = np.arange(self.first, self.first + self.count + 1) * (self.size / sample_rate_hz)
        self.within_s: Floats = np.arange(self.size) / sample_rate_hz


def digital_shape(offset_hz: Floats | float) -> Floats:
    """A QAM channel's spectral density, 1 in its middle: a raised cosine."""
    slope = (np.abs(offset_hz) / _SYMBOL_RATE_HZ - 0.5) / _ROLL_OFF
    return np.asarray(0.5 - 0.5 * np.sin(np.pi * np.clip(slope, -0.5, 0.5)))


@cache
def _gaussians() -> Fields:
    """65,536 evenly likely values of a complex Gaussian of power 1. Drawing from them is five times faster."""
    rank = np.arange(65536) + 0.5
    return (np.sqrt(-np.log(rank / 65536)) * phasor(rank * (math.sqrt(5) - 1) / 2)).astype(np.complex64)


def gaussian_noise(frames: Frames, density: NDArray[np.float32], *, seed: Sequence[int]) -> Fields:
    """Noise of the given power per Hz, [edge, FFT bin] or [bin]: random spectra, transformed and cross-faded."""
    words = frames.fft_size // 4
    bits = np.random.PCG64(seed).advance(frames.first * words).random_raw((frames.count + 1) * words)
    spectra = _gaussians().take(bits.view(np.uint16), mode="wrap").reshape(-1, frames.fft_size)
    spectra *= np.sqrt(density * np.float32(frames.sample_rate_hz / frames.fft_size))
    pieces: Fields = scipy.fft.ifft(spectra, norm="forward", overwrite_x=True)
    overlap = frames.fft_size - frames.size
    fade = np.sin(np.pi / 2 * (np.arange(overlap) + 0.5) / overlap).astype(np.float32)  # keeps the power constant
    pieces[1:, :overlap] = pieces[1:, :overlap] * fade + pieces[:-1, frames.size :] * fade[::-1]
    return pieces[1:, : frames.size]


def tones(frames: Frames, gains: Sequence[tuple[float, Fields]]) -> Fields:
    """The sum of tones, each an offset in Hz and a gain that moves in a straight line through every frame."""
    weights, shapes = [], []
    for offset_hz, gain in gains:
        start = phasor(offset_hz * frames.edges_s[:-1])
        turning = phasor(offset_hz * frames.within_s)
        weights += [gain[:-1] * start, np.diff(gain) * start]
        shapes += [turning, turning * np.linspace(0, 1, frames.size, endpoint=False, dtype=np.float32)]
    return np.column_stack(weights) @ np.array(shapes)


def frequency_modulation(frames: Frames, deviation_hz: float) -> Fields:
    """A unit phasor swung by a chord of audio tones, `deviation_hz` at most."""
    index = (deviation_hz / len(_AUDIO_HZ) / _AUDIO_HZ).astype(np.float32)
    starts = phasor(np.outer(frames.edges_s[:-1], _AUDIO_HZ)) * index
    angle = starts.view(np.float32) @ phasor(np.outer(frames.within_s, _AUDIO_HZ)).view(np.float32).T
    swing = np.empty(angle.shape, np.complex64)
    swing.real, swing.imag = np.cos(angle), np.sin(angle)
    return swing


def keying(elapsed_s: Floats, *, seed: int) -> Floats:
    """On for a third of the time, in uneven spells of a second or so."""
    rng = np.random.default_rng([seed, 3])
    wave = np.sin(2 * np.pi * (np.outer(elapsed_s, rng.uniform(0.1, 0.6, 3)) + rng.random(3))).sum(1)
    return np.asarray(wave > 0.55, np.float64)


def quantise(samples: Fields) -> NDArray[np.uint8]:
    """To cu8, clipping as the converter does."""
    scaled = samples.view(np.float32) * np.float32(127.5)
    scaled += np.float32(128)
    return np.clip(scaled, 0, 255, out=scaled).astype(np.uint8).ravel()
