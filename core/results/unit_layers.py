"""The stratigraphic units of each realization as the layers of its flow model."""

from __future__ import annotations

import numpy as np

from ..formats.modflow import Layers
from ..grids.grid import Grid
from ..grids.variable import same_code
from ..progress import Note
from ..runs.ensemble.derivation import Derivation
from ..runs.ensemble.ensemble import Ensemble

_SLIVER = 1e-3  # of the thickness of a cell: a thinner unit has pinched out


def units_of(ensemble: Ensemble) -> Ensemble | None:
    """The variable with exact surfaces, in this run or in the one that it was derived from on the same cells."""
    views = (ensemble, *map(ensemble.variable, ensemble.variables))
    found = next((view for view in views if view.stack), None)
    if found is None and isinstance(ensemble.store, Derivation):
        source = ensemble.store.sources[0]
        return units_of(source) if source.grid == ensemble.grid else None
    return found


class UnitLayers:
    """A layer takes the conductivities of its own unit's cells only, so that a thin seal stays a seal."""

    def __init__(self, units: Ensemble, grid: Grid, per_unit: int) -> None:
        self.units, self.grid, self.per_unit, self.planes = units, grid, per_unit, grid.interfaces()
        self.given: np.ndarray | None = None  # (direction, unit)
        self._logarithms, self._cells = np.zeros((2, len(units.stack))), np.zeros(len(units.stack))

    def learn(self, position: int, both: np.ndarray) -> None:
        """Note what is usual in each unit, for the realizations in which it is too thin to have any cell."""
        codes = self.units[position].values
        for unit, code in enumerate(self.units.stack):
            own = both[:, same_code(codes, code) & self.grid.active]
            self._logarithms[:, unit] += np.log(own).sum(axis=1)
            self._cells[unit] += own.shape[1]

    def model(self, position: int, both: np.ndarray, note: Note) -> tuple[Layers, np.ndarray]:
        """The layers and their conductivities, from those of the cells, which are (direction, *grid.shape)."""
        interfaces, codes = self._interfaces(self.units.surfaces(position)), self.units[position].values
        thickness = -np.diff(interfaces, axis=0)
        present, found = thickness > 0, np.ones((2, *thickness.shape))
        for layer in np.flatnonzero(present.any(axis=(1, 2))):
            unit = layer // self.per_unit
            inside = np.minimum(self.planes[:-1], interfaces[layer]) - np.maximum(
                self.planes[1:], interfaces[layer + 1]
            )
            inside = np.maximum(inside, 0) * self.grid.active
            own = inside * same_code(codes, self.units.stack[unit])
            if self.given is not None:
                found[:, layer] = self.given[:, unit, None, None]
            elif own.any():
                found[:, layer] = _averaged(both, own)
            elif self._cells[unit]:
                found[:, layer] = np.exp(self._logarithms[:, unit] / self._cells[unit])[:, None, None]
            else:
                found[:, layer] = _averaged(both, inside)
                note(
                    f"{self.units.shown.label(self.units.stack[unit])} is too thin to have a cell in any realization, "
                    "so its layer has the conductivity of the ground around it. Simulate with thinner layers."
                )
        between = np.logical_or.accumulate(present) & np.logical_or.accumulate(present[::-1])[::-1]
        domain = np.where(present, 1, -between.astype(np.int64))
        return Layers(np.arange(len(thickness)), interfaces, domain, thickness), found

    def _interfaces(self, surfaces: np.ndarray) -> np.ndarray:
        """Cut off at the cells of the run, without slivers, and divided."""
        active = self.grid.active
        low = np.where(active, self.planes[1:], self.planes[:1]).min(axis=0)
        high = np.where(active, self.planes[:-1], low).max(axis=0)
        surfaces = np.where(np.isnan(surfaces), low, surfaces)
        if self.grid.top is None:  # the ground may lie above the centre of a cell that is air
            high = np.where(active.any(axis=0), np.minimum(high + self.grid.cell[2] / 2, self.planes[0]), high)
        surfaces = np.clip(surfaces, low, high)
        for unit in range(1, len(surfaces)):
            thin = surfaces[unit - 1] - surfaces[unit] < _SLIVER * self.grid.cell[2]
            surfaces[unit][thin] = surfaces[unit - 1][thin]
        steps = np.arange(self.per_unit)[:, None, None] / self.per_unit
        return np.vstack([*(top + steps * (base - top) for top, base in zip(surfaces, surfaces[1:])), surfaces[-1:]])


def _averaged(both: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Arithmetic along the layer and harmonic through it. A column without weight takes the nearest that has some."""
    from scipy.ndimage import distance_transform_edt

    total = weights.sum(axis=0)
    rows, columns = distance_transform_edt(total == 0, return_distances=False, return_indices=True)
    along, through = ((weights * own).sum(axis=0)[rows, columns] for own in (both[0], 1 / both[1]))
    return np.array([along / total[rows, columns], total[rows, columns] / through])
