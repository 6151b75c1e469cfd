"""A survey as a blurred and noisy view of the ground, fitted to its roughness.

Arrays are (layer, row, column) with NaN in their gaps, and lengths are in cells.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, ndimage, optimize

from ...progress import Task

LAGS = 8, 24, 24  # the longest that are compared
BLURS = 0.0, 0.7, 1.0, 1.4, 2.0, 2.5, 3.2, 4.0, 5.0, 6.5, 8.0
VERTICAL_BLURS = 0.0, 0.7, 1.1, 1.7, 2.6, 4.0, 8.0
NOISES = 0.0, 0.7, 1.0, 1.4, 2.0, 2.8, 4.0, 5.6, 8.0, 16.0  # the blurs of white noise that make up the noise
VERTICAL_NOISES = 0.0, 0.7, 1.1, 2.0, 4.0, 16.0
LAYER_CELLS = 200  # so many informed cells tell half of their layer's mean
FEWEST_PAIRS = 60
FEWEST_LAGS = 8  # with fewer, each datum counts as a doubtful look at its own cell
WHITE = 0.002  # the least share of white noise
TRIALS, KEPT = 20, 5  # blurs that are simulated, and that a reader learns on
# The rest were chosen on surveys of Strebelle's channels and of plurigaussian grounds, with Gaussian blurs.
GAINS, GAIN_ERROR = (1.0, 1.1), 0.08
SILL_ERROR, PEAK_ERROR = 0.03, 0.012
THRIFT = 40.0  # the cost of calling all the variance noise
_STEPS = (0, 0, 1), (0, 1, 0), (1, 0, 0), (0, 1, 1), (0, 1, -1)


class Blur(NamedTuple):
    """The view is the gain times the blurred truth, plus noises."""

    widths: np.ndarray  # standard deviations along the axes
    gain: float
    noises: np.ndarray  # (noise, axis) widths
    variances: np.ndarray
    misfit: float = 0.0  # how much more peaked the increments are than any blur makes them

    def view(self, truth: np.ndarray, generator: np.random.Generator) -> np.ndarray:
        filled = np.where(np.isnan(truth), np.nanmean(truth), truth)
        shape = tuple(fft.next_fast_len(side + 8 * (side > 1), real=True) for side in truth.shape)
        white = fft.rfftn(generator.standard_normal(shape, np.float32))
        noise = fft.irfftn(white * np.sqrt(self.noise_spectrum(shape)), shape)[tuple(map(slice, truth.shape))]
        return self.gain * ndimage.gaussian_filter(filled, self.widths) + noise  # type: ignore[no-any-return]

    def noise_spectrum(self, shape: tuple[int, ...]) -> np.ndarray:
        spectrum = np.zeros((*shape[:-1], shape[-1] // 2 + 1), np.float32)
        for widths, variance in zip(self.noises, self.variances):
            scale = np.prod([np.mean(_transfer(side, width) ** 2) for side, width in zip(shape, widths)])
            spectrum += transfer(shape, widths) ** 2 * np.float32(variance / scale)
        return spectrum


def _transfer(side: int, width: float) -> np.ndarray:
    kernel = np.exp(-0.5 * (fft.fftfreq(side, 1 / side) / max(width, 1e-3)) ** 2)
    return fft.fft(kernel / kernel.sum()).real.astype(np.float32)  # type: ignore[no-any-return]


def transfer(shape: tuple[int, ...], widths: np.ndarray) -> np.ndarray:
    """Of a Gaussian blur, on the frequencies of a real transform."""
    layers, rows, columns = map(_transfer, shape, widths)
    return layers[:, None, None] * rows[:, None] * columns[: shape[2] // 2 + 1]  # type: ignore[no-any-return]


def layer_means(values: np.ndarray) -> np.ndarray:
    """A change with depth is no view of the bodies. Layers with few data lean on the mean of all."""
    sums, counts = np.nansum(values, axis=(1, 2), keepdims=True), (~np.isnan(values)).sum(axis=(1, 2), keepdims=True)
    return ((sums + LAYER_CELLS * sums.sum() / max(counts.sum(), 1)) / (counts + LAYER_CELLS)).astype(np.float32)  # type: ignore[no-any-return]


def variogram(values: np.ndarray, reach: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sums of half the squared differences, and the pairs, at each lag in a box round 0."""
    known = ~np.isnan(values)
    shape = [fft.next_fast_len(int(side + lag), real=True) for side, lag in zip(values.shape, reach)]
    filled = np.where(known, values, 0).astype(np.float64)
    ones, first, second = (fft.rfftn(item, shape) for item in (known.astype(np.float64), filled, filled**2))
    box = np.ix_(*(np.arange(-lag, lag + 1) % side for lag, side in zip(reach, shape)))
    sums = fft.irfftn((second * ones.conj()).real - np.abs(first) ** 2, shape)[box]
    return sums, fft.irfftn(np.abs(ones) ** 2, shape)[box].round()


