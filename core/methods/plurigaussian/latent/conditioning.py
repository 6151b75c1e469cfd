"""From the facies in some cells to the latent fields: by dense matrices, or by sparse factors for many logs."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np

from ....blas import product
from ....compiled.floats import WIDTH
from ....conjugate_gradients import conjugate_gradients
from ....gaussian.covariance.lags import LagTable, steps
from ....gaussian.covariance.model import Model
from ....gaussian.fields.bands import BandFields
from ....gaussian.kriging.columns import ColumnSums
from ....gaussian.kriging.selection import Selection
from ....gaussian.sites import slices
from ....grids.grid import Grid
from ....progress import Task
from ...shelf import Shelf
from ..models import NUGGET
from ..settings import FaciesModel
from .chains import DenseChains, note_unsettled
from .observations import FaciesData
from .sparse import SparseChains

_MOST_COVARIANCES = 30_000_000  # between chosen cells and the data, that are held at once
_RESIDUAL = 1e-3  # of the kriging at the data
_BATCH = 0xBA7C  # sets the seeds of the chains apart from those of the realizations
_NEIGHBORS = 48  # of a chosen cell


class Latent(ABC):
    """The fields that the map uses, given the data in these cells."""

    sums: list[ColumnSums]  # by field

    def __init__(self, settings: FaciesModel, grid: Grid, data: FaciesData, cells: np.ndarray) -> None:
        self.settings, self.grid, self.data, self.cells = settings, grid, data, cells
        self.models = settings.models[: 1 + settings.rule.uses_both_fields]

    @abstractmethod
    def at_data(self, seed: np.random.SeedSequence, generator: Any, task: Task) -> Callable[[], np.ndarray]:
        """A function that gives a realization's values, (field, datum). The generator is that of the seed."""

    @abstractmethod
    def weights(self, field: int, residuals: np.ndarray, task: Task) -> np.ndarray:
        """The coefficients of the covariances that interpolate the residuals at the data."""

    def add_kriged(self, residuals: Mapping[int, np.ndarray], fields: Any, task: Task) -> None:
        """Add to the flat values of some fields what interpolates their residuals."""
        found = task.each(lambda field: self.weights(field, residuals[field], task), list(residuals))
        for field, weights in zip(residuals, found):
            self.sums[field].add_everywhere(weights, fields[field], task)

    @abstractmethod
    def at_cells(self, cells: np.ndarray, seed: np.random.SeedSequence, total: int, task: Task) -> Iterator[Any]:
        """Draws (field, cell), in which each cell has the law that it has in a realization."""


