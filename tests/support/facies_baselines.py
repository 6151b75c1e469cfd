"""Two plain ways to predict the facies of hidden holes. They share no code with the product.

Samples are places (n, 3) with facies numbered from 0. Both return probabilities (hidden sample, facies).
"""

import numpy as np
from scipy.optimize import nnls
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist


def brier(probabilities, facies):
    return ((probabilities - np.eye(probabilities.shape[1])[facies]) ** 2).sum(axis=1)


def by_level(levels, facies, wanted, total, width):
    """The shares among the samples within about a width of each wanted level, leaning on the overall ones."""
    indicators = np.eye(total)[facies]
    distinct, position = np.unique(np.round(wanted, 6), return_inverse=True)
    weights = np.exp(-0.5 * ((distinct[:, None] - levels) / width) ** 2)
    return ((weights @ indicators + 5 * indicators.mean(axis=0)) / (weights.sum(axis=1)[:, None] + 5))[position]


def _spherical(across, down, wide, thick):
    reduced = np.minimum(np.hypot(across / wide, down / thick), 1)
    return 1 - 1.5 * reduced + 0.5 * reduced**3


def indicator_kriging(places, facies, targets, total, step, means=None, neighbours=40):
    """Ordinary kriging of each facies, or simple kriging about means (at the places, at the targets).

    Each has its own variogram: a nugget, a term within a hole and a spherical structure, fitted by least squares.
    """
    rng, indicators = np.random.default_rng(0), np.eye(total)[facies]
    here, there = (np.tile(indicators.mean(axis=0), (len(own), 1)) for own in (places, targets))
    here, there = means or (here, there)
    residuals, sites = indicators - here, np.unique(places[:, :2], axis=0)
    spacing = np.median(cKDTree(sites).query(sites, 2)[0][:, 1])
    some = rng.permutation(len(places))[:1500]
    across, down = cdist(places[some, :2], places[:, :2]), np.abs(places[some, 2:] - places[:, 2])
    first, second = np.nonzero((down < step / 2) & (across > 0) | (across == 0) & (down > 0))
    across, down = across[first, second], down[first, second]
    kind = np.unique(
        np.where(across > 0, 1000 + np.round(2 * np.log2(across / spacing + 1e-9)), np.round(down / step)),
        return_inverse=True,
    )[1]
    pairs = np.bincount(kind)
    across, down = np.bincount(kind, across) / pairs, np.bincount(kind, down) / pairs
    weights = np.sqrt(pairs) / (1 + across / spacing + down / step / 2)
    ranges = [(a, b) for a in spacing * 1.5 ** np.arange(11) for b in step * 1.5 ** np.arange(1, 11)]

    def parts(across, down, wide, thick):
        own = across == 0
        return np.array([own & (down == 0), own * _spherical(0, down, 1, thick), _spherical(across, down, wide, thick)])

    found = there.copy()
    for code in np.flatnonzero(indicators.sum(axis=0) >= 10):
        own = residuals[:, code]
        halves = np.bincount(kind, (own[some[first]] - own[second]) ** 2) / pairs / 2
        fits = [nnls(((1 - parts(across, down, *pair)) * weights).T, halves * weights) for pair in ranges]
        best = int(np.argmin([misfit for _, misfit in fits]))
        sills, pair = fits[best][0] + (1e-6, 0, 0), ranges[best]
        scale = np.array([pair[0], pair[0], pair[1]])
        near = cKDTree(places / scale).query(targets / scale, min(neighbours, len(places)))[1]

        def covariance(lags, sills=sills, pair=pair):
            return np.tensordot(sills, parts(np.hypot(lags[..., 0], lags[..., 1]), np.abs(lags[..., 2]), *pair), 1)

        left, right = (
            covariance(places[near, None] - places[near][:, None]),
            covariance(places[near] - targets[:, None]),
        )
        plain, even = np.moveaxis(np.linalg.solve(left, np.stack([right, np.ones_like(right)], axis=-1)), -1, 0)
        if means is None:
            plain += even * ((1 - plain.sum(axis=1)) / even.sum(axis=1))[:, None]
        found[:, code] += (plain * own[near]).sum(axis=1)
    found = np.clip(found, 1e-9, 1)
    return found / found.sum(axis=1, keepdims=True)
