"""The short cuts against Python itself, and Numba's own code in their place."""

import gc
import sys
from types import FunctionType
from typing import NamedTuple

import numpy as np
import pytest
from numba.core.runtime import _nrt_python, rtsys

from countycarbon.sampler.compiler import linking, lowering, pipeline
from countycarbon.sampler.kernel import kernel, program


class Pair(NamedTuple):
    cube: np.ndarray
    ends: np.ndarray


def _pair():
    return Pair(np.arange(60, dtype=np.float32).reshape(3, 4, 5), np.array([1, 4, 2], np.uint32))


def _row(cube, i):
    return cube[i, 2]


row = kernel(_row)


def _exercise(pair, out, step):
    kept = pair.cube[0, 0]
    for i in range(len(pair.cube) - 1, -1, -1):
        fresh = np.zeros((2, 4, 5))
        for j in range(pair.ends[0], pair.ends[1]):
            for k in range(4 if step < 0 else 0, -1 if step < 0 else 5, step):
                fresh[1, j, k] = pair.cube[i][j, k] + kept[k]
        for _ in range(pair.ends[1], pair.ends[2]):
            fresh[1, 0, 0] = 99
        flat, kept = fresh[1].ravel(), pair.cube[i, 1]
        for n in range(len(flat)):
            out[i, n] = flat[n] + out[i, n] + fresh[1, :, 2][n % 4]
    return fresh[1, 1:]


@pytest.fixture(scope="module", params=["short cuts", "numba's own"])
def exercise(request):
    with pytest.MonkeyPatch.context() as patch:
        if request.param != "short cuts":
            # As if Numba had renamed the class and the steps that the pipeline looks for.
            patch.setattr(pipeline, "NativeLowering", None)
            patch.setattr(pipeline, "_UNUSED", set())
        compiled = kernel(FunctionType(_exercise.__code__, globals()))
        compiled(_pair(), np.zeros((3, 20)), 1)
    return compiled


@pytest.mark.parametrize("step", [1, 2, -1, -3])
def test_indices_views_and_ranges_are_pythons(exercise, step):
    found, expected = np.ones((2, 3, 20))
    np.testing.assert_array_equal(exercise(_pair(), found, step), _exercise(_pair(), expected, step))
    np.testing.assert_array_equal(found, expected)


def test_memory_is_freed_once(exercise):
    pair, out = _pair(), np.zeros((3, 20))
    row(pair.cube, 1)
    gc.collect()
    _nrt_python.memsys_enable_stats()
    try:
        counts, before = [sys.getrefcount(pair.cube), sys.getrefcount(out)], rtsys.get_allocation_stats()
        exercise(pair, out, 1)
        np.testing.assert_array_equal(row(pair.cube, 1), pair.cube[1, 2])
        after = rtsys.get_allocation_stats()
    finally:
        _nrt_python.memsys_disable_stats()
    assert after.mi_alloc - before.mi_alloc == after.mi_free - before.mi_free >= 3
    assert [sys.getrefcount(pair.cube), sys.getrefcount(out)] == counts


def test_a_program_shares_no_kernel_with_another(exercise):
    (result,) = program(exercise).overloads.values()
    ours = [f for f in result.library.get_defined_functions() if f.name.startswith("_ZN")]
    shared = {f.name for f in ours if f.linkage.name != "internal"}
    assert len(ours) > len(shared)
    assert shared == {result.fndesc.llvm_func_name, result.fndesc.llvm_cpython_wrapper_name}


@pytest.mark.parametrize(
    "ours",
    [linking._Unit, linking._Program, linking.ProgramCompiler, pipeline.KernelCompiler, lowering.KernelLower],
)
def test_no_private_method_of_numba_is_overridden(ours):
    numbas = next(base for base in ours.__mro__ if base.__module__.startswith("numba"))
    overridden = [name for name in vars(ours) if callable(getattr(numbas, name, None))]
    assert overridden
    assert [name for name in overridden if name.startswith("_") and not name.endswith("__")] == []
