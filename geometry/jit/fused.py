"""SIMD operations for sums whose last bit may differ from one processor to another, as a BLAS's does."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from geometry.jit.simd import WIDTH, SimdType

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


def _lanewise(name: str) -> Any:
    """The code of one of LLVM's intrinsics. A float stands for eight."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(arguments))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, [_in_every_lane(builder, argument) for argument in arguments])

    return generate


def _in_every_lane(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None))


def _multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    kinds = (kind if isinstance(kind, SimdType) else types.float64 for kind in (a, b, c))
    return SimdType()(*kinds), _lanewise("fmuladd")


def _rounded(_: Any, lanes: Any) -> Any:
    return SimdType()(lanes), _lanewise("rint")


def _reciprocal(_: Any, lanes: Any) -> Any:
    ones = ir.Constant(_VECTOR, [1.0] * WIDTH)
    return SimdType()(lanes), lambda _, builder, __, arguments: builder.fdiv(ones, arguments[0])


reciprocal: Any = intrinsic(_reciprocal)
multiply_add: Any = intrinsic(_multiply_add)  # a·b + c, in one instruction where the processor has it
rounded: Any = intrinsic(_rounded)  # to the nearest whole number
