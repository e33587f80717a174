"""How every kernel is compiled: serial, without the GIL, and cached on disk.

Chains run on threads, and Numba's `parallel=True` can abort the process when two threads call it.
Numba keeps its cache beside the source or, where that is read-only, in the user's cache folder.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite.binding import Linkage
from numba import extending
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numpy.typing import NDArray

Array = NDArray[Any]
Generator = np.random.Generator
_Function = TypeVar("_Function", bound=Callable[..., Any])


class _SealedLibrary(JITCodeLibrary):
    """A kernel's machine code, which calls only its own copies of other kernels.

    Each copy is optimised anew, and so may round differently. Numba would run whichever the process loaded
    first, and one seed would give other draws after compiling than after loading from the cache.
    """

    def _finalize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and function.name.startswith("_ZN"):
                function.linkage = Linkage.internal
        super()._finalize_final_module()


class _SealingCompiler(Compiler):
    def compile_extra(self, func: Callable[..., Any]) -> Any:
        self.state.library = _SealedLibrary(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)


_OPTIONS: dict[str, Any] = {
    "pipeline_class": _SealingCompiler,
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
