"""IEC 61000-4-3:2006."""

from itertools import pairwise

import pytest
from pytest import approx

ANNEX_D_DBM = "27 22 37 33 31 29 23 27 28 30 30 31 40 30 31 31"
ANNEX_D_V_M = "6.0 10.7 1.9 3.0 3.8 4.8 9.5 6.0 5.3 4.2 4.2 3.8 1.3 4.2 3.8 3.8"


@pytest.mark.parametrize("readings", [f"--power {ANNEX_D_DBM}", f"--field {ANNEX_D_V_M} --forward-power 27"])
def test_annex_d_by_both_methods(assess, readings):
    record = assess(f"uniformity {readings} --calibration-field 6 --test-field 3")
    assert record["calibration_power_dbm"] == approx(33, abs=0.05)
    assert record["test_power_dbm"] == approx(27, abs=0.05)
    assert (record["left_out"], record["verdict"]) == ([2, 3, 7, 13], "pass")


def test_annex_d_from_a_table(assess, saved):
    rows = "".join(f"{point};{field.replace('.', ',')};27\n" for point, field in enumerate(ANNEX_D_V_M.split(), 1))
    record = assess("uniformity --calibration-field 6", saved(f"Position;Field (V/m);Forward power (dBm)\n{rows}"))
    assert record["calibration_power_dbm"] == approx(33, abs=0.05)


@pytest.mark.parametrize(
    ("options", "verdict"),
    [
        ("--saturation 3.1", "pass"),
        ("--saturation 5.1", "pass"),
        ("--saturation 3.0", "fail"),
        ("--saturation 5.2", "fail"),
        ("--calibration-field 5.4 --test-field 3", "pass"),
        ("--calibration-field 5.3 --test-field 3", "fail"),
    ],
)
def test_saturation_and_headroom(assess, options, verdict):
    assert assess(f"uniformity --power {ANNEX_D_DBM} {options}")["verdict"] == verdict


@pytest.mark.parametrize(
    ("first_mhz", "wide", "spread_db", "verdict"),
    [(100, 3, 10, "pass"), (100, 4, 10, "fail"), (100, 1, 10.1, "fail"), (1001, 1, 7, "fail"), (1001, 9, 6, "pass")],
)
def test_the_3_percent_allowance(assess, saved, first_mhz, wide, spread_db, verdict):
    rows = [f"{first_mhz + n},{power}" for n in range(100) for power in (30, 30, 30, 30 + spread_db * (n < wide))]
    assert assess("uniformity", saved("\n".join(["Frequency (MHz),Power", *rows])))["verdict"] == verdict


@pytest.mark.parametrize(("frequency", "verdict"), [("2G", "pass"), ("900M", "fail")])
def test_each_window_has_its_own_power_above_1_ghz(assess, saved, frequency, verdict):
    rows = [f"{window},{base + step}" for window, base in (("A", 20), ("B", 35)) for step in range(4)]
    record = assess(f"uniformity --frequency {frequency}", saved("\n".join(["window,power", *rows])))
    assert ([one["calibration_power_dbm"] for one in record["results"]], record["verdict"]) == ([23, 38], verdict)


def test_the_sweep(assess):
    record = assess("sweep")
    steps_hz = record["frequencies_hz"]
    assert (steps_hz[0], steps_hz[-1], len(steps_hz)) == (80e6, 1e9, 255)  # 1.01^254 is the first power over 12.5
    assert all(low < high <= 1.01 * low for low, high in pairwise(steps_hz))
    assert record["duration_s"] == 255 * 0.5 * 2 * 4


def test_the_phone_sweep(assess, saved):
    steps_hz = assess("sweep --phones")["frequencies_hz"]
    assert (steps_hz[0], steps_hz[steps_hz.index(960e6) + 1], steps_hz[-1]) == (800e6, 1.4e9, 6e9)
    assert assess("sweep", saved("Start (MHz),Stop (MHz)\n800,960\n1400,6000"))["frequencies_hz"] == steps_hz


@pytest.mark.parametrize(("level", "field"), [(1, 1), (2, 3), (3, 10), (4, 30)])
def test_levels(assess, level, field):
    record = assess(f"sweep --level {level}")
    assert (record["field_v_m"], record["highest_rms_v_m"]) == (field, approx(1.8 * field))


@pytest.mark.parametrize(("watts", "metres"), [(2, [5.5, 1.8, 0.6]), (8, [11, 3.7, 1.1])])
def test_protection_distances(assess, watts, metres):
    distances = assess(f"protection --power {watts}")["distances"]
    assert [one["distance_m"] for one in distances[:3]] == approx(metres, abs=0.051)


def test_a_portable_and_the_level_that_a_distance_needs(assess):
    assert assess("protection --power 9 --portable --field 5")["distances"][0]["distance_m"] == approx(1)
    assert [assess(f"protection --power 2 --distance {metres}")["needed_level"] for metres in (1.9, 1.8)] == [2, 3]


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("sweep --step 1.1", "1%"),
        ("sweep --step nan", "1%"),
        ("sweep --dwell 0.4", "0.5 s"),
        ("sweep --start 2G", "above its start"),
        ("sweep --phones --start 90M", "not both"),
        ("uniformity --power 1 2 3", "at least 4"),
        ("uniformity --field 1 2 3 4 --forward-power 20", "--calibration-field"),
        ("protection --power 0", "--power"),
    ],
)
def test_refusals(refusal, line, said):
    assert said in refusal(line)
