"""The data event around a cell, and its exact mismatch with a site of the training image."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .....compiled.atomics import observe
from .....compiled.jit import step
from .....compiled.lanes import TABLE
from .neighbors import LagSearch, Realization, find_neighbors
from .packing import PackedImage

HINTS = 12  # neighbours whose sources are tried first
SPINS = 5_000_000  # looks at another thread's cell before sleeping: a few ms, since waking can take that long


class Metric(NamedTuple):
    """The error of a site is the sum over variables of gain × max(0, mean distance − threshold)."""

    thresholds: np.ndarray
    gains: np.ndarray
    squared: bool  # distances between continuous values are squared
    pooled: bool  # a variable's gain is cut to its share of the kernel's weight, as if all were in one mean


class Pattern(NamedTuple):
    starts: np.ndarray  # (variable + 1,) where each variable's neighbours begin
    offsets: np.ndarray  # (neighbour,) as differences of sites
    values: np.ndarray  # (neighbour,) as PackedImage.values
    weights: np.ndarray  # (neighbour,) float32, up to 1
    masses: np.ndarray  # (variable,) the sum of those weights
    gains: np.ndarray  # (variable,) for this pattern
    extent: np.ndarray  # (2, 3) the least and greatest lag along each axis
    wanted: np.ndarray  # (variable,) whether the cell lacks this variable
    hints: np.ndarray  # how many, then the sites that would continue what the nearest neighbours copied
    found: np.ndarray  # scratch, by neighbour: its lag
    shifts: np.ndarray  # its offset
    ranks: np.ndarray  # and its class in the sort
    places: np.ndarray  # scratch for the counting sort


def new_pattern(neighbors: np.ndarray) -> Pattern:
    total, variables = int(neighbors.sum()), len(neighbors)
    return Pattern(
        starts=np.zeros(variables + 1, np.int64),
        offsets=np.zeros(total, np.int64),
        values=np.zeros(total, np.float32),
        weights=np.ones(total, np.float32),
        masses=np.zeros(variables),
        gains=np.zeros(variables),
        extent=np.zeros((2, 3), np.int64),
        wanted=np.zeros(variables, np.bool_),
        hints=np.zeros(HINTS + 2, np.int64),
        found=np.zeros(total + 1, np.int64),
        shifts=np.zeros(total, np.int64),
        ranks=np.zeros(total, np.int64),
        places=np.zeros(TABLE + 1, np.int64),
    )


@step
def gather(
    pattern: Pattern,
    realization: Realization,
    search: LagSearch,
    image: PackedImage,
    metric: Metric,
    cell: int,
    horizon: int,
    halvings: int,
    shared: bool,
) -> bool:
    """Collect the pattern of a cell; each halving drops the farther half of it.

    On a realization that threads share, False means that a neighbour is not ready yet.
    """
    for axis in range(3):
        pattern.extent[0, axis] = pattern.extent[1, axis] = 0
    pattern.hints[0] = 0
    total = 0.0
    for variable in range(len(pattern.wanted)):
        most = search.neighbors[variable] >> halvings
        count = find_neighbors(realization, search, variable, cell, horizon, most, pattern.found)
        count = _place(pattern, search, image, cell, count)
        if shared and not _await(pattern, realization, search, variable, cell, count):
            return False
        pattern.starts[variable + 1] = pattern.starts[variable] + count
        if pattern.wanted[variable] and pattern.hints[0] == 0:
            _hint(pattern, realization, search, variable, cell, count)
        if len(search.weights):
            pattern.gains[variable] = _arrange_by_weight(pattern, realization, search, variable, cell, count)
        else:
            _arrange_by_value(pattern, realization, search, image, variable, cell, count)
            pattern.gains[variable] = pattern.masses[variable] = count
        total += pattern.gains[variable]
    for variable in range(len(pattern.wanted)):
        share = pattern.gains[variable] / total if metric.pooled and total > 0 else 1.0
        pattern.gains[variable] = metric.gains[variable] * share
    return True


@step
def farthest_lag(pattern: Pattern) -> int:
    """Of the last variable that was gathered."""
    count = pattern.starts[-1] - pattern.starts[-2]
    return pattern.found[count - 1] if count else 0


@step
def _place(pattern: Pattern, search: LagSearch, image: PackedImage, cell: int, found: int) -> int:
    """Turn lags into offsets in the image. Those that rotation or scaling take out of reach are dropped."""
    count, extent = 0, pattern.extent
    low, high = (extent[0, 0], extent[0, 1], extent[0, 2]), (extent[1, 0], extent[1, 1], extent[1, 2])
    for index in range(found):
        lag = np.uint64(pattern.found[index])
        z, y, x = np.int64(search.lags[lag, 0]), np.int64(search.lags[lag, 1]), np.int64(search.lags[lag, 2])
        if len(search.maps):
            matrix = search.maps[cell if len(search.maps) > 1 else 0]
            z, y, x = _mapped(matrix[0], z, y, x), _mapped(matrix[1], z, y, x), _mapped(matrix[2], z, y, x)
            if abs(z) > search.reach[0] or abs(y) > search.reach[1] or abs(x) > search.reach[2]:
                continue
        low, high = (
            (min(low[0], z), min(low[1], y), min(low[2], x)),
            (max(high[0], z), max(high[1], y), max(high[2], x)),
        )
        pattern.found[count], pattern.shifts[count] = lag, (z * image.box[1] + y) * image.box[2] + x
        count += 1
    for axis in range(3):
        extent[0, axis], extent[1, axis] = low[axis], high[axis]
    return count


@step
def _mapped(row: np.ndarray, z: int, y: int, x: int) -> np.int64:
    return np.int64(np.rint(row[0] * z + row[1] * y + row[2] * x))


@step
def _await(pattern: Pattern, realization: Realization, search: LagSearch, variable: int, cell: int, count: int) -> bool:
    spins = 0
    for index in range(count):
        other = cell + search.steps[pattern.found[index]]
        while realization.turns[variable, other] >= 0 and observe(realization.sources, other) < 0:
            spins += 1
            if spins > SPINS:
                return False
    return True


@step
def _hint(pattern: Pattern, realization: Realization, search: LagSearch, variable: int, cell: int, count: int) -> None:
    for index in range(min(count, HINTS)):
        other = cell + search.steps[pattern.found[index]]
        if realization.turns[variable, other] >= 0:
            add_hint(pattern, realization.sources[other] - pattern.shifts[index])


@step
def add_hint(pattern: Pattern, site: int) -> None:
    new = site >= 0
    for index in range(1, pattern.hints[0] + 1):
        new &= pattern.hints[index] != site
    pattern.hints[pattern.hints[0] + 1] = site
    pattern.hints[0] += new


@step
def _arrange_by_weight(
    pattern: Pattern, realization: Realization, search: LagSearch, variable: int, cell: int, n: int
) -> float:
    """Keep the order of the search. Returns the kernel's total weight."""
    heaviest, mass = 0.0, 0.0
    for index in range(n):
        heaviest = max(heaviest, search.weights[pattern.found[index]])
    for index in range(n):
        lag, place = pattern.found[index], pattern.starts[variable] + index
        pattern.values[place] = realization.values[variable, cell + search.steps[lag]]
        pattern.offsets[place] = pattern.shifts[index]
        pattern.weights[place] = search.weights[lag] / heaviest
        mass += pattern.weights[place]
    pattern.masses[variable] = mass
    return mass * heaviest


