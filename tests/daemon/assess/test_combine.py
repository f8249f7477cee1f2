"""ITU-T K.62, from typed levels and files."""

from math import acos, log10, pi

import pytest
from pytest import approx

SITE = """
limit_dbuv_m = 30
point = [{ name = "flat", position_m = [0, 0] }]
wall = [{ from_m = [10, -5], to_m = [10, 5], loss_db = 6 }, { from_m = [-1, -5], to_m = [-1, 5], blocks = true }]

[[source]]
name = "amplifier"
position_m = [30, 0]
emission = [{ frequency = "306M", level_dbuv_m = 60, polarisation = "vertical" }]
limit_dbuv_m = 27

[[source]]
name = "modem"
position_m = [0, 60, 80]
distance_m = 10
limit_dbuv_m = 30

[[source]]
name = "hidden"
position_m = [-3, 0]
level_dbuv_m = 90
"""


def equal(count, limit=40):
    return f"combine {'--level 40 ' * count} --limit {limit}"


# For 5, 10 and 100 sources Kluyver's integral peaks at 44.2, 47.3 and 57.0, up to 1 dB under K.62's round figures.
@pytest.mark.parametrize(
    ("count", "published", "theory"),
    [(2, 46, 46.02), (3, 40, 40), (4, 46, 46.02), (5, 45, 44.23), (10, 48, 47.3), (100, 58, 57.01)],
)
def test_equal_sources(assess, count, published, theory):
    record = assess(equal(count))
    assert record["worst_case_dbuv_m"] == approx(40 + 20 * log10(count))
    assert record["compliance_probability"] == approx(1 / (count + 1), abs=0.004)
    assert record["likeliest_dbuv_m"] == approx(theory, abs=0.4)
    assert record["likeliest_dbuv_m"] == approx(published, abs=1 + 0.4)
    assert record["verdict"] == "fail"


@pytest.mark.parametrize(("limit", "verdict"), [(-7.2, "fail"), (-6.8, "pass")])
def test_two_unequal_sources_follow_the_law_of_cosines(assess, limit, verdict):
    a, b, c = (10 ** (level / 20) for level in (-10, -16, limit))
    record = assess(f"combine --level -10 -16 --limit {limit}")
    assert record["compliance_probability"] == approx(acos((a * a + b * b - c * c) / (2 * a * b)) / pi, abs=0.004)
    assert record["verdict"] == verdict


def test_a_probability_too_near_80_percent_is_not_called(assess):
    assert assess(equal(2, 45.5847))["verdict"] == "inconclusive"  # 40 + 20 log(2 sin 72°)


@pytest.mark.parametrize(("line", "probability"), [(equal(1), 1), (equal(1, 39.99), 0), (equal(10, 60), 1)])
def test_certain_cases(assess, line, probability):
    record = assess(line)
    assert (record["compliance_probability"], record["verdict"]) == (probability, "pass" if probability else "fail")


def test_the_seed_decides_and_the_order_does_not(assess):
    first = assess("combine --level 40 37 31 --limit 44")
    assert assess("combine --level 31 40 37 --limit 44") == first
    assert (
        assess("combine --level 40 37 31 --limit 44 --seed 1")["compliance_probability"]
        != first["compliance_probability"]
    )


def test_the_plot(cli, tmp_path):
    assert cli("assess", *equal(3).split(), "--plot", tmp_path / "odds.svg").status == 0
    drawn = (tmp_path / "odds.svg").read_text()
    assert "density" in drawn
    assert "80% required" in drawn


def test_a_table_keeps_frequencies_apart(assess, saved):
    record = assess("combine --limit 40", saved("name,frequency,level\na,306M,39\nb,306M,40\nc,610M,40"))
    assert [one["verdict"] for one in record["evaluations"]] == ["fail", "pass"]
    assert record["best_repair"] == {"source": "b", "compliance_probability": 1}


def test_a_site(assess, saved):
    record = assess("combine", saved(SITE, "site.toml"))
    fields = {
        one["polarisation"]: [source["field_dbuv_m"] for source in one["sources"]] for one in record["evaluations"]
    }
    assert fields == {"horizontal": [27 - 20 - 6, 10, None], "vertical": [60 - 20 - 6, 10, None]}
    assert (record["verdict"], record["best_repair"]["source"]) == ("fail", "amplifier")
    assert "own limit" in record["warnings"][0]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("limit_dbuv_m = 27", "", "no level for 'amplifier"),
        ("loss_db = 6", "loss = 6", "loss"),
        (", loss_db = 6", "", "either `loss_db` or"),
        ("[30, 0]", "[0, 0]", "lies on the source"),
    ],
)
def test_mistakes_in_a_site_file(refusal, saved, old, new, said):
    assert said in refusal("combine", saved(SITE.replace(old, new), "site.toml"))


def test_refusals(refusal, saved):
    assert "--limit is needed" in refusal("combine --level 40")
    assert "--at does not apply" in refusal("combine --level 40 --limit 40 --at 52,5")
    assert "site file" in refusal("combine --limit 40", saved("level,distance\n40,10"))
    assert "line 3" in refusal("combine --limit 40", saved("level,polarisation\n40,H\n40,"))
