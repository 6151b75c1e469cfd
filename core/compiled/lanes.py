"""Portable SIMD for numba: vectors of WIDTH unsigned 8-bit or 16-bit lanes.

LLVM splits a vector into the registers that the CPU has, so one source serves AVX-512, AVX2 and NEON.
Loads and stores are unchecked: pad arrays by one vector. A scalar second operand is broadcast.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from .emitting import INDEX, address, spread

WIDTH = 128
MASK_WIDTH = 64  # lanes in one bit mask
TABLE = 16  # entries in a look-up table
_HAS_EXTREMES = binding.llvm_version_info >= (12,)  # the last numba for numpy 1.20 has LLVM 11


def _has(feature: str) -> bool:
    if not config.ENABLE_AVX or config.CPU_NAME or config.CPU_FEATURES:
        return False
    try:
        return bool(binding.get_host_cpu_features().get(feature))
    except RuntimeError:  # LLVM cannot tell on some systems
        return False


WIDE_TABLE = 64 if _has("avx512vbmi") else TABLE  # the most entries that one instruction looks up


class Lanes(types.Type):
    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(f"Lanes{bits}")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, _vector(kind.bits))


def _vector(bits: int, width: int = WIDTH) -> ir.VectorType:
    return ir.VectorType(ir.IntType(bits), width)


def _pick(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(_vector(32, len(lanes)), list(map(INDEX, lanes))))


def _call(builder: Any, name: str, *operands: Any) -> Any:
    kind = operands[0].type
    signature = ir.FunctionType(kind, [operand.type for operand in operands])
    full_name = f"llvm.{name}.v{kind.count}i{kind.element.width}"
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, full_name), operands)


def _extreme(builder: Any, name: str, first: Any, second: Any) -> Any:
    if _HAS_EXTREMES:
        return _call(builder, name, first, second)
    return builder.select(builder.icmp_unsigned("<" if name == "umin" else ">", first, second), first, second)


def _absolute(builder: Any, value: Any) -> Any:
    if _HAS_EXTREMES:
        return _call(builder, "abs", value, ir.IntType(1)(0))
    zero = value.type(None)
    return builder.select(builder.icmp_signed("<", value, zero), builder.sub(zero, value), value)


def _address(context: Any, builder: Any, array_type: Any, array: Any, start: Any, width: int) -> Any:
    return address(context, builder, array_type, array, start, _vector(array_type.dtype.bitwidth, width))


def _binary(operation: Callable[[Any, Any, Any], Any]) -> Any:
    def typer(_: Any, first: Any, second: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return operation(builder, args[0], spread(builder, args[1], args[0].type))

        return first(first, second), emit

    return intrinsic(typer)


def _high_product(builder: Any, first: Any, second: Any, signed: bool = False) -> Any:
    wide, extend = _vector(32), builder.sext if signed else builder.zext
    product = builder.mul(extend(first, wide), extend(second, wide))
    return builder.trunc(builder.lshr(product, spread(builder, INDEX(16), wide)), first.type)


def _squared_distance(builder: Any, first: Any, second: Any) -> Any:
    gap = builder.sub(first, second)
    return _high_product(builder, gap, gap, signed=True)


add = _binary(lambda builder, a, b: builder.add(a, b))
add_saturating = _binary(lambda builder, a, b: _call(builder, "uadd.sat", a, b))
multiply = _binary(lambda builder, a, b: builder.mul(a, b))
multiply_high = _binary(_high_product)  # (a × b) >> 16
maximum = _binary(lambda builder, a, b: _extreme(builder, "umax", a, b))
minimum = _binary(lambda builder, a, b: _extreme(builder, "umin", a, b))
difference = _binary(lambda builder, a, b: builder.sub(*(_extreme(builder, name, a, b) for name in ("umax", "umin"))))
# These two measure around the circle of the lanes' range, which is never farther than along the line.
distance = _binary(lambda builder, a, b: _absolute(builder, builder.sub(a, b)))
squared_distance = _binary(_squared_distance)  # (a - b)² >> 16


def _zeros(bits: int) -> Any:
    return intrinsic(lambda _: (Lanes(bits)(), lambda *_: ir.Constant(_vector(bits), None)))


zero_bytes, zero_words = _zeros(8), _zeros(16)


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, args[0], args[1], WIDTH), align=1)

    return Lanes(array.dtype.bitwidth)(array, types.int64), emit


@intrinsic
def store(_: Any, array: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[1], _address(context, builder, array, args[0], INDEX(0), WIDTH), align=1)
        return context.get_dummy_value()

    return types.void(array, lanes), emit


@intrinsic
def widen(_: Any, lanes: Any) -> Any:
    return Lanes(16)(lanes), lambda context, builder, signature, args: builder.zext(args[0], _vector(16))


@intrinsic
def replace(_: Any, lanes: Any, old: Any, new: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values, before, after = (spread(builder, arg, args[0].type) for arg in args)
        return builder.select(builder.icmp_unsigned("==", values, before), after, values)

    return lanes(lanes, old, new), emit


@intrinsic
def count_unequal(_: Any, counts: Any, lanes: Any, code: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        unequal = builder.icmp_unsigned("!=", args[1], spread(builder, args[2], args[1].type))
        return builder.add(args[0], builder.zext(unequal, args[0].type))

    return counts(counts, lanes, code), emit


def _shuffle(builder: Any, entries: Any, keys: Any) -> Any:
    """entries[key] for each key, by one instruction. LLVM finds only the one for 16 bytes by itself."""
    if keys.type.count == TABLE:
        result = ir.Constant(keys.type, None)
        for lane in map(INDEX, range(TABLE)):
            entry = builder.extract_element(entries, builder.extract_element(keys, lane))
            result = builder.insert_element(result, entry, lane)
        return result
    name = "avx512.permvar.qi.512" if entries.type.count == 64 else "avx2.pshuf.b"
    function = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(keys.type, [keys.type] * 2), f"llvm.x86.{name}"
    )
    repeated = _pick(builder, entries, entries, [lane % entries.type.count for lane in range(keys.type.count)])
    return builder.call(function, [repeated, keys])


def _look_up(size: int) -> Any:
    width = 64 if size == 64 else 32 if _has("avx2") else TABLE

    def typer(_: Any, table: Any, start: Any, keys: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            entries = builder.load(_address(context, builder, table, args[0], args[1], size), align=1)
            groups = (_pick(builder, args[2], args[2], range(first, first + width)) for first in range(0, WIDTH, width))
            parts = [_shuffle(builder, entries, group) for group in groups]
            while len(parts) > 1:
                parts = [_pick(builder, a, b, range(2 * a.type.count)) for a, b in zip(parts[::2], parts[1::2])]
            return parts[0]

        return keys(table, types.int64, keys), emit

    return intrinsic(typer)


# table[start + key], for byte keys below TABLE and below WIDE_TABLE.
look_up, look_up_wide = _look_up(TABLE), _look_up(WIDE_TABLE)


def _bits_at_most(builder: Any, values: Any, limit: Any) -> Any:
    within = builder.icmp_unsigned("<=", values, spread(builder, limit, values.type))
    return builder.bitcast(within, ir.IntType(values.type.count))


@intrinsic
def any_at_most(_: Any, lanes: Any, limit: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = args[0]
        while values.type.count * values.type.element.width > 512:
            half = values.type.count // 2
            low, high = (_pick(builder, values, values, range(first, first + half)) for first in (0, half))
            values = _extreme(builder, "umin", low, high)
        bits = _bits_at_most(builder, values, args[1])
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(lanes, limit), emit


@intrinsic
def mask_at_most(_: Any, array: Any, start: Any, limit: Any) -> Any:
    """Bit i tells whether array[start + i] is at most the limit."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, array, args[0], args[1], MASK_WIDTH)
        return _bits_at_most(builder, builder.load(address, align=1), args[2])

    return types.int64(array, types.int64, limit), emit


@intrinsic
def lowest_bit(_: Any, mask: Any) -> Any:
    return types.int64(mask), lambda context, builder, signature, args: builder.cttz(args[0], ir.IntType(1)(0))
