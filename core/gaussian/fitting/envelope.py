"""The band in which a model lets the experimental variogram lie, found by drawing the model at the samples."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...blas import product, serial_blas
from ...grids.crs import in_degrees, length_symbol
from ...progress import Task
from ..covariance.fit_record import FitOptions
from ..covariance.model import Model
from .fit import Samples
from .variography import Experimental, Variograms

DRAWS = 200
MOST_SAMPLES = 1000  # at which the model is drawn, so that the band can follow a model that is being typed
_FEWEST_PAIRS = 5  # of a class that is judged


class Band(NamedTuple):
    """For each dot of one direction. All is NaN where a class has too few pairs."""

    low: np.ndarray
    high: np.ndarray
    drawn: np.ndarray  # (dot, draw)

    def sides(self, values: np.ndarray) -> np.ndarray:
        """1 above the band, -1 under it and 0 within."""
        return (self.high < values.T).T.astype(np.int64) - (self.low > values.T).T

    def farthest(self, values: np.ndarray) -> np.ndarray:
        """In deviations, the farthest dot of these values and then of each draw. Cube roots are about normal."""
        roots = np.cbrt(np.column_stack([values, self.drawn]))[self.high > self.low]
        apart = np.abs(roots - roots[:, 1:].mean(axis=1, keepdims=True)) / roots[:, 1:].std(axis=1, keepdims=True)
        return apart.max(axis=0, initial=0)


class Envelope:
    """The experimental variograms of one variable, with the pairs behind them."""

    def __init__(self, samples: Samples, options: FitOptions, variable: int = 0) -> None:
        from scipy.sparse import csr_matrix

        own = samples.data.variable == variable
        total = int(own.sum())
        chosen = np.sort(np.random.default_rng(0).permutation(total)[:MOST_SAMPLES])
        places = np.full(total, -1)
        places[chosen] = np.arange(size := len(chosen))
        pairs = [np.empty((3, 0), np.int64)]

        def keep(first: np.ndarray, second: np.ndarray, classes: np.ndarray) -> None:
            found = np.array([places[first], places[second], classes])
            pairs.append(found[:, (found[:2] >= 0).all(axis=0)])

        self.variograms: Variograms = samples.variograms(options, variable, keep)
        self.data, self.residuals = samples.data.select(own).select(chosen), samples.residuals()[own][chosen]
        self.thinned, self.trend, self.has_drift = size < total, samples.trend, samples.has_drift
        self.units = (
            ("m", "m") if in_degrees(samples.crs) else tuple(length_symbol(samples.crs, up) for up in (False, True))
        )
        self.of_scores = samples.transforms[variable] is not None
        self.drift = basis_of(np.column_stack([np.ones(size), samples.columns[own][chosen]]))
        first, second, classes = np.concatenate(pairs, axis=1)
        self._counts = np.bincount(classes, minlength=5 * options.lags)
        # Each class has a sparse matrix L, for which z' L z is half the sum of its squared differences.
        rows, ones = np.tile(classes * size, 3) + np.r_[first, second, first], np.ones(len(first))
        entries = np.r_[ones / 2, ones / 2, -ones], (rows, np.r_[first, second, second])
        self._forms = csr_matrix(entries, (len(self._counts) * size, size))

    def bands(self, model: Model, task: Task | None = None) -> dict[str, Band]:
        """By the names of the directions. 95 % of the draws lie within each. A model without a variogram has none."""
        if model.order > 0:
            return {}
        with serial_blas():
            draws = self._draws(model)
        sums, size = np.zeros((len(self._counts), DRAWS)), len(draws)
        for index in np.flatnonzero(self._counts):
            if task:
                task.update()
            sums[index] = (draws * (self._forms[index * size : (index + 1) * size] @ draws)).sum(axis=0)
        overall, directional, vertical, _ = self.variograms
        return {row.name: self._band(row, sums) for row in (overall, *directional, vertical) if row}

    def _band(self, row: Experimental, sums: Any) -> Band:
        pairs = self._counts[row.classes].sum(axis=1)
        drawn = sums[row.classes].sum(axis=1) / np.where(pairs >= _FEWEST_PAIRS, pairs, np.nan)[:, None]
        ordered, tail = np.sort(drawn, axis=1), round(0.025 * DRAWS)
        return Band(ordered[:, tail - 1 : tail + 1].mean(axis=1), ordered[:, -tail - 1 :][:, :2].mean(axis=1), drawn)

    def _draws(self, model: Model) -> np.ndarray:
        """(sample, draw), treated as the data were: with their errors, less their drift, or as normal scores."""
        data, drift = self.data, self.drift
        matrix = model.matrix(data.coordinates) + np.diag(data.errors)
        for _ in range(2):  # of what the drift leaves, which is a covariance also for an intrinsic model
            matrix = (matrix - drift @ (drift.T @ matrix)).T
        size = len(matrix)
        level = matrix.trace() / size
        root = np.linalg.cholesky(matrix + level * (np.einsum("ik,jk->ij", drift, drift) + 1e-8 * np.eye(size)))
        draws = product(root, np.random.default_rng(0).standard_normal((size, DRAWS)))
        draws -= drift @ (drift.T @ draws)
        if self.of_scores and not self.has_drift and model.order < 0:
            # The transform gives any samples this histogram, with its ties.
            draws = np.sort(data.scores)[draws.argsort(axis=0).argsort(axis=0)]
            draws *= np.sqrt(model.total_sill + np.minimum(data.errors, 1).mean())
        return draws


def basis_of(columns: np.ndarray) -> np.ndarray:
    """Orthonormal columns that span these."""
    vectors, sizes, _ = np.linalg.svd(columns / np.maximum(np.abs(columns).max(axis=0), 1e-300), full_matrices=False)
    return vectors[:, sizes > 1e-9 * sizes[0]]
