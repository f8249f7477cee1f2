"""Street tiles, which are an extra: OpenStreetMap, a URL template or an MBTiles file."""

import re
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from markupsafe import Markup

from dsp.errors import InputError

_OSM_URL = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
_HOST = re.compile(r"(\{s\}\.)?[\w.-]+(:\d+)?", re.ASCII)
_MEDIA_TYPES = {b"\x89PNG": "image/png", b"\xff\xd8": "image/jpeg", b"RIFF": "image/webp"}
_DEEPEST_ZOOM = 24


class MbTiles:
    """A file of raster tiles. Each read has its own connection, so any thread may read."""

    def __init__(self, path: Path) -> None:
        if not path.is_file():
            raise InputError(f"tiles: {str(path)!r} is not none, osm, a URL template or an MBTiles file that exists")
        self._uri = f"{path.resolve().as_uri()}?mode=ro"
        try:
            metadata = dict(self._query("SELECT name, value FROM metadata"))
            sample = self._query("SELECT CAST(tile_data AS BLOB) FROM tiles LIMIT 1")
            zooms = [z for z in range(_DEEPEST_ZOOM + 1) if self._has_zoom(z)]
        except sqlite3.Error as error:
            raise InputError(f"{path} is not an MBTiles file: {error}") from None
        if not zooms:
            raise InputError(f"{path} holds no tiles")
        media_types = [name for magic, name in _MEDIA_TYPES.items() if (sample[0][0] or b"").startswith(magic)]
        if not media_types:
            raise InputError(f"{path} holds vector tiles or an unknown format; use PNG, JPEG or WebP tiles")
        self.media_type = media_types[0]
        self.min_zoom, self.max_zoom = zooms[0], zooms[-1]
        self.attribution = Markup(str(metadata.get("attribution") or "")).striptags()

    def _query(self, sql: str, *values: int) -> list[Any]:
        with closing(sqlite3.connect(self._uri, uri=True)) as connection:
            return connection.execute(sql, values).fetchall()

    def _has_zoom(self, zoom: int) -> bool:
        return bool(self._query("SELECT 1 FROM tiles WHERE zoom_level = ? LIMIT 1", zoom))

    def read(self, zoom: int, x: int, y: int) -> bytes | None:
        """`y` counts from the north, as web maps do; the file counts from the south."""
        if zoom > self.max_zoom:
            return None
        sql = "SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?"
        rows = self._query(sql, zoom, x, 2**zoom - 1 - y)
        return rows[0][0] if rows else None


@dataclass(frozen=True, kw_only=True)
class Tiles:
    url: str
    attribution: str = ""  # plain text
    osm: bool = False  # OpenStreetMap's own servers, whose policy the page must keep
    origin: str = "'self'"  # as a content security policy writes it
    file: MbTiles | None = None

    def for_page(self) -> dict[str, object]:
        zooms = {"min_zoom": self.file.min_zoom, "max_zoom": self.file.max_zoom} if self.file else {}
        return {"url": self.url, "attribution": self.attribution, "osm": self.osm, **zooms}


def open_tiles(choice: str) -> Tiles | None:
    """`none`, `osm`, a URL template with an optional `#attribution`, or the path of an MBTiles file."""
    if choice == "none":
        return None
    if choice != "osm" and "://" not in choice:
        file = MbTiles(Path(choice))
        return Tiles(url="tiles/{z}/{x}/{y}", attribution=file.attribution, file=file)
    url, _, attribution = (_OSM_URL if choice == "osm" else choice).partition("#")
    parts = urlsplit(url) if re.match(r"https?://[^\[\]/]+/", url) else None
    fields = set(re.findall(r"\{(.*?)\}", url.replace("{-y}", "{y}"))) - {"s", "r"}
    if parts is None or not _HOST.fullmatch(parts.netloc) or fields != {"x", "y", "z"}:
        raise InputError(f"tiles: {choice!r} is not a URL template like https://tiles.example/{{z}}/{{x}}/{{y}}.png")
    host = parts.netloc.removeprefix("{s}.")
    osm = f".{host}".endswith((".openstreetmap.org", ".osm.org"))
    return Tiles(
        url=url,
        attribution=attribution or ("" if osm else f"Tiles: {host}"),
        osm=osm,
        origin=f"{parts.scheme}://{parts.netloc.replace('{s}', '*')}",
    )
