"""Keeps the `leaks` table true to the sightings, events and coverage, by merging again only what a change can reach."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from daemon.store import rows
from daemon.store.reader import DRIVE_KEY, StoreReader
from detectors.geo import LocalPlane
from detectors.leaks.merge import merge_leaks
from detectors.leaks.model import Event, Leak, Sighting, Stretch

REACH_M = 200.0  # beyond what merging and verifying look at
_REACH_S = 10.0  # with no fix, sightings merge by time

Place = tuple[float, float]


def _near(place: Place, lat_column: str = "lat", lon_column: str = "lon") -> tuple[str, tuple[float, ...]]:
    plane = LocalPlane(*place)
    lat_deg, lon_deg = REACH_M / plane.north_m_per_deg, REACH_M / max(plane.east_m_per_deg, 1.0)
    # The second longitude test is for the antimeridian.
    where = f"{lat_column} BETWEEN ? AND ? AND abs({lon_column} - ?) NOT BETWEEN ? AND ?"
    return where, (place[0] - lat_deg, place[0] + lat_deg, place[1], lon_deg, 360.0 - lon_deg)


def _places(things: Iterable[Sighting | Event]) -> set[Place]:
    """Rounded to about 10 m, so that the many sightings of one leak ask few questions."""
    return {(round(one.lat, 4), round(one.lon, 4)) for one in things if one.lat is not None and one.lon is not None}


def _reached(
    store: StoreReader, sightings: Sequence[Sighting], events: Sequence[Event], stretches: Sequence[Stretch]
) -> tuple[set[str], set[str]]:
    """The ids of the sightings and of the leaks that these changes may alter."""
    db = store.db
    members = []
    for one in sightings:
        query = f"SELECT id, leak_id FROM sightings WHERE drive = {DRIVE_KEY} AND strongest_s BETWEEN ? AND ?"
        members += db.execute(query, (one.drive_id, one.strongest_s - _REACH_S, one.strongest_s + _REACH_S))
    for where, values in map(_near, _places([*sightings, *events])):
        members += db.execute(f"SELECT id, leak_id FROM sightings WHERE {where}", values)
    leak_ids = {leak_id for _, leak_id in members if leak_id} | {event.leak_id for event in events if event.leak_id}
    if stretches and db.execute("SELECT 1 FROM leaks WHERE status = 'repaired'").fetchone():
        for where, values in map(_near, {(one.start_lat, one.start_lon) for one in stretches}):
            query = f"SELECT id FROM leaks WHERE status = 'repaired' AND NOT withdrawn AND {where}"
            leak_ids.update(leak_id for (leak_id,) in db.execute(query, values))
    for leak_id in leak_ids:
        members += db.execute("SELECT id, leak_id FROM sightings WHERE leak_id = ?", (leak_id,))
    return {sighting_id for sighting_id, _ in members}, leak_ids


def stretches_near(store: StoreReader, sightings: Iterable[Sighting]) -> set[Stretch]:
    return {one for place in _places(sightings) for one in store.stretches(*_near(place, "start_lat", "start_lon"))}


def _write(store: StoreReader, leak: Leak, *, withdrawn: bool) -> None:
    store.db.execute(
        "INSERT OR REPLACE INTO leaks VALUES (?, (SELECT ifnull(max(revision), 0) + 1 FROM leaks), ?, ?, ?, ?, ?)",
        (leak.id, withdrawn, leak.status, leak.lat, leak.lon, rows.to_document(leak)),
    )


def _event_ids(new: Sequence[Event], leaks: Mapping[str, Leak]) -> set[str]:
    """An event finds its leak by id even from far away."""
    return {event.id for event in new} | {event.id for leak in leaks.values() for event in leak.events}


def _with_old_aliases(leak: Leak, before: Mapping[str, Leak], in_use: set[str]) -> Leak:
    """A work order may bear an id that was merged away long ago."""
    old = [alias for name in (leak.id, *leak.aliases) if name in before for alias in before[name].aliases]
    return replace(leak, aliases=tuple(alias for alias in dict.fromkeys((*old, *leak.aliases)) if alias not in in_use))


def refresh_leaks(
    store: StoreReader,
    *,
    sightings: Sequence[Sighting] = (),
    events: Sequence[Event] = (),
    stretches: Sequence[Stretch] = (),
    names: Mapping[str, str] | None = None,
) -> bool:
    """Call within the transaction that stored these. True if a leak changed.

    `names` gives, by sighting, the id that its leak is to have if it turns out to be a new one.
    """
    sighting_ids, leak_ids = _reached(store, sightings, events, stretches)
    if not sighting_ids:
        return False
    group = [one for key in sorted(sighting_ids) for one in store.documents(Sighting, "sightings WHERE id = ?", (key,))]
    before = {
        leak.id: leak
        for key in leak_ids
        for leak in store.documents(Leak, "leaks WHERE id = ? AND NOT withdrawn", (key,))
    }
    known_ids = {**(names or {}), **{key: leak.id for leak in before.values() for key in leak.sighting_ids}}
    near_events = {
        *(one for key in _event_ids(events, before) for one in store.documents(Event, "events WHERE id = ?", (key,))),
        *store.documents(Event, "events WHERE lat IS NULL"),
        *(
            event
            for where, values in map(_near, _places(group))
            for event in store.documents(Event, f"events WHERE {where}", values)
        ),
    }
    coverage = stretches_near(store, group) if any(event.kind == "repaired" for event in near_events) else set()
    merged = merge_leaks(
        group, events=near_events, stretches=sorted(coverage, key=lambda one: one.start_s), known_ids=known_ids
    )
    merged = [_with_old_aliases(leak, before, {one.id for one in merged}) for leak in merged]

    owners = {sighting_id: leak.id for leak in merged for sighting_id in leak.sighting_ids}
    store.db.executemany(
        "UPDATE sightings SET leak_id = ? WHERE id = ?", [(owners.get(key), key) for key in sighting_ids]
    )
    changed = [leak for leak in merged if before.pop(leak.id, None) != leak]
    for leak in changed:
        _write(store, leak, withdrawn=False)
    for leak in before.values():
        _write(store, leak, withdrawn=True)
    return bool(changed or before)
