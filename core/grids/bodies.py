"""The skin of a set of cells, and fences through them, as few rectangles as runs of equal cells allow.

A cell is an upright prism between its true elevations, so a skin encloses exactly the volume of its cells, however the
layers lie. All functions take `classes` of (layer, column), where 0 is empty, and `planes` of (layer + 1, column).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..progress import Task
from .grid import Grid


class Faces(NamedTuple):
    corners: np.ndarray  # (face, 4, 3), anticlockwise as seen from outside
    classes: np.ndarray


def skin(grid: Grid, classes: np.ndarray, planes: np.ndarray, task: Task | None = None) -> Faces:
    """The faces between filled and empty cells, each with the class of the filled one."""
    task = task or Task()
    column, z, below, above = _contacts(classes, planes)
    x, y = column % grid.nx, grid.ny - 1 - column // grid.nx
    lid = (below == 0) | (above == 0)
    (row, level, kind), west, east = _joined([y[lid], z[lid], (below - above)[lid]], x[lid])
    (west, east, level, kind), south, north = _joined([west, east, level, kind], row)
    rings = [(((west, south, level), (east, south, level), (east, north, level), (west, north, level)), kind)]
    for axis, (across, along) in enumerate(((x, y), (y, x))):
        task.update((axis + 1) / 3)
        place, first, last, low, high, kind = _walls(across, along, z, above - below)
        if axis == 0:
            ring = (place, first, low), (place, last, low), (place, last, high), (place, first, high)
        else:
            ring = (last, place, low), (first, place, low), (first, place, high), (last, place, high)
        rings.append((ring, kind))
    corners = np.concatenate([np.array(ring, float).transpose(2, 0, 1) for ring, _ in rings])
    kinds = np.concatenate([kind for _, kind in rings])
    corners[kinds < 0] = corners[kinds < 0, ::-1]
    corners[..., :2] = corners[..., :2] * grid.cell[:2] + grid.origin[:2]
    return Faces(corners, np.abs(kinds))


def fence(grid: Grid, classes: np.ndarray, planes: np.ndarray, vertices: np.ndarray) -> Faces:
    """The upright faces along a line, each with the class of the cells that it passes through."""
    parts = []
    for start, end in zip(vertices, vertices[1:]):
        shares = _crossings(grid, start, end)
        places = start + shares[:, None] * (end - start)
        columns = grid.plan().locate((places[1:] + places[:-1]) / 2)
        piece, z, below, _ = _contacts(np.where(columns >= 0, classes[:, columns], 0), planes[:, columns])
        run = np.flatnonzero(below)  # the next contact in its column is its bottom
        (low, high, kind), first, last = _joined([z[run + 1], z[run], below[run]], piece[run])
        ring = [
            np.column_stack([places[at], level])
            for at, level in zip((first, last, last, first), (low, low, high, high))
        ]
        parts.append((np.stack(ring, axis=1), kind))
    return Faces(*map(np.concatenate, zip(*parts)))


def _crossings(grid: Grid, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Where a straight line meets the sides of cells, as shares of its length, with 0 and 1."""
    shares = [np.array([0.0, 1.0])]
    for axis, count in enumerate((grid.nx, grid.ny)):
        if end[axis] != start[axis]:
            sides = grid.origin[axis] + np.arange(count + 1.0) * grid.cell[axis]
            shares.append((sides - start[axis]) / (end[axis] - start[axis]))
    return np.unique(np.concatenate(shares).clip(0, 1).round(12))


def _contacts(classes: np.ndarray, planes: np.ndarray) -> tuple[np.ndarray, ...]:
    """Where the class changes, by column and from the top down: the column, z, and the classes below and above."""
    padded = np.pad(classes.T, ((0, 0), (1, 1)))
    column, plane = np.nonzero(padded[:, 1:] != padded[:, :-1])
    return column, planes[plane, column], *(padded[column, plane + step].astype(np.int64) for step in (1, 0))


def _walls(across: np.ndarray, along: np.ndarray, z: np.ndarray, change: np.ndarray) -> tuple[np.ndarray, ...]:
    """Climb each side between two columns, and keep the stretches where just one of them is filled.

    The class is negative where the wall faces the lower coordinate.
    """
    place, along, z = np.r_[across + 1, across], np.tile(along, 2), np.tile(z, 2)
    order = np.lexsort((z, along, place))
    place, along, z, none = place[order], along[order], z[order], np.zeros_like(change)
    before, behind = (np.cumsum(np.concatenate(steps)[order]) for steps in ((change, none), (none, change)))
    kind = np.where(behind == 0, before, np.where(before == 0, -behind, 0))
    settled = np.flatnonzero(np.roll(_starts([place, along, z]), -1))  # the last contact at each height
    settled = settled[np.diff(kind[settled], prepend=0) != 0]
    begun = np.flatnonzero(kind[settled])
    foot, head = settled[begun], settled[begun + 1]
    (place, low, high, kind), first, last = _joined([place[foot], z[foot], z[head], kind[foot]], along[foot])
    return place, first, last, low, high, kind


def _joined(keys: list[np.ndarray], steps: np.ndarray) -> tuple[list[np.ndarray], np.ndarray, np.ndarray]:
    """Runs of successive steps with equal keys: their keys, their first step, and the step after their last."""
    order = np.lexsort((steps, *keys))
    keys, steps = [key[order] for key in keys], steps[order]
    starts = _starts([*keys, steps - np.arange(len(steps))])
    return [key[starts] for key in keys], steps[starts], steps[np.roll(starts, -1)] + 1


def _starts(keys: list[np.ndarray]) -> np.ndarray:
    starts = np.ones(len(keys[0]), bool)
    starts[1:] = np.any([key[1:] != key[:-1] for key in keys], axis=0)
    return starts
