"""How every kernel is compiled: serial, without the GIL, and cached on disk.

Chains run on threads, and Numba's `parallel=True` can abort the process when two threads call it.
A kernel takes its arguments by position, and is plain loops: no closures, comprehensions or negative indices.
"""

import inspect
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import extending, types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numpy.typing import NDArray

from countycarbon.sampler.compiler import cache as disk
from countycarbon.sampler.compiler.linking import ProgramCompiler, translate
from countycarbon.sampler.compiler.reference import pass_on, passed_as

Array = NDArray[Any]
Generator = np.random.Generator
_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"pipeline_class": ProgramCompiler, "nogil": True, "no_cfunc_wrapper": True}
_LOCK = threading.Lock()


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """Numba's `intrinsic`, typed for callers, who do not pass its first argument."""
    return extending.intrinsic(definition)


def kernel(function: _Function) -> _Function:
    """Compile `function` on first use, for Python and for other kernels to call."""

    @wraps(function)
    def call(*arguments: Any) -> Any:
        with _LOCK:
            compiled = program(call)
        # A cache that cannot be saved, as on a full disk, fails the call after compiling and before running.
        with suppress(OSError):
            return compiled(*arguments)
        return compiled(*arguments)

    class Template(AbstractTemplate):
        key = staticmethod(call)

        def generic(self, args: Any, _keywords: Any) -> Any:
            return translate(function, tuple(map(passed_as, args))).signature.return_type(*args)

    infer_global(call, types.Function(Template))

    @extending.lower_builtin(call, types.VarArg(types.Any))
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = translate(function, tuple(map(passed_as, signature.args)))
        context.add_linking_libs([result.library])
        passed = [pass_on(builder, kind, value) for kind, value in zip(signature.args, values, strict=True)]
        return context.call_internal(builder, result.fndesc, result.signature, passed)

    return cast(_Function, call)


@cache
def program(called: Callable[..., Any]) -> Any:
    """The Numba dispatcher through which Python calls a kernel."""
    # Not `*arguments`: Numba types a tuple that holds a generator in Python, at a millisecond a call.
    names = ", ".join(inspect.signature(called).parameters)
    enter = eval(f"lambda {names}: _called({names})", {"_called": called, "__name__": __name__})
    # Numba names the cache's files and the machine code's symbols after this.
    enter.__qualname__ = f"{called.__module__.removeprefix(f'{__package__}.')}.{called.__name__}"
    dispatcher = numba.njit(**_OPTIONS)(enter)
    # The cache watches only this package's source.
    if called.__module__.startswith(f"{__package__}."):
        disk.enable(dispatcher)
    return dispatcher
