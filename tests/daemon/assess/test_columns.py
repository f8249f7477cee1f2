"""Units and columns in CSV files, through a command that gives back the level it read."""

import pytest
from pytest import approx

COMMAND = "combine --limit 0"


@pytest.mark.parametrize(
    "text",
    [
        "40",
        "Level\n40 dBµV/m",
        "Level\n0.1 mV/m",
        "Field at 3 m\n40",
        "E [uV/m] peak\n100",
        "Level dB(µV/m)\n40",
        "Level (dBÂµV/m)\n40",
        "Level (dB re 1 µV/m)\n40",
    ],
)
def test_units_are_converted(assess, saved, text):
    assert assess(COMMAND, saved(text))["worst_case_dbuv_m"] == approx(40)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Level (dBµV)\n40", "must be in dBµV/m"),
        ("Level (dB re 1 V/m)\n-80", "must be in dBµV/m"),
        ("Level (dBµV/m)\n100 µV/m", "line 2"),
        ("Level (µV/m)\n-4", "line 2"),
        ("Frequency (MHz)\n100", "needs a column named 'level'"),
        ("Name,Level\na,40\nb,\nc,30", "line 3"),
        ("Name,Level\na,40\nb,30\nTotal,70", "summary"),
    ],
)
def test_what_cannot_be_read_is_refused(refusal, saved, text, said):
    assert said in refusal(COMMAND, saved(text))
