"""The folder of drive files: one service at a time, and tidying up after a power cut."""

import fcntl
import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from daemon.store.store import Store
from dsp.errors import InputError

log = logging.getLogger(__name__)

_LOGGING_AHEAD = b"\2\2"  # bytes 18 and 19 of an SQLite file that is still as `Store.go_live` left it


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


def finish_cut_drives(folder: Path, *, but: Path, beat: Callable[[], None]) -> None:
    """Closes the passes that earlier drives were in when their power was cut."""
    for path in sorted(set(folder.glob("*.sqlite")) - {but}):
        beat()
        try:
            with path.open("rb") as file:
                if file.read(20)[18:] != _LOGGING_AHEAD:
                    continue
            with Store.open(path, writable=True) as store:
                if store.collector_id():
                    continue  # a fleet store, whose drives go on in other vans
                store.go_live()  # so that closing leaves a plain file, which the next start passes over
                if store.finish_cut_drives():
                    log.info("recovered %s, whose power was cut", path.name)
        except (InputError, OSError) as error:
            log.warning("%s is left as it is: %s", path.name, error)
