"""One channel's recent readings, averaged into a point every two metres or so. A stop, however long, is one point."""

import math
from collections import deque
from dataclasses import dataclass, fields

import numpy as np

from detectors.geo import wrap_deg
from detectors.leaks.character import character_of, has_impulses
from detectors.leaks.odometer import Odometer
from detectors.leaks.propagation import Floats
from detectors.readings import Reading, Spectrum
from detectors.terms import Flag

STEP_M = 2.0
AUDIBLE_DB = 3.0  # over the noise
MEMORY_M = 450.0
_SWITCH_DB = 10.0
_SWITCH_READINGS = 7


@dataclass(frozen=True, slots=True)
class Points:
    """Columns of equal length. NaN is unknown, and powers are linear with full scale 1."""

    along_m: Floats
    first_s: Floats
    last_s: Floats
    readings: Floats
    power: Floats  # rms, impulses left out
    highest_dbfs: Floats  # on the channel's detector
    highest_s: Floats
    lat: Floats
    lon: Floats
    east_m_s: Floats
    north_m_s: Floats
    offset_hz: Floats  # of a tracked carrier
    spread_db: Floats  # of what is left without isolated impulses
    ripple_db: Floats
    noise_like: Floats  # this and the next three are shares of the readings
    ambient: Floats
    overload: Floats
    unsettled: Floats
    switched_dbfs: Floats  # the upper level of a step too sudden for driving to make

    def __len__(self) -> int:
        return len(self.along_m)

    def between(self, start_m: float, stop_m: float) -> "Points":
        chosen = slice(*np.searchsorted(self.along_m, (start_m, np.nextafter(stop_m, math.inf))))
        return Points(*(getattr(self, column.name)[chosen] for column in fields(self)))

    def index_at(self, along_m: float) -> int:
        return int(np.argmin(np.abs(self.along_m - along_m)))


class _OpenPoint:
    """Sums over the readings of the point that the van is at."""

    def __init__(self, start_m: float, first_s: float) -> None:
        self.start_m, self.first_s, self.last_s = start_m, first_s, first_s
        self.count = self.placed = self.tracked = self.noise_like = self.ambient = self.overload = self.unsettled = 0
        self.along_m = self.power = self.offset_hz = self.spread_db = self.ripple_db = 0.0
        self.lat = self.lon = self.first_lon = self.east_m_s = self.north_m_s = 0.0
        self.highest_dbfs = self.switched_dbfs = -math.inf
        self.highest_s = first_s

    def add(self, reading: Reading, along_m: float, level_dbfs: float) -> None:
        measurement, fix, flags = reading.measurement, reading.fix, reading.flags
        self.count += 1
        self.last_s = reading.time_s
        self.along_m += along_m
        self.power += 10 ** (level_dbfs / 10)
        self.spread_db += measurement.spread_db - max(measurement.rms_dbfs - measurement.steady_dbfs, 0.0)
        self.ripple_db += math.nan if measurement.ripple_db is None else measurement.ripple_db
        self.noise_like += character_of(measurement) == "noise-like"
        self.ambient += Flag.AMBIENT in flags
        self.overload += Flag.OVERLOAD in measurement.flags
        self.unsettled += Flag.UNSETTLED in flags
        if (indication_dbfs := measurement.level_dbfs(reading.channel.detector)) > self.highest_dbfs:
            self.highest_dbfs, self.highest_s = indication_dbfs, reading.time_s
        if measurement.carrier_offset_hz is not None:
            self.tracked += 1
            self.offset_hz += measurement.carrier_offset_hz
        if fix is not None:
            if not self.placed:
                self.first_lon = fix.lon
            self.placed += 1
            self.lat += fix.lat
            self.lon += wrap_deg(fix.lon - self.first_lon)
            speed_m_s = math.nan if fix.speed_m_s is None else fix.speed_m_s
            heading = math.radians(fix.heading_deg or 0.0)
            self.east_m_s += speed_m_s * math.sin(heading)
            self.north_m_s += speed_m_s * math.cos(heading)

    def row(self) -> tuple[float, ...]:
        """In the order of the fields of Points."""
        count, placed, tracked = self.count, self.placed or math.nan, self.tracked or math.nan
        return (
            *(self.along_m / count, self.first_s, self.last_s, count),
            *(self.power / count, self.highest_dbfs, self.highest_s),
            *(self.lat / placed, self.first_lon + self.lon / placed, self.east_m_s / placed, self.north_m_s / placed),
            *(self.offset_hz / tracked, self.spread_db / count, self.ripple_db / count, self.noise_like / count),
            *(self.ambient / count, self.overload / count, self.unsettled / count, self.switched_dbfs),
        )


