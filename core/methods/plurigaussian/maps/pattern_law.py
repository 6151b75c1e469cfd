"""The maximum-entropy law of a cell and its neighbours (Algorithm 1), and the latent values of that pattern."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import count, islice
from typing import Any

import numpy as np

from ....first_use import starting
from ..models import NUGGET
from .transitions import pair_counts


def arm_tables(tables: dict[int, np.ndarray]) -> list[np.ndarray]:
    """The law of (centre, neighbour) for the neighbour behind and the one ahead, along each known axis."""
    return [arm for table in tables.values() for arm in (table.T, table)]


def maximum_entropy(arms: Sequence[np.ndarray | None], sweeps: int = 50) -> np.ndarray:
    """The law of (centre, *neighbours) by Deming and Stephan's projections. An arm that is None is unconstrained."""
    known = {position: arm for position, arm in enumerate(arms, 1) if arm is not None}
    total = len(next(iter(known.values())))
    law = np.full((total,) * (len(arms) + 1), float(total) ** -(len(arms) + 1))
    for _ in range(sweeps):
        change = 0.0
        for position, arm in known.items():
            margin = law.sum(axis=tuple(set(range(1, law.ndim)) - {position}), keepdims=True)
            wanted = arm.reshape(margin.shape)
            change = max(change, abs(margin - wanted).max())
            law *= np.divide(wanted, margin, out=np.zeros_like(margin), where=margin > 0)
        if change < 1e-9:
            break
    return law


def pattern_offsets(axes: Sequence[int], lags: Sequence[Any]) -> np.ndarray:
    """The centre, then the neighbours in the order of arm_tables."""
    return np.array([np.zeros(3), *(sign * lags[axis] * np.eye(3)[axis] for axis in axes for sign in (-1, 1))])


def even_normals(size: int, dimensions: int, seed: Any) -> np.ndarray:
    """Standard normal points, (size, dimensions), that are spread far more evenly than random ones."""
    from scipy.special import ndtri

    generator = np.random.default_rng(seed)
    try:
        from scipy.stats import qmc
    except ImportError:  # before scipy 1.7
        return ndtri(richtmyer_points(size, dimensions, generator).clip(1e-12))
    with starting:  # the first one loads a table, and a second thread would read it half filled
        sequence = qmc.Sobol(dimensions, seed=generator)
    cube = sequence.random_base2(int(size - 1).bit_length())
    return ndtri(cube[:size].clip(1e-12))


def richtmyer_points(size: int, dimensions: int, generator: np.random.Generator) -> np.ndarray:
    """Even points in the unit cube: the multiples of the roots of primes, shifted at random."""
    primes = (number for number in count(2) if all(number % factor for factor in range(2, math.isqrt(number) + 1)))
    steps = np.sqrt(list(islice(primes, dimensions)))
    return (np.outer(np.arange(size, dtype=float), steps) + generator.random(dimensions)) % 1


def latent_patterns(models: Sequence[Any], offsets: np.ndarray, size: int, seed: Any) -> np.ndarray:
    """Samples of the two fields at the offsets, (field, point, sample)."""
    normals = even_normals(size, 2 * len(offsets), seed).T
    matrices = (model.matrix(offsets, offsets) + NUGGET * np.eye(len(offsets)) for model in models)
    return np.array([np.linalg.cholesky(matrix) @ normals[field::2] for field, matrix in enumerate(matrices)])


@lru_cache(6)
def _latent_pairs(models: tuple[Any, ...], axis: int, lag: float, size: int) -> np.ndarray:
    return latent_patterns(models, np.outer((0, lag), np.eye(3)[axis]), size, 0)


def model_tables(rule: Any, models: Sequence[Any], like: Any, size: int = 2**16) -> dict[int, np.ndarray]:
    """The joint probabilities that a map gives at the lags of some Transitions, by axis."""
    tables = {}
    for axis in like.tables:
        values = _latent_pairs(tuple(models), axis, like.lag[axis], size)
        counts = pair_counts(rule.index(*values[:, 0]), rule.index(*values[:, 1]), len(rule.facies))
        tables[axis] = (counts + counts.T) / (2 * size)
    return tables
