"""The resolution filters, against the Gaussian's own figures."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsp.errors import InputError
from tests.support.signals import levels, measurements, noise, span_meter, times_s, tone

RBWS_HZ = (200.0, 9e3, 120e3, 1e6)
SPANS = [
    *[(200.0, rate_hz) for rate_hz in (1e3, 48e3, 250e3, 2.4e6)],
    *[(9e3, rate_hz) for rate_hz in (44_100.0, 1_234_567.8, 20e6)],
    *[(120e3, rate_hz) for rate_hz in (640e3, 2.4e6, 61.44e6)],
    *[(1e6, rate_hz) for rate_hz in (5e6, 20e6)],
]


def impulse(count, at, rate_hz, rbw_hz):
    """Reads 0 dBFS on peak. `at` is in samples and need not be whole."""
    return np.sinc(np.arange(count) - at) * rate_hz / (1.0645 * rbw_hz) + 0j


@given(rbw_hz=st.sampled_from(RBWS_HZ), decades=st.floats(0, 3.5), place=st.floats(-1, 1))
def test_a_short_carrier_reads_its_level_at_any_rate_and_offset(rbw_hz, decades, place):
    rate_hz = min(rbw_hz * 10**decades, 62e6)
    offset_hz = place * (rate_hz - rbw_hz) / 2
    read = levels(tone(30 / rbw_hz, rate_hz, offset_hz, -20), rate_hz, offset_hz, rbw_hz)
    assert (read.peak_dbfs, read.rms_dbfs) == pytest.approx((-20, -20), abs=0.1)


@pytest.mark.parametrize(
    ("rbw_hz", "rate_hz", "offset_hz"),
    [(200.0, 201.0, 0), (200.0, 250e3, -60e3), (9e3, 48e3, 0), (9e3, 48e3, 19.5e3), (120e3, 250e3, 0), (1e6, 1e6, 0)],
)
def test_a_settled_carrier_reads_its_level_on_every_detector(rbw_hz, rate_hz, offset_hz):
    read = levels(tone(1.2, rate_hz, offset_hz, -33), rate_hz, offset_hz, rbw_hz)
    assert (read.peak_dbfs, read.quasi_peak_dbfs, read.average_dbfs, read.rms_dbfs) == pytest.approx([-33] * 4, abs=0.1)
    assert not read.flags


@pytest.mark.parametrize(("rbw_hz", "rate_hz"), SPANS)
def test_the_shape_holds_down_the_skirts_and_at_the_ends_of_the_file(rbw_hz, rate_hz):
    offset_hz = 0.07 * rate_hz
    for away_rbw in (-0.5, 0.5, 1.0, -1.5):
        read = levels(tone(10 / rbw_hz, rate_hz, offset_hz + away_rbw * rbw_hz, 0), rate_hz, offset_hz, rbw_hz)
        assert read.rms_dbfs == pytest.approx(-6.02 * (2 * away_rbw) ** 2, abs=0.05)
        assert read.peak_dbfs == pytest.approx(read.rms_dbfs, abs=0.2)


@given(span=st.sampled_from(SPANS), place=st.floats(-0.499, 0.499))
def test_a_carrier_elsewhere_in_the_span_is_80_db_down(span, place):
    rbw_hz, rate_hz = span
    offset_hz = 0.07 * rate_hz
    if abs(place * rate_hz - offset_hz) < 2 * rbw_hz:
        place = (offset_hz - 2 * rbw_hz) / rate_hz
    assert levels(tone(10 / rbw_hz, rate_hz, place * rate_hz, 0), rate_hz, offset_hz, rbw_hz).peak_dbfs < -80


def test_a_channel_at_one_edge_does_not_hear_the_other():
    assert levels(tone(0.01, 1e6, -480e3, 0), 1e6, 440e3, 120e3).peak_dbfs < -80


@pytest.mark.parametrize(("rbw_hz", "rate_hz"), [(200.0, 1e3), (9e3, 250e3), (120e3, 2.4e6), (1e6, 5e6)])
def test_noise_bandwidth(rbw_hz, rate_hz):
    read = levels(noise(20e3 / rbw_hz, rate_hz, -20), rate_hz, 0.1 * rate_hz, rbw_hz)
    assert read.rms_dbfs == pytest.approx(-20 + 10 * math.log10(0.753 * rbw_hz / rate_hz), abs=0.1)


@pytest.mark.parametrize(("rbw_hz", "rate_hz"), SPANS)
def test_a_pulse_reads_its_peak_from_the_first_sample_to_the_last(rbw_hz, rate_hz):
    count = round(12 * rate_hz / rbw_hz)
    between = count // 2 + np.linspace(0, 0.25, 4) * rate_hz / rbw_hz
    for at in (0, 1, *between, count - 2, count - 1):
        read = levels(impulse(count, at, rate_hz, rbw_hz), rate_hz, 0.1 * rate_hz, rbw_hz)
        assert read.peak_dbfs == pytest.approx(0, abs=0.5), at


@pytest.mark.parametrize("at", range(23_985, 24_016, 5))
def test_a_pulse_between_two_readings_is_not_lost(at):
    read = measurements(impulse(48_000, at, 240e3, 9e3), 240e3, 50e3, rbw_hz=9e3)
    assert max(each.peak_dbfs for each in read) == pytest.approx(0, abs=0.1)
    energy = sum(10 ** (each.rms_dbfs / 10) * 0.1 for each in read)
    assert energy == pytest.approx(0.7527 / (1.0645**2 * 9e3), rel=0.01)


def test_a_pulse_at_the_edge_of_the_span_lacks_the_skirt_that_was_not_recorded():
    recorded_share = (1 + math.erf(math.sqrt(math.log(2)))) / 2
    read = levels(impulse(4000, 2000, 1e6, 120e3), 1e6, 440e3, 120e3)
    assert read.peak_dbfs == pytest.approx(20 * math.log10(recorded_share), abs=0.05)


def test_a_strong_modulated_neighbour_makes_no_click_at_the_ends():
    time_s = times_s(0.2, 250e3)
    neighbour = np.exp(2j * np.pi * 36e3 * time_s + 3j * np.sin(2 * np.pi * 450 * time_s))
    assert levels(neighbour + tone(0.2, 250e3, 0, -50), 250e3, 0, 9e3).peak_dbfs == pytest.approx(-50, abs=0.1)


@pytest.mark.parametrize("side", [-1, 1])
def test_only_a_channel_whose_6_db_edge_leaves_the_span_is_refused(side):
    span_meter(1e6, side * 440e3, rbw_hz=120e3)
    with pytest.raises(InputError, match="outside the span"):
        span_meter(1e6, side * 440_001, rbw_hz=120e3)


def test_an_unknown_rbw_is_refused():
    with pytest.raises(InputError, match="200, 9k, 120k and 1M"):
        span_meter(1e6, 0, rbw_hz=10e3)
