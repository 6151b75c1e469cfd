"""The joint law of all surfaces at the places of the data.

Where a log has a gap, a deep contact tells about the surfaces above it too. Each base less the one that it follows is
a Gaussian field, so all the unknown elevations and the drifts are one Gaussian vector within bounds.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky, lapack

from ...gaussian.samples.joint import JointLaw, truncated_moments
from ...gaussian.samples.observations import GaussianData
from ...gaussian.samples.truncated import BoxedNormal
from ...progress import Task
from .evidence import Evidence
from .fitting import EXACT_UP_TO, GROUND, Surface

_DENSE_UP_TO = 4000  # unknowns; gaps tie the surfaces so tightly that iterations are slow
_ROUNDS, _DAMPING, _SETTLED = 6, 0.9, 0.02


class JointSurfaces:
    def __init__(self, evidence: Evidence, surfaces: Sequence[Surface], model: int, task: Task) -> None:
        """Each surface takes that one of its models."""
        self.evidence, self.surfaces = evidence, surfaces
        self.unknown = evidence.reached & ~evidence.exact
        self.known = np.where(evidence.exact, evidence.lower, 0.0)
        self.blocks = [(block, *self._law(block, model, task)) for block in self._tied()]

    def _tied(self) -> Iterator[range]:
        """The runs of surfaces that unknown elevations tie together. Without gaps, each stands alone."""
        last = highest = len(self.surfaces)
        for index, surface in reversed(list(enumerate(self.surfaces))):
            loose = (surface.follows >= 0) & self.unknown[np.maximum(surface.follows, 0), surface.rows]
            if (highest := surface.follows[loose].min(initial=min(highest, index))) == index:
                yield range(index, last)
                last = index

    def _law(self, block: range, model: int, task: Task) -> tuple[np.ndarray, BoxedNormal]:
        """The unknowns are the elevations and then the coefficients, as offsets from a first guess that comes too."""
        evidence, unknown, own = self.evidence, self.unknown[block], [self.surfaces[index] for index in block]
        count, number = int(unknown.sum()), np.full(self.unknown.shape, -1)
        number[block.start : block.stop][unknown] = np.arange(count)
        free = np.full(sum(len(surface.prior) for surface in own), np.inf)
        loose = [self.unknown[index, surface.rows] for index, surface in zip(block, own)]
        stand_ins = np.concatenate(
            [item.stand_ins[rows] for item, rows in zip(own, loose)] + [item.origin for item in own]
        )
        weights = np.concatenate([item.weights[rows] for item, rows in zip(own, loose)] + [1 / free])
        lower, upper = np.append(evidence.lower[block][unknown], -free), np.append(evidence.upper[block][unknown], free)
        centre = np.clip(stand_ins, lower, upper)
        guess = np.where(number >= 0, centre[number], self.known)
        matrices, goals, first = [], [], count
        for index, surface in zip(block, own):
            rows, follows, size = surface.rows, np.maximum(surface.follows, 0), len(surface.prior)
            follower = surface.follows >= 0
            above = np.where(follower, guess[follows, rows], (surface.follows == GROUND) * evidence.ground[rows])
            # The columns hold the fit's guess of the surface above. A change from that carries its share along.
            share, fitted = 1 + surface.coefficients[1], surface.above
            residuals = guess[index, rows] - fitted - share * (above - fitted) - surface.start
            coefficients = _picking(np.arange(first, first + size), len(centre))
            change = _picking(number[index, rows], len(centre)) - sparse.csr_matrix(surface.columns) @ coefficients
            change -= share * _picking(np.where(follower, number[follows, rows], -1), len(centre))
            whitener = _whitener(evidence.places[rows], surface, model, task)
            matrices += [whitener @ change, sparse.diags(np.sqrt(surface.prior)) @ coefficients]
            goals += [-(whitener @ (residuals - surface.columns @ surface.origin)), np.zeros(size)]
            first += size
        law = sparse.vstack(matrices, "csr"), np.concatenate(goals), lower - centre, upper - centre
        stand_ins -= centre
        if len(block) > 1 and len(centre) <= _DENSE_UP_TO:
            _settle_together(*law, weights[:count], stand_ins[:count], task)
        return centre, BoxedNormal(*law, weights, stand_ins, False, _DENSE_UP_TO)

    def draw(self, rng: np.random.Generator, task: Task) -> tuple[np.ndarray, list[Any]]:
        """The uncut elevations (surface, place), and the coefficients of each drift."""
        elevations, coefficients = self.known.copy(), [surface.origin for surface in self.surfaces]
        for block, centre, law in self.blocks:
            unknown, cut = self.unknown[block], slice(block.start, block.stop)
            sizes = [unknown.sum(), *(len(self.surfaces[index].prior) for index in block[:-1])]
            elevations[cut][unknown], *coefficients[cut] = np.split(centre + law.state(rng, task), np.cumsum(sizes))
        return np.clip(elevations, self.evidence.lower, self.evidence.upper), coefficients


def _settle_together(
    matrix: Any,
    goal: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    weights: np.ndarray,
    values: np.ndarray,
    task: Task,
) -> None:
    """Each surface found its stand-ins without those below it. Expectation propagation now mends them in place."""
    precision, linear, count = (matrix.T @ matrix).toarray(), matrix.T @ goal, len(weights)
    for _ in range(_ROUNDS):
        task.update()
        full = precision.copy()
        full[np.diag_indices(len(full))] += np.append(weights, np.zeros(len(full) - count)) + 1e-13 * np.diag(full)
        root = lapack.dtrtri(cholesky(full.T, overwrite_a=True, check_finite=False), overwrite_c=True)[0]
        variances = np.einsum("ij,ij->i", root, root)[:count]
        means = (root @ (root.T @ (linear + np.append(weights * values, np.zeros(len(full) - count)))))[:count]
        others = 1 / np.maximum(1 / variances - weights, 1e-6 * weights)
        centres, deviations = others * (means / variances - weights * values), np.sqrt(others)
        _, shifts, ratios = truncated_moments(*((end[:count] - centres) / deviations for end in (lower, upper)))
        pulls = (
            _DAMPING * ((centres + deviations * shifts) / ratios - centres) / others + (1 - _DAMPING) * weights * values
        )
        weights += _DAMPING * ((1 / ratios - 1) / others - weights)
        values[:] = pulls / weights
        if (np.abs(centres + deviations * shifts - means) / np.sqrt(variances)).mean() < _SETTLED:
            break


def _picking(numbers: np.ndarray, total: int) -> Any:
    """The matrix that takes these unknowns, or 0 for -1."""
    rows = np.flatnonzero(numbers >= 0)
    return sparse.csr_matrix((np.ones(len(rows)), (rows, numbers[rows])), (len(numbers), total))


def _whitener(places: np.ndarray, surface: Surface, model: int, task: Task) -> Any:
    terms, zeros = surface.models[model % len(surface.models)], np.zeros(len(places))
    data = GaussianData(places, zeros.astype(np.int64), zeros, zeros, zeros, zeros, surface.errors)
    law = JointLaw(data, np.empty((len(places), 0)), terms, task, EXACT_UP_TO)
    return sparse.csr_matrix(law.factor(law.entries(terms, law.groups), law.diagonal(terms)).whitener)
