"""Portable SIMD for numba: vectors of WIDTH single bits, read from and written to bytes. Access is unchecked."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from .emitting import INDEX, address, spread

WIDTH = 512
WORDS = WIDTH // 64

_VECTOR = ir.VectorType(ir.IntType(64), WORDS)


class Bits(types.Type):
    def __init__(self) -> None:
        super().__init__("Bits")


@register_model(Bits)
class _BitsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Bits) -> None:
        super().__init__(manager, kind, _VECTOR)


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(address(context, builder, array, args[0], args[1], _VECTOR), align=1)

    return Bits()(array, types.int64), emit


@intrinsic
def store(_: Any, array: Any, bits: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[1], address(context, builder, array, args[0], INDEX(0), _VECTOR), align=1)
        return context.get_dummy_value()

    return types.void(array, bits), emit


@intrinsic
def filled(_: Any, word: Any) -> Any:
    """The same 64 bits all along: 0 for none set, -1 for all."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return spread(builder, args[0], _VECTOR)

    return Bits()(types.int64), emit


@intrinsic
def all_set(_: Any, bits: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        words = builder.bitcast(builder.icmp_signed("!=", args[0], _VECTOR([-1] * WORDS)), ir.IntType(WORDS))
        return builder.icmp_unsigned("==", words, words.type(0))

    return types.boolean(bits), emit


@intrinsic
def choose(_: Any, condition: Any, first: Any, second: Any) -> Any:
    """The first if the condition holds, else the second."""
    return first(types.boolean, first, second), lambda context, builder, signature, args: builder.select(*args)


@intrinsic
def first_set(_: Any, bits: Any) -> Any:
    """The place of the lowest set bit, or WIDTH."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        place = builder.cttz(builder.bitcast(args[0], ir.IntType(WIDTH)), ir.IntType(1)(0))
        return builder.trunc(place, ir.IntType(64))

    return types.int64(bits), emit


def _binary(name: str) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, name)(*args)

    return intrinsic(lambda _, first, second: (first(first, second), emit))


both, either, differ = _binary("and_"), _binary("or_"), _binary("xor")
