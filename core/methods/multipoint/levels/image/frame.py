"""Arrays with a margin on each side, in which a lag is one difference of flat indices and needs no bounds check."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .....progress import Task

STRIP = 1 << 16  # cells, which stay in the cache


class Frame:
    def __init__(self, shape: Any, margins: Any) -> None:
        self.inner, self.margins = np.array(shape, np.int64), np.array(margins, np.int64)
        self.shape = tuple((self.inner + 2 * self.margins).tolist())
        self.strides = np.array([self.shape[1] * self.shape[2], self.shape[2], 1], np.int64)
        self.size = self.shape[0] * self.shape[1] * self.shape[2]
        self.inside = tuple(slice(margin, margin + side) for margin, side in zip(self.margins, self.inner))

    def padded(self, values: np.ndarray, fill: Any = None) -> np.ndarray:
        """(..., cell) values with the margin, filled with a constant or else from the nearest cell."""
        lead = values.shape[:-1]
        widths = [(0, 0)] * len(lead) + [(margin, margin) for margin in self.margins]
        options: dict[str, Any] = {"mode": "edge"} if fill is None else {"constant_values": fill}
        return np.pad(values.reshape(*lead, *self.inner), widths, **options).reshape(*lead, -1)

    def cut(self, values: np.ndarray) -> np.ndarray:
        """(..., cell) values without the margin."""
        lead = values.shape[:-1]
        return values.reshape(*lead, *self.shape)[(..., *self.inside)].reshape(*lead, -1)

    def holds(self, patch: np.ndarray) -> np.ndarray:
        """Whether a patch that is anchored at each place lies within the bare array."""
        within = np.zeros(self.shape, bool)
        firsts = self.margins + patch // 2
        within[tuple(map(slice, firsts, firsts + np.maximum(self.inner - patch + 1, 1)))] = True
        return within.ravel()

    def index(self, cells: np.ndarray) -> np.ndarray:
        """Where the cells of the bare array lie in the padded one."""
        return (np.column_stack(np.unravel_index(cells, tuple(self.inner))) + self.margins) @ self.strides

    def bare(self, places: np.ndarray) -> np.ndarray:
        """The reverse, also for several padded arrays that follow each other."""
        rows = places // self.shape[2]
        z, y = (np.arange(side, dtype=np.int64) - margin for side, margin in zip(self.shape, self.margins[:2]))
        number = np.arange(int(rows.max(initial=0)) // (len(z) * len(y)) + 1, dtype=np.int64)
        firsts = ((number[:, None, None] * self.inner[0] + z[:, None]) * self.inner[1] + y) * self.inner[2]
        shifts = firsts.ravel() - self.margins[2] - self.shape[2] * np.arange(firsts.size, dtype=np.int64)
        return shifts.take(rows, mode="clip") + places  # type: ignore[no-any-return]


def by_strips(
    work: Callable[[Any], np.ndarray], shape: tuple[int, ...], kind: Any, task: Task, halo: int = 0
) -> np.ndarray:
    """A 3-D array that the task's threads fill. Work gets the index of a strip of rows, with a halo on both sides."""
    result = np.empty(shape, kind)

    def fill(rows: slice) -> None:
        first = max(0, rows.start - halo)
        result[:, rows] = work(np.s_[:, first : rows.stop + halo])[:, rows.start - first : rows.stop - first]

    task.slices(fill, shape[1], max(8 * halo, math.ceil(STRIP / shape[0] / shape[2])))
    return result
