"""What probabilities tell of a ground whose bodies are known in kind. This is the one treatment of soft data.

A survey sees a blurred ground, so its cells are not independent evidence, and each one tells of its neighbours too.
The log-odds of each facies are taken for a blurred and noisy view of it (blur.py). The same survey is then made of
grounds that the method gives. There the truth is known, so regressions can learn to read the survey. Each round
corrects the last by what its own view would leave unexplained.
"""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np
from scipy import fft
from scipy.special import expit, logit

from ...progress import Task
from .blur import Blur, covariance, fitted_blur, layer_means, transfer
from .logistic import regression

SUREST = 1e-7, 0.005  # 0 and 1 are read as the surest of the other probabilities, within these limits
REACH = 16, 48, 48  # of the ground's covariance, in cells
SITES = 12_000  # in a regression
ROUNDS = 3
CAUTION = 10.0  # the precision of the prior, which leaves the probabilities as they are
MOST_CELLS = 200_000  # of a ground or a survey, that a fit looks at


def _fit(features: np.ndarray, truth: np.ndarray, offsets: Any, precision: float) -> np.ndarray:
    features, offsets = features.astype(float), np.column_stack([0 * truth, 0 * truth + offsets])
    return np.diff(regression(features, np.column_stack([1 - truth, truth]), precision, offsets=offsets))[:, 0]


