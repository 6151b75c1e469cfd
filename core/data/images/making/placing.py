"""Bodies are placed, and beds are stacked, until each facies has its share.

Facies are numbered here: 0 is the background, and the last is that of the levees, if there are any.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np

from ....grids.grid import Grid
from ....progress import Task
from .recipe import Numbers
from .shapes import SHAPES, Body, Setting

_LEVEE_RANK = 4.0  # levees end here at the latest
_CHOICES, _REMEMBERED = 6, 300  # places for a body, and those of earlier bodies that it keeps away from
_CLOSE = 0.01  # of a share, at which it is met
_MOST_TURNS = 10  # in which beds are drawn
_MOST_REFUSED, _MOST_MISSED = 40, 5000  # bodies in a row that overshoot the shares, and that miss the image


def _axes(grid: Grid) -> list[np.ndarray]:
    """x, y and z of the cells, from the middle of the image."""
    sizes = (*grid.cell, 1.0)[:3]
    return [(np.arange(n) - (n - 1) / 2) * size * way for n, size, way in zip(grid.shape3d[::-1], sizes, (1, -1, -1))]


def _turned(x: np.ndarray, y: np.ndarray, azimuth: float) -> tuple[np.ndarray, np.ndarray]:
    """Along the azimuth and to the right of it. The turn is its own inverse."""
    sine, cosine = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    return x * sine + y * cosine, x * cosine - y * sine


def _box(first: float, second: float, azimuth: float) -> np.ndarray:
    """The half sides of the box around a rectangle that is turned."""
    return np.asarray(np.abs(_turned(np.array([first, first]), np.array([second, -second]), azimuth)).max(axis=1))


def _even_places(generator: np.random.Generator, halves: np.ndarray, scales: np.ndarray) -> Iterator[np.ndarray]:
    """Places in a box, each the loneliest of a few. Wholly random ones would leave a part of the image bare."""
    earlier = np.empty((0, 3))
    while True:
        choices = generator.uniform(-1, 1, (_CHOICES, 3))
        apart = (((choices[:, None] - earlier + 1) % 2 - 1) * halves * scales) ** 2  # the box wraps round
        best = choices[apart.sum(axis=2).min(axis=1, initial=np.inf).argmax()]
        earlier = np.vstack([earlier[-_REMEMBERED:], best])
        yield best * halves


def _cells_of(body: Body, axes: list[np.ndarray], place: tuple[Any, ...], azimuth: float) -> tuple[np.ndarray, ...]:
    """The flat indices of the cells within a body's reach, and their ranks."""
    along, across, up = body.reach
    box = _box(along, across, azimuth)
    columns, rows, layers = (np.flatnonzero(abs(axis - at) <= far) for axis, at, far in zip(axes, place, (*box, up)))
    u, v = _turned(axes[0][columns] - place[0], axes[1][rows, None] - place[1], azimuth)
    near = (np.abs(u) <= along) & (np.abs(v) <= across)
    if not (near.any() and len(layers)):
        return np.empty(0, np.int64), np.empty(0)
    cells = ((layers[:, None, None] * len(axes[1]) + rows[:, None]) * len(axes[0]) + columns)[:, near]
    return cells.ravel(), body.rank(u[near], v[near], axes[2][layers, None] - place[2]).ravel()


