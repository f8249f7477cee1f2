"""A scan as a stream: blocks, threads, several spans, flags and memory."""

import tracemalloc

import numpy as np
import pytest

from detectors.receiver.scan import Run, Span, scan_runs
from detectors.terms import Flag
from dsp.errors import InputError
from tests.support.signals import flat, levels, noise, tone

RATE_HZ, RBW_HZ = 48e3, 9e3
SPAN = Span(center_hz=600e6, sample_rate_hz=RATE_HZ)


def scan_of(*runs, rbw_hz=RBW_HZ, threads=1):
    return scan_runs(runs, [run.span for run in runs], rbw_hz, threads=threads)


def at(result, frequency_hz):
    (index,) = np.flatnonzero(result.frequency_hz == frequency_hz)
    return result.levels(index)


def everything(result):
    return [result.levels(index) for index in range(len(result))]


@pytest.mark.parametrize("rbw_hz", [200, 9e3, 120e3, 1e6])
def test_blocks_and_threads_change_no_bit(rbw_hz):
    span = Span(center_hz=600e6, sample_rate_hz=1.2e6)
    raw = flat(noise(0.9, 1.2e6, -20) + tone(0.9, 1.2e6, 31e3, -15) + 0.02, np.uint8)
    cuts = 2 * np.sort([1, 2, 2, 1 << 18, *np.random.default_rng(0).integers(len(raw) // 2, size=40)])
    whole = scan_of(Run(span=span, blocks=[raw], remove_dc=True), rbw_hz=rbw_hz)
    for threads in (1, 3):
        cut = scan_of(Run(span=span, blocks=np.split(raw, cuts), remove_dc=True), rbw_hz=rbw_hz, threads=threads)
        assert everything(cut) == everything(whole)


@pytest.mark.parametrize("dtype", [np.uint8, np.int8, np.int16, np.float32])
def test_every_sample_format_has_the_same_full_scale(dtype):
    result = scan_of(Run(span=SPAN, blocks=[flat(tone(0.1, RATE_HZ, 4500, -6) + noise(0.1, RATE_HZ, -45), dtype)]))
    assert at(result, 600_004_500).rms_dbfs == pytest.approx(-6, abs=0.02)


def test_a_frequency_is_measured_in_every_span_that_holds_it():
    higher = Span(center_hz=600.031e6, sample_rate_hz=RATE_HZ)
    result = scan_of(
        Run(span=SPAN, blocks=[flat(tone(1.2, RATE_HZ, 18e3, -30) + tone(1.2, RATE_HZ, -9e3, -40))]),
        Run(span=higher, blocks=[flat(tone(3.6, RATE_HZ, -13e3, -20))], gap_before=True),
    )
    assert result.frequency_hz[[0, -1]] == pytest.approx([600e6 - 19.5e3, 600.031e6 + 19.5e3], abs=1e-3)
    assert 0 < np.diff(result.frequency_hz).min() <= np.diff(result.frequency_hz).max() <= RBW_HZ / 4
    shared, own = at(result, 600.018e6), at(result, 599.991e6)
    assert (shared.peak_dbfs, shared.quasi_peak_dbfs) == pytest.approx((-20, -20), abs=0.05)
    assert shared.rms_dbfs == pytest.approx(10 * np.log10(0.25e-3 + 0.75e-2), abs=0.02)
    assert (own.rms_dbfs, own.flags, shared.flags) == (pytest.approx(-40, abs=0.02), set(), {Flag.GAP})


def test_a_span_narrower_than_the_rbw_is_left_out_or_refused():
    narrow = Run(span=Span(center_hz=700e6, sample_rate_hz=8e3), blocks=[flat(noise(0.1, 8e3, -20))])
    assert scan_of(narrow, Run(span=SPAN, blocks=[flat(noise(0.1, RATE_HZ, -20))])).frequency_hz.max() < 601e6
    with pytest.raises(InputError, match="narrower --rbw"):
        scan_of(narrow)


def test_no_samples_are_refused():
    with pytest.raises(InputError, match="no samples"):
        scan_of(Run(span=SPAN, blocks=[]))


def test_dc_is_removed_only_when_the_recording_asks():
    raw = flat(0.1 + noise(0.5, RATE_HZ, -60, in_rbw_hz=RBW_HZ))
    kept, removed = (at(scan_of(Run(span=SPAN, blocks=[raw], remove_dc=remove)), 600e6) for remove in (False, True))
    assert (kept.rms_dbfs, removed.rms_dbfs) == pytest.approx((-20, -60), abs=0.2)


def _with(samples, value, index=5000):
    raw = flat(samples).copy()
    raw[index] = value
    return raw


STEADY = tone(1.5, RATE_HZ, 0, -20) + noise(1.5, RATE_HZ, -60)
FLAGGED = {
    "steady": (flat(STEADY), set()),
    "short": (flat(STEADY[:20_000]), {Flag.UNSETTLED}),
    "late": (flat(STEADY * (np.arange(len(STEADY)) > 68_000)), {Flag.UNSETTLED}),
    "clipped once": (flat(STEADY + 2 * (np.arange(len(STEADY)) == 100), np.uint8), {Flag.OVERLOAD}),
    "not a number": (_with(STEADY, np.nan), {Flag.GAP}),
    "silent": (flat(0 * STEADY), {Flag.NO_SIGNAL}),
}


@pytest.mark.parametrize("name", FLAGGED)
def test_flags_are_those_of_a_tuned_channel(name):
    raw, flags = FLAGGED[name]
    before = raw.copy()
    result = scan_of(Run(span=SPAN, blocks=[raw]))
    assert at(result, 600e6).flags == flags == levels(raw, RATE_HZ, 0, RBW_HZ).flags
    assert np.isfinite([result.peak_dbfs, result.quasi_peak_dbfs, result.average_dbfs, result.rms_dbfs]).all()
    np.testing.assert_array_equal(raw, before)


def test_the_strongest_signal_in_a_short_run_is_unsettled():
    short = Run(span=SPAN, blocks=[flat(tone(0.1, RATE_HZ, 18e3, -10))])
    result = scan_of(Run(span=SPAN, blocks=[flat(STEADY)]), short)
    assert (at(result, 600e6).flags, at(result, 600.018e6).flags) == (set(), {Flag.UNSETTLED})


@pytest.mark.parametrize("rbw_hz", [200, 120e3])
def test_memory_does_not_grow_with_the_input(rbw_hz):
    span, block = Span(center_hz=600e6, sample_rate_hz=250e3), flat(noise(1, 250e3, -20), np.uint8)

    def highest_bytes(seconds):
        tracemalloc.start()
        scan_of(Run(span=span, blocks=[block] * seconds), rbw_hz=rbw_hz)
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest

    highest_bytes(1)  # compiling is not counted
    assert highest_bytes(30) < 1.2 * highest_bytes(3) < 30e6
