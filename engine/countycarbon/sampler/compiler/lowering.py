"""Shorter intermediate code than Numba writes, which is quicker both to write and to optimise.

Most lines of a kernel index an array or count through a range, and Numba's code for those allows for cases
that no kernel has. These are short cuts only: were Numba to stop calling them, its own would do the same job.
"""

from functools import reduce
from itertools import accumulate
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.ir import Arg, Assign, Del, Var
from numba.core.lowering import Lower

from countycarbon.sampler.compiler.reference import Reference


def _parts(index: Any) -> Any:
    """The type of each axis's index."""
    return index if isinstance(index, types.BaseTuple) else [index]


def _is_plain(array: Any, index: Any) -> bool:
    """Whether whole numbers index a contiguous array of numbers."""
    return (
        isinstance(array, types.Array)
        and array.layout == "C"
        and isinstance(array.dtype, types.Integer | types.Float)
        and all(isinstance(part, types.Integer) for part in _parts(index))
    )


def _index_of(value: Any) -> Any:
    """The variable in the brackets, if `value` is a subscript."""
    operation = getattr(value, "op", None)
    return (
        value.index if operation == "getitem" else value.index_var if operation == "static_getitem" else None
    )


def _is_ravel(function: Any) -> bool:
    method = isinstance(function, types.BoundFunction) and function.typing_key == "array.ravel"
    return method and _is_plain(function.this, types.intp)


def _borrowed(blocks: Any, typemap: Any) -> set[str]:
    """Variables that only ever hold an argument or a view of one, which the caller keeps alive."""

    def source(value: Any) -> str | None:
        """The variable of which `value` is a view, "" for an argument, or None if it may own memory."""
        if isinstance(value, Var):
            return value.name
        operation = getattr(value, "op", None)
        if operation == "call" and _is_ravel(typemap[value.func.name]):
            return value.func.name
        if operation == "getattr":
            kind = typemap[value.value.name]
            if isinstance(kind, Reference):
                return ""
            if value.attr == "ravel" or isinstance(kind, types.NumPyRandomGeneratorType):
                return value.value.name
        index = _index_of(value)
        if index is not None and _is_plain(typemap[value.value.name], typemap[index.name]):
            return value.value.name
        return "" if isinstance(value, Arg) else None

    sources = [
        (s.target.name, source(s.value)) for block in blocks.values() for s in block.find_insts(Assign)
    ]
    names = {"", *(name for name, _ in sources)}
    while owning := {name for name, origin in sources if name in names and origin not in names}:
        names -= owning
    return names


