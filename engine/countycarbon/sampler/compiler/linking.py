"""Compiling a kernel and all that it calls as one module, which LLVM optimises once.

Numba makes machine code for each function, then copies it into every caller and optimises it again there.
Here a kernel stops at LLVM's intermediate form, until a call from Python needs it.

The module keeps every function to itself. Otherwise the process would run whichever copy of a function it
loaded first, copies may round differently, and a seed would give other draws after compiling than after
loading from the cache.
"""

import gc
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import binding, ir
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.cpu import FastMathOptions
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from countycarbon.sampler.compiler.pipeline import KernelCompiler

# Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}


class _Unit(JITCodeLibrary):
    """One kernel as text, and the libraries of what it calls."""

    def __init__(self, name: str) -> None:
        super().__init__(cpu_target.target_context.codegen(), name)
        self.texts: list[str] = []
        self.callees: dict[Any, None] = {}

    def add_linking_library(self, library: Any) -> None:
        self.callees[library] = None
        if not isinstance(library, _Unit):
            super().add_linking_library(library)

    def add_ir_module(self, ir_module: ir.Module) -> None:
        self.texts.append(str(ir_module))


class _Program(_Unit):
    """The way in from Python, and the machine code of everything that it reaches."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.enable_object_caching()
        self._exported: set[str] = set()

    def add_ir_module(self, ir_module: ir.Module) -> None:
        # Unpacking Python's arguments is long, and runs too seldom to be worth optimising.
        for function in ir_module.functions:
            if function.blocks and function.name.startswith("_ZN"):
                self._exported.add(function.name)
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(ir_module)

    def finalize(self) -> None:
        libraries: list[Any] = [self]
        texts = []
        for library in libraries:
            if isinstance(library, _Unit):
                texts += library.texts
                libraries += [callee for callee in library.callees if callee not in libraries]
            elif library is not rtsys.library:
                texts.append(library.get_llvm_str())
        whole = binding.parse_assembly(texts[0])
        for text in texts[1:]:
            whole.link_in(binding.parse_assembly(text))
        for function in whole.functions:
            private = function.name.startswith("_ZN") and function.name not in self._exported
            if private and not function.is_declaration:
                function.linkage = binding.Linkage.internal
        self.add_llvm_module(whole)
        super().finalize()


class ProgramCompiler(compiler.Compiler):
    """For a function that Python calls."""

    def compile_extra(self, func: Callable[..., Any]) -> Any:
        self.state.library = _Program(func.__qualname__)
        # Compiling makes millions of objects, and searching them for garbage again and again finds little.
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(func)
        finally:
            if collecting:
                gc.enable()


@cache
def translate(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """Numba's result for a kernel with these types of argument, short of machine code."""
    flags: Any = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.nrt = True
    flags.error_model, flags.fastmath = "numpy", FastMathOptions(_FAST_MATH)
    contexts, unit = (cpu_target.typing_context, cpu_target.target_context), _Unit(function.__qualname__)
    return KernelCompiler(*contexts, unit, arguments, None, flags, {}).compile_extra(function)
