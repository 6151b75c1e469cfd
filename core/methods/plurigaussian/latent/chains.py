"""The two Gaussian vectors at the data: their matrices, and Markov chains that honour the facies."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import lapack, solve_triangular

from ....errors import InputError, count
from ....gaussian.sites import slices
from ....notes import Grave
from ....progress import Task
from ..maps.local_maps import Regions
from ..models import NUGGET
from . import cooling, gibbs

Rows = Callable[[slice], np.ndarray]  # some rows of a correlation matrix
WARM_UP = 5  # standard scans that smooth the first state


def coarse_to_fine(models: Sequence[Any], places: np.ndarray, task: Task) -> np.ndarray:
    """An order in which each datum is the one least correlated with those before it."""
    order, closest = np.zeros(len(places), np.int64), np.full(len(places), -np.inf)
    for position in range(1, len(places)):
        task.update()
        last = order[position - 1]
        np.maximum(closest, sum(model.matrix(places[[last]], places)[0] for model in models), out=closest)
        closest[last] = np.inf
        order[position] = closest.argmin()
    return order


def correlation_rows(models: Sequence[Any], places: np.ndarray) -> list[Rows]:
    """For each field, or one for both where their models are equal."""
    return [partial(lambda own, rows: own.matrix(places[rows], places), model) for model in dict.fromkeys(models)]


def filled(rows: Rows, size: int, kind: type, task: Task) -> np.ndarray:
    matrix: np.ndarray = np.empty((size, size), kind)
    for part in slices(size, 30_000 // size, task):
        matrix[part] = rows(part)
    matrix[np.diag_indices(size)] += NUGGET
    return matrix


def _factors(rows: Rows, size: int, task: Task) -> np.ndarray:
    factor, failed = lapack.dpotrf(filled(rows, size, float, task).T, lower=True, overwrite_a=True)
    if failed:
        raise InputError("A latent covariance is not valid in this many dimensions. Choose another model.")
    packed = np.empty((size, size + 1), np.float32)
    packed[:, 1:] = factor.T
    task.update()
    inverse = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
    for index in range(size):
        packed[size - 1 - index, : size - index] = inverse[index:, index]
    return packed


def note_unsettled(trace: np.ndarray, size: int, task: Task) -> None:
    """Warn where the log density per datum still rises at the end of a chain."""
    quarter = max(1, len(trace) // 4)
    if trace[-quarter:].mean() - trace[-2 * quarter :][:quarter].mean() > 0.25 + 4 / np.sqrt(size):
        task.note(
            Grave(
                f"The Gibbs sampler had not settled after {count(len(trace), 'scan')}. The data are honoured, but "
                "their surroundings may be off. Use more scans, a rougher covariance or a small nugget."
            )
        )


class DenseChains:
    """What the chains of one set of data share. The data should be in coarse-to-fine order."""

    def __init__(self, rows: Sequence[Rows], size: int, task: Task) -> None:
        """One function of rows serves both fields."""
        factors = [_factors(each, size, task) for each in rows]  # first, so that their work space is free again
        covariances = [filled(each, size, np.float32, task) for each in rows]
        self.matrices = [gibbs.Matrices(*arrays) for arrays in zip(covariances, factors)] * (3 - len(rows))
        self.size = size

    @classmethod
    def at(cls, models: Sequence[Any], places: np.ndarray, task: Task) -> DenseChains:
        return cls(correlation_rows(models, places), len(places), task)

    def first_state(self, regions: Regions, starts: np.ndarray, generator: Any) -> gibbs.Chain:
        """Starts, (region, choice, 2), are pairs inside each region. All data of a facies begin at one (Eq. 31)."""
        size = self.size
        values = starts[regions.of_datum, generator.integers(starts.shape[1])].T.copy()
        room = size * int(np.diff(regions.first_polygon).max()) + 2
        return gibbs.Chain(
            values,
            np.zeros((2, size)),
            np.zeros(size),
            np.zeros((3, room, 2)),
            np.zeros(size, np.int64),
            np.zeros((2, 1), np.float32),
        )

    def sample(
        self, data: Any, scans: int, accelerated: bool, seed: Any, task: Task, share: float = 1.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """The last state of a chain on some FaciesData, (field, datum), and its trace.

        The trace is the log density of the two vectors, per datum and up to a constant. It settles near -1.
        """
        trace = np.empty(scans)
        for scan, chain in enumerate(self.chain(data.regions, data.starts, scans, accelerated, seed, task)):
            task.update(share * (scan + 1) / scans)
            trace[scan] = -(chain.white**2).sum() / 2 / self.size
        note_unsettled(trace, self.size, task)
        return chain.values, trace

    def chain(
        self, regions: Regions, starts: np.ndarray, scans: int, accelerated: bool, seed: Any, task: Task
    ) -> Iterator[gibbs.Chain]:
        """The state after each iteration, in arrays that the next one overwrites."""
        generator = np.random.default_rng(seed)
        chain = self.first_state(regions, starts, generator)
        if accelerated:
            self._cool(regions, chain, scans, generator, task)
        kinds = [gibbs.PROPAGATIVE, *[gibbs.MULTISCALE] * accelerated, gibbs.STANDARD]
        for iteration in range(scans):
            task.update()
            for kind in [gibbs.STANDARD] * WARM_UP * (iteration == 0) + kinds:
                gibbs.scan(*self.matrices, regions, chain, kind, int(generator.integers(2**63)))
            yield chain

    def _cool(self, regions: Regions, chain: gibbs.Chain, scans: int, generator: Any, task: Task) -> None:
        """Start with as much noise as signal, and let it fade to below the smallest kriging deviation."""
        last = min(float(field.factors.diagonal(1).min()) for field in self.matrices) / 2
        noise = chain.values.copy()
        # Most sweeps go to the loud end, where the islands are chosen.
        for deviation in last ** (np.linspace(0, 1, round(scans * -np.log(last))) ** 2.5):
            task.update()
            normals = generator.standard_normal((4, self.size))
            cooling.relax(*self.matrices, regions, chain, noise, normals, deviation, int(generator.integers(2**63)))

    def dual_weights(self, field: int, values: np.ndarray) -> np.ndarray:
        """The coefficients of the covariances that interpolate values at the data."""
        weights = np.array(values, float)
        gibbs.solve(self.matrices[field], weights, np.empty(self.size))
        return weights

    def whiten(self, field: int, vectors: np.ndarray) -> np.ndarray:
        """The inverse factor times vectors, (datum, any)."""
        return solve_triangular(self.matrices[field].factors[:, 1:].astype(float), vectors, "T", check_finite=False)
