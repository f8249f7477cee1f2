"""An FFT of LANES frames at once, one in each column. Every butterfly is then a few vector instructions.

For the short single-precision frames of a filter it is several times quicker than scipy's, and kernels can call it.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.kernel import kernel
from dsp.lane_gather import load_starts, load_two_split
from dsp.lanes import LANES, inner_kernel, load_row, rotated, store_row, times_j

Rows = NDArray[np.complex64]
SplitRows = NDArray[np.float32]

_CACHED_ROWS = 256  # half of a small first-level cache


def empty_rows(count: int) -> Rows:
    """Aligned so that no row straddles a cache line."""
    store = np.empty((count + 1) * LANES, np.complex64)
    skip = -store.ctypes.data % (LANES * store.itemsize) // store.itemsize
    return store[skip : skip + count * LANES].reshape(count, LANES)


def empty_split_rows(count: int) -> SplitRows:
    return empty_rows(count).view(np.float32)


@cache
def bit_reversal(size: int) -> NDArray[np.uint32]:
    """The row in which `transform` wants each sample. `size` is a power of two."""
    order = np.zeros(1, np.uint32)
    while len(order) < size:
        order = np.concatenate([2 * order, 2 * order + 1])
    return order


def as_factors(turns: NDArray[np.float64]) -> NDArray[np.complex64]:
    """exp(−2πj·turns), laid out for `rotated`: c + js is the two pairs (c, c) and (−s, s)."""
    angles = -2 * np.pi * turns.reshape(-1)
    cosines, sines = np.cos(angles), np.sin(angles)
    return np.stack([cosines, cosines, -sines, sines], axis=-1, dtype=np.float32).view(np.complex64).reshape(-1)


@cache
def twiddles(size: int) -> NDArray[np.complex64]:
    """The pass that joins transforms of length n has its three factors for each k at 3·(n + k)."""
    turns = np.zeros((size // 2, 3))
    length = size // 4
    while length:
        turns[length : 2 * length] = np.outer(np.arange(length), (2, 1, 3)) / (4 * length)
        length //= 4
    return as_factors(turns)


@inner_kernel
def _butterfly(rows: Rows, at: int, apart: int, b: Any, c: Any, d: Any) -> None:
    a = load_row(rows, at)
    even, odd, turned = a + b, a - b, times_j(c - d)
    store_row(rows, at, even + (c + d))
    store_row(rows, at + apart, odd - turned)
    store_row(rows, at + 2 * apart, even - (c + d))
    store_row(rows, at + 3 * apart, odd + turned)


@inner_kernel
def _join(rows: NDArray[Any], factors: NDArray[np.complex64], done: int, size: int) -> None:
    """Joins transforms of length `done`, four at a time, until they are of length `size`."""
    while done < size:
        start = 0
        while start < len(rows):
            for k in range(done):
                at, turn = start + k, 3 * (done + k)
                b = rotated(load_row(rows, at + done), factors, turn)
                c = rotated(load_row(rows, at + 2 * done), factors, turn + 1)
                d = rotated(load_row(rows, at + 3 * done), factors, turn + 2)
                _butterfly(rows, at, done, b, c, d)
            start += 4 * done
        done *= 4


@inner_kernel
def transform(rows: NDArray[Any], factors: NDArray[np.complex64]) -> None:
    """In place, radix 4, from bit-reversed order to natural order. It does all it can on one cached block at a time.

    `factors` is `twiddles(size)`, and `rows` holds one transform of that size or several, one after another.
    """
    size = len(factors) // 3
    odd_power = size & 0x2AAAAAAA  # of two
    cached = min(size, _CACHED_ROWS // 2 if odd_power else _CACHED_ROWS)
    for start in range(0, len(rows), _CACHED_ROWS):
        block = rows[start : start + _CACHED_ROWS]
        if odd_power:
            for at in range(0, len(block), 2):
                a, b = load_row(block, at), load_row(block, at + 1)
                store_row(block, at, a + b)
                store_row(block, at + 1, a - b)
        else:
            for at in range(0, len(block) - 3, 4):
                _butterfly(block, at, 1, load_row(block, at + 1), load_row(block, at + 2), load_row(block, at + 3))
        _join(block, factors, 2 if odd_power else 4, cached)
    if cached < size:
        _join(rows, factors, cached, size)


@kernel
def transform_frames(
    samples: NDArray[np.complex64],
    hop: int,
    order: NDArray[np.uint32],
    factors: NDArray[np.complex64],
    spectra: SplitRows,
) -> None:
    """The FFT of each frame that fits in `samples`: frame f is column f % LANES of the rows from f // LANES × size on.

    Columns to spare repeat the last frame.
    """
    size, places = len(order), np.empty(LANES, np.uintp)
    for batch in range(len(spectra) // size):
        rows = spectra[batch * size : (batch + 1) * size]
        for lane in range(LANES):
            places[lane] = min(batch * LANES + lane, (len(samples) - size) // hop) * hop
        starts = load_starts(places, 0)
        for pair in range(size // 2):
            first, second = load_two_split(samples, 2 * pair, starts)
            store_row(rows, order[2 * pair], first)
            store_row(rows, order[2 * pair + 1], second)
        transform(rows, factors)


class FrameTransform:
    """`transform_frames`, with its tables and a buffer that is used again."""

    def __init__(self) -> None:
        self._rows = empty_split_rows(0)

    def __call__(self, samples: NDArray[np.complex64], *, size: int, hop: int) -> SplitRows:
        stop = ((len(samples) - size) // hop // LANES + 1) * size
        if stop > len(self._rows):
            self._rows = empty_split_rows(stop)
        spectra = self._rows[:stop]
        transform_frames(samples, hop, bit_reversal(size), twiddles(size), spectra)
        return spectra
