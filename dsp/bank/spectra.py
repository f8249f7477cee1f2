"""From a stream of samples to the spectra of its overlapping frames, a batch at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dsp.bank.ends import continuation
from dsp.bank.long_fft import tables_for, transform_long
from dsp.bank.plan import Plan
from dsp.lane_fft import empty_rows
from dsp.lanes import LANES
from dsp.samples import Iq, Raw, to_iq
from dsp.tape import Tape
from dsp.tuner import flat_top

_BATCH = 1 << 18  # samples
# The cut at the span's edges is a Gaussian step. So many of its sigmas are kept; so many of its ringing fit a margin.
_CUT_SIGMAS, _MARGIN_SIGMAS = 4.5, 2.8


@dataclass(frozen=True, slots=True, kw_only=True)
class Batch:
    """A frame to a row, from the span's lowest bin to its highest, with `Plan.skirt_bins` more on either side."""

    spectra: Iq
    count: int  # of the envelope samples that the frames give: the last frame of a stream is not full
    first: bool


class Framer:
    """Batches begin at fixed places in the stream, however it is fed. Each lasts until `kept` more have been made."""

    def __init__(self, plan: Plan, *, kept: int) -> None:
        self._plan = plan
        self._frames = max(1, _BATCH // plan.size)
        shape = (self._frames, plan.size + 2 * plan.skirt_bins)
        self._buffers = [np.zeros(shape, np.complex64) for _ in range(kept)]
        self._tables = tables_for(plan.size)
        self._rows = empty_rows(max(len(self._tables.column_order), len(self._tables.row_order)))
        self._middle = empty_rows(plan.size // LANES)
        self._tape = Tape(np.complex64)
        self._tape.grow(self._frames * plan.hop + 2 * plan.margin)  # room for good: growing would hold two copies
        self._tape.clear()
        self._next = 0  # the first sample that has not been put out
        sigma_hz = _MARGIN_SIGMAS * plan.sample_rate_hz / (2 * math.pi * plan.margin)
        reach = math.ceil(_CUT_SIGMAS * sigma_hz / plan.bin_hz)
        cut = flat_top(np.arange(-reach, reach, dtype=np.float64) * plan.bin_hz, 0.0, plan.sample_rate_hz, sigma_hz)
        self._cut = cut.astype(np.complex64)

    def feed(self, raw: Raw, *, dc: complex = 0j) -> Iterator[Batch]:
        plan, tape = self._plan, self._tape
        while len(raw):
            room = 2 * (self._next + self._frames * plan.hop + plan.margin - tape.stop)
            to_iq(raw[:room], dc=dc, out=tape.grow(len(raw[:room]) // 2))
            if len(raw) >= room:
                yield self._batch(self._frames * plan.hop)
            raw = raw[room:]

    def finish(self) -> Iterator[Batch]:
        """The rest of the stream."""
        plan, tape, end = self._plan, self._tape, self._tape.stop
        self._begin()
        tape.append(continuation(tape.view(max(tape.start, 0), end), plan.margin))
        while self._next < end:
            yield self._batch(min(end - self._next, self._frames * plan.hop))

    def _begin(self) -> None:
        tape = self._tape
        if tape.start == 0 == self._next:
            tape.prepend(continuation(tape.view(0, tape.stop)[::-1], self._plan.margin)[::-1])

    def _batch(self, samples: int) -> Batch:
        plan, tape, start = self._plan, self._tape, self._next
        self._begin()
        frames = math.ceil(samples / plan.hop)
        stop = start + frames * plan.hop + plan.margin
        tape.grow(max(0, stop - tape.stop))[:] = 0
        self._buffers.append(self._buffers.pop(0))
        spectra, pad = self._buffers[0][:frames], plan.skirt_bins
        source = tape.view(start - plan.margin, stop)
        transform_long(source, plan.hop, self._tables, self._rows, self._middle, pad, spectra)
        self._cut_edges(spectra)
        self._next += samples
        tape.forget_before(self._next - 2 * plan.margin)
        return Batch(spectra=spectra, count=-(-samples * plan.rows // plan.size), first=start == 0)

    def _cut_edges(self, spectra: Iq) -> None:
        """Or a skirt would wrap around and hear the far end of the span. A sudden cut would ring past the margin."""
        reach, low = len(self._cut) // 2, self._plan.skirt_bins
        high = low + self._plan.size
        around = np.concatenate([spectra[:, high - reach : high], spectra[:, low : low + reach]], axis=1)
        spectra[:, low - reach : low + reach] = around * self._cut
        spectra[:, high - reach : high + reach] = around * (1 - self._cut)
