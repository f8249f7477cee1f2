"""Is it the network? Weighs what kind of signal a hump holds, and how it rises and falls."""

import math
from dataclasses import dataclass, field

import numpy as np

from detectors.channel import Channel
from detectors.leaks.character import Character
from detectors.leaks.fit import Fit, Source
from detectors.leaks.humps import Hump, Terrain
from detectors.leaks.propagation import Floats
from detectors.leaks.trace import Points

LISTED = "a transmitter on the ambient list"
IMPULSIVE = "impulsive, like ignition noise"
FADING = "the fading of a stronger source nearby"
KEYED = "keyed on and off, like a transmitter"
CONSTANT = "the level does not change with place: a spur of the van's own, or a far transmitter"
DISTANT = "the level changes only over hundreds of metres, like a transmitter's"
WANDERING = "the level wanders no more than a transmitter's does in a town"

_PARKED_M = 30.0
_DOUBTFUL_DISTANCE_M = 45.0
_TRANSMITTER_DISTANCE_M = 65.0


@dataclass(slots=True, kw_only=True)
class Finding:
    character: Character
    overloaded: bool
    evidence: list[str] = field(default_factory=list)
    doubtful: bool = False
    rejected: str | None = None

    def doubt(self, reason: str) -> None:
        self.doubtful = True
        self.evidence.append(reason)

    def reject(self, reason: str) -> None:
        self.rejected = self.rejected or reason


def _db(ratio: float) -> float:
    return 10 * math.log10(max(ratio, 1e-9))


def core_of(points: Points, hump: Hump) -> Points:
    core = points.between(max(hump.start_m, hump.peak_m - 30) - 2, min(hump.stop_m, hump.peak_m + 30) + 2)
    return core if len(core) else points.between(*[points.along_m[points.index_at(hump.peak_m)]] * 2)


