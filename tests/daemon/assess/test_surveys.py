"""The FCC's index and the classes of K.34, from typed values and tables."""

import pytest
from pytest import approx


@pytest.mark.parametrize(
    ("options", "index", "verdict"),
    [
        ("--field 600 800 49.9 --share 1", 60, "pass"),
        ("--field 50 --share 100%", 33.979, "pass"),
        ("--field 60dBuV/m --share 0.75", 61.249, "pass"),
        ("--field 1500 --share 0.8", 64.491, "fail"),
        ("--field 1000 --share 0.5", 63.010, "inconclusive"),
        ("--field 1000", 60, "inconclusive"),
        ("--field 2000", 66.021, "fail"),
        ("--field 20 --share 1", None, "pass"),
    ],
)
def test_the_index(assess, options, index, verdict):
    record = assess(f"leakage-index {options}")
    assert (record["index"], record["verdict"]) == (approx(index, abs=1e-3), verdict)


def test_the_index_from_a_table(assess, saved):
    assert assess("leakage-index --share 1", saved("Place,Field (dBµV/m)\nMill Lane,60\nHigh Street,20"))["index"] == 60


@pytest.mark.parametrize("share", ["80", "0", "nan"])
def test_a_bad_share(refusal, share):
    assert "0.8 or 80%" in refusal(f"leakage-index --field 100 --share {share}")


@pytest.mark.parametrize(
    ("number", "fields", "outside", "inside", "dc", "transients", "kilovolts"),
    [
        (1, [1, 1, 1], [(0.009, 100, 1)], [(0.15, 100, 1)], [(0.15, 100, 1)], [250, 250, 1000, 250], 4),
        (2, [3, 3, 3], [(0.009, 100, 3)], [(0.15, 100, 3)], [(0.15, 100, 3)], [250, 250, 1000, 250], 4),
        (3, [10, 10, 10], [(0.009, 100, 3)], [], [(0.15, 100, 1)], [500, None, 1000, 250], 2),
        (
            *(4, [3, 10, 3], [(0.009, 0.15, 3), (0.15, 30, 10), (30, 150, 3)]),
            *([(0.01, 0.15, 3), (0.15, 30, 10), (30, 150, 3)], [], [1000, 1000, 2000, None], None),
        ),
    ],
)
def test_the_classes(assess, number, fields, outside, inside, dc, transients, kilovolts):
    (record,) = assess(f"environment --class {number}")["classes"]
    assert [record[key] for key in ("field_v_m", "field_27_mhz_v_m", "pulsed_field_v_m")] == fields
    for key, bands in (("rf_outside_lines_and_ac", outside), ("rf_inside_lines", inside), ("rf_dc_supply", dc)):
        assert [(one["start_hz"] / 1e6, one["stop_hz"] / 1e6, one["rms_v"]) for one in record[key]] == bands
    assert (list(record["transients_v"].values()), record["electrostatic_kv"]) == (transients, kilovolts)


@pytest.mark.parametrize(
    ("high", "frequency", "classes", "level"),
    [(9, "100M", [2, 3, 4], 2), (10, "100M", [3], 3), (10, "27.12M", [3, 4], 3)],
)
def test_a_class_fits_if_under_1_percent_exceed_it(assess, saved, high, frequency, classes, level):
    table = saved("Field (V/m)\n" + "8\n" * high + "3\n" * (1000 - high))
    record = assess(f"environment --frequency {frequency}", table)
    assert (record["fitting_classes"], record["iec_level"]) == (classes, level)


def test_fields_above_every_class(assess):
    record = assess("environment --field 150dBuV/m")
    assert (record["fitting_classes"], record["iec_level"]) == ([], None)
