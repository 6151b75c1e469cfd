"""Realizations: Gibbs values at the data, turning bands conditioned to them, and the map."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import islice

import numpy as np

from ...contract import Sampler
from ...data.conditioning import Conditioning, hard_data
from ...data.points import Points
from ...data.proportions import target_proportions
from ...gaussian.covariance.model import Model, Nugget
from ...gaussian.fields.bands import BandFields
from ...gaussian.fields.embedding import Convolution, least_shape
from ...gaussian.kriging.unique import UniqueKriging
from ...gaussian.sites import slices
from ...grids.grid import Grid
from ...progress import Task
from .latent.chains import Chains, DenseChains
from .latent.observations import FaciesData, check_size, in_codes
from .latent.sparse import DENSE, SparseChains
from .maps.local_maps import LocalMaps
from .models import NUGGET, check_dimension
from .settings import FaciesModel

MOST_FOURIER_CELLS = 1 << 24
FEWEST_SPARSE = 400  # data; fewer are as quick with dense matrices

Kriging = Callable[[np.ndarray, Task], np.ndarray]  # from values at the data to the grid


class FaciesSampler(Sampler):
    def __init__(
        self, settings: FaciesModel, grid: Grid, data: Conditioning, task: Task, maps: LocalMaps | None = None
    ) -> None:
        """Ready maps stand in for the proportions of the data."""
        rule, models = settings.rule, settings.models
        check_dimension(models, grid.ndim)
        self.settings, self.grid, self.codes = settings, grid, np.array(rule.facies)
        shares = None
        if maps is None and data.proportions is not None:
            shares = target_proportions(data.proportions, rule.variable, grid).reshape(len(self.codes), -1)
        self.maps = maps or LocalMaps(rule, shares, task)
        for code, share in zip(rule.facies, self.maps.shares[:, 0]):
            if shares is None and maps is None and share < 1e-7:
                task.note(f"Truncation map: {rule.variable.label(code)} has no area, so it never occurs.")
        self.bands = [BandFields(model, grid, None, settings.lines) for model in models[: 1 + rule.uses_both_fields]]

        if data.points is not None:
            data = replace(data, points=in_codes(data.points, rule.variable))
        known = hard_data(grid, data, rule.variable, task.note).ravel()
        self.cells = np.flatnonzero(~np.isnan(known))
        if len(self.cells):
            sparse = grid.ndim == 3 and len(self.cells) >= FEWEST_SPARSE and all(map(_is_rough, models))
            check_size(len(self.cells), "The points and known cells", sparse)
            points = _at_cells(grid, self.cells, known[self.cells], data)
            self.data = FaciesData(points, self.maps, models, task, self.cells, sparse)
            self.cells = self.cells[self.data.order]
            self.latent: Chains = (SparseChains if sparse else DenseChains.at)(models, self.data.places, task)
            self.krigings = [self._kriging(field, model, task) for field, model in enumerate(models[: len(self.bands)])]

    def _kriging(self, field: int, model: Model, task: Task) -> Kriging:
        """The data lie on cells, so simple kriging is one convolution, whatever their number."""
        grid = self.grid
        if math.prod(least_shape(model, grid)) > MOST_FOURIER_CELLS:
            return UniqueKriging(model + Nugget(NUGGET), self.data.places, -1, task).onto(grid, task).interpolate
        convolve = Convolution(model, grid, task)

        def spread(weights: np.ndarray, task: Task) -> np.ndarray:
            placed = np.zeros(grid.size)
            placed[self.cells] = weights
            return convolve(placed.reshape(grid.shape), task)

        def interpolate(values: np.ndarray, task: Task) -> np.ndarray:
            weights = self.latent.dual_weights(field, values, lambda own: spread(own, task).ravel()[self.cells])
            return spread(weights, task)

        return interpolate

    def fields(self, seed: np.random.SeedSequence, task: Task) -> list[np.ndarray]:
        """The two latent fields, flat."""
        generator, settings, fields = np.random.default_rng(seed), self.settings, []
        if len(self.cells):
            wanted = self.latent.sample(self.data, settings.scans, settings.accelerated, generator, task, 0.5)[0]
        for field, bands in enumerate(self.bands):
            values = bands.values(generator, task)[0].ravel()
            if len(self.cells):
                noise = math.sqrt(NUGGET) * generator.standard_normal(len(self.cells))
                values += self.krigings[field](wanted[field] - values[self.cells] - noise, task).ravel()
            fields.append(values)
            task.update(0.7 + 0.2 * field)
        return fields if len(fields) == 2 else [*fields, np.zeros(self.grid.size)]

    def draw_at(self, cells: np.ndarray, seed: np.random.SeedSequence, total: int, task: Task) -> np.ndarray:
        """The facies of some cells, (draw, cell), at states of one chain that lie a fifth of its scans apart."""
        generator, settings, places = np.random.default_rng(seed), self.settings, self.grid.centres(cells)
        if not 0 < len(self.cells) <= DENSE or len(cells) * len(self.cells) > 3e7:
            return np.array([self.draw(own, task).ravel()[cells] for own in seed.spawn(total)])
        data, gap, drawn = self.data, max(1, settings.scans // 5), []
        bands = [BandFields(model, places, data.places, settings.lines) for model in settings.models]
        covariances = [model.matrix(places, data.places) for model in settings.models]
        scans, known = settings.scans + gap * (total - 1), dict(zip(self.cells.tolist(), data.points.values))
        states = self.latent.chain(data.regions, data.starts, scans, settings.accelerated, generator, task)
        for chain in islice(states, settings.scans - 1, None, gap):
            pair = []
            for field in range(2):
                values, at_data = bands[field].values(generator, task)
                at_data += math.sqrt(NUGGET) * generator.standard_normal(len(at_data))
                pair.append(
                    values + covariances[field] @ self.latent.dual_weights(field, chain.values[field] - at_data, None)
                )
            drawn.append(self.codes[self.maps.index(pair[0], pair[1], cells)])
        fixed = np.array([known.get(cell, np.nan) for cell in cells.tolist()])
        return np.where(np.isnan(fixed), drawn, fixed)

    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        first, second = self.fields(seed, task)
        facies = np.empty(self.grid.size)
        layer = self.grid.nx * self.grid.ny
        size = layer if 2048 < layer < 1 << 16 else 1 << 16  # a layer often has one map
        for part in slices(len(facies), size, task):
            facies[part] = self.codes[self.maps.index(first[part], second[part], part)]
        if len(self.cells):
            facies[self.cells] = self.data.points.values  # with their nugget, which kriging leaves out
        return facies.reshape(1, *self.grid.shape)


def _is_rough(model: Model) -> bool:
    """Whether the nearest data screen the others well enough for a sparse factor."""
    kinds = all(part.kind in ("spherical", "exponential") for part in model.structures) or model.nugget >= 0.02
    return bool(model.structures) and kinds and all(np.isfinite(part.scales).all() for part in model.structures)


def _at_cells(grid: Grid, cells: np.ndarray, values: np.ndarray, data: Conditioning) -> Points:
    """The informed cells as points at their centres, under the names of the user's points."""
    sources = " and ".join(item.name for item in (data.points, data.known) if item is not None and item.name)
    names = {} if data.points is None else dict(zip(grid.locate(data.points.coordinates), data.points.labels))
    centres = grid.centres(cells)
    labels = [
        str(names[cell]) if cell in names else "the known cell at " + " ".join(f"{value:.10g}" for value in centre)
        for cell, centre in zip(cells, centres)
    ]
    return Points(centres, values, name=sources, labels=labels)
