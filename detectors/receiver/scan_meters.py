"""The four detectors on every filter of a bank: the equations of `meters`, on LANES filters at a time."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.receiver.meters import conduction
from detectors.receiver.weighting import weighting_for
from dsp import gaussian
from dsp.bank.filters import Filters, Table, filter_group, make_filters, take_envelopes
from dsp.bank.plan import Plan
from dsp.bank.spectra import Batch
from dsp.kernel import kernel
from dsp.lane_fft import Rows, empty_rows
from dsp.lane_reals import Reals, any_above, load_reals, store_reals, zero_reals
from dsp.lanes import LANES

# The rows of a group's state.
_VOLTAGE, _QUASI_INNER, _QUASI, _AVERAGE_INNER, _AVERAGE, _HIGHEST_QUASI, _HIGHEST_AVERAGE, _PEAK, _ENERGY = range(9)

_BLOCK = 8  # envelope samples that are looked at closely, or passed over, together
_STEP_CHARGE_TIMES = 0.14
_HALF, _ONE, _ZERO, _TINY = np.float32(0.5), np.float32(1), np.float32(0), np.float32(1e-30)
_PARABOLA = np.float32(1 / 6.5)  # a true parabola's 1/8 would read a pulse between two samples 0.3 dB low
_MOST_RAISED = _ONE + _PARABOLA


class _Rates(NamedTuple):
    """For each envelope sample."""

    charge: np.float32
    discharge: np.float32
    meter: np.float32
    step: int  # samples through which the capacitor is held


@kernel
def _interpolated_peak(envelopes: Table, start: int, stop: int) -> Reals:
    """The top of a parabola through each sample and its neighbours. On a slope it stays under the next sample's."""
    peak = zero_reals()
    for n in range(start, stop):
        top = load_reals(envelopes, n)
        rise, fall = max(top - load_reals(envelopes, n - 1), _ZERO), max(top - load_reals(envelopes, n + 1), _ZERO)
        peak = max(peak, top + _PARABOLA * (rise - fall) * (rise - fall) / (rise + fall + _TINY))
    return peak


@kernel
def _move_meter(state: Table, inner: int, highest: int, towards: Reals, pull: np.float32) -> None:
    """Two lags in a row, by the trapezoid rule. The needle is the row after `inner`."""
    middle, needle = load_reals(state, inner), load_reals(state, inner + 1)
    step = pull * (towards - middle)
    needle = needle + pull * (middle + _HALF * step - needle)
    store_reals(state, inner, middle + step)
    store_reals(state, inner + 1, needle)
    store_reals(state, highest, max(load_reals(state, highest), needle))


@kernel
def _weigh(envelopes: Table, start: int, stop: int, rates: _Rates, state: Table) -> Reals:
    """Moves a group's detectors on, and returns its energy.

    Most blocks neither open the diode nor come near the peak so far, and cost only the two sums.
    """
    voltage, peak, energy = load_reals(state, _VOLTAGE), load_reals(state, _PEAK), zero_reals()
    while start < stop:
        count = min(rates.step, stop - start)
        current = slope = area = zero_reals()
        for block in range(start, start + count, _BLOCK):
            end, top = min(block + _BLOCK, stop), zero_reals()
            for n in range(block, end):
                envelope = load_reals(envelopes, n)
                area, energy, top = area + envelope, energy + envelope * envelope, max(top, envelope)
            if any_above(top * _MOST_RAISED, peak):
                peak = max(peak, _interpolated_peak(envelopes, block, end + 1))
            if any_above(top, voltage):
                for n in range(block, end):
                    one_current, one_slope = conduction(load_reals(envelopes, n), voltage)
                    current, slope = current + one_current, slope + one_slope
        samples, before = np.float32(count), voltage
        leak, pull = rates.discharge * samples, rates.meter * samples / (_ONE + _HALF * rates.meter * samples)
        voltage = voltage + (rates.charge * current - leak * voltage) / (_ONE + _HALF * (rates.charge * slope + leak))
        _move_meter(state, _QUASI_INNER, _HIGHEST_QUASI, _HALF * (before + voltage), pull)
        _move_meter(state, _AVERAGE_INNER, _HIGHEST_AVERAGE, area * (_ONE / samples), pull)
        start += count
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
    rows: Rows,
    envelopes: Table,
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
            take_envelopes(rows, margin - lead - 1, stop + 2, envelopes)
            if lead:
                _weigh(envelopes, margin - lead, margin, rates, state)
                store_reals(state, _PEAK, zero_reals())
            store_reals(state, _ENERGY, load_reals(state, _ENERGY) + _weigh(envelopes, margin, stop, rates, state))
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
        self._rates = _Rates(
            charge=np.float32(weighting.charge_per_s / rate_hz),
            discharge=np.float32(1 / weighting.discharge_s / rate_hz),
            meter=np.float32(1 / weighting.meter_s / rate_hz),
            step=_BLOCK * math.ceil(_STEP_CHARGE_TIMES * weighting.charge_s * rate_hz / _BLOCK),
        )
        self._lead = math.floor(3 * gaussian.sigma_s(plan.rbw_hz) * rate_hz)
        groups = len(self._filters.starts)
        self.shares = min(shares, groups)
        self._groups = [(groups * n // self.shares, groups * (n + 1) // self.shares) for n in range(self.shares)]
        self._states = np.zeros((groups, _ENERGY + 1, LANES), np.float32)
        self._energies = np.zeros((groups, LANES))
        self._scratch = [(empty_rows(plan.rows), empty_rows(plan.rows // 2)) for _ in range(self.shares)]
        self._count = 0

    def run(self, batch: Batch, share: int) -> None:
        rows, envelopes = self._scratch[share]
        lead, groups = self._lead if batch.first else 0, self._groups[share]
        table = envelopes.view(np.float32).reshape(-1, LANES)
        margin = self._plan.margin_rows
        _run(batch.spectra, batch.count, lead, margin, self._filters, groups, self._rates, self._states, rows, table)
        energies = self._states[slice(*groups), _ENERGY]
        self._energies[slice(*groups)] += energies  # single precision would stop counting in a long file
        energies[:] = 0
        if share == 0:
            self._count += batch.count

    def powers(self) -> Powers:
        peak, quasi_peak, average = (
            self._states[:, row].reshape(-1)[: self._used].astype(float) ** 2
            for row in (_PEAK, _HIGHEST_QUASI, _HIGHEST_AVERAGE)
        )
        rms = self._energies.reshape(-1)[: self._used] / self._count
        return Powers(peak, quasi_peak / self._carrier_gain**2, average, rms)
