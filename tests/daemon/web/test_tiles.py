import gzip

import pytest

from daemon.web.tiles import open_tiles
from dsp.errors import InputError
from tests.support.mbtiles import png, write_mbtiles


@pytest.mark.parametrize(
    ("choice", "origin", "attribution", "osm"),
    [
        ("osm", "https://tile.openstreetmap.org", "", True),
        (
            "https://{s}.tiles.example/{z}/{x}/{y}{r}.png?key=1",
            "https://*.tiles.example",
            "Tiles: tiles.example",
            False,
        ),
        ("http://gis.example:8080/{z}/{x}/{-y}#© Our GIS", "http://gis.example:8080", "© Our GIS", False),
    ],
)
def test_a_tile_server_gets_its_credit_and_is_the_only_origin_allowed(choice, origin, attribution, osm):
    tiles = open_tiles(choice)
    assert (tiles.origin, tiles.attribution, tiles.osm) == (origin, attribution, osm)


@pytest.mark.parametrize(
    "choice",
    [
        *("https://tiles.example/", "https://tiles.example/{z}/{x}/{y}/{key}", "ftp://tiles.example/{z}/{x}/{y}"),
        *("https://tiles.example; script-src */{z}/{x}/{y}", "openstreetmap", ""),
    ],
)
def test_a_bad_choice_is_refused(choice):
    with pytest.raises(InputError, match="tiles: "):
        open_tiles(choice)


def test_a_file_gives_its_zooms_and_its_credit_as_text(tmp_path):
    images = {(3, 0, 0): png(0.5), (5, 0, 0): png(0.5)}
    file = write_mbtiles(tmp_path / "a #1?.mbtiles", images, attribution='<a href="x">&copy; Mappers</a>')
    page = open_tiles(str(file)).for_page()
    assert (page["min_zoom"], page["max_zoom"], page["attribution"]) == (3, 5, "© Mappers")


def test_files_of_other_kinds_are_named_for_what_they_are(tmp_path):
    (tmp_path / "notes").write_text("This is no database at all.")
    for file, problem in [
        (tmp_path / "notes", "not an MBTiles file"),
        (write_mbtiles(tmp_path / "empty", {}), "no tiles"),
        (write_mbtiles(tmp_path / "vector", {(0, 0, 0): gzip.compress(b"layers")}), "vector tiles"),
    ]:
        with pytest.raises(InputError, match=problem):
            open_tiles(str(file))
