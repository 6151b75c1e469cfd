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
from ....grids.variable import Variable, category_index
from ....progress import Task
from ..maps import rectangles
from ..maps.truncation_map import TruncationMap
from ..models import check_scalable, stretched
from .pair_laws import Law, box_law, joint_table, map_law

_STEPS = (1, 2, 3, 5)  # between the samples of a pair down a hole
_NEAREST_HOLES, _MOST_PAIRS = 8, 15_000
_TRIALS, _RESAMPLES = 48, 200
_KNOWN, _WELL_KNOWN = 8.0, 3.0  # the greatest ratio of the ends of a scale's 80 % interval
_USUAL_RATIO = 50.0  # of the horizontal to the vertical range of sediments, where nothing tells
_NARROW = (0.0, 0.15, 0.3, 0.45, 0.6, 0.75)
_PLAINLY = 0.9  # the share of the resamples that must agree
_LEAST_GAIN = 4.0  # in the logarithm of the likelihood
ACROSS, DOWN = range(2)


class SamplePairs(NamedTuple):
    ends: np.ndarray  # (2, pair): the samples
    units: np.ndarray  # (2, pair): what is resampled, holes or parts of them


class ScaleEstimate(NamedTuple):
    best: float
    spread: float  # infinite where the pairs give only a bound, or nothing


class Profile:
    """The likelihood of some trials, (trial, sample): first of the data as they are, then with resampled units."""

    def __init__(self, trials: np.ndarray, likelihoods: Callable[[float], np.ndarray], units: np.ndarray) -> None:
        self.trials, self.links, self.totals = trials, 0, np.zeros((len(trials), _RESAMPLES))
        if units.shape[1] < 10:
            return
        units = np.unique(units, return_inverse=True)[1].reshape(2, -1).astype(np.int64)
        links, link = np.unique(units[0] * units.size + units[1], return_inverse=True)
        first, second = np.divmod(links, units.size)
        counts = np.random.default_rng(0).exponential(size=(units.max() + 1, _RESAMPLES))
        counts[:, 0] = 1
        weights = counts[first] * np.where((first == second)[:, None], 1, counts[second])
        self.links, self.totals = len(links), np.array([np.bincount(link, likelihoods(t)) for t in trials]) @ weights

    @property
    def heights(self) -> np.ndarray:
        return self.totals.max(axis=0)

    def estimate(self) -> ScaleEstimate:
        best = self.totals.argmax(axis=0)
        low, high = np.quantile(self.trials[best], [0.1, 0.9])
        gains = self.totals[best[0]] - self.totals[0]  # over the first trial, which stands for no likeness at all
        plain = gains[0] > _LEAST_GAIN and np.mean(gains > 0) > _PLAINLY
        bounded = self.links >= 3 and plain and best[0] < len(self.trials) - 1
        return ScaleEstimate(float(self.trials[best[0]]) if self.links else np.nan, high / low if bounded else np.inf)


