"""The record that `measure` prints, and `scan` an array of."""

from typing import Any, get_args

from detectors.calibration import Calibration
from detectors.limits.safety import safety_band
from detectors.receiver.summary import Levels
from detectors.terms import Detector, Flag

DETECTORS: tuple[Detector, ...] = get_args(Detector)
UNITS = {"dbfs": "dBFS", "dbuv": "dBµV", "dbuv_m": "dBµV/m"}


def level_record(levels: Levels, *, frequency_hz: float, rbw_hz: float, calibration: Calibration) -> dict[str, Any]:
    """Has the `_dbuv` and `_dbuv_m` keys as far as the calibration goes."""
    offsets_db = (0.0, calibration.input_db(frequency_hz), calibration.field_db(frequency_hz))
    record: dict[str, Any] = {"frequency_hz": frequency_hz, "rbw_hz": rbw_hz}
    for unit, offset_db in zip(UNITS, offsets_db, strict=True):
        if offset_db is not None:
            record |= {f"{name}_{unit}": round(getattr(levels, f"{name}_dbfs") + offset_db, 2) for name in DETECTORS}
    standing = {Flag.UNCALIBRATED: offsets_db[-1] is None, Flag.SAFETY_BAND: safety_band(frequency_hz, rbw_hz)}
    flags = levels.flags | {flag for flag, raised in standing.items() if raised}
    return record | {"flags": sorted(map(str, flags))}
