"""Proportions of facies that change with elevation or from layer to layer, as the logs show them."""

from __future__ import annotations

from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, listing
from ...grids.grid import Grid
from ...grids.variable import Variable, category_index
from ..compositing import pieces_in_cells
from ..declustering import declustering_weights
from ..points import Points, exact_codes
from ..raster import Raster

BY = ("layer", "elevation")
_WIDTHS = (0.5, 1, 2, 4, 8, 16)  # of the smoothing, in layers
_PRIORS = (1, 2, 4, 8, 16)  # how many holes a smoother curve is worth
_MOST_TESTED = 60_000  # holes that are left out in turn, times the levels and the facies


class ProportionCurve(NamedTuple):
    """Shares at elevations, linear in between. By layer, the elevations are the layers' mean ones."""

    variable: Variable
    levels: np.ndarray  # descending
    shares: np.ndarray  # (level, facies)
    by: str = "layer"
    support: np.ndarray | None = None  # how many holes there are at each level

    def at(self, elevations: np.ndarray) -> np.ndarray:
        """(facies, *elevations.shape)"""
        return np.array([np.interp(elevations, self.levels[::-1], shares[::-1]) for shares in self.shares.T])

    def on(self, grid: Grid) -> dict[Any, Any]:
        """The proportions argument of simulate."""
        _require_layers(grid)
        names = [self.variable.label(code) for code in self.variable.categories or ()]
        keys = names if self.variable.legend and len(set(names)) == len(names) else self.variable.categories or ()
        if self.by == "layer" or grid.layering == "level":
            return dict(zip(keys, self.at(layer_levels(grid))))
        # In steps of a layer, so that a method has few distinct targets to prepare for.
        elevations = self.levels[0] + np.round((grid.centres()[:, 2] - self.levels[0]) / grid.cell[2]) * grid.cell[2]
        return {key: Raster(shares.reshape(grid.shape), grid) for key, shares in zip(keys, self.at(elevations))}


def layer_levels(grid: Grid) -> np.ndarray:
    """The flattened elevation of the middle of each layer, top first."""
    return grid.origin[2] + (np.arange(grid.nz)[::-1] + 0.5) * grid.cell[2]


def _require_layers(grid: Any) -> None:
    if not isinstance(grid, Grid) or grid.ndim == 2:
        raise InputError("Proportions by layer or elevation need a 3-D grid. Give it layers, or give other shares.")


def logged_curve(points: Any, variable: Variable, grid: Grid, by: str = "layer") -> ProportionCurve:
    """From Boreholes or 3-D Points. It is smoothed as much as best predicts holes that are left out."""
    if by not in BY:
        raise InputError(f"Proportions from the logs are by {listing(map(repr, BY))}, not by {by!r}.")
    _require_layers(grid)
    if not isinstance(points, Points) or points.coordinates.shape[1] < 3 or variable.categories is None:
        raise InputError(f"Proportions by {by} come from logs of facies. Give boreholes, or points with elevations.")
    points = points.coded_as(variable).in_crs(grid.crs)
    places, rows, lengths = _inside(points, grid)
    facies = category_index(exact_codes(points.values[rows], variable, points.subject), variable.categories)
    levels, z = layer_levels(grid), grid.flatten(places)[:, 2]
    if by == "elevation" and grid.layering != "level":
        z, planes = places[:, 2], grid.interfaces()[:, grid.active.any(axis=0)]
        levels = np.arange(planes.max() - grid.cell[2] / 2, planes.min() - grid.cell[2] / 2, -grid.cell[2])
    level = np.clip(np.round((levels[0] - z) / grid.cell[2]), 0, len(levels) - 1).astype(np.int64)
    owners = grid.column_of(places) if points.groups is None else points.groups[rows]
    _, first, hole = np.unique(owners, return_index=True, return_inverse=True)
    weights = declustering_weights(places[first, :2]) * len(first)
    tally = Tally(hole, weights, level, facies, lengths, (len(levels), len(variable.categories)))
    support = tally.counts(1 / weights).sum(axis=1)
    return ProportionCurve(variable, levels, tally.curve(), by, support)


