"""Places as Gaussians on the ground: how well two agree, and the best estimate from many."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from detectors.geo import LocalPlane, distance_m
from detectors.leaks.model import Place, Sighting
from detectors.leaks.propagation import Floats

SETTLED_PENALTY = 8.0  # a side that fits worse by this chi-square is ruled out
_BEST_ERROR_M = 1.0  # one sigma: passes share some of their errors, however many there are
_UNMODELLED_M = 4.0


@dataclass(frozen=True, slots=True, kw_only=True)
class Position:
    lat: float
    lon: float
    error_m: float  # holds the truth about nine times in ten
    sides: tuple[tuple[float, float], ...]  # the one or two places that it stands for


def places_of(sighting: Sighting) -> tuple[Place, ...]:
    if sighting.places or sighting.lat is None or sighting.lon is None:
        return sighting.places
    error_m = (sighting.position_error_m or 25.0) / 2.3
    return (Place(lat=sighting.lat, lon=sighting.lon, heading_deg=0.0, along_error_m=error_m, across_error_m=error_m),)


def radius_m(major_m: float, minor_m: float) -> float:
    """From the two sigmas. It holds 93% of a line (3.3) and of a circle (5.3)."""
    return math.sqrt(3.3 * major_m**2 + 2.0 * minor_m**2)


def _covariance(place: Place) -> Floats:
    east, north = math.sin(math.radians(place.heading_deg)), math.cos(math.radians(place.heading_deg))
    along, across = place.along_error_m**2, place.across_error_m**2
    shared = (along - across) * east * north
    return np.array([[along * east**2 + across * north**2, shared], [shared, along * north**2 + across * east**2]])


def disagreement(one: Place, other: Place) -> float:
    """Chi-square, with two degrees of freedom, of both being the same place."""
    east_m, north_m = LocalPlane(one.lat, one.lon).to_metres(other.lat, other.lon)
    (a, b), (_, c) = (_covariance(one) + _covariance(other)).tolist()
    a, c = a + _UNMODELLED_M**2, c + _UNMODELLED_M**2
    return float((c * east_m**2 - 2 * b * east_m * north_m + a * north_m**2) / (a * c - b * b))


def _fuse(chosen: Sequence[Place], weights: Sequence[float]) -> tuple[float, Position]:
    plane = LocalPlane(chosen[0].lat, chosen[0].lon)
    points = np.array([plane.to_metres(place.lat, place.lon) for place in chosen])
    information = np.linalg.inv([_covariance(place) for place in chosen]) * np.array(weights)[:, None, None]
    covariance = np.linalg.inv(information.sum(axis=0))
    mean = covariance @ np.einsum("nij,nj->i", information, points)
    scatter = float(np.einsum("ni,nij,nj->", points - mean, information, points - mean))
    covariance *= max(1.0, scatter / max(2 * len(chosen) - 2, 1))
    minor, major = np.maximum(np.linalg.eigvalsh(covariance), _BEST_ERROR_M**2)
    lat, lon = plane.to_degrees(float(mean[0]), float(mean[1]))
    error_m = radius_m(math.sqrt(major), math.sqrt(minor))
    cost = scatter + sum(weight * place.penalty for place, weight in zip(chosen, weights, strict=True))
    return cost, Position(lat=lat, lon=lon, error_m=error_m, sides=((lat, lon),))


def locate(options: Sequence[Sequence[Place]], weights: Sequence[float]) -> Position:
    """From the possible places of each sighting, the best sighting first.

    While both sides of the road remain possible, the position lies between them and its error covers both.
    """
    outcomes = []
    for seed in options[0]:
        nearest = [min(places, key=lambda place: disagreement(seed, place) + place.penalty) for places in options[1:]]
        outcomes.append(_fuse([seed, *nearest], weights))
    outcomes.sort(key=lambda outcome: outcome[0])
    (best_cost, best), (other_cost, other) = outcomes[0], outcomes[-1]
    if other is best or other_cost - best_cost > SETTLED_PENALTY:
        return best
    plane = LocalPlane(best.lat, best.lon)
    east_m, north_m = plane.to_metres(other.lat, other.lon)
    lat, lon = plane.to_degrees(east_m / 2, north_m / 2)
    error_m = distance_m(lat, lon, best.lat, best.lon) + max(best.error_m, other.error_m)
    return Position(lat=lat, lon=lon, error_m=error_m, sides=best.sides + other.sides)
