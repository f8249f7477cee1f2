"""The folder of drive files: one service at a time, and the names in it."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from dsp.errors import InputError


def time_stamp(time_s: float) -> str:
    """For a file's name."""
    return f"{datetime.fromtimestamp(time_s, UTC):%Y%m%dT%H%M%SZ}"


@contextmanager
def claim(folder: Path) -> Iterator[None]:
    """Makes it, and keeps any other `run` out of it. The lock ends with the process, however that ends."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        handle = os.open(folder, os.O_RDONLY)
    except OSError as error:
        raise InputError(f"data_dir {folder} cannot be used: {error.strerror}") from None
    try:
        if not os.access(folder, os.W_OK | os.X_OK):
            raise InputError(f"data_dir {folder} is not writable by this user")
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another `leakdrive run` is using data_dir {folder}") from None
        yield
    finally:
        os.close(handle)
