"""The Gaussian filters of a bank, in groups of LANES that go through every step together, one in each column."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp import gaussian
from dsp.bank.plan import Plan
from dsp.lane_fft import Rows, bit_reversal, transform, twiddles
from dsp.lane_reals import Reals, row_power
from dsp.lanes import LANES, inner_kernel, load_row, load_starts, load_two_across, store_row
from dsp.samples import Iq


class Filters(NamedTuple):
    """A Gaussian moved by part of a bin is the same Gaussian times a geometric series.

    So all share one table of `gains`, and each keeps only its series' first term and ratio.
    """

    starts: NDArray[np.uintp]  # each filter's lowest bin, a group to a row
    series: Rows  # two rows to a group, with each number as both parts
    gains: NDArray[np.float32]
    targets: NDArray[np.uint32]  # the row of the small FFT that each bin goes to
    factors: Iq


def make_filters(plan: Plan, offsets_hz: NDArray[np.float64]) -> Filters:
    """At these distances from the centre of the span. Columns to spare repeat the last."""
    centers = np.pad(offsets_hz, (0, -len(offsets_hz) % LANES), mode="edge").reshape(-1, LANES) / plan.bin_hz
    nearest = np.rint(centers)
    moved, skirt = centers - nearest, plan.skirt_bins
    fall = -math.log(gaussian.response(np.array(plan.bin_hz), plan.rbw_hz))  # the gain n bins out is exp(−fall·n²)
    series = np.exp(np.stack([-fall * moved * (2 * skirt + moved), 2 * fall * moved], axis=1))
    bins = np.arange(2 * skirt)
    return Filters(
        starts=(nearest + plan.size // 2).astype(np.uintp),
        series=series.reshape(-1, LANES).astype(np.complex64) * (1 + 1j),
        gains=(gaussian.response((bins - skirt) * plan.bin_hz, plan.rbw_hz) / plan.size).astype(np.float32),
        targets=bit_reversal(plan.rows)[-bins % plan.rows],  # a forward FFT of the mirrored bins is an inverse one
        factors=twiddles(plan.rows),
    )


@inner_kernel
def filter_group(spectrum: Iq, filters: Filters, group: int, rows: Rows) -> None:
    """Fills `rows` with one frame of a group's output. Bins beyond the small FFT's size fold in, as sampling does."""
    starts, gains, targets = load_starts(filters.starts, group), filters.gains, filters.targets
    term, ratio = load_row(filters.series, 2 * group), load_row(filters.series, 2 * group + 1)
    for pair in range(len(gains) // 2):
        n = 2 * pair
        first, second = load_two_across(spectrum, n, starts)
        first, second = first * (term * gains[n]), second * (term * ratio * gains[n + 1])
        if n >= len(rows):
            first, second = first + load_row(rows, targets[n]), second + load_row(rows, targets[n + 1])
        store_row(rows, targets[n], first)
        store_row(rows, targets[n + 1], second)
        term = term * (ratio * ratio)
    transform(rows, filters.factors)


@inner_kernel
def envelope_at(rows: Rows, n: int) -> Reals:
    return np.sqrt(row_power(load_row(rows, n)))
