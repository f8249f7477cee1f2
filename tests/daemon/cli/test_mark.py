from datetime import timedelta

import pytest

from tests.support.plain_drive import START, STREET_LEAK, write_plain_drive


@pytest.fixture
def mark(street_drive, cli):
    (leak,) = cli("leaks", street_drive, "--json").json
    return lambda *arguments: cli("mark", street_drive, "--leak", leak["id"], *arguments)


@pytest.mark.parametrize(
    ("sources", "noise_dbuv_m", "status"), [([], 3, "verified"), ([], 35, "repaired"), ([STREET_LEAK], 3, "reopened")]
)
def test_a_later_drive_decides_on_a_repair_if_it_could_hear(
    sources, noise_dbuv_m, status, mark, street_drive, cli, tmp_path
):
    (found,) = cli("leaks", street_drive, "--json").json
    assert "repaired" in mark("--repaired", "2026-05-05", "--cause", "loose connector").out
    later = write_plain_drive(tmp_path / "later", sources, noise_dbuv_m=noise_dbuv_m, start=START + timedelta(3))
    cli("replay", *later.arguments, "--out", tmp_path / "later.sqlite")
    (leak,) = cli("leaks", tmp_path / "later.sqlite", street_drive, "--json").json
    assert (leak["id"], leak["status"]) == (found["id"], status)
    assert "loose connector" in str(leak["history"])


def test_a_typed_distance_rescales_the_level(mark, street_drive, cli):
    assert mark("--distance", 20).status == 0
    (leak,) = cli("leaks", street_drive, "--json").json
    assert (leak["distance_m"], leak["distance_source"]) == (20, "measured")
    assert leak["field_3m_dbuv_m"] == pytest.approx(45 + 6, abs=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "nothing to record"),
        (("--repaired", "now"), "--cause"),
        (("--repaired", "2026-05-01", "--cause", "x"), "before the leak was found"),
        (("--repaired", "2999-05-01", "--cause", "x"), "in the future"),
        (("--distance", "0.5"), "1 m"),
        (("--distance", "nan"), "1 to 1000 m"),
    ],
)
def test_a_bad_mark_changes_nothing(arguments, message, mark, street_drive):
    before = street_drive.read_bytes()
    refused = mark(*arguments)
    assert (refused.status, message in refused.err, street_drive.read_bytes()) == (2, True, before)


def test_an_unknown_leak_is_named(street_drive, cli):
    assert "no leak 'nope'" in cli("mark", street_drive, "--leak", "nope", "--distance", 5).err
