"""Universal kriging in a moving neighbourhood: the drift comes from all the data, and only the residuals move.

A few neighbours could not fix the effect of a covariate that is constant among them.
"""

from __future__ import annotations

import numpy as np

from ...progress import Task
from ..array_store import ArrayStore
from ..samples.drift import Drift, DriftAtSites
from ..samples.joint import JointLaw
from ..samples.pairs import Terms
from ..sites import Sites, places, shape_of
from .moving import MovingKriging, Solved


class GlobalDriftKriging:
    def __init__(self, residuals: MovingKriging, drift: Drift, law: JointLaw, terms: Terms, errors: np.ndarray) -> None:
        """The law's last columns are the drift's. The errors are the variances that the kriging gives the data."""
        self.residuals, self.drift = residuals, drift
        whitener = law.factor(law.entries(terms, law.groups), law.diagonal(terms) - law.data.errors + errors).whitener
        white = whitener @ law.columns
        covariance = np.linalg.inv(white.T @ white)[-drift.size :]
        self.estimator = covariance @ (whitener.T @ white).T  # generalized least squares
        self.columns, self.covariance = law.columns[:, -drift.size :], covariance[:, -drift.size :]

    def onto(self, sites: Sites, task: Task, array_store: ArrayStore | None = None) -> DriftTargets:
        return DriftTargets(self, sites, task, array_store or ArrayStore())

    def estimate(self, sites: Sites, values: np.ndarray, task: Task) -> tuple[np.ndarray, np.ndarray]:
        """As MovingKriging's. The variance includes that of the drift which the neighbours do not account for."""
        size, coefficients = int(np.prod(shape_of(sites))), self.estimator @ values
        estimates, variances = np.full((2, size * len(self.drift.bases) + 1), np.nan)

        def use(indices: np.ndarray, solved: Solved) -> None:
            variable, cells = np.divmod(np.maximum(indices, 0).ravel(), size)
            lacking = self.drift.at(places(sites, cells), variable).reshape(*indices.shape, -1)
            lacking -= solved.weights.transpose(0, 2, 1) @ self.columns[solved.neighbors]
            estimates[indices] = (
                np.einsum("gnm,gn->gm", solved.weights, values[solved.neighbors]) + lacking @ coefficients
            )
            variances[indices] = solved.variances + (lacking @ self.covariance * lacking).sum(axis=2)

        self.residuals.solve_all(sites, use, task)
        return estimates[:-1], variances[:-1]


class DriftTargets:
    """Interpolates any values of the data onto fixed sites."""

    def __init__(self, kriging: GlobalDriftKriging, sites: Sites, task: Task, array_store: ArrayStore) -> None:
        self.kriging, self.residuals = kriging, kriging.residuals.onto(sites, task, array_store)
        self.drift = DriftAtSites(kriging.drift, sites, task, array_store)

    def interpolate(self, values: np.ndarray, task: Task) -> np.ndarray:
        coefficients = self.kriging.estimator @ values
        result = self.residuals.interpolate(values - self.kriging.columns @ coefficients, task)
        self.drift.add(coefficients, result)
        return result
