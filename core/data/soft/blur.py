"""A survey as a blurred and noisy view of one facies, fitted to its variogram.

Arrays are (layer, row, column) with NaN in their gaps, and lengths are in cells.
"""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, optimize

LAGS = 8, 24, 24  # the longest that are compared
BLURS = 0.0, 0.7, 1.0, 1.4, 2.0, 2.5, 3.2, 4.0, 5.0, 6.5, 8.0
VERTICAL_BLURS = 0.0, 1.0, 2.0, 4.0, 8.0
NOISES = 0.0, 0.7, 1.0, 1.4, 2.0, 2.8, 4.0, 5.6, 8.0, 16.0  # the blurs of white noise that make up the noise
VERTICAL_NOISES = 0.0, 1.0, 2.0, 4.0, 16.0
LAYER_CELLS = 200  # so many informed cells tell half of their layer's mean
SILL_ERROR = 0.01  # of the variance, relative
FEWEST_PAIRS = 300  # with fewer, each datum counts as a doubtful look at its own cell


class Blur(NamedTuple):
    """The view is the gain times the blurred indicator, plus noises."""

    widths: np.ndarray  # standard deviations along the axes
    gain: float
    noises: np.ndarray  # (noise, axis) widths
    variances: np.ndarray

    def view(self, indicator: np.ndarray, generator: np.random.Generator) -> np.ndarray:
        filled = np.where(np.isnan(indicator), np.nanmean(indicator), indicator)
        shape = tuple(fft.next_fast_len(side + 8 * (side > 1), real=True) for side in indicator.shape)
        white = fft.rfftn(generator.standard_normal(shape, np.float32))
        noise = fft.irfftn(white * np.sqrt(self.noise_spectrum(shape)), shape)[tuple(map(slice, indicator.shape))]
        return self.gain * ndimage.gaussian_filter(filled, self.widths, truncate=3) + noise  # type: ignore[no-any-return]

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


def covariance(indicators: list[np.ndarray], reach: np.ndarray) -> np.ndarray:
    """Of the departures from the layers' means, at each lag in a box round 0."""
    anomalies = [item - layer_means(item) for item in indicators]
    sums, pairs = np.sum([variogram(item, reach) for item in anomalies], axis=0)
    variance = np.mean([np.nanvar(item) for item in anomalies])
    return np.where(pairs > 0, variance - sums / np.maximum(pairs, 1), 0)


def fitted_blur(anomaly: np.ndarray, shared: float, ground: np.ndarray) -> Blur:
    """From the view's departures, their covariance with the indicator, and the indicator's box of covariances.

    That covariance sets the gain of each blur. What the blurred ground leaves of the variogram is noise. The blur is
    the one that leaves the simplest noise: a white part and one structure.
    """
    centre = np.array(ground.shape) // 2
    reach = np.minimum(np.minimum(LAGS, centre), np.array(anomaly.shape) // 2)
    sums, pairs = variogram(anomaly, reach)
    lags = np.indices(pairs.shape).reshape(3, -1).T - reach
    lengths, variance = np.linalg.norm(lags, axis=1), max(float(np.nanvar(anomaly)), 1e-6)
    used = np.flatnonzero((pairs.ravel() > 0) & (np.arange(len(lags)) > len(lags) // 2))
    if pairs.ravel()[used].sum() < FEWEST_PAIRS:
        gain = shared / ground[tuple(centre)]
        return Blur(np.zeros(3), gain, np.zeros((1, 3)), np.array([max(variance - gain * shared, 0.02 * variance)]))
    # Lags are pooled in classes that grow with their length. Each class counts by its relative error.
    keys = np.sign(lags[used]) * np.round(2 * np.log2(np.maximum(np.abs(lags[used]), 0.71)) + 1)
    classes, counts = np.unique(keys @ (10_000, 100, 1), return_inverse=True)[1], pairs.ravel()[used]
    totals = np.bincount(classes, counts)

    def pooled(values: np.ndarray) -> np.ndarray:
        return np.bincount(classes, values * counts) / totals  # type: ignore[no-any-return]

    found = pooled(sums.ravel()[used] / counts)
    errors = np.sqrt(2 / totals + (0.01 * (1 + pooled(lengths[used]) / 2)) ** 2)
    weights = 1 / (errors * (found + 0.02 * variance))
    deep = reach[0] > 0
    noises = np.array([(z, xy, xy) for z, xy in product(VERTICAL_NOISES if deep else (0,), NOISES)])
    shapes = np.array([pooled(1 - np.exp(-((lags[used] / np.maximum(2 * own, 1e-3)) ** 2).sum(1))) for own in noises])
    found, weights = np.append(found, variance), np.append(weights, 1 / (SILL_ERROR * variance))
    shapes, places, trials = (
        np.pad(shapes, ((0, 0), (0, 1)), constant_values=1) * weights,
        tuple((lags[used] + centre).T),
        [],
    )
    for z, xy in product(VERTICAL_BLURS if deep else (0,), BLURS):
        widths = np.array([z, xy, xy]) * (centre > 0)
        once = _blurred(ground, widths)
        twice, gain = _blurred(once, widths), shared / max(once[tuple(centre)], 1e-12)
        left = weights * (found - gain**2 * (twice[tuple(centre)] - np.append(pooled(twice[places]), 0)))
        trials.append(
            (min(optimize.nnls(shapes[[0, at]].T, left)[1] for at in range(1, len(noises))), widths, gain, left)
        )
    _, widths, gain, left = min(trials, key=lambda trial: trial[0])
    variances = optimize.nnls(shapes.T, left, maxiter=100 * len(shapes))[0]
    variances[0] += 0.002 * variance  # no view is exact
    return Blur(widths, gain, noises[variances > 0], variances[variances > 0])


def _blurred(box: np.ndarray, widths: np.ndarray) -> np.ndarray:
    return ndimage.gaussian_filter(box, widths, mode="nearest", truncate=3)  # type: ignore[no-any-return]
