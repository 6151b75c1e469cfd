"""Vectors of WIDTH single-precision numbers for numba, with +, -, * and /. A scalar operand fills every lane.

Each lane is rounded as IEEE 754 asks, so the results are the same on every processor. Loads and stores are unchecked.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .emitting import INDEX, address
from .jit import step

WIDTH = 8
_VECTOR, _INTEGERS = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(INDEX, WIDTH)
_WORDS = ir.VectorType(ir.IntType(64), WIDTH // 2)
_MANTISSA, _ONE = (1 << 23) - 1, 127 << 23  # in the bits of a number
_INCREMENT, _FINALIZER = 0x9E3779B97F4A7C15, ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1))  # SplitMix64


class Floats(types.Type):
    def __init__(self) -> None:
        super().__init__("Floats")


FLOATS = Floats()


@register_model(Floats)
class _FloatsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Floats) -> None:
        super().__init__(manager, kind, _VECTOR)


def _all(kind: ir.VectorType, value: Any) -> ir.Constant:
    return ir.Constant(kind, [value] * kind.count)


def _repeated(builder: Any, kind: ir.VectorType, value: Any) -> Any:
    first = builder.insert_element(kind(None), value, INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(INDEX, kind.count)(None))


def _on_vectors(operation: Callable[..., Any]) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vectors = [
            value if kind == FLOATS else _repeated(builder, _VECTOR, context.cast(builder, value, kind, types.float32))
            for value, kind in zip(args, signature.args)
        ]
        return operation(builder, *vectors)

    return emit


def _define(symbol: Any, instruction: str) -> None:
    @type_callable(symbol)
    def _(context: Any) -> Any:
        return lambda first, second: FLOATS if FLOATS in (first, second) else None

    for kinds in ((Floats, Floats), (Floats, types.Number), (types.Number, Floats)):
        lower_builtin(symbol, *kinds)(_on_vectors(lambda builder, a, b: getattr(builder, instruction)(a, b)))


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


def _if_less(builder: Any, first: Any, second: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", first, second), then, otherwise)


@intrinsic
def filled(_: Any, value: Any) -> Any:
    return FLOATS(value), _on_vectors(lambda builder, vector: vector)


@intrinsic
def if_less(_: Any, first: Any, second: Any, then: Any, otherwise: Any) -> Any:
    return FLOATS(first, second, then, otherwise), _on_vectors(_if_less)


@intrinsic
def least(_: Any, first: Any, second: Any) -> Any:
    return FLOATS(first, second), _on_vectors(lambda builder, a, b: _if_less(builder, a, b, a, b))


@intrinsic
def most(_: Any, first: Any, second: Any) -> Any:
    return FLOATS(first, second), _on_vectors(lambda builder, a, b: _if_less(builder, b, a, a, b))


@intrinsic
def any_less(_: Any, first: Any, second: Any) -> Any:
    def test(builder: Any, a: Any, b: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(first, second), _on_vectors(test)


@intrinsic
def root(_: Any, lanes: Any) -> Any:
    def call(builder: Any, vector: Any) -> Any:
        signature, name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.sqrt.v{WIDTH}f32"
        return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), [vector])

    return FLOATS(lanes), _on_vectors(call)


def _row(context: Any, builder: Any, array: Any, args: Any) -> Any:
    return builder.gep(address(context, builder, array, args[0], INDEX(0), _VECTOR), [args[1]])


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """A row of a contiguous float32 array (any, WIDTH)."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row(context, builder, array, args), align=4)

    return FLOATS(array, types.int64), emit


@intrinsic
def store(_: Any, array: Any, row: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _row(context, builder, array, args), align=4)
        return context.get_dummy_value()

    return types.void(array, types.int64, lanes), emit


def _mantissa(builder: Any, bits: Any) -> Any:
    """From 1 to 2."""
    kept = builder.and_(builder.bitcast(bits, _INTEGERS), _all(_INTEGERS, _MANTISSA))
    return builder.bitcast(builder.or_(kept, _all(_INTEGERS, _ONE)), _VECTOR)


@intrinsic
def uniforms(_: Any, key: Any, counter: Any) -> Any:
    """Numbers in (0, 1), from the halves of WIDTH / 2 successive values of random_bits."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word, count = _WORDS.element, _WORDS.count
        first = builder.add(args[0], builder.mul(args[1], word(count * _INCREMENT % 2**64)))
        steps = ir.Constant(_WORDS, [(lane + 1) * _INCREMENT % 2**64 for lane in range(count)])
        bits = builder.add(_repeated(builder, _WORDS, first), steps)
        for shift, factor in _FINALIZER:
            bits = builder.mul(builder.xor(bits, builder.lshr(bits, _all(_WORDS, shift))), _all(_WORDS, factor))
        return builder.fsub(_mantissa(builder, bits), _all(_VECTOR, 1 - 2.0**-24))

    return FLOATS(types.int64, types.int64), emit


@intrinsic
def _split(_: Any, lanes: Any) -> Any:
    """The mantissas and the exponents of positive numbers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        biased = builder.sub(builder.bitcast(args[0], _INTEGERS), _all(_INTEGERS, _ONE))
        exponents = builder.sitofp(builder.ashr(biased, _all(_INTEGERS, 23)), _VECTOR)
        return context.make_tuple(builder, signature.return_type, [_mantissa(builder, args[0]), exponents])

    return types.UniTuple(FLOATS, 2)(lanes), emit


@step
def log(lanes: Any) -> Any:
    """To 1e-6, by the series of the inverse hyperbolic tangent."""
    mantissas, exponents = _split(lanes)
    z = (mantissas - 1.0) / (mantissas + 1.0)
    s = z * z
    return exponents * 0.6931471805599453 + z * (2.0 + s * (2 / 3 + s * (2 / 5 + s * (2 / 7 + s * (2 / 9 + s * 0.2)))))
