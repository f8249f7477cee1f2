"""The file format, and opening a file as one."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

from dsp.errors import InputError

APPLICATION_ID = 0x4C4B4452  # "LKDR"
SCHEMA_VERSION = 1

# A `document` is the JSON of the dataclass of that name. Times are UTC seconds since 1970.
_TABLES = """
-- A drive's times were moved `shifts` times, by `shifted_s` in all, as GPS time became known.
CREATE TABLE drives (
    key INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, finished INTEGER NOT NULL DEFAULT 0,
    shifts INTEGER NOT NULL DEFAULT 0, shifted_s REAL NOT NULL DEFAULT 0, document TEXT NOT NULL
);
CREATE TABLE channels (key INTEGER PRIMARY KEY, document TEXT NOT NULL UNIQUE);
CREATE TABLE fixes (
    drive INTEGER NOT NULL REFERENCES drives, time_s REAL NOT NULL, lat REAL NOT NULL, lon REAL NOT NULL,
    speed_m_s REAL, heading_deg REAL, error_m REAL,
    PRIMARY KEY (drive, time_s)
) WITHOUT ROWID;
-- A reading that came by MQTT has only what its record holds: `spread_db` is null.
CREATE TABLE readings (
    drive INTEGER NOT NULL REFERENCES drives, sequence INTEGER NOT NULL, channel INTEGER NOT NULL REFERENCES channels,
    time_s REAL NOT NULL, lat REAL, lon REAL, speed_m_s REAL, heading_deg REAL, error_m REAL,
    peak_dbfs REAL NOT NULL, quasi_peak_dbfs REAL NOT NULL, average_dbfs REAL NOT NULL, rms_dbfs REAL NOT NULL,
    steady_dbfs REAL NOT NULL, spread_db REAL, ripple_db REAL, beside_dbfs REAL, carrier_offset_hz REAL,
    noise_dbfs REAL NOT NULL, excess_db REAL, verdict TEXT, flags TEXT NOT NULL,
    PRIMARY KEY (drive, sequence)
) WITHOUT ROWID;
CREATE TABLE stretches (
    key INTEGER PRIMARY KEY, drive INTEGER NOT NULL REFERENCES drives, channel INTEGER NOT NULL REFERENCES channels,
    start_s REAL NOT NULL, stop_s REAL NOT NULL,
    start_lat REAL NOT NULL, start_lon REAL NOT NULL, stop_lat REAL NOT NULL, stop_lon REAL NOT NULL,
    side TEXT NOT NULL, state TEXT NOT NULL, noise_dbfs REAL NOT NULL, highest_dbfs REAL NOT NULL,
    UNIQUE (drive, channel, start_s)
);
CREATE INDEX stretches_by_place ON stretches (start_lat, start_lon);
-- `revision` grows through a drive with each change, and is the same in every copy. 0: made up from a leak record.
CREATE TABLE sightings (
    id TEXT PRIMARY KEY, drive INTEGER NOT NULL REFERENCES drives, revision INTEGER NOT NULL,
    strongest_s REAL NOT NULL, lat REAL, lon REAL, leak_id TEXT, document TEXT NOT NULL
);
CREATE INDEX sightings_by_revision ON sightings (drive, revision);
CREATE INDEX sightings_by_time ON sightings (drive, strongest_s);
CREATE INDEX sightings_by_place ON sightings (lat, lon);
CREATE INDEX sightings_by_leak ON sightings (leak_id);
-- `drive` is null for an event that was made in this file.
CREATE TABLE events (
    id TEXT PRIMARY KEY, drive INTEGER REFERENCES drives, lat REAL, lon REAL, document TEXT NOT NULL
);
CREATE INDEX events_by_place ON events (lat, lon);
-- `revision` grows through the file with each change. A leak that was merged away or rejected stays, `withdrawn`.
CREATE TABLE leaks (
    id TEXT PRIMARY KEY, revision INTEGER NOT NULL UNIQUE, withdrawn INTEGER NOT NULL, status TEXT NOT NULL,
    lat REAL, lon REAL, document TEXT NOT NULL
);
CREATE INDEX leaks_by_status ON leaks (status, lat);
-- The rest is empty except in a fleet store.
CREATE TABLE collector (client_id TEXT NOT NULL);
CREATE TABLE vans (vehicle TEXT PRIMARY KEY, availability TEXT, status TEXT, heard_s REAL NOT NULL);
CREATE TABLE skipped (
    vehicle TEXT NOT NULL, reason TEXT NOT NULL, count INTEGER NOT NULL, PRIMARY KEY (vehicle, reason)
);
"""


def connect(path: Path) -> sqlite3.Connection:
    """One thread at a time may use the connection, whichever it is.

    Read-write even for readers, where allowed: SQLite then folds in the log that a power cut left.
    """
    path = path.resolve()
    # SQLite makes a log even to read a file that was once live. With no log and no room for one, nobody is writing.
    frozen = not os.access(path.parent, os.W_OK) and not Path(f"{path}-wal").exists() and _is_unloggable(path)
    options = "immutable=1" if frozen else "mode=rw"
    return sqlite3.connect(f"{path.as_uri()}?{options}", uri=True, timeout=10, check_same_thread=False)


def _is_unloggable(path: Path) -> bool:
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as db:
            db.execute("PRAGMA user_version")
    except sqlite3.Error as error:
        return error.sqlite_errorname in ("SQLITE_READONLY_DIRECTORY", "SQLITE_CANTOPEN")
    return False


def create_tables(db: sqlite3.Connection) -> None:
    db.executescript(
        f"BEGIN; PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {SCHEMA_VERSION}; {_TABLES} COMMIT;"
    )


def check_format(db: sqlite3.Connection, path: Path) -> None:
    try:
        (application_id,) = db.execute("PRAGMA application_id").fetchone()
        (version,) = db.execute("PRAGMA user_version").fetchone()
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path} cannot be read as a drive file: {error}") from None
    if application_id != APPLICATION_ID:
        raise InputError(f"{path} is not a leakdrive drive file")
    if version > SCHEMA_VERSION:
        raise InputError(
            f"{path} was written by a newer leakdrive: its schema version is {version}, and this one reads up to "
            f"{SCHEMA_VERSION}. Upgrade leakdrive to open it"
        )
