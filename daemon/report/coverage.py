"""How far each side of the road was covered, channel by channel."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from daemon.web.layers import COVERAGE_STATES, SIDES
from daemon.web.wording import channel_name
from detectors.geo import LocalPlane
from detectors.leaks.model import Stretch

_CELL_M = 12.0  # passes within a cell or so of each other are on one street
_SECTORS = 12
_M_PER_DEG = 111_200.0

Look = tuple[int, int, int]  # a cell's column and row, and the sector of the compass that the antenna faced there


@dataclass(kw_only=True)
class ChannelCoverage:
    channel: str
    driven_m: float = 0.0
    both_sides_m: float = 0.0
    sides: dict[str, dict[str, float]] = field(
        default_factory=lambda: {side: dict.fromkeys(COVERAGE_STATES, 0.0) for side in ("left", "right")}
    )


@dataclass(kw_only=True)
class Coverage:
    channels: list[ChannelCoverage]
    driven_m: float


def _faced_from_behind(look: Look, looks: dict[Look, float]) -> bool:
    column, row, sector = look
    return any(
        (column + right, row + up, (sector + _SECTORS // 2 + turn) % _SECTORS) in looks
        for right in (0, -1, 1)
        for up in (0, -1, 1)
        for turn in (0, -1, 1)
    )


def _add_looks(looks: defaultdict[Look, float], stretch: Stretch, east_m: float, north_m: float) -> None:
    length_m, sides = math.hypot(east_m, north_m), SIDES[stretch.side]
    steps = min(100, math.ceil(length_m / _CELL_M))
    x_m = stretch.start_lon * _M_PER_DEG * math.cos(math.radians(round(stretch.start_lat)))
    y_m = stretch.start_lat * _M_PER_DEG
    for side in sides:
        sector = round(_SECTORS * (math.atan2(east_m, north_m) / math.tau + side / 4)) % _SECTORS
        for part in ((step + 0.5) / steps for step in range(steps)):
            look = int((x_m + part * east_m) // _CELL_M), int((y_m + part * north_m) // _CELL_M), sector
            looks[look] += length_m / steps / len(sides)


def sum_coverage(stretches: Iterable[Stretch]) -> Coverage:
    rows: dict[tuple[float, str], ChannelCoverage] = {}
    looks: defaultdict[str, defaultdict[Look, float]] = defaultdict(lambda: defaultdict(float))
    driven_m: defaultdict[str, defaultdict[str, float]] = defaultdict(lambda: defaultdict(float))
    for stretch in stretches:
        name = channel_name(stretch.channel)
        key = stretch.channel.frequency_hz, name
        row = rows.get(key) or rows.setdefault(key, ChannelCoverage(channel=name))
        east_m, north_m = LocalPlane(stretch.start_lat, stretch.start_lon).to_metres(stretch.stop_lat, stretch.stop_lon)
        length_m = math.hypot(east_m, north_m)
        row.driven_m += length_m
        driven_m[stretch.drive_id][f"{name} {stretch.channel.receiver}"] += length_m
        for side, metres in row.sides.items():
            if stretch.side in (side, "both"):
                metres[stretch.state] += length_m
        if stretch.state == "covered":
            _add_looks(looks[name], stretch, east_m, north_m)
    for row in rows.values():
        own = looks[row.channel]
        row.both_sides_m = sum(metres for look, metres in own.items() if _faced_from_behind(look, own))
    return Coverage(
        channels=[rows[key] for key in sorted(rows)],
        driven_m=sum(max(by_channel.values()) for by_channel in driven_m.values()),
    )
