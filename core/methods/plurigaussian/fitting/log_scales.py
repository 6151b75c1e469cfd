"""The scales of the latent covariances from logs: the vertical ones down the holes, the horizontal ones between them.

Each scale maximizes the likelihood of the facies in pairs of samples. Resampling the holes tells how well it is known.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ....data.points import Points
from ....gaussian.covariance.kinds import reach
from ....gaussian.covariance.model import Model
from ....grids.crs import length_symbol
from ....grids.variable import Variable, category_index
from ....progress import Task
from ....wording import measure
from ..maps import rectangles
from ..maps.truncation_map import TruncationMap
from ..models import check_scalable, stretched
from .pair_laws import Law, box_law, joint_table, map_law

_STEPS = (1, 2, 3, 5)  # between the samples of a pair down a hole
_NEAREST_HOLES, _MOST_PAIRS = 8, 15_000
_TRIALS, _RESAMPLES = 48, 200
KNOWN, _WELL_KNOWN = 8.0, 3.0  # the greatest ratio of the ends of a scale's 80 % interval
USUAL_RATIO = 50.0  # of the horizontal to the vertical range of sediments, where nothing tells
_PLAINLY = 0.9  # the share of the resamples that must agree
_LEAST_GAIN = 4.0  # in the logarithm of the likelihood
ACROSS, DOWN = range(2)


class SamplePairs(NamedTuple):
    ends: np.ndarray  # (2, pair): the samples
    units: np.ndarray  # (2, pair): what is resampled, holes or parts of them


class ScaleEstimate(NamedTuple):
    best: float
    spread: float  # infinite where the pairs give only a bound, or nothing


class Profile(NamedTuple):
    """The likelihood of some trials, (trial, sample): first of the data as they are, then with resampled units."""

    trials: np.ndarray
    totals: np.ndarray
    links: int  # the distinct pairs of units

    @classmethod
    def of(cls, trials: np.ndarray, likelihoods: Callable[[float], np.ndarray], units: np.ndarray) -> Profile:
        if units.shape[1] < 10:
            return cls(trials, np.zeros((len(trials), _RESAMPLES)), 0)
        units = np.unique(units, return_inverse=True)[1].reshape(2, -1).astype(np.int64)
        links, link = np.unique(units[0] * units.size + units[1], return_inverse=True)
        first, second = np.divmod(links, units.size)
        counts = np.random.default_rng(0).exponential(size=(units.max() + 1, _RESAMPLES))
        counts[:, 0] = 1
        weights = counts[first] * np.where((first == second)[:, None], 1, counts[second])
        return cls(trials, np.array([np.bincount(link, likelihoods(t)) for t in trials]) @ weights, len(links))

    def estimate(self) -> ScaleEstimate:
        best = self.totals.argmax(axis=0)
        low, high = np.quantile(self.trials[best], [0.1, 0.9])
        gains = self.totals[best[0]] - self.totals[0]  # over the first trial, which stands for no likeness at all
        plain = gains[0] > _LEAST_GAIN and np.mean(gains > 0) > _PLAINLY
        bounded = self.links >= 3 and plain and best[0] < len(self.trials) - 1
        return ScaleEstimate(float(self.trials[best[0]]) if self.links else np.nan, high / low if bounded else np.inf)


class Logs:
    """Samples down holes, with the lengths that a fit starts from."""

    def __init__(self, points: Points, holes: np.ndarray, variable: Variable, shares: np.ndarray | None = None) -> None:
        """The points are distinct and in the variable's codes. The shares, (facies, point), are the local ones."""
        self.subject, self.places, self.shares = points.subject, points.coordinates - points.coordinates[0], shares
        self.crs = points.crs
        self.facies = category_index(points.values, variable.categories or ())
        self.holes = holes = np.unique(holes, return_inverse=True)[1]
        self.order = order = np.lexsort((self.places[:, 2], holes))
        self.stretches, within = np.argsort(order) // 24, np.diff(holes[order]) == 0
        gaps, sizes = np.diff(self.places[order, 2])[within], np.bincount(holes)
        self.step = float(np.median(gaps[gaps > 0])) if (gaps > 0).any() else 1.0
        self.bed = len(order) / (len(sizes) + np.count_nonzero(np.diff(self.facies[order])[within]))  # in samples
        self.length = float(sizes[holes].mean() * self.step)
        self.sites = np.column_stack([np.bincount(holes, own) / sizes for own in self.places[:, :2].T])
        sites = np.unique(self.sites.round(6), axis=0)
        distances = cKDTree(sites).query(sites, 2)[0][:, 1] if len(sites) > 1 else [USUAL_RATIO * self.step]
        self.spacing = float(np.median(distances))
        self.closest = min(self.spacing / 2, float(np.quantile(distances, 0.1)))
        extent = max(float(np.hypot(*np.ptp(sites, axis=0))), self.spacing)
        height = max(float(np.ptp(self.places[:, 2])), self.step)
        self.trials = np.geomspace((self.spacing / 4, self.step), (3 * extent, 2 * height), _TRIALS).T  # by axis

    def law(self, rule: TruncationMap, ends: np.ndarray, task: Task) -> Law:
        """Of the pairs of samples (2, pair)."""
        if rule.order is None:
            return map_law(joint_table(rule, task), self.facies[ends])
        shares = np.array(list(rule.proportions.values()))[:, None] if self.shares is None else self.shares
        used, ends = np.unique(ends, return_inverse=True)
        boxes = rectangles.boxes(rule.order, rule.facies, shares[:, used % shares.shape[1]])
        return box_law(boxes[self.facies[used], :, :, np.arange(len(used))][ends.reshape(2, -1)], task)

    def guess(self, axis: int, found: ScaleEstimate, used: float) -> str:
        if np.isnan(found.best):
            cause = "too few holes pass the same levels" if axis == ACROSS else "the logs are too short"
        elif axis == ACROSS and len(self.sites) <= 3:
            cause = "there are too few holes"
        elif found.best == self.trials[axis, 0]:
            cause = "neighbouring " + (
                "holes are no more alike than any two" if axis == ACROSS else "samples are unlike"
            )
        elif found.best == self.trials[axis, -1]:
            cause = "the beds run through all the holes" if axis == ACROSS else "the logs cross too few contacts"
        else:
            cause = "the logs fit very different ones about as well"
        name, extent = ("horizontal", "wide") if axis == ACROSS else ("vertical", "thick")
        length = measure(used, length_symbol(self.crs, axis != ACROSS))
        return (
            f"{self.subject}: the {name} range of {length} is a guess, since {cause}. "
            f"Set the {name} scale from what you know of how {extent} the beds are."
        )


