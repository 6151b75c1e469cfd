"""The distance between two patterns of 16-bit codes, in portable SIMD.

Differences are not squared, since squares would prefer smooth compromises to pieces that fit exactly.
The sums are of whole numbers, so every processor gives the same bits.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ....compiled.emitting import INDEX, address, spread
from .template import LANES

# The most that a weight and the sum of a variable's weights may be, so that a distance fits 31 bits.
HEAVIEST, MOST_WEIGHT = 32767, 65535
ROWS = LANES // 2  # that are compared at once
_WORDS, _SUMS = ir.VectorType(ir.IntType(16), LANES), ir.VectorType(INDEX, LANES // 2)
_WIDE = ir.VectorType(INDEX, LANES)


def _pick(builder: Any, first: Any, second: Any, lanes: range) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(INDEX, len(lanes))([INDEX(lane) for lane in lanes]))


def _least(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.icmp_unsigned("<", first, second), first, second)


def _pair_sums(builder: Any, first: Any, second: Any, lanes: int) -> Any:
    return builder.add(*(_pick(builder, first, second, range(odd, lanes, 2)) for odd in (0, 1)))


def _partial_sums(context: Any, builder: Any, signature: Any, args: Any, count: int) -> list[Any]:
    """For each of some consecutive rows, a vector whose lanes add up to its distance."""
    rows, pattern = signature.args[0], signature.args[2]
    cap, gap_cost = (spread(builder, item, _WORDS) for item in cgutils.unpack_tuple(builder, args[5]))
    slots = builder.extract_value(context.make_array(pattern)(context, builder, args[2]).shape, 1)
    sums = [cgutils.alloca_once_value(builder, _SUMS(None)) for _ in range(count)]

    def load(kind: Any, array: Any, index: Any) -> Any:
        return builder.load(address(context, builder, kind, array, index, _WORDS), align=2)

    with cgutils.for_range_slice(builder, args[3], args[4], slots.type(LANES)) as (slot, _):
        ours, weights = load(pattern, args[2], slot), load(pattern, args[2], builder.add(slots, slot))
        place = builder.add(args[1], slot)
        for total in sums:
            theirs, place = load(rows, args[0], place), builder.add(place, slots)
            gap = builder.sub(theirs, ours)
            gap = builder.select(builder.icmp_signed("<", gap, _WORDS(None)), builder.sub(_WORDS(None), gap), gap)
            odd = builder.shl(theirs, _WORDS([15] * LANES))  # 0, or more than any cost
            gap = _least(builder, builder.add(gap, _least(builder, odd, gap_cost)), cap)
            # Signed products that are added in pairs take one instruction.
            terms = builder.mul(builder.sext(gap, _WIDE), builder.sext(weights, _WIDE))
            builder.store(builder.add(builder.load(total), _pair_sums(builder, terms, terms, LANES)), total)
    return [builder.load(total) for total in sums]


@intrinsic
def distance(_: Any, rows: Any, start: Any, pattern: Any, first: Any, last: Any, limits: Any) -> Any:
    """Compare rows[start + slot] with the (2, slot) codes and weights of a pattern, from the first slot to the last.

    The limits are a cap and a gap's cost. A slot's term is its weight times its absolute difference, which is raised
    by that cost where the row's code is odd, and cut at the cap. Differences wrap around at 32768, which only those
    between facies reach. They stay above their cap.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (total,) = _partial_sums(context, builder, signature, args, 1)
        while half := total.type.count // 2:
            total = builder.add(*(_pick(builder, total, total, range(lane, lane + half)) for lane in (0, half)))
        return builder.extract_element(total, INDEX(0))

    return types.int32(rows, types.int64, pattern, types.int64, types.int64, limits), emit


@intrinsic
def distances(_: Any, rows: Any, start: Any, pattern: Any, first: Any, last: Any, limits: Any, to: Any, at: Any) -> Any:
    """The same for ROWS consecutive rows, written to an int32 array from an index on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums = _partial_sums(context, builder, signature, args, ROWS)
        while len(sums) > 1:
            sums = [_pair_sums(builder, *pair, LANES) for pair in zip(sums[::2], sums[1::2])]
        builder.store(sums[0], address(context, builder, to, args[6], args[7], _SUMS), align=4)
        return context.get_dummy_value()

    return types.void(rows, types.int64, pattern, types.int64, types.int64, limits, to, types.int64), emit
