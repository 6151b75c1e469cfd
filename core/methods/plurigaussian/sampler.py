"""Realizations: Gibbs values at the data, turning bands conditioned to them, and the map."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...model.conditioning import Conditioning, hard_data
from ...model.grid import Grid
from ...model.method import Sampler
from ...model.points import Points
from ...model.proportions import target_proportions
from ...progress import Task
from ..gaussian.bands import Bands
from ..gaussian.covariance import Model, Nugget
from ..gaussian.embedding import Convolution, least_shape
from ..gaussian.unique import UniqueKriging
from .latent import Latent
from .local_maps import LocalMaps
from .models import NUGGET, check_dimension
from .observations import Observations, check_size, in_codes
from .settings import Settings

MOST_FOURIER_CELLS = 1 << 24

Kriging = Callable[[np.ndarray, Task], np.ndarray]  # from values at the data to the grid


class FaciesSampler(Sampler):
    def __init__(self, settings: Settings, grid: Grid, data: Conditioning, task: Task) -> None:
        rule, models = settings.rule, settings.models
        check_dimension(models, grid.ndim)
        self.settings, self.grid, self.codes = settings, grid, np.array(rule.facies)
        shares = None
        if data.proportions is not None:
            shares = target_proportions(data.proportions, rule.variable, grid).reshape(len(self.codes), -1)
        self.maps = LocalMaps(rule, shares, task)
        for code, share in zip(rule.facies, self.maps.shares[:, 0]):
            if shares is None and share < 1e-7:
                task.note(f"Truncation map: {rule.variable.label(code)} has no area, so it never occurs.")
        self.bands = [Bands(model, grid, None, settings.lines) for model in models]

        if data.points is not None:
            data = replace(data, points=in_codes(data.points, rule.variable))
        known = hard_data(grid, data, rule.variable, task.note).ravel()
        self.cells = np.flatnonzero(~np.isnan(known))
        if len(self.cells):
            points = _at_cells(grid, self.cells, known[self.cells], data)
            self.data = Observations(points, self.maps, models, task, self.cells)
            self.cells = self.cells[self.data.order]
            self.latent = Latent.at(models, self.data.places, task)
            self.krigings = [self._kriging(field, model, task) for field, model in enumerate(models)]

    def _kriging(self, field: int, model: Model, task: Task) -> Kriging:
        """The data lie on cells, so simple kriging is one convolution, whatever their number."""
        grid = self.grid
        if math.prod(least_shape(model, grid)) > MOST_FOURIER_CELLS:
            return UniqueKriging(model + Nugget(NUGGET), self.data.places, -1, task).onto(grid, task).interpolate
        convolve = Convolution(model, grid, task)

        def interpolate(values: np.ndarray, task: Task) -> np.ndarray:
            weights = np.zeros(grid.size)
            weights[self.cells] = self.latent.dual_weights(field, values)
            return convolve(weights.reshape(grid.shape), task)

        return interpolate

    def fields(self, seed: np.random.SeedSequence, task: Task) -> list[np.ndarray]:
        """The two latent fields, flat."""
        generator, settings, fields = np.random.default_rng(seed), self.settings, []
        if len(self.cells):
            wanted = self.latent.sample(self.data, settings.scans, settings.accelerated, generator, task, 0.5)[0]
        for field, bands in enumerate(self.bands):
            values = bands.draw(generator, task)[0].ravel()
            if len(self.cells):
                noise = math.sqrt(NUGGET) * generator.standard_normal(len(self.cells))
                values += self.krigings[field](wanted[field] - values[self.cells] - noise, task).ravel()
            fields.append(values)
            task.update(0.7 + 0.2 * field)
        return fields

    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        first, second = self.fields(seed, task)
        facies = np.empty(self.grid.size)
        for start in range(0, len(facies), 1 << 16):
            task.update()
            part = slice(start, start + (1 << 16))
            facies[part] = self.codes[self.maps.index(first, second, part)]
        if len(self.cells):
            facies[self.cells] = self.data.points.values  # with their nugget, which kriging leaves out
        return facies.reshape(1, *self.grid.shape)


def _at_cells(grid: Grid, cells: np.ndarray, values: np.ndarray, data: Conditioning) -> Points:
    """The informed cells as points at their centres, under the names of the user's points."""
    sources = " and ".join(item.name for item in (data.points, data.known) if item is not None and item.name)
    check_size(len(cells), "The points and known cells")
    names = {} if data.points is None else dict(zip(grid.locate(data.points.coordinates), data.points.labels))
    centres = grid.centres(cells)
    labels = [
        str(names[cell]) if cell in names else "the known cell at " + " ".join(f"{value:.10g}" for value in centre)
        for cell, centre in zip(cells, centres)
    ]
    return Points(centres, values, name=sources, labels=labels)
