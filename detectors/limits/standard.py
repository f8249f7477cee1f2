"""A limit line: segments over frequency, each with its own bandwidth, detector and distance."""

import math
from dataclasses import dataclass, replace

from detectors.limits.levels import STANDARD_DISTANCE_M, interpolate, path_loss_db
from detectors.receiver.weighting import noise_bandwidth_hz
from detectors.terms import Detector, Signal
from dsp.errors import InputError


@dataclass(frozen=True, slots=True, kw_only=True)
class Limit:
    """What applies at one frequency."""

    limit_dbuv_m: float | None  # None only in a prohibited band for which the standard gives no figure
    rbw_hz: float
    detector: Detector
    distance_m: float = STANDARD_DISTANCE_M
    bandwidth_hz: float | None = None  # the limit is for all the power in this width: a whole channel, or 1 Hz
    offset_db: float = 0.0  # carries a noise-like level from the RBW to that width
    prohibited: bool = False
    falloff_db: tuple[tuple[float, float], ...] = ()  # (metres, dB): the standard's own table for greater distances

    def fall_db(self, distance_m: float) -> float:
        """How much lower the limit is at a distance: by the standard's table if it has one, else by 20 log d."""
        if not self.falloff_db:
            return path_loss_db(from_m=self.distance_m, to_m=distance_m)
        fall_db = interpolate([(self.distance_m, 0.0), *self.falloff_db], distance_m)
        if fall_db is None:
            raise InputError(
                f"this limit is given for {self.distance_m:g} to {self.falloff_db[-1][0]:g} m, not {distance_m:g} m"
            )
        return fall_db

    def strictness(self) -> tuple[float, float]:
        """Sorts the strictest first: by what the RBW may read at 3 m, then the wider RBW, which reads more."""
        if self.limit_dbuv_m is None:
            return math.inf, -self.rbw_hz
        nearer_db = path_loss_db(from_m=STANDARD_DISTANCE_M, to_m=self.distance_m)
        return round(self.limit_dbuv_m - self.offset_db + nearer_db, 6), -self.rbw_hz


@dataclass(frozen=True, slots=True, kw_only=True)
class Segment:
    """limit(f) = limit at the start + db_per_decade · log(f / start)."""

    start_hz: float
    stop_hz: float
    limit: Limit  # at start_hz
    db_per_decade: float = 0.0
    signal: Signal | None = None  # None: both
    includes_start: bool = True

    def reaches(self, frequency_hz: float, rbw_hz: float) -> bool:
        # A wide filter must not take on a neighbour's limit whose own, narrower, filter would not get there.
        half_hz = min(rbw_hz, self.limit.rbw_hz) / 2
        top_hz = frequency_hz + half_hz
        from_start = top_hz >= self.start_hz if self.includes_start else top_hz > self.start_hz
        return from_start and frequency_hz - half_hz <= self.stop_hz

    def at(self, frequency_hz: float, signal: Signal = "broadband") -> Limit:
        """The limit at the segment's nearest frequency."""
        limit = self.limit
        if limit.limit_dbuv_m is not None:
            decades = math.log10(min(max(frequency_hz, self.start_hz), self.stop_hz) / self.start_hz)
            limit = replace(limit, limit_dbuv_m=round(limit.limit_dbuv_m + self.db_per_decade * decades, 9))
        if limit.bandwidth_hz is not None and signal == "broadband":
            limit = replace(limit, offset_db=10 * math.log10(limit.bandwidth_hz / noise_bandwidth_hz(limit.rbw_hz)))
        return limit


@dataclass(frozen=True, slots=True, kw_only=True)
class Standard:
    name: str
    title: str  # with the edition
    note: str | None = None
    segments: tuple[Segment, ...]

    def at(self, frequency_hz: float, *, signal: Signal = "broadband", rbw_hz: float | None = None) -> Limit | None:
        """Where segments meet or overlap, the lower limit. With `rbw_hz`, any that its width touches count too."""
        limits = [
            segment.at(frequency_hz, signal)
            for segment in self.segments
            if segment.signal in (None, signal) and segment.reaches(frequency_hz, rbw_hz or 0.0)
        ]
        if not limits:
            return None
        return replace(min(limits, key=Limit.strictness), prohibited=any(limit.prohibited for limit in limits))

    @property
    def start_hz(self) -> float:
        return min(segment.start_hz for segment in self.segments)

    @property
    def stop_hz(self) -> float:
        return max(segment.stop_hz for segment in self.segments)
