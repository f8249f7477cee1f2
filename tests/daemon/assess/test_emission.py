"""Substitution, the UK medians and the subcarrier method."""

import pytest
from pytest import approx

POINTS_21 = [*range(-10, 10), 90]  # the median is 0, and the mean 3.8


def typed(levels):
    return " ".join(map(str, levels))


@pytest.mark.parametrize(("frequency", "limit"), [("31M", 20), ("950M", 20), ("951M", 43), ("2500M", 43), ("3G", 57)])
def test_the_power_limits(assess, frequency, limit):
    record = assess(f"substitution --frequency {frequency} --generator {limit}dBpW")
    assert (record["limit_dbpw"], record["verdict"]) == (limit, "pass")


def test_substitution(assess):
    record = assess(
        "substitution --frequency 306M --generator -60dBm --cable-loss 2 --attenuator 10 --antenna-gain 5.15dBi"
    )
    assert (record["power_dbpw"], record["verdict"]) == (30 - 2 - 10 + 3, "fail")


def test_cases_from_a_table_with_typed_values_filling_in(assess, saved):
    table = saved("Frequency (MHz),Generator (dBm),Attenuator,Cable los\n306,-60,10,1\n306,-60,,1")
    record = assess("substitution --attenuator 3", table)
    assert [(case["power_dbpw"], case["verdict"]) for case in record["cases"]] == [(20, "pass"), (27, "fail")]
    assert record["verdict"] == "fail"
    assert "Not read: Cable los" in record["warnings"][0]


def test_the_median_of_21_in_the_worse_polarisation(assess, saved):
    table = saved("point,H,V\n" + "".join(f"{n},{level},{level + 2}\n" for n, level in enumerate(POINTS_21)))
    record = assess("median --frequency 200M --distance 17.5", table)
    assert (record["field_dbuv_m"], record["limit_dbuv_m"], record["verdict"]) == (2, 5 - 4.75, "fail")
    assert 20 * record["spacing_m"] == approx(30 * 1.499, abs=0.01)


def test_one_polarisation_can_fail_but_not_pass(assess):
    levels = typed(POINTS_21)
    assert assess(f"median --frequency 145M --vertical {levels}")["verdict"] == "fail"
    assert assess(f"median --frequency 200M --vertical {levels}")["verdict"] == "inconclusive"
    assert assess(f"median --frequency 200M --vertical {levels} --horizontal {levels}")["verdict"] == "pass"
    assert assess(f"median --frequency 200M --level {levels}")["verdict"] == "pass"


@pytest.mark.parametrize(("levels", "result"), [("20.1 19.1 19.5", 20.1), ("20.1 19 19.5", 19.5), ("-3 -9 -1", -3)])
def test_three_points(assess, levels, result):
    assert assess(f"median --frequency 7M --level {levels}")["field_dbuv_m"] == result


def test_a_prohibited_band_with_no_figure_has_no_pass(assess):
    record = assess("median --frequency 500k --level 1 1 1")
    assert (record["prohibited"], record["verdict"]) == (True, None)


@pytest.mark.parametrize(
    ("noise", "field", "verdict"), [(10, 20, "fail"), (26.9897, 20 - 3.0103, "pass"), (28, None, "inconclusive")]
)
def test_subcarrier(assess, noise, field, verdict):
    record = assess(f"subcarrier --frequency 306M --level 30 --boost 10 --noise {noise}")
    assert (record["field_3m_dbuv_m"], record["verdict"]) == (approx(field, abs=1e-3), verdict)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("substitution --frequency 306M --generator -60", "needs its unit"),
        ("substitution --frequency 20M --generator 20dBpW", "30 to 3000 MHz"),
        ("substitution --frequency 306M --generator 20dBpW --cable-loss -2", "--cable-loss"),
        ("median --frequency 200M --level 1 2 3", "needs 21"),
        ("median --frequency 7M --level 1 2", "needs 3"),
        ("median --frequency 7M --level 1 2 3 --distance 31", "10 to 30 m"),
    ],
)
def test_refusals(refusal, line, said):
    assert said in refusal(line)
