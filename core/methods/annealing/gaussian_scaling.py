"""Scaling as a truncated multi-Gaussian field would, by Monte Carlo. Step numbers are those of the paper."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri, owens_t

from ...progress import Task
from .counting import distinct

_BATCH = 50_000


def gaussian_frequencies(
    patterns: np.ndarray,
    frequencies: np.ndarray,
    nodes: np.ndarray,
    proportions: np.ndarray,
    targets: np.ndarray,
    fallback: np.ndarray,
    samples: int,
    generator: np.random.Generator,
    task: Task,
) -> tuple[np.ndarray, float]:
    """The scaled frequencies, and the share of the histogram whose patterns no vector gave.

    Those have no ratio, and take their frequency from the fallback.
    """
    own, wanted = thresholds(proportions), thresholds(targets)  # 1
    lower = np.linalg.cholesky(node_correlations(patterns, frequencies, nodes, own))  # 2, 3, 4 and 5a
    before, after = np.zeros((2, len(patterns)))
    batch = max(_BATCH, len(patterns))
    for first in range(0, samples, batch):
        task.update()
        vectors = generator.standard_normal((min(batch, samples - first), len(nodes))) @ lower.T  # 5b and 5c
        for hits, cuts in ((before, own), (after, wanted)):
            drawn = np.searchsorted(cuts, vectors).astype(np.uint8)  # 6
            found, places = distinct(np.vstack([patterns, drawn]), len(targets))
            hits += np.bincount(places[len(patterns) :], minlength=len(found))[places[: len(patterns)]]  # 7
    scaled = np.where(before > 0, frequencies * after / np.maximum(before, 1), fallback)  # 8
    scaled = scaled if scaled.any() else fallback
    return scaled / scaled.sum(), float(frequencies[before == 0].sum())  # 9


def thresholds(proportions: np.ndarray) -> np.ndarray:
    return ndtri(np.clip(np.cumsum(proportions)[:-1], 0, 1))


def node_correlations(patterns: np.ndarray, frequencies: np.ndarray, nodes: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """For each pair of nodes, the Gaussian correlation that best fits the indicator variograms at their lag.

    The histogram holds those variograms for every lag of its template, so no model has to be assumed.
    """
    usable = np.flatnonzero(np.isfinite(cuts))
    if len(usable) == 0:
        return np.eye(len(nodes))
    # Nodes are in raster order, so those of the upper triangle give each lag one sign.
    head, tail = np.triu_indices(len(nodes), 1)
    lag = np.unique(nodes[tail] - nodes[head], axis=0, return_inverse=True)[1].ravel()
    angles = np.linspace(0, np.pi, 4001)[:-1]  # the correlation is their cosine, which resolves values near 1
    misfit = np.zeros((lag.max() + 1, len(angles)))
    for index in usable:
        below = (patterns <= index).astype(float)
        both = (below.T * frequencies) @ below
        halves = (both[head, head] + both[tail, tail]) / 2 - both[head, tail]
        variogram = np.bincount(lag, halves) / np.bincount(lag)
        misfit += (variogram[:, None] - 2 * owens_t(cuts[index], np.tan(angles / 2))) ** 2
    matrix = np.eye(len(nodes))
    matrix[head, tail] = matrix[tail, head] = np.cos(angles[misfit.argmin(axis=1)])[lag]
    # Lags fitted one by one need not make a valid covariance.
    values, vectors = np.linalg.eigh(matrix)
    matrix = (vectors * np.maximum(values, 1e-8)) @ vectors.T
    return matrix / np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))
