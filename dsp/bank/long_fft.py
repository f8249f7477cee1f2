"""One long FFT as two rounds of short ones, each of which fills the lanes and stays in cache (the four-step method).

Laid out as a table of `height` rows, the samples are transformed down the columns, turned, and then along the rows.
The width is a power of two. The height is one too, times an odd number, which lets a frame be near any length.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.kernel import kernel
from dsp.lane_fft import Rows, as_factors, bit_reversal, transform, twiddles
from dsp.lane_gather import load_starts, load_two_across
from dsp.lanes import LANES, inner_kernel, load_row, rotated, store_row, times_j
from dsp.samples import Iq

_ODD_PARTS = range(1, 16, 2)
_TILE = LANES * LANES


class Tables(NamedTuple):
    odd: int
    column_order: NDArray[np.uint32]
    column_factors: Iq
    joining: Iq  # joins a column's `odd` transforms into one
    strip_turns: Iq  # the turn between the rounds is one factor for a strip of LANES columns,
    lane_turns: Rows  # times one for the column within it: a row of cosines and a row of sines
    tile: NDArray[np.uintp]
    row_order: NDArray[np.uint32]
    row_factors: Iq


def longest_size(most: float) -> int:
    """The longest FFT that can be made and is no longer than `most`."""
    return max(odd * _TILE << (int(most / odd / _TILE).bit_length() - 1) for odd in _ODD_PARTS if odd * _TILE <= most)


@lru_cache(4)
def tables_for(size: int) -> Tables:
    even = size & -size
    width = min(even // LANES, 1 << round(math.log2(size) / 2))
    odd, height = size // even, size // width
    part, down = height // odd, np.arange(height)
    angles = -2 * np.pi / size * np.outer(down, np.arange(LANES))
    return Tables(
        odd=odd,
        column_order=(down % odd * part + bit_reversal(part)[down // odd]).astype(np.uint32),
        column_factors=twiddles(part),
        joining=as_factors(np.outer(down, np.arange(odd)) / height),
        strip_turns=as_factors(np.outer(np.arange(0, width, LANES), down) / size),
        lane_turns=np.stack([np.cos(angles), np.sin(angles)], axis=1).astype(np.complex64) * (1 + 1j),
        tile=np.arange(0, _TILE, LANES, dtype=np.uintp),
        row_order=bit_reversal(width),
        row_factors=twiddles(width),
    )


@inner_kernel
def _down_columns(samples: Iq, tables: Tables, rows: Rows, middle: Rows) -> None:
    height, strips, odd = len(tables.column_order), len(tables.row_order) // LANES, tables.odd
    part = height // odd
    for strip in range(strips):
        for n in range(height):
            store_row(rows, tables.column_order[n], load_row(samples, n * strips + strip))
        transform(rows[:height], tables.column_factors)
        for k in range(height):
            at = k & (part - 1)
            row = load_row(rows, at)
            for n in range(1, odd):
                row = row + rotated(load_row(rows, at + n * part), tables.joining, k * odd + n)
            row = rotated(row, tables.strip_turns, strip * height + k)
            row = row * load_row(tables.lane_turns, 2 * k) + times_j(row) * load_row(tables.lane_turns, 2 * k + 1)
            store_row(middle, strip * height + k, row)


@inner_kernel
def _along_rows(middle: Rows, tables: Tables, rows: Rows, spectrum: Iq) -> None:
    order, tile = tables.row_order, load_starts(tables.tile, 0)
    width, bands = len(order), len(tables.column_order) // LANES
    for band in range(bands):
        for pair in range(width // 2):
            n = 2 * pair
            first, second = load_two_across(middle, (n // LANES * bands + band) * _TILE + n % LANES, tile)
            store_row(rows, order[n], first)
            store_row(rows, order[n + 1], second)
        transform(rows[:width], tables.row_factors)
        for k in range(width):
            store_row(spectrum, (k ^ width // 2) * bands + band, load_row(rows, k))


@kernel
def transform_long(samples: Iq, hop: int, tables: Tables, rows: Rows, middle: Rows, pad: int, spectra: Iq) -> None:
    """Each row of `spectra` gets, after `pad` places, the FFT of one frame with zero frequency in the middle.

    `rows` is scratch space for a column or a row of the table, and `middle` for all of it.
    """
    for frame in range(len(spectra)):
        _down_columns(samples[frame * hop :], tables, rows, middle)
        _along_rows(middle, tables, rows, spectra[frame, pad:])
