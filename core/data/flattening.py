"""The data of a layered grid in flattened coordinates, where methods work."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..grids.grid import Grid
from .conditioning import Conditioning
from .raster import Raster


def flattened(data: Conditioning, grid: Grid) -> Conditioning:
    """For ``grid.flat``, from data that are already on the grid."""
    if grid.top is None:
        return data
    flat = grid.flat

    def solids(given: Mapping[Any, Any] | None, subject: str) -> dict[Any, Any] | None:
        return given and {  # type: ignore[return-value]
            key: replace(item, values=item.values_on(grid, f"{subject} '{key}'"), grid=flat)
            if isinstance(item, Raster) and item.grid.ndim == 3
            else item
            for key, item in given.items()
        }

    return replace(
        data,
        points=data.points and grid.flatten(data.points),
        known=data.known and replace(data.known, grid=flat),
        proportions=solids(data.proportions, "The proportion raster of"),
        covariates=solids(data.covariates, "Covariate"),
    )
