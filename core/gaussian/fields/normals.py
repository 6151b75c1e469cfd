"""The normal numbers of numpy's Generator, to round-off, but several times faster.

It is the same ziggurat on the same bits, so a seed keeps its field. Here the generator is inlined, and no branch
depends on the sign.
"""

from __future__ import annotations

import math
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ...compiled.jit import kernel, step

_MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645
_TAIL = 3.6541528853610088  # where it begins, if 256 layers of equal area cover the bell


@cache
def _layers() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The width of each layer, the part of it that lies wholly under the bell, and the bell's height at its end."""
    height = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    ends = [_TAIL]
    for _ in range(254):
        ends.insert(0, math.sqrt(-2 * math.log(area / ends[0] + math.exp(-(ends[0] ** 2) / 2))))
    widths = np.array([area / height, *ends])
    return widths, np.array([_TAIL, 0, *ends[:-1]]), np.exp(-(np.array([0, *ends]) ** 2) / 2)


def fill_normal(rng: np.random.Generator, out: np.ndarray) -> None:
    """Like rng.standard_normal(out=out), for a contiguous array. The generator ends in the same state."""
    saved: Any = rng.bit_generator.state
    if saved["bit_generator"] != "PCG64":
        rng.standard_normal(out=out)
        return
    state = np.array([divmod(saved["state"][name], 1 << 64) for name in ("state", "inc")], np.uint64).ravel()
    _ziggurat(state, *_layers(), out.reshape(-1))
    saved["state"]["state"] = int(state[0]) << 64 | int(state[1])
    rng.bit_generator.state = saved


@intrinsic
def _advance(typing_context: Any, state: Any) -> Any:
    """The next state of PCG64 and its word. A state is the high and low halves of a counter and of its increment."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide, word = ir.IntType(128), ir.IntType(64)
        halves = [builder.zext(builder.extract_value(arguments[0], index), wide) for index in range(4)]
        counter, increment = (builder.or_(builder.shl(halves[at], wide(64)), halves[at + 1]) for at in (0, 2))
        counter = builder.add(builder.mul(counter, wide(_MULTIPLIER)), increment)
        high, low = builder.trunc(builder.lshr(counter, wide(64)), word), builder.trunc(counter, word)
        mixed, turn = builder.xor(high, low), builder.lshr(high, word(58))
        bits = builder.or_(builder.lshr(mixed, turn), builder.shl(mixed, builder.and_(builder.neg(turn), word(63))))
        following = builder.insert_value(builder.insert_value(arguments[0], high, 0), low, 1)
        return context.make_tuple(builder, signature.return_type, [following, bits])

    return types.Tuple([state, types.int64])(state), emit


@step
def _uniform(state: Any) -> tuple[Any, float]:
    state, word = _advance(state)
    return state, ((word >> 11) & ((1 << 53) - 1)) * 2.0**-53


@kernel(allocates=False)
def _ziggurat(saved: np.ndarray, widths: np.ndarray, cores: np.ndarray, heights: np.ndarray, out: np.ndarray) -> None:
    state = saved[0], saved[1], saved[2], saved[3]
    for index in range(len(out)):
        while True:
            state, word = _advance(state)
            layer, sign = word & 255, 1 - ((word >> 7) & 2)
            size = ((word >> 9) & ((1 << 52) - 1)) * 2.0**-52 * widths[layer]
            if size < cores[layer]:
                break
            if layer == 0:
                state, size = _tail(state)
                sign = 1 - ((word >> 16) & 2)
                break
            state, level = _uniform(state)
            if heights[layer] + (heights[layer - 1] - heights[layer]) * level < math.exp(-size * size / 2):
                break
        out[index] = sign * size
    saved[0], saved[1] = state[0], state[1]


@step
def _tail(state: Any) -> tuple[Any, float]:
    while True:
        state, first = _uniform(state)
        state, second = _uniform(state)
        beyond = -math.log1p(-first) / _TAIL
        if -2 * math.log1p(-second) > beyond * beyond:
            return state, _TAIL + beyond