class LogPairs(Logs):
    """The scales of given models."""

    def __init__(self, points: Points, holes: np.ndarray, variable: Variable) -> None:
        super().__init__(points, holes, variable)
        holes, order, sites = self.holes, self.order, self.sites
        members = np.split(order, np.flatnonzero(np.diff(holes[order])) + 1)
        nearest = cKDTree(sites).query(sites, range(2, _NEAREST_HOLES + 2))[1]
        neighbours = {(min(a, b), max(a, b)) for a, row in enumerate(nearest) for b in row if b < len(sites)}
        level = [self._level_pairs(members[a], members[b]) for a, b in sorted(neighbours)]
        across = _thinned(np.hstack([np.empty((2, 0), np.int64), *level]))
        down = np.hstack([np.array([order[:-step], order[step:]]) for step in _STEPS])
        down = _thinned(down[:, holes[down[0]] == holes[down[1]]])
        self.pairs = SamplePairs(across, holes[across]), SamplePairs(down, self.stretches[down[[0, 0]]])

    def _level_pairs(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        z, other = self.places[first, 2], self.places[second, 2]
        nearest = np.searchsorted((other[1:] + other[:-1]) / 2, z)
        return np.array([first, second[nearest]])[:, np.abs(other[nearest] - z) <= 0.75 * self.step]

    def _likelihoods(self, law: Law, axis: int, models: Sequence[Model]) -> np.ndarray:
        lags = np.diff(self.places[self.pairs[axis].ends], axis=0)[0]
        return np.log(law(*(np.clip(model.covariance(lags), 0, 1) for model in models)))

    def fit(self, rule: TruncationMap, models: Sequence[Model], anisotropy: bool, task: Task) -> tuple[Model, Model]:
        """The models with new horizontal and vertical scales. Guesses are told."""
        check_scalable(models, 3)
        laws, trials = [self.law(rule, pairs.ends, task) for pairs in self.pairs], self.trials
        ranges = np.array([[3 * self.spacing, 5 * self.step]] * 2)  # (field, axis)

        def shaped(ranges: np.ndarray) -> list[Model]:
            return [with_ranges(model, *own) for model, own in zip(models, ranges)]

        def estimate(axis: int, fields: list[int]) -> ScaleEstimate:
            def likelihoods(trial: float) -> np.ndarray:
                task.update()
                tried = ranges.copy()
                tried[fields, axis] = trial
                return self._likelihoods(laws[axis], axis, shaped(tried))

            return Profile.of(trials[axis], likelihoods, self.pairs[axis].units).estimate()

        inclined = np.diff(self.places[self.pairs[DOWN].ends, :2], axis=0).any()
        found = {}
        for axis in (DOWN, ACROSS) * (2 if inclined else 1):
            found[axis] = estimate(axis, [0, 1])
            ranges[:, axis] = found[axis].best if np.isfinite(found[axis].best) else ranges[:, axis]
            if axis == ACROSS and not found[axis].best > trials[axis][0]:  # the holes are unlike, or there is one
                ranges[:, axis] = self.spacing if np.isfinite(found[axis].best) else USUAL_RATIO * ranges[:, DOWN]
        for axis in (DOWN, ACROSS):
            if found[axis].spread > KNOWN:
                task.note(self.guess(axis, found[axis], ranges[0, axis]))
                continue
            for field in (1, 0) if rule.uses_both_fields else ():
                if (own := estimate(axis, [field])).spread <= _WELL_KNOWN:
                    ranges[field, axis] = own.best
        fitted = shaped(ranges)
        if anisotropy and found[ACROSS].spread <= KNOWN:
            fitted = self._elongated(laws[ACROSS], fitted)
        return fitted[0], fitted[1]

    def _elongated(self, law: Law, models: list[Model]) -> list[Model]:
        """With other scales along the two horizontal axes, if the pairs plainly ask for that."""

        def elongated(ratio: float) -> list[Model]:
            return [stretched(model, np.array([ratio, 1 / ratio, 1])) for model in models]

        trials = np.geomspace(1 / 4, 4, 25)
        found = Profile.of(
            trials, lambda r: self._likelihoods(law, ACROSS, elongated(r)), self.pairs[ACROSS].units
        ).estimate()
        return elongated(found.best) if abs(np.log(found.best)) > np.log(found.spread) / 2 else models


def _thinned(pairs: np.ndarray) -> np.ndarray:
    total = pairs.shape[1]
    return pairs if total <= _MOST_PAIRS else pairs[:, np.random.default_rng(0).choice(total, _MOST_PAIRS, False)]


def with_ranges(model: Model, across: float | None, down: float | None) -> Model:
    """The model in three dimensions, with these practical ranges for its longest structure. None keeps one."""
    part = max(model.structures, key=lambda item: item.scales.min())
    own = part.scales * reach(part.kind, part.shape, 0.05)
    level = 1 if across is None else across / own[:2][np.isfinite(own[:2])].max(initial=0.0)
    return stretched(model, np.array([level, level, 1 if down is None or np.isinf(own[2]) else down / own[2]]))
