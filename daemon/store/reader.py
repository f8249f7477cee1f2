"""Reading one store."""

import math
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daemon.store import rows
from daemon.store.connection import StoreError, damaged
from daemon.store.model import Drive, Progress, RevisedSighting
from detectors.channel import Channel
from detectors.geo import Fix
from detectors.leaks.model import Event, Leak, Sighting, Stretch
from detectors.readings import Reading

DRIVE_KEY = "(SELECT key FROM drives WHERE id = ?)"


class StoreReader:
    def __init__(self, *, db: sqlite3.Connection, path: Path) -> None:
        self.db, self.path = db, path
        self._channels: dict[int, Channel] = {}

    def channel(self, key: int) -> Channel:
        if key not in self._channels:
            if not (found := self.documents(Channel, "channels WHERE key = ?", (key,))):
                raise damaged(self.path, "a channel is missing")
            self._channels[key] = found[0]
        return self._channels[key]

    def collector_id(self) -> str | None:
        """The MQTT client id of a fleet store. A drive file has none."""
        return next((client_id for (client_id,) in self.db.execute("SELECT client_id FROM collector")), None)

    def drives(self) -> list[Drive]:
        return self.documents(Drive, "drives ORDER BY key")

    def drive(self, drive_id: str) -> Drive | None:
        return next(iter(self.documents(Drive, "drives WHERE id = ?", (drive_id,))), None)

    def progress(self, drive_id: str) -> Progress:
        query = "SELECT finished, shifts, shifted_s FROM drives WHERE id = ?"
        finished, shifts, shifted_s = self.db.execute(query, (drive_id,)).fetchone()
        return Progress(finished=bool(finished), shifts=shifts, shifted_s=shifted_s)

    def is_abridged(self, drive_id: str) -> bool:
        """Some readings came by MQTT, without the envelope's shape and the carrier's offset that judging needs."""
        query = f"SELECT 1 FROM readings WHERE drive = {DRIVE_KEY} AND spread_db IS NULL LIMIT 1"
        return self.db.execute(query, (drive_id,)).fetchone() is not None

    def readings(self, drive_id: str, *, after_sequence: int = 0, limit: int = -1) -> Iterator[Reading]:
        query = f"SELECT {', '.join(rows.READING_COLUMNS)} FROM readings WHERE drive = {DRIVE_KEY} AND sequence > ?"
        with self._decoding():
            for row in self.db.execute(f"{query} ORDER BY sequence LIMIT ?", (drive_id, after_sequence, limit)):
                yield rows.reading_from_row(row, self.channel(row[1]))

    def count_readings(self, drive_id: str) -> int:
        return int(
            self.db.execute(f"SELECT count(*) FROM readings WHERE drive = {DRIVE_KEY}", (drive_id,)).fetchone()[0]
        )

    def last_sequence(self, drive_id: str) -> int:
        query = f"SELECT ifnull(max(sequence), 0) FROM readings WHERE drive = {DRIVE_KEY}"
        return int(self.db.execute(query, (drive_id,)).fetchone()[0])

    def reading_columns(
        self, drive_id: str, expressions: Sequence[str]
    ) -> Iterator[tuple[Channel, NDArray[np.float64]]]:
        """Numeric SQL expressions over the readings, in chunks of rows in time order for each channel. Null is NaN."""
        query = f"SELECT channel, {', '.join(expressions)} FROM readings WHERE drive = {DRIVE_KEY} ORDER BY sequence"
        cursor = self.db.execute(query, (drive_id,))
        while chunk := cursor.fetchmany(20_000):
            with self._decoding():
                table = np.array(chunk, dtype=np.float64)
            for key in np.unique(table[:, 0]):
                yield self.channel(int(key)), table[table[:, 0] == key, 1:]

    def fixes(self, drive_id: str, *, after_s: float = -math.inf, limit: int = -1) -> Iterator[Fix]:
        query = f"SELECT {', '.join(rows.FIX_COLUMNS)} FROM fixes WHERE drive = {DRIVE_KEY} AND time_s > ?"
        return map(rows.fix_from_row, self.db.execute(f"{query} ORDER BY time_s LIMIT ?", (drive_id, after_s, limit)))

    def stretches(self, where: str = "1", values: Sequence[Any] = ()) -> Iterator[Stretch]:
        query = (
            f"SELECT id, channel, {', '.join(rows.STRETCH_COLUMNS)} FROM stretches JOIN drives ON drive = drives.key"
        )
        for drive_id, key, *row in self.db.execute(f"{query} WHERE {where} ORDER BY stretches.key", values):
            fields = dict(zip(rows.STRETCH_COLUMNS, row, strict=True))
            yield Stretch(drive_id=drive_id, channel=self.channel(key), **fields)

    def sightings(self, *, leak_id: str | None = None) -> list[Sighting]:
        """All of them, the rejected too; or those of one leak."""
        if leak_id is None:
            return self.documents(Sighting, "sightings ORDER BY rowid")
        return self.documents(Sighting, "sightings WHERE leak_id = ? ORDER BY rowid", (leak_id,))

    def revised_sightings(self, drive_id: str, *, after: int = -1, limit: int = -1) -> list[RevisedSighting]:
        """In the order of their last changes."""
        query = f"SELECT revision, leak_id, document FROM sightings WHERE drive = {DRIVE_KEY} AND revision > ?"
        found = self.db.execute(f"{query} ORDER BY revision LIMIT ?", (drive_id, after, limit))
        with self._decoding():
            return [
                RevisedSighting(revision=revision, leak_id=leak_id, sighting=rows.from_document(Sighting, document))
                for revision, leak_id, document in found
            ]

    def leak_ids(self) -> dict[str, str]:
        """The leak that each sighting belongs to."""
        return dict(self.db.execute("SELECT id, leak_id FROM sightings WHERE leak_id IS NOT NULL"))

    def events(self) -> list[Event]:
        return self.documents(Event, "events ORDER BY rowid")

    def leaks(self) -> list[Leak]:
        """In the order in which they were first seen."""
        return in_order(self.documents(Leak, "leaks WHERE NOT withdrawn"))

    def documents(self, kind: type[rows.T], source: str, values: Sequence[Any] = ()) -> list[rows.T]:
        with self._decoding():
            found = self.db.execute(f"SELECT document FROM {source}", values)
            return [rows.from_document(kind, document) for (document,) in found]

    @contextmanager
    def _decoding(self) -> Iterator[None]:
        try:
            yield
        except StoreError:
            raise
        except (ValueError, AttributeError) as error:
            raise damaged(self.path, error) from None


def in_order(leaks: list[Leak]) -> list[Leak]:
    return sorted(leaks, key=lambda leak: (leak.first_seen_s, leak.id))
