"""Conditional realizations: an unconditional field, plus the kriging of what it lacks at the data (Eq. 33)."""

from __future__ import annotations

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from ...errors import InputError
from ...model.conditioning import Conditioning
from ...model.grid import Grid
from ...model.method import Sampler
from ...progress import Task
from .array_store import ArrayStore
from .bands import Bands
from .block_goals import BlockGoals
from .embedding import Embedding
from .kriging import drift_of, note_overshoot
from .method import GaussianMethod
from .samples import gathered
from .sites import Sites, coinciding, shape_of, wanted
from .unique import UniqueKriging

CELLS_AT_ONCE = 30_000_000  # in the realizations under way, each of which holds about 30 bytes a cell


class _Conditional(Sampler):
    """The layouts are sets of sites of one shape, whose values are averaged: one set, or the points of each cell."""

    def __init__(
        self, method: GaussianMethod, sites: Sites, layouts: list[Any], data: Conditioning, snap: bool, task: Task
    ) -> None:
        self.method, self.layouts, self.mean = method, layouts, method.mean or 0.0
        self.coordinates, self.values = gathered(sites, data, snap, task.note)
        self.scores = (self.values if method.transform is None else method.transform.forward(self.values)) - self.mean
        self.shared = [coinciding(layout, self.coordinates) for layout in layouts]
        self.goals = None if data.blocks is None else BlockGoals(method, data.blocks)
        model, drift, search = method.model, drift_of(method.model, method.mean), method.neighborhood()
        model.check_dimension(self.coordinates.shape[1])
        kriging: Any = None
        if self.goals and isinstance(sites, Grid):
            if search.asks_to_move:
                raise InputError("Block data need a unique neighbourhood. Leave out neighbours, radius and octants.")
            kriging = UniqueKriging(model, self.coordinates, drift, task, sites, data.blocks, self.goals.errors)
        elif len(self.values):
            kriging = search.kriging(model, self.coordinates, drift, task, len(layouts) * len(wanted(sites)))
        elif method.mean is None and model.order < 0:
            raise InputError("Ordinary kriging takes the mean from the data, but there are none. Give a mean.")
        if model.order < 0 and len(self.scores) >= 10:
            self._check_units(task)
        self.most_threads = max(2, CELLS_AT_ONCE // int(np.prod(shape_of(sites))))
        array_store = ArrayStore()
        self.targets = [kriging and kriging.onto(layout, task, array_store) for layout in layouts]

    def _check_units(self, task: Task) -> None:
        centred = self.scores - (self.scores.mean() if self.method.mean is None else 0)
        if (spread := np.sqrt(np.mean(centred**2) / self.method.model.total_sill)) > 5:
            task.note(
                f"The data lie {spread:.3g} standard deviations of the model from the mean. "
                "Check the mean and the sill, or use normal scores."
            )

    def finish(self, layout: int, field: np.ndarray, at_data: np.ndarray, rng: Any, task: Task) -> np.ndarray:
        """The conditional values for an unconditional field, which is overwritten."""
        (sites, data), targets = self.shared[layout], self.targets[layout]
        field.reshape(-1)[sites] = at_data[data]
        if self.goals:
            field = self.goals.condition(field, self.scores - at_data, targets, rng, task)
        elif targets:
            field += targets.interpolate(self.scores - at_data, task)
            # The mean of 0 also covers masked cells, which stay unconditional.
            note_overshoot(self.method.model, self.scores, field, 0.0, task)
        if self.method.transform is not None:
            flat = field.reshape(-1)
            for first in range(0, len(flat), 1 << 20):
                task.update()
                flat[first : first + (1 << 20)] = self.method.transform.backward(flat[first : first + (1 << 20)])
        elif self.mean:
            field += self.mean
        field.reshape(-1)[sites] = self.values[data]  # without the round-off
        return field

    def intervals(self, variable: int) -> np.ndarray | None:
        return self.goals.intervals() if self.goals else None


class BandSampler(_Conditional):
    def __init__(
        self,
        method: GaussianMethod,
        sites: Sites,
        data: Conditioning,
        task: Task,
        lines: int | None,
        snap: bool = False,
        discretization: Any = 1,
    ) -> None:
        layouts = _shifted(sites, discretization) if isinstance(sites, Grid) else [sites]
        if len(layouts) > 1 and (data.blocks is not None or data.known is not None):
            raise InputError(
                "Block data and known cells are values of cells, so they do not go with a discretization. "
                "Leave it at 1, and use smaller cells."
            )
        super().__init__(method, sites, layouts, data, snap, task)
        self.bands = Bands(method.model, sites, self.coordinates, lines)

    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        rng = np.random.default_rng(seed)
        field = self.bands.field(rng)
        at_data, total = field.sample(self.coordinates, rng, task), None
        for index, layout in enumerate(self.layouts):
            task.update(index / len(self.layouts))
            values = self.finish(index, field.sample(layout, rng, task), at_data, rng, task)
            total = values if total is None else np.add(total, values, out=total)
        assert total is not None
        return (total if len(self.layouts) == 1 else total / len(self.layouts))[None]


class ScatteredSampler(BandSampler):
    """Targets in one place get one value, nugget and all."""

    def __init__(
        self, method: GaussianMethod, coordinates: np.ndarray, data: Conditioning, task: Task, lines: int | None
    ) -> None:
        distinct, place = np.unique(coordinates, axis=0, return_inverse=True)
        super().__init__(method, distinct, data, task, lines)
        self.place = place.ravel()

    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        return super().draw(seed, task)[:, None, self.place]


class EmbeddingSampler(_Conditional):
    def __init__(self, method: GaussianMethod, grid: Grid, data: Conditioning, task: Task) -> None:
        self.embedding = Embedding(method.model, grid, task)
        super().__init__(method, grid, [grid], data, True, task)
        self.cells = grid.locate(self.coordinates)

    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        rng = np.random.default_rng(seed)
        field = self.embedding.draw(rng, task)
        return self.finish(0, field, field.reshape(-1)[self.cells], rng, task)[None]


def _shifted(grid: Grid, discretization: Any) -> list[Grid]:
    """A copy of the grid for each point of a cell. Memory then does not grow with their number."""
    counts = discretization if isinstance(discretization, tuple) else (discretization,) * grid.ndim
    if len(counts) < grid.ndim or np.prod(counts[grid.ndim :]) > 1:
        raise InputError(f"The discretization {counts} must be one number, or {grid.ndim} for a {grid.ndim}-D grid.")
    shifts = [((np.arange(n) + 0.5) / n - 0.5) * size for n, size in zip(counts, grid.cell)]
    if np.prod(counts) == 1:
        return [grid]
    return [replace(grid, origin=np.add(grid.origin, shift)) for shift in product(*shifts)]
