"""Realizations: Gibbs values at the data, turning bands conditioned to them, and the map."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...contract import Draft, Sampler
from ...data.conditioning import Conditioning, hard_cells
from ...data.points import Points
from ...data.proportions import target_proportions
from ...fourier import fast_length
from ...gaussian.covariance.model import Model, Nested
from ...gaussian.fields.bands import BandFields
from ...gaussian.fields.embedding import Embedding
from ...gaussian.sites import add_to
from ...grids.grid import Grid
from ...notes import Grave
from ...progress import Task
from .drafts import draft_of
from .latent.conditioning import DenseLatent, Latent, SparseLatent
from .latent.observations import FaciesData, check_size, in_codes
from .latent.sizes import is_sparse, short_structures
from .maps.local_maps import LocalMaps
from .models import NUGGET, check_dimension
from .settings import FaciesModel


class _FreeField:
    """A latent field without data. Short structures cost turning bands the most, and an embedding the least."""

    def __init__(self, model: Model, grid: Grid, lines: int | None, task: Task) -> None:
        short, period = short_structures(model, grid, lines)
        self.bands = BandFields(model, grid, None, lines, short)
        self.embedding = Embedding(Nested(tuple(short)), grid, task, list(map(fast_length, period))) if short else None

    def draw(self, generator: np.random.Generator, task: Task) -> np.ndarray:
        values = self.bands.values(generator, task)[0].ravel()
        if self.embedding:
            add_to(values, self.embedding.draw(generator, task), task)
        return values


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
                task.note(Grave(f"Truncation map: {rule.variable.label(code)} has no area, so it never occurs."))
        self.free = [_FreeField(model, grid, settings.lines, task) for model in models[: 1 + rule.uses_both_fields]]

        if data.points is not None:
            data = replace(data, points=in_codes(data.points, rule.variable))
        self.cells, known = hard_cells(grid, data, rule.variable, task.note)
        self.latent: Latent | None = None
        if len(self.cells):
            sparse = is_sparse(grid, len(self.cells), models)
            check_size(len(self.cells), _subject(data), sparse)
            points = _at_cells(grid, self.cells, known, data)
            order = _down_the_holes(grid, points, self.cells) if sparse else None
            self.data = FaciesData(points, self.maps, models, task, self.cells, order)
            self.cells = self.cells[self.data.order]
            self.latent = (SparseLatent if sparse else DenseLatent)(settings, grid, self.data, self.cells, task)

    def steered(self, steering: Any, data: Conditioning, task: Task) -> FaciesSampler:
        """With the model and the maps that soft data give."""
        settings, maps = steering(self.settings, self.maps, task)
        return FaciesSampler(settings, self.grid, data, task, maps)

    def fields(self, seed: np.random.SeedSequence, task: Task) -> list[np.ndarray]:
        """The latent fields that the map uses, flat."""
        generator = np.random.default_rng(seed)
        return self.fields_given(self.latent and self.latent.at_data(seed, generator, task), generator, task)

    def draft(self, seed: np.random.SeedSequence, task: Task) -> Draft:
        return draft_of(self, seed, task)

    def fields_given(self, wanted: Any, generator: np.random.Generator, task: Task) -> list[np.ndarray]:
        latent, fields, noises = self.latent, [], []
        for field, free in enumerate(self.free):
            fields.append(free.draw(generator, task))
            if latent and wanted:
                noises.append(math.sqrt(NUGGET) * generator.standard_normal(len(self.cells)))
            task.update(0.7 + 0.2 * field)
        if latent and wanted:
            residuals = (given - own[self.cells] - noise for given, own, noise in zip(wanted(), fields, noises))
            latent.add_kriged(dict(enumerate(residuals)), fields, task)
        return fields

    def draw_at(self, cells: np.ndarray, seed: np.random.SeedSequence, total: int, task: Task) -> np.ndarray:
        """The facies of some cells, (draw, cell). A chain gives several, at states some scans apart."""
        if self.latent is None:
            return np.array([self.draw(own, task).ravel()[cells] for own in seed.spawn(total)])
        drawn = np.array([self.facies_of(fields, cells) for fields in self.latent.at_cells(cells, seed, total, task)])
        known = np.isin(cells, self.cells)
        order = np.argsort(self.cells)
        drawn[:, known] = self.data.points.values[order[np.searchsorted(self.cells, cells[known], sorter=order)]]
        return drawn

    def facies_of(self, fields: Any, cells: Any) -> np.ndarray:
        second = fields[1] if len(fields) == 2 else np.zeros(len(fields[0]))
        return self.codes[self.maps.index(fields[0], second, cells)]

    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        return self.mapped(self.fields(seed, task), task)

    def mapped(self, fields: list[np.ndarray], task: Task) -> np.ndarray:
        facies = fields[0]  # overwritten piece by piece
        layer = self.grid.nx * self.grid.ny
        size = layer if 2048 < layer < 1 << 16 else 1 << 16  # a layer often has one map

        def truncate(part: slice) -> None:
            facies[part] = self.facies_of([field[part] for field in fields], part)

        task.slices(truncate, len(facies), size)
        if len(self.cells):
            facies[self.cells] = self.data.points.values  # with their nugget, which kriging leaves out
        return facies.reshape(1, *self.grid.shape)


def _subject(data: Conditioning) -> str:
    if data.points is None:
        return "The known cells"
    return data.points.subject + ("" if data.known is None else " and the known cells")


def _at_cells(grid: Grid, cells: np.ndarray, values: np.ndarray, data: Conditioning) -> Points:
    """The informed cells as points at their centres, under the names and in the groups of the user's points."""
    sources = " and ".join(item.name for item in (data.points, data.known) if item is not None and item.name)
    centres, labels, groups = grid.centres(cells), np.empty(len(cells), object), np.zeros(len(cells), np.int64)
    unnamed = np.ones(len(cells), bool)
    if data.points is not None:
        located = grid.locate(data.points.coordinates)
        used = np.isin(located, cells)
        rows = np.searchsorted(cells, located[used])
        labels[rows], unnamed[rows] = data.points.labels[used], False
        if data.points.groups is not None:
            groups[rows] = 1 + np.unique(data.points.groups[used], return_inverse=True)[1]
    labels[unnamed] = ["the known cell at " + " ".join(f"{value:.10g}" for value in own) for own in centres[unnamed]]
    return Points(centres, values, name=sources, labels=labels.astype(str), groups=groups)


def _down_the_holes(grid: Grid, points: Points, cells: np.ndarray) -> np.ndarray:
    """An order of the cells, hole by hole along a Z-curve. Those of group 0 lie in no hole, and go by their columns."""
    rows, columns = np.divmod(cells % (grid.nx * grid.ny), grid.nx)
    curve = sum((rows >> bit & 1) << 2 * bit + 1 | (columns >> bit & 1) << 2 * bit for bit in range(16))
    groups = np.asarray(points.groups)
    _, first, hole = np.unique(groups, return_index=True, return_inverse=True)
    return np.lexsort((cells, groups, np.where(groups > 0, np.asarray(curve)[first][hole], curve)))
