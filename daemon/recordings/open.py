"""Opens any recording. Flags beat metadata, which beats the name; what was taken from where is logged."""

import logging
import math
import sys
from dataclasses import replace
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from daemon.recordings.datatypes import Datatype
from daemon.recordings.description import (
    LATEST_TIME_S,
    MAX_FREQUENCY_HZ,
    Description,
    Extent,
    Segment,
    check_sample_rate,
)
from daemon.recordings.names import NameFacts, read_name
from daemon.recordings.plausible import refuse_other_files
from daemon.recordings.recording import Recording
from daemon.recordings.sigmf_meta import DATA_SUFFIX, META_SUFFIX
from daemon.recordings.sigmf_reader import describe_archive, describe_pair, sibling
from daemon.recordings.timeline import lay_out
from daemon.recordings.wav import MAGICS, describe_wav
from daemon.units import format_frequency, format_time
from dsp.errors import InputError

log = logging.getLogger(__name__)

Value = TypeVar("Value")
_NAME = "the name"


class _Fact(NamedTuple, Generic[Value]):
    value: Value
    origin: str


def _describe(path: Path) -> Description:
    if str(path) == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("`-` reads samples from standard input, but nothing is piped in")
        return Description(source="", data_path=None, extents=None)
    if not path.exists() and Path(f"{path}{META_SUFFIX}").is_file():
        path = Path(f"{path}{META_SUFFIX}")
    if path.is_fifo():
        return Description(source="", data_path=path, extents=None)
    size, suffix = path.stat().st_size, path.suffix.lower()
    if not path.is_file():
        raise InputError(f"{path} is not a file; name a recording")
    if suffix == META_SUFFIX:
        return describe_pair(path)
    if sibling(path, META_SUFFIX).is_file():
        described = describe_pair(sibling(path, META_SUFFIX)) if suffix == DATA_SUFFIX else _as_dataset(path)
        if described:
            return described
    elif suffix == DATA_SUFFIX:
        log.warning("%s has no %s file beside it, so it is read as raw samples", path, META_SUFFIX)
    with path.open("rb") as file:
        head = file.read(512)
    refuse_other_files(head, str(path))
    if head.startswith(MAGICS) and head[8:12] == b"WAVE":
        return describe_wav(path)
    if suffix == ".sigmf" or head[257:262] == b"ustar":
        return describe_archive(path)
    if suffix == ".wav":
        raise InputError(f"{path} has no WAV header. If it holds raw samples, rename it and give --format")
    return Description(source="", data_path=path, extents=(Extent(0, size),))


def _as_dataset(path: Path) -> Description | None:
    """The metadata beside a file of any other name, if that is the file which it describes."""
    try:
        described = describe_pair(sibling(path, META_SUFFIX))
    except InputError as error:
        log.warning("not using the metadata beside %s: %s", path, error)
        return None
    return described if described.data_path == path else None


def _choose(flag: str, given: Value | None, stated: _Fact[Value | None], *named: Value | None) -> _Fact[Value] | None:
    if given is not None:
        return _Fact(given, flag)
    if stated.value is not None:
        return _Fact(stated.value, stated.origin)
    return _Fact(named[0], _NAME) if len(named) == 1 and named[0] is not None else None


def _missing(name: str, facts: NameFacts, *, datatype: object, rate: object, center: object) -> InputError:
    needs = [
        (datatype, "sample format", "--format cu8|cs8|cs16|cf32", ()),
        (rate, "sample rate", "--sample-rate", facts.rates_hz),
        (center, "centre frequency", "--center", facts.centers_hz),
    ]
    lacking = [need[1:] for need in needs if need[0] is None]
    words = [
        f"{what} (the name could mean {' or '.join(map(format_frequency, either))})" if either else what
        for what, _, either in lacking
    ]
    return InputError(f"{name} does not say its {' or '.join(words)}; give {' and '.join(need[1] for need in lacking)}")


def _retuned(segments: tuple[Segment, ...], by_hz: float) -> tuple[Segment, ...]:
    """All centres move together, as they do behind a converter."""
    return tuple(
        replace(one, center_hz=None if one.center_hz is None else one.center_hz + by_hz, channels_hz=None)
        for one in segments
    )


