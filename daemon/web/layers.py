"""Drives as map layers: level along the track for each channel, and coverage by side."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from numpy.typing import NDArray

from daemon.store.model import Drive
from daemon.store.store import Store
from daemon.web.track import ThinTrack, is_judged, map_level_db
from daemon.web.wording import channel_name
from detectors.channel import Channel
from detectors.geo import distance_m
from detectors.leaks.model import Stretch
from detectors.terms import Flag

COVERAGE_STATES = ("covered", "fast", "overloaded", "deaf")  # a coverage layer's level is an index into this
SIDES = {"left": (-1,), "right": (1,), "both": (-1, 1)}

_FEWEST_POINTS = 200
_HOLE_S = 5.0  # readings this far apart in time and place are not joined
_HOLE_M = 100.0
_VERDICTS = ("pass", "fail", "inconclusive", "unjudged")
_COLUMNS = (
    *("time_s", "lat", "lon", "excess_db", "rms_dbfs - noise_dbfs"),
    "CASE verdict WHEN 'pass' THEN 0 WHEN 'fail' THEN 1 WHEN 'inconclusive' THEN 2 ELSE 3 END",
    " + ".join(f"(instr(flags, '{flag}') > 0) * {1 << bit}" for bit, flag in enumerate(Flag)),
)


@cache
def _flags(mask: float) -> frozenset[Flag]:
    return frozenset(flag for bit, flag in enumerate(Flag) if int(mask) >> bit & 1)


@dataclass(kw_only=True)
class Tally:
    """Of one drive's readings on one channel."""

    verdicts: Counter[str] = field(default_factory=Counter)
    flags: Counter[Flag] = field(default_factory=Counter)
    last_s: float = -math.inf

    def add(self, rows: NDArray[np.float64]) -> None:
        for (verdict, mask), count in Counter(zip(rows[:, -2].tolist(), rows[:, -1].tolist(), strict=True)).items():
            self.verdicts[_VERDICTS[int(verdict)]] += count
            self.flags.update(dict.fromkeys(_flags(mask), count))
        self.last_s = max(self.last_s, float(rows[:, 0].max()))


class Layers:
    """Reads each reading once, in bounded memory. `budget` is the number of points for the levels of all channels."""

    def __init__(self, holdings: Sequence[tuple[Drive, Store]], *, budget: int) -> None:
        names = {channel_name(channel) for drive, _ in holdings for channel in drive.channels}
        each = max(_FEWEST_POINTS, budget // max(1, len(names)))
        self.tallies: defaultdict[tuple[str, Channel], Tally] = defaultdict(Tally)  # by drive id and channel
        self._tracks: defaultdict[tuple[str, float, str, int], ThinTrack] = defaultdict(lambda: ThinTrack(budget=each))
        for drive, store in holdings:
            self._add_levels(drive, store)
            self._add_coverage(store.stretches("drives.id = ?", (drive.id,)))

    def _track(self, scale: str, channel: Channel, side: int = 0) -> ThinTrack:
        return self._tracks[scale, channel.frequency_hz, channel_name(channel), side]

    def _add_levels(self, drive: Drive, store: Store) -> None:
        ends: dict[ThinTrack, tuple[Channel, float, float, float]] = {}
        for channel, rows in store.reading_columns(drive.id, _COLUMNS):
            self.tallies[drive.id, channel].add(rows)
            track = self._track("limit" if is_judged(channel) else "noise", channel)
            last_channel, last_s, last_lat, last_lon = ends.get(track, (None, 0.0, 0.0, 0.0))
            if last_channel != channel:
                track.lift()
            for time_s, lat, lon, excess_db, over_noise_db, verdict, mask in rows.tolist():
                if math.isnan(lat):
                    track.lift()
                    continue
                if abs(time_s - last_s) > _HOLE_S and distance_m(lat, lon, last_lat, last_lon) > _HOLE_M:
                    track.lift()
                known_db = None if math.isnan(excess_db) else excess_db
                track.add(lat, lon, map_level_db(known_db, over_noise_db, verdict == 2, _flags(mask)))
                last_s, last_lat, last_lon = time_s, lat, lon
            ends[track] = channel, last_s, last_lat, last_lon

    def _add_coverage(self, stretches: Iterable[Stretch]) -> None:
        ends: dict[ThinTrack, tuple[float, float, str]] = {}
        for stretch in stretches:
            level = COVERAGE_STATES.index(stretch.state)
            for side in SIDES[stretch.side]:
                track = self._track("coverage", stretch.channel, side)
                if ends.get(track) != (stretch.start_lat, stretch.start_lon, stretch.state):
                    track.lift()
                    track.add(stretch.start_lat, stretch.start_lon, level)
                track.add(stretch.stop_lat, stretch.stop_lon, level)
                ends[track] = stretch.stop_lat, stretch.stop_lon, stretch.state

    def places(self) -> Iterable[tuple[float, float]]:
        return ((point[0], point[1]) for track in self._tracks.values() for point in track.points)

    def for_page(self) -> list[dict[str, object]]:
        return [
            {"scale": scale, "channel": name, "side": side, "points": track.points}
            for (scale, _, name, side), track in sorted(self._tracks.items(), key=lambda item: item[0])
            if track.points
        ]
