"""Passing a named tuple between kernels as one pointer.

Numba passes a tuple by value: for the model and the state that is several hundred arguments in every
call, and most of the sampler's compile time. So a kernel receives every named tuple as a reference.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr_generic, models, register_model


class Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(name=f"Reference({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        return self.target.instance_class.__name__, ()


@register_model(Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, manager.lookup(numba_type.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Any, name: str) -> Any:  # type: ignore[override]
        field = reference.target[reference.target.fields.index(name)]
        return Reference(field) if isinstance(field, types.BaseNamedTuple) else field


@lower_getattr_generic(Reference)
def _read(context: Any, builder: Any, reference: Any, pointer: Any, name: str) -> Any:
    index = reference.target.fields.index(name)
    field, address = reference.target[index], cgutils.gep_inbounds(builder, pointer, 0, index)
    if isinstance(field, types.BaseNamedTuple):
        return address
    # A tuple never changes; saying so lets LLVM lift the read out of a loop and vectorise it.
    value = builder.load(address)
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    if isinstance(field, types.Array):
        # The tuple's owner keeps the array alive, so this view counts no references.
        view = context.make_array(field)(context, builder, value)
        view.meminfo, view.parent = (cgutils.get_null_value(p.type) for p in (view.meminfo, view.parent))
        return view._getvalue()
    return value


def passed_as(kind: Any) -> Any:
    """How a kernel receives an argument. A constant loses its value, or each would compile it anew."""
    return Reference(kind) if isinstance(kind, types.BaseNamedTuple) else types.unliteral(kind)


def pass_on(builder: Any, kind: Any, value: Any) -> Any:
    """An argument as `passed_as` types it. A reference is valid until the calling function returns."""
    if not isinstance(kind, types.BaseNamedTuple):
        return value
    copy = cgutils.alloca_once_value(builder, value)
    # An empty instruction that LLVM cannot see through keeps every read after this write.
    barrier = ir.FunctionType(copy.type, [copy.type])
    return builder.asm(barrier, "", "=r,0,~{memory}", [copy], side_effect=True)