def steady_level_dbfs(reading: Reading) -> float:
    """The rms without impulses. Where a carrier is sought and none is found, there is only noise."""
    measurement = reading.measurement
    if reading.channel.signal == "carrier" and measurement.carrier_offset_hz is None:
        return reading.noise_dbfs
    return measurement.steady_dbfs if has_impulses(measurement) else measurement.rms_dbfs


class Trace:
    def __init__(self) -> None:
        self.odometer = Odometer()
        self.noise_dbfs = 0.0
        self.audible_m = -math.inf  # where something was last heard
        self.last_s = math.nan
        self._rows = np.empty((int(1.3 * MEMORY_M / STEP_M), len(fields(Points))))
        self._count = 0
        self._open: _OpenPoint | None = None
        self._recent: deque[tuple[float, float]] = deque(maxlen=_SWITCH_READINGS)
        self._spectra: list[tuple[float, float, Spectrum]] = []  # along, level and spectrum, the best in each 20 m

    @property
    def standing_s(self) -> float:
        return 0.0 if self._open is None else self._open.last_s - self._open.first_s

    def breaks_at(self, reading: Reading, longest_m: float) -> bool:
        """The van has jumped, or the clock has."""
        elapsed_s = reading.time_s - self.last_s
        return elapsed_s < -1 or self.odometer.step_m(reading.fix, elapsed_s) > longest_m

    def add(self, reading: Reading, spectrum: Spectrum | None) -> None:
        level_dbfs = steady_level_dbfs(reading)
        self.noise_dbfs = reading.noise_dbfs
        audible = level_dbfs > reading.noise_dbfs + AUDIBLE_DB
        elapsed_s = 0.0 if self._open is None else max(reading.time_s - self.last_s, 0.0)
        self.last_s = reading.time_s
        if reading.fix is None:
            self.odometer.guess(level_dbfs, elapsed_s, audible=audible)
        else:
            self.odometer.follow(reading.fix, elapsed_s)
        along_m = self.odometer.along_m

        point = self._open
        if point is None or along_m - point.start_m >= STEP_M or (reading.fix is None) == bool(point.placed):
            if point is not None:
                self._rows[self._count] = point.row()
                self._count += 1
                if self._count == len(self._rows):
                    kept = int(MEMORY_M / STEP_M)
                    self._rows[:kept], self._count = self._rows[-kept:].copy(), kept
            point = self._open = _OpenPoint(along_m, reading.time_s)
        point.add(reading, along_m, level_dbfs)
        self._recent.append((reading.time_s, level_dbfs))
        if abs(level_dbfs - self._recent[0][1]) > _SWITCH_DB:
            point.switched_dbfs = max(point.switched_dbfs, self._switched_dbfs())
        if audible:
            self.audible_m = along_m
            if spectrum is not None:
                self._keep(along_m, level_dbfs, spectrum)

    def _switched_dbfs(self) -> float:
        """From a steady level to one far above it, or back, within a single reading."""
        times_s, levels_dbfs = zip(*self._recent, strict=True)
        if len(times_s) < _SWITCH_READINGS or times_s[-1] - times_s[0] > 0.15 * _SWITCH_READINGS:
            return -math.inf
        low, high = sorted((levels_dbfs[:3], levels_dbfs[-3:]), key=sum)
        switched = max(low) - min(low) < 2.0 and min(high) - max(low) > _SWITCH_DB
        return float(max(high)) if switched else -math.inf

    def _keep(self, along_m: float, level_dbfs: float, spectrum: Spectrum) -> None:
        if self._spectra and along_m // 20 == self._spectra[-1][0] // 20:
            if level_dbfs > self._spectra[-1][1]:
                self._spectra[-1] = along_m, level_dbfs, spectrum
        else:
            self._spectra = [*self._spectra[-11:], (along_m, level_dbfs, spectrum)]

    def spectrum_near(self, along_m: float) -> Spectrum | None:
        near = [kept for kept in self._spectra if abs(kept[0] - along_m) <= 25]
        return max(near, key=lambda kept: kept[1])[2] if near else None

    def points(self) -> Points:
        """Valid until the next reading is added."""
        if self._open is not None:
            self._rows[self._count] = self._open.row()
        points = Points(*self._rows[: self._count + (self._open is not None)].T)
        return points.between(self.odometer.along_m - MEMORY_M, math.inf)
