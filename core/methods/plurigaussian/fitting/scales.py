"""Fitting the scales of the latent covariances to the indicator variograms of the facies."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import RectBivariateSpline
from scipy.optimize import least_squares

from ....data.boreholes.boreholes import hole_numbers
from ....data.points import Points, exact_codes
from ....data.raster import Raster
from ....errors import InputError, titled
from ....gaussian.covariance.model import Model
from ....grids.variable import Variable, category_index
from ....progress import Task
from ..latent.observations import distinct_points
from ..maps.transitions import pair_counts
from ..maps.truncation_map import TruncationMap
from ..models import check_scalable, stretched
from .log_scales import LogPairs
from .pair_laws import pair_shares

_SAMPLED_LAGS = 12  # stand for the pairs of a class
_RINGS = 30
_MOST_PAIRS = 2_000_000

LagClass = tuple[np.ndarray, np.ndarray]  # some lag vectors, and the counts of pairs by facies


@dataclass(frozen=True, eq=False)
class IndicatorVariograms:
    lags: np.ndarray  # (class, sample, axis)
    values: np.ndarray  # (class, facies), each over the variance of its indicator
    weights: np.ndarray  # (class, facies)

    @classmethod
    def of(cls, data: Any, variable: Variable, task: Task, least: float = 0.0) -> IndicatorVariograms:
        """Classes of pairs that are closer than the least distance are left out."""
        codes = variable.categories or ()
        if isinstance(data, Raster):
            subject = titled("Raster", data.name)
            index = category_index(exact_codes(data.values, variable, subject), codes)
            classes = list(_raster_classes(index, data.grid.cell, len(codes), task))
        else:
            points = distinct_points(data, variable, task.note)
            subject, index = points.subject, category_index(points.values, codes)
            classes = list(_point_classes(points.coordinates, index, len(codes), task))
        classes = [item for item in classes if item[1].sum() >= 5 and np.linalg.norm(item[0], axis=1).mean() >= least]
        shares = np.bincount(index[index >= 0], minlength=len(codes)) / max(1, (index >= 0).sum())
        if len(classes) < 3 or shares.max() == 1:
            raise InputError(f"{subject}: too few pairs, or only one facies, to fit scales. Give the scales instead.")
        counts = np.array([counts for _, counts in classes])
        pairs = counts.sum(axis=(1, 2))[:, None]
        halves = ((counts.sum(axis=1) + counts.sum(axis=2)) / 2 - np.einsum("cii->ci", counts)) / pairs
        variances = np.maximum(shares * (1 - shares), 1e-12)
        # Errors count relative to the variogram, which favours the short lags: they are the best known.
        levels = halves.sum(axis=1, keepdims=True) / variances.sum() + 0.1
        weights = np.sqrt(np.minimum(pairs / 500, 1) * variances / variances.sum()) / levels
        return cls(np.array([lags for lags, _ in classes]), halves / variances, weights)

    def _errors(self, splines: list[Any], models: Sequence[Model]) -> np.ndarray:
        turns = [np.arccos(np.clip(model.covariance(self.lags), -1, 1)) for model in models]
        reached = np.column_stack([spline.ev(*turns).mean(axis=1) for spline in splines])
        return ((reached - self.values) * self.weights).ravel()

    def misfit(self, rule: TruncationMap, task: Task) -> float:
        """Of a map with the covariances that it keeps."""
        return float((self._errors(_variogram_tables(rule, task), rule.models) ** 2).sum())

    def fit(self, rule: TruncationMap, models: Sequence[Model], anisotropy: bool, task: Task) -> tuple[Model, Model]:
        """The models with their scales multiplied: by one factor each or, with anisotropy, by one for each axis."""
        ndim = self.lags.shape[-1]
        check_scalable(models, ndim)
        splines = _variogram_tables(rule, task)

        def scaled(logs: np.ndarray) -> tuple[Model, Model]:
            first, second = np.exp(logs).reshape(2, -1)
            return stretched(models[0], first), stretched(models[1], second)

        def misfit(logs: np.ndarray) -> np.ndarray:
            task.update()
            return self._errors(splines, scaled(logs))

        lengths = np.linalg.norm(self.lags, axis=-1)
        given = np.log([min(model.structures[0].scale) for model in models]).mean()
        size = 2 * (ndim if anisotropy else 1)
        trials = np.log(np.geomspace(lengths.min() / 3, 3 * lengths.max(), 24)) - given
        start = np.zeros(size)
        # Far from the answer the misfit is flat, so the scales are tried all together, level ones together, and alone.
        groups = [np.ones(size // 2, bool), *[np.arange(3) < 2] * (size == 6), *np.eye(ndim, dtype=bool)]
        for axes in groups if anisotropy else groups[:1]:
            options = np.where(np.tile(axes, 2), trials[:, None], start)
            costs = np.array([(misfit(option) ** 2).sum() for option in options])
            if axes.all() or costs.min() < 0.97 * (misfit(start) ** 2).sum():
                start = options[costs.argmin()]

        def solved(weight: float, first: np.ndarray) -> np.ndarray:
            bounds = start - 7, start + 7
            return least_squares(lambda logs: np.r_[misfit(logs), weight * (logs - start)], first, bounds=bounds).x

        # The noisier the variograms, the more the scales are held near that first guess.
        free = solved(0.02, start)
        return scaled(solved(max(0.02, 0.5 * float(np.linalg.norm(misfit(free)))), free))


def scale_fitter(data: Any, variable: Variable, task: Task, least: float = 0.0) -> IndicatorVariograms | LogPairs:
    """What fits scales to a Raster, to scattered Points, or to logs."""
    if isinstance(data, Points):
        points = distinct_points(data, variable, lambda text: None)
        if (holes := hole_numbers(points)) is not None:
            return LogPairs(distinct_points(data, variable, task.note), holes, variable)
    return IndicatorVariograms.of(data, variable, task, least)


def _variogram_tables(rule: TruncationMap, task: Task) -> list[Any]:
    """For each facies, its relative indicator variogram as a function of the arc cosines of the two correlations."""
    turns = np.r_[0, 0.05, 0.12, np.linspace(0.25, np.pi / 2, 7), 2.0]
    table = pair_shares(rule, turns, task)
    shares = np.diag(table[0, 0])
    halves = (table.sum(axis=3) - np.einsum("abii->abi", table)) / np.maximum(shares * (1 - shares), 1e-12)
    return [RectBivariateSpline(turns, turns, values) for values in np.moveaxis(halves, 2, 0)]


def _directions(ndim: int) -> np.ndarray:
    """The axes, and the diagonals of the plan."""
    return np.array([(1, 0, 0), (0, 1, 0), (1, 1, 0), (1, -1, 0), (0, 0, 1)])[: 2 + ndim, :ndim]


def _raster_classes(index: np.ndarray, cell: Sequence[float], total: int, task: Task) -> Iterator[LagClass]:
    facies = index.T[:, ::-1] if index.ndim == 2 else index.T[:, ::-1, ::-1]  # as x, y and z
    for direction in _directions(index.ndim):
        longest = min(size for size, used in zip(facies.shape, direction) if used) // 3
        for lag in np.unique(np.geomspace(1, longest, 12).round().astype(int)) if longest else ():
            task.update()
            steps = direction * lag
            tail = tuple(slice(max(0, -step), size - max(0, step)) for size, step in zip(facies.shape, steps))
            head = tuple(slice(max(0, step), size - max(0, -step)) for size, step in zip(facies.shape, steps))
            yield np.tile(steps * cell, (_SAMPLED_LAGS, 1)), pair_counts(facies[tail], facies[head], total)


def _point_classes(places: np.ndarray, index: np.ndarray, total: int, task: Task) -> Iterator[LagClass]:
    generator, size = np.random.default_rng(0), len(places)
    if size < 4:
        return
    if size * size <= 2 * _MOST_PAIRS:
        tail, head = np.triu_indices(size, 1)
    else:
        tail = generator.integers(size, size=_MOST_PAIRS)
        head = (tail + generator.integers(1, size, size=_MOST_PAIRS)) % size
    steps = places[head] - places[tail]
    directions = _directions(2)
    sectors = abs(steps[:, :2] @ (directions / np.linalg.norm(directions, axis=1, keepdims=True)).T).argmax(axis=1)
    # Depth has classes of its own, since its scale may be a hundredth of the others.
    across, down = _rings(np.hypot(steps[:, 0], steps[:, 1])), _rings(abs(steps[:, 2:]).sum(axis=1))
    down[across < _RINGS] |= 1  # twice as wide, off the wells
    keys = np.where((across >= 0) & (down >= 0), (across * 2 * _RINGS + down) * 4 + sectors, -1)
    order = np.argsort(keys, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        task.update()
        if keys[members[0]] >= 0:
            counts = pair_counts(index[tail[members]], index[head[members]], total)
            yield steps[generator.choice(members, _SAMPLED_LAGS)], counts


def _rings(lengths: np.ndarray) -> np.ndarray:
    """Classes that are each √2 shorter than the last, from half the greatest length. Longer ones are negative."""
    with np.errstate(divide="ignore", invalid="ignore"):
        rings = np.floor(2 * np.log2(lengths.max() / 2 / lengths))
    return np.fmin(rings, _RINGS).astype(np.int64)
