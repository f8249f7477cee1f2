"""Cuts a drive into short straight stretches, and says of each whether a leak there would have been seen."""

import math

from detectors.channel import Channel
from detectors.geo import Fix, LocalPlane, wrap_deg
from detectors.leaks.character import judged_over_rms_db
from detectors.leaks.model import CoverageState, Stretch
from detectors.leaks.propagation import spreading_db
from detectors.readings import Reading
from detectors.terms import Flag

STRETCH_M = 50.0
FAST_STEP_M = 20.0  # readings further apart than this can straddle a leak near the kerb
KERB_M = 5.0
_HOLE_M = 300.0  # no straight line is drawn over a longer step
_TURN_DEG = 25.0
_SHORTEST_M = 10.0  # shorter than this, GPS error hides the direction


class CoverageBuilder:
    def __init__(self, *, drive_id: str, channel: Channel) -> None:
        self._drive_id, self._channel = drive_id, channel
        self._deaf_dbfs = _deaf_dbfs(channel)
        self._start: Fix | None = None

    def add(self, reading: Reading) -> list[Stretch]:
        fix = reading.fix
        if fix is None:
            return self.finish()
        done: list[Stretch] = []
        if self._start is not None:
            east_m, north_m = self._plane.to_metres(fix.lat, fix.lon)
            step_m = math.hypot(east_m - self._east_m, north_m - self._north_m)
            if step_m > _HOLE_M or (step_m > FAST_STEP_M and Flag.GAP in reading.flags):
                done = self.finish()
            else:
                self._east_m, self._north_m, self._stop, self._stop_s = east_m, north_m, fix, reading.time_s
                self._note(reading, step_m)
                if not self._is_complete(fix):
                    return []
                done = self.finish()
        self._begin(reading, fix)
        return done

    def finish(self) -> list[Stretch]:
        start, self._start = self._start, None
        if start is None or math.hypot(self._east_m, self._north_m) < _SHORTEST_M:
            return []
        # A brief fault does not hide a leak, which is heard over tens of metres.
        faults = [state for state in self._metres if state != "covered"]
        faulty_m = sum(self._metres[state] for state in faults)
        state: CoverageState = "covered"
        if faulty_m > 0.2 * sum(self._metres.values()):
            state = max(faults, key=self._metres.__getitem__)
        return [
            Stretch(
                drive_id=self._drive_id,
                channel=self._channel,
                start_s=self._start_s,
                stop_s=self._stop_s,
                start_lat=start.lat,
                start_lon=start.lon,
                stop_lat=self._stop.lat,
                stop_lon=self._stop.lon,
                side=self._channel.antenna_side,
                state=state,
                noise_dbfs=self._noise_sum_db / self._count,
                highest_dbfs=self._highest_dbfs,
            )
        ]

    def _begin(self, reading: Reading, fix: Fix) -> None:
        self._start = fix
        self._stop: Fix = fix
        self._start_s: float = reading.time_s
        self._stop_s: float = reading.time_s
        self._plane: LocalPlane = LocalPlane(fix.lat, fix.lon)
        self._east_m: float = 0.0
        self._north_m: float = 0.0
        self._metres: dict[CoverageState, float] = {}
        self._count: int = 0
        self._noise_sum_db: float = 0.0
        self._highest_dbfs: float = -math.inf
        self._note(reading, 0.0)

    def _note(self, reading: Reading, step_m: float) -> None:
        level_dbfs, flags = reading.measurement.steady_dbfs, reading.flags
        masking_dbfs = level_dbfs if Flag.AMBIENT in flags else reading.noise_dbfs
        state: CoverageState = "covered"
        if Flag.OVERLOAD in flags:
            state = "overloaded"
        elif Flag.NO_SIGNAL in flags or masking_dbfs > self._deaf_dbfs:
            state = "deaf"
        elif step_m > FAST_STEP_M:
            state = "fast"
        self._metres[state] = self._metres.get(state, 0.0) + step_m
        self._count += 1
        self._noise_sum_db += reading.noise_dbfs
        self._highest_dbfs = max(self._highest_dbfs, level_dbfs)

    def _is_complete(self, fix: Fix) -> bool:
        length_m = math.hypot(self._east_m, self._north_m)
        if length_m < _SHORTEST_M or fix.heading_deg is None:
            return length_m >= STRETCH_M
        chord_deg = math.degrees(math.atan2(self._east_m, self._north_m))
        return length_m >= STRETCH_M or abs(wrap_deg(fix.heading_deg - chord_deg)) > _TURN_DEG


def _deaf_dbfs(channel: Channel) -> float:
    """The rms that a leak just at the limit gives from the kerb. More noise than this could hide it."""
    if channel.limit_dbuv_m is None:
        return math.inf
    if channel.calibration_db is None:
        return -math.inf  # nothing can be cleared against a limit
    at_kerb_dbuv_m = channel.limit_dbuv_m + spreading_db(channel.limit_distance_m) - spreading_db(KERB_M)
    return at_kerb_dbuv_m - channel.calibration_db - judged_over_rms_db(channel, "noise-like")