def _inside(points: Any, grid: Grid) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The places, rows and lengths in layers of what is known in the simulated cells."""
    if hasattr(points, "spans"):
        pieces, cells = pieces_in_cells(points, grid)
        places, rows, inside = pieces.places(points), pieces.interval, cells >= 0
        lengths = pieces.lengths(points) / grid.cell[2] / grid.columns.stretch[grid.column_of(places)]
    else:
        places, rows, lengths = points.coordinates, np.arange(len(points)), np.ones(len(points))
        cells = grid.locate(places)
        inside = (cells >= 0) & grid.active.ravel()[cells] & ~np.isnan(points.values)
    if not inside.any():
        raise InputError(
            f"{points.subject}: no log passes through the grid ({grid.describe_extent()}), so they give no "
            "proportions. Check their CRS and their elevations."
        )
    return places[inside], rows[inside], lengths[inside]


class Tally:
    """How much of each facies each hole has at each level, and the curve that best predicts holes that are left out."""

    def __init__(
        self, hole: np.ndarray, weights: np.ndarray, level: np.ndarray, facies: np.ndarray, lengths: Any, shape: Any
    ) -> None:
        """Each hole has a weight, and the other arrays have an item for each piece. The shape is (levels, facies)."""
        from scipy.sparse import csr_matrix

        slot = hole * shape[0] + level
        lengths = lengths / np.maximum(np.bincount(slot, lengths)[slot], 1)  # a hole counts once at each level
        self.shape, self.weights = shape, weights
        entries = lengths * self.weights[hole], (hole, level * shape[1] + facies)
        self.logs = csr_matrix(entries, (len(weights), shape[0] * shape[1]))
        self.tested = np.arange(0, len(weights), -(-len(weights) // max(50, _MOST_TESTED // (shape[0] * shape[1]))))
        self.hidden = self.logs[self.tested].toarray().reshape(-1, *shape)
        self.others = np.maximum(self.counts() - self.hidden, 0)
        self.smoothings: dict[tuple[float, float], float] = {(_WIDTHS[-2], _PRIORS[-2]): 1.0}
        if len(weights) >= 3:
            # The best smoothing is partly luck, so each counts as often as it is the best for resampled holes.
            choices = list(product(_WIDTHS, _PRIORS))
            scores = np.array([brier(smoothed(self.others, *own), self.hidden).sum(axis=1) for own in choices])
            best = (scores @ np.random.default_rng(0).exponential(size=(len(self.tested), 40))).argmin(axis=0)
            self.smoothings = {choices[index]: wins / 40 for index, wins in enumerate(np.bincount(best)) if wins}

    def counts(self, weights: np.ndarray | None = None) -> np.ndarray:
        """(level, facies), with a further weight for each hole."""
        return (self.logs.T @ (np.ones(len(self.weights)) if weights is None else weights)).reshape(self.shape)

    def curve(self, weights: np.ndarray | None = None) -> np.ndarray:
        return self._shares(self.counts(weights))

    def curves_without(self) -> np.ndarray:
        """(tested hole, level, facies): what the other holes predict."""
        return self._shares(self.others)

    def _shares(self, counts: np.ndarray) -> Any:
        return sum(weight * smoothed(counts, *choice) for choice, weight in self.smoothings.items())


def brier(shares: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """The Brier score of shares for the amounts that were seen, both (..., facies), less a constant."""
    return (seen * ((shares**2).sum(axis=-1, keepdims=True) - 2 * shares)).sum(axis=-1)


def blurred(counts: np.ndarray, width: float) -> np.ndarray:
    """Gaussian means over the levels of counts (..., level, facies)."""
    return np.moveaxis(np.tensordot(counts, _gaussian(counts.shape[-2], width), (-2, 0)), -1, -2)


@lru_cache(maxsize=12)
def _gaussian(levels: int, width: float) -> np.ndarray:
    from scipy.ndimage import gaussian_filter1d

    return gaussian_filter1d(np.eye(levels), width, mode="constant")


def smoothed(counts: np.ndarray, width: float, prior: float) -> np.ndarray:
    """Shares from counts (..., level, facies). Where holes are few they lean on a smoother curve, and none is 0."""
    shares = counts.sum(axis=-2, keepdims=True) + 0.05
    shares /= shares.sum(axis=-1, keepdims=True)
    for sigma, worth in ((6 * width, 1.0), (width, prior)):
        local = blurred(counts, sigma) + worth * shares
        shares = local / local.sum(axis=-1, keepdims=True)
    return positive(shares)


def positive(amounts: np.ndarray) -> np.ndarray:
    """Shares (..., facies) in proportion to the amounts, of which none is 0."""
    shares = np.maximum(amounts / amounts.sum(axis=-1, keepdims=True), 1e-4)
    return shares / shares.sum(axis=-1, keepdims=True)