def weigh_signal(channel: Channel, points: Points, terrain: Terrain, hump: Hump) -> Finding:
    """What can be said with no fit, and cheaply."""
    core = core_of(points, hump)
    top = core.power >= min(hump.power, core.power.max()) / 4
    sound = core.overload == 0
    if sound.any():  # clipping flattens any envelope
        top = sound & (core.power >= min(hump.power, core.power[sound].max()) / 4)

    def typical(values: Floats) -> float:
        return float(np.sort(values[top])[top.sum() // 2])

    noise_like = channel.signal == "broadband" and typical(core.noise_like) >= 0.5
    finding = Finding(character="noise-like" if noise_like else "narrow", overloaded=not sound.all())
    over_noise_db = _db(typical(core.power) / terrain.noise)
    if channel.signal == "carrier":
        marker = "a two-tone marker" if channel.spacing_hz else "a carrier"
        finding.evidence.append(f"{marker} was tracked, {_db(hump.power / terrain.noise):.0f} dB over the noise")
        if core.readings[np.isfinite(core.offset_hz)].sum() < 3:
            finding.doubt("it was heard too briefly to be sure")
    elif noise_like:
        finding.evidence.append("noise-like and flat across the channel")
        if typical(core.spread_db) > 2.5:
            finding.reject(IMPULSIVE)
    elif typical(core.ripple_db) < min(over_noise_db, 12.0):
        finding.doubt("modulated, but not like a digital channel")
    else:
        finding.evidence.append("a steady carrier, like a pilot or an analogue channel")

    if not sound.any() or (finding.overloaded and over_noise_db < 3):
        finding.doubt("heard only while the receiver was overloaded")
    # A leak can stand far over a listed transmitter that is stronger elsewhere.
    over_transmitter = noise_like and min(hump.rise_db, hump.fall_db) > 15 and _lowest(terrain) > 2 * terrain.noise
    if typical(core.ambient) > 0.5 and not over_transmitter:
        finding.reject(LISTED)
    around = points.between(hump.start_m - 6, hump.stop_m + 6)
    if switches := int(np.sum(around.switched_dbfs > _db(hump.power) - 8)):
        if noise_like and switches == 1:
            finding.doubt("it came or went suddenly")
        else:
            finding.reject(KEYED)
    if max(hump.rise_db, hump.fall_db) < 2.5:
        if terrain.along_m[-1] - terrain.along_m[0] < _PARKED_M:
            finding.doubt("the van did not move far enough to tell a leak from a transmitter")
        else:
            finding.reject(CONSTANT)
    return finding


def _lowest(terrain: Terrain) -> float:
    return float(terrain.power.min())


def _background(terrain: Terrain, hump: Hump, explained: Floats | float) -> float:
    """The usual level around the hump, less what known sources give there even when shadowing favours them."""
    apart_m = np.abs(terrain.along_m - hump.peak_m)
    around = (apart_m > min(40.0, 0.7 * apart_m.max())) & (apart_m < 250)
    left = (terrain.power - (1.2 if terrain.clean else 2.0) * explained)[around]
    return max(float(np.sort(left)[len(left) // 2]), terrain.noise) if len(left) else terrain.noise


def stands_out(terrain: Terrain, hump: Hump) -> bool:
    """Enough to tell the driver of before the pass is over."""
    parked = terrain.along_m[-1] - terrain.along_m[0] < _PARKED_M
    height_db = max(hump.rise_db, hump.fall_db)
    if parked:
        return hump.power > 4 * terrain.noise
    return height_db >= (5 if terrain.clean or _background(terrain, hump, 0.0) < 2 * terrain.noise else 12)


def weigh_shape(
    finding: Finding, terrain: Terrain, hump: Hump, fit: Fit | None, source: Source | None, earlier: Floats
) -> None:
    """`earlier` is the power that leaks already passed give at each cell of the terrain."""
    if terrain.along_m[-1] - terrain.along_m[0] < _PARKED_M and finding.doubtful:
        return
    peak = int(np.argmin(np.abs(terrain.along_m - hump.peak_m)))
    others = earlier if source is None else np.maximum(source.others, earlier)
    own = hump.power / (1 + ((terrain.along_m - hump.peak_m) / 15) ** 2) if source is None else source.own
    if not terrain.clean and _db(hump.power / (others[peak] + 1e-30)) < 8:
        finding.reject(FADING)

    background = _background(terrain, hump, own + others)
    contrast_db = _db(hump.power / background)
    follows_doppler = fit is not None and fit.doppler_hz is not None
    if background > 2 * terrain.noise:
        reject_db, trust_db = (4.0, 7.0) if terrain.clean or follows_doppler else (10.0, 14.0)
        if contrast_db < reject_db:
            finding.reject(WANDERING)
        elif contrast_db < trust_db:
            finding.doubt(f"only {contrast_db:.0f} dB over another signal on the channel")
        else:
            finding.evidence.append(f"{contrast_db:.0f} dB over another signal, which was subtracted")
    elif contrast_db < 4.5 and not terrain.clean and not follows_doppler:
        finding.doubt(f"only {contrast_db:.0f} dB over the noise")

    if fit is None or source is None:
        finding.evidence.append(f"rises {hump.rise_db:.0f} dB and falls {hump.fall_db:.0f} dB")
        return
    range_m = math.hypot(source.distance_m, source.beyond_m)
    if source.distance_m > _TRANSMITTER_DISTANCE_M or range_m > 2 * _TRANSMITTER_DISTANCE_M:
        finding.reject(DISTANT)
    elif range_m > _DOUBTFUL_DISTANCE_M:
        finding.doubt(f"the source seems {range_m:.0f} m away, further than a network beside the road")
    finding.evidence.append(
        f"rises {hump.rise_db:.0f} dB and falls {hump.fall_db:.0f} dB, within {fit.misfit_db:.1f} dB of"
        f" a point source {source.distance_m:.0f} m from the road"
    )
    if fit.doppler_hz is not None:
        finding.evidence.append(f"its frequency falls by {fit.doppler_hz:.0f} Hz as the van passes (Doppler)")
