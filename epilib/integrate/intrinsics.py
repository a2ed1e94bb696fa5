"""The few machine operations that the kernels need and numba's Python cannot say."""

from typing import Any

from llvmlite import ir
from numba import extending, njit, types

LANES = 64
"""Paths in a block. A state's values in a block are one row, which the step takes as a vector."""

COARSE, NEAR_ROOT, SUSPECT = 1, 2, 4
"""A step's flags: it is too coarse; square-root noise is near zero; the result may be unsound."""

_reals, _whole, _real = types.CPointer(types.float64), types.int64, types.float64
STEP = _whole(_reals, _reals, _whole, _reals, types.CPointer(_whole), _reals, _real, _real, _whole)
"""step(x, dw, stride, y, flags, constants, t, h, lanes) returns the OR of the lanes' flags."""

# No fastmath: each operation rounds as written, so a lane in a vector equals a lane on its own.
# No reference counts: the kernels allocate nothing.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_INTERNAL: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
jit: Any = njit(**_INTERNAL, **OPTIONS)
intrinsic: Any = extending.intrinsic


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a*b + c in the type of a, with one rounding where the CPU can."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = values[0].type
        function = builder.module.declare_intrinsic(
            "llvm.fmuladd", [kind], ir.FunctionType(kind, [kind] * 3)
        )
        return builder.call(function, values)

    return a(a, a, a), build


@intrinsic
def distinct_pointers(typing: Any) -> Any:
    """Promise that the pointer arguments of the calling function do not overlap."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        for argument in builder.function.args:
            if isinstance(argument.type, ir.PointerType):
                argument.add_attribute("noalias")
        return context.get_dummy_value()

    return types.none(), build


@intrinsic
def call_step(typing: Any, address: Any, arguments: Any) -> Any:
    """Call a model's compiled step by its address, with arrays in the place of its pointers.

    So the driver is compiled once, and a new model compiles only its step.
    """

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        passed = []
        for i, (given, wanted) in enumerate(zip(arguments, STEP.args, strict=True)):
            value = builder.extract_value(values[1], i)
            if isinstance(given, types.Array):
                passed.append(context.make_array(given)(context, builder, value).data)
            else:
                passed.append(context.cast(builder, value, given, wanted))
        kind = ir.FunctionType(ir.IntType(64), [value.type for value in passed])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), passed)

    return _whole(_whole, arguments), build
