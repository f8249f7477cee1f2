"""Is it the network? Weighs how a hump rises and falls. A leak does so over tens of metres."""

import math

import numpy as np

from detectors.leaks import reasons
from detectors.leaks.evidence import Finding
from detectors.leaks.fit import Fit, Source
from detectors.leaks.humps import Hump, Terrain, ratio_db
from detectors.leaks.propagation import Floats
from detectors.leaks.trace import AUDIBLE

_PARKED_M = 30.0
_CONSTANT_DB = 2.5
_DOUBTFUL_DISTANCE_M = 45.0
_TRANSMITTER_DISTANCE_M = 65.0
_WIDEST_M = 200.0  # at half power


def _is_parked(terrain: Terrain) -> bool:
    return bool(terrain.along_m[-1] - terrain.along_m[0] < _PARKED_M)


def _background(terrain: Terrain, hump: Hump, explained: Floats | float) -> float:
    """The usual level around the hump, less what known sources give there even when shadowing favours them."""
    apart_m = np.abs(terrain.along_m - hump.peak_m)
    around = (apart_m > min(max(40.0, 0.7 * hump.width_m), 0.7 * apart_m.max())) & (apart_m < 250)
    left = (terrain.power - (1.2 if terrain.clean else 2.0) * explained)[around]
    return max(float(np.sort(left)[len(left) // 2]), terrain.noise) if len(left) else terrain.noise


def is_worth_fitting(terrain: Terrain, hump: Hump) -> bool:
    return not _is_parked(terrain) and (terrain.clean or max(hump.rise_db, hump.fall_db) >= _CONSTANT_DB)


def stands_out(terrain: Terrain, hump: Hump) -> bool:
    """Enough to tell the driver of before the pass is over."""
    if _is_parked(terrain):
        return hump.power > 4 * terrain.noise and terrain.points.readings.sum() >= 5
    return max(hump.rise_db, hump.fall_db) >= 5


def weigh_shape(
    finding: Finding, terrain: Terrain, hump: Hump, fit: Fit | None, source: Source | None, earlier: Floats
) -> None:
    """`earlier` is the power that leaks already passed give at each cell of the terrain."""
    if _is_parked(terrain) and max(hump.rise_db, hump.fall_db) < 10:
        finding.doubt("the van did not move far enough to tell a leak from a transmitter")
        return
    if float(np.ptp(terrain.power)) < terrain.power.min() * (10 ** (_CONSTANT_DB / 10) - 1):
        finding.reject(reasons.CONSTANT)
    if hump.width_m > _WIDEST_M:
        finding.reject(reasons.DISTANT)
    if finding.rejected:
        return
    peak = int(np.argmin(np.abs(terrain.along_m - hump.peak_m)))
    others = earlier if source is None else np.maximum(source.others, earlier)
    own = hump.power / (1 + ((terrain.along_m - hump.peak_m) / 15) ** 2) if source is None else source.own
    follows_doppler = fit is not None and fit.doppler_hz is not None
    if not terrain.clean and ratio_db(hump.power, others[peak]) < (3 if follows_doppler else 8):
        finding.reject(reasons.FADING)
    _weigh_contrast(finding, terrain, hump, _background(terrain, hump, own + others), follows_doppler)

    course = f"rises {hump.rise_db:.0f} dB and falls {hump.fall_db:.0f} dB"
    if fit is None or source is None:
        finding.evidence.append(course)
        return
    range_m = math.hypot(source.distance_m, source.beyond_m)
    if source.distance_m > _TRANSMITTER_DISTANCE_M or range_m > 2 * _TRANSMITTER_DISTANCE_M:
        finding.reject(reasons.DISTANT)
    elif range_m > _DOUBTFUL_DISTANCE_M:
        finding.doubt(f"the source seems {range_m:.0f} m away, further than a network beside the road")
    finding.evidence.append(
        f"{course}, within {fit.misfit_db:.1f} dB of a point source {source.distance_m:.0f} m from the road"
    )
    if fit.doppler_hz is not None:
        finding.evidence.append(f"its frequency falls by {fit.doppler_hz:.0f} Hz as the van passes (Doppler)")


def _weigh_contrast(finding: Finding, terrain: Terrain, hump: Hump, background: float, follows_doppler: bool) -> None:
    """Shadowing alone lifts a transmitter by 10 dB here and there."""
    contrast_db, plain = ratio_db(hump.power, background), terrain.clean or follows_doppler
    if background > AUDIBLE * terrain.noise:
        reject_db, trust_db = (4.0, 7.0) if plain else (10.0, 14.0)
        if contrast_db < reject_db:
            finding.reject(reasons.WANDERING)
        elif contrast_db < trust_db:
            finding.doubt(f"only {contrast_db:.0f} dB over another signal on the channel")
        else:
            finding.evidence.append(f"{contrast_db:.0f} dB over another signal, which was subtracted")
    elif contrast_db < 4.5 and not plain:
        finding.doubt(f"only {contrast_db:.0f} dB over the noise")
