"""A scan over all the captures of a recording."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby

from daemon.blocks import IqBlock, Tuning
from detectors.calibration import Calibration
from detectors.receiver.scan import Run, Span, scan_frequencies, scan_runs
from detectors.receiver.scan_summary import Scan

_MOST_THREADS = 8  # beyond these, the one thread that reads and transforms holds the others up


def spans_of(tunings: Iterable[Tuning]) -> list[Span]:
    return [Span(center_hz=tuning.center_hz, sample_rate_hz=tuning.sample_rate_hz) for tuning in tunings]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _runs(blocks: Iterable[IqBlock], advance_s: Callable[[float], None]) -> Iterator[Run]:
    latest_gap = 0

    def numbered(block: IqBlock) -> tuple[Tuning, int]:
        nonlocal latest_gap
        latest_gap += block.gap_before
        advance_s(block.duration_s)
        return block.tuning, latest_gap

    earlier_gaps = 0
    for (tuning, gaps), run in groupby(blocks, numbered):
        yield Run(
            span=spans_of([tuning])[0],
            blocks=(block.samples for block in run),
            remove_dc=tuning.remove_dc,
            gap_before=gaps > earlier_gaps,
        )
        earlier_gaps = gaps


def scan_blocks(
    blocks: Iterable[IqBlock], tunings: Sequence[Tuning], rbw_hz: float, advance_s: Callable[[float], None]
) -> Scan:
    """On all the cores that this process may use."""
    return scan_runs(_runs(blocks, advance_s), spans_of(tunings), rbw_hz, threads=min(usable_cores(), _MOST_THREADS))


def require_calibration(calibration: Calibration, tunings: Sequence[Tuning], rbw_hz: float) -> None:
    """Refuses a table that stops short of the scan before the work, not after."""
    for frequency_hz in scan_frequencies(spans_of(tunings), rbw_hz)[[0, -1]].tolist():
        calibration.field_db(frequency_hz)