class KernelLower(Lower):
    def init(self) -> None:
        super().init()
        typemap, models = self.fndesc.typemap, self.context.data_model_manager
        plain = {kind for kind in set(typemap.values()) if not models[kind].contains_nrt_meminfo()}
        self._uncounted = _borrowed(self.blocks, typemap) | {
            n for n, kind in typemap.items() if kind in plain
        }
        self._counting = True

    def lower_inst(self, inst: Any) -> None:
        """Count no references for a variable that owns no memory."""
        if isinstance(inst, Del) and inst.value in self._uncounted:
            return
        self._counting = not (isinstance(inst, Assign) and inst.target.name in self._uncounted)
        super().lower_inst(inst)

    def incref(self, typ: Any, val: Any) -> None:
        if self._counting:
            super().incref(typ, val)

    def decref(self, typ: Any, val: Any) -> None:
        if self._counting:
            super().decref(typ, val)

    def lower_expr(self, resty: Any, expr: Any) -> Any:
        if (index := _index_of(expr)) is not None:
            if _is_plain(self.typeof(expr.value.name), self.typeof(index.name)):
                address = self._address(expr.value, index)
                if isinstance(resty, types.Array):
                    ndim = self.typeof(expr.value.name).ndim
                    shape = [self._field(expr.value, "shape", k) for k in range(ndim - resty.ndim, ndim)]
                    return self._view(resty, expr.value, address, shape)
                return self._as(resty, self.typeof(expr.value.name).dtype, self.builder.load(address))
        elif expr.op == "call" and _is_ravel(self.typeof(expr.func.name)):
            array = expr.func
            return self._view(resty, array, self._field(array, "data"), [self._field(array, "nitems")])
        elif expr.op == "getiter" and isinstance(self.typeof(expr.value.name), types.RangeType):
            return self._start(resty, expr.value)
        elif expr.op == "iternext" and isinstance(self.typeof(expr.value.name), types.RangeIteratorType):
            return self._step(resty, expr.value)
        elif expr.op in ("pair_first", "pair_second") and isinstance(resty, types.Integer | types.Boolean):
            return self._field(expr.value, expr.op.removeprefix("pair_"))
        return super().lower_expr(resty, expr)

    def lower_setitem(self, target_var: Any, index_var: Any, value_var: Any, signature: Any) -> Any:
        array, index, value = (self.typeof(each.name) for each in (target_var, index_var, value_var))
        if _is_plain(array, index) and array.ndim == len(_parts(index)):
            stored = self._as(array.dtype, value, self.loadvar(value_var.name))
            return self.builder.store(stored, self._address(target_var, index_var))
        return super().lower_setitem(target_var, index_var, value_var, signature)

    def post_lower(self) -> None:
        """A kernel with a loop is optimised once, and not again inside each caller."""
        super().post_lower()
        if compute_cfg_from_blocks(self.func_ir.blocks).loops():
            self.function.attributes.add("noinline")

    def _as(self, wanted: Any, kind: Any, value: Any) -> Any:
        return self.context.cast(self.builder, value, kind, wanted)

    def _field(self, variable: Any, name: str, *within: int) -> Any:
        kind = self.typeof(variable.name)
        # A method is held as the object that it is bound to.
        position = self.context.data_model_manager[getattr(kind, "this", kind)].get_field_position(name)
        return self.builder.extract_value(self.loadvar(variable.name), [position, *within])

    def _structure(self, kind: Any, **fields: Any) -> Any:
        model = self.context.data_model_manager[kind]
        value = ir.Constant(model.get_value_type(), None)
        for name, field in fields.items():
            value = self.builder.insert_value(value, field, model.get_field_position(name))
        return value

    def _address(self, array: Any, index: Any) -> Any:
        """Of an element, or of the first under some leading indices. None of them counts from the end."""
        builder, kind, value = self.builder, self.typeof(index.name), self.loadvar(index.name)
        if isinstance(kind, types.BaseTuple):
            parts = [
                self._as(types.intp, part, builder.extract_value(value, k))
                for k, part in enumerate(_parts(kind))
            ]
        else:
            parts = [self._as(types.intp, kind, value)]
        offset = parts[0]
        for axis in range(1, self.typeof(array.name).ndim):
            offset = builder.mul(offset, self._field(array, "shape", axis))
            if axis < len(parts):
                offset = builder.add(offset, parts[axis])
        return builder.gep(self._field(array, "data"), [offset])

    def _view(self, kind: Any, array: Any, address: Any, shape: list[Any]) -> Any:
        """A contiguous part of `array`."""
        itemsize = self.context.get_constant(types.intp, kind.dtype.bitwidth // 8)
        strides = list(accumulate(shape[:0:-1], self.builder.mul, initial=itemsize))[::-1]
        view = self._structure(
            kind,
            meminfo=self._field(array, "meminfo"),
            nitems=reduce(self.builder.mul, shape),
            itemsize=itemsize,
            data=address,
            shape=cgutils.pack_array(self.builder, shape),
            strides=cgutils.pack_array(self.builder, strides),
        )
        self.incref(kind, view)
        return view

    def _start(self, kind: Any, span: Any) -> Any:
        counter = cgutils.alloca_once(self.builder, self.context.get_value_type(kind.yield_type))
        self.builder.store(self._field(span, "start"), counter)
        return self._structure(
            kind, iter=counter, stop=self._field(span, "stop"), step=self._field(span, "step")
        )

    def _step(self, kind: Any, iterator: Any) -> Any:
        builder = self.builder
        counter, stop, step = (self._field(iterator, name) for name in ("iter", "stop", "step"))
        value = builder.load(counter)
        builder.store(builder.add(value, step, flags=["nsw"]), counter)
        rising = builder.icmp_signed(">", step, step.type(0))
        going = builder.select(
            rising, builder.icmp_signed("<", value, stop), builder.icmp_signed(">", value, stop)
        )
        return self._structure(kind, first=value, second=going)
