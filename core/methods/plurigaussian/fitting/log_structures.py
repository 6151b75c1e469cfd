"""Nested latent covariances from logs, and others that the logs allow as well.

A structure is wide or narrow, and thin or thick. Wide and thin ones are beds, and narrow and thin ones are lenses. A
narrow and thick one belongs to a single hole, and a wide and thick one to a part of the site. Their sills and ranges,
and a nugget, make the facies in pairs of samples most likely. Pairs at much the same lag form a class, whose likelihood
is tabulated over the correlation, so a fit costs the same for any number of holes.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize
from scipy.spatial import cKDTree

from ....gaussian.covariance.kinds import KINDS, reach
from ....gaussian.covariance.model import Covariance, Model, Nested, Nugget
from ....progress import Task
from ..maps.truncation_map import TruncationMap
from ..models import note_fitted
from .log_scales import ACROSS, KNOWN, USUAL_RATIO, Logs, Profile

WIDE, NARROW, THIN, THICK = range(4)  # the ranges, whose logarithms come first among the parameters; then the sills
BEDS, LENSES, AREAS, HOLES, NUGGET = range(5)
_ACROSS, _DOWN = np.array([WIDE, NARROW, WIDE, NARROW]), np.array([THIN, THIN, THICK, THICK])  # by structure
_RANKS = np.array([1, 2, 3, 4, 5, 6, 8, 11, 16, 24, 40, 64])  # of the neighbours that a sample has pairs with
_STEPS = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64])  # in samples, between the levels of a pair
_MOST_SAMPLES, _MOST_PAIRS = 12_000, 60_000
_ANGLES = np.linspace(0, np.pi / 2 - 0.05, 17)  # arc sines of the tabulated correlations
RESAMPLES = 40
_SWING = 0.9  # a resampled hole weighs this much more or less, so that none drops out
_SILLS = (0.4, 0.35, 0.1, 0.15, 0.0)  # that are expected; they hold only where the logs are very few
_NARROW = 0.5  # of the spacing of the holes; the narrow range where no closer pairs tell it
_SPREADS = np.array([1.2, 0.7, 1.2, 1.0])  # of the logarithms of the ranges, before the logs are seen
_BETWEEN_FIELDS = np.r_[[0.7] * 4, [0.3] * 5]  # how much the parameters of a field may differ from those of both
_LEAST_SILL, _SMALL_SILL = 0.04, 0.1
_PLAINLY = 1.5  # standard errors by which a small part must raise the likelihood
_PROOFS = (-np.inf, -np.inf, _PLAINLY, -np.inf, 0.7)  # the same for each part where it is not small


def swings(units: int) -> np.ndarray:
    """Weights (resample, unit). First all are 1. Then come opposite pairs, so that a few are already balanced."""
    signs = np.random.default_rng(0).choice([-_SWING, _SWING], (RESAMPLES // 2, 1, units)) * [[1], [-1]]
    return 1 + np.vstack([np.zeros(units), signs.reshape(-1, units)])


class Prior(NamedTuple):
    centre: np.ndarray
    spread: np.ndarray


class LogStructures:
    prior: Prior

    def __init__(self, logs: Logs, rule: TruncationMap, kind: str, given: Sequence[float | None], task: Task) -> None:
        """A horizontal or vertical range that is given is that of all structures."""
        self.logs, self.given, self.basic = logs, given, Covariance(kind)
        self.reach = reach(self.basic.kind, self.basic.shape, 0.05)
        self._tabulate(rule, task)
        self._expect()
        # Noise can pass for very thin beds, so one start is without it, and one has it with larger beds.
        self.starts = self.prior.centre + np.array([np.r_[-1, np.zeros(8)], np.r_[1, 0, 0.7, np.zeros(5), 0.4]])
        both = self.tables[:, 0].sum(axis=0)
        self.common = self._fit(both, self.starts, self.allowed, self.prior, task)
        if len(self.tables) > 1:  # a field that few samples show leans on the other
            self.prior = Prior(self.common, _BETWEEN_FIELDS)
        self.best = [self._plainest(tables, task) for tables in self.tables]

    def models(self, resample: int, task: Task) -> tuple[Model, Model]:
        """The pair that fits best for resample 0, or else that which fits the resampled holes."""
        found = self.best
        if resample:
            # What the logs cannot tell must vary too, so what is expected moves as far as it is unsure.
            normals = np.random.default_rng((resample - 1) // 2).standard_normal(9) * (-1) ** resample
            moved = Prior(self.prior.centre + self.prior.spread * normals, self.prior.spread)
            usual = self.allowed & np.isinf(_PROOFS)
            found = [
                self._fit(own[resample], [best], usual | (best[4:] > 0), moved, task)
                for own, best in zip(self.tables, found)
            ]
        return self._model(found[0]), self._model(found[-1])

    def tell(self, task: Task) -> None:
        """Note each of the two main ranges that the logs hardly give, and the best models."""
        best, splines = self.best[0], _splines(self.tables.sum(axis=0))
        used = best[4:8] > 0
        for axis, trials in enumerate(self.logs.trials):
            if self.given[axis] is not None or not used.any():
                continue
            own = np.unique((_ACROSS, _DOWN)[axis][used])
            main, totals = own[best[own].argmax() if axis == ACROSS else best[own].argmin()], []
            for trial in np.log(trials):
                tried = best.copy()
                tried[own] = (np.minimum if axis == ACROSS else np.maximum)(best[own], trial)
                tried[main] = trial
                totals.append(_at(splines, self._correlations(tried)[0])[0].sum(axis=-1))
            found = Profile(trials, np.array(totals) * self.logs.bed, self.links[axis]).estimate()
            if found.spread > KNOWN:
                task.note(self.logs.guess(axis, found, float(np.exp(best[main]))))
        note_fitted(self.models(0, task), self.logs.crs, task)

    def _pairs(self, task: Task) -> np.ndarray:
        """(2, pair): down each hole, and to the nearest samples of other holes at the same level and at others."""
        logs, generator = self.logs, np.random.default_rng(0)
        level = np.round(logs.places[:, 2] / logs.step).astype(np.int64)
        tails = generator.permutation(len(level))[:_MOST_SAMPLES]
        position = np.argsort(logs.order)[tails, None] + _STEPS
        first, second = np.broadcast_arrays(tails[:, None], logs.order[position % len(level)])
        pairs = [np.array([first, second])[:, (position < len(level)) & (logs.holes[first] == logs.holes[second])]]
        asking = np.tile(tails, 3)
        steps = generator.choice(np.r_[_STEPS[:-2], -_STEPS[:-2]], len(asking)) * (np.arange(len(asking)) >= len(tails))
        wanted, by_level = level[asking] + steps, np.argsort(level, kind="stable")

        def across(members: np.ndarray) -> np.ndarray:
            tree, here, pairs = cKDTree(logs.places[members, :2]), wanted == level[members[0]], []
            for own, ranks in ((asking[here & (steps == 0)], _RANKS + 1), (asking[here & (steps != 0)], (1, 2, 4))):
                found = np.append(members, -1)[tree.query(logs.places[own, :2], list(ranks))[1]]
                first = np.broadcast_to(own[:, None], found.shape)
                pairs.append(np.array([first, found])[:, (found >= 0) & (logs.holes[first] != logs.holes[found])])
            return np.hstack(pairs)

        pairs += task.each(across, np.split(by_level, np.flatnonzero(np.diff(level[by_level])) + 1))
        ends = np.hstack(pairs)
        keys = generator.permutation(np.unique(np.minimum(*ends) * len(level) + np.maximum(*ends)))
        return np.array(np.divmod(keys[:_MOST_PAIRS], len(level)))

    def _tabulate(self, rule: TruncationMap, task: Task) -> None:
        """The logarithm of the likelihood, (field, resample, class, angle). Fields that a map mixes count as one."""
        logs, ends = self.logs, self._pairs(task)
        lags = np.abs(np.diff(logs.places[ends], axis=0)[0])
        lags = np.array([np.hypot(lags[:, 0], lags[:, 1]), lags[:, 2]])
        rings = np.round(3 * np.log2(lags / [[logs.spacing], [logs.step]] + [[1e-2], [0.5]])).astype(np.int64)
        holes, parts = logs.holes[ends], logs.stretches[ends[0]]
        between = holes[0] != holes[1]
        kind = np.unique(rings[0] * 1000 + rings[1], return_inverse=True)[1]
        sizes = np.bincount(kind)
        self.lags = np.array([np.bincount(kind, own) / sizes for own in lags]).reshape(2, -1)
        # The pairs of one bed repeat each other. Successive samples do not, and tell how thick the beds are.
        worth = np.maximum(
            (np.bincount(kind, ~between) / sizes) / np.maximum(self.lags[1] / logs.step, 1) ** 2, 1 / logs.bed
        )
        law, none = logs.law(rule, ends, task), np.zeros(len(kind))
        apart = rule.order is not None and rule.uses_both_fields
        fields = ((1, 0), (0, 1)) if apart else ((1, 1),)
        trials = [(one * rho, two * rho) for one, two in fields for rho in np.sin(_ANGLES)]
        own = np.array(task.each(lambda rho: np.log(law(none + rho[0], none + rho[1])), trials))
        own = own.reshape(len(fields), len(_ANGLES), -1)
        own -= own[:, :1]
        by_hole, by_part = swings(logs.holes.max() + 1), swings(logs.stretches.max() + 1)
        self.links = np.unique(holes[:, between].T @ [len(by_hole.T), 1]).size, np.unique(parts[~between]).size
        self.tables = np.zeros((len(fields), RESAMPLES + 1, len(sizes), len(_ANGLES)))
        for number, rows in enumerate(np.split(np.argsort(kind), np.cumsum(sizes)[:-1])[: len(sizes)]):
            weights = by_hole[:, holes[0, rows]] * np.where(between[rows], by_hole[:, holes[1, rows]], 1)
            if len(by_hole.T) < 8:  # too few to resample for what lies down them
                weights = np.where(between[rows], weights, by_part[:, parts[rows]])
            self.tables[:, :, number] = worth[number] * weights @ own[:, :, rows].transpose(0, 2, 1)

    def _expect(self) -> None:
        """The prior, the bounds, and the parts that the logs can tell apart."""
        logs, (across, down) = self.logs, self.given
        thin = 3 * logs.bed * logs.step
        wide = 4 * logs.spacing if self.links[ACROSS] else USUAL_RATIO * (down or thin)
        centre = np.log([across or wide, _NARROW * logs.spacing, down or thin, max(logs.length, 3 * thin)])
        low = np.log([logs.spacing / 2, logs.closest, logs.step, 2 * logs.step])
        high = np.log(np.repeat(logs.trials[:, -1], 2))
        for position, fixed in ((WIDE, across or not self.links[ACROSS]), (THIN, down)):
            if fixed:
                low[position] = high[position] = centre[position]
        self.bounds = list(zip(low, high))
        narrow, thick = across is None and self.links[ACROSS] > 0, down is None and self.links[ACROSS] > 0
        self.allowed = np.array([True, narrow, thick, narrow and thick, True])
        self.prior = Prior(np.r_[centre, _SILLS], np.r_[_SPREADS, [0.5] * 5])

    def _correlations(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each class, with their derivatives (parameter, class)."""
        ranges, total = np.exp(parameters[:4]) / self.reach, parameters[4:].sum() + 1e-12
        squares = (self.lags[:, None] / np.array([ranges[_ACROSS], ranges[_DOWN]])[..., None]) ** 2
        square, sills = squares.sum(axis=0), parameters[4:8] / total
        shapes, further = KINDS[self.basic.kind].function(np.sqrt(square) * [[[1]], [[1 + 1e-6]]], self.basic.shape)
        slopes = sills[:, None] * (shapes - further) * 1e6 * squares / np.maximum(square, 1e-300)
        rho, changes = sills @ shapes, np.zeros((9, len(square.T)))
        np.add.at(changes, np.array([_ACROSS, _DOWN]), slopes)
        changes[4:8] = shapes / total
        changes[4:] -= rho / total
        return rho, changes

    def _fit(self, table: np.ndarray, starts: Any, parts: np.ndarray, prior: Prior, task: Task) -> np.ndarray:
        """The likeliest parameters with these parts that a climb from any start finds."""
        splines, scale = _splines(table), max(1.0, float(np.abs(table[:, 8]).sum()))

        def cost(parameters: np.ndarray) -> tuple[float, np.ndarray]:
            rho, changes = self._correlations(parameters)
            (values, slopes), off = _at(splines, rho), (parameters - prior.centre) / prior.spread
            excess = parameters[4:].sum() - 1  # only the ratios of the sills count, so this holds their sum
            slope = (off / prior.spread - changes @ slopes) / scale + np.r_[np.zeros(4), [2 * excess] * 5]
            return (off @ off / 2 - values.sum()) / scale + excess**2, slope

        bounds, fits = self.bounds + [(1e-4 * used, 1.0 * used) for used in parts], []  # never all 0
        for start in starts:
            task.update()
            sills = (start[4:] + 1e-3) * parts
            first = np.clip(np.r_[start[:4], sills / sills.sum()], *np.transpose(bounds))
            fits.append(minimize(cost, first, jac=True, bounds=bounds, options={"ftol": 1e-7}))
        found = min(fits, key=lambda fit: fit.fun).x
        return np.r_[found[:4], found[4:] / found[4:].sum()]

    def _plainest(self, tables: np.ndarray, task: Task) -> np.ndarray:
        """The parameters of a field, without the parts that the logs do not ask for.

        A needless narrow structure costs little, and a missing one makes the odds too sure, so doubt keeps it.
        """
        splines = _splines(tables)

        def heights(parameters: np.ndarray) -> np.ndarray:
            return _at(splines, self._correlations(parameters)[0])[0].sum(axis=-1)

        parts = self.allowed.copy()
        best = self._fit(tables[0], [self.common], parts, self.prior, task)
        for part in (AREAS, NUGGET, HOLES, LENSES, BEDS):
            fewer = parts & (np.arange(5) != part)
            if parts[part] and fewer[:NUGGET].any():
                plainer = self._fit(tables[0], [best, self.starts[1]], fewer, self.prior, task)
                gains = heights(best) - heights(plainer)
                proof = _PLAINLY if best[4 + part] < _SMALL_SILL else _PROOFS[part]
                if best[4 + part] < _LEAST_SILL or gains[0] < proof * (gains[1:].std() + 1e-9):
                    best, parts = plainer, fewer
        return best

    def _model(self, parameters: np.ndarray) -> Model:
        scales, sills = np.exp(parameters[:4]) / self.reach, parameters[4:].copy()
        sills[sills < _LEAST_SILL / 2] = 0
        sills[BEDS] += _LEAST_SILL * (not sills[:NUGGET].any())
        sills /= sills.sum()
        parts: list[Any] = [
            Covariance(self.basic.kind, sill, scales[[across, across, down]])
            for sill, across, down in zip(sills, _ACROSS, _DOWN)
            if sill
        ]
        parts += [Nugget(sills[NUGGET])] * bool(sills[NUGGET])
        return parts[0] if len(parts) == 1 else Nested(tuple(parts))


def _splines(tables: np.ndarray) -> np.ndarray:
    """The coefficients (power, ..., class, piece) of cubic splines through tables (..., class, angle)."""
    return np.moveaxis(CubicSpline(_ANGLES, tables, axis=-1).c, 1, -1)


def _at(splines: np.ndarray, rho: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The likelihood of each class at its correlation, and the slope of that."""
    angles = np.arcsin(np.clip(rho, 0, np.sin(_ANGLES[-1])))
    piece = np.minimum((angles / _ANGLES[1]).astype(np.int64), len(_ANGLES) - 2)
    (a, b, c, d), t = splines[..., np.arange(len(rho)), piece], angles - _ANGLES[piece]
    return ((a * t + b) * t + c) * t + d, ((3 * a * t + 2 * b) * t + c) / np.cos(angles)