class DenseLatent(Latent):
    def __init__(self, settings: FaciesModel, grid: Grid, data: FaciesData, cells: np.ndarray, task: Task) -> None:
        super().__init__(settings, grid, data, cells)
        self.chains = DenseChains.at(settings.models, data.places, task)
        sums = {own: ColumnSums(LagTable(own, grid, np.float64, task), cells, task) for own in set(self.models)}
        self.sums = [sums[model] for model in self.models]

    def at_data(self, seed: np.random.SeedSequence, generator: Any, task: Task) -> Callable[[], np.ndarray]:
        values = self.chains.sample(self.data, self.settings.scans, self.settings.accelerated, generator, task, 0.5)[0]
        return lambda: values

    def weights(self, field: int, residuals: np.ndarray, task: Task) -> np.ndarray:
        return self.chains.dual_weights(field, residuals)

    def at_cells(self, cells: np.ndarray, seed: np.random.SeedSequence, total: int, task: Task) -> Iterator[Any]:
        generator, settings, data = np.random.default_rng(seed), self.settings, self.data
        gap = max(1, settings.scans // 5)
        places, scans = self.grid.centres(cells), settings.scans + gap * (total - 1)
        bands = [BandFields(model, places, data.places, settings.lines) for model in settings.models]
        states = self.chains.chain(data.regions, data.starts, scans, settings.accelerated, generator, task)
        values, weights = np.empty((total, 2, len(cells))), np.empty((total, 2, len(self.cells)))
        for draw, chain in enumerate(islice(states, settings.scans - 1, None, gap)):
            for field in range(2):
                values[draw, field], at_data = bands[field].values(generator, task)
                at_data += math.sqrt(NUGGET) * generator.standard_normal(len(at_data))
                weights[draw, field] = self.chains.dual_weights(field, chain.values[field] - at_data)
        for part in slices(len(cells), _MOST_COVARIANCES // len(self.cells), task):
            for field, model in enumerate(self.models):
                values[:, field, part] += product(model.matrix(places[part], data.places), weights[:, field].T).T
        return iter(values)


class SparseLatent(Latent):
    """Realizations whose seeds differ only in their last few numbers share one run of the chains, a lane each."""

    def __init__(self, settings: FaciesModel, grid: Grid, data: FaciesData, cells: np.ndarray, task: Task) -> None:
        super().__init__(settings, grid, data, cells)
        distinct = list(dict.fromkeys(self.models))
        tables = [LagTable(model, grid, _precision(model, grid), task) for model in distinct]
        self.selection = Selection(distinct, tables, grid, NUGGET)
        self.chains = SparseChains(self.selection, data, cells, len(self.models), task)
        self.sums = [ColumnSums(table, cells, task) for table in tables] * (len(self.models) // len(distinct))
        self.batches, self.krigings = Shelf(3), Shelf(1)

    def at_data(self, seed: np.random.SeedSequence, generator: Any, task: Task) -> Callable[[], np.ndarray]:
        number, lane = divmod(seed.spawn_key[-1], WIDTH) if seed.spawn_key else (0, 0)
        batch = self._batch(seed.entropy, (len(seed.spawn_key), *seed.spawn_key[:-1], number), task)
        return lambda: batch()[..., lane]

    def _batch(self, entropy: Any, key: tuple[int, ...], task: Task) -> Callable[[], np.ndarray]:
        """A function that gives the last states of all chains, (field, datum, chain)."""
        seed, scans = np.random.SeedSequence(entropy, spawn_key=(*key, _BATCH)), self.settings.scans

        def settled() -> np.ndarray:
            trace, values = np.empty(scans), np.empty(0)
            for scan, (values, white) in enumerate(self.chains.states(scans, seed, task)):  # noqa: B007
                task.update(0.5 * (scan + 1) / scans)
                trace[scan] = -np.square(white[..., 0]).sum() / 2 / len(self.cells)
            note_unsettled(trace, len(self.cells), task)
            return values.copy()

        return self.batches.order(seed.generate_state(4).tobytes(), settled, task)

    def weights(self, field: int, residuals: np.ndarray, task: Task) -> np.ndarray:
        """With the exact covariance, by conjugate gradients that the sparse factor makes converge in a few steps."""
        factor, sums = self.chains.factors[field], self.sums[field]
        return conjugate_gradients(
            lambda direction: sums.at_data(direction, task) + NUGGET * direction,
            lambda residual: (factor.T @ (factor @ residual.astype(np.float32))).astype(float),
            residuals,
            lambda residual, _: np.abs(residual).max() < _RESIDUAL,
            200,
        )

    def at_cells(self, cells: np.ndarray, seed: np.random.SeedSequence, total: int, task: Task) -> Iterator[Any]:
        """Each cell is drawn by itself, given its neighbours among the data, so the grid's size costs nothing.

        The seeds of one run branch off the same settled chains, which then give a state every few scans.
        """
        generator, key, gap = np.random.default_rng(seed), cells.tobytes(), max(4, self.settings.scans // 10)
        settled = self._batch(seed.entropy, (), task)
        krigings = self.krigings.order(
            key, lambda: self.selection.krige(self.cells, cells, _NEIGHBORS, task.silent()), task
        )
        states = self.chains.states(gap * -(-total // WIDTH), generator, task, settled())
        for done, (values, _) in enumerate(islice(states, gap - 1, None, gap)):
            drawn = [
                (weights @ own).T + deviations * generator.standard_normal((WIDTH, len(cells)))
                for own, (weights, deviations) in zip(values, krigings() * 2)
            ]
            yield from np.stack(drawn, axis=1)[: total - done * WIDTH]


def _precision(model: Model, grid: Grid) -> type:
    """Single precision serves unless neighbouring cells are so alike that the kriging weights are huge."""
    return np.float32 if model.variogram(steps(grid)).min() > 1e-3 else np.float64
