"""Realizations that are computed from those of other runs when they are read, so that only one is in memory."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...data.points import Points
from ...data.raster import MAX_CATEGORIES, Raster
from ...data.targets import Targets
from ...errors import InputError, listing
from ...grids.grid import Grid
from ...grids.pieces import Pieces
from ...grids.variable import Variable
from ...parameters import Parameter, numbers
from ..storage.record import Record, describe

DOWN_TO = Parameter(
    "Down to depth",
    float,
    None,
    "A thickness counts only what lies within this depth of the ground.",
    0,
    added_later=True,
    unit="height",
    unset="no limit",
)
_DECIMALS = 9  # of a length: twenty layers of 0.1 must not exceed 2


class Derivation:
    """Stands in for the folder of a derived Ensemble.

    The function gets one realization of each source, and the first source says how many there are. What the variable
    leaves empty (its name, its unit, its legend, its categories) is taken from the results.
    """

    def __init__(self, sources: Sequence[Any], function: Callable[..., Any], variable: Variable) -> None:
        self.sources, self.function, run = sources, function, sources[0]
        self.positions = {index: position for position, index in enumerate(run.indices)}
        first, place = self._result(run.indices[0])
        self.form = describe(place), first.legend
        if not variable.name:
            variable = replace(variable, name=first.name or "value", title=first.title)
        variable = replace(variable, legend=variable.legend or first.legend, unit=variable.unit or first.unit)
        if not variable.categories and (variable.categorical or first.categorical):
            variable = replace(variable, categories=self._codes(variable))
        inputs = {
            "sources": described_sources(sources),
            "function": describe(first.values),  # no code is stored, so it is known by its first result
            "name": variable.name,
            "grid": self.form[0],
        }
        record = Record(run.record.title, inputs, run.seed, run.record.realizations, first.grid, (variable,), {}, ())
        self.record = replace(
            record, targets=place if isinstance(place, Targets) else None, ground=_ground(run, first.grid)
        )

    def finished(self) -> list[int]:
        return list(self.positions)

    def read(self, index: int, record: Record | None = None) -> np.ndarray:
        raster, place = self._result(index)
        if (describe(place), raster.legend) != self.form:
            raise InputError(
                f"{_subject(index)} has another grid or legend than the first. The function must keep to one of each."
            )
        return np.where(raster.grid.active, raster.values, np.nan)[None]

    def _result(self, index: int) -> tuple[Raster, Grid | Targets]:
        """With the place that it belongs to. Values at points are held as one row, as in a run."""
        run, subject = self.sources[0], _subject(index)
        given = self.function(*(source[self.positions[index]] for source in self.sources))
        if given is None:
            raise InputError(f"{subject} is None. The function must return a Raster or an array.")
        if isinstance(given, Points):
            targets = Targets(given.coordinates, given.crs)
            return Raster(given.values, targets.row, given.legend is not None, given.name, given.legend), targets
        if isinstance(given, Raster) and (
            given.grid.has_units or any(given.grid.origin) or given.grid.mask is not None
        ):
            return given, given.grid
        values = given.values if isinstance(given, Raster) else numbers(given, subject)
        if np.isinf(values).any():
            raise InputError(f"{subject} holds infinite values. Have the function put NaN or a number there.")
        grids = {run.grid.shape: run.grid}
        if run.record.targets:
            grids[(run.grid.size,)] = run.grid
        elif run.grid.ndim == 3:
            mask = None if run.grid.mask is None else run.grid.mask.any(axis=0)
            grids[run.grid.shape[1:]] = replace(run.grid.plan(), mask=mask)
        if grid := grids.get(values.shape):
            raster = replace(given, grid=grid) if isinstance(given, Raster) else Raster(values, grid)
            return raster, run.record.targets or grid
        if isinstance(given, Raster) and set(run.grid.cell) == {1}:  # then unit cells are no oversight
            return given, given.grid
        raise InputError(
            f"{subject} has the shape {values.shape}, not {' or '.join(map(str, grids))}. "
            "For other cells, the function must return a Raster with its grid."
        )

    def _codes(self, variable: Variable) -> tuple[float, ...]:
        """A facies may be missing from any realization, so all are looked at."""
        named = [code for code, _, _ in variable.legend.entries] if variable.legend else []
        known, codes = np.array([*named, *(self.sources[0].categories or ())], np.float32), np.empty(0)
        for index in self.finished():
            values = self.read(index)
            codes = np.union1d(codes, values[~np.isnan(values)])
            if len(codes) > MAX_CATEGORIES or ((codes % 1 != 0) & ~np.isin(codes.astype(np.float32), known)).any():
                raise InputError(
                    f"{_subject(index)} holds {listing([f'{code:g}' for code in codes[:20]])}, but facies are at most "
                    f"{MAX_CATEGORIES} whole numbers. Have the function give codes, or do not mark it categorical."
                )
        if not len(codes):
            raise InputError("The function gives no facies in any cell, only NaN. Have it give codes.")
        # A condition that never holds, or always, still has both outcomes.
        return (0.0, 1.0) if variable.legend is None and np.isin(codes, (0, 1)).all() else tuple(codes.tolist())


def described_sources(sources: Sequence[Any]) -> list[dict[str, Any]]:
    return [{"seed": item.seed, "variable": item.position, **item.record.inputs} for item in sources]


def _ground(run: Any, grid: Grid) -> Grid | None:
    """What is derived from blocks still has only the simulated part of each."""
    ground = run.record.ground
    if ground is None or not grid.plan().same_cells(run.grid.plan()):
        return None
    if not grid.same_cells(run.grid):
        if grid.ndim == 3:
            return None
        ground = replace(ground.plan(), mask=ground.active.reshape(ground.shape3d).any(axis=0))
    if grid.mask is None:
        return ground  # type: ignore[no-any-return]
    pieces = Pieces(ground, grid)
    cut = pieces.all_ground()
    lost = pieces.cells(ground, cut)[~grid.mask.ravel()[pieces.cells(grid, cut)]]
    kept = ground.active.copy()
    kept.flat[lost] = False
    return replace(ground, mask=kept) if len(lost) else ground  # type: ignore[no-any-return]


def _subject(index: int) -> str:
    return f"The function's result for realization {index + 1}"


def thickness_of(grid: Grid, codes: Sequence[float], down_to: float) -> Callable[[Raster], np.ndarray]:
    planes = _planes(grid, "thickness")
    ground = planes[0] if grid.top is None else grid.top
    sizes = -np.diff(np.maximum(planes, ground - down_to), axis=0)
    return lambda raster: (sizes * np.isin(raster.values, codes)).sum(axis=0).round(_DECIMALS)


def depth_of(grid: Grid, codes: Sequence[float]) -> Callable[[Raster], np.ndarray]:
    planes = _planes(grid, "depth")
    depths = ((planes[0] if grid.top is None else grid.top) - planes[:-1]).round(_DECIMALS)
    return lambda raster: np.fmin.reduce(np.where(np.isin(raster.values, codes), depths, np.nan))


def exact_thickness_of(stack: Sequence[float], codes: Sequence[float], down_to: float) -> Callable[[Any], np.ndarray]:
    """From the surfaces of a realization."""
    units = np.flatnonzero(np.isin(stack, codes))
    return lambda planes: np.diff(np.minimum(planes[0] - planes, down_to), axis=0)[units].sum(axis=0).round(_DECIMALS)


def exact_depth_of(stack: Sequence[float], codes: Sequence[float]) -> Callable[[Any], np.ndarray]:
    units = np.flatnonzero(np.isin(stack, codes))
    lowest = (units == len(stack) - 1)[:, None, None]  # it is everywhere, also where it begins under the grid

    def depth(planes: np.ndarray) -> np.ndarray:
        tops = np.where((planes[units] > planes[units + 1]) | lowest, planes[units], np.nan)
        return (planes[0] - np.fmax.reduce(tops)).round(_DECIMALS)

    return depth


def _planes(grid: Grid, what: str) -> np.ndarray:
    if grid.ndim == 2:
        raise InputError(f"A map of {what} needs a 3-D run, but this one has a single layer.")
    return grid.interfaces()
