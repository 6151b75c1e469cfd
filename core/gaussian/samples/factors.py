"""The inverse Cholesky factor of the data's covariance matrix: exact, or by Vecchia's (1988) approximation.

Vecchia conditions each datum on a few of those before it instead of on all, so the cost follows the number of data.
A group is a row of indices: the neighbours, with -1 for none, and last the datum. The entries of a group are its
covariances under the diagonal, row by row.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.linalg import lapack
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from ...compiled.jit import kernel, step
from ...errors import InputError

_LEAST_PIVOT = 1e-10  # of the variance


class DenseFactor:
    """Its entries are those of one group that holds all the data."""

    def __init__(self, entries: np.ndarray, diagonal: np.ndarray) -> None:
        self.under = np.tri(len(diagonal), k=-1, dtype=bool)
        matrix = np.zeros(self.under.shape)
        matrix[self.under] = entries
        for extra in (0, _LEAST_PIVOT, 1e-8, 1e-6, 1e-4):
            np.fill_diagonal(matrix, diagonal * (1 + extra))
            factor, failed = lapack.dpotrf(matrix.T, clean=True)
            if not failed and (np.diag(factor) ** 2 > _LEAST_PIVOT / 2 * diagonal).all():
                break
        else:
            raise InputError("The model gives the data no valid covariances. Check its scales, or add a nugget.")
        self.log_determinant = 2 * float(np.log(np.diag(factor)).sum())
        self.whitener = lapack.dtrtri(factor, overwrite_c=True)[0].T

    def gradients(self, residuals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of half the log determinant and half the squares of the whitened residuals, by entry and by variance."""
        solved = self.whitener.T @ (self.whitener @ residuals)
        slopes = lapack.dlauum(self.whitener.T)[0].T - solved @ solved.T
        return slopes[self.under], np.diag(slopes) / 2


