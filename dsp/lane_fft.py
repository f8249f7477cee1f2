"""An FFT of LANES frames at once, one in each column. Every butterfly is then a few vector instructions.

For the short single-precision frames of a filter it is several times quicker than scipy's, and kernels can call it.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from dsp.kernel import kernel
from dsp.lanes import LANES, load_across, load_row, store_row, times_j

Rows = NDArray[np.complex64]


def empty_rows(count: int) -> Rows:
    """Aligned so that no row straddles a cache line."""
    store = np.empty((count + 1) * LANES, np.complex64)
    skip = -store.ctypes.data % (LANES * store.itemsize) // store.itemsize
    return store[skip : skip + count * LANES].reshape(count, LANES)


@cache
def bit_reversal(size: int) -> NDArray[np.uint32]:
    """The row in which `transform` wants each sample. `size` is a power of two."""
    order = np.zeros(1, np.uint32)
    while len(order) < size:
        order = np.concatenate([2 * order, 2 * order + 1])
    return order


@cache
def twiddles(size: int) -> NDArray[np.complex64]:
    return np.exp(-2j * np.pi * np.arange(size) / size).astype(np.complex64)


@kernel
def transform(rows: Rows, factors: NDArray[np.complex64]) -> None:
    """In place, radix 4, from bit-reversed order to natural order. `factors` is `twiddles(len(rows))`."""
    size = len(rows)
    done = 1  # the length of the transforms that are finished
    if size & 0x2AAAAAAA:  # an odd power of two
        for at in range(0, size, 2):
            a, b = load_row(rows, at), load_row(rows, at + 1)
            store_row(rows, at, a + b)
            store_row(rows, at + 1, a - b)
        done = 2
    while done < size:
        stride = size // (4 * done)
        for start in range(0, size, 4 * done):
            for k in range(done):
                at, turn = start + k, k * stride
                a = load_row(rows, at)
                b = load_row(rows, at + done) * factors[np.uintp(2 * turn)]
                c = load_row(rows, at + 2 * done) * factors[np.uintp(turn)]
                d = load_row(rows, at + 3 * done) * factors[np.uintp(3 * turn)]
                even, odd, turned = a + b, a - b, times_j(c - d)
                store_row(rows, at, even + (c + d))
                store_row(rows, at + done, odd - turned)
                store_row(rows, at + 2 * done, even - (c + d))
                store_row(rows, at + 3 * done, odd + turned)
        done *= 4


@kernel
def transform_frames(
    samples: NDArray[np.complex64], hop: int, order: NDArray[np.uint32], factors: NDArray[np.complex64], spectra: Rows
) -> None:
    """The FFT of each frame that fits in `samples`: frame f is column f % LANES of the rows from f // LANES × size on.

    Columns to spare repeat the last frame.
    """
    size = len(order)
    for batch in range(len(spectra) // size):
        rows = spectra[batch * size : (batch + 1) * size]
        starts = np.empty(LANES, np.uintp)
        for lane in range(LANES):
            starts[lane] = min(batch * LANES + lane, (len(samples) - size) // hop) * hop
        for n in range(size):
            store_row(rows, order[n], load_across(samples, starts, n))
        transform(rows, factors)


class FrameTransform:
    """`transform_frames`, with its tables and a buffer that is used again."""

    def __init__(self) -> None:
        self._rows = empty_rows(0)

    def __call__(self, samples: NDArray[np.complex64], *, size: int, hop: int) -> Rows:
        wanted = ((len(samples) - size) // hop // LANES + 1) * size
        if wanted > len(self._rows):
            self._rows = empty_rows(wanted)
        spectra = self._rows[:wanted]
        transform_frames(samples, hop, bit_reversal(size), twiddles(size), spectra)
        return spectra
