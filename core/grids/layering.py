"""Layers between a top and a bottom surface, and the flattened coordinates in which they are level and even."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..parameters import Parameter

LAYERING = Parameter(
    "Layering",
    str,
    "level",
    "It says how the beds lie. Level layers are cut by the top and the bottom. Layers may also follow the top, follow "
    "the bottom, or divide the thickness between the two proportionally.",
    choices=("level", "top", "bottom", "proportional"),
    added_later=True,
)
_SLIVER = 1e-3  # of the mean thickness: a thinner column has pinched out


class Columns:
    """The geometry of each column of a 3-D grid, as arrays over the flat index of its plan.

    In a column, elevation = base + stretch × (flattened z − the grid's origin). A cell exists where its centre lies
    between the surfaces, and the highest and the lowest cell reach exactly to them.
    """

    def __init__(self, grid: Any) -> None:
        self.nz, self.dz, self.floor = grid.nz, grid.cell[2], grid.origin[2]
        size, height = grid.nx * grid.ny, self.nz * self.dz
        top = np.full(size, self.floor + height) if grid.top is None else grid.top.ravel()
        bottom = np.full(size, self.floor) if grid.bottom is None else grid.bottom.ravel()
        present = top - bottom > (_SLIVER * height if grid.layering == "proportional" else 0)
        base = {"level": self.floor, "top": top - height}.get(grid.layering, bottom)
        self.base = np.where(np.isnan(base), self.floor, base) * np.ones(size)
        self.stretch = np.where(present & (grid.layering == "proportional"), (top - bottom) / height, 1.0)
        roof = self.base + self.stretch * height
        self.top = np.where(present, np.minimum(top, roof), np.nan)
        self.bottom = np.where(present, np.maximum(bottom, self.base), np.nan)
        # The first and the last layer of each column, counted from the top. A column without cells has last < first.
        above, below = ((roof - surface) / (self.stretch * self.dz) - 0.5 for surface in (self.top, self.bottom))
        self.first = np.where(present, np.ceil(above - 1e-9), 1).astype(np.int64)
        self.last = np.where(present, np.ceil(below - 1e-9) - 1, 0).astype(np.int64)
        self.filled = self.last >= self.first

    def active(self) -> np.ndarray:
        """Which cells exist, (layer, column)."""
        layers = np.arange(self.nz)[:, None]
        return (layers >= self.first) & (layers <= self.last)

    def elevation(self, flat: np.ndarray, columns: Any) -> np.ndarray:
        return self.base[columns] + self.stretch[columns] * (flat - self.floor)

    def unbounded(self, elevation: np.ndarray, columns: Any) -> np.ndarray:
        """The inverse of elevation."""
        return self.floor + (elevation - self.base[columns]) / self.stretch[columns]

    def flattened(self, elevation: np.ndarray, columns: Any) -> np.ndarray:
        """The flattened z of elevations. All that lies between the surfaces falls in a cell that exists."""
        flat = self.unbounded(elevation, columns)
        inside = self.filled[columns] & (elevation >= self.bottom[columns]) & (elevation <= self.top[columns])
        low = self.floor + (self.nz - 1 - self.last[columns] + 1e-5) * self.dz
        high = self.floor + (self.nz - self.first[columns] - 1e-5) * self.dz
        return np.where(inside, np.clip(flat, low, high), flat)

    def interfaces(self, columns: Any = slice(None)) -> np.ndarray:
        """The elevations of the tops of all layers and of the last bottom, (nz + 1, column).

        Cells that do not exist have no thickness.
        """
        steps = np.arange(self.nz + 1.0)[:, None]
        planes = self.elevation(self.floor + (self.nz - steps) * self.dz, columns)
        planes = np.where(steps <= self.first[columns], self.top[columns], planes)
        planes = np.where(steps > self.last[columns], self.bottom[columns], planes)
        return np.where(self.filled[columns], planes, self.base[columns])
