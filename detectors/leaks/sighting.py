"""Turns a hump, and what was made of it, into the record that is stored."""

import math
from dataclasses import dataclass, replace

import numpy as np

from detectors.channel import Channel
from detectors.leaks.evidence import Finding, core_of
from detectors.leaks.fit import WINDOW_M, Fit, Source
from detectors.leaks.humps import Hump, Terrain, decibels
from detectors.leaks.model import Place, Profile, Sighting
from detectors.leaks.places import locate
from detectors.leaks.propagation import REFERENCE_M, Floats
from detectors.leaks.road import van_at
from detectors.leaks.trace import Points
from detectors.readings import Reading, Spectrum
from detectors.receiver.weighting import noise_over_rms_db
from detectors.terms import Flag

_NINE_IN_TEN = 1.645  # sigmas
_UNFITTED_ERROR_M = 13.0  # one sigma: the source is somewhere within 25 m or so of the strongest point


def _profile(points: Points, centre_m: float, fit: Fit | None) -> Profile:
    def rounded(values: Floats) -> tuple[float, ...]:
        return tuple(np.round(values, 1).tolist())

    shown = points.between(centre_m - WINDOW_M, centre_m + WINDOW_M)
    return Profile(
        along_m=rounded(shown.along_m - centre_m),
        level_dbfs=rounded(decibels(shown.power)),
        fit_dbfs=None if fit is None else rounded(np.interp(shown.along_m, fit.along_m, fit.level_dbfs)),
    )


@dataclass(frozen=True, slots=True, kw_only=True)
class SightingMaker:
    drive_id: str
    vehicle: str
    channel: Channel

    def _flags(self, holding: dict[Flag, bool]) -> frozenset[Flag]:
        standing = {Flag.UNCALIBRATED: self.channel.calibration_db is None, Flag.SAFETY_BAND: self.channel.safety_band}
        return frozenset(flag for flag, holds in (standing | holding).items() if holds)

    def judged_dbfs(self, rms_dbfs: float, *, noise_like: bool) -> float:
        """On the channel's detector, with its offset. A carrier reads the same on all four."""
        channel = self.channel
        return rms_dbfs + channel.offset_db + (noise_over_rms_db(channel.detector, channel.rbw_hz) if noise_like else 0)

    def at_the_van(
        self, name: str, points: Points, terrain: Terrain, hump: Hump, finding: Finding, spectrum: Spectrum | None
    ) -> Sighting:
        """As EN 50083-8 judges it: at the strongest point, taken to be 3 m from the source."""
        core, whole = core_of(points, hump), points.between(hump.start_m - 2, hump.stop_m + 2)
        heard = whole.power >= min(max(2 * terrain.noise, hump.power / 1e3), whole.power.max()) if len(whole) else []
        first_s, last_s = (whole.first_s[heard][0], whole.last_s[heard][-1]) if len(whole) else (math.inf, 0.0)
        highest = int(np.argmax(core.highest_dbfs))
        van = van_at(points, hump.peak_m)
        places: tuple[Place, ...] = ()
        if van is not None:
            step_m = float(np.diff(whole.along_m).max(initial=0.0))
            place = Place(
                lat=van.lat,
                lon=van.lon,
                heading_deg=van.heading_deg or 0.0,
                along_error_m=math.hypot(_UNFITTED_ERROR_M, min(step_m, 100.0) / 3),
                across_error_m=_UNFITTED_ERROR_M,
            )
            places = (place,)
        own = max(hump.power, float(np.sort(core.power)[-min(3, len(core))]) if len(core) < 8 else 0.0) - terrain.noise
        rms_dbfs = 10 * math.log10(max(own, 1e-20))
        flags = {
            Flag.NO_FIX: van is None,
            Flag.OVERLOAD: finding.overloaded,
            Flag.NEAR_NOISE: hump.power < 4 * terrain.noise,
            Flag.UNSETTLED: bool(core.unsettled[highest] > 0.5),
            Flag.AMBIENT: bool(core.ambient[highest] > 0.5),
        }
        return Sighting(
            id=name,
            drive_id=self.drive_id,
            vehicle=self.vehicle,
            channel=self.channel,
            first_seen_s=float(min(first_s, core.highest_s[highest])),
            last_seen_s=float(max(last_s, core.highest_s[highest])),
            strongest_s=float(core.highest_s[highest]),
            final=False,
            rejected=finding.rejected,
            doubtful=finding.doubtful,
            lat=van.lat if van else None,
            lon=van.lon if van else None,
            position_error_m=locate([places], [1.0]).error_m if places else None,
            van=van,
            places=places,
            field_dbfs=float(core.highest_dbfs[highest]),
            distance_m=REFERENCE_M,
            distance_source="assumed",
            field_3m_dbfs=self.judged_dbfs(rms_dbfs, noise_like=finding.character == "noise-like"),
            field_3m_error_db=None,
            evidence=tuple(finding.evidence),
            flags=self._flags(flags),
            spectrum=spectrum,
        )

    def located(
        self, sighting: Sighting, points: Points, hump: Hump, finding: Finding, fit: Fit | None, source: Source | None
    ) -> Sighting:
        if source is None:
            return replace(sighting, profile=_profile(points, hump.peak_m, None))
        position = locate([source.places], [1.0])
        return replace(
            sighting,
            lat=position.lat,
            lon=position.lon,
            position_error_m=position.error_m,
            van=van_at(points, source.along_m) or sighting.van,
            places=source.places,
            distance_m=source.distance_m,
            distance_source="estimated",
            field_3m_dbfs=self.judged_dbfs(source.level_3m_dbfs, noise_like=finding.character == "noise-like"),
            field_3m_error_db=_NINE_IN_TEN * source.error_db,
            profile=_profile(points, source.along_m, fit),
        )

    def of_one_reading(self, name: str, reading: Reading, spectrum: Spectrum | None, rejected: str) -> Sighting:
        level_dbfs, fix = reading.measurement.level_dbfs(self.channel.detector), reading.fix
        return Sighting(
            id=name,
            drive_id=self.drive_id,
            vehicle=self.vehicle,
            channel=self.channel,
            first_seen_s=reading.time_s,
            last_seen_s=reading.time_s,
            strongest_s=reading.time_s,
            final=True,
            rejected=rejected,
            lat=fix.lat if fix else None,
            lon=fix.lon if fix else None,
            position_error_m=None,
            van=fix,
            field_dbfs=level_dbfs,
            distance_m=REFERENCE_M,
            distance_source="assumed",
            field_3m_dbfs=level_dbfs + self.channel.offset_db,
            field_3m_error_db=None,
            evidence=(),
            flags=reading.flags,
            spectrum=spectrum,
        )
