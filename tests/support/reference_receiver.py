"""A plain, slow receiver that shares no code with the product: whole signal, double precision, sample by sample."""

import math
from typing import NamedTuple

import numba
import numpy as np
from scipy import fft

# By RBW: charge, discharge and meter times in seconds, and the diode's k.
CONSTANTS = {200: (45e-3, 0.5, 0.16, 2.81), 9e3: (1e-3, 0.16, 0.16, 3.95), 120e3: (1e-3, 0.55, 0.1, 4.07 * 1.05)}
CONSTANTS[1e6] = CONSTANTS[120e3]


class Reference(NamedTuple):
    peak_dbfs: float
    quasi_peak_dbfs: float
    average_dbfs: float
    rms_dbfs: float


def envelope(samples, *, sample_rate_hz, offset_hz, rbw_hz):
    """The envelope behind the Gaussian filter at 20 × RBW or more, and its rate. Outside the file is silence."""
    size = fft.next_fast_len(len(samples) + math.ceil(40 * sample_rate_hz / rbw_hz))
    bins = np.rint(fft.fftfreq(size) * size).astype(int)
    away = (bins * sample_rate_hz / size - offset_hz) / rbw_hz
    near = abs(away) < 4
    fine = np.zeros(fft.next_fast_len(math.ceil(20 * rbw_hz * size / sample_rate_hz)), complex)
    fine[bins[near] % len(fine)] = fft.fft(np.asarray(samples, complex), size)[near] * 0.5 ** (4 * away[near] ** 2)
    ratio = len(fine) / size
    return abs(fft.ifft(fine)[: math.ceil(len(samples) * ratio)]) * ratio, sample_rate_hz * ratio


@numba.njit
def _diode(envelope, step_s, charge_s, discharge_s, k):
    out, v = np.empty(len(envelope)), 0.0
    for n, e in enumerate(envelope):
        slope = -v / discharge_s
        if e > v:
            slope += k * e * (math.sqrt(1 - (v / e) ** 2) - v / e * math.acos(v / e)) / (math.pi * charge_s)
        out[n] = v = v + slope * step_s
    return out


@numba.njit
def _highest_on_meter(values, step):
    inner = needle = highest = 0.0
    for value in values:
        inner += step * (value - inner)
        needle += step * (inner - needle)
        highest = max(highest, needle)
    return highest


def reference_levels(samples, *, sample_rate_hz, offset_hz, rbw_hz):
    """Of complex samples with full scale 1."""
    charge_s, discharge_s, meter_s, k = CONSTANTS[rbw_hz]
    values, rate_hz = envelope(samples, sample_rate_hz=sample_rate_hz, offset_hz=offset_hz, rbw_hz=rbw_hz)
    carrier_gain = _diode(np.ones(20_000), charge_s / 100, charge_s, discharge_s, k)[-1]
    voltages = _diode(values, 1 / rate_hz, charge_s, discharge_s, k) / carrier_gain
    step = 1 / (rate_hz * meter_s)
    levels = values.max(), _highest_on_meter(voltages, step), _highest_on_meter(values, step), np.mean(values**2) ** 0.5
    return Reference(*(20 * math.log10(max(level, 1e-10)) for level in levels))
