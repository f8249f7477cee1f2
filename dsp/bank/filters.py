"""The Gaussian filters of a bank, in groups of LANES that go through every step together, one in each column."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp import gaussian
from dsp.bank.plan import Plan
from dsp.lane_fft import bit_reversal, transform, twiddles
from dsp.lane_gather import load_starts, load_two_split
from dsp.lane_reals import in_both_parts, load_reals
from dsp.lanes import LANES, inner_kernel, load_row, store_row
from dsp.samples import Iq

Table = NDArray[np.float32]


class Filters(NamedTuple):
    """A Gaussian moved by part of a bin is the same Gaussian times a geometric series.

    So all share one table of `gains`, and each keeps only its series' first term and ratio.
    """

    starts: NDArray[np.uintp]  # each filter's lowest bin, a group to a row
    series: Table  # three rows to a group: the first term, that where the bins begin to fold, and the ratio
    gains: NDArray[np.float32]
    targets: NDArray[np.uint32]  # the row of the small FFT that each bin goes to
    factors: Iq


def make_filters(plan: Plan, offsets_hz: NDArray[np.float64]) -> Filters:
    """At these distances from the centre of the span. Columns to spare repeat the last."""
    centers = np.pad(offsets_hz, (0, -len(offsets_hz) % LANES), mode="edge").reshape(-1, LANES) / plan.bin_hz
    nearest = np.rint(centers)
    moved, skirt = centers - nearest, plan.skirt_bins
    fall = -math.log(gaussian.response(np.array(plan.bin_hz), plan.rbw_hz))  # the gain n bins out is exp(−fall·n²)
    first, step = -fall * moved * (2 * skirt + moved), 2 * fall * moved
    series = np.exp(np.stack([first, first + plan.rows * step, step], axis=1, dtype=np.float32))
    bins = np.arange(2 * skirt)
    return Filters(
        starts=(nearest + plan.size // 2).astype(np.uintp),
        series=series.reshape(-1, LANES),
        gains=(gaussian.response((bins - skirt).astype(np.float64) * plan.bin_hz, plan.rbw_hz) / plan.size).astype(
            np.float32
        ),
        targets=bit_reversal(plan.rows)[-bins[: plan.rows]],  # a forward FFT of the mirrored bins is an inverse one
        factors=twiddles(plan.rows),
    )


@inner_kernel
def _take_bins(spectrum: Iq, filters: Filters, group: int, fold: int, rows: Table) -> None:
    """With `fold` 0 the first bins go into the rows. With 1 the rest are added, since sampling folds them in."""
    starts, gains, targets = load_starts(filters.starts, group), filters.gains[fold * len(rows) :], filters.targets
    term, ratio = load_reals(filters.series, 3 * group + fold), load_reals(filters.series, 3 * group + 2)
    bins = spectrum[fold * len(rows) :]
    for pair in range(min(len(gains), len(rows)) // 2):
        n = 2 * pair
        first, second = load_two_split(bins, n, starts)
        first, second = first * in_both_parts(term * gains[n]), second * in_both_parts(term * ratio * gains[n + 1])
        here, there = targets[n], targets[n + 1]
        if fold:
            first, second = first + load_row(rows, here), second + load_row(rows, there)
        store_row(rows, here, first)
        store_row(rows, there, second)
        term = term * (ratio * ratio)


@inner_kernel
def filter_group(spectrum: Iq, filters: Filters, group: int, rows: Table) -> None:
    """Fills split `rows` with one frame of a group's output."""
    _take_bins(spectrum, filters, group, 0, rows)
    _take_bins(spectrum, filters, group, 1, rows)
    transform(rows, filters.factors)
