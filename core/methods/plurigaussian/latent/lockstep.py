"""Gibbs samplers for several chains at once, one in each SIMD lane, so that they share every pass over the factor.

As in gibbs.py, a move adds u × one vector to the first field and v × another to the second, for standard normal u and
v. A slice sampler (Neal 2003) redraws them without a branch, inside the boxes that hold the facies of the moved data.
Where a facies does not fill its box, a draw that misses it narrows the ranges and is repeated.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ....compiled.floats import any_less, filled, if_less, least, load, log, most, root, store, uniforms
from ....compiled.jit import kernel, step

_TRIES = 6  # of one move; a chain that has missed so often stays where it is
_DRAWS = 2 + 2 * _TRIES  # random vectors that a move may use
_FIRST_DRAWS = 12  # of a datum in the first state: each about halves its distance from where it is likely
_ON_BORDER = -1e-6


class Limits(NamedTuple):
    """Where the pair of each datum must lie."""

    boxes: np.ndarray  # (datum, field, low or high)
    tight: bool  # whether every facies fills its box; otherwise the polygons count too, as in Regions
    of_datum: np.ndarray
    first_polygon: np.ndarray
    first_side: np.ndarray
    sides: np.ndarray


class Stretches(NamedTuple):
    """Each move raises some consecutive data, by a positive height each."""

    first: np.ndarray  # datum
    start: np.ndarray  # in heights, with a final end
    heights: np.ndarray


class Field(NamedTuple):
    """The states of one field, (datum, lane), and what each move adds to its white vector. An unused one is empty."""

    axis: int  # of the map
    values: np.ndarray
    white: np.ndarray
    start: np.ndarray  # in rows and weights, with a final end
    rows: np.ndarray
    weights: np.ndarray  # of length one for each move
    scales: np.ndarray  # what the heights of a move are multiplied by


@step
def _product(field: Field, move: int, vectors: np.ndarray) -> Any:
    even, odd, first, last = filled(0.0), filled(0.0), field.start[move], field.start[move + 1]
    for pair in range((last - first) >> 1):  # two sums, since each addition waits for the last
        one, two = np.uint64(first + 2 * pair), np.uint64(first + 2 * pair + 1)
        even = even + field.weights[one] * load(vectors, field.rows[one])
        odd = odd + field.weights[two] * load(vectors, field.rows[two])
    if (last - first) & 1:
        even = even + field.weights[last - 1] * load(vectors, field.rows[last - 1])
    return even + odd


@step
def _advance(field: Field, move: int, amount: Any) -> None:
    for entry in range(np.uint64(field.start[move]), np.uint64(field.start[move + 1])):
        store(field.white, field.rows[entry], load(field.white, field.rows[entry]) + field.weights[entry] * amount)


@step
def _room(field: Field, boxes: Any, move: int, first: int, heights: Any, now: Any, level: Any) -> Any:
    """The least and the greatest step that stay in the boxes, and in the slice of the coefficient `now`."""
    values, axis, scale = field.values, np.uint64(field.axis), field.scales[move]
    half = root(now * now + most(-2.0 * log(level), 0.0))
    back, ahead = (0.0 - half - now) * scale, (half - now) * scale
    for index in range(len(heights)):
        datum, rate = np.uint64(first + index), np.float32(1) / heights[index]
        back = most(back, (boxes[datum, axis, 0] - load(values, datum)) * rate)
        ahead = least(ahead, (boxes[datum, axis, 1] - load(values, datum)) * rate)
    return least(back, 0.0), most(ahead, 0.0)


@step
def _depth(limits: Limits, datum: int, x: Any, y: Any) -> Any:
    """How far pairs lie inside the datum's facies."""
    region, depth = limits.of_datum[datum], filled(-1.0)
    for polygon in range(limits.first_polygon[region], limits.first_polygon[region + 1]):
        slack = filled(1.0)
        for side in range(np.uint64(limits.first_side[polygon]), np.uint64(limits.first_side[polygon + 1])):
            slack = least(slack, limits.sides[side, 2] - limits.sides[side, 0] * x - limits.sides[side, 1] * y)
        depth = most(depth, slack)
    return depth


@step
def _raise(values: np.ndarray, first: int, heights: np.ndarray, amount: Any) -> None:
    for index in range(len(heights)):
        store(values, first + index, load(values, first + index) + heights[index] * amount)


@step
def _redraw(
    one: Field, two: Field, limits: Limits, move: int, first: int, heights: Any, u: Any, v: Any, key: int, mirror: bool
) -> Any:
    """Move the values of both fields, and return the changes of u and v. The mirror takes them across their slices."""
    draw, both = move * _DRAWS, len(two.values) > 0
    back, ahead = _room(one, limits.boxes, move, first, heights, u, uniforms(key, draw + one.axis))
    dx = back + ahead if mirror else back + (ahead - back) * uniforms(key, draw + 2 + one.axis)
    down = up = dy = dv = filled(0.0)
    if both:
        down, up = _room(two, limits.boxes, move, first, heights, v, uniforms(key, draw + 1))
        dy = down + up if mirror else down + (up - down) * uniforms(key, draw + 3)
    for attempt in range(0 if limits.tight else _TRIES):
        depth = filled(1.0)
        for index in range(len(heights)):
            x, y = load(one.values, first + index), load(two.values, first + index)
            depth = least(depth, _depth(limits, first + index, x + heights[index] * dx, y + heights[index] * dy))
        if not any_less(depth, _ON_BORDER):
            break
        if mirror or attempt == _TRIES - 1:
            dx, dy = if_less(depth, _ON_BORDER, 0.0, dx), if_less(depth, _ON_BORDER, 0.0, dy)
            break
        back, ahead = if_less(dx, 0.0, dx, back), if_less(dx, 0.0, ahead, dx)
        down, up = if_less(dy, 0.0, dy, down), if_less(dy, 0.0, up, dy)
        dx = if_less(depth, _ON_BORDER, back + (ahead - back) * uniforms(key, draw + 4 + 2 * attempt), dx)
        dy = if_less(depth, _ON_BORDER, down + (up - down) * uniforms(key, draw + 5 + 2 * attempt), dy)
    _raise(one.values, first, heights, dx)
    if both:
        _raise(two.values, first, heights, dy)
        dv = dy / two.scales[move]
    return dx / one.scales[move], dv


@kernel(allocates=False)
def scan(
    one: Field, two: Field, limits: Limits, stretches: Stretches, first: int, last: int, key: int, mirror: bool
) -> None:
    """Carry out some of the moves."""
    both = len(two.values) > 0
    for move in range(first, last):
        heights = stretches.heights[stretches.start[move] : stretches.start[move + 1]]
        u, v = _product(one, move, one.white), _product(two, move, two.white) if both else filled(0.0)
        du, dv = _redraw(one, two, limits, move, stretches.first[move], heights, u, v, key, mirror)
        _advance(one, move, du)
        if both:
            _advance(two, move, dv)


@kernel(allocates=False)
def begin(one: Field, two: Field, limits: Limits, data: np.ndarray, unit: np.ndarray, key: int) -> None:
    """Draw these data in turn, each inside its facies and given those before it. Here a move is a row of the factor."""
    both = len(two.values) > 0
    for datum in data:
        u, v = _product(one, datum, one.values), _product(two, datum, two.values) if both else filled(0.0)
        for again in range(_FIRST_DRAWS):
            du, dv = _redraw(one, two, limits, datum, datum, unit, u, v, key + again, False)
            u, v = u + du, v + dv
