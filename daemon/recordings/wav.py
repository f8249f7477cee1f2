"""WAV and RF64 files of I and Q, as SDR programs write them: often with sizes that were never filled in."""

import logging
import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO

from daemon.recordings.description import Description, Extent, Segment
from dsp.errors import InputError

log = logging.getLogger(__name__)

MAGICS = (b"RIFF", b"RF64", b"BW64")
MAX_CHUNKS = 500_000
_UNKNOWN_SIZE = 0xFFFFFFFF
_CHUNK_ID = re.compile(rb"[A-Za-z_][A-Za-z0-9_]{2}[A-Za-z0-9_ ]")
_KNOWN_IDS = (b"data", b"auxi", b"LIST", b"JUNK")
_MOST_READ = 1 << 16  # of any chunk but the samples
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_DATATYPES = {
    **{(_PCM, 8): "cu8", (_PCM, 16): "ci16_le", (_PCM, 24): "ci24_le", (_PCM, 32): "ci32_le"},
    **{(_FLOAT, 32): "cf32_le", (_FLOAT, 64): "cf64_le"},
}


def _read(file: BinaryIO, offset: int, size: int) -> bytes:
    file.seek(offset)
    return file.read(min(size, _MOST_READ))


def _header_at(file: BinaryIO, offset: int, end: int) -> tuple[bytes, int] | None:
    """A chunk's name and size, if one starts there. Samples can spell a name, but hardly a size that fits too."""
    header = _read(file, offset, 8)
    if len(header) < 8 or not _CHUNK_ID.fullmatch(name := header[:4]):
        return None
    size = int.from_bytes(header[4:], "little")
    return (name, size) if name in _KNOWN_IDS or offset + 8 + size <= end else None


def _data_size(file: BinaryIO, path: Path, stated: Extent, end: int) -> int:
    offset, size = stated
    if offset + size > end:
        if size != _UNKNOWN_SIZE:
            log.warning("%s is shorter than its header says: reading the samples that are there", path)
        return end - offset
    after = offset + size + size % 2
    if _header_at(file, after, end) or (size and end - after < 8):
        return size
    if size and not any(_read(file, after, _MOST_READ)):
        return size  # padding
    if size and (end - after < _MOST_READ and _read(file, after, 3) in (b"ID3", b"TAG")):
        return size
    log.warning("%s goes on past the size in its header, which was never brought up to date: reading it all", path)
    return end - offset


def _chunks(file: BinaryIO, path: Path, end: int) -> Iterator[tuple[bytes, Extent]]:
    offset, long_size = 12, None
    for _ in range(MAX_CHUNKS):
        if not (header := _header_at(file, offset, end)):
            return
        (name, size), offset = header, offset + 8
        if name == b"ds64":
            long_size = int.from_bytes(_read(file, offset + 8, 8), "little")
        elif name == b"data":
            if long_size is not None and size in (0, _UNKNOWN_SIZE):
                size, long_size = long_size, None
            size = _data_size(file, path, Extent(offset, size), end)
        yield name, Extent(offset, size)
        offset += size
        if size % 2 and not (_header_at(file, offset, end) and not _header_at(file, offset + 1, end)):
            offset += 1  # the pad byte, which some writers leave out
    raise InputError(f"{path} is past the limit of {MAX_CHUNKS} chunks")


def _format(chunk: bytes, path: Path) -> tuple[str, float | None]:
    if len(chunk) < 16:
        raise InputError(f"{path} is a WAV file with no readable `fmt` chunk")
    code, channels, rate_hz, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", chunk)
    if code == _EXTENSIBLE:
        code = int.from_bytes(chunk[24:26], "little")
    if channels != 2:
        raise InputError(f"{path} has {channels} channel(s), but IQ has two. Record the baseband, not the audio")
    bits = -(-bits // 8) * 8  # 12 bits are stored in the top of 16
    if (code, bits) not in _DATATYPES or frame_bytes not in (0, bits // 4):
        raise InputError(
            f"{path} holds WAV format {code} with {bits} bits in frames of {frame_bytes} bytes; "
            "only plain PCM of 8 to 32 bits and float are read"
        )
    return _DATATYPES[code, bits], float(rate_hz) or None


def _auxi(chunk: bytes) -> Segment:
    text = chunk.replace(b"\0", b"").lstrip(b"\xff\xfe\xef\xbb\xbf")
    if text.startswith(b"<?xml"):  # SDR Console keeps XML under the same name
        center = re.search(rb'RadioCenterFreq="(\d{1,12})"', text)
        return Segment(center_hz=float(center[1]) if center else None)
    if len(chunk) < 36:
        return Segment()
    year, month, _, day, hour, minute, second, milliseconds, center_hz = struct.unpack_from("<8H16xI", chunk)
    time_s = None
    with suppress(ValueError):
        if 1990 < year < 2190:
            time_s = datetime(year, month, day, hour, minute, second, 1000 * milliseconds, UTC).timestamp()
    return Segment(center_hz=float(center_hz) or None, time_s=time_s)


def describe_wav(path: Path) -> Description:
    extents: list[Extent] = []
    others: dict[bytes, bytes] = {}
    with path.open("rb") as file:
        for name, extent in _chunks(file, path, path.stat().st_size):
            if name == b"data":
                extents.append(extent)
            elif name in (b"fmt ", b"auxi") and name not in others:
                others[name] = _read(file, *extent)
    datatype, rate_hz = _format(others.get(b"fmt ", b""), path)
    return Description(
        source="the WAV header",
        data_path=path,
        extents=tuple(extents),
        datatype=datatype,
        sample_rate_hz=rate_hz,
        segments=(_auxi(others.get(b"auxi", b"")),),
    )
