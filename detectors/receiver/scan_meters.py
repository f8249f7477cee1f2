"""The four detectors on every filter of a bank: the equations of `meters`, on LANES filters at a time."""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from detectors.receiver.levels import SILENCE_POWER
from detectors.receiver.meters import COAST_STEPS, SWING_DB, conduction
from detectors.receiver.weighting import weighting_for
from dsp import gaussian
from dsp.bank.filters import Filters, Table, filter_group, make_filters
from dsp.bank.plan import Plan
from dsp.bank.spectra import Batch
from dsp.kernel import kernel
from dsp.lane_fft import empty_rows
from dsp.lane_reals import Reals, any_above, load_reals, row_power, store_reals, zero_reals
from dsp.lanes import LANES, inner_kernel, load_row

# The rows of a group's state.
_VOLTAGE, _QUASI_INNER, _QUASI, _AVERAGE_INNER, _AVERAGE, _HIGHEST_QUASI, _HIGHEST_AVERAGE, _PEAK, _ENERGY = range(9)

_HOLD_DISCHARGE_TIMES, _STEP_METER_TIMES = 0.05, 0.02
_MOST_HELD_RISE = np.float32(1.08)
_LONGEST_HOLD = 56  # samples: each takes a bit of an int64
_HALF, _ONE, _ZERO, _TINY = np.float32(0.5), np.float32(1), np.float32(0), np.float32(1e-30)
_PARABOLA = np.float32(1 / 6.5)  # a true parabola's 1/8 would read a pulse between two samples 0.3 dB low
_MOST_RAISED = _ONE + _PARABOLA


class _Rates(NamedTuple):
    """For each envelope sample."""

    charge: np.float32
    discharge: np.float32
    meter: np.float32
    hold: int  # samples through which the capacitor is held
    step: int  # of the meters: a multiple of `hold`


@inner_kernel
def _take_envelope(rows: Table, n: int) -> Reals:
    """It replaces the row's real parts, which keeps a frame within the first-level cache."""
    envelope = np.sqrt(row_power(load_row(rows, n)))
    store_reals(rows, 2 * n, envelope)
    return envelope


@inner_kernel
def _envelope(rows: Table, n: int) -> Reals:
    return load_reals(rows, 2 * n)


@inner_kernel
def _interpolated_peak(rows: Table, start: int, stop: int) -> Reals:
    """The top of a parabola through each sample and its neighbours. On a slope it stays under the next sample's."""
    peak = zero_reals()
    for n in range(start, stop):
        top = _envelope(rows, n)
        rise, fall = max(top - _envelope(rows, n - 1), _ZERO), max(top - _envelope(rows, n + 1), _ZERO)
        peak = max(peak, top + _PARABOLA * (rise - fall) * (rise - fall) / (rise + fall + _TINY))
    return peak


@inner_kernel
def _move_meter(state: Table, inner: int, highest: int, towards: Reals, pull: np.float32) -> None:
    """Two lags in a row, by the trapezoid rule. The needle is the row after `inner`."""
    middle, needle = load_reals(state, inner), load_reals(state, inner + 1)
    step = pull * (towards - middle)
    needle = needle + pull * (middle + _HALF * step - needle)
    store_reals(state, inner, middle + step)
    store_reals(state, inner + 1, needle)
    store_reals(state, highest, max(load_reals(state, highest), needle))


@inner_kernel
def _rise(rows: Table, start: int, stop: int, opening: int, voltage: Reals, rates: _Rates) -> Reals:
    """The capacitor's rise with its voltage held meanwhile, put right to second order by the trapezoid rule.

    `opening` has a bit for each sample that may open a diode, the last sample's lowest.
    """
    current = slope = zero_reals()
    while opening:
        one_current, one_slope = conduction(_envelope(rows, stop - 1 - trailing_zeros(opening)), voltage)
        current, slope, opening = current + one_current, slope + one_slope, opening & (opening - 1)
    leak = rates.discharge * np.float32(stop - start)
    return (rates.charge * current - leak * voltage) / (_ONE + _HALF * (rates.charge * slope + leak))


@inner_kernel
def _weigh(rows: Table, start: int, stop: int, rates: _Rates, state: Table) -> Reals:
    """Moves a group's detectors on by one step of the meters, and returns its energy.

    Few samples open a diode or come near the peak so far, and only those are looked at closely.
    The peak trails by a sample, since it needs the one after.
    """
    voltage, peak = load_reals(state, _VOLTAGE), load_reals(state, _PEAK)
    area = energy = voltage_area = zero_reals()
    at = start
    while at < stop:
        end, top, opening = min(at + rates.hold, stop), _envelope(rows, at - 1), 0
        for n in range(at, end):
            envelope = _take_envelope(rows, n)
            area, energy, top = area + envelope, energy + envelope * envelope, max(top, envelope)
            opening = 2 * opening + any_above(envelope, voltage)  # a bit for each: a branch would be unpredictable
        if any_above(top * _MOST_RAISED, peak):
            peak = max(peak, _interpolated_peak(rows, at - 1, end - 1))
        before = voltage
        voltage = voltage + _rise(rows, at, end, opening, voltage, rates)
        if any_above(voltage, before * _MOST_HELD_RISE):  # a pulse, or a new signal
            voltage = before
            for n in range(at, end):
                voltage = voltage + _rise(rows, n, n + 1, 1, voltage, rates)
                voltage_area = voltage_area + voltage
        else:
            voltage_area = voltage_area + _HALF * np.float32(end - at) * (before + voltage)
        at = end
    samples = np.float32(stop - start)
    pull = rates.meter * samples / (_ONE + _HALF * rates.meter * samples)
    _move_meter(state, _QUASI_INNER, _HIGHEST_QUASI, voltage_area * (_ONE / samples), pull)
    _move_meter(state, _AVERAGE_INNER, _HIGHEST_AVERAGE, area * (_ONE / samples), pull)
    store_reals(state, _VOLTAGE, voltage)
    store_reals(state, _PEAK, peak)
    return energy


