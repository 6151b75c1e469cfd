"""The kriging system of a unique neighbourhood, factored once."""

from __future__ import annotations

from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular

from ...blas import product
from ...errors import InputError
from ...progress import Task

STABILIZER = 1e-8  # of the variance, added where data are too alike to be told apart
_PANEL = 512


def monomials(points: np.ndarray, degree: int) -> np.ndarray:
    """The drift functions up to a degree at points (..., ndim); none for -1."""
    axes = range(points.shape[-1])
    terms = [list(term) for power in range(degree + 1) for term in combinations_with_replacement(axes, power)]
    columns = [points[..., term].prod(axis=-1) for term in terms]
    return np.stack(columns, axis=-1) if terms else np.empty((*points.shape[:-1], 0))


class System:
    """Solves [[K, F], [Fᵀ, 0]] for covariances K and drift functions F.

    K is projected away from the drift, where even a generalized covariance is positive, so Cholesky serves.
    """

    def __init__(
        self, covariances: np.ndarray, drifts: np.ndarray, task: Task, variances: np.ndarray | None = None
    ) -> None:
        """With variances, the data are solved in units of their standard deviations."""
        self.units: Any = 1.0 if variances is None else np.sqrt(variances)
        total, terms = drifts.shape
        if terms and np.linalg.matrix_rank(drifts, 1e-9) < terms:
            raise InputError(
                f"The data cannot fix the model's drift, which has {terms} terms: they are too few, or lie on one "
                "line or plane. Add data, or use a model of lower order and fewer covariates."
            )
        if variances is not None:
            covariances /= np.outer(self.units, self.units)
            drifts = drifts / np.sqrt(variances)[:, None]
        self.basis, triangle = np.linalg.qr(drifts) if terms else (drifts, np.empty((0, 0)))
        self.unbiased = np.linalg.solve(triangle, self.basis.T)  # the least weights that meet each drift condition
        self.coupling = self.unbiased @ covariances
        matrix = covariances  # overwritten: it may be large
        if terms:
            matrix -= product(self.basis, product(self.basis.T, matrix))
            matrix -= product(product(matrix, self.basis), self.basis.T)
        scale = max(np.trace(matrix) / total, 1e-12 * np.abs(self.coupling).max(initial=0)) or 1.0
        if terms:
            matrix += product(scale * self.basis, self.basis.T)
        self.added = 0.0
        while (factor := _factor(matrix, self.added * scale, 1e-10 * scale, task)) is None:
            self.added = max(STABILIZER, 100 * self.added)
            if self.added > 10:
                raise InputError("The model's covariances overflow at the distances of the data. Check its scales.")
        self.factor = factor

    def _project(self, vectors: np.ndarray) -> np.ndarray:
        return vectors - product(self.basis, product(self.basis.T, vectors))

    def whiten(self, vectors: np.ndarray) -> np.ndarray:
        return solve_triangular(self.factor, self._project(vectors), lower=True, check_finite=False)

    def dual(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The coefficients of the covariances and of the drift functions that interpolate the values."""
        values = values / self.units
        solved = solve_triangular(self.factor, self.whiten(values), lower=True, trans="T", check_finite=False)
        solved = self._project(solved)
        return solved / self.units, self.unbiased @ values - self.coupling @ solved

    def variances(self, at_zero: float, covariances: np.ndarray, drifts: np.ndarray) -> np.ndarray:
        """Kriging variances of targets, from their (target, datum) covariances and their drift functions."""
        among, covariances = self.coupling @ self.unbiased.T, covariances / self.units
        first = at_zero + ((drifts @ among - 2 * product(covariances, self.unbiased.T)) * drifts).sum(axis=1)
        return first - (self.whiten((covariances - product(drifts, self.coupling)).T) ** 2).sum(axis=0)

    def leave_one_out(self, values: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Some of the values minus their estimates from all others, and the kriging variances of those."""
        precision = (self.whiten(1.0 * np.equal.outer(np.arange(len(values), dtype=np.int64), rows)) ** 2).sum(axis=0)
        precision[precision <= 1e-20 / np.diag(self.factor).max() ** 2] = np.nan  # the drift needs this datum
        return self.dual(values)[0][rows] / precision, 1 / precision


def _factor(matrix: np.ndarray, extra: float, least: float, task: Task) -> np.ndarray | None:
    """Cholesky's factor, or None where a pivot is under the least. It goes panel by panel, so that Cancel acts."""
    lower = np.zeros(matrix.shape)
    for first in range(0, len(matrix), _PANEL):
        task.update()
        last = min(first + _PANEL, len(matrix))
        panel = matrix[first:, first:last]
        if first:
            panel = panel - product(lower[first:, :first], lower[first:last, :first].T)
        corner = np.array(panel[: last - first], order="F")
        corner[np.diag_indices(last - first)] += extra
        try:
            corner = cholesky(corner, lower=True, overwrite_a=True, check_finite=False)
        except LinAlgError:
            return None
        if not np.diag(corner).min() ** 2 >= least:
            return None
        lower[first:last, first:last] = corner
        if last < len(matrix):
            lower[last:, first:last] = solve_triangular(corner, panel[last - first :].T, lower=True).T
    return lower
