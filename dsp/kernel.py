"""The one way that hot loops are compiled.

numba keeps the machine code in the first of these that it can write: $NUMBA_CACHE_DIR, beside the source, ~/.cache.
"""

import zlib
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])

_OPTIONS = {"nogil": True, "fastmath": True, "error_model": "numpy"}


def _compiled_sources(entry: Traversable) -> bytes:
    if entry.is_dir() and entry.name != "__pycache__":
        return b"".join(map(_compiled_sources, sorted(entry.iterdir(), key=lambda each: each.name)))
    source = entry.read_bytes() if entry.name.endswith(".py") else b""
    return source if b"kernel" in source or b"numba" in source else b""


@cache
def _version(package: str) -> str:
    return f"_{zlib.crc32(_compiled_sources(files(package))):08x}" if package else ""


def kernel(function: Function) -> Function:
    """Sums may be reordered and division is unchecked, so that loops vectorise. Inputs must be finite.

    A kernel may call those of `dsp` and of its own package. numba notices a change only in the kernel's own file, and
    after an upgrade would run old code with new. So the name that it caches by has a checksum of all of them.
    """
    function.__qualname__ += _version("dsp") + _version(function.__module__.rpartition(".")[0])
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # none of the three is writable, so every start compiles
        return cast(Function, numba.njit(**_OPTIONS)(function))
