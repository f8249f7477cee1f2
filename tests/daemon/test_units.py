import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daemon.units import format_frequency, format_time, parse_frequency_hz, parse_time_s
from dsp.errors import InputError


@pytest.mark.parametrize(
    "text", ["139.25M", "139.25 MHz", "139250000", 139.25e6, "139250k", "0.13925GHz", "1.3925e8", "139.25\u00a0mhz"]
)
def test_a_frequency_reads_the_same_however_it_is_written(text):
    assert parse_frequency_hz(text) == 139_250_000


@pytest.mark.parametrize("text", ["", "M", "0", "-3M", "nan", "inf", "1e999", "139,25M", "12 dB", True])
def test_what_is_no_frequency_is_refused(text):
    with pytest.raises(InputError, match="frequency"):
        parse_frequency_hz(text)


@given(st.integers(1, 6 * 10**9))
def test_a_printed_frequency_reads_back(frequency_hz):
    assert parse_frequency_hz(format_frequency(frequency_hz)) == frequency_hz


@given(st.text(max_size=30))
def test_any_text_gives_a_value_or_a_message(text):
    for parse in (parse_frequency_hz, parse_time_s):
        try:
            assert isinstance(parse(text), float)
        except InputError as error:
            assert repr(text)[:60] in str(error)


@pytest.mark.parametrize("text", ["2001-09-09T01:46:40Z", "2001-09-09 01:46:40", "2001-09-09t03:46:40+02:00"])
def test_a_time_with_no_zone_is_utc_in_any_zone(text, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "JST-9")
        time.tzset()
        parsed_s = parse_time_s(text)
    time.tzset()
    assert parsed_s == 1e9


def test_times_print_to_the_nearest_millisecond():
    assert format_time(1e9 + 0.04999) == "2001-09-09T01:46:40.050Z"
    assert format_time(1e9 - 0.0001) == "2001-09-09T01:46:40.000Z"
