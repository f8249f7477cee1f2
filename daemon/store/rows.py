"""Objects to rows and JSON documents, and back."""

import math
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter
from pydantic_core import to_json

from detectors.channel import Channel
from detectors.geo import Fix
from detectors.readings import Measurement, Reading
from detectors.terms import Flag
from dsp.errors import InputError

T = TypeVar("T")

FIX_COLUMNS = ("time_s", "lat", "lon", "speed_m_s", "heading_deg", "error_m")
MEASUREMENT_COLUMNS = (
    *("peak_dbfs", "quasi_peak_dbfs", "average_dbfs", "rms_dbfs", "steady_dbfs"),
    *("spread_db", "ripple_db", "flat_dbfs", "beside_dbfs", "carrier_offset_hz"),
)
READING_COLUMNS = (
    *("sequence", "channel", *FIX_COLUMNS, *MEASUREMENT_COLUMNS),
    *("noise_dbfs", "excess_db", "verdict", "flags"),
)
STRETCH_COLUMNS = (
    *("start_s", "stop_s", "start_lat", "start_lon", "stop_lat", "stop_lon"),
    *("side", "state", "noise_dbfs", "highest_dbfs"),
)
_NEVER_NONE = ("peak_dbfs", "quasi_peak_dbfs", "average_dbfs", "rms_dbfs", "steady_dbfs", "spread_db")
# These follow from the channel, the track and the ambient list. The others tell of the samples.
_JUDGED_FLAGS = frozenset({Flag.NO_FIX, Flag.NEAR_NOISE, Flag.AMBIENT, Flag.UNCALIBRATED, Flag.SAFETY_BAND})


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def to_document(value: object) -> str:
    """NaN and infinity are written as such: as null they could not be read back."""
    return to_json(value, inf_nan_mode="constants", fallback=_plain).decode()


def _plain(number: Any) -> Any:
    return number.item()  # NumPy's scalars


def from_document(kind: type[T], document: str) -> T:
    value: T = _adapter(kind).validate_json(document)  # type: ignore[arg-type]
    return value


@cache
def _flags_text(flags: frozenset[Flag]) -> str:
    return " ".join(sorted(flags))


@cache
def parse_flags(text: str) -> frozenset[Flag]:
    try:
        return frozenset(map(Flag, text.split()))
    except (ValueError, AttributeError):
        raise InputError(f"a drive file is damaged: a reading has the flags {text!a:.60}") from None


def reading_row(reading: Reading, channel_key: int) -> tuple[Any, ...]:
    fix, measurement = reading.fix, reading.measurement
    place = (fix.lat, fix.lon, fix.speed_m_s, fix.heading_deg, fix.error_m) if fix else (None,) * 5
    return (
        *(reading.sequence, channel_key, reading.time_s, *place),
        *(getattr(measurement, name) for name in MEASUREMENT_COLUMNS),
        *(reading.noise_dbfs, reading.excess_db, reading.verdict, _flags_text(reading.flags)),
    )


def fix_from_row(row: tuple[Any, ...]) -> Fix:
    return Fix(**dict(zip(FIX_COLUMNS, row, strict=True)))


def reading_from_row(row: tuple[Any, ...], channel: Channel) -> Reading:
    """SQLite stores NaN, a level that is not known, as null."""
    noise_dbfs, excess_db, verdict, flags_text = row[-4:]
    flags = parse_flags(flags_text)
    measured = dict(zip(MEASUREMENT_COLUMNS, row[8:-4], strict=True))
    for name in _NEVER_NONE:
        if measured[name] is None:
            measured[name] = math.nan
    return Reading(
        sequence=row[0],
        channel=channel,
        time_s=row[2],
        fix=None if row[3] is None else fix_from_row(row[2:8]),
        measurement=Measurement(**measured, flags=flags - _JUDGED_FLAGS),
        noise_dbfs=math.nan if noise_dbfs is None else noise_dbfs,
        excess_db=excess_db,
        verdict=verdict,
        flags=flags,
    )
