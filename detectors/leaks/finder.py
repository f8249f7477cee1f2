"""Readings of one channel in, sightings out, as the van drives. It works in distance, so a stop changes nothing."""

import math
from dataclasses import dataclass, replace

import numpy as np

from detectors.channel import Channel
from detectors.leaks import evidence
from detectors.leaks.character import has_impulses
from detectors.leaks.fit import WINDOW_M, Fit, Source, fit_pass
from detectors.leaks.humps import SEPARATION_M, Hump, Terrain, survey_terrain
from detectors.leaks.ids import short_id
from detectors.leaks.model import Sighting
from detectors.leaks.propagation import Floats
from detectors.leaks.road import van_at
from detectors.leaks.sighting import SightingMaker
from detectors.leaks.trace import MEMORY_M, Points, Trace
from detectors.readings import Reading, Spectrum
from detectors.terms import Flag

_LOOK_EVERY_S = 0.95
_BREAK_M = 200.0  # a longer step between readings ends the passes in progress
_STOPPED_S = 3.0
_LATEST_M = 170.0  # a pass ends this far after its peak, even if the next has begun
_REPEAT_M = 400.0  # the same reason for leaving something out is recorded once in this distance
_PASSING = "the van is still passing"


@dataclass(slots=True, kw_only=True)
class _Announced:
    """A pass in progress that has been told of."""

    peak_m: float
    sighting: Sighting
    fitted_m: float | None = None  # where the van stood when it was fitted


