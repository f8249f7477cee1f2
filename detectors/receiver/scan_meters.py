"""The state of a bank's detectors, and what they show."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.receiver.levels import SILENCE_POWER
from detectors.receiver.meters import COAST_STEPS, SWING_DB
from detectors.receiver.scan_kernel import (
    ENERGY,
    HIGHEST_AVERAGE,
    HIGHEST_QUASI,
    LONGEST_HOLD,
    PEAK,
    QUASI,
    QUASI_INNER,
    VOLTAGE,
    Rates,
    run_bank,
)
from detectors.receiver.weighting import weighting_for
from dsp import gaussian
from dsp.bank.filters import make_filters
from dsp.bank.plan import Plan
from dsp.bank.spectra import Batch
from dsp.lane_fft import empty_split_rows
from dsp.lanes import LANES

_HOLD_DISCHARGE_TIMES, _STEP_METER_TIMES = 0.05, 0.02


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
        hold = min(round(_HOLD_DISCHARGE_TIMES * weighting.discharge_s * rate_hz), LONGEST_HOLD)
        self._rates = Rates(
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
        self._states = np.zeros((groups, ENERGY + 1, LANES), np.float32)
        self._energies = np.zeros((groups, LANES))
        self._scratch = [empty_split_rows(plan.rows) for _ in range(self.shares)]
        self._count = 0

    def run(self, batch: Batch, share: int) -> None:
        lead, groups = self._lead if batch.first else 0, self._groups[share]
        margin, rows = self._plan.margin_rows, self._scratch[share]
        run_bank(batch.spectra, batch.count, lead, margin, self._filters, groups, self._rates, self._states, rows)
        energies = self._states[slice(*groups), ENERGY]
        self._energies[slice(*groups)] += energies  # single precision would stop counting in a long file
        energies[:] = 0
        if share == 0:
            self._count += batch.count

    def swinging_up(self) -> NDArray[np.bool_]:
        """Where the quasi-peak would pass its highest so far even if silence followed."""
        voltage, inner, needle, highest = map(self._column, (VOLTAGE, QUASI_INNER, QUASI, HIGHEST_QUASI))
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
        peak, quasi_peak, average = (self._column(n).astype(float) ** 2 for n in (PEAK, HIGHEST_QUASI, HIGHEST_AVERAGE))
        rms = self._energies.reshape(-1)[: self._used] / self._count
        return Powers(peak, quasi_peak / self._carrier_gain**2, average, rms)