class LogPairs:
    def __init__(self, points: Points, holes: np.ndarray, variable: Variable, shares: np.ndarray | None = None) -> None:
        """The points are distinct and in the variable's codes. The shares, (facies, point), are the local ones."""
        self.subject, self.places, self.shares = points.subject, points.coordinates - points.coordinates[0], shares
        self.facies, holes = (
            category_index(points.values, variable.categories or ()),
            np.unique(holes, return_inverse=True)[1],
        )
        order = np.lexsort((self.places[:, 2], holes))
        gaps = np.diff(self.places[order, 2])[np.diff(holes[order]) == 0]
        self.step = float(np.median(gaps[gaps > 0])) if (gaps > 0).any() else 1.0
        members = np.split(order, np.flatnonzero(np.diff(holes[order])) + 1)
        sites = np.array([self.places[own, :2].mean(axis=0) for own in members])
        self.extent = float(np.hypot(*np.ptp(sites, axis=0)))
        distances, nearest = cKDTree(sites).query(sites, range(2, _NEAREST_HOLES + 2))
        self.spacing = float(np.median(distances[:, 0]))  # infinite for one hole
        neighbours = {(min(a, b), max(a, b)) for a, row in enumerate(nearest) for b in row if b < len(sites)}
        level = [self._level_pairs(members[a], members[b]) for a, b in sorted(neighbours)]
        across = _thinned(np.hstack([np.empty((2, 0), np.int64), *level]))
        down = np.hstack([np.array([order[:-step], order[step:]]) for step in _STEPS])
        down = _thinned(down[:, holes[down[0]] == holes[down[1]]])
        self.pairs = SamplePairs(across, holes[across]), SamplePairs(down, np.argsort(order)[down[[0, 0]]] // 24)

    def _level_pairs(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        z, other = self.places[first, 2], self.places[second, 2]
        nearest = np.searchsorted((other[1:] + other[:-1]) / 2, z)
        return np.array([first, second[nearest]])[:, np.abs(other[nearest] - z) <= 0.75 * self.step]

    def _laws(self, rule: TruncationMap, task: Task) -> list[Law]:
        if rule.order is None:
            table = joint_table(rule, task)
            return [map_law(table, self.facies[pairs.ends]) for pairs in self.pairs]
        shares = np.array(list(rule.proportions.values()))[:, None] if self.shares is None else self.shares
        boxes = rectangles.boxes(rule.order, rule.facies, shares)
        own = boxes[self.facies, :, :, np.arange(len(self.facies)) % shares.shape[1]]
        return [box_law(own[pairs.ends], task) for pairs in self.pairs]

    def _likelihoods(self, law: Law, axis: int, models: Sequence[Model]) -> np.ndarray:
        lags = np.diff(self.places[self.pairs[axis].ends], axis=0)[0]
        return np.log(law(*(np.clip(model.covariance(lags), 0, 1) for model in models)))

    def fit(
        self,
        rule: TruncationMap,
        models: Sequence[Model],
        anisotropy: bool,
        task: Task,
        given: Sequence[float | None] = (None, None),
        nested: bool = False,
    ) -> tuple[Model, Model]:
        """The models with new horizontal and vertical scales, but for the ranges that are given. Guesses are told.

        Real beds are patchy: close holes differ more than wide beds would let them. If nested, and the pairs
        show that, a share of the sill goes to a second structure that is narrower than the spacing of the holes.
        """
        check_scalable(models, 3)
        laws, height = self._laws(rule, task), max(float(np.ptp(self.places[:, 2])), self.step)
        spacing = self.spacing if 0 < self.spacing < np.inf else _USUAL_RATIO * self.step
        trials = np.geomspace((spacing / 4, self.step), (3 * max(self.extent, spacing), 2 * height), _TRIALS).T
        ranges = np.array([[given[ACROSS] or 3 * spacing, given[DOWN] or 5 * self.step]] * 2)  # (field, axis)
        narrow = 0.0  # the share of the sill

        def shaped(ranges: np.ndarray, narrow: float) -> list[Model]:
            wide = [with_ranges(model, *own) for model, own in zip(models, ranges)]
            if not narrow:
                return wide
            return [own.scaled(1 - narrow) + with_ranges(own, spacing / 2, None).scaled(narrow) for own in wide]

        def profile(axis: int, fields: list[int], narrow: float, step: int = 1) -> Profile:
            def likelihoods(trial: float) -> np.ndarray:
                task.update()
                tried = ranges.copy()
                tried[fields, axis] = trial
                return self._likelihoods(laws[axis], axis, shaped(tried, narrow))

            return Profile(trials[axis][::step], likelihoods, self.pairs[axis].units)

        free = [axis for axis in (DOWN, ACROSS) if given[axis] is None]
        inclined = np.diff(self.places[self.pairs[DOWN].ends, :2], axis=0).any()
        found = {}
        for axis in free * (2 if inclined else 1):
            if axis == ACROSS and nested:
                heights = np.array([profile(axis, [0, 1], share, 3).heights for share in _NARROW])
                # A needless narrow structure costs little, and a missing one spoils the range, so a majority will do.
                best = int(heights[:, 0].argmax())
                gains = heights[best] - heights[0]
                narrow = _NARROW[best] if min(gains[0], np.median(gains)) > _LEAST_GAIN else 0.0
            found[axis] = profile(axis, [0, 1], narrow).estimate()
            ranges[:, axis] = found[axis].best if np.isfinite(found[axis].best) else ranges[:, axis]
            if axis == ACROSS and not found[axis].best > trials[axis][0]:  # the holes are unlike, or there is one
                ranges[:, axis] = spacing if np.isfinite(found[axis].best) else _USUAL_RATIO * ranges[:, DOWN]
        for axis in free:
            if found[axis].spread > _KNOWN:
                task.note(self._guess(axis, found[axis], trials[axis], ranges[0, axis]))
                continue
            for field in (1, 0) if rule.uses_both_fields else ():
                if (own := profile(axis, [field], narrow).estimate()).spread <= _WELL_KNOWN:
                    ranges[field, axis] = own.best
        fitted = shaped(ranges, narrow)
        if anisotropy and ACROSS in found and found[ACROSS].spread <= _KNOWN:
            fitted = self._elongated(laws[ACROSS], fitted)
        return fitted[0], fitted[1]

    def _elongated(self, law: Law, models: list[Model]) -> list[Model]:
        """With other scales along the two horizontal axes, if the pairs plainly ask for that."""

        def elongated(ratio: float) -> list[Model]:
            return [stretched(model, np.array([ratio, 1 / ratio, 1])) for model in models]

        trials = np.geomspace(1 / 4, 4, 25)
        found = Profile(
            trials, lambda r: self._likelihoods(law, ACROSS, elongated(r)), self.pairs[ACROSS].units
        ).estimate()
        return elongated(found.best) if abs(np.log(found.best)) > np.log(found.spread) / 2 else models

    def _guess(self, axis: int, found: ScaleEstimate, trials: np.ndarray, used: float) -> str:
        if np.isnan(found.best):
            cause = "too few holes pass the same levels" if axis == ACROSS else "the logs are too short"
        elif found.best == trials[0]:
            cause = "neighbouring " + (
                "holes are no more alike than any two" if axis == ACROSS else "samples are unlike"
            )
        elif found.best == trials[-1]:
            cause = "the beds run through all the holes" if axis == ACROSS else "the logs cross too few contacts"
        else:
            cause = "the logs fit very different ones about as well"
        name, extent = ("horizontal", "wide") if axis == ACROSS else ("vertical", "thick")
        return (
            f"{self.subject}: the {name} range of {used:.3g} is a guess, since {cause}. "
            f"Set the {name} scale from what you know of how {extent} the beds are."
        )


def _thinned(pairs: np.ndarray) -> np.ndarray:
    total = pairs.shape[1]
    return pairs if total <= _MOST_PAIRS else pairs[:, np.random.default_rng(0).choice(total, _MOST_PAIRS, False)]


def with_ranges(model: Model, across: float | None, down: float | None) -> Model:
    """The model in three dimensions, with these practical ranges for its longest structure. None keeps one."""
    part = max(model.structures, key=lambda item: item.scales.min())
    own = part.scales * reach(part.kind, part.shape, 0.05)
    level = 1 if across is None else across / own[:2][np.isfinite(own[:2])].max(initial=0.0)
    return stretched(model, np.array([level, level, 1 if down is None or np.isinf(own[2]) else down / own[2]]))
