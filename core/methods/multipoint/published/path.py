"""The order in which cells are simulated, and in which solid areas of known cells come into view.

Beside a solid known area, all the nearest neighbours of a cell would lie in one small patch of its rim, and the cell
would see nothing of the structures around the gap. So those areas fill in along the path, as the gap does but faster,
and cells near them wait until they see them well.
"""

from __future__ import annotations

import numpy as np

from .scan.neighbors import NEVER

LEAD = 2  # how many times denser the visible known cells are than the simulated ones


class RandomPath:
    def __init__(self, shape: tuple[int, int, int], known: np.ndarray, missing: np.ndarray, thinned: bool) -> None:
        """known and missing are (variable, cell)."""
        from scipy.ndimage import binary_opening, distance_transform_edt

        self.known, self.cells = known, np.flatnonzero(missing.any(axis=0))
        self.solid, self.earliest = np.zeros_like(known), None
        box = np.ones(np.minimum(shape, 4), bool)
        for variable in np.flatnonzero(missing.any(axis=1) & (known.sum(axis=1) >= box.size) & thinned):
            self.solid[variable] = binary_opening(known[variable].reshape(shape), box).ravel()
        if self.solid.any():
            distances = distance_transform_edt(~self.solid.any(axis=0).reshape(shape)).ravel()[self.cells]
            self.earliest = 1 / (LEAD * np.maximum(distances, 1) ** np.count_nonzero(np.array(shape) > 1))

    def draw(self, generator: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The path, and the turns as Realization holds them."""
        if self.earliest is None:
            path = generator.permutation(self.cells)
        else:
            times = generator.uniform(self.earliest, 1)
            path = self.cells[np.argsort(times)]
        order = np.full(self.known.shape[1], NEVER, np.int32)
        order[path] = np.arange(len(path))
        turns = np.where(self.known, np.int32(-1), order)
        if self.earliest is not None:
            shown = np.searchsorted(np.sort(times), generator.random(len(order)) / LEAD)
            turns = np.where(self.solid, (-1 - shown).astype(np.int32), turns)
        return path, turns
