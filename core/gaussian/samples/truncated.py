"""Draws the scores that are known only as intervals, given all the other data.

Each draw starts afresh from the Gaussian law that the stand-ins give, which has the right broad features already.
Gibbs sweeps then bring it into the intervals and to the exact law; they are quick at the fine ones.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve

from ...compiled.jit import kernel
from ...compiled.random import uniform
from ...conjugate_gradients import conjugate_gradients
from ...progress import Task
from .joint import JointLaw
from .pairs import Terms

_DENSE_UP_TO = 1200  # unknowns, for solving by Cholesky's factor
_JOINT_MOVES_UP_TO = 300
_WORK, _FEWEST_SWEEPS, _MOST_SWEEPS = 3e6, 25, 100  # the work is in entries of the matrix, for one draw


class SparseRows(NamedTuple):
    starts: np.ndarray
    columns: np.ndarray
    values: np.ndarray


class BoxedNormal:
    """Unknowns x between bounds, whose log density is -|A x - b|² / 2. Each bound has a stand-in with a weight."""

    def __init__(
        self,
        matrix: Any,
        goal: np.ndarray,
        lower: np.ndarray,
        upper: np.ndarray,
        weights: np.ndarray,
        stand_ins: np.ndarray,
        dense: bool,
        dense_up_to: int = _DENSE_UP_TO,
    ) -> None:
        """The matrix is stored as a sparse one. Dense says that it is all but full."""
        self.matrix, self.goal, self.lower, self.upper = matrix, goal, lower, upper
        self.weights, self.stand_ins = weights, stand_ins
        self._prepare_moves(dense, dense_up_to)

    def _prepare_moves(self, dense: bool, dense_up_to: int) -> None:
        size, matrix = len(self.lower), self.matrix.toarray() if dense else self.matrix
        self.precision = sparse.csr_matrix(matrix.T @ matrix)
        self.linear = self.matrix.T @ self.goal
        self.factor = None
        directions, responses = sparse.identity(size, format="csr"), self.precision
        if size <= dense_up_to:
            full = self.precision.toarray()
            self.factor = cho_factor(full + np.diag(self.weights + 1e-13 * np.diag(full)))
            if size <= _JOINT_MOVES_UP_TO:  # along covariances, which lets strongly correlated scores move together
                covariance = cho_solve(self.factor, np.eye(size))
                directions = sparse.vstack([directions, sparse.csr_matrix(covariance)], "csr")
                responses = sparse.vstack([responses, sparse.csr_matrix(covariance @ full)], "csr")
        self.curvatures = np.asarray(directions.multiply(responses).sum(axis=1)).ravel()
        self.directions, self.responses = _rows(directions), _rows(responses)
        self.sweeps = int(np.clip(_WORK / (responses.nnz + 3 * directions.nnz), _FEWEST_SWEEPS, _MOST_SWEEPS))

    def _solve(self, right: np.ndarray, task: Task) -> np.ndarray:
        """By conjugate gradients where there are many unknowns. The sweeps mend what those leave."""
        if self.factor is not None:
            return cho_solve(self.factor, right, check_finite=False)
        scale = 1 / (self.precision.diagonal() + self.weights)

        def product(direction: np.ndarray) -> np.ndarray:
            task.update()
            return self.precision @ direction + self.weights * direction

        return conjugate_gradients(product, scale.__mul__, right, lambda _, size: size < 1e-6 * len(right), 500)

    def state(self, rng: np.random.Generator, task: Task) -> np.ndarray:
        noise = self.matrix.T @ rng.standard_normal(len(self.goal))
        noise += np.sqrt(self.weights) * rng.standard_normal(len(noise))
        state = np.clip(self._solve(self.linear + self.weights * self.stand_ins + noise, task), self.lower, self.upper)
        slopes = self.precision @ state - self.linear
        for key in rng.integers(0, 2**63, self.sweeps):
            task.update()
            _sweep(self.directions, self.responses, self.curvatures, self.lower, self.upper, state, slopes, key)
        return state


class TruncatedScores(BoxedNormal):
    """The unknowns are those scores and the drift's coefficients."""

    def __init__(self, law: JointLaw, terms: Terms, whiten: Callable[[np.ndarray], np.ndarray] | None = None) -> None:
        """Whiten applies the inverse Cholesky factor of the data, where the kriging has that already."""
        data, self.bounded, dense = law.data, law.bounded, law.groups is None
        # A few bounded data settle among themselves, which spares a factor of all the data in each round.
        few = dense and 4 * len(self.bounded) <= len(data.scores)
        if few and whiten:
            of_scores = whiten(1.0 * np.equal.outer(np.arange(len(data.scores), dtype=np.int64), self.bounded))
        else:
            entries = law.entries(terms, law.groups)
            if not few:
                law.solve(terms, entries)
            whitener = law.factor(entries, law.diagonal(terms)).whitener
            of_scores, whiten = (whitener if dense else whitener.tocsc())[:, self.bounded], whitener.__matmul__
        count, free = len(self.bounded), np.full(len(law.prior), np.inf)
        self.centre = np.append(np.clip(law.values, data.lower, data.upper)[self.bounded], law.origin)
        self.scores, known = data.scores, data.scores.copy()
        known[self.bounded] = self.centre[:count]
        # All is measured from the centre, which keeps the digits of values far from 0.
        others = -whiten(np.column_stack([known - law.columns @ law.origin, law.columns]))
        goal = np.append(others[:, 0], np.zeros(len(free)))
        of_prior = sparse.diags(np.sqrt(law.prior), count, (len(free), len(self.centre))) if len(free) else None
        matrix = sparse.hstack([sparse.csc_matrix(of_scores), sparse.csc_matrix(others[:, 1:])], "csr")
        matrix = matrix if of_prior is None else sparse.vstack([matrix, of_prior], "csr")
        if few:
            basis, triangle = np.linalg.qr(matrix.toarray())
            inverse = np.linalg.inv(triangle)[:count]
            law.settle(self.centre[:count] + inverse @ (goal @ basis), inverse @ inverse.T)
        lower = np.append(data.lower[self.bounded], -free) - self.centre
        upper = np.append(data.upper[self.bounded], free) - self.centre
        self.limits = data.lower, data.upper
        weights = np.append(1 / law.stand_in_errors[self.bounded], 1 / free)
        stand_ins = np.append(law.values[self.bounded], law.origin) - self.centre
        super().__init__(matrix, goal, lower, upper, weights, stand_ins, dense)

    def draw(self, rng: np.random.Generator, task: Task) -> np.ndarray:
        """The scores of all the data."""
        state = self.state(rng, task)
        scores = self.scores.copy()
        scores[self.bounded] = (state + self.centre)[: len(self.bounded)]
        return np.clip(scores, *self.limits)