@step
def _arrange_by_value(
    pattern: Pattern,
    realization: Realization,
    search: LagSearch,
    image: PackedImage,
    variable: int,
    cell: int,
    n: int,
) -> None:
    """Order the neighbours so that the sieve rejects a tile soon: far before near, and rare facies first.

    Continuous values alternate between the highest and the lowest, which no even area can match.
    """
    places, values, first = pattern.places, realization.values[variable], pattern.starts[variable]
    categorical = image.categories[variable] > 0
    for rank in range(TABLE + 1):
        places[rank] = 0
    for index in range(n):
        value = values[np.uint64(cell + search.steps[np.uint64(pattern.found[index])])]
        rank = image.rarity[variable, np.uint32(value)] if categorical else int(min(max(value * TABLE, 0), TABLE - 1))
        pattern.ranks[index] = rank
        places[np.uint64(rank + 1)] += 1
    for rank in range(TABLE):
        places[rank + 1] += places[rank]
    for index in range(np.int64(n - 1), -1, -1):
        own = np.uint64(index)
        order = places[np.uint64(pattern.ranks[own])]
        places[np.uint64(pattern.ranks[own])] = order + 1
        place = np.uint64(first + (order if categorical else min(2 * order, 2 * (n - order) - 1)))
        pattern.values[place] = values[np.uint64(cell + search.steps[np.uint64(pattern.found[own])])]
        pattern.offsets[place] = pattern.shifts[own]


@step
def position(image: PackedImage, site: int) -> tuple[np.int64, ...]:
    """The image, layer, row and column of a site."""
    rest, column = divmod(np.uint32(site), np.uint32(image.box[2]))
    rest, row = divmod(rest, np.uint32(image.box[1]))
    number, layer = divmod(rest, np.uint32(image.box[0]))
    return np.int64(number), np.int64(layer), np.int64(row), np.int64(column)


@step
def fits(pattern: Pattern, image: PackedImage, site: int) -> bool:
    """Whether the pattern lies inside the image here, and the site has all that the cell lacks."""
    number, layer, row, column = position(image, site)
    if number >= len(image.shapes):
        return False
    inside = True
    for axis, along in enumerate((layer, row, column)):
        inside &= (along + pattern.extent[0, axis] >= 0) & (
            along + pattern.extent[1, axis] < image.shapes[number, axis]
        )
    for variable in range(len(pattern.wanted)):
        if pattern.wanted[variable] and image.holes[variable]:
            inside &= not np.isnan(image.values[variable, site])
    return inside


@step
def mismatch(pattern: Pattern, image: PackedImage, metric: Metric, site: int, bound: float) -> float:
    """The error over the neighbours that meet data.

    It is infinite where more than half the weight falls in gaps, and may be so once it has passed the bound.
    """
    error = 0.0
    for variable in range(len(pattern.wanted)):
        values, mass = image.values[variable], pattern.masses[variable]
        if mass == 0 or pattern.gains[variable] == 0:
            continue
        ceiling = np.float32(1 if image.categories[variable] else np.inf)
        hopeless = (1 + 1e-9) * mass * (metric.thresholds[variable] + bound / pattern.gains[variable])
        total, lost = 0.0, 0.0
        for index in range(np.uint64(pattern.starts[variable]), np.uint64(pattern.starts[variable + 1])):
            gap = abs(values[np.uint64(site + pattern.offsets[index])] - pattern.values[index])
            if np.isnan(gap):
                lost += np.float64(pattern.weights[index])
            else:
                size = np.float64(min(gap, ceiling))
                total += np.float64(pattern.weights[index]) * (size * size if metric.squared else size)
                if total > hopeless:
                    return np.inf
        if 2 * lost > mass:
            return np.inf
        # Half a pattern is easier to match than a whole one; without a charge, the rims of holes would be copied.
        distance = total / (mass - lost) + 0.5 * image.chances[variable] * (lost / mass) ** 2
        error += pattern.gains[variable] * max(0.0, distance - metric.thresholds[variable])
    return error
