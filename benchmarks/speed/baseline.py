"""The obvious quick bank: Gaussian-windowed frames through batched scipy.fft, then compiled detectors.

It does leakdrive's job at no higher a cost than it must: the same step, filter tails and least envelope rate, single
precision, batches that stay in cache, and vectorised loops. It skips the peak's interpolation, the cut at the span's
edges, the file's ends and the flags.
"""

import math

import numba
import numpy as np
from scipy import fft

from detectors.receiver.meters import conduction
from detectors.receiver.scan import STEP_RBW
from detectors.receiver.weighting import weighting_for
from dsp import gaussian
from dsp.bank.plan import LEAST_RATE_RBW
from dsp.samples import to_iq

BLOCK = 1 << 18
BATCH = 1 << 15  # complex values
kernel = numba.njit(fastmath=True, error_model="numpy")


@kernel
def cut_frames(parts, hop, window, frames):
    for index in range(len(frames)):
        source, frame = parts[2 * hop * index :], frames[index]
        for n in range(len(window)):
            frame[n] = source[n] * window[n]
        frame[len(window) :] = 0


@kernel
def detect(spectra, charge, discharge, meter, state, envelopes):
    """The diode moves with every frame, and the meters once for all of them."""
    peak, energy, voltage, quasi_inner, quasi, top_quasi, average_inner, average, top_average, area = state
    for index in range(len(spectra)):
        parts = spectra[index]
        for n in range(len(envelopes)):
            envelopes[n] = np.sqrt(parts[2 * n] ** 2 + parts[2 * n + 1] ** 2)
        for n in range(len(envelopes)):
            voltage[n] += charge * conduction(envelopes[n], voltage[n])[0] - discharge * voltage[n]
        for n in range(len(envelopes)):
            peak[n] = max(peak[n], envelopes[n])
            energy[n] += envelopes[n] ** 2
            area[n] += envelopes[n]
    pull = meter * np.float32(len(spectra))
    for n in range(len(envelopes)):
        quasi_inner[n] += pull * (voltage[n] - quasi_inner[n])
        quasi[n] += pull * (quasi_inner[n] - quasi[n])
        average_inner[n] += pull * (area[n] / np.float32(len(spectra)) - average_inner[n])
        average[n] += pull * (average_inner[n] - average[n])
        top_quasi[n], top_average[n], area[n] = max(top_quasi[n], quasi[n]), max(top_average[n], average[n]), 0


def scan_baseline(raw, rate_hz, rbw_hz):
    """Peak, quasi-peak, average and rms in dBFS, each in the FFT's order of frequencies."""
    weighting, sigma = weighting_for(rbw_hz), gaussian.sigma_s(rbw_hz) * rate_hz
    half = math.floor(gaussian.TAIL_SIGMAS * sigma)
    window = np.exp(-0.5 * (np.arange(-half, half + 1) / sigma) ** 2)
    size = fft.next_fast_len(max(len(window), math.ceil(rate_hz / (STEP_RBW * rbw_hz))))
    hop = max(1, round(rate_hz / (LEAST_RATE_RBW * rbw_hz)))
    per_s = (weighting.charge_per_s, 1 / weighting.discharge_s, 1 / weighting.meter_s)
    rates = [np.float32(each * hop / rate_hz) for each in per_s]
    taps = np.repeat(window / window.sum(), 2).astype(np.float32)
    state, envelopes = tuple(np.zeros((10, size), np.float32)), np.empty(size, np.float32)
    buffer = np.empty((max(2, BATCH // size), size), np.complex64)
    held, energy, total = np.empty(0, np.complex64), np.zeros(size), 0
    for start in range(0, len(raw), 2 * BLOCK):
        held = np.concatenate([held, to_iq(raw[start : start + 2 * BLOCK])])
        count = (len(held) - len(window)) // hop + 1
        for first in range(0, count, len(buffer)):
            frames = buffer[: count - first]
            cut_frames(held[first * hop :].view(np.float32), hop, taps, frames.view(np.float32))
            detect(fft.fft(frames, overwrite_x=True).view(np.float32), *rates, state, envelopes)
        held, total = held[max(0, count) * hop :], total + max(0, count)
        energy += state[1]
        state[1][:] = 0
    return 20 * np.log10([state[0], state[5] / weighting.carrier_gain, state[8], np.sqrt(energy / total)])
