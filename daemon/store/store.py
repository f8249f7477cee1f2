"""One SQLite file: a van's drive, or the fleet's many."""

import sqlite3
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from daemon.store import rows, schema
from daemon.store.leak_table import refresh_leaks
from daemon.store.model import Batch, Drive
from daemon.store.reader import StoreReader
from detectors.channel import Channel
from detectors.leaks.model import Event
from dsp.errors import InputError


class Store(StoreReader):
    """Each write is one transaction. Whatever is stored twice is kept once."""

    def __init__(self, *, db: sqlite3.Connection, path: Path) -> None:
        super().__init__(db=db, path=path)
        self._logging_ahead = False

    @classmethod
    def create(cls, path: Path, *, live: bool = False) -> Self:
        """A new file; never an existing one. See `go_live` for `live`."""
        path.touch(exist_ok=False)
        store = cls(db=schema.connect(path, "rw"), path=path)
        schema.create_tables(store.db)
        if live:
            store.go_live()
        return store

    @classmethod
    def open(cls, path: Path, *, writable: bool = False) -> Self:
        if not path.is_file():
            raise InputError(f"{path}: {'a folder, not a' if path.is_dir() else 'no such'} drive file")
        try:
            # Read-write even for readers, where allowed: SQLite then folds in the log that a power cut left.
            db = schema.connect(path, "rw")
        except sqlite3.Error as error:
            raise InputError(f"{path} cannot be opened: {error}") from None
        try:
            schema.check_format(db, path)
        except InputError:
            db.close()
            raise
        db.execute(f"PRAGMA query_only = {not writable}")
        return cls(db=db, path=path)

    def go_live(self) -> None:
        """Let others read while this writes, and make each commit survive a power cut."""
        self.db.execute("PRAGMA journal_mode = WAL")
        self.db.execute("PRAGMA synchronous = FULL")
        self._logging_ahead = True

    def close(self) -> None:
        if self._logging_ahead:
            # Back to a plain file that opens on read-only media. It cannot be done while another has the file open.
            self.db.execute("PRAGMA busy_timeout = 200")
            with suppress(sqlite3.OperationalError):
                self.db.execute("PRAGMA journal_mode = DELETE")
        self.db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def add_drive(self, drive: Drive) -> None:
        """Adds it, or replaces its description."""
        with self.db:
            self.db.execute(
                "INSERT INTO drives (id, document) VALUES (?, ?) ON CONFLICT (id) DO UPDATE SET document = excluded.document",
                (drive.id, rows.to_document(drive)),
            )

    def finish_drive(self, drive_id: str) -> None:
        with self.db:
            self.db.execute("UPDATE drives SET finished = 1 WHERE id = ?", (drive_id,))

    def append(self, drive_id: str, batch: Batch) -> bool:
        """True if a leak changed."""
        with self.db:
            self.db.execute("BEGIN IMMEDIATE")
            (drive,) = self.db.execute("SELECT key FROM drives WHERE id = ?", (drive_id,)).fetchone()
            keys = self._channel_keys(
                {one.channel for one in batch.readings} | {one.channel for one in batch.stretches}
            )
            readings = (rows.reading_row(one, keys[one.channel]) for one in batch.readings)
            self._insert("readings", drive, rows.READING_COLUMNS, readings)
            fixes = ([getattr(one, name) for name in rows.FIX_COLUMNS] for one in batch.fixes)
            self._insert("fixes", drive, rows.FIX_COLUMNS, fixes)
            stretches = (
                [keys[one.channel], *(getattr(one, name) for name in rows.STRETCH_COLUMNS)] for one in batch.stretches
            )
            self._insert("stretches", drive, ("channel", *rows.STRETCH_COLUMNS), stretches)
            sightings = list({one.id: one for one in batch.sightings}.values())
            self.db.executemany(
                "INSERT INTO sightings (id, drive, lat, lon, document) VALUES (?, ?, ?, ?, ?) ON CONFLICT (id) "
                "DO UPDATE SET lat = excluded.lat, lon = excluded.lon, document = excluded.document",
                [(one.id, drive, one.lat, one.lon, rows.to_document(one)) for one in sightings],
            )
            return refresh_leaks(self, sightings=sightings, events=[], stretches=batch.stretches)

    def add_event(self, event: Event) -> None:
        with self.db:
            self.db.execute("INSERT OR IGNORE INTO events VALUES (?, ?)", (event.id, rows.to_document(event)))
            refresh_leaks(self, sightings=[], events=[event], stretches=[])

    def _insert(self, table: str, drive: int, columns: Sequence[str], values: Iterable[Sequence[Any]]) -> None:
        marks = ", ".join("?" * len(columns))
        statement = (
            f"INSERT INTO {table} (drive, {', '.join(columns)}) VALUES ({drive}, {marks}) ON CONFLICT DO NOTHING"
        )
        self.db.executemany(statement, values)

    def _channel_keys(self, channels: set[Channel]) -> dict[Channel, int]:
        keys = {}
        for document, channel in sorted((rows.to_document(channel), channel) for channel in channels):
            self.db.execute("INSERT OR IGNORE INTO channels (document) VALUES (?)", (document,))
            (keys[channel],) = self.db.execute("SELECT key FROM channels WHERE document = ?", (document,)).fetchone()
        return keys
