"""Notices samples that are not in the format they are said to be in."""

import logging

import numpy as np
from numpy.typing import NDArray

from daemon.recordings.datatypes import Datatype
from daemon.recordings.wav import MAGICS
from dsp.errors import InputError

log = logging.getLogger(__name__)

_LOOKED_AT = 1 << 16  # samples
_FEWEST = 256
_SHARE = 0.98
_OTHER_FILES = {
    (b"\x1f\x8b\x08", b"\xfd7zXZ", b"PK\x03\x04", b"\x28\xb5\x2f\xfd"): "compressed; unpack it first",
    (b"SQLite format 3",): "a drive file or another database, not IQ samples",
    (b"fLaC", b"OggS", b"riff.\x91\xcf\x11", b"RIFX"): "in a sound format that is not read; save it as WAV",
}


def refuse_other_files(head: bytes, name: str) -> None:
    for marks, kind in _OTHER_FILES.items():
        if head.startswith(marks):
            raise InputError(f"{name} is {kind}")


def _check_floats(values: NDArray[np.float32], datatype: Datatype, name: str) -> None:
    """Integers, or floats of another width or byte order, read as floats of every size."""
    with np.errstate(invalid="ignore"):
        sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if len(sizes) >= _FEWEST and max(np.mean(sizes > 1e12), np.mean(sizes < 1e-36) - 0.4) > 0.1:
        raise InputError(f"{name} does not hold {datatype} samples: read so, they are absurd. Give the right --format")
    if len(sizes) >= _FEWEST and np.median(sizes) > 2:
        log.warning("%s has samples far beyond ±1, which is taken as full scale: levels will be above 0 dBFS", name)


def _check_bytes(data: NDArray[np.uint8], datatype: Datatype, name: str) -> None:
    """Quiet samples of the other signedness crowd near the rails. Clipped ones sit on them, and also between."""
    values = data.view(np.int8) if datatype.kind == "u" else (data ^ np.uint8(128)).view(np.int8)
    sizes = np.abs(values.astype(np.int16))
    if np.mean(sizes < 48) > _SHARE and np.mean(sizes > 1) > 0.2:
        other = "cs8" if datatype.kind == "u" else "cu8"
        log.warning(
            "%s is read as %s, but its samples look like %s. If so, give --format %s", name, datatype, *[other] * 2
        )


def check_samples(data: NDArray[np.uint8], datatype: Datatype, name: str) -> None:
    """Looks at the first bytes of a recording's samples."""
    if not len(data):
        raise InputError(f"{name} holds no samples")
    head = data[:512].tobytes()
    if (head.startswith(MAGICS) and head[8:12] == b"WAVE") or head[257:262] == b"ustar":
        raise InputError(f"{name} is a WAV file or an archive. Give its file name: a pipe takes only raw samples")
    data = data[: _LOOKED_AT * datatype.sample_bytes]
    if datatype.kind == "f":
        _check_floats(datatype.decode(data), datatype, name)
    elif datatype.bits == 8 and len(data) >= _FEWEST:
        _check_bytes(data, datatype, name)