class SparseFactor:
    def __init__(self, groups: np.ndarray, entries: np.ndarray, diagonal: np.ndarray) -> None:
        """Row i of the whitener gives the standardized error of kriging the datum of group i from its neighbours."""
        self.groups, self.entries, self.total = np.maximum(groups, 0), entries, len(diagonal)
        self.diagonals = np.where(groups < 0, 1.0, diagonal[groups])
        self.rows = np.empty(groups.shape)
        _whitening_rows(entries, self.diagonals, self.rows)
        self.log_determinant = -2 * float(np.log(self.rows[:, -1]).sum())
        starts = np.arange(len(groups) + 1, dtype=np.int64) * groups.shape[1]
        self.whitener = csr_matrix(
            (self.rows.ravel(), self.groups.ravel(), starts), (len(groups), self.total), copy=True
        )

    def gradients(self, residuals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As for DenseFactor."""
        errors = self.whitener @ residuals
        products = np.zeros(self.groups.shape)
        for column, error in zip(residuals.T, errors.T):
            products += column[self.groups] * error[:, None]
        by_entry, by_variance = np.empty(self.entries.shape), np.empty(self.groups.shape)
        _gradients(self.entries, self.diagonals, self.rows, products, (errors**2).sum(axis=1), by_entry, by_variance)
        return by_entry, np.bincount(self.groups.ravel(), by_variance.ravel(), self.total)


def group_pairs(groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The two data of each entry of the groups."""
    rows, columns = np.tril_indices(groups.shape[1], -1)
    return groups[:, rows], groups[:, columns]


def neighbor_groups(
    places: np.ndarray, variable: np.ndarray, own: int, data: np.ndarray, ranks: np.ndarray | None = None
) -> np.ndarray:
    """A group for each of some data: its nearest others, or with ranks the nearest of those that come before it.

    Every variable has its share, or a densely sampled one would crowd out the rest.
    """
    count = int(variable.max()) + 1
    other = min(own * 3 // 5, max(2, own * 4 // 5 // max(count - 1, 1)))
    own = own if count == 1 else own * 3 // 5
    groups = np.full((len(data), own + other * (count - 1) + 1), -1, np.int64)
    groups[:, -1] = data
    for source in range(count):
        candidates = np.flatnonzero(variable == source)
        found = nearest(places, candidates, data, own, ranks)
        alike = variable[data] == source
        groups[alike, :own] = found[alike]
        slots = own + other * (source - (variable[data[~alike]] < source))
        groups[np.flatnonzero(~alike)[:, None], slots[:, None] + np.arange(other)] = found[~alike, :other]
    return groups


def nearest(
    places: np.ndarray, candidates: np.ndarray, data: np.ndarray, count: int, ranks: Any, doubling: bool = False
) -> np.ndarray:
    """Doubling uses fewer trees, and asks each for more. That decides ties, so a seed's realizations depend on it."""
    found = np.full((len(data), count), -1, np.int64)
    first, last = 0, len(places) if ranks is None else 1 << count.bit_length() if doubling else count
    while first < len(places):  # each tree holds little more than what comes before the data that ask it
        rows = np.arange(len(data)) if ranks is None else np.flatnonzero((ranks[data] >= first) & (ranks[data] < last))
        held = candidates if ranks is None else candidates[ranks[candidates] < last]
        if len(rows) and len(held):
            asked = min(len(held), count + 1 if ranks is None else (2 + doubling) * count)
            near = held[cKDTree(places[held]).query(places[data[rows]], np.arange(1, asked + 1))[1]]
            barred = near == data[rows, None] if ranks is None else ranks[near] >= ranks[data[rows], None]
            order = np.argsort(barred, axis=1, kind="stable")[:, :count]
            found[rows, : order.shape[1]] = np.take_along_axis(np.where(barred, -1, near), order, axis=1)
        first, last = last, last + (last if doubling else last // 3 + 1)
    return found


@step
def _cholesky(entries: np.ndarray, diagonal: np.ndarray, size: int, upper: np.ndarray) -> None:
    """The transposed factor of the first members, with the reciprocals of the pivots on its diagonal."""
    entry = 0
    for row in range(size):
        for column in range(row):
            upper[column, row] = entries[entry + column]
        upper[row, row] = diagonal[row]
        entry += row
    for row in range(size):
        line = upper[row]
        for earlier in range(row):
            above, amount = upper[earlier], upper[earlier, row]
            for column in range(np.uint64(row & ~3), np.uint64(len(line))):  # whole vectors; the excess is not read
                line[column] -= amount * above[column]
        reciprocal = 1 / math.sqrt(max(line[row], _LEAST_PIVOT * diagonal[row]))
        for column in range(len(line)):
            line[column] = line[column] * reciprocal if row < column < size else 0.0
        line[row] = reciprocal


@step
def _back_substitute(upper: np.ndarray, size: int, vector: np.ndarray) -> None:
    for row in range(size - 1, -1, -1):
        total = vector[row]
        for column in range(row + 1, size):
            total -= upper[row, column] * vector[column]
        vector[row] = total * upper[row, row]


@kernel(fastmath=True)
def _whitening_rows(entries: np.ndarray, diagonals: np.ndarray, rows: np.ndarray) -> None:
    size = rows.shape[1]
    upper = np.zeros((size, (size + 3) & ~3))
    for group in range(len(rows)):
        _cholesky(entries[group], diagonals[group], size, upper)
        rows[group] = 0
        rows[group, size - 1] = 1
        _back_substitute(upper, size, rows[group])


@kernel(fastmath=True)
def _gradients(
    entries: np.ndarray,
    diagonals: np.ndarray,
    rows: np.ndarray,
    products: np.ndarray,
    squares: np.ndarray,
    by_entry: np.ndarray,
    by_variance: np.ndarray,
) -> None:
    """A group's term changes by wᵀ dK ((1 - e²) w / 2 - K⁻¹ e r), for its row w, its error e and its neighbours' r."""
    size = rows.shape[1]
    upper = np.zeros((size, (size + 3) & ~3))
    for group in range(len(rows)):
        _cholesky(entries[group], diagonals[group], size - 1, upper)
        row, product = rows[group], products[group]
        for member in range(size - 1):
            product[member] *= upper[member, member]
            for later in range(member + 1, size - 1):
                product[later] -= upper[member, later] * product[member]
        _back_substitute(upper, size - 1, product)
        product[size - 1], entry = 0, 0
        for member in range(size):
            product[member] = (1 - squares[group]) / 2 * row[member] - product[member]
            for earlier in range(member):
                by_entry[group, entry + earlier] = row[member] * product[earlier] + row[earlier] * product[member]
            by_variance[group, member] = row[member] * product[member]
            entry += member
