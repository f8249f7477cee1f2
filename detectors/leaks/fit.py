"""Fits point sources to one pass: place, distance from the road and level at 3 m, with their errors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from detectors.channel import Channel
from detectors.geo import LocalPlane
from detectors.leaks.humps import SEPARATION_M, Hump, Terrain, decibels
from detectors.leaks.least_squares import Solution, minimise
from detectors.leaks.model import Place
from detectors.leaks.propagation import Floats
from detectors.leaks.road import Road, van_at
from detectors.leaks.source_model import SHARE, SOURCES, Seed, SourceModel

WINDOW_M = 100.0
_NEIGHBOUR_M = 140.0
_LEAST_POINTS = 4
_LEAST_TRAVEL_M = 20.0
_CLEAN_MISFIT_DB = 2.5
_GPS_ERROR_M = 2.0
_GROUND_DB = 0.8  # the ray off the ground adds to a whole pass, or takes from it, and leaves no residual
_BEND_M = 8.0  # a road that strays less than this from a straight line looks the same from both sides


@dataclass(frozen=True, slots=True, kw_only=True)
class Source:
    along_m: float  # of the closest approach
    distance_m: float  # from the road
    beyond_m: float  # past the first or last point of the pass
    level_3m_dbfs: float  # rms
    error_db: float  # one sigma
    places: tuple[Place, ...]
    own: Floats  # its power at each cell of the terrain
    others: Floats  # and that of the stronger sources nearby


@dataclass(frozen=True, slots=True, kw_only=True)
class Fit:
    sources: tuple[Source, ...]  # the hump's own, then any found on its flanks
    along_m: Floats
    level_dbfs: Floats  # as fitted
    misfit_db: float  # rms, where the sources are heard
    doppler_hz: float | None  # the swing in frequency, if the pass shows that a carrier follows it


def _solve(model: SourceModel, start: Floats | None = None) -> Solution:
    solution = minimise(model.residuals, model.start if start is None else start, model.largest_step)
    for _ in range(2):
        model.learn_scatter(solution.values)
        solution = minimise(model.residuals, solution.values, model.largest_step)
    # Shadowing looks much like a change of distance, so level alone is less sure than its residuals suggest.
    return solution if len(model.offset_hz) else replace(solution, covariance=1.9 * solution.covariance)


def _errors_db(model: SourceModel, solution: Solution) -> Floats:
    errors_db: Floats = model.level_db - model.predict(solution.values[None])[0][0]
    return np.where(model.overloaded, np.maximum(errors_db, 0.0), errors_db)


def _rms(values: Floats) -> float:
    return math.sqrt(float(np.mean(np.square(values))))


def fit_pass(channel: Channel, terrain: Terrain, hump: Hump) -> Fit | None:
    """None if there is too little of the pass to fit, or no point source would give it."""
    points = terrain.points
    if (van := van_at(points, hump.peak_m)) is None:
        return None
    whole = Road(points, LocalPlane(van.lat, van.lon))
    first_m, last_m = whole.one_way(hump.peak_m)  # after a U-turn, the next hump is the same source again
    near = (each for each in terrain.humps if 0 < abs(each.peak_m - hump.peak_m) <= _NEIGHBOUR_M)
    humps = [hump, *sorted((each for each in near if first_m < each.peak_m < last_m), key=lambda each: -each.power)[:3]]
    peaks_m = [each.peak_m for each in humps]
    start_m, stop_m = min(hump.peak_m - WINDOW_M, min(peaks_m) - 30), max(hump.peak_m + WINDOW_M, max(peaks_m) + 30)
    window = points.between(max(start_m, first_m), min(stop_m, last_m))
    placed = np.isfinite(window.lat)
    heard = placed & (window.power > 1.5 * terrain.noise)
    if placed.sum() < _LEAST_POINTS or heard.sum() < 2 or np.ptp(window.along_m[placed]) < _LEAST_TRAVEL_M:
        return None
    road = Road(window, whole.plane)
    side = -1 if channel.antenna_side == "left" else 1

    def build(seeds: Sequence[Seed]) -> SourceModel:
        return SourceModel(
            channel=channel, points=window, road=road, seeds=seeds, noise=terrain.noise, clean=terrain.clean
        )

    model = build([Seed(along_m=each.peak_m, level_dbfs=10 * math.log10(each.power), side=side) for each in humps])
    solution = _solve(model)
    wanted = [0]
    if terrain.clean and (seeds := _with_flank(model, solution, hump)):
        # Without fading, a second source shows even where it makes no peak of its own.
        richer = build(seeds)
        better = _solve(richer)
        places = richer.places(better.values[None])[0]
        apart = np.abs(places[:-1] - places[-1]).min() >= SEPARATION_M
        if apart and _rms(_errors_db(richer, better)) < 0.4 * _rms(_errors_db(model, solution)):
            model, solution, wanted = richer, better, [0, len(seeds) - 1]

    outcomes = [(model, solution)]
    if channel.antenna_side == "both":
        mirrored = build([replace(seed, side=-side) if i in wanted else seed for i, seed in enumerate(model.seeds)])
        outcomes.append((mirrored, _solve(mirrored, solution.values)))
    fit = _summarise(outcomes, wanted, whole, terrain)
    return None if terrain.clean and fit.doppler_hz is None and fit.misfit_db > _CLEAN_MISFIT_DB else fit


def _with_flank(model: SourceModel, solution: Solution, hump: Hump) -> list[Seed] | None:
    """The seeds and one more, where the fit falls shortest on this hump's flanks."""
    errors_db, along_m = _errors_db(model, solution), model.road.along_m
    free = (along_m > hump.start_m) & (along_m < hump.stop_m)
    for seed in model.seeds:
        free &= np.abs(along_m - seed.along_m) >= SEPARATION_M
    if _rms(errors_db) < 0.15 or not free.any():
        return None
    index = int(np.argmax(np.where(free, errors_db, -math.inf)))
    flank = Seed(along_m=float(along_m[index]), level_dbfs=float(model.level_db[index]) - 3, side=model.seeds[0].side)
    return [*model.seeds, flank]


