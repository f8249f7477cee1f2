"""Powers as levels."""

import math

from detectors.readings import SILENCE_DBFS

SILENCE_POWER = 10 ** (SILENCE_DBFS / 10)


def power_dbfs(power: float) -> float:
    return 10 * math.log10(max(power, SILENCE_POWER))
