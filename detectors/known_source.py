"""The level and frequency of one steady carrier, such as a signal generator's.

By Parseval's theorem, the bins under a windowed tone add up to its power wherever it falls between them, and their
centre of gravity is its frequency.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsp.errors import InputError
from dsp.samples import Iq
from dsp.welch import hann

SEARCH_PPM = 200.0
_BIN_HZ = 40.0
_FRAME_SIZES = (1 << 8, 1 << 20)
_LOBE_BINS = 4  # either side; a Hann window leaves under 0.001 dB outside
_WANDER_PPM = 0.5
_LEAST_SNR_DB = 20.0
_LEAST_SHARE = 0.95  # of all that stands out of the noise
_STEADY_DB = 1.0


@dataclass(frozen=True, slots=True, kw_only=True)
class Tone:
    level_dbfs: float
    ppm: float  # positive if the receiver's oscillator is fast, which shows the tone too low
    snr_db: float


def _db(ratio: float) -> float:
    return 10 * math.log10(max(ratio, 1e-30))


class ToneMeter:
    def __init__(self, *, frequency_hz: float, center_hz: float, sample_rate_hz: float, duration_s: float) -> None:
        wanted = min(2 * sample_rate_hz / _BIN_HZ, sample_rate_hz * duration_s / 4)
        self._size = min(max(1 << int(math.log2(max(wanted, 1))), _FRAME_SIZES[0]), _FRAME_SIZES[1])
        self._frequency_hz, self._center_hz = frequency_hz, center_hz
        self._lobe = _LOBE_BINS + round(frequency_hz * _WANDER_PPM * 1e-6 * self._size / sample_rate_hz)
        offsets_hz = np.fft.fftshift(np.fft.fftfreq(self._size, 1 / sample_rate_hz))
        reach_hz = frequency_hz * SEARCH_PPM * 1e-6 + 8 * self._lobe * sample_rate_hz / self._size
        self._searched = np.abs(center_hz + offsets_hz - frequency_hz) <= reach_hz
        self._offsets_hz = offsets_hz[self._searched]
        self._near_center = np.abs(self._offsets_hz) <= _LOBE_BINS * sample_rate_hz / self._size
        self._window = hann(self._size) / (np.linalg.norm(hann(self._size)) * math.sqrt(self._size))
        self._frames: list[NDArray[np.float32]] = []
        self._left: Iq = np.empty(0, np.complex64)

    def feed(self, samples: Iq, *, gap_before: bool) -> None:
        samples = samples if gap_before else np.concatenate([self._left, samples])
        whole = len(samples) - len(samples) % self._size
        for frame in samples[:whole].reshape(-1, self._size):
            self._frames.append(np.abs(np.fft.fftshift(np.fft.fft(frame * self._window))[self._searched]) ** 2)
        self._left = samples[whole:]

    def tone(self) -> Tone:
        """Refuses what would give a wrong calibration."""
        if not self._frames:
            raise InputError("there are too few samples to calibrate with; take a second or two")
        frames = np.array(self._frames)
        power = frames.mean(axis=0, dtype=np.float64)
        noise = float(np.median(power))
        lobe = np.abs(np.arange(len(power)) - np.argmax(power)) <= self._lobe
        excess = power - noise
        level = float(excess[lobe].sum())
        snr_db = _db(level) - _db(noise * lobe.sum())
        if snr_db < _LEAST_SNR_DB:
            raise InputError(
                f"no carrier within {SEARCH_PPM:g} ppm of {self._frequency_hz / 1e6:.10g} MHz stands "
                f"{_LEAST_SNR_DB:g} dB above the noise. Check that the source is on, and at that frequency, or raise it"
            )
        if self._near_center[lobe].any():
            raise InputError(
                "the strongest signal is at the centre of the span, where it cannot be told from the radio's own "
                "spike. Check that the source is on, and record it about 250 kHz off centre"
            )
        others = float(excess[(power > 10 * noise) & ~lobe & ~self._near_center].sum())
        if level < _LEAST_SHARE * (level + others):
            raise InputError("the source is not one clean carrier. Switch its modulation off, and unplug any antenna")
        each = frames[:, lobe].sum(axis=1)
        if (swing_db := _db(each.max()) - _db(each.min())) > _STEADY_DB:
            raise InputError(f"the source's level moves by {swing_db:.1f} dB. It must be on and steady throughout")
        seen_hz = self._center_hz + float(excess[lobe] @ self._offsets_hz[lobe]) / level
        # One oscillator sets both the tuning and the sample rate, so it scales the whole frequency.
        return Tone(level_dbfs=_db(level), ppm=(self._frequency_hz / seen_hz - 1) * 1e6, snr_db=snr_db)
