"""The data event around a cell, and its exact mismatch with a site of the training image."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiled.jit import step
from ..compiled.lanes import TABLE
from .neighbors import Canvas, Search, find_neighbors
from .packing import STEPS, Image


class Pattern(NamedTuple):
    starts: np.ndarray  # (variable + 1,) where each variable's neighbours begin
    offsets: np.ndarray  # (neighbour,) as differences of sites
    values: np.ndarray  # (neighbour,) as Image.values
    extent: np.ndarray  # (2, 3) the least and greatest lag along each axis
    wanted: np.ndarray  # (variable,) whether the cell lacks this variable
    found: np.ndarray  # scratch: lags, nearest first
    ranks: np.ndarray  # scratch: the rarity of each
    places: np.ndarray  # scratch for the counting sort


class Metric(NamedTuple):
    """The error of a site is the sum over variables of gain × max(0, distance − threshold)."""

    thresholds: np.ndarray
    gains: np.ndarray


def new_pattern(neighbors: np.ndarray) -> Pattern:
    total, variables = int(neighbors.sum()), len(neighbors)
    return Pattern(
        starts=np.zeros(variables + 1, np.int64),
        offsets=np.zeros(total, np.int64),
        values=np.zeros(total, np.float32),
        extent=np.zeros((2, 3), np.int64),
        wanted=np.zeros(variables, np.bool_),
        found=np.zeros(total + 1, np.int64),
        ranks=np.zeros(total, np.int64),
        places=np.zeros(TABLE + 1, np.int64),
    )


@step
def gather(pattern: Pattern, canvas: Canvas, search: Search, image: Image, cell: int, turn: int, halvings: int) -> None:
    """Collect the pattern of a cell. Each halving drops the farther half of the neighbours."""
    for axis in range(3):
        pattern.extent[0, axis] = pattern.extent[1, axis] = 0
    for variable in range(len(pattern.wanted)):
        pattern.wanted[variable] = canvas.turns[variable, cell] == turn
        most = search.neighbors[variable] >> halvings
        count = find_neighbors(canvas, search, variable, cell, turn, most, pattern.found)
        pattern.starts[variable + 1] = pattern.starts[variable] + count
        _arrange(pattern, canvas, search, image, variable, cell, count)


@step
def _arrange(pattern: Pattern, canvas: Canvas, search: Search, image: Image, variable: int, cell: int, n: int) -> None:
    """Rare values first, and far ones before near ones: the sieve then rejects a tile sooner."""
    places = pattern.places
    for rank in range(TABLE + 1):
        places[rank] = 0
    for index in range(n):
        value = canvas.values[variable, cell + search.steps[pattern.found[index]]]
        level = value if image.categories[variable] else min(max(value * STEPS, 0), STEPS - 1)
        pattern.ranks[index] = image.rarity[variable, int(level)]
        places[pattern.ranks[index] + 1] += 1
    places[0] = pattern.starts[variable]
    for rank in range(TABLE):
        places[rank + 1] += places[rank]
    for index in range(n - 1, -1, -1):
        lag, place = pattern.found[index], places[pattern.ranks[index]]
        places[pattern.ranks[index]] += 1
        pattern.values[place] = canvas.values[variable, cell + search.steps[lag]]
        offset = 0
        for axis in range(3):
            length = search.lags[lag, axis]
            offset = offset * image.box[axis] + length
            pattern.extent[0, axis] = min(pattern.extent[0, axis], length)
            pattern.extent[1, axis] = max(pattern.extent[1, axis], length)
        pattern.offsets[place] = offset


@step
def fits(pattern: Pattern, image: Image, site: int) -> bool:
    """Whether the pattern lies inside the image here, and the site has all that the cell lacks."""
    rest, column = divmod(np.uint32(site), np.uint32(image.box[2]))
    rest, row = divmod(rest, np.uint32(image.box[1]))
    number, layer = divmod(rest, np.uint32(image.box[0]))
    if number == len(image.shapes):
        return False
    inside = True
    for axis, position in enumerate((np.int64(layer), np.int64(row), np.int64(column))):
        low, high = position + pattern.extent[0, axis], position + pattern.extent[1, axis]
        inside &= (low >= 0) & (high < image.shapes[number, axis])
    for variable in range(len(pattern.wanted)):
        if pattern.wanted[variable] and image.holes[variable]:
            inside &= not np.isnan(image.values[variable, site])
    return inside


@step
def mismatch(pattern: Pattern, image: Image, metric: Metric, site: int) -> float:
    """Eqs. 2-4 over the neighbours that meet data. Infinite where more than half fall in gaps."""
    error = 0.0
    for variable in range(len(pattern.wanted)):
        first, last = pattern.starts[variable], pattern.starts[variable + 1]
        values = image.values[variable]
        ceiling = np.float32(1 if image.categories[variable] else np.inf)
        total, met = 0.0, 0
        for index in range(np.uint64(first), np.uint64(last)):
            gap = abs(values[np.uint64(site + pattern.offsets[index])] - pattern.values[index])
            if not np.isnan(gap):
                total += float(min(gap, ceiling))
                met += 1
        if 2 * met < last - first:
            return np.inf
        if met:
            error += metric.gains[variable] * max(0.0, total / met - metric.thresholds[variable])
    return error