def _penalties(outcomes: Sequence[tuple[SourceModel, Solution]]) -> list[float]:
    """How much worse each side fits. Both are weighed by the scatter of the one that fits better."""
    model, solution = min(outcomes, key=lambda outcome: _rms(_errors_db(*outcome)))
    heard = model.powers(solution.values[None], model.road)[0, 0] > 0.5 * 10 ** (model.level_db / 10)
    sideways_m = (model.road.place[heard] * model.directions[0].conjugate()).imag
    if len(outcomes) == 1 or not heard.any() or np.ptp(sideways_m) < _BEND_M:
        return [0.0] * len(outcomes)
    costs = []
    for other, found in outcomes:
        other.weigh_like(model)
        costs.append(minimise(other.residuals, found.values, other.largest_step).cost)
    return [(cost - min(costs)) / 2 for cost in costs]  # halved for the GPS error, which the model leaves out


def _place(model: SourceModel, solution: Solution, index: int, penalty: float) -> Place:
    first = SOURCES + 3 * index
    place = complex(model.places(solution.values[None])[0, index])
    direction = complex(model.directions[index])
    lat, lon = model.road.plane.to_degrees(place.real, place.imag)
    along_m, log_error = np.sqrt(np.diag(solution.covariance)[first : first + 2])
    distance_m = math.exp(solution.values[first + 1])
    along_m = math.hypot(along_m, 0.4 * distance_m * (not model.road.passes(place)))
    return Place(
        lat=lat,
        lon=lon,
        heading_deg=math.degrees(math.atan2(direction.real, direction.imag)) % 360,
        along_error_m=math.hypot(along_m, _GPS_ERROR_M),
        across_error_m=math.hypot(distance_m * math.sinh(log_error), _GPS_ERROR_M),
        penalty=penalty,
    )


def _doppler_hz(model: SourceModel, solution: Solution) -> float | None:
    if not len(model.offset_hz):
        return None
    fitted_hz = model.predict(solution.values[None])[1][0]
    still = solution.values.copy()
    still[SHARE] = 0.0
    swing_hz = float(np.ptp(fitted_hz - model.predict(still[None])[1][0]))
    left_hz = float(np.median(np.abs(model.offset_hz - fitted_hz)))
    flat_hz = float(np.median(np.abs(model.offset_hz - np.median(model.offset_hz))))
    return swing_hz if left_hz < 0.5 * flat_hz and swing_hz > float(model.doppler_hz.mean()) else None


def _summarise(
    outcomes: Sequence[tuple[SourceModel, Solution]], wanted: Sequence[int], whole: Road, terrain: Terrain
) -> Fit:
    ranked = sorted(zip(_penalties(outcomes), outcomes, strict=True), key=lambda each: each[0])
    model, solution = ranked[0][1]
    rows = solution.values[None]
    errors_db, fitted_db = _errors_db(model, solution), model.predict(rows)[0][0]
    powers = np.array([np.interp(terrain.along_m, whole.along_m, each) for each in model.powers(rows, whole)[0]])
    heard = model.powers(rows, model.road)[0, 0] > 0.5 * 10 ** (fitted_db / 10)
    scatter_db = errors_db[heard] if heard.any() else errors_db
    # A fit in decibels gives the mean of the logarithm, which fading puts below the mean power.
    fades_db = np.diff(scatter_db) / math.sqrt(2) if len(scatter_db) > 5 else np.zeros(1)
    lift_db = min(float(decibels(np.mean(10 ** ((fades_db - fades_db.mean()) / 10)))), 2.5)

    sources = []
    for index in wanted:
        first = SOURCES + 3 * index
        place = complex(model.places(rows)[0, index])
        along_m, range_m = model.road.closest(place)
        distance_m = math.exp(solution.values[first + 1])
        at_end = not model.road.passes(place)
        gradient = np.array([20 / math.log(10), 1.0])
        variance = gradient @ solution.covariance[first + 1 : first + 3, first + 1 : first + 3] @ gradient
        stronger = powers.max(axis=1) > powers[index].max()
        sources.append(
            Source(
                along_m=along_m,
                distance_m=max(distance_m if at_end else range_m, 1.0),
                beyond_m=math.sqrt(max(range_m**2 - distance_m**2, 0.0)) if at_end else 0.0,
                level_3m_dbfs=float(model.level_3m_dbfs(rows)[0, index]) + lift_db,
                error_db=math.sqrt(variance + (0.3 if terrain.clean else _GROUND_DB) ** 2),
                places=tuple(_place(*outcome, index, penalty) for penalty, outcome in ranked),
                own=powers[index],
                others=powers[stronger].sum(axis=0),
            )
        )
    return Fit(
        sources=tuple(sources),
        along_m=model.road.along_m,
        level_dbfs=fitted_db,
        misfit_db=_rms(scatter_db),
        doppler_hz=_doppler_hz(model, solution),
    )
