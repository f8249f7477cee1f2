"""Peak, quasi-peak, CISPR-average and rms of one channel's envelope."""

import math

import numpy as np
from numpy.typing import NDArray

from detectors.readings import Measurement
from detectors.receiver.levels import power_dbfs
from detectors.receiver.weighting import noise_bandwidth_hz, weighting_for
from dsp.kernel import kernel
from dsp.welch import median

Envelope = NDArray[np.float32]

CONTEXT = 2  # samples wanted either side of an interval, to find a peak that falls between two
_GROUP_CHARGE_TIMES = 0.22
_MOST_HELD_STEP = 0.01  # of the voltage
COAST_STEPS = 40  # over four meter times, by when the needle has turned
SWING_DB = 0.5
_SLICE_RBW, _LONGEST_SLICE_S = 16.0, 0.01  # the first in 1/RBW


@kernel
def conduction(envelope: np.float32, voltage: np.float32) -> tuple[np.float32, np.float32]:
    """The diode's current e·(√(1−u²) − u·acos u), within 0.03%, and roughly acos u: its fall with voltage."""
    excess = max(envelope - voltage, np.float32(0))
    w = excess / (envelope + np.float32(1e-30))
    root = np.sqrt(w)
    series = np.float32(0.9430) + w * (np.float32(0.0444) + w * np.float32(0.0124))
    return excess * root * series, np.float32(1.5) * root


@kernel
def _weigh(
    envelope: Envelope,
    group: int,
    groups_per_slice: int,
    rates: tuple[float, ...],  # of charge, discharge and meter, per sample
    state: NDArray[np.float64],
    energies: Envelope,
) -> tuple[float, float, float, float]:
    """Returns the highest of each meter, and the sums of the envelope and its square.

    The capacitor seldom moves much in a group of samples, so it is held through each and the inner loop vectorises.
    A group in which it does move, as a pulse or a new signal comes, is done again sample by sample.
    """
    charge, discharge, meter = rates
    voltage, quasi_inner, quasi, average_inner, average = state[0], state[1], state[2], state[3], state[4]
    highest_quasi = highest_average = total = total_energy = 0.0
    for index in range(-(-len(envelope) // group)):
        part = envelope[index * group : (index + 1) * group]
        held = np.float32(voltage)
        current = area = energy = np.float32(0)
        for n in range(len(part)):
            current += conduction(part[n], held)[0]
            area += part[n]
            energy += part[n] * part[n]
        energies[np.uint32(index) // np.uint32(groups_per_slice)] += energy
        total, total_energy = total + float(area), total_energy + float(energy)
        before = voltage
        if charge * current <= _MOST_HELD_STEP * voltage:
            voltage += charge * current - discharge * len(part) * voltage + 1e-30  # denormals are slow
        else:
            for n in range(len(part)):
                current, slope = conduction(part[n], np.float32(voltage))
                voltage += (charge * current - discharge * voltage) / (1 + 0.5 * charge * slope)
        pull = meter * len(part) / (1 + 0.5 * meter * len(part))
        quasi_step = pull * (0.5 * (before + voltage) - quasi_inner)
        average_step = pull * (area / len(part) + 1e-30 - average_inner)
        quasi += pull * (quasi_inner + 0.5 * quasi_step - quasi)
        average += pull * (average_inner + 0.5 * average_step - average)
        quasi_inner += quasi_step
        average_inner += average_step
        highest_quasi, highest_average = max(highest_quasi, quasi), max(highest_average, average)
    state[0], state[1], state[2], state[3], state[4] = voltage, quasi_inner, quasi, average_inner, average
    return highest_quasi, highest_average, total, total_energy


@kernel
def _mean_up_to(values: Envelope, most: float) -> float:
    total, count = 0.0, 0
    for n in range(len(values)):
        total += values[n] * (values[n] <= most)
        count += values[n] <= most
    return total / count


def _peak(padded: Envelope) -> float:
    """A parabola through the highest sample and its neighbours. The sample after the interval counts too."""
    at = CONTEXT + int(padded[CONTEXT:-1].argmax())
    before, top, after = map(float, padded[at - 1 : at + 2].tolist())
    if top <= min(before, after) or top < max(before, after):
        return top
    return top + (after - before) ** 2 / (8 * (2 * top - before - after))


class Meters:
    """They start discharged."""

    def __init__(self, *, rbw_hz: float, rate_hz: float) -> None:
        weighting = weighting_for(rbw_hz)
        self._per_s = (weighting.charge_per_s, 1 / weighting.discharge_s, 1 / weighting.meter_s)
        self._per_sample = tuple(per_s / rate_hz for per_s in self._per_s)
        self._carrier_gain = weighting.carrier_gain
        self._group = 1 << max(0, math.floor(math.log2(_GROUP_CHARGE_TIMES * weighting.charge_s * rate_hz)))
        self._groups_per_slice = max(1, round(min(_SLICE_RBW / rbw_hz, _LONGEST_SLICE_S) * rate_hz / self._group))
        self._slice = self._groups_per_slice * self._group
        looks = self._slice / rate_hz * noise_bandwidth_hz(rbw_hz)
        self._impulse_ratio = 1 + 5 / math.sqrt(looks)  # five of noise's standard deviations
        self._state = np.zeros(5)
        self._highest_quasi = 0.0

    def discharge(self) -> None:
        self._state[:] = self._highest_quasi = 0

    def charge(self, envelope: Envelope) -> tuple[float, float, float, float, Envelope]:
        """Moves the meters on. Returns what `_weigh` does, and the energy in each whole slice."""
        energies = np.zeros(len(envelope) // self._slice + 1, np.float32)
        sums = _weigh(envelope, self._group, self._groups_per_slice, self._per_sample, self._state, energies)
        self._highest_quasi = max(self._highest_quasi, sums[0])
        return *sums, energies[:-1]

    def is_swinging_up(self) -> bool:
        """Whether the quasi-peak would pass its highest so far even if silence followed."""
        step_s = 4 / (COAST_STEPS * self._per_s[2])
        silence = np.zeros(COAST_STEPS, np.float32)
        per_step = tuple(per_s * step_s for per_s in self._per_s)
        coasted, *_ = _weigh(silence, 1, 1, per_step, self._state.copy(), silence.copy())
        return power_dbfs(coasted**2) > power_dbfs(self._highest_quasi**2) + SWING_DB

    def read(self, padded: Envelope) -> Measurement:
        """`padded` is an interval's envelope with CONTEXT samples more at either end."""
        envelope = padded[CONTEXT:-CONTEXT]
        quasi_peak, average, total, energy, slices = self.charge(envelope)
        power = steady = energy / len(envelope)
        if len(slices):  # the mean of those near the median: the median itself would read noise low
            steady = _mean_up_to(slices, self._impulse_ratio * median(slices)) / self._slice
        rms_dbfs = power_dbfs(power)
        return Measurement(
            peak_dbfs=power_dbfs(_peak(padded) ** 2),
            quasi_peak_dbfs=power_dbfs((quasi_peak / self._carrier_gain) ** 2),
            average_dbfs=power_dbfs(average**2),
            rms_dbfs=rms_dbfs,
            steady_dbfs=power_dbfs(steady),
            spread_db=max(0.0, rms_dbfs - power_dbfs((total / len(envelope)) ** 2)),
        )