class LeakFinder:
    def __init__(self, *, drive_id: str, vehicle: str, channel: Channel) -> None:
        self._channel = channel
        self._maker = SightingMaker(drive_id=drive_id, vehicle=vehicle, channel=channel)
        self._serial = 0
        self._restart()

    def _restart(self) -> None:
        self._trace = Trace()
        self._looked_s = -math.inf
        self._done_m = -math.inf  # peaks before here have been dealt with
        self._announced: list[_Announced] = []
        self._passed: list[tuple[Floats, Floats]] = []  # along and power of the leaks just behind
        self._rejected_m: dict[str, float] = {}

    def add(self, reading: Reading, spectrum: Spectrum | None) -> list[Sighting]:
        if Flag.NO_SIGNAL in reading.flags:
            return []
        out = self.finish() if self._trace.breaks_at(reading, _BREAK_M) else []
        trace = self._trace
        trace.add(reading, spectrum)
        if self._is_ignition(reading) and self._is_news(evidence.IMPULSIVE):
            out.append(self._maker.of_one_reading(self._name(), reading, spectrum, evidence.IMPULSIVE))
        if reading.time_s - self._looked_s >= _LOOK_EVERY_S and (trace.audible_m > self._done_m or self._announced):
            self._looked_s = reading.time_s
            out += self._look(ending=False)
        return out

    def finish(self) -> list[Sighting]:
        out = self._look(ending=True) if self._trace.audible_m > self._done_m or self._announced else []
        self._restart()
        return out

    def _name(self) -> str:
        self._serial += 1
        channel, maker = self._channel, self._maker
        kind = float(channel.frequency_hz), channel.signal, channel.receiver
        return short_id(maker.vehicle, maker.drive_id, kind, round(self._trace.last_s), self._serial, length=16)

    def _is_ignition(self, reading: Reading) -> bool:
        """Over the limit, but only by its impulses."""
        measurement = reading.measurement
        if reading.excess_db is None or reading.excess_db <= 0 or not has_impulses(measurement):
            return False
        return not self._is_over_limit(self._maker.judged_dbfs(measurement.steady_dbfs, noise_like=True))

    def _is_over_limit(self, judged_dbfs: float) -> bool:
        field_dbuv_m, limit_dbuv_m = self._channel.field_dbuv_m(judged_dbfs), self._channel.limit_dbuv_m
        return field_dbuv_m is not None and limit_dbuv_m is not None and field_dbuv_m > limit_dbuv_m

    def _is_news(self, reason: str) -> bool:
        along_m = self._trace.odometer.along_m
        if along_m - self._rejected_m.get(reason, -math.inf) < _REPEAT_M:
            return False
        self._rejected_m[reason] = along_m
        return True

    def _look(self, *, ending: bool) -> list[Sighting]:
        trace = self._trace
        points, now_m = trace.points(), trace.odometer.along_m
        terrain = survey_terrain(points, trace.noise_dbfs)
        humps = [hump for hump in terrain.humps if hump.peak_m > self._done_m]
        unclaimed, self._announced = self._announced, []
        out: list[Sighting] = []
        waiting = False
        for hump in humps:
            if hump.peak_m <= self._done_m:
                continue  # it was found on the flank of the one before
            told = self._claim(unclaimed, hump, humps)
            if ending or (not waiting and self._is_over(hump, terrain)):
                self._done_m = hump.peak_m + SEPARATION_M / 2
                out += self._conclude(points, terrain, hump, told)
            else:
                waiting = True
                out += self._announce(points, terrain, hump, told)
        if not waiting:
            self._done_m = max(self._done_m, now_m - SEPARATION_M)
        # What was announced and is no longer a peak has been overtaken by a higher one.
        return out + [replace(told.sighting, final=True, rejected=evidence.FADING) for told in unclaimed]

    @staticmethod
    def _claim(unclaimed: list[_Announced], hump: Hump, humps: list[Hump]) -> _Announced | None:
        for told in unclaimed:
            if min(humps, key=lambda each: abs(each.peak_m - told.peak_m)) is hump:
                unclaimed.remove(told)
                return told
        return None

    def _is_over(self, hump: Hump, terrain: Terrain) -> bool:
        now_m = self._trace.odometer.along_m
        past_m, last = now_m - hump.peak_m, terrain.humps[-1]
        if last is not hump and now_m - last.peak_m < 30:
            return past_m > _LATEST_M  # the fit is better once the next peak is known
        return past_m > WINDOW_M or (past_m > 60 and now_m - self._trace.audible_m > 30)

    def _announce(self, points: Points, terrain: Terrain, hump: Hump, told: _Announced | None) -> list[Sighting]:
        """Cheaply while the van moves, and with a fit when it stops."""
        trace = self._trace
        if told is None and not evidence.stands_out(terrain, hump):
            return []
        finding = evidence.weigh_signal(self._channel, points, terrain, hump)
        if told is None and finding.rejected:
            return []
        name = self._name() if told is None else told.sighting.id
        now_m, fitted_m = trace.odometer.along_m, None if told is None else told.fitted_m
        if trace.standing_s >= _STOPPED_S and (fitted_m is None or now_m - fitted_m > 10):
            fitted_m, sighting = now_m, self._assess(name, points, terrain, hump)[0][0]
        elif told is not None and fitted_m is not None and told.sighting.distance_source == "estimated":
            sighting = told.sighting
        else:
            finding.evidence.append(_PASSING)
            sighting = self._maker.at_the_van(name, points, terrain, hump, finding, trace.spectrum_near(hump.peak_m))
        if told is not None and not _differs(told.sighting, sighting):
            sighting = told.sighting
        self._announced.append(_Announced(peak_m=hump.peak_m, sighting=sighting, fitted_m=fitted_m))
        return [] if told is not None and sighting is told.sighting else [sighting]

    def _conclude(self, points: Points, terrain: Terrain, hump: Hump, told: _Announced | None) -> list[Sighting]:
        out = []
        for sighting, source in self._assess(self._name() if told is None else told.sighting.id, points, terrain, hump):
            reason, was_told = sighting.rejected, told is not None and told.sighting.id == sighting.id
            if reason is None and source is not None:
                self._done_m = max(self._done_m, source.along_m + SEPARATION_M / 2)
                if not sighting.doubtful:
                    self._passed.append((terrain.along_m, source.own))
            if reason is not None:
                worth_a_line = reason != evidence.FADING and Flag.NEAR_NOISE not in sighting.flags
                if not (worth_a_line and self._is_news(reason)) and not was_told:
                    continue
                sighting = self._unless_unsafe(sighting, reason)
            out.append(replace(sighting, final=True))
        return out

    def _unless_unsafe(self, sighting: Sighting, reason: str) -> Sighting:
        """Where lives depend on the band, only a person may rule out a steady signal that is over the limit."""
        over = self._is_over_limit(sighting.field_dbfs + self._channel.offset_db)
        if not (self._channel.safety_band and over) or reason in (evidence.LISTED, evidence.IMPULSIVE, evidence.FADING):
            return sighting
        notes = reason, "kept because it is over the limit in a safety-of-life band"
        return replace(sighting, rejected=None, doubtful=True, evidence=sighting.evidence + notes)

    def _assess(self, name: str, points: Points, terrain: Terrain, hump: Hump) -> list[tuple[Sighting, Source | None]]:
        van = van_at(points, hump.peak_m)
        fit: Fit | None = None
        if van is not None and not evidence.weigh_signal(self._channel, points, terrain, hump).rejected:
            fit = fit_pass(self._channel, points, terrain, hump, van)
        self._passed = [each for each in self._passed if each[0][-1] > terrain.along_m[-1] - MEMORY_M]
        earlier = np.zeros(len(terrain.along_m))
        for along_m, power in self._passed:
            earlier += _extended(along_m, power, terrain.along_m)

        assessed = []
        sources: tuple[Source | None, ...] = fit.sources if fit else (None,)
        for source in sources:
            if assessed and source is not None:
                name, hump = self._name(), _flank(terrain, hump, source)
            finding = evidence.weigh_signal(self._channel, points, terrain, hump)
            evidence.weigh_shape(finding, terrain, hump, fit, source, earlier)
            spectrum = self._trace.spectrum_near(hump.peak_m)
            sighting = self._maker.at_the_van(name, points, terrain, hump, finding, spectrum)
            located = None if finding.rejected else source
            assessed.append((self._maker.located(sighting, points, hump, finding, fit, located), source))
        return assessed


def _differs(old: Sighting, new: Sighting) -> bool:
    same = (old.doubtful, old.rejected, old.flags) == (new.doubtful, new.rejected, new.flags)
    moved = old.distance_m != new.distance_m or abs(old.field_3m_dbfs - new.field_3m_dbfs) > 0.3
    return not same or moved or new.field_dbfs > old.field_dbfs + 0.3


def _extended(along_m: Floats, power: Floats, wanted_m: Floats) -> Floats:
    """A source's power along the road, carried on past its last cell by the inverse square."""
    peak_m = along_m[np.argmax(power)]
    known_m = max(float(along_m[-1] - peak_m), 10.0)
    extended: Floats = np.interp(wanted_m, along_m, power) * (known_m / np.maximum(wanted_m - peak_m, known_m)) ** 2
    return extended


def _flank(terrain: Terrain, hump: Hump, source: Source) -> Hump:
    return replace(hump, peak_m=source.along_m, power=float(np.interp(source.along_m, terrain.along_m, terrain.power)))
