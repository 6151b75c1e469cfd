"""The probability of the facies at two places, as a function of the correlations of the two latent fields."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtr

from ....progress import Task
from ..maps.pattern_law import even_normals
from ..maps.transitions import pair_counts
from ..maps.truncation_map import TruncationMap

_FLOOR = 1e-3  # a pair is at least this share as likely as if independent, so that one odd contact cannot rule
_ANGLES = 96
_DIGITS = 10_000 ** np.arange(4, dtype=np.int64)  # make one number of four thresholds, which sorts faster than a row
_TURNS = np.r_[0, 0.05, 0.12, np.linspace(0.25, np.pi / 2, 9)]

Law = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from the two correlations of each pair to its probability


def box_law(boxes: np.ndarray, task: Task) -> Law:
    """For the thresholds (end, pair, field, low or high) of a rectangular rule, under which the fields separate.

    The probability of two intervals is tabulated over the arc sine of the correlation, by Plackett's integral.
    """
    angles = (np.arange(_ANGLES) + 0.5) * np.pi / 2 / _ANGLES

    def rows(kinds: np.ndarray) -> np.ndarray:
        table = np.zeros((len(kinds), _ANGLES + 1))
        for first, second in np.ndindex(2, 2):
            h, k = kinds[:, first, None], kinds[:, 2 + second, None]
            density = np.exp(-(h * h + k * k - 2 * h * k * np.sin(angles)) / (2 * np.cos(angles) ** 2))
            table[:, 1:] += (-1) ** (first + second) * density.cumsum(axis=1) / (4 * _ANGLES)
        apart = np.diff(ndtr(kinds.reshape(-1, 2, 2))).prod(axis=1) + 1e-12
        return np.maximum(table + apart, 0) + _FLOOR * apart  # type: ignore[no-any-return]

    def tabulated(field: int) -> tuple[np.ndarray, np.ndarray]:
        ends = np.hstack(list(boxes[:, :, field])).round(2)
        keys = np.rint(100 * ends).astype(np.int64) @ _DIGITS
        _, firsts, kind = np.unique(keys, return_index=True, return_inverse=True)
        return np.vstack(task.each(rows, np.array_split(ends[firsts], 1 + len(firsts) // 512))), kind

    tables = tabulated(0), tabulated(1)

    def law(*correlations: np.ndarray) -> np.ndarray:
        product: Any = 1.0
        for (table, kind), rho in zip(tables, correlations):
            position = np.arcsin(rho) * 2 * _ANGLES / np.pi
            low = np.minimum(position.astype(np.int64), _ANGLES - 1)
            product = product * (table[kind, low] + (position - low) * (table[kind, low + 1] - table[kind, low]))
        return product

    return law


def pair_shares(rule: TruncationMap, turns: np.ndarray, task: Task) -> np.ndarray:
    """The probabilities (turn, turn, facies, facies) of any map, by the arc cosines of the two correlations."""
    normals, total = even_normals(2**14, 4, 0).T, len(rule.facies)
    here = rule.index(*normals[:2])
    moved = np.cos(turns)[:, None, None] * normals[:2] + np.sin(turns)[:, None, None] * normals[2:]
    table = np.empty((len(turns), len(turns), total, total))
    for one, two in np.ndindex(table.shape[:2]):
        task.update()
        counts = pair_counts(here, rule.index(moved[one, 0], moved[two, 1]), total)
        table[one, two] = (counts + counts.T) / 2 / len(here)
    return table


def joint_table(rule: TruncationMap, task: Task) -> np.ndarray:
    table = pair_shares(rule, _TURNS, task)
    return table + _FLOOR * table[-1, -1] + 1e-9


def map_law(table: np.ndarray, facies: np.ndarray) -> Law:
    def law(*correlations: np.ndarray) -> Any:
        positions = np.interp(np.arccos(correlations), _TURNS, np.arange(len(_TURNS)))
        low = np.minimum(positions.astype(np.int64), len(_TURNS) - 2)
        weights = np.array([1 - (positions - low), positions - low])
        corners = np.ndindex(2, 2)
        return sum(
            weights[i, 0] * weights[j, 1] * table[low[0] + i, low[1] + j, facies[0], facies[1]] for i, j in corners
        )

    return law
