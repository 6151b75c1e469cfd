"""The proportions of facies by layer and by depth below the top, as far as each helps to predict hidden holes."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ....data.boreholes.vertical_proportions import Tally, blurred, brier, positive, smoothed
from ....data.declustering import declustering_weights
from ....grids.grid import Grid

_WIDTHS = (0.5, 1, 2, 4, 8)  # of the smoothing of the factors, in layers
_PRIORS = (0.5, 2, 8)  # how many holes a factor of one is worth
_PLAINLY = 0.7  # standard errors by which the depth must lower the score


class LogTrend:
    """One of the two gives a curve. The other multiplies its shares by how much more the logs hold than it expects.

    A place is a layer under one height of the top. Where the top is level, the places are the layers.
    """

    def __init__(self, grid: Grid, cells: np.ndarray, facies: np.ndarray, holes: np.ndarray, total: int, deep: bool):
        """The facies are positions among a total, and the holes are numbered from 0. Only if deep may depth count."""
        tops = grid.active.reshape(grid.nz, -1).argmax(axis=0)
        heights, self.columns = np.unique(tops, return_inverse=True)
        self.layers, self.heights = grid.nz, len(heights)
        layers = np.repeat(np.arange(grid.nz), len(heights))
        self.levels = [layers, np.maximum(layers - np.tile(heights, grid.nz), 0)]  # by axis and place
        self.facies, self.holes, self.at = facies, holes, self.places(cells)
        self.axis, self.factors = 0, None
        weights, ones = _weights(grid, cells, facies, holes, total), np.ones(len(cells))
        deep = deep and holes.max() >= 2 and np.ptp(tops[cells % len(tops)]) > 0
        self.tallies = [
            Tally(holes, weights, levels[self.at], facies, ones, (grid.nz, total)) for levels in self.levels[: 1 + deep]
        ]
        if deep:
            self._choose()
        if not self.uses_depth:
            self.heights, self.levels, self.columns = 1, [np.arange(grid.nz)], np.zeros_like(self.columns)

    @property
    def uses_depth(self) -> bool:
        return self.axis == 1 or self.factors is not None

    def places(self, cells: np.ndarray) -> np.ndarray:
        layers, columns = np.divmod(cells, len(self.columns))
        return layers * self.heights + self.columns[columns]

    def shares(self, weights: np.ndarray | None = None) -> np.ndarray:
        """(facies, place), with a weight for each hole."""
        shares = self.tallies[self.axis].curve(weights)[self.levels[self.axis]]
        if self.factors is not None:
            other = 1 - self.axis
            seen, expected = self.tallies[other].counts(weights), self._expected(other, shares, weights)
            shares = positive(shares * _factors(seen, expected, *self.factors)[self.levels[other]])
        return shares.T

    def _amounts(self, axis: int) -> np.ndarray:
        """What each sample counts for in a tally."""
        slots = self.holes * self.layers + self.levels[axis][self.at]
        return self.tallies[axis].weights[self.holes] / np.bincount(slots)[slots]

    def _expected(self, axis: int, shares: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """What a tally would count, (level, facies), if the logs held the shares (place, facies)."""
        amounts = self._amounts(axis) * (1 if weights is None else weights[self.holes])
        expected = np.zeros(self.tallies[axis].shape)
        np.add.at(expected, self.levels[axis], np.bincount(self.at, amounts, len(shares))[:, None] * shares)
        return expected

    def _choose(self) -> None:
        tested = self.tallies[0].tested
        rows = np.flatnonzero(np.isin(self.holes, tested))
        hole, at = np.searchsorted(tested, self.holes[rows]), self.at[rows]
        seen = np.eye(self.tallies[0].shape[1])[self.facies[rows]] * self._amounts(0)[rows, None]
        scores: dict[Any, np.ndarray] = {}
        for axis, other in ((0, 1), (1, 0)):
            shares, level = self.tallies[axis].curves_without()[hole, self.levels[axis][at]], self.levels[other][at]
            scores[axis, None] = np.bincount(hole, brier(shares, seen))
            # A hidden hole must leave both sums, and the curve that the others are compared with.
            whole, own = self.tallies[axis].curve()[self.levels[axis]], np.zeros(self.tallies[other].hidden.shape)
            np.add.at(own, (hole, level), shares * self._amounts(other)[rows, None])
            expected = np.maximum(self._expected(other, whole) - own, 0)
            for choice in product(_WIDTHS, _PRIORS):
                factors = _factors(self.tallies[other].others, expected, *choice)[hole, level]
                scores[axis, choice] = np.bincount(hole, brier(positive(shares * factors), seen))
        best = min(scores, key=lambda key: scores[key].sum())
        gains = scores[0, None] - scores[best]
        if gains.sum() > _PLAINLY * gains.std(ddof=1) * np.sqrt(len(gains)):
            self.axis, self.factors = best


def _weights(grid: Grid, cells: np.ndarray, facies: np.ndarray, holes: np.ndarray, total: int) -> np.ndarray:
    """Of the holes. Those of a cluster count as one only as far as neighbours are alike."""
    sites, layers = grid.centres(cells[np.unique(holes, return_index=True)[1]])[:, :2], cells // (grid.nx * grid.ny)
    weights = declustering_weights(sites)
    crowds = weights.max() / weights
    if crowds.max() < 1.01:
        return np.ones(len(sites))
    counts = np.bincount(layers * total + facies, weights[holes] * len(sites), grid.nz * total)
    curve = smoothed(counts.reshape(-1, total), 2, 2)
    slots, first = np.unique(holes * grid.nz + layers, return_index=True)
    nearest = cKDTree(sites).query(sites, [2, 3])[1][holes[first]]
    wanted = np.where(nearest == holes[first, None], -1, nearest * grid.nz + layers[first, None])
    found = np.minimum(np.searchsorted(slots, wanted), len(slots) - 1)
    rows, columns = np.nonzero(slots[found] == wanted)
    one, other = (
        np.eye(total)[facies[own]] - curve[layers[own]]
        for own in first[np.array([rows, found[rows, columns]])[:, :: 1 + len(rows) // 50_000]]
    )
    likeness = np.clip((one * other).sum() / (np.sqrt((one**2).sum() * (other**2).sum()) + 1e-9), 0, 1)
    weights = 1 / (1 + likeness * (crowds - 1))
    return weights / weights.mean()


def _factors(seen: np.ndarray, expected: np.ndarray, width: float, prior: float) -> np.ndarray:
    return (blurred(seen, width) + prior) / (blurred(expected, width) + prior)
