"""The four detectors on every filter of a bank: the equations of `meters`, on LANES filters at a time."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from detectors.receiver.meters import conduction
from dsp.bank.filters import Filters, Table, filter_group
from dsp.kernel import kernel
from dsp.lane_reals import Reals, any_above, load_reals, row_power, store_reals, zero_reals
from dsp.lanes import inner_kernel, load_row

# The rows of a group's state.
VOLTAGE, QUASI_INNER, QUASI, AVERAGE_INNER, AVERAGE, HIGHEST_QUASI, HIGHEST_AVERAGE, PEAK, ENERGY = range(9)

_MOST_HELD_RISE = np.float32(1.2)  # of the voltage: a hold in which it rises more is done again, sample by sample
LONGEST_HOLD = 56  # samples: each takes a bit of an int64
_HALF, _ONE, _ZERO, _TINY = np.float32(0.5), np.float32(1), np.float32(0), np.float32(1e-30)
_PARABOLA = np.float32(1 / 6.5)  # a true parabola's 1/8 would read a pulse between two samples 0.4 dB low
_MOST_RAISED = _ONE + _PARABOLA


class Rates(NamedTuple):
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
def _rise(rows: Table, start: int, stop: int, opening: int, voltage: Reals, rates: Rates) -> Reals:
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
def _weigh(rows: Table, start: int, stop: int, rates: Rates, state: Table) -> Reals:
    """Moves a group's detectors on by one step of the meters, and returns its energy.

    Few samples open a diode or come near the peak so far, and only those are looked at closely.
    The peak trails by a sample, since it needs the one after.
    """
    voltage, peak = load_reals(state, VOLTAGE), load_reals(state, PEAK)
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
    _move_meter(state, QUASI_INNER, HIGHEST_QUASI, voltage_area * (_ONE / samples), pull)
    _move_meter(state, AVERAGE_INNER, HIGHEST_AVERAGE, area * (_ONE / samples), pull)
    store_reals(state, VOLTAGE, voltage)
    store_reals(state, PEAK, peak)
    return energy


@kernel
def run_bank(
    spectra: NDArray[np.complex64],
    count: int,
    lead: int,
    margin: int,
    filters: Filters,
    groups: tuple[int, int],
    rates: Rates,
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
            start, energy = margin - lead, load_reals(state, ENERGY)
            _take_envelope(rows, start - 2)
            _take_envelope(rows, start - 1)
            while start < stop:
                end = min(start + rates.step, stop) if start >= margin else margin
                step_energy = _weigh(rows, start, end, rates, state)
                if start >= margin:
                    energy = energy + step_energy
                start = end
            store_reals(state, ENERGY, energy)
            if frame == len(spectra) - 1:  # the stream may end here, with a pulse in its last sample
                _take_envelope(rows, stop)
                _take_envelope(rows, stop + 1)
                store_reals(state, PEAK, max(load_reals(state, PEAK), _interpolated_peak(rows, stop - 1, stop + 1)))
        lead = 0
