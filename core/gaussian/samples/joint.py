"""The joint law of the data under a model, with the drift integrated out.

Intervals enter by expectation propagation (Minka 2001; Cunningham, Hennig and Lacoste-Julien 2011): each is replaced
by a stand-in, a value with an error, that gives its score the same mean and variance as the interval does.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.special import log_ndtr

from ...progress import Task
from ..sites import slices
from .factors import DenseFactor, SparseFactor, group_pairs, neighbor_groups
from .observations import GaussianData
from .pairs import Pairs, Terms

EXACT_UP_TO = 1000  # data
NEIGHBORS = 20
_MANY = 100_000  # data; more get fewer neighbours, for the memory's sake
_ROUNDS, _SETTLED, _DAMPING = 40, 2e-3, 0.7
# A class whose data are all under a detection limit has no lowest mean, so intervals need a prior on the drift.
_DRIFT_DEVIATIONS = 3


class Solution(NamedTuple):
    factor: Any
    coefficients: np.ndarray  # of the drift functions
    covariance: np.ndarray  # of those
    residuals: np.ndarray
    cost: float  # minus the restricted log likelihood, up to a constant


class JointLaw:
    def __init__(
        self, data: GaussianData, columns: np.ndarray, terms: Terms, task: Task, exact_up_to: int = EXACT_UP_TO
    ) -> None:
        """The columns are the drift functions. The terms choose the neighbours, and set the scale of the prior."""
        self.data, self.columns, self.task = data, columns, task
        self.bounded, self.variables = np.flatnonzero(data.bounded), terms.sills.shape[1]
        self.spans, self.space = np.ptp(data.coordinates, axis=0), terms.search_space(data.coordinates)
        self.neighbors = NEIGHBORS if len(data.scores) <= _MANY else NEIGHBORS // 2
        self.groups = self.around = None
        if len(data.scores) > exact_up_to:
            self.groups = self._groups(np.arange(len(data.scores)), _shuffled_ranks(data))
            self.around = self._groups(self.bounded) if len(self.bounded) else None
        self.values, self.stand_in_errors = data.scores.copy(), np.zeros(len(data.scores))
        self.prior, self.origin = np.zeros(columns.shape[1]), np.zeros(columns.shape[1])
        variances = (terms.variances() + terms.level(self.spans))[data.variable]
        uniform = (data.upper - data.lower) ** 2 / 12
        self.stand_in_errors[self.bounded] = np.minimum(variances / 2, uniform)[self.bounded]
        if columns.size:
            owners = (columns != 0).argmax(axis=0)
            spreads = np.array([data.scores[data.variable == data.variable[row]].var() for row in owners])
            self.prior = (_DRIFT_DEVIATIONS**-2 if len(self.bounded) else 1e-12) / (variances[owners] + spreads)
            self.origin = np.linalg.lstsq(columns, data.scores, rcond=1e-9)[0]

    def _groups(self, rows: np.ndarray, ranks: np.ndarray | None = None) -> np.ndarray:
        return neighbor_groups(self.space, self.data.variable, self.neighbors, rows, ranks)

    def entries(self, terms: Terms, groups: np.ndarray | None) -> np.ndarray:
        """The covariances within the groups, or without groups among all the data."""
        level = terms.level(self.spans)
        if groups is None:
            first, second = np.tril_indices(len(self.values), -1)
            return Pairs(self.data, first, second, self.variables).covariances(terms) + level
        size = groups.shape[1] * (groups.shape[1] - 1) // 2
        entries = np.empty((len(groups), size))
        for part in slices(len(groups), 30_000 // size, self.task):
            first, second = group_pairs(groups[part])
            found = Pairs(self.data, first.ravel(), second.ravel(), self.variables).covariances(terms)
            entries[part] = (found.reshape(first.shape) + level) * (np.minimum(first, second) >= 0)
        return entries

    def diagonal(self, terms: Terms) -> np.ndarray:
        """The variances of the data, with their measurement errors."""
        return (terms.variances() + terms.level(self.spans))[self.data.variable] + self.data.errors

    def factor(self, entries: np.ndarray, diagonal: np.ndarray) -> Any:
        self.task.update()
        return DenseFactor(entries, diagonal) if self.groups is None else SparseFactor(self.groups, entries, diagonal)

    def _solve(self, entries: np.ndarray, diagonal: np.ndarray) -> Solution:
        factor = self.factor(entries, diagonal + self.stand_in_errors)
        white, columns = factor.whitener @ (self.values - self.columns @ self.origin), factor.whitener @ self.columns
        information = columns.T @ columns + np.diag(self.prior)
        covariance = np.linalg.inv(information)
        shift = covariance @ (columns.T @ white)
        squares = ((white - columns @ shift) ** 2).sum() + self.prior @ shift**2
        cost = (factor.log_determinant + np.linalg.slogdet(information)[1] + squares) / 2
        coefficients = self.origin + shift
        return Solution(factor, coefficients, covariance, self.values - self.columns @ coefficients, float(cost))

    def solve(self, terms: Terms, entries: np.ndarray | None = None, rounds: int = _ROUNDS) -> Solution:
        """It also brings the stand-ins of the intervals up to date, starting from the last ones."""
        entries, diagonal = self.entries(terms, self.groups) if entries is None else entries, self.diagonal(terms)
        solution, rows = self._solve(entries, diagonal), self.bounded
        if not len(rows):
            return solution
        around = None if self.around is None else (self.around, self.entries(terms, self.around))
        for left in range(rounds, -1, -1):
            changed, log_ratio = self.propagate(*self._from_others(solution, rows, diagonal, around), left > 0)
            if not changed:
                break
            if around is None or self.columns.size:
                solution = self._solve(entries, diagonal)
            else:
                solution = solution._replace(residuals=self.values)
        if around is not None and not self.columns.size:
            solution = self._solve(entries, diagonal)
        return solution._replace(cost=solution.cost - log_ratio)

    def propagate(self, means: np.ndarray, variances: np.ndarray, may_change: bool = True) -> tuple[bool, float]:
        """One round, from the law of each bounded score given the other data.

        Tells whether the stand-ins changed, and the log likelihood of the intervals less that of the old stand-ins.
        """
        rows = self.bounded
        values, errors, deviations = self.values[rows], self.stand_in_errors[rows], np.sqrt(variances)
        limits = ((limit[rows] - means) / deviations for limit in (self.data.lower, self.data.upper))
        log_masses, shifts, ratios = truncated_moments(*limits)
        shares = variances / (variances + errors)
        change = np.abs(shares * (values - means) / deviations - shifts) + np.abs(1 - shares - ratios)
        if changed := may_change and not change.mean() < _SETTLED:
            precisions = _DAMPING * (1 / ratios - 1) / variances + (1 - _DAMPING) / errors
            wanted = ((means + deviations * shifts) / ratios - means) / variances
            self.values[rows] = (_DAMPING * wanted + (1 - _DAMPING) * values / errors) / precisions
            self.stand_in_errors[rows] = 1 / precisions
        densities = np.log(variances + errors) + (values - means) ** 2 / (variances + errors)
        return changed, float(log_masses.sum() + densities.sum() / 2)

    def settle(self, means: np.ndarray, covariance: np.ndarray) -> None:
        """Bring the stand-ins up to date, from the joint law of the bounded scores given the other data."""
        rows = self.bounded
        for _ in range(_ROUNDS):
            values, errors = self.values[rows], self.stand_in_errors[rows]
            precision = np.linalg.inv(covariance + np.diag(errors))
            variances = 1 / np.diag(precision)
            own = np.maximum(variances - errors, 1e-10 * np.diag(covariance))
            if not self.propagate(values - precision @ (values - means) * variances, own)[0]:
                break

    def _from_others(
        self, solution: Solution, rows: np.ndarray, diagonal: np.ndarray, around: Any
    ) -> tuple[np.ndarray, np.ndarray]:
        """The mean and variance of some data's scores, given all the other data."""
        if around is None:
            whitener = solution.factor.whitener
            products = whitener.T @ (whitener @ np.column_stack([solution.residuals, self.columns]))
            drifts = products[rows, 1:]
            of_drift = (drifts @ solution.covariance * drifts).sum(axis=1)
            precisions = np.einsum("ij,ij->j", whitener, whitener)[rows] - of_drift
            variances = 1 / np.maximum(precisions, 1e-12 / diagonal[rows])
            errors = products[rows, 0] * variances
        else:
            factor = SparseFactor(around[0], around[1], diagonal + self.stand_in_errors)
            errors, variances = factor.whitener @ solution.residuals / factor.rows[:, -1], factor.rows[:, -1] ** -2
        return self.values[rows] - errors, np.maximum(variances - self.stand_in_errors[rows], 1e-10 * diagonal[rows])

    def leave_one_out(self, terms: Terms) -> tuple[np.ndarray, np.ndarray]:
        """The mean and variance of each datum's score, given the others."""
        rows = np.arange(len(self.values))
        groups = None if self.groups is None else self._groups(rows)
        around = None if groups is None else (groups, self.entries(terms, groups))
        return self._from_others(self.solve(terms), rows, self.diagonal(terms), around)


def _shuffled_ranks(data: GaussianData) -> np.ndarray:
    """A random order, in which the first data are far apart and those of one place follow each other."""
    distinct, place = np.unique(data.coordinates, axis=0, return_inverse=True)
    keys = np.random.default_rng(0).permutation(len(distinct))[place.ravel()]
    return np.argsort(np.lexsort((data.variable, keys)))


def truncated_moments(lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The log mass, mean and variance of a standard normal law between bounds."""
    sign = np.where(lower > -upper, -1.0, 1.0)  # the lower tail keeps its digits
    low, high = np.sort([sign * lower, sign * upper], axis=0)
    low, high = np.minimum(np.maximum(low, np.minimum(high, 0) - 40), high - 1e-5), np.minimum(high, 40)
    log_masses = log_ndtr(high) + np.log(-np.expm1(log_ndtr(low) - log_ndtr(high)))
    at_low, at_high = (np.exp(-(end**2) / 2 - log_masses) / np.sqrt(2 * np.pi) for end in (low, high))
    means = at_low - at_high
    variances = np.where(high < -100, 0, 1 + low * at_low - high * at_high - means**2)
    return log_masses, sign * np.clip(means, low, high), np.clip(variances, 1e-6, 1 - 1e-3)
