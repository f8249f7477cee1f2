"""Field strength in its units, and over distance."""

import math
from collections.abc import Sequence
from itertools import pairwise

STANDARD_DISTANCE_M = 3.0


def to_dbuv(microvolts: float) -> float:
    """µV to dBµV, or µV/m to dBµV/m."""
    return 20 * math.log10(microvolts)


def to_microvolts(level_dbuv: float) -> float:
    return math.pow(10, level_dbuv / 20)


def path_loss_db(*, from_m: float, to_m: float) -> float:
    """How much weaker a field is at `to_m` than at `from_m`, in free space."""
    return 20 * math.log10(to_m / from_m)


def interpolate(points: Sequence[tuple[float, float]], x: float) -> float | None:
    """Linear between points in rising order of x; None outside them."""
    for (x0, y0), (x1, y1) in pairwise(points):
        if x0 <= x <= x1:
            return y0 + (y1 - y0) * (x - x0) / (x1 - x0)
    return None
