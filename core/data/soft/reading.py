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
from scipy import fft, ndimage

from ...progress import Task
from .blur import Blur, covariance, increments, layer_means, likely_blurs, transfer
from .logistic import regression, softmax

SUREST = 1e-12, 0.005  # a probability of 0 is read as the least of the others, within these limits
REACH = 12, 40, 40  # of the ground's covariance, in cells
SITES = 12_000  # in a regression
ROUNDS = 3
CAUTION = 10.0  # the precision of the prior, which leaves the probabilities as they are
SURVEY_CELLS, GROUND_CELLS = 150_000, 40_000  # the most that a fit looks at
# How far a reading, or the soft data themselves, may hold, and how likely each is before the wells are seen.
DEGREES, BELIEFS = np.array([1, 0.7, 0.45, 0.2]), (0.85, 0.07, 0.05, 0.03)
MISLOGGED, MOST_WITNESSES = 0.01, 300
MISFITS, MOST_CUT = (0.25, 1.5), 0.1  # beyond them, a reading counts by half, or not at all
# A sharper reading keeps to what the soft data all but rule out. Where this share of it does not, it is trusted less,
# and then not at all: it has taken noise for small bodies.
RULED_OUT, STRAYS = 0.02, (0.02, 0.06)
LONGEST_STEP = 25  # in cells. Longer ones are zones that were drawn.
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


def _without_steps(logs: np.ndarray) -> np.ndarray:
    """A survey with larger cells than the grid's repeats its values. Their edges must not pass for those of bodies."""
    known, values = ~np.isnan(logs[0]), logs[-1] - logs[0]
    inner = np.where((values > np.nanmin(values)) & (values < np.nanmax(values)), values, np.nan)
    steps = [increments(inner, lag, 1) for lag in np.eye(3, dtype=np.int64)]
    runs = np.array([(len(own) + 30) / (np.count_nonzero(own) + 30) for own in steps])
    widths = np.where((runs > 1.2) & (runs < LONGEST_STEP), 0.5 * runs, 0)
    if not widths.any() or len(np.unique(inner.ravel()[:: 1 + inner.size // 20_000])) < 30:  # or they were rounded
        return logs
    sums = ndimage.gaussian_filter(np.nan_to_num(logs), (0, *widths))
    logs = sums / np.where(known, ndimage.gaussian_filter(known.astype(np.float32), widths), np.nan)
    return np.log(softmax(logs, 0) + np.float32(SUREST[0]))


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

    power = 1.0  # of the odds

    def __init__(self, shares: np.ndarray, grounds: list[np.ndarray], task: Task) -> None:
        self.known = known = ~np.isnan(shares[0])
        given = shares[:, known]
        least = given.min(initial=1, where=given > 0)
        self.least = np.log(np.clip(least, SUREST[0], SUREST[1] if given.min() == 0 else 1))
        self.logs = _without_steps(np.log(np.maximum(shares, np.exp(self.least))).astype(np.float32))
        counts = sum(np.bincount(own[own >= 0], minlength=len(shares)) for own in grounds)
        self.shares = (counts / np.sum(counts)).reshape(-1, 1, 1, 1)
        self.generator = generator = np.random.default_rng(0)
        pieces = [self._piece(own, generator) for own, _ in zip(grounds * 5, range(5))]
        self.signals = self._signals(grounds, pieces[0], task)
        # Probabilities that were cut off, rounded or put in classes only look like a sharp view.
        misfit, cut = self.signals[0].blurs[0].misfit, (given.min(axis=0) <= np.exp(self.least) * (1 + 1e-6)).mean()
        self.trust = 0.0 if misfit > MISFITS[1] else 0.5 if misfit > MISFITS[0] or cut > MOST_CUT else 1.0
        self.intercepts = np.zeros(len(shares))
        made = [self._survey(piece, number) for number, piece in enumerate(pieces)]
        truth = np.concatenate([own.ravel() for own in pieces])
        found, sites = np.eye(len(shares)), generator.choice(np.flatnonzero(truth >= 0), SITES)
        seen = np.hstack([own.reshape(len(shares), -1) for own in made])[:, sites].T
        self.intercepts = regression(np.ones((SITES, 1)), found[truth[sites]], 0.01, offsets=seen)[0]
        # Other shares than the grounds' may be those of the site, or only of the calibration. So levels are unsure.
        shift = np.log(np.nanmean(shares, axis=(1, 2, 3)) + 0.01) - np.log(self.shares.ravel() + 0.01)
        levels = self.intercepts + np.outer((0, 1, -1, 0.5, -0.5), shift)
        views = [self._view(own + level.reshape(-1, 1, 1, 1)) for own, level in zip(made, levels)]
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

    def _read(self, view: _View, task: Task) -> tuple[np.ndarray, np.ndarray]:
        """The probabilities as they were given, with their gaps filled, and as they are read."""
        given = softmax(view.odds, 0)
        for number, coefficients in enumerate(self.rounds):
            task.update()
            view.correct(view.features(number == 0), coefficients)
        found = softmax(view.odds, 0)
        return np.where(view.known, given, found), found

    def read(self, usual: np.ndarray, hard: np.ndarray, task: Task) -> np.ndarray:
        """The probabilities of all cells, which far from the data are the usual shares.

        Real surveys are not the model's. So the known facies, with -1 elsewhere, judge how far to go with the reading,
        and how far with the soft data at all.
        """
        given, found = self._read(_View(self.logs, self.signals, usual), task)
        strays = ((found - given) * (given < RULED_OUT)).sum() / max(self.known.sum(), 1)
        self.trust *= float(np.interp(strays, STRAYS, (1, 0)))
        cells = np.nonzero((hard >= 0) & self.known)
        if total := len(cells[0]):
            columns = np.unique(cells[1] * hard.shape[2] + cells[2], return_inverse=True)[1]
            weights = np.bincount(columns)[columns] ** -0.5  # the samples of one hole repeat each other
            weights *= min(1.0, MOST_WITNESSES / weights.sum())
            at_data = [np.broadcast_to(own, given.shape)[(slice(None), *cells)] for own in (given, found, usual)]
            options = np.array(list(product(self.trust * DEGREES, DEGREES)))
            right = [_tempered(*at_data, *own)[hard[cells], np.arange(total)] for own in options]  # type: ignore[call-arg,arg-type]
            odds = softmax(np.log(np.array(right) + MISLOGGED) @ weights + np.log(np.outer(BELIEFS, BELIEFS).ravel()))
            self.trust, self.power = (odds @ options).tolist()
        return _tempered(given, found, usual, self.trust, self.power)

    def of_ground(self, ground: np.ndarray, task: Task) -> np.ndarray:
        """Those that the same survey gives of a known ground."""
        given, found = self._read(self._view(self._survey(ground, 0)), task)
        return _tempered(given, found, self.shares, self.trust, self.power)


def _tempered(given: np.ndarray, found: np.ndarray, usual: np.ndarray, trust: float, power: float) -> np.ndarray:
    shares = (given + trust * (found - given)) ** power * (usual ** (1 - power)).astype(np.float32)
    return shares / np.maximum(shares.sum(axis=0), 1e-30)  # type: ignore[no-any-return]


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
    some = list(map(int, np.unravel_index(np.argmax(known), known.shape)))  # few data may lie in none of those
    windows.append(tuple(slice(start := max(0, at - side // 2), start + side) for at, side in zip(some, shape)))
    return min(windows, key=lambda window: abs(known[window].mean() - wanted) + (not known[window].any()))
