"""What probabilities tell of a ground whose bodies are known in kind. This is the one treatment of soft data.

A survey sees a blurred ground, so its cells are not independent evidence, and each one tells of its neighbours too.
The log-odds are taken for a blurred and noisy view of the facies (blur.py). The same survey is then made of grounds
that the method gives, with each blur that may be the right one. There the truth is known, so regressions can learn to
read the survey. Each round corrects the last by what its own view would leave unexplained.

Arrays end in (layer, row, column), and have NaN in their gaps.
"""

from __future__ import annotations

from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from ...progress import Task
from .blur import Blur, covariance, layer_means, likely_blurs, transfer
from .logistic import regression, softmax

SUREST = 1e-12, 0.005  # a probability of 0 is read as the least of the others, within these limits
REACH = 12, 40, 40  # of the ground's covariance, in cells
SITES = 12_000  # in a regression
ROUNDS = 3
CAUTION = 10.0  # the precision of the prior, which leaves the probabilities as they are
SURVEY_CELLS, GROUND_CELLS = 150_000, 40_000  # the most that a fit looks at
LEAST_SIGNAL, MOST_SIGNALS = 0.1, 3  # the share of the variance of the log-odds in one, and their number


class _Signal(NamedTuple):
    """A principal component of the log-odds. One survey gives one, however many facies there are."""

    loadings: np.ndarray  # by facies
    levels: np.ndarray  # its mean in each facies
    box: np.ndarray  # the covariance of those in the grounds
    blurs: list[Blur]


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


def _means(shares: np.ndarray) -> np.ndarray:
    return np.maximum([layer_means(own) for own in shares], 1e-3)  # type: ignore[no-any-return]


def _mixed(weights: np.ndarray, maps: np.ndarray) -> np.ndarray:
    return np.einsum("k,k...->...", weights.astype(maps.dtype), maps)  # type: ignore[no-any-return]


def _of_levels(levels: np.ndarray, ground: np.ndarray) -> np.ndarray:
    return np.append(levels, np.nan).astype(np.float32)[ground]  # type: ignore[no-any-return]


