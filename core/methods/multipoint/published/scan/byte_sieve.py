"""A first, coarse look for the word sieve: one table look-up per neighbour gives a lower bound in a byte.

Values are sorted into as many grades as the CPU can look up with one instruction.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .....compiled import lanes
from .....compiled.jit import step
from .....compiled.lanes import WIDE_TABLE
from .packing import PackedImage, Tiles
from .pattern import Metric, Pattern

MOST = 96  # neighbours that it looks at
GROUP = 8
REFERENCE, CREDIT = range(2)


class ByteSieve(NamedTuple):
    tables: np.ndarray  # (neighbour, grade) uint8: the least error that a site of this grade adds, in 254ths
    state: np.ndarray  # the error for which the tables were made; tiles rejected less tiles passed


def new_byte_sieve() -> ByteSieve:
    room = np.zeros((MOST + 1) * WIDE_TABLE, np.uint8)
    tables = room[-room.ctypes.data % WIDE_TABLE :][: MOST * WIDE_TABLE]  # each within one cache line
    return ByteSieve(tables.reshape(MOST, WIDE_TABLE), np.zeros(2))


@step
def restart(sieve: ByteSieve) -> None:
    sieve.state[REFERENCE], sieve.state[CREDIT] = np.inf, 8


@step
def limit(sieve: ByteSieve, pattern: Pattern, image: PackedImage, metric: Metric, room: float) -> int:
    """The most that a site may sum to, with the tables up to date; -1 when this sieve would not pay."""
    if sieve.state[CREDIT] < 0 or room == np.inf:
        return -1
    room = max(room, 1e-9)
    if room < 0.8 * sieve.state[REFERENCE]:
        sieve.state[REFERENCE] = room
        for variable in range(len(pattern.wanted)):
            # A hair under, for the rounding of single precision.
            unit = 253.99 / room * pattern.gains[variable] / max(pattern.masses[variable], 1e-30)
            ceiling = np.float32(1 if image.categories[variable] else np.inf)
            lows, highs = image.grade_range[variable, 0], image.grade_range[variable, 1]
            for index in range(pattern.starts[variable], min(MOST, pattern.starts[variable + 1])):
                value, unit_error, table = (
                    pattern.values[index],
                    np.float32(unit * pattern.weights[index]),
                    sieve.tables[index],
                )
                for grade in range(WIDE_TABLE):
                    gap = min(max(lows[grade] - value, value - highs[grade], np.float32(0)), ceiling)
                    cost = unit_error * (gap * gap if metric.squared else gap)
                    table[grade] = np.int32(min(cost, np.float32(255)))
    return int(254 * room / sieve.state[REFERENCE])


@step
def survives(sieve: ByteSieve, tiles: Tiles, shifts: np.ndarray, count: int, done: int, most: int) -> bool:
    total = lanes.zero_bytes()
    for first in range(0, min(count, MOST) - GROUP + 1, GROUP):
        for member in range(GROUP):
            index = np.uint64(first + member)
            grades = lanes.load(tiles.grades, done + shifts[index])
            total = lanes.add_saturating(total, lanes.look_up_wide(sieve.tables, index * np.uint64(WIDE_TABLE), grades))
        if not lanes.any_at_most(total, most):
            sieve.state[CREDIT] += 1
            return False
    sieve.state[CREDIT] -= 1
    return True
