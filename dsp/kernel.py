"""The one way that hot loops are compiled.

numba keeps the machine code in the first of these that it can write: $NUMBA_CACHE_DIR, beside the source, ~/.cache.
"""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])

_OPTIONS = {"nogil": True, "fastmath": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Sums may be reordered and division is unchecked, so that loops vectorise. Inputs must be finite."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # none of the three is writable, so every start compiles
        return cast(Function, numba.njit(**_OPTIONS)(function))
