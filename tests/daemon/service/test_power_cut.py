"""SIGKILL at twenty seeded moments of a drive past a leak."""

import random
import signal
import time
from contextlib import ExitStack

import pytest

from daemon.store.store import Store
from daemon.units import parse_time_s
from tests.support.plain_drive import START
from tests.support.van import Van, leaks_of


def test_a_power_cut_at_any_moment_loses_two_seconds_at_most_and_no_leak(tmp_path, short_street, radio):
    rng = random.Random(20)
    moments_s = [rng.uniform(0, 8.5) for _ in range(20)]
    vans = [Van(tmp_path / str(number), short_street.device) for number in range(20)]
    killed_s = {}
    with ExitStack() as cleanup:
        while len(killed_s) < len(vans):
            waiting = [van for van in vans if van.process is None]
            if waiting and all(van.told("READY=1") for van in vans if van not in waiting):
                cleanup.enter_context(waiting[0])
            for van, moment_s in zip(vans, moments_s, strict=True):
                if van not in killed_s and (ready := van.told("READY=1")) and time.monotonic() - ready[0] > moment_s:
                    killed_s[van] = time.monotonic() - ready[0]
                    van.stop(signal.SIGKILL)
                assert van in killed_s or van in waiting or van.process.exitcode in (None, 0), van.log
            time.sleep(0.01)

    for van, at_s in killed_s.items():
        if not van.drives:  # cut before the file was made
            assert at_s < 2
            continue
        with Store.open(van.drives[0]) as store:
            assert store.db.execute("PRAGMA integrity_check").fetchone() == ("ok",)
        readings = van.readings()
        assert [one["sequence"] for one in readings] == list(range(1, len(readings) + 1))
        assert len(readings) * 0.1 >= at_s - 2
        if readings:
            assert parse_time_s(readings[-1]["time"]) - START.timestamp() == pytest.approx(len(readings) * 0.1, abs=0.1)
        if len(readings) >= 40:  # a second past the leak, which is heard for five more
            (leak,) = leaks_of(van.drives[0])
            assert short_street.leak.error_m(leak) < 30

    def passing(van):
        with Store.open(van.drives[0]) as store:
            return [one.id for one in store.sightings() if not one.final]

    cut = next(van for van in vans if van.count() >= 40 and passing(van))
    path, (leak,) = cut.drives[0], leaks_of(cut.drives[0])
    with Van(cut.config.parent, radio.device) as van:
        van.until(lambda: f"recovered {path.name}" in van.log, "the recovery")
    with Store.open(path) as store:
        assert store.progress(store.drives()[0].id).finished
        assert all(one.final for one in store.sightings())
    assert [one["id"] for one in leaks_of(path)] == [leak["id"]]
    assert len(van.drives) == 2
