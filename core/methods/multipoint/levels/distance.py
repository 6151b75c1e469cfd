"""The distance between two patterns of 16-bit codes, in portable SIMD.

Differences are not squared, since squares would prefer smooth compromises to pieces that fit exactly.
The sums are taken in a fixed order, so every processor gives the same bits.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ....compiled.emitting import INDEX, address, spread
from .template import LANES

_WORDS, _WIDE = ir.VectorType(ir.IntType(16), LANES), ir.VectorType(INDEX, LANES)
_PAIRS, _SUMS = ir.VectorType(INDEX, LANES // 2), ir.VectorType(ir.FloatType(), LANES // 2)


def _pick(builder: Any, vector: Any, lanes: range) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(INDEX, len(lanes))([INDEX(lane) for lane in lanes]))


def _select(builder: Any, relation: str, first: Any, second: Any) -> Any:
    return builder.select(builder.icmp_unsigned(relation, first, second), first, second)


@intrinsic
def distance(_: Any, rows: Any, start: Any, pattern: Any, first: Any, last: Any, limits: Any) -> Any:
    """Compare rows[start + slot] with the (2, slot) codes and weights of a pattern, from the first slot to the last.

    The limits are a cap and a gap's cost. A slot's term is its weight (of 65536) times its absolute difference, which
    is cut at the cap, and raised by that cost where the row's code is odd.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        cap, gap_cost = (spread(builder, item, _WORDS) for item in cgutils.unpack_tuple(builder, args[5]))
        slots = builder.extract_value(context.make_array(pattern)(context, builder, args[2]).shape, 1)
        sums = cgutils.alloca_once_value(builder, _SUMS(None))

        def load(kind: Any, array: Any, index: Any) -> Any:
            return builder.load(address(context, builder, kind, array, index, _WORDS), align=2)

        with cgutils.for_range_slice(builder, args[3], args[4], slots.type(LANES)) as (slot, _):
            theirs, ours = load(rows, args[0], builder.add(args[1], slot)), load(pattern, args[2], slot)
            gap = builder.sub(_select(builder, ">", theirs, ours), _select(builder, "<", theirs, ours))
            gap = builder.add(gap, builder.mul(builder.and_(theirs, _WORDS([1] * LANES)), gap_cost))
            weights = builder.zext(load(pattern, args[2], builder.add(slots, slot)), _WIDE)
            product = builder.mul(builder.zext(_select(builder, "<", gap, cap), _WIDE), weights)
            terms = builder.bitcast(builder.trunc(builder.lshr(product, _WIDE([16] * LANES)), _WORDS), _PAIRS)
            low, high = (
                builder.and_(terms, _PAIRS([0xFFFF] * (LANES // 2))),
                builder.lshr(terms, _PAIRS([16] * (LANES // 2))),
            )
            pairs = builder.add(low, high)
            builder.store(builder.fadd(builder.load(sums), builder.sitofp(pairs, _SUMS)), sums)
        total = builder.load(sums)
        while total.type.count > 1:
            half = total.type.count // 2
            total = builder.fadd(_pick(builder, total, range(half)), _pick(builder, total, range(half, 2 * half)))
        return builder.fpext(builder.extract_element(total, INDEX(0)), ir.DoubleType())

    return types.float64(rows, types.int64, pattern, types.int64, types.int64, limits), emit
