"""One unbroken run of samples through a bank and its detectors."""

from collections.abc import Iterable
from concurrent.futures import Executor, Future

import numpy as np
from numpy.typing import NDArray

from detectors.readings import INTERVAL_S
from detectors.receiver.scan_meters import BankMeters, Powers
from detectors.receiver.weighting import weighting_for
from detectors.terms import Flag
from dsp.bank.plan import Plan
from dsp.bank.spectra import Batch, Framer
from dsp.samples import Raw, blank_invalid, is_clipped, is_constant, mean_iq
from dsp.tape import Tape

_PIECE = 1 << 18  # samples
_LONGEST_HELD_TWICE = 1 << 20  # a second frame any longer is not worth its memory


class SpanScanner:
    """Samples are worked on in pieces of one size, so blocks of any size and any number of threads give the same bits.

    With a `pool`, its threads filter and weigh one batch while the caller's thread transforms the next.
    """

    def __init__(
        self, plan: Plan, offsets_hz: NDArray[np.float64], *, remove_dc: bool, pool: Executor | None, threads: int
    ) -> None:
        self._plan, self._remove_dc, self._pool = plan, remove_dc, pool
        self._overlap = pool is not None and plan.size <= _LONGEST_HELD_TWICE
        self._framer = Framer(plan, kept=1 + self._overlap)
        self._meters = BankMeters(plan, offsets_hz, shares=threads)
        self._running: list[Future[None]] = []
        self._raw = Tape(np.uint8)  # two positions to a sample
        self._dc = 0j
        self.flags = {Flag.NO_SIGNAL}

    @property
    def duration_s(self) -> float:
        return self._raw.stop / 2 / self._plan.sample_rate_hz

    def feed(self, samples: Raw) -> None:
        """Takes flat I, Q, I, Q in one format."""
        if samples.dtype != self._raw.dtype:
            if self._raw.stop:
                raise ValueError("the sample format changed within a run")
            self._raw = Tape(samples.dtype)
        while len(samples):
            room = 2 * _PIECE - len(self._raw)
            self._raw.append(samples[:room])
            if len(samples) >= room:
                self._take_piece()
            samples = samples[room:]

    def finish(self) -> tuple[Powers, NDArray[np.bool_]]:
        """Also says which quasi-peaks had settled."""
        if len(self._raw):
            self._take_piece()
        self._weigh(self._framer.finish())
        self._wait()
        del self._framer  # its buffers make room for the results
        settled = self.duration_s >= weighting_for(self._plan.rbw_hz).settle_s
        return self._meters.powers(), ~self._meters.swinging_up() & settled

    def _take_piece(self) -> None:
        raw = self._raw.view(self._raw.start, self._raw.stop)
        if len(blank_invalid(raw)):
            self.flags.add(Flag.GAP)
        if Flag.OVERLOAD not in self.flags and is_clipped(raw):
            self.flags.add(Flag.OVERLOAD)
        if Flag.NO_SIGNAL in self.flags and not is_constant(raw):
            self.flags.remove(Flag.NO_SIGNAL)
        if self._remove_dc:  # over about an interval, however short the piece
            remembered = min(self._raw.stop, 2 * INTERVAL_S * self._plan.sample_rate_hz)
            self._dc += (mean_iq(raw) - self._dc) * min(1, len(raw) / remembered)
        self._weigh(self._framer.feed(raw, dc=self._dc))
        self._raw.forget_before(self._raw.stop)

    def _weigh(self, batches: Iterable[Batch]) -> None:
        for batch in batches:
            if self._pool is None:
                self._meters.run(batch, 0)
            else:
                self._wait()
                self._running = [self._pool.submit(self._meters.run, batch, n) for n in range(self._meters.shares)]
                if not self._overlap:
                    self._wait()

    def _wait(self) -> None:
        for future in self._running:
            future.result()
