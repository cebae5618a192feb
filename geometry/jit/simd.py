"""What numba lacks: SIMD vectors of eight floats, scratch arrays on the stack, and a bit scan.

LLVM maps the vectors onto whatever the processor has. No operation is fused, so the bits are the same everywhere.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 8  # the lanes of a vector
ALL_LANES = (1 << WIDTH) - 1  # a mask has a bit for each lane
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGER = ir.IntType(64)


class SimdType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Simd")


_SIMD = SimdType()


@register_model(SimdType)
class _SimdModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, kind: Any, values: Any, offset: Any) -> Any:
    data = values if isinstance(kind, types.CPointer) else context.make_array(kind)(context, builder, values).data
    return builder.gep(data, [offset])


def _as_vector(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None))


def _load(_: Any, values: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, values, *arguments)
        return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=8, typ=_VECTOR)

    return _SIMD(values, types.intp), generate


def _store(_: Any, values: Any, offset: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, values, *arguments[:2])
        builder.store(arguments[2], builder.bitcast(address, _VECTOR.as_pointer()), align=8)
        return context.get_dummy_value()

    return types.none(values, types.intp, lanes), generate


def _binary(build: Callable[[Any, Any, Any], Any], result: Any = _SIMD) -> Any:
    """An operation on two vectors, either of which may be one float that stands for eight."""

    def typed(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return build(builder, *(_as_vector(builder, argument) for argument in arguments))

        return result(*(kind if kind == _SIMD else types.float64 for kind in (left, right))), generate

    return intrinsic(typed)


def _overload_operator(symbol: Any, operation: Any) -> None:
    @overload(symbol, jit_options={"forceinline": True}, strict=False)
    def choose(left: Any, right: Any) -> Any:
        return (lambda left, right: operation(left, right)) if _SIMD in (left, right) else None


def _mask(builder: Any, left: Any, right: Any) -> Any:
    return builder.zext(builder.bitcast(builder.fcmp_ordered("<=", left, right), ir.IntType(WIDTH)), _INTEGER)


def _lowest_bit(_: Any, mask: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, arguments: builder.cttz(arguments[0], ir.IntType(1)(1))


def _chosen(_: Any, mask: Any, value: Any, otherwise: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.trunc(arguments[0], ir.IntType(WIDTH)), ir.VectorType(ir.IntType(1), WIDTH))
        return builder.select(bits, _as_vector(builder, arguments[1]), arguments[2])

    return _SIMD(types.int64, types.float64, otherwise), generate


def _root(_: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        root = cgutils.get_or_insert_function(builder.module, ir.FunctionType(_VECTOR, [_VECTOR]), "llvm.sqrt.v8f64")
        return builder.call(root, arguments)

    return _SIMD(lanes), generate


def _pointer(_: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.make_array(values)(context, builder, arguments[0]).data

    return types.CPointer(values.dtype)(values), generate


def _prefetch(_: Any, record: Any, lines: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, address = ir.IntType(32), builder.bitcast(arguments[0], cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for line in range(lines.literal_value):
            builder.call(fetch, [builder.gep(address, [word(64 * line)]), word(0), word(3), word(1)])
        return context.get_dummy_value()

    return (types.none(record, lines), generate) if isinstance(lines, types.IntegerLiteral) else None


def _on_stack(kind: Any) -> Any:
    def typed(_: Any, size: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            with builder.goto_entry_block():
                return builder.alloca(context.get_data_type(kind), size=cgutils.intp_t(size.literal_value))

        return (types.CPointer(kind)(size), generate) if isinstance(size, types.IntegerLiteral) else None

    return intrinsic(prefer_literal=True)(typed)


load: Any = intrinsic(_load)  # load(values, offset)
store: Any = intrinsic(_store)  # store(values, offset, lanes)
larger = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
smaller = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
at_most = _binary(_mask, types.int64)  # a bit for each lane in which a <= b
lowest_bit: Any = intrinsic(_lowest_bit)
chosen: Any = intrinsic(_chosen)  # chosen(mask, a number for those lanes, the lanes for the others)
root: Any = intrinsic(_root)
pointer: Any = intrinsic(_pointer)  # to an array's numbers: indexing it skips the test for a negative index
prefetch: Any = intrinsic(prefer_literal=True)(_prefetch)  # prefetch(record, cache lines)
int64: Any = np.int64  # one type of integer keeps a routine from being compiled twice
unsigned: Any = np.uint64  # such an index needs no test for being negative
# These last until the calling function returns, and take a constant size.
local_floats = _on_stack(types.float64)
local_integers = _on_stack(types.int64)

_overload_operator(operator.add, _binary(lambda builder, a, b: builder.fadd(a, b)))
_overload_operator(operator.sub, _binary(lambda builder, a, b: builder.fsub(a, b)))
_overload_operator(operator.mul, _binary(lambda builder, a, b: builder.fmul(a, b)))
