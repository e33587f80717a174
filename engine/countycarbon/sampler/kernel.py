"""How every kernel is compiled: serial, without the GIL, and cached on disk.

Chains run on threads, and Numba's `parallel=True` can abort the process when two threads call it.
Numba keeps its cache beside the source or, where that is read-only, in the user's cache folder.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import extending
from numpy.typing import NDArray

Array = NDArray[Any]
Generator = np.random.Generator
_Function = TypeVar("_Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    # Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning.
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
}


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """Numba's `intrinsic`, typed for callers, who do not pass its first argument."""
    return extending.intrinsic(definition)


def kernel(function: _Function) -> _Function:
    """Compile `function` on first use. With no writable folder at all, it is compiled in every run."""
    try:
        return cast(_Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(_Function, numba.njit(**_OPTIONS)(function))
