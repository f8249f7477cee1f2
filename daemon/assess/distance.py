"""The field at 3 m from readings at other distances."""

from collections.abc import Sequence
from pathlib import Path

from daemon.assess import columns, quantities
from daemon.assess.assessment import Assessment, Listing
from detectors.assess.distance import Point, fit_line, highest_at_each_distance
from detectors.limits.levels import STANDARD_DISTANCE_M
from dsp.errors import InputError

CLAUSE = "ITU-T K.60 (07/2003), 7.2"
POOR_FIT_DB = 3.0


def read_points(path: Path, typed_hz: float | None, *, distance_m: float | None) -> tuple[list[Point], float | None]:
    """And their frequency. `distance_m` stands in for a missing distance column."""
    table = columns.open_table(path)
    if not table.headers and table.width == 2:
        distances_m, levels = table.numbers(0, units=("m",)), table.numbers(1, units=("dBµV/m",))
    else:
        levels = columns.values(table, columns.LEVEL_NAMES, quantities.DBUV_M)
        distances_m = [distance_m or 0.0] * len(table)
        if distance_m is None or table.find("distance", "d") is not None:
            distances_m = columns.values(table, ("distance", "d"), quantities.METRES)
    points = []
    for row, (metres, level) in enumerate(zip(distances_m, levels, strict=True)):
        try:
            points.append(Point(distance_m=metres, field_dbuv_m=quantities.DBUV_M.convert(level, "")))
        except InputError as error:
            raise table.error(row, str(error)) from None
    return points, columns.one_frequency_hz(table, typed_hz)


def assess_distance(readings: Sequence[Point]) -> Assessment:
    points = highest_at_each_distance(readings)
    line = fit_line(points)
    warnings = []
    if len(points) < len(readings):
        warnings.append("Of several readings at one distance, the highest is used.")
    if line.slope_db_per_decade >= 0:
        warnings.append("The level does not fall with distance: this may be background, or another source.")
    if line.field_3m_error_db > POOR_FIT_DB:
        warnings.append("The points fix the line poorly. Measure at more distances, and nearer to 3 m.")
    elif not points[0].distance_m <= STANDARD_DISTANCE_M <= points[-1].distance_m:
        warnings.append("3 m is outside the distances measured, so the line is extended.")
    rows = [(one.distance_m, one.field_dbuv_m, off) for one, off in zip(points, line.residuals_db, strict=True)]
    slope = f"{'−' if line.slope_db_per_decade < 0 else '+'} {abs(line.slope_db_per_decade):.2f}"
    shown = [(f"{metres:g}", level, round(off, 1) + 0.0) for metres, level, off in rows]
    return Assessment(
        clause=CLAUSE,
        values={
            "field_3m_dbuv_m": line.field_3m_dbuv_m,
            "field_3m_error_db": line.field_3m_error_db,
            "slope_db_per_decade": line.slope_db_per_decade,
            "points": [dict(zip(("distance_m", "field_dbuv_m", "residual_db"), row, strict=True)) for row in rows],
        },
        listings=[Listing(headers=("distance, m", "dBµV/m", "off the line, dB"), rows=shown)],
        working=[
            f"Least-squares line: E = {line.field_3m_dbuv_m:.2f} {slope} log(d / 3 m).",
            f"Free space would fall 20 dB a decade. Standard error at 3 m: {line.field_3m_error_db:.1f} dB.",
        ],
        conclusion=f"Field at 3 m: {line.field_3m_dbuv_m:.1f} dBµV/m.",
        warnings=warnings,
    )
