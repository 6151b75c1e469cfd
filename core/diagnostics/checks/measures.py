"""The spatial statistics that the checks take of every realization, and of the reference alike."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...grids.grid import Grid
from ...grids.variable import Variable, same_code
from ...progress import Task
from .spatial import connectivity_at, euler_number, third_cumulant, variogram_at

VARIOGRAM, CONNECTIVITY = "Variogram", "Connectivity"
EULER, CUMULANT = "Euler characteristic", "Third-order cumulant"
Key = tuple[str, int, str]  # the check, the position among its subjects, and the direction

# Steps in (layer, row, column), with rows running south.
_DIRECTIONS = {"Along x": (0, 0, 1), "Along y": (0, -1, 0), "Along z": (-1, 0, 0)}
_DIAGONALS = {"Rising diagonal": (0, -1, 1), "Falling diagonal": (0, 1, 1)}
_MOST_LAGS, _CUMULANT_LAGS = 24, 12


class Measures:
    def __init__(self, grid: Grid, variable: Variable, longest: int | None, cut: float, levels: np.ndarray) -> None:
        """Continuous values are split at the cut for their connectivity, and at each level for Euler's number."""
        self.grid, self.variable, self.cut, self.levels = grid, variable, cut, levels
        self.offsets: dict[str, np.ndarray] = {}
        reach = {}
        for name, step in (_DIRECTIONS | _DIAGONALS).items():
            cells = min(size for size, moves in zip(grid.shape3d, step) if moves)
            usual = max(1, round(min(cells / 2, 60) / np.linalg.norm(step)))
            reach[name] = min(cells - 1, longest or usual)
            if reach[name]:
                # Short lags tell most, so they lie closest together.
                lags = 1 + (reach[name] - 1) * np.linspace(0, 1, _MOST_LAGS) ** 1.5
                self.offsets[name] = np.outer(np.unique(np.rint(lags).astype(np.int64)), step[-grid.ndim :])
        self.axes = [name for name in _DIRECTIONS if name in self.offsets]
        self.east, self.north = (
            np.arange(0, min(reach[name], longest or 22) + 1, 1 + min(reach[name], longest or 22) // _CUMULANT_LAGS)
            for name in ("Along x", "Along y")
        )

    def vectors(self, direction: str) -> np.ndarray:
        """The lags of a direction as x, y (and z) in map units."""
        return self.offsets[direction][:, ::-1] * np.array([1, -1, -1][: self.grid.ndim]) * self.grid.cell

    def of(self, values: np.ndarray, task: Task) -> dict[Key, np.ndarray]:
        found = {}
        for key, result in self._each(values):
            task.update()
            found[key] = result
        return found

    def _each(self, values: np.ndarray) -> Iterator[tuple[Key, np.ndarray]]:
        informed, codes = ~np.isnan(values), self.variable.categories
        if codes is None:
            phases, levels = [values > self.cut, values <= self.cut], [values > level for level in self.levels]
        else:
            phases = levels = [same_code(values, code) for code in codes]
        fields = [values] if codes is None else (np.where(informed, phase, np.nan) for phase in phases)
        for position, field in enumerate(fields):
            for name, offsets in self.offsets.items():
                yield (VARIOGRAM, position, name), variogram_at(field, offsets)
            yield (CUMULANT, position, ""), third_cumulant(field, self.east, self.north)  # type: ignore[arg-type]
        for position, phase in enumerate(phases if self.axes else ()):
            lags = [self.offsets[name] for name in self.axes]
            parts = np.split(connectivity_at(phase, np.vstack(lags)), np.cumsum([len(part) for part in lags])[:-1])
            for name, part in zip(self.axes, parts):
                yield (CONNECTIVITY, position, name), part
        yield (EULER, 0, ""), np.array([euler_number(phase) for phase in levels]) * 1000 / informed.sum()
