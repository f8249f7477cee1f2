import pytest


@pytest.fixture
def rejudge(street_drive, cli, tmp_path):
    out = tmp_path / "again.sqlite"
    return lambda standard: (cli("rejudge", street_drive, "--standard", standard, "--out", out), out)


def test_under_the_same_standard_nothing_changes(rejudge, street_drive, cli):
    _, out = rejudge("en50083-8")
    for what in ("readings", "leaks"):
        before, after = (
            cli("export", one, "--what", what, "--format", "csv", "--out", "-") for one in (street_drive, out)
        )
        assert after.out == before.out != ""


@pytest.mark.parametrize(("standard", "limit_dbuv_m"), [("k60", 47), ("schutsev", 18), ("mpt1510", 11)])
def test_the_new_limit_applies_at_its_own_distance(standard, limit_dbuv_m, rejudge, cli):
    (leak,) = cli("leaks", rejudge(standard)[1], "--json").json
    further_db = 10.46 if standard == "mpt1510" else 0
    assert leak["limit_dbuv_m"] == limit_dbuv_m
    assert leak["excess_db"] == pytest.approx(leak["field_3m_dbuv_m"] - further_db - limit_dbuv_m, abs=0.02)


def test_repairs_carry_over(rejudge, street_drive, cli):
    (leak,) = cli("leaks", street_drive, "--json").json
    cli("mark", street_drive, "--leak", leak["id"], "--repaired", "2026-05-05", "--cause", "chewed drop")
    (again,) = cli("leaks", rejudge("nb30")[1], "--json").json
    assert (again["id"], again["status"], again["detector"]) == (leak["id"], "repaired", "peak")


def test_a_standard_that_does_not_reach_the_channel_is_refused(rejudge):
    refused, out = rejudge("mpt1520")
    assert (refused.status, "sets no limit at 306 MHz" in refused.err, out.exists()) == (2, True, False)
