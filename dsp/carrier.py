"""Finding a carrier, or a two-tone marker, in a tenth of a second of a narrow band.

Each interval is searched afresh, so a carrier is measured in the interval in which it appears and the strongest one
always wins. Memory only lowers the threshold near a carrier just seen, and says where to listen when none is found.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from dsp import gaussian
from dsp.kernel import kernel
from dsp.samples import Iq
from dsp.tuner import Band
from dsp.welch import hann, median

LEAST_SPACING_HZ = 40.0  # closer tones are not told apart in a tenth of a second

_DOPPLER_HZ = 100.0  # searched beyond the tolerance: 130 km/h at 830 MHz
_SURROUND_HZ = 1000.0  # kept either side of the search, for the filter's skirts and to gauge the noise
_FLOOR_BLOCK_HZ = 1000.0
_IMPULSE_MEAN_S = 0.005
_FALSE_LOCK = 3e-5  # aimed at, for each interval
_GATE_HZ, _GATE_THRESHOLD, _GATE_INTERVALS = 50.0, 10.0, 10
_LOYALTY = 1.26  # a rival must be 1 dB stronger, or two equal carriers would take turns
_PAIR_THRESHOLD = 12.0
_SHADOW_HZ = 150.0
_MOST_IMBALANCE = 16.0  # in power, between a marker's tones, or between a tone and one that overshadows it
_DYNAMIC_RANGE = 1e-9  # further below the strongest line lie the window's own sidelobes
_MOST_LINES = 64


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


def search_band(*, offset_hz: float, tolerance_hz: float, spacing_hz: float | None) -> Band:
    """The band that a tracker with these settings must be given."""
    reach_hz, spacing_hz = tolerance_hz + _DOPPLER_HZ + _SURROUND_HZ, spacing_hz or 0.0
    return Band(low_hz=offset_hz - spacing_hz / 2 - reach_hz, high_hz=offset_hz + spacing_hz + reach_hz)


class CarrierTracker:
    """Frequencies count from the centre of the span. Of a marker's two tones, the lower is the one tracked."""

    def __init__(
        self, *, rate_hz: float, span_hz: float, offset_hz: float, tolerance_hz: float, spacing_hz: float | None
    ) -> None:
        band = search_band(offset_hz=offset_hz, tolerance_hz=tolerance_hz, spacing_hz=spacing_hz)
        self._low_hz, self._high_hz = max(band.low_hz, -span_hz / 2), min(band.high_hz, span_hz / 2)
        self._rate_hz, self._spacing_hz = rate_hz, spacing_hz
        self._nominals_hz = [offset_hz] if spacing_hz is None else [offset_hz, offset_hz - spacing_hz / 2]
        self._reach_hz = tolerance_hz + _DOPPLER_HZ
        self._since_seen = _GATE_INTERVALS
        self.frequency_hz = offset_hz  # where it was last seen
        self.noise_per_hz = 0.0

    def search(self, samples: Iq) -> bool:
        """Whether a carrier stands out of the noise. If so, `frequency_hz` is now its own, at the samples' middle."""
        window = hann(len(samples)).copy()
        _blank_impulses(np.abs(samples) ** 2, min(len(samples), math.ceil(_IMPULSE_MEAN_S * self._rate_hz)), window)
        size = int(fft.next_fast_len(2 * len(samples)))
        step_hz = self._rate_hz / size
        first_bin = math.ceil(self._low_hz / step_hz)
        bins = np.arange(math.ceil(self._high_hz / step_hz) - first_bin) + first_bin % size
        power = np.abs(fft.fft(samples * window, size).take(bins, mode="wrap")) ** 2
        noise, floors = _floors(power, step_hz)
        self.noise_per_hz = noise / (self._rate_hz * float(window @ window) + 1e-30)

        # Noise has about one peak in each 1/duration of the search, and a peak passes T with a chance near √T·e^−T.
        cells = max(1.0, 2 * self._reach_hz * len(samples) / self._rate_hz)
        threshold = _PAIR_THRESHOLD if self._spacing_hz else math.log(4 * cells / _FALSE_LOCK)
        lines = _lines(power, floors, first_bin * step_hz, step_hz)
        if self._spacing_hz:
            lines = _pairs(lines, self._spacing_hz, self._rate_hz / len(samples))

        best_power, best_hz = 0.0, None
        for frequency_hz, line_power, snr in lines:
            tracked = self._since_seen < _GATE_INTERVALS and abs(frequency_hz - self.frequency_hz) < _GATE_HZ
            allowed = any(abs(frequency_hz - nominal_hz) <= self._reach_hz for nominal_hz in self._nominals_hz)
            rank = line_power * (_LOYALTY if tracked else 1)
            if allowed and (tracked or snr > threshold) and rank > best_power:
                best_power, best_hz = rank, frequency_hz
        self._since_seen += 1
        if best_hz is not None:
            self.frequency_hz, self._since_seen = best_hz, 0
        return best_hz is not None


Line = tuple[float, float, float]  # frequency in Hz, power, and power over the noise


def _lines(power: NDArray[np.float32], floors: NDArray[np.float32], start_hz: float, step_hz: float) -> list[Line]:
    inner = power[1:-1]
    peaks = np.flatnonzero((inner > _GATE_THRESHOLD * floors[1:-1]) & (inner > power[:-2]) & (inner >= power[2:])) + 1
    shadow = math.ceil(_SHADOW_HZ / step_hz)
    lines = []
    for peak in peaks[np.argsort(power[peaks])[-_MOST_LINES:]].tolist():
        if power[peak] * _MOST_IMBALANCE > power[max(0, peak - shadow) : peak + shadow].max():
            before, top, after = (math.log(value + 1e-37) for value in power[peak - 1 : peak + 2].tolist())
            shift = (after - before) / (2 * (2 * top - before - after) + 1e-30)
            lines.append((float(start_hz + (peak + shift) * step_hz), math.exp(top), float(power[peak] / floors[peak])))
    return lines


def _pairs(lines: list[Line], spacing_hz: float, resolution_hz: float) -> list[Line]:
    """The lines with a partner of like strength above them, each as strong as the weaker of the two."""
    return [
        (frequency_hz, min(power, other_power), min(snr, other_snr))
        for frequency_hz, power, snr in lines
        for other_hz, other_power, other_snr in lines
        if abs(other_hz - frequency_hz - spacing_hz) < resolution_hz + 2e-4 * spacing_hz
        and max(power, other_power) < _MOST_IMBALANCE * min(power, other_power)
    ]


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
    """The envelope behind a resolution filter at every `step`th sample, less `filter_tail` samples at either end."""
    time_s, shape = _impulse_response(rate_hz, rbw_hz)
    taps = (shape * np.exp(time_s * (-2j * np.pi * frequency_hz))).astype(np.complex64)
    envelope = np.empty((len(samples) - len(taps)) // step + 1, np.float32)
    _slide(samples, taps, step, envelope)
    return envelope


@lru_cache(64)
def _impulse_response(rate_hz: float, rbw_hz: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    tail = filter_tail(rate_hz, rbw_hz)
    time_s = np.arange(-tail, tail + 1) / rate_hz
    shape = np.exp(-0.5 * (time_s / gaussian.sigma_s(rbw_hz)) ** 2)
    return time_s, shape / shape.sum()


def filter_tail(rate_hz: float, rbw_hz: float) -> int:
    return math.ceil(gaussian.TAIL_SIGMAS * gaussian.sigma_s(rbw_hz) * rate_hz)