class _View:
    """The logarithms of (facies, …) probabilities, and the state of their reading."""

    def __init__(self, logs: np.ndarray, signals: list[_Signal], usual: np.ndarray) -> None:
        self.known = known = ~np.isnan(logs[0])
        self.signals, self.odds, means = signals, logs.astype(np.float32), _means(np.exp(logs))
        self.margins = np.minimum(np.array(signals[0].box.shape) // 6, np.array(known.shape) - 1)
        self.shape = shape = tuple(fft.next_fast_len(int(side), real=True) for side in known.shape + 2 * self.margins)
        self.anomalies = [np.nan_to_num(_mixed(own.loadings, self.odds - np.log(means))) for own in signals]
        alike = np.maximum(signals[0].box / signals[0].box.max(), 0)
        self.kernels = [_spectrum(alike**power, shape) for power in (1.5, 4)]
        self.nearness, self.start = np.ones(known.shape, np.float32), means
        if not known.all():
            # Kriging in which data share their weight with their neighbours. It is exact for data far apart.
            self.weights = [known / np.maximum(own, 1) for own in self._filtered(known, self.kernels, "constant")]
            self.nearness = np.where(known, 1, np.clip(self._kriged(self.nearness, 0), 0, 1))
            self.start = (usual + self.nearness * (means - usual)).astype(np.float32)
            self.odds = np.where(known, self.odds, np.log(self.start + 1e-9))
        self.filters = []
        for signal in signals:
            blur, spectrum = signal.blurs[0], _spectrum(signal.box, shape)
            blurred, noise = np.float32(blur.gain) * transfer(shape, blur.widths), blur.noise_spectrum(shape) + 1e-9
            # Wiener's filters for the survey itself, and for what is left of it when most of the ground is known.
            spectra = spectrum, np.minimum(spectrum, np.float32(0.02 * spectrum.max()))
            self.filters.append([blurred, *(blurred * own / (blurred**2 * own + noise) for own in spectra)])

    def _filtered(self, values: np.ndarray, spectra: list[np.ndarray], mode: Any = "symmetric") -> list[np.ndarray]:
        pads = [(margin, whole - side - margin) for margin, side, whole in zip(self.margins, values.shape, self.shape)]
        inside = tuple(slice(margin, margin + side) for margin, side in zip(self.margins, values.shape))
        waves = fft.rfftn(np.pad(values.astype(np.float32), pads, mode))
        return [fft.irfftn(waves * spectrum, self.shape)[inside] for spectrum in spectra]

    def _kriged(self, values: np.ndarray, kernel: int) -> np.ndarray:
        return self._filtered(self.weights[kernel] * values, [self.kernels[kernel]], "constant")[0]

    def features(self, first: bool) -> np.ndarray:
        """(feature, cell). They all fade far from the data."""
        found, told = [self.nearness], softmax(self.odds, 0) - self.start
        if not first:
            for own in told[1:]:
                found += [3 * own, 3 * self._filtered(own, [self.kernels[1] / self.kernels[1].max()])[0]]
        for signal, left, (blurred, *sharpeners) in zip(self.signals, self.anomalies, self.filters):
            if not first:
                found += [left, _mixed(signal.loadings, self.odds - np.log(self.start + 1e-9))]
                left = (left - self._filtered(_mixed(signal.levels, told), [blurred])[0]) * self.known
            if not self.known.all():
                found.append(self._kriged(left, 0))
                left = np.where(self.known, left, self._kriged(left, 1))
            found += [left, *(2 * own for own in self._filtered(left, sharpeners))]
        return np.array(found, np.float32).reshape(len(found), -1)

    def correct(self, features: np.ndarray, coefficients: np.ndarray) -> None:
        """The coefficients are (in gaps or not, feature, facies)."""
        for cells, own in zip((~self.known, self.known), coefficients.astype(np.float32)):
            if cells.any():
                self.odds += cells * np.einsum("fk,fc->kc", own, features).reshape(self.odds.shape)


class Reader:
    """It reads (facies, …) probabilities. It learns on grounds, which hold the positions of facies, or -1."""

    def __init__(self, shares: np.ndarray, grounds: list[np.ndarray], task: Task) -> None:
        self.known = known = ~np.isnan(shares[0])
        least = shares[:, known].min(initial=1, where=shares[:, known] > 0) if (shares == 0).any() else 0
        self.least = np.log(np.clip(least, *SUREST))
        self.logs = np.log(np.maximum(shares, np.exp(self.least))).astype(np.float32)
        counts = sum(np.bincount(own[own >= 0], minlength=len(shares)) for own in grounds)
        self.shares = (counts / np.sum(counts)).reshape(-1, 1, 1, 1)
        self.generator = generator = np.random.default_rng(0)
        pieces = [self._piece(own, generator) for own, _ in zip(grounds * 5, range(5))]
        self.signals = self._signals(grounds, pieces[0], task)
        self.intercepts = np.zeros(len(shares))
        made = [self._survey(piece, number) for number, piece in enumerate(pieces)]
        truth = np.concatenate([own.ravel() for own in pieces])
        found, sites = np.eye(len(shares)), generator.choice(np.flatnonzero(truth >= 0), SITES)
        seen = np.hstack([own.reshape(len(shares), -1) for own in made])[:, sites].T
        self.intercepts = regression(np.ones((SITES, 1)), found[truth[sites]], 0.01, offsets=seen)[0]
        views = [self._view(own + self.intercepts.reshape(-1, 1, 1, 1)) for own in made]
        informed = np.concatenate([own.known.ravel() for own in views])
        groups = [np.flatnonzero((informed == kind) & (truth >= 0)) for kind in (False, True)]
        groups = [generator.choice(sites, min(SITES, len(sites)), replace=False) for sites in groups]
        self.rounds = []
        for number in range(ROUNDS):
            task.update()
            each = [own.features(number == 0) for own in views]
            features, odds = np.hstack(each), np.hstack([own.odds.reshape(len(shares), -1) for own in views])
            fits = [
                regression(features[:, at].T.astype(float), found[truth[at]], CAUTION, offsets=odds[:, at].T)
                for at in groups
            ]
            self.rounds.append(np.array(fits))
            for view, own in zip(views, each):
                view.correct(own, self.rounds[-1])

    def _piece(self, ground: np.ndarray, generator: np.random.Generator) -> np.ndarray:
        """A window round a random cell."""
        shape = shrunk(ground.shape, GROUND_CELLS)
        middle = np.unravel_index(generator.choice(np.flatnonzero(ground >= 0)), ground.shape)
        corner = np.clip(middle - np.array(shape) // 2, 0, np.subtract(ground.shape, shape))
        return ground[tuple(slice(at, at + side) for at, side in zip(corner, shape))]

    def _signals(self, grounds: list[np.ndarray], piece: np.ndarray, task: Task) -> list[_Signal]:
        """A probability is the mean of its indicator, so it stands for that in a covariance."""
        logs = self.logs[(slice(None), *sample_of(self.known, shrunk(self.known.shape, SURVEY_CELLS)))]
        known, shares = ~np.isnan(logs[0]), np.exp(logs)
        departures = np.array([own - layer_means(own) for own in logs - logs.mean(axis=0)])
        means, flat = np.broadcast_to(_means(shares), shares.shape)[:, known].astype(float), departures[:, known]
        spread = np.diag(means.mean(axis=1)) - means @ means.T / known.sum()  # of the indicators, within layers
        variances, axes = np.linalg.eigh(flat.astype(float) @ flat.T)
        total = int(np.clip((variances > LEAST_SIGNAL * variances.sum()).sum(), 1, MOST_SIGNALS))
        grounds = [own[sample_of(own >= 0, shrunk(own.shape, SURVEY_CELLS))] for own in grounds]
        reach, signals = np.minimum(REACH, np.min([own.shape for own in grounds], axis=0) // 2), []
        for loadings in axes.T[::-1][:total]:
            anomaly = _mixed(loadings, departures)
            shared = (shares[:, known] - means) @ anomaly[known] / known.sum()
            levels = np.linalg.solve(spread + 1e-4 * np.eye(len(spread)), shared) + 1e-3 * loadings
            box = covariance([_of_levels(levels, own) for own in grounds], reach) + 1e-15
            box *= max(levels @ spread @ levels, 1e-12) / box.max()
            blurs = likely_blurs(anomaly, max(levels @ shared, 0.0), box, _of_levels(levels, piece), task)
            signals.append(_Signal(loadings, levels, box, blurs))
        return signals

    def _survey(self, ground: np.ndarray, number: int) -> np.ndarray:
        """Log-odds of a ground, by one of the likely blurs."""
        odds = np.zeros((len(self.logs), *ground.shape), np.float32) + self.intercepts.reshape(-1, 1, 1, 1)
        for loadings, levels, _, blurs in self.signals:
            truth = _of_levels(levels - levels @ self.shares.ravel(), ground)
            odds += np.multiply.outer(loadings, blurs[number % len(blurs)].view(truth, self.generator))
        return odds

    def _view(self, odds: np.ndarray) -> _View:
        logs = np.log(np.maximum(softmax(odds, 0), np.exp(self.least)))
        return _View(np.where(_like(self.known, odds.shape[1:]), logs, np.nan), self.signals, self.shares)

    def _read(self, view: _View, task: Task) -> np.ndarray:
        for number, coefficients in enumerate(self.rounds):
            task.update()
            view.correct(view.features(number == 0), coefficients)
        return softmax(view.odds, 0)

    def read(self, usual: np.ndarray, task: Task) -> np.ndarray:
        """The probabilities of all cells. Far from the data, they are the usual shares."""
        return self._read(_View(self.logs, self.signals, usual), task)

    def of_ground(self, ground: np.ndarray, task: Task) -> np.ndarray:
        """Those that the same survey gives of a known ground."""
        return self._read(self._view(self._survey(ground, 0)), task)


def shrunk(shape: tuple[int, ...], cells: int) -> tuple[int, ...]:
    """With the longest sides cut down to about so many cells in all."""
    side = max(shape)
    while np.prod(np.minimum(shape, side), dtype=np.int64) > cells:
        side = int(0.95 * side)
    return tuple(np.minimum(shape, side).tolist())


def sample_of(known: np.ndarray, shape: tuple[int, ...], wanted: float = 1.0) -> tuple[slice, ...]:
    """A window of at most this shape, whose share of known cells is near the wanted one."""
    corners = product(*({0, max(0, own - side) // 2, max(0, own - side)} for own, side in zip(known.shape, shape)))
    windows = [tuple(slice(at, at + side) for at, side in zip(corner, shape)) for corner in corners]
    some = np.unravel_index(np.argmax(known), known.shape)  # few data may lie in none of those
    windows.append(tuple(slice(start := max(0, at - side // 2), start + side) for at, side in zip(some, shape)))
    return min(windows, key=lambda window: abs(known[window].mean() - wanted) + (not known[window].any()))
