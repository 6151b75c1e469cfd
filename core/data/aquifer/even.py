"""The aquifer of one conductivity that fits the readings best. A run with no model of its own starts from it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...grids.grid import Grid
from ...grids.variable import Variable
from ...progress import Task
from ..measurements import Measurements
from .prediction import Prediction

_DECADES = 6  # are searched on either side of the usual conductivity
_DOUBT = 10  # decades; so weak a pull towards the first guess decides only what the readings leave open


class EvenAquifer(NamedTuple):
    level: float  # log₁₀ of the conductivity
    storage: float | None
    is_known: bool  # whether the readings tell the level to within a factor of ten


def with_aquifer(measurements: Measurements, **changes: Any) -> Measurements:
    """The readings of one Aquifer, in another."""
    model = measurements.function
    return replace(measurements, function=replace(model, aquifer=replace(model.aquifer, **changes)))


def times_of(measurements: Measurements) -> np.ndarray:
    return np.concatenate([[], *(item.times for item in measurements.function.readings if item.times is not None)])


def even_aquifer(measurements: Measurements, grid: Grid, usual: float, fit_storage: bool, task: Task) -> EvenAquifer:
    """For the readings of one Aquifer. `usual` is a likely level."""
    from scipy.optimize import least_squares

    model = with_aquifer(measurements, conductivity="log10", variable=None).function
    aquifer, prediction = model.aquifer, Prediction(model.aquifer, model.readings, grid, [Variable("level")], Task())

    def misses(logs: Any) -> np.ndarray:
        task.update()
        if fit_storage:
            prediction.layout.aquifer = replace(aquifer, storage=float(10 ** logs[1]))
        computed = prediction(np.full((1, *grid.shape), logs[0]), task)
        return np.asarray((computed - measurements.values) / measurements.errors)

    def guess(level: float) -> np.ndarray:
        """Its storage lets the cone of a test cross the grid by the middle reading, so that every well responds."""
        if not fit_storage:
            return np.array([level])
        area = grid.nx * grid.cell[0] * grid.ny * grid.cell[1]
        return np.array([level, np.clip(level + np.log10(np.median(times_of(measurements)) / area), -11, 0)])

    def cost(logs: np.ndarray) -> float:
        return float((misses(logs) ** 2).sum() + ((logs[0] - usual) / _DOUBT) ** 2)

    start = min(map(guess, usual + np.arange(-_DECADES, _DECADES + 1)), key=cost)

    def residuals(steps: np.ndarray) -> np.ndarray:
        return np.append(misses(start + steps), steps / _DOUBT)

    def slopes(steps: np.ndarray) -> np.ndarray:  # over a step that the solver's rounding does not blur
        here = residuals(steps)
        return np.column_stack([(residuals(steps + 0.01 * unit) - here) / 0.01 for unit in np.eye(len(steps))])

    best = start + least_squares(residuals, 0 * start, slopes, (-3, 3), ftol=1e-3, max_nfev=25).x
    is_known = min(cost(best - 1), cost(best + 1)) > cost(best) + 4
    return EvenAquifer(float(best[0]), float(f"{10 ** best[1]:.2g}") if fit_storage else aquifer.storage, is_known)
