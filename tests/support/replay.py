"""Replays a realization with the papers' formulas in plain numpy, to see what each cell could have had."""

import numpy as np

from georealize.core.data.conditioning import Conditioning
from georealize.core.methods.multipoint.published.passes import run_pass
from georealize.core.progress import Task


class Replay:
    """One pass of the product, with the path and the sources that it used."""

    def __init__(self, method, grid, data=None, seed=0):
        self.method, self.grid = method, grid
        self.data = [item.on(grid, print) for item in data or [Conditioning()] * len(method.variables)]
        self.sampler = method.prepare(grid, self.data, Task())
        self.plan, state = self.sampler.begin(np.random.default_rng(seed))
        run_pass(self.plan, state, Task(), 0, 1, self.sampler.matcher.spectra)
        self.path, self.sources = state.realization.path, state.realization.sources
        self.images = method.training.stack()
        self.values = self.sampler.hard.copy()
        self.shapes = method.training.shapes

    def steps(self):
        """Yield each cell before it is filled, with the site that the product chose."""
        flat = self.images.reshape(len(self.values), -1)
        for cell in self.path:
            yield cell, self.sources[cell]
            lacking = np.isnan(self.values[:, cell])
            self.values[lacking, cell] = flat[lacking, self.sources[cell]]

    def neighbors(self, variable, cell, most):
        """The lags and values of the nearest informed cells within a quarter of the image."""
        others = np.flatnonzero(~np.isnan(self.values[variable]))
        lags = np.column_stack(np.unravel_index(others, self.grid.shape3d)) - np.unravel_index(cell, self.grid.shape3d)
        sides = self.shapes[self.shapes.prod(axis=1).argmax()]
        near = (np.abs(lags) <= np.maximum(sides // 4, np.minimum(2, (sides - 1) // 2))).all(axis=1)
        lags, others = lags[near], others[near]
        order = np.lexsort((others, np.abs(others - cell), (lags**2).sum(axis=1)))[:most]
        return lags[order], self.values[variable, others[order]]

    def distances(self, cell, neighbors, squared=False, alpha=0.0):
        """(variable, site) mean distances, infinite where a site is unusable, and each variable's total weight."""
        places = np.indices(self.images.shape[1:]).reshape(4, -1).T
        usable = ~np.isnan(self.images.reshape(len(self.values), -1)[np.isnan(self.values[:, cell])]).any(axis=0)
        usable &= (places[:, 1:] < self.shapes[places[:, 0]]).all(axis=1)
        result, masses = [], []
        for index, variable in enumerate(self.method.variables):
            lags, values = self.neighbors(index, cell, neighbors[index])
            weights, image = np.exp(-alpha * np.linalg.norm(lags, axis=1)), self.images[index]
            there = places[:, None, 1:] + lags
            usable &= ((there >= 0) & (there < self.shapes[places[:, :1]])).all(axis=(1, 2))
            found = image[(places[:, :1], *np.moveaxis(there % image.shape[1:], -1, 0))]
            gaps = (found != values) * 1.0 if variable.categorical else np.abs(found - values)
            gaps = gaps if variable.categorical else gaps / (np.nanmax(image) - np.nanmin(image))
            met = ~np.isnan(found) @ weights
            usable &= 2 * met >= weights.sum() * (1 - 1e-9)
            total = np.where(np.isnan(found), 0, gaps ** (2 if squared else 1)) @ weights
            lost = 1 - met / weights.sum() if len(weights) else 0
            result.append(total / np.maximum(met, 1e-300) + 0.5 * self.plan.image.chances[index] * lost**2)
            masses.append(weights.sum())
        return np.where(usable, result, np.inf), np.array(masses)
