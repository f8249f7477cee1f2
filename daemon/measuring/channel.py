"""One tuned channel over all the captures of a recording that hold it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import lru_cache

from daemon.blocks import IqBlock, Tuning
from daemon.units import format_frequency
from detectors.channel import Channel
from detectors.receiver.span import SpanMeter, fits_span
from detectors.receiver.summary import Levels, Summary
from detectors.terms import Flag
from dsp.errors import InputError

_SPANS_NAMED = 4


def _fits(channel: Channel, tuning: Tuning) -> bool:
    return fits_span(
        frequency_hz=channel.frequency_hz,
        rbw_hz=channel.rbw_hz,
        center_hz=tuning.center_hz,
        sample_rate_hz=tuning.sample_rate_hz,
    )


def require_span(channel: Channel, tunings: Sequence[Tuning]) -> None:
    """Refuses a channel whose 6 dB edges leave every span."""
    if any(_fits(channel, tuning) for tuning in tunings):
        return
    nearest = sorted(tunings, key=lambda tuning: abs(tuning.center_hz - channel.frequency_hz))
    spans = [
        " to ".join(format_frequency(tuning.center_hz + side * tuning.sample_rate_hz / 2) for side in (-1, 1))
        for tuning in nearest[:_SPANS_NAMED]
    ]
    narrower = any(_fits(replace(channel, rbw_hz=0.0), tuning) for tuning in tunings)
    raise InputError(
        f"{format_frequency(channel.frequency_hz)} with an RBW of {format_frequency(channel.rbw_hz)} is outside the "
        f"recording's span, {'; '.join(spans)}{'; …' if len(tunings) > _SPANS_NAMED else ''}"
        + (". A narrower --rbw may fit" if narrower else "")
    )


def measure_blocks(blocks: Iterable[IqBlock], channel: Channel, advance_s: Callable[[float], None]) -> Levels:
    """The detectors start afresh after each gap and retune."""

    @lru_cache(8)
    def meter_for(tuning: Tuning) -> SpanMeter:
        return SpanMeter(
            sample_rate_hz=tuning.sample_rate_hz,
            center_hz=tuning.center_hz,
            channels=[channel],
            remove_dc=tuning.remove_dc,
        )

    def finish(tuning: Tuning | None) -> None:
        if tuning is not None:
            summary.add(meter_for(tuning).finish(shortest_s=0), sample_rate_hz=tuning.sample_rate_hz)

    summary, gap = Summary(), False
    running: Tuning | None = None
    for block in blocks:
        wanted = block.tuning if _fits(channel, block.tuning) else None
        gap |= block.gap_before and wanted is not None
        if block.gap_before or wanted != running:
            finish(running)
            running = wanted
        if running is not None:
            summary.add(meter_for(running).feed(block.samples), sample_rate_hz=running.sample_rate_hz)
        advance_s(block.duration_s)
    finish(running)
    if not summary.duration_s:
        raise InputError(f"the recording has no samples at {format_frequency(channel.frequency_hz)}")
    levels = summary.levels()
    return replace(levels, flags=levels.flags | {Flag.GAP}) if gap else levels
