"""The levels: how coarse each is along each axis, and where its cells and windows lie."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy import ndimage

from ....data.images.sections import PLANES
from ....errors import InputError
from .coding import ByteCoding
from .kernels import SliceWindows
from .library import fitting_places
from .options import LAGS, SIDE

PAD = 4  # cells around a level, which windows may cover
DECAY = 0.5  # the coarsest cells are as long as the lag at which the variogram reaches this part of the sill
ROOM = 0.8  # the part of a section that the coarsest windows may span
FEWEST_PLACES = 0.05  # for windows, over the informed cells of a plane


def level_steps(coding: ByteCoding, levels: int | None, note: Callable[[str], None]) -> list[tuple[int, ...]]:
    """The size of each level's cells in cells of the grid, by axis, the coarsest level first."""
    sizes, limits = [], []
    for axis in range(3):
        extents: dict[str, int] = {}
        for item in coding.sections:
            if axis in item.axes:
                extents[item.plane] = max(extents.get(item.plane, 0), item.codes.shape[item.axes.index(axis)])
        limits.append(2 ** max(0, int(math.log2(ROOM * min(extents.values()) / (SIDE - 1)))))
        size = 1
        while size < limits[-1] and coding.variogram(axis, size) < DECAY + coding.layered / 2:
            size *= 2
        sizes.append(size)
    if levels is not None:
        sizes = [min(limit, max(1, size * 2 ** (levels - 1) // max(sizes))) for size, limit in zip(sizes, limits)]
    while plane := _cramped_plane(coding, _halvings(sizes)):
        axis = max(PLANES[plane][1:], key=sizes.__getitem__)
        if sizes[axis] == 1:
            raise InputError(
                f"The {plane} section has so many gaps that no {SIDE} × {SIDE} cells of it are filled. "
                "Fill them, or check its no-data value."
            )
        sizes[axis] //= 2
    steps = _halvings(sizes)
    if levels is not None and len(steps) < levels:
        note(f"The sections are too small for {levels} levels, so the run has {len(steps)}.")
    return steps


def _halvings(sizes: list[int]) -> list[tuple[int, ...]]:
    return [tuple(min(size, 1 << power) for size in sizes) for power in range(max(sizes).bit_length())][::-1]


def _cramped_plane(coding: ByteCoding, levels: list[tuple[int, ...]]) -> str | None:
    for plane in PLANES:
        sections = [item for item in coding.sections if item.plane == plane]
        for steps in levels if sections else ():
            coarse = max(steps[axis] for axis in PLANES[plane][1:]) > 1
            needed = FEWEST_PLACES * sum(item.informed.sum() for item in sections) * coarse
            if sum(fitting_places(item, steps).sum() for item in sections) <= needed:
                return plane
    return None


class Lattice:
    """The cells of one level. A margin is simulated around the grid, or bodies would gather along its edges."""

    def __init__(self, active: np.ndarray, steps: tuple[int, ...], margin: int) -> None:
        self.steps, self.start = steps, PAD + margin
        self.shape = tuple(
            (size - 1 + step // 2) // step + 1 + 2 * self.start for size, step in zip(active.shape, steps)
        )
        self.size = math.prod(self.shape)
        self.strides = (self.shape[1] * self.shape[2], self.shape[2], 1)
        self._grid_shape = active.shape
        self.inside = np.zeros(self.size, bool)
        self.inside[self.of_grid()[active]] = True
        self.present = ndimage.maximum_filter(self.inside.reshape(self.shape), 2 * margin + 1, mode="constant").ravel()

    def of_grid(self) -> np.ndarray:
        """The nearest flat cell of this level for each cell of the grid."""
        layers, rows, columns = (
            ((np.arange(size, dtype=np.int64) + step // 2) // step + self.start) * stride
            for size, step, stride in zip(self._grid_shape, self.steps, self.strides)
        )
        return layers[:, None, None] + rows[:, None] + columns

    def summed(self, where: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """For each cell of this level, the count or the sum of weights of the chosen cells of the grid in it."""
        return np.bincount(self.of_grid()[where], weights, self.size)

    def anchor_lines(self, plane: str) -> list[np.ndarray]:
        """The slices, rows and columns of this level in which a plane's windows are anchored."""
        return [
            np.arange(PAD, self.shape[axis] - PAD, spacing, dtype=np.int64)
            for axis, spacing in zip(PLANES[plane], (1, 2, 2))
        ]

    def windows(self, plane: str) -> SliceWindows:
        through, down, across = (self.strides[axis] for axis in PLANES[plane])
        slices, rows, columns = self.anchor_lines(plane)
        anchors = (slices[:, None, None] * through + rows[:, None] * down + columns * across).ravel()
        needed = np.any([self.present[anchors + shift] for shift in (0, across, down, down + across)], axis=0)
        offsets = (LAGS[:, None] * down + LAGS * across).ravel().astype(np.int64)
        return SliceWindows(np.where(needed, anchors, -1), offsets, len(rows), len(columns))

    def on(self, other: Lattice, axis: int, cells: np.ndarray) -> np.ndarray:
        """Positions along an axis of this level, in the cells of another."""
        return (cells - self.start) * self.steps[axis] / other.steps[axis] + other.start

    def enlarged(self, parent: Lattice, values: np.ndarray) -> np.ndarray:
        """The flat values of the level above, interpolated linearly."""
        values = values.reshape(parent.shape).astype(np.float32)
        for axis in (2, 1, 0):
            places = np.clip(self.on(parent, axis, np.arange(self.shape[axis])), 0, parent.shape[axis] - 1)
            low, high = np.floor(places).astype(np.int64), np.ceil(places).astype(np.int64)
            values = (values.take(low, axis) + values.take(high, axis)) / np.float32(2)
        return values.ravel()

    def inherited(self, parent: Lattice, plane: str, sources: np.ndarray, width: int) -> np.ndarray:
        """For each window, the place in the sections that continues the nearest window of the level above."""
        indices, shifts, lines = [], [], parent.anchor_lines(plane)
        for axis, own, theirs, spacing in zip(PLANES[plane], self.anchor_lines(plane), lines, (1, 2, 2)):
            places = self.on(parent, axis, own)
            indices.append(np.clip(np.round((places - PAD) / spacing), 0, len(theirs) - 1).astype(np.int64))
            shifts.append(((places - theirs[indices[-1]]) * parent.steps[axis]).astype(np.int64))
        nearest = sources.reshape([len(line) for line in lines])[np.ix_(*indices)]
        return (nearest + shifts[1][:, None] * width + shifts[2]).ravel()