def _like(known: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Gaps of the same kind, in another shape."""
    known = known[sample_of(known, shape, known.mean())]
    return known[np.ix_(*(np.arange(side) % own for side, own in zip(shape, known.shape)))]


def _spectrum(box: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Of a covariance, which is tapered towards the ends of its box."""
    lags, spread = np.ix_(*(np.arange(side) - side // 2 for side in box.shape)), np.zeros(shape, np.float32)
    taper = np.exp(-8 * sum((lag / side) ** 2 for lag, side in zip(lags, box.shape)))
    np.add.at(spread, tuple(lag % side for lag, side in zip(lags, shape)), box * taper)
    return np.maximum(fft.rfftn(spread).real, 0)  # type: ignore[no-any-return]


class _View:
    """Probabilities of one facies with gaps, and the state of their reading."""

    def __init__(self, shares: np.ndarray, surest: float, blur: Blur, ground: np.ndarray, usual: Any) -> None:
        self.known = known = ~np.isnan(shares)
        self.means = means = np.clip(layer_means(shares), 1e-3, 1 - 1e-3)
        self.margins = np.minimum(np.array(ground.shape) // 6, np.array(shares.shape) - 1)
        self.shape = shape = tuple(fft.next_fast_len(int(side), real=True) for side in shares.shape + 2 * self.margins)
        self.odds = logit(np.clip(shares, surest, 1 - surest)).astype(np.float32)
        self.anomaly = np.nan_to_num(self.odds - logit(means))
        alike = np.maximum(ground / ground.max(), 0)
        self.kernels = [_spectrum(alike**power, shape) for power in (1.5, 4)]
        self.base = np.ones(shares.shape, np.float32)
        if not known.all():
            # Kriging in which data share their weight with their neighbours. It is exact for data far apart.
            self.weights = [known / np.maximum(own, 1) for own in self._filtered(known, self.kernels, "constant")]
            nearness = np.clip(self._kriged(self.base, 0), 0, 1)
            gaps = logit(np.clip(usual + nearness * (means - usual), surest, 1 - surest))
            self.odds, self.base = np.where(known, self.odds, gaps).astype(np.float32), np.where(known, 1, nearness)
        self.start, self.blurred = self.odds, blur.gain * transfer(shape, blur.widths)
        spectrum, noise = _spectrum(ground, shape), blur.noise_spectrum(shape)
        # The first suits the survey itself, and the second what is left of it when most of the ground is known.
        self.sharpeners = [
            self.blurred * own / (self.blurred**2 * own + noise + 1e-9)
            for own in (spectrum, np.minimum(spectrum, np.float32(0.02 * spectrum.max())))
        ]

    def _filtered(self, values: np.ndarray, spectra: list[np.ndarray], mode: Any = "symmetric") -> list[np.ndarray]:
        pads = [(margin, whole - side - margin) for margin, side, whole in zip(self.margins, values.shape, self.shape)]
        inside = tuple(slice(margin, margin + side) for margin, side in zip(self.margins, values.shape))
        waves = fft.rfftn(np.pad(values.astype(np.float32), pads, mode))
        return [fft.irfftn(waves * spectrum, self.shape)[inside] for spectrum in spectra]

    def _kriged(self, values: np.ndarray, kernel: int) -> np.ndarray:
        return self._filtered(self.weights[kernel] * values, [self.kernels[kernel]], "constant")[0]

    def features(self, first: bool) -> np.ndarray:
        """(feature, cell). They all fade far from the data."""
        left, more = self.anomaly, []
        if not first:
            told = expit(self.odds) - self.means * self.base - expit(self.start) * (1 - self.base)
            seen, *near = self._filtered(told, [self.blurred, *(own / own.max() for own in self.kernels)])
            left, more = (left - seen) * self.known, [3 * own for own in (told, *near)]
            more += [self.odds - self.start, self.anomaly]
        if not self.known.all():
            more.append(self._kriged(left, 0))
            left = np.where(self.known, left, self._kriged(left, 1))
        found = [self.base, left, *(10 * own for own in self._filtered(left, self.sharpeners)), *more]
        return np.array(found, np.float32).reshape(len(found), -1)

    def correct(self, features: np.ndarray, coefficients: np.ndarray) -> None:
        in_gaps, informed = (coefficients.astype(np.float32) @ features).reshape(2, *self.known.shape)
        self.odds = self.odds + np.where(self.known, informed, in_gaps)


class Reader:
    """It reads the probabilities of one facies. Arrays are (layer, row, column), with NaN in their gaps."""

    def __init__(self, shares: np.ndarray, indicators: list[np.ndarray], task: Task, blur: Blur | None = None) -> None:
        """It learns on indicators of the facies in some grounds. By default, the blur is fitted with them."""
        self.shares, known = shares, ~np.isnan(shares)
        inner = np.minimum(shares, 1 - shares)[known]
        self.surest = float(np.clip(inner[inner > 0].min(initial=1), *SUREST))
        self.reach = np.minimum(REACH, np.min([item.shape for item in indicators], axis=0) // 2)
        self.ground, truth = covariance(indicators, self.reach), np.concatenate([item.ravel() for item in indicators])
        self.share = float(np.nanmean(truth))
        self.blur = blur or self._fitted(shares[sample_of(known, shrunk(known.shape))])
        generator = np.random.default_rng(0)
        views = self._views(indicators, truth, generator)
        informed = np.concatenate([item.known.ravel() for item in views])
        groups = [np.flatnonzero((informed == kind) & ~np.isnan(truth)) for kind in (False, True)]
        groups = [generator.choice(sites, min(SITES, len(sites)), replace=False) for sites in groups]
        self.rounds = []
        for number in range(ROUNDS):
            task.update()
            each = [item.features(number == 0) for item in views]
            features, offsets = np.hstack(each), np.concatenate([item.odds.ravel() for item in views])
            self.rounds.append(np.array([_fit(features[:, at].T, truth[at], offsets[at], CAUTION) for at in groups]))
            for item, own in zip(views, each):
                item.correct(own, self.rounds[-1])
        self.of_grounds = [expit(item.odds) for item in views]

    def _fitted(self, shares: np.ndarray) -> Blur:
        """A probability is the mean of its indicator, so the shares stand for that in a covariance."""
        odds, means = logit(np.clip(shares, self.surest, 1 - self.surest)), layer_means(shares)
        anomaly, variance = odds - layer_means(odds), np.nanmean(means * (1 - means) + 0 * shares)
        shared = max(float(np.nanmean(anomaly * (shares - means))), 0.0)
        return fitted_blur(anomaly, shared, self.ground * max(variance, 1e-4) / self.ground.max())

    def _views(self, indicators: list[np.ndarray], truth: np.ndarray, generator: np.random.Generator) -> list[_View]:
        """The same survey of the grounds, with the same gaps, calibrated on their truth."""
        made, known = [self.blur.view(item, generator) for item in indicators], ~np.isnan(self.shares)
        sites = generator.choice(np.flatnonzero(~np.isnan(truth)), SITES)
        seen = np.concatenate([item.ravel() for item in made])[sites]
        mean = seen.mean()
        start, slope = _fit(np.column_stack([np.ones(SITES), seen - mean]), truth[sites], 0.0, 0.01)
        blur = self.blur._replace(gain=self.blur.gain * slope, variances=self.blur.variances * slope**2)
        made = [np.where(_like(known, item.shape), expit(start + slope * (item - mean)), np.nan) for item in made]
        return [_View(item, self.surest, blur, self.ground, self.share) for item in made]

    def read(self, usual: Any, task: Task) -> np.ndarray:
        """The probabilities of all cells. Far from the data, they are the usual shares."""
        view = _View(self.shares, self.surest, self.blur, self.ground, usual)
        for number, coefficients in enumerate(self.rounds):
            task.update()
            view.correct(view.features(number == 0), coefficients)
        return expit(view.odds)  # type: ignore[no-any-return]


def shrunk(shape: tuple[int, ...]) -> tuple[int, ...]:
    """With the longest sides cut down to about MOST_CELLS in all."""
    side = max(shape)
    while np.prod(np.minimum(shape, side), dtype=np.int64) > MOST_CELLS:
        side = int(0.95 * side)
    return tuple(np.minimum(shape, side).tolist())


def sample_of(known: np.ndarray, shape: tuple[int, ...], wanted: float = 1.0) -> tuple[slice, ...]:
    """A window of at most this shape, whose share of known cells is near the wanted one."""
    corners = product(*({0, max(0, own - side) // 2, max(0, own - side)} for own, side in zip(known.shape, shape)))
    windows = [tuple(slice(at, at + side) for at, side in zip(corner, shape)) for corner in corners]
    some = np.unravel_index(np.argmax(known), known.shape)  # few data may lie in none of those
    windows.append(tuple(slice(start := max(0, at - side // 2), start + side) for at, side in zip(some, shape)))
    return min(windows, key=lambda window: abs(known[window].mean() - wanted) + (not known[window].any()))
