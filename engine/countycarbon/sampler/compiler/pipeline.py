"""Numba's steps from Python to LLVM's intermediate form, less what no kernel needs."""

from functools import cache
from typing import Any

from numba.core import compiler
from numba.core.compiler_machinery import register_pass
from numba.core.registry import cpu_target
from numba.core.typed_passes import NativeLowering

from countycarbon.sampler.compiler.lowering import KernelLower

# For closures, comprehensions, arithmetic on whole arrays, `with`, `raise`, and branches on types.
_UNUSED = {
    "DeadBranchPrune",
    "FindLiterallyCalls",
    "InlineClosureLikes",
    "InlineInlinables",
    "LiteralPropagationSubPipelinePass",
    "LiteralUnroll",
    "MakeFunctionToJitFunction",
    "NopythonRewrites",
    "RewriteDynamicRaises",
    "RewriteSemanticConstants",
    "WithLifting",
}


@cache
def _resolve(function: Any, arguments: tuple[Any, ...], keywords: tuple[Any, ...]) -> Any:
    return cpu_target.typing_context.resolve_function_type(function, arguments, dict(keywords))


class _Typing:
    """Numba's typing context, which here works out the type of each kind of call only once."""

    def __getattr__(self, name: str) -> Any:
        return getattr(cpu_target.typing_context, name)

    def resolve_function_type(self, func: Any, args: Any, kws: Any) -> Any:
        return _resolve(func, tuple(args), tuple(dict(kws).items()))


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "countycarbon_lowering"

    @property
    def lowering_class(self) -> type[KernelLower]:
        return KernelLower


class KernelCompiler(compiler.Compiler):
    def define_pipelines(self) -> list[Any]:
        self.state.typingctx = _Typing()
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [
            (_Lowering if step is NativeLowering else step, text)
            for step, text in pipeline.passes
            if step.__name__ not in _UNUSED
        ]
        pipeline.finalize()
        return [pipeline]
