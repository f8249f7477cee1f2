"""ITU-T K.60, and the immunity of EN 50083-8."""

import numpy as np
import pytest
from pytest import approx


def test_distance_is_the_least_squares_line(assess):
    metres, levels = np.array([1, 4, 9, 25]), [7.5, -6, -9.25, -22]
    slope, at_3m = np.polyfit(np.log10(metres / 3), levels, 1)
    record = assess("distance --point 1:7.5 --point 4:-6 9:-9.25 --point=25:-22")
    assert (record["field_3m_dbuv_m"], record["slope_db_per_decade"]) == approx((at_3m, slope))


@pytest.mark.parametrize(
    "text",
    [
        "distance_m,level_dbuv_m\n30,20\n300,0\n3000,-20",
        "Site 4\nField (µV/m);Distance (m)\n10,0;30\n1;300\n0,1;3000",
        "30,20\n300,0\n3000,-20",
        "distance,level\n30,20\n30,11\n300,0\n3000,-20",
        "distance,level (dBµA/m)\n30,-31.5\n300,-51.5\n3000,-71.5",
    ],
)
def test_distance_from_a_table(assess, saved, text):
    assert assess("distance", saved(text))["field_3m_dbuv_m"] == approx(40)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("distance --point 0.9:50 3:40 10:30", "nearer than 1 m"),
        ("distance --point 3:50 3:40 10:30", "three or more"),
        ("distance --point 10:30 10.1:31 10.2:29", "too close"),
        ("distance --point 3", "metres:dBµV/m"),
        ("distance --point 3:nan", "not a number"),
        ("distance", "give --point or a file"),
        ("complaint --level 40", "--frequency is needed"),
        ("complaint --frequency 145 --level 40", "a bare number is in Hz"),
        ("complaint --frequency 4G --level 40", "9 kHz to 3 GHz"),
        ("complaint --frequency 2G --level 40 --detector quasi-peak", "only a peak limit"),
        ("complaint --frequency 7M --level 40 --peak-factor 3", "30 to 1000 MHz"),
        ("complaint --frequency 7M --level 40dBm", "must be in dBµV/m"),
        ("complaint --frequency 7M --level 40,5", "comma"),
        ("immunity --frequency 10M --field 100 --ratio 60", "30 to 3000 MHz"),
        ("immunity --frequency 100M --ratio 60", "--field is needed"),
    ],
)
def test_refusals(refusal, line, said):
    assert said in refusal(line)


@pytest.mark.parametrize(
    ("options", "verdict", "outcome"),
    [
        ("--level 38 40.1", "fail", "reduce"),
        ("--level 40", "pass", "agree_measures"),  # 4 dB of uncertainty changes neither
        ("--level 50 --ended", "fail", "resolved"),
        ("--level 44 --peak-factor 5", "pass", "agree_measures"),
        ("--level 41 --background 34", "fail", "reduce"),
        ("--level 41 --background 39", "inconclusive", "measure_again"),
        ("--level 60 --background 39", "fail", "reduce"),
        ("--level 30 --distance 10", "inconclusive", "measure_again"),
        ("--level 30 --distance-unknown", "inconclusive", "measure_again"),
        ("--point 6:36 12:30 24:24", "fail", "reduce"),
        ("--point 6:20 12:21 24:22", "inconclusive", "measure_again"),
        ("--point 20:30 25:24 30:27", "inconclusive", "measure_again"),  # the scatter swamps the line
        ("--level 50 --not-network", None, "out_of_scope"),
        ("--level 30 --safety-service", "pass", "national_rules"),
        ("--level 50 --industrial-site", None, "measure_at_boundary"),
    ],
)
def test_complaint_outcomes(assess, options, verdict, outcome):
    record = assess(f"complaint --frequency 145M {options}")
    assert (record["verdict"], record["outcome"]) == (verdict, outcome)


@pytest.mark.parametrize(
    ("options", "limit", "uncertainty"),
    [("10M", 43.2, 3.4), ("10M --detector qp", 31.2, 3.4), ("1G", 47, 4.0), ("2G", 74, None)],
)
def test_complaint_limit_and_uncertainty(assess, options, limit, uncertainty):
    record = assess(f"complaint --level -5 --frequency {options}")
    assert (record["limit_dbuv_m"], record["uncertainty_db"], record["field_3m_dbuv_m"]) == (limit, uncertainty, -5)


def test_a_safety_band_brings_in_national_rules(assess, saved):
    record = assess("complaint", saved("frequency,level\n121.5 MHz,30\n121.5 MHz,33"))
    assert (record["field_3m_dbuv_m"], record["outcome"]) == (33, "national_rules")


def test_the_budget_of_annex_c(assess):
    record = assess("immunity")
    assert (record["ingress_dbuv"], record["least_outlet_dbuv"]) == (2, 60)
    assert [assess(f"immunity --outlet {level}")["verdict"] for level in ("0dBmV", 59.9)] == ["pass", "fail"]


@pytest.mark.parametrize(
    ("frequency", "field", "ratio", "outcome"),
    [
        ("950M", 106, 57, "immune"),
        ("950M", 106, 56.9, "network_fails"),
        ("950M", 106.1, 56.9, "regulator"),
        ("951M", 106, 33, "immune"),
        ("3G", 106, 32.9, "network_fails"),
    ],
)
def test_a_measured_ratio(assess, frequency, field, ratio, outcome):
    assert assess(f"immunity --frequency {frequency} --field {field} --ratio {ratio}")["outcome"] == outcome


def test_a_ratio_met_only_in_a_weak_field_is_no_pass(assess):
    assert assess("immunity --frequency 145M --field 80 --ratio 60")["verdict"] == "inconclusive"
    assert assess("immunity --frequency 145M --field 100 --ratio 63")["verdict"] == "pass"
