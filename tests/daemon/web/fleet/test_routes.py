import csv
import io
import json
import shutil
import signal
import subprocess
import urllib.request
from contextlib import asynccontextmanager
from pathlib import Path

import pytest
from aiohttp import ClientSession

from daemon.config.model import WebConfig
from daemon.store.store import Store
from daemon.web.fleet.files import Files
from daemon.web.fleet.server import serve_fleet
from daemon.web.fleet.vans import van_row
from tests.support.programs import LEAKDRIVE, require
from tests.support.town import AIR_BAND, CHANNEL, START_S, Planted, write_drive

CHANNELS = (CHANNEL, AIR_BAND)


@pytest.fixture(scope="module")
def _originals(tmp_path_factory):
    """Two vans on one route, a day apart. Both meet the leak of 45 dBµV/m."""
    folder, both = tmp_path_factory.mktemp("fleet"), Planted(100, 45)
    first = [both, Planted(300, 33, AIR_BAND), Planted(500, 20)]
    options = {"seconds": 80, "channels": CHANNELS, "step_s": 0.5}
    return [
        write_drive(folder / "a.sqlite", leaks=first, **options),
        write_drive(
            folder / "b.sqlite", vehicle="van-2", leaks=[both, Planted(700, 38)], started_s=START_S + 86400, **options
        ),
    ]


@pytest.fixture
def drives(_originals, tmp_path):
    return [Path(shutil.copy(path, tmp_path)) for path in _originals]


@asynccontextmanager
async def client(paths):
    async with serve_fleet(paths, WebConfig(listen="127.0.0.1:0")) as url, ClientSession(url) as session:
        yield session


async def records(session, query=""):
    response = await session.get(f"/leaks.geojson?{query}")
    assert response.content_type == "application/geo+json", await response.text()
    return [feature["properties"] for feature in (await response.json())["features"]]


async def test_leaks_are_merged_across_files_ordered_by_severity_and_filtered(drives):
    async with client(drives) as session:
        for query, levels in {
            "": [33, 45, 38, 20],
            "show=pass": [20],
            "show=fail&show=pass&safety_band=false": [45, 38, 20],
            "show=": [],
            "vehicle=van-2": [45, 38],
            "vehicle=' OR 1=1 --": [],
            "frequency=114M": [33],
            "since=2026-03-15": [45, 38],
        }.items():
            assert [round(each["field_3m_dbuv_m"]) for each in await records(session, query)] == levels, query
        for query in ("status=open", "show=broken", "since=monday", "frequency=high", "safety_band=1"):
            assert (await session.get(f"/leaks.geojson?{query}")).status == 400, query


async def test_a_repair_is_checked_stored_in_each_file_and_stays_text(drives):
    async with client(drives) as session:
        leak = (await records(session))[1]

        async def repair(**changes):
            body = {"leak_id": leak["id"], "when": "now", "cause": "=1+1'); DROP TABLE leaks"} | changes
            response = await session.post("/page/repair", json=body)
            return response.status, await response.text()

        for changes in ({"cause": " "}, {"when": "2026-03-01"}, {"when": "2999-01-01"}, {"leak_id": "L"}, {"when": 1}):
            assert (await repair(**changes))[0] == 400, changes
        assert await repair(when="2026-03-16") == (204, "")
        assert [each["id"] for each in await records(session, "show=repaired&search=drop")] == [leak["id"]]
        (row,) = csv.DictReader(io.StringIO(await (await session.get("/leaks.csv?show=repaired")).text()))
        assert "DROP TABLE" in row["history"]
        assert (await (await session.get("/leaks.gpx?show=fail")).text()).count("<wpt") == 2
    for path in drives:
        with Store.open(path) as store:
            assert [each.status for each in store.leaks()].count("repaired") == 1


async def test_leaks_are_sent_again_only_when_they_have_changed(drives):
    async with client(drives) as session:
        state = await (await session.get("/page/state")).json()
        assert [van["label"] for van in state["vans"]] == ["van-1", "van-2"]
        assert "leaks" not in await (await session.get("/page/state", params={"known": state["version"]})).json()
        await session.post("/page/repair", json={"leak_id": state["leaks"][0]["id"], "when": "now", "cause": "x"})
        assert "leaks" in await (await session.get("/page/state", params={"known": state["version"]})).json()


def test_a_file_that_is_replaced_while_it_is_served_is_followed(drives):
    files = Files(drives[:1])
    assert len(files.snapshot(fresh=True).entries) == 3
    drives[1].replace(drives[0])
    assert len(files.snapshot(fresh=True).entries) == 2


async def test_a_file_that_has_gone_is_named(drives):
    async with client(drives) as session:
        drives[0].unlink()
        response = await session.get("/page/tracks?drive=1")
        assert response.status == 503
        assert "a.sqlite" in await response.text()


@pytest.mark.parametrize(
    "status", [None, [], "text", {"warnings": 1, "backlog": "many", "dsp_load": 1e400, "lat": "x"}]
)
def test_a_status_of_any_shape_is_harmless(status):
    van = dict.fromkeys(("time", "lat", "lon", "heading_deg"))
    van |= {"vehicle": "v", "availability": "online", "last_heard": "2026-03-14T09:30:00Z", "skipped": {}}
    row = van_row(van | {"status": status}, START_S + 1)
    assert (row["state"], row["warnings"], row["notes"]) == ("online", [], [])
    assert van_row(van | {"status": status}, START_S + 600)["state"] == "silent"


def test_a_van_whose_readings_lag_is_where_its_status_says():
    van = {"vehicle": "v", "availability": "online", "last_heard": "2026-03-14T09:30:00Z", "skipped": {}}
    van |= {"lat": 52.0, "lon": 5.0, "heading_deg": 90.0, "status": {"lat": 52.1, "lon": 5.1}}
    rows = [van_row(van | {"time": time}, START_S) for time in ("2026-03-14T09:29:58Z", "2026-03-14T08:00:00Z")]
    assert [(row["lat"], row["stale"]) for row in rows] == [(52.0, False), (52.1, False)]


def test_bad_input_is_refused_before_it_listens(cli, drives, tmp_path):
    for arguments, problem in [
        ([tmp_path / "none.sqlite", "--listen", "127.0.0.1:0"], "no such drive file"),
        ([drives[0], "--listen", "0.0.0.0:0"], "--token-file"),
        ([drives[0], "--listen", "127.0.0.1:0", "--token-file", tmp_path / "none"], "No such file"),
    ]:
        outcome = cli("serve", *arguments)
        assert (outcome.status, problem in outcome.err) == (2, True), outcome.err


def test_gdal_reads_the_running_command_with_a_token(drives, tmp_path):
    ogrinfo = require("ogrinfo")
    (tmp_path / "token").write_text("0123456789abcdef\n")
    command = [*LEAKDRIVE, "serve", *drives, "--listen", "127.0.0.1:0", "--token-file", tmp_path / "token"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            url = next(word for word in server.stderr.readline().split() if "leaks.geojson" in word).rstrip(".")
            url += "?token=0123456789abcdef&show=fail"
            seen = subprocess.run(
                [ogrinfo, "-ro", "-so", "-al", url], capture_output=True, text=True, env={"no_proxy": "*"}
            )
            assert "Feature Count: 3" in seen.stdout, seen.stderr
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as response:
                assert json.load(response)["features"][0]["geometry"]["coordinates"] == pytest.approx(
                    [5.4, 52.2], abs=0.01
                )
        finally:
            server.send_signal(signal.SIGTERM)
        assert (server.stderr.read(), server.wait()) == ("", 0)
