"""A model as plain arrays, and its covariances between listed pairs of data, with their derivatives."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..covariance.coregionalization import AnyModel, sills_of
from ..covariance.kinds import KINDS
from .observations import GaussianData

_STEP = 1e-6


class Terms(NamedTuple):
    kinds: tuple[str, ...]
    shapes: np.ndarray  # 0 for the kinds that have none
    metrics: np.ndarray  # (structure, axis, axis): the squared reduced distance of a lag h is hᵀ metric h
    sills: np.ndarray  # (structure, variable, variable), and last the nugget

    @classmethod
    def of(cls, model: AnyModel, ndim: int) -> Terms:
        structures, sills = sills_of(model)
        metrics = np.reshape([(part.stretch.T @ part.stretch)[:ndim, :ndim] for part in structures], (-1, ndim, ndim))
        shapes = np.array([part.shape or 0.0 for part in structures])
        return cls(tuple(part.kind for part in structures), shapes, metrics, sills)

    def numbers(self) -> np.ndarray:
        return np.concatenate([self.shapes, self.metrics.ravel(), self.sills.ravel()])

    def correlations(self, structure: int, distances: np.ndarray, shift: float = 0.0) -> np.ndarray:
        return KINDS[self.kinds[structure]].function(distances, self.shapes[structure] + shift)

    def peaks(self) -> np.ndarray:
        """Each structure's value at distance 0, and 1 for the nugget."""
        return np.array([*(not KINDS[kind].intrinsic for kind in self.kinds), True], float)

    def level(self, spans: np.ndarray) -> float:
        """A constant that makes an intrinsic model of order 0 a covariance in a box. An unknown mean absorbs it."""
        total = 0.0
        for index in np.flatnonzero(self.peaks() == 0):
            reach = np.sqrt(spans @ np.abs(self.metrics[index]) @ spans)
            total -= 20 * self.sills[index, 0, 0] * float(self.correlations(index, np.array([reach]))[0])
        return total

    def variances(self) -> np.ndarray:
        return np.einsum("s,sii->i", self.peaks(), self.sills)

    def search_space(self, coordinates: np.ndarray) -> np.ndarray:
        """The coordinates where the largest structure is isotropic."""
        if not self.kinds:
            return coordinates
        weights = (np.einsum("sii->si", self.sills) / np.einsum("sii->i", self.sills)).sum(axis=1)[:-1]
        rates, axes = np.linalg.eigh(self.metrics[weights.argmax()])
        return (coordinates - coordinates[0]) @ axes * np.sqrt(np.maximum(rates, 1e-10 * rates[-1]))


class Pairs:
    def __init__(self, data: GaussianData, first: np.ndarray, second: np.ndarray, variables: int) -> None:
        lags = [axis[first] - axis[second] for axis in data.coordinates.T]
        self.axes = np.triu_indices(len(lags))
        self.products = np.array([lags[a] * lags[b] * (1 + (a != b)) for a, b in zip(*self.axes)])
        self.codes = None if variables == 1 else data.variable[first] * variables + data.variable[second]
        self.together = np.flatnonzero(~np.any(lags, axis=0))

    def _distances(self, metric: np.ndarray) -> np.ndarray:
        return np.sqrt(np.maximum(metric[self.axes] @ self.products, 0))

    def _sills(self, matrix: np.ndarray, which: np.ndarray | slice = np.s_[:]) -> np.ndarray:
        return matrix[0, 0] if self.codes is None else matrix.take(self.codes[which])

    def covariances(self, terms: Terms) -> np.ndarray:
        total = np.zeros(self.products.shape[1])
        for index, metric in enumerate(terms.metrics):
            total += self._sills(terms.sills[index]) * terms.correlations(index, self._distances(metric))
        total[self.together] += self._sills(terms.sills[-1], self.together)
        return total

    def gradient(self, terms: Terms, by_pair: np.ndarray, by_variance: np.ndarray) -> Terms:
        """From the derivatives of a cost by each pair's covariance and each variable's variance, those by the terms."""
        shapes, metrics = np.zeros(len(terms.kinds)), np.zeros(terms.metrics.shape)
        sills = terms.peaks()[:, None, None] * np.diag(by_variance)

        def add_to_sills(index: int, weights: np.ndarray, which: np.ndarray | slice = np.s_[:]) -> None:
            summed = weights.sum() if self.codes is None else np.bincount(self.codes[which], weights, sills[0].size)
            sills[index] += np.reshape(summed, sills[0].shape)

        for index, metric in enumerate(terms.metrics):
            distances = self._distances(metric)
            correlations, weights = terms.correlations(index, distances), by_pair * self._sills(terms.sills[index])
            add_to_sills(index, by_pair * correlations)
            rises = terms.correlations(index, distances * (1 + _STEP)) - correlations
            metrics[index][self.axes] = self.products @ (weights * rises / (distances**2 + 1e-100)) / (2 * _STEP)
            # The automatic fit holds its Matérn shape fixed, and the general Bessel function is slow.
            if KINDS[terms.kinds[index]].shapes and terms.shapes[index] != 1.5:
                shapes[index] = weights @ (terms.correlations(index, distances, _STEP) - correlations) / _STEP
        add_to_sills(-1, by_pair[self.together], self.together)
        return Terms(terms.kinds, shapes, metrics, sills)