@kernel
def _run(
    spectra: NDArray[np.complex64],
    count: int,
    lead: int,
    margin: int,
    filters: Filters,
    groups: tuple[int, int],
    rates: _Rates,
    states: NDArray[np.float32],
    rows: Table,
) -> None:
    """A frame of a group goes from spectrum to detectors without leaving the cache.

    `lead` samples before the first count for all but rms: they hold half of a pulse in the stream's first sample.
    """
    hop = len(rows) - 2 * margin
    for frame in range(len(spectra)):
        stop = margin + min(hop, count - frame * hop)
        for group in range(*groups):
            state = states[group]
            filter_group(spectra[frame], filters, group, rows)
            start, energy = margin - lead, load_reals(state, _ENERGY)
            _take_envelope(rows, start - 2)
            _take_envelope(rows, start - 1)
            while start < stop:
                end = min(start + rates.step, stop) if start >= margin else margin
                step_energy = _weigh(rows, start, end, rates, state)
                if start >= margin:
                    energy = energy + step_energy
                start = end
            store_reals(state, _ENERGY, energy)
            if frame == len(spectra) - 1:  # the stream may end here, with a pulse in its last sample
                _take_envelope(rows, stop)
                _take_envelope(rows, stop + 1)
                store_reals(state, _PEAK, max(load_reals(state, _PEAK), _interpolated_peak(rows, stop - 1, stop + 1)))
        lead = 0


class Powers(NamedTuple):
    """Each filter's indications, squared."""

    peak: NDArray[np.float64]
    quasi_peak: NDArray[np.float64]
    average: NDArray[np.float64]
    rms: NDArray[np.float64]


class BankMeters:
    """They start discharged. The filters are dealt into `shares`, which threads can run side by side."""

    def __init__(self, plan: Plan, offsets_hz: NDArray[np.float64], *, shares: int) -> None:
        weighting, rate_hz = weighting_for(plan.rbw_hz), plan.envelope_rate_hz
        self._plan, self._carrier_gain, self._used = plan, weighting.carrier_gain, len(offsets_hz)
        self._filters = make_filters(plan, offsets_hz)
        hold = min(round(_HOLD_DISCHARGE_TIMES * weighting.discharge_s * rate_hz), _LONGEST_HOLD)
        self._rates = _Rates(
            charge=np.float32(weighting.charge_per_s / rate_hz),
            discharge=np.float32(1 / weighting.discharge_s / rate_hz),
            meter=np.float32(1 / weighting.meter_s / rate_hz),
            hold=hold,
            step=hold * math.ceil(_STEP_METER_TIMES * weighting.meter_s * rate_hz / hold),
        )
        self._lead = math.floor(3 * gaussian.sigma_s(plan.rbw_hz) * rate_hz)
        groups = len(self._filters.starts)
        self.shares = min(shares, groups)
        self._groups = [(groups * n // self.shares, groups * (n + 1) // self.shares) for n in range(self.shares)]
        self._states = np.zeros((groups, _ENERGY + 1, LANES), np.float32)
        self._energies = np.zeros((groups, LANES))
        self._scratch = [empty_rows(plan.rows).view(np.float32) for _ in range(self.shares)]
        self._count = 0

    def run(self, batch: Batch, share: int) -> None:
        lead, groups = self._lead if batch.first else 0, self._groups[share]
        margin, rows = self._plan.margin_rows, self._scratch[share]
        _run(batch.spectra, batch.count, lead, margin, self._filters, groups, self._rates, self._states, rows)
        energies = self._states[slice(*groups), _ENERGY]
        self._energies[slice(*groups)] += energies  # single precision would stop counting in a long file
        energies[:] = 0
        if share == 0:
            self._count += batch.count

    def swinging_up(self) -> NDArray[np.bool_]:
        """Where the quasi-peak would pass its highest so far even if silence followed."""
        voltage, inner, needle, highest = map(self._column, (_VOLTAGE, _QUASI_INNER, _QUASI, _HIGHEST_QUASI))
        pull = 4 / COAST_STEPS
        kept = math.exp(-pull * self._rates.discharge / self._rates.meter)
        swinging, pull = np.zeros(self._used, bool), pull / (1 + pull / 2)
        for _ in range(COAST_STEPS):
            step = pull * (voltage * (1 + kept) / 2 - inner)
            voltage, inner, needle = voltage * kept, inner + step, needle + pull * (inner + step / 2 - needle)
            swinging |= needle > np.maximum(highest, math.sqrt(SILENCE_POWER)) * 10 ** (SWING_DB / 20)
        return swinging

    def _column(self, row: int) -> NDArray[np.float32]:
        return self._states[:, row].reshape(-1)[: self._used]

    def powers(self) -> Powers:
        peak, quasi_peak, average = (
            self._column(n).astype(float) ** 2 for n in (_PEAK, _HIGHEST_QUASI, _HIGHEST_AVERAGE)
        )
        rms = self._energies.reshape(-1)[: self._used] / self._count
        return Powers(peak, quasi_peak / self._carrier_gain**2, average, rms)
