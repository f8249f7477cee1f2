"""A small MBTiles file, laid out as version 1.3 of the specification says."""

import io
import math
import sqlite3
from contextlib import closing

from matplotlib.image import imsave


def tile_of(lat, lon, zoom):
    """Column, and row from the north: the slippy map formula."""
    mercator = math.log(math.tan(math.radians(lat)) + 1 / math.cos(math.radians(lat)))
    return int((lon + 180) / 360 * 2**zoom), int((1 - mercator / math.pi) / 2 * 2**zoom)


def png(grey):
    file = io.BytesIO()
    imsave(file, [[(grey, grey, grey)]], format="png")
    return file.getvalue()


def write_mbtiles(path, tiles, *, attribution=""):
    """`tiles` maps (zoom, column, row from the north) to an image."""
    with closing(sqlite3.connect(path)) as db, db:
        db.execute("CREATE TABLE metadata (name TEXT, value TEXT)")
        db.execute("CREATE TABLE tiles (zoom_level INTEGER, tile_column INTEGER, tile_row INTEGER, tile_data BLOB)")
        db.execute("INSERT INTO metadata VALUES ('attribution', ?)", (attribution,))
        rows = [(zoom, x, 2**zoom - 1 - y, image) for (zoom, x, y), image in tiles.items()]
        db.executemany("INSERT INTO tiles VALUES (?, ?, ?, ?)", rows)
    return path
