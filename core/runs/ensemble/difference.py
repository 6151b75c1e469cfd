"""One map less another, cell by cell."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...data.raster import Raster
from ...errors import InputError
from ...formats.units import conversion
from ...grids.crs import differ
from ...grids.grid import Grid
from ...grids.variable import Variable


def shared_cells(first: Grid, second: Grid) -> tuple[Grid, Callable[[np.ndarray], np.ndarray]]:
    """The first grid where both are simulated, and what moves an array of the second onto it.

    Their extents may differ. Their cells may not, since values of different supports are not alike.
    """
    if first.same_cells(second):
        cells = np.arange(first.size)
    elif _aligned(first, second):
        cells = second.flat.locate(first.centres())
    else:
        raise InputError(
            "The two runs have different cells, CRS or layers, so their maps cannot be subtracted. If only the cells "
            "differ, give a block size (coarsened), which averages both into the same blocks."
        )
    both = first.active & ((cells >= 0) & second.active.ravel()[cells]).reshape(first.shape)
    if not both.any():
        raise InputError(f"The other run ({second.describe_extent()}) shares no cell with this one. Choose another.")
    grid = first if np.array_equal(both, first.active) else replace(first, mask=both)
    return grid, lambda values: np.where(both, values.ravel()[cells].reshape(first.shape), np.nan)


def _aligned(first: Grid, second: Grid) -> bool:
    if first.ndim != second.ndim or differ(first.crs, second.crs) or {first.layering, second.layering} != {"level"}:
        return False
    steps = np.subtract(first.origin, second.origin) / first.cell
    return np.allclose(first.cell, second.cell, 1e-7, 0) and np.allclose(steps, steps.round(), 0, 1e-3)


def difference_of(first: Variable, second: Variable) -> Variable:
    if first.unit and second.unit and conversion(first.unit, second.unit) != 1:
        raise InputError(f"One run is in {first.unit} and the other in {second.unit}. Compare runs of one unit.")
    return Variable(f"difference in {first.called}", kind="difference", unit=first.unit or second.unit)


def map_less(first: Raster, second: Raster) -> Raster:
    """Maps of facies give where they agree, by their names."""
    grid, moved = shared_cells(first.grid, second.grid)
    others = moved(second.values)
    if not first.categorical:
        held = difference_of(first.variable, second.variable)
        return Raster(first.values - others, grid, name=held.name, kind=held.kind, unit=held.unit)
    same, own, its = np.zeros(grid.shape, bool), first.variable, second.variable
    for code in first.categories:
        alike = [other for other in second.categories if its.label(other) == own.label(code)]
        same |= (first.values == code) & np.isin(others, alike)
    values = np.where(np.isnan(first.values + others), np.nan, ~same)
    return Raster(values, grid, True, f"difference in {own.called}", {0: "same", 1: "different"})  # type: ignore[arg-type]
