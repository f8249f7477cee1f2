"""Places on WGS 84, and metres between nearby ones."""

import math
from dataclasses import dataclass

_EQUATOR_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3


@dataclass(frozen=True, slots=True, kw_only=True)
class Fix:
    time_s: float  # UTC
    lat: float
    lon: float
    speed_m_s: float | None = None
    heading_deg: float | None = None  # clockwise from true north
    error_m: float | None = None  # horizontal, one sigma


def wrap_deg(angle_deg: float) -> float:
    """The same angle in [−180, 180)."""
    return (angle_deg + 180.0) % 360.0 - 180.0


class LocalPlane:
    """East and north in metres from an origin. Good to a metre within about two kilometres."""

    def __init__(self, lat: float, lon: float) -> None:
        self.lat, self.lon = lat, lon
        flattening = 1.0 - _ECCENTRICITY_SQUARED * math.sin(math.radians(lat)) ** 2
        radius_m = _EQUATOR_M / math.sqrt(flattening)
        self.north_m_per_deg = math.radians(radius_m * (1.0 - _ECCENTRICITY_SQUARED) / flattening)
        self.east_m_per_deg = math.radians(radius_m * math.cos(math.radians(lat)))

    def to_metres(self, lat: float, lon: float) -> tuple[float, float]:
        return wrap_deg(lon - self.lon) * self.east_m_per_deg, (lat - self.lat) * self.north_m_per_deg

    def to_degrees(self, east_m: float, north_m: float) -> tuple[float, float]:
        return self.lat + north_m / self.north_m_per_deg, wrap_deg(self.lon + east_m / self.east_m_per_deg)


def distance_m(lat_a: float, lon_a: float, lat_b: float, lon_b: float) -> float:
    """Exact enough within a town; only rough across a continent."""
    plane = LocalPlane((lat_a + lat_b) / 2, lon_a)
    return math.hypot(wrap_deg(lon_b - lon_a) * plane.east_m_per_deg, (lat_b - lat_a) * plane.north_m_per_deg)