def _rows(matrix: Any) -> SparseRows:
    return SparseRows(matrix.indptr.astype(np.uint64), matrix.indices.astype(np.uint32), matrix.data)


@kernel(allocates=False)
def _sweep(
    directions: SparseRows,
    responses: SparseRows,
    curvatures: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    state: np.ndarray,
    slopes: np.ndarray,
    key: int,
) -> None:
    """Along each direction the law is a truncated normal one, which a slice sampler (Neal 2003) moves in."""
    for move in range(len(curvatures)):
        slope, back, ahead = 0.0, -math.inf, math.inf
        for entry in range(directions.starts[move], directions.starts[move + 1]):
            unknown, rate = directions.columns[entry], directions.values[entry]
            slope += rate * slopes[unknown]
            down, up = (lower[unknown] - state[unknown]) / rate, (upper[unknown] - state[unknown]) / rate
            back, ahead = max(back, min(down, up)), min(ahead, max(down, up))
        peak = -slope / curvatures[move]
        half = math.sqrt(peak * peak - 2 * math.log(1 - uniform(key, 2 * move)) / curvatures[move])
        back, ahead = max(back, peak - half), min(ahead, peak + half)
        if back < ahead:
            length = back + (ahead - back) * uniform(key, 2 * move + 1)
            for entry in range(directions.starts[move], directions.starts[move + 1]):
                state[directions.columns[entry]] += length * directions.values[entry]
            for entry in range(responses.starts[move], responses.starts[move + 1]):
                slopes[responses.columns[entry]] += length * responses.values[entry]