def placed(
    numbers: Numbers, grid: Grid, shares: np.ndarray, thicknesses: np.ndarray, levees: bool, task: Task
) -> np.ndarray:
    """The facies that lacks most gets the next body, which erodes those below it. One that overshoots is refused."""
    generator, axes, shape = np.random.default_rng(numbers.seed), _axes(grid), SHAPES[numbers.kind]
    halves = np.array([axis.max() for axis in axes])
    setting = Setting(numbers, generator, 2 * np.hypot(*halves[:2]) + numbers.width, _LEVEE_RANK if levees else 1.0)
    facies, counts = np.zeros(grid.size, np.uint8), np.zeros(len(shares) - levees)
    ages, ranks = np.full(grid.size, -np.inf, np.float32), np.full(grid.size, np.inf, np.float32)
    wanted = shares[1 : len(counts)] * grid.size
    most = wanted + _CLOSE * np.minimum(4 * wanted, 0.8 * grid.size)
    # Bodies also reach in from outside. Channels have no ends, but those that are turned come in from far aside.
    room = np.max([shape(setting, thicknesses.max()).reach for _ in range(5)], axis=0)
    scales = np.array([numbers.sinuosity is None, 1, grid.ndim == 3]) / room
    room[1] += room[0] * np.sin(np.radians(numbers.spread))
    room[0] *= numbers.sinuosity is None
    room[2] *= grid.ndim == 3
    sets = []
    for azimuth in (own for own in (numbers.azimuth, numbers.second_azimuth) if own is not None):
        box = np.append(_box(halves[0], halves[1], azimuth), halves[2]) + room
        sets.append((azimuth, _even_places(generator, box, scales)))
    refused = missed = 0
    for turn in count():
        lack = 1 - counts[1:] / wanted
        if lack.max() <= _CLOSE or refused > _MOST_REFUSED or missed > _MOST_MISSED:
            break
        task.update(1 - lack.max())
        azimuth, places = sets[turn % len(sets)]
        u, v, w = next(places)
        own, place = lack.argmax() + 1, (*_turned(u, v, azimuth), w)
        cells, rank = _cells_of(
            shape(setting, thicknesses[own]), axes, place, generator.normal(azimuth, numbers.spread)
        )
        taken = cells[rank <= 1]
        taken = taken[ages[taken] <= np.float32(w)]
        after = counts - np.bincount(facies[taken], minlength=len(counts))
        after[own] += len(taken)
        if (after == counts).all():
            missed += 1
        elif np.abs(after[1:] - wanted).sum() > np.abs(counts[1:] - wanted).sum() or after[own] > most[own - 1]:
            refused += 1
            continue
        else:
            refused = missed = 0
        facies[taken], ages[taken], counts = own, w, after
        ranks[cells] = np.minimum(ranks[cells], rank)
    if levees:
        free = np.flatnonzero((facies == 0) & (ranks <= _LEVEE_RANK))
        facies[free[np.argsort(ranks[free], kind="stable")[: round(shares[-1] * grid.size)]]] = len(counts)
    return facies.reshape(grid.shape3d)


def stacked(numbers: Numbers, grid: Grid, shares: np.ndarray, thicknesses: np.ndarray, task: Task) -> np.ndarray:
    """Each bed buries the older ones under a wavy base, so that thin ones pinch out."""
    generator, (x, y, z), dip = np.random.default_rng(numbers.seed), _axes(grid), np.radians(numbers.dip)
    u, v, w = (item.ravel() for item in np.broadcast_arrays(*_turned(x, y[:, None], numbers.azimuth), z[:, None, None]))
    heights = v * np.sin(dip) + w * np.cos(dip)
    order = np.argsort(heights, kind="stable")
    heights, u, down = heights[order], u[order], (v * np.cos(dip) - w * np.sin(dip))[order]
    setting, span = Setting(numbers, generator, 0, 1), np.ptp(heights) * (1 + 1 / grid.nz * (grid.nz > 1))
    beds = _succession(np.maximum(np.rint(span * shares / thicknesses), 1), generator)
    sizes = np.array([setting.factor(2) for _ in beds]) * thicknesses[beds]
    swell, seed = 0.7 * numbers.variation * thicknesses[1:].min(), generator.integers(1 << 30)
    facies, least = np.empty(0, np.uint8), np.inf
    # Beds in the corners have fewer cells, and those that are buried lose some, so the thicknesses are corrected.
    for turn in range(_MOST_TURNS):
        setting = setting._replace(generator=np.random.default_rng(seed))
        drawn, bases = np.full(grid.size, beds[0], np.uint8), (np.cumsum(sizes) / sizes.sum() - 0.5) * span
        for bed, base in zip(beds[1:], bases):
            task.update(turn / _MOST_TURNS)
            low, high = np.searchsorted(heights, (base - 3.5 * swell, base + 3.5 * swell))
            above = heights[low:high] >= base + swell * setting.waves(numbers.length, u[low:high], down[low:high])
            drawn[low:high][above], drawn[high:] = bed, bed
        ratios = shares / np.maximum(np.bincount(drawn, minlength=len(shares)) / grid.size, shares / 2)
        if (miss := np.abs(ratios - 1).max()) < least:
            facies, least = drawn, miss
        if miss <= _CLOSE:
            break
        sizes *= ratios[beds] ** 0.8
    facies[order] = facies.copy()
    return facies.reshape(grid.shape3d)


def _succession(counts: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """About so many beds of each facies, evenly mixed, with no two alike in a row."""
    beds, due = [-1], generator.random(len(counts))
    for _ in range(int(counts.sum())):
        due += counts / counts.sum()
        beds.append(next(own for own in np.argsort(generator.random(len(due)) / 2 - due) if own != beds[-1]))
        due[beds[-1]] -= 1
    return np.array(beds[1:])