def covariance(grounds: list[np.ndarray], reach: np.ndarray) -> np.ndarray:
    """Of the departures from the layers' means, at each lag in a box round 0."""
    anomalies = [item - layer_means(item) for item in grounds]
    sums, pairs = np.sum([variogram(item, reach) for item in anomalies], axis=0)
    variance = np.mean([np.nanvar(item) for item in anomalies])
    return np.where(pairs > 0, variance - sums / np.maximum(pairs, 1), 0)


class _Roughness:
    """Mean squares of a view's increments. Each is a weighted sum of covariances in a box, which gives a model's."""

    def __init__(self, anomaly: np.ndarray, reach: np.ndarray) -> None:
        self.shape, self.variance = tuple(2 * reach + 1), max(float(np.nanvar(anomaly)), 1e-6)
        self.lags = np.indices(self.shape).reshape(3, -1).T - reach
        rows = [self._row([0], np.zeros(3), self.variance, SILL_ERROR), *self._variogram(anomaly, reach)]
        # Higher increments tell the finest detail, where a blur has its plainest mark.
        for step, length, order in product(_STEPS, (1, 2, 3, 4, 6), (2, 3)):
            lag = length * np.array(step)
            if (order * np.abs(lag) <= reach).all() and len(found := increments(anomaly, lag, order)) > FEWEST_PAIRS:
                error = np.hypot(0.05, (length + 2) * (8 / len(found)) ** 0.5)
                rows.append(self._row(range(-order, order + 1), lag, np.mean(found**2), error))
        terms, found, errors = map(np.array, zip(*rows))
        weights = 1 / (errors * (found + WHITE * self.variance * terms[:, len(self.lags) // 2]))
        self.terms, self.found = terms * weights[:, None], found * weights

    def _row(self, multiples: Sequence[int], lag: np.ndarray, found: float, error: float) -> tuple[Any, float, float]:
        terms, order = np.zeros(self.shape), len(multiples) // 2
        for multiple in multiples:
            place = np.array(self.shape) // 2 + multiple * lag.astype(np.int64)
            terms[tuple(place)] = (-1) ** abs(multiple) * math.comb(2 * order, order + multiple)
        return terms.ravel(), found, error

    def _variogram(self, anomaly: np.ndarray, reach: np.ndarray) -> Iterator[tuple[Any, float, float]]:
        """Along the layers and through them. Lags are pooled by length and direction, for scattered data."""
        sums, pairs = (item.ravel() for item in variogram(anomaly, reach))
        down, across = np.abs(self.lags[:, 0]), np.hypot(*self.lags[:, 1:].T)
        lengths = down + across
        sectors = np.where(down > 0, 4, np.rint(np.arctan2(*self.lags[:, 1:].T) / (np.pi / 4)) % 4)
        keys = np.where((down > 0) != (across > 0), 5 * np.rint(2 * np.log2(np.maximum(lengths, 1))) + sectors, -1)
        for key in np.unique(keys[keys >= 0]):
            own = pairs * (keys == key)
            if (total := own.sum()) > FEWEST_PAIRS:
                terms = -own / total
                terms[len(terms) // 2] = 1
                error = np.hypot(0.03 * (1 + own @ lengths / total / 6), 2 / total**0.5)
                yield terms, sums[keys == key].sum() / total, error

    def of(self, box: np.ndarray) -> np.ndarray:
        """From a covariance in a box that is at least as large."""
        inner = tuple(slice((side - own) // 2, (side + own) // 2) for side, own in zip(box.shape, self.shape))
        return self.terms @ box[inner].ravel()  # type: ignore[no-any-return]

    def of_noise(self, widths: np.ndarray) -> np.ndarray:
        return self.terms @ np.exp(-((self.lags / np.maximum(2 * widths, 1e-3)) ** 2).sum(axis=1))  # type: ignore[no-any-return]


def increments(values: np.ndarray, lag: np.ndarray, order: int) -> np.ndarray:
    """Those that no gap touches, flat."""
    for _ in range(order):
        ahead, behind = (tuple(slice(max(s, 0), min(s, 0) or None) for s in side * lag) for side in (1, -1))
        values = values[ahead] - values[behind]
    return values[~np.isnan(values)]  # type: ignore[no-any-return]


def _peakedness(values: np.ndarray) -> np.ndarray:
    """The edges of bodies give few large increments, and noise many small ones. The variogram does not show that."""
    found = [increments(values, length * np.array(step), 1) for step, length in product(_STEPS[:3], (1, 3))]
    found += [increments(values, 2 * np.array(step), 2) for step in _STEPS[:3]]
    return np.array(
        [
            np.log(own.var() / np.abs(own).mean() ** 2 + 1e-9) if len(own) > 1000 and own.any() else np.nan
            for own in found
        ]
    )


def likely_blurs(anomaly: np.ndarray, shared: float, box: np.ndarray, ground: np.ndarray, task: Task) -> list[Blur]:
    """Some that the view leaves open, each as likely. The first is the middle one.

    They come from its departures, their covariance with the truth, and the truth's covariances and a piece of it.
    That first covariance sets the gain of each blur, and what the blurred truth leaves of the roughness is noise.
    """
    centre = np.array(box.shape) // 2
    roughness = _Roughness(anomaly, np.minimum(np.minimum(LAGS, centre), np.array(anomaly.shape) // 2))
    variance, middle = roughness.variance, tuple(centre)
    if len(roughness.found) < FEWEST_LAGS:
        gain = shared / box[middle]
        return [Blur(np.zeros(3), gain, np.zeros((1, 3)), np.array([max(variance - gain * shared, 0.02 * variance)]))]
    deep, trials, costs = roughness.shape[0] > 1, [], []
    noises = np.array([(z, xy, xy) for z, xy in product(VERTICAL_NOISES if deep else (0,), NOISES)])
    shapes = np.transpose([roughness.of_noise(own) for own in noises])
    for z, xy in product(VERTICAL_BLURS if deep else (0,), BLURS):
        task.update()
        widths = np.array([z, xy, xy]) * (centre > 0)
        once = ndimage.gaussian_filter(box, widths, mode="nearest")
        blurred = roughness.of(ndimage.gaussian_filter(once, widths, mode="nearest"))
        for factor in GAINS:
            gain = factor * shared / max(once[middle], 1e-12)
            variances, miss = optimize.nnls(shapes, roughness.found - gain**2 * blurred, maxiter=100 * len(noises))
            costs.append(miss**2 + (np.log(factor) / GAIN_ERROR) ** 2 + THRIFT * variances.sum() / variance)
            variances[0] += WHITE * variance
            trials.append(Blur(widths, gain, noises[variances > 0], variances[variances > 0]))
    chosen, weights = np.unique(_resampled(_weights(np.array(costs)), TRIALS), return_counts=True)
    trials, seen = [trials[at] for at in chosen], _peakedness(anomaly)
    if not np.isnan(seen).all():
        made = (own.view(ground, np.random.default_rng(0)) for own in trials)
        misses = np.array([_peakedness(own - layer_means(own)) for own in made]) - seen
        weights = weights * _weights(np.nansum((misses / PEAK_ERROR) ** 2, axis=1))
        trials = [own._replace(misfit=float(np.nanmax(-misses, axis=1).min())) for own in trials]
    order = np.argsort([own.gain * own.widths[1] for own in trials], kind="stable")
    found = [trials[order[at]] for at in _resampled(weights[order], KEPT)]
    return [found.pop(KEPT // 2), *found]


def _weights(costs: np.ndarray) -> np.ndarray:
    """Where even the best one fits badly, the errors must be larger."""
    return np.exp(-(costs - costs.min()) / (2 + costs.min() / 2))  # type: ignore[no-any-return]


def _resampled(weights: np.ndarray, total: int) -> np.ndarray:
    return np.searchsorted(np.cumsum(weights) / weights.sum(), (np.arange(total) + 0.5) / total)