def _report(recording: Recording, facts: list[tuple[str, str]]) -> None:
    origins = dict.fromkeys(origin for _, origin in facts if not origin.startswith("--"))
    parts = [f"{', '.join(text for text, one in facts if one == origin)} from {origin}" for origin in origins]
    parts += [f"{text} from {origin}" for text, origin in facts if origin.startswith("--")]
    if len(recording.tunings) > 1:
        parts.append(f"{len(recording.tunings)} tunings")
    if gaps := sum(stretch.gap_before for stretch in recording.stretches):
        parts.append(f"{gaps} gap(s)")
    if recording.location:
        parts.append("made at {:.6f}, {:.6f}".format(*recording.location))
    if recording.duration_s is not None:
        parts.append(f"{recording.duration_s:.6g} s long")
    log.info("%s: %s", recording.name, "; ".join(parts))


def open_recording(
    path: Path,
    *,
    center_hz: float | None = None,
    sample_rate_hz: float | None = None,
    sample_format: str | None = None,
    start_s: float | None = None,
) -> Recording:
    """`-` is standard input. The keywords are the flags, which beat what the file says."""
    name = "standard input" if str(path) == "-" else str(path)
    facts, described = read_name(path.name), _describe(path)
    if facts.audio:
        raise InputError(f"{name} is demodulated audio, as _AF in its name says. Use the _IQ or _RF recording")
    source, segments = described.source, described.segments
    stated_hz = segments[0].center_hz
    datatype = _choose("--format", sample_format, _Fact(described.datatype, source), facts.datatype)
    rate = _choose("--sample-rate", sample_rate_hz, _Fact(described.sample_rate_hz, source), *facts.rates_hz)
    centers_hz = [one for one in facts.centers_hz if rate is None or one != rate.value] or facts.centers_hz
    center = _choose("--center", center_hz, _Fact(stated_hz, source), *centers_hz)
    if datatype is None or rate is None or center is None:
        raise _missing(name, facts, datatype=datatype, rate=rate, center=center)
    try:
        kind, rate_hz = Datatype.named(datatype.value), check_sample_rate(rate.value)
    except InputError as error:
        raise InputError(f"{name}: {error}" + (", with --sample-rate" if "S/s" in str(error) else "")) from None
    if center.value > MAX_FREQUENCY_HZ:
        raise InputError(f"{name}: {center.value:g} Hz, from {center.origin}, is no radio frequency; give --center")
    if stated_hz is not None and stated_hz != center.value:
        segments = _retuned(segments, center.value - stated_hz)
    elif (
        center.origin == source and len(centers_hz) == 1 and not math.isclose(centers_hz[0], center.value, abs_tol=1e3)
    ):
        log.info("%s: its name suggests %s, but %s is believed", name, format_frequency(centers_hz[0]), source)

    size = None if described.extents is None else sum(extent.size for extent in described.extents)
    width = kind.sample_bytes
    stretches = lay_out(segments, center_hz=center.value, rate_hz=rate_hz, sample_bytes=width, size=size, name=name)
    if not stretches:
        raise InputError(f"{name} holds no samples")
    if size is not None and (size - stretches[-1].offset) % width:
        log.info("%s: leaving out the last sample, which is cut short", name)
    stated_s = stretches[0].time_s if any(segment.time_s is not None for segment in segments) else None
    start = _choose("--start", start_s, _Fact(stated_s, source), facts.start_s)
    if start and not 0 <= start.value <= LATEST_TIME_S:
        raise InputError(f"{name}: the time from {start.origin} is before 1970 or far in the future; give --start")
    if start and (shift_s := start.value - stretches[0].time_s):
        stretches = [replace(stretch, time_s=stretch.time_s + shift_s) for stretch in stretches]
    if start is None and facts.local_time:
        log.info("%s: the time in its name, %s, has no zone and is not used; --start sets it", name, facts.local_time)

    recording = Recording(
        name=name,
        data_path=described.data_path,
        extents=described.extents,
        datatype=kind,
        stretches=tuple(stretches),
        dated=start is not None,
        receiver=described.receiver,
        gain_db=described.gain_db,
        simulated=described.simulated,
        track_path=described.track_path,
    )
    found = [(str(kind), datatype.origin), (format_frequency(rate_hz).replace("Hz", "S/s"), rate.origin)]
    found.append((f"centre {format_frequency(center.value)}", center.origin))
    _report(recording, found + ([(f"start {format_time(start.value)}", start.origin)] if start else []))
    return recording
