"""Fitting nested models to experimental variograms, by least squares weighted with pairs / distance²."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, combinations_with_replacement
from typing import Any

import numpy as np

from ...errors import InputError
from ...progress import Task
from ..covariance.fit_record import FitOptions, shape_limits, usual_reach
from ..covariance.kinds import KINDS, ROUGH
from ..covariance.model import Covariance, Model, Nested, Nugget
from .variography import Variograms

USUAL_KINDS = ("spherical", "exponential", "gaussian")
_GAIN = 0.5  # a second structure must halve the misfit
_LEAST_NUGGET = 1e-3  # of the sill, under a structure that is smooth at the origin; kriging overshoots without


def fit_variograms(variograms: Variograms, options: FitOptions, unit_sill: bool, task: Task) -> Model:
    problem = _VariogramFit(variograms, bool(options.anisotropic), options.nugget, unit_sill, task)
    if options.kinds is not None:
        return problem.solve(options.kinds)[1]
    single, double = (
        min(map(problem.solve, combinations_with_replacement(USUAL_KINDS, size)), key=lambda result: result[0])
        for size in (1, 2)
    )
    return double[1] if double[0] < _GAIN * single[0] else single[1]


class _VariogramFit:
    """The sills follow from the rest by non-negative least squares, so only scales, shapes and angles are sought."""

    def __init__(self, variograms: Variograms, anisotropic: bool, nugget: bool, unit_sill: bool, task: Task) -> None:
        rows = [row for row in (variograms.directional if anisotropic else [variograms.overall]) if len(row.pairs)]
        self.anisotropic, self.nugget, self.unit_sill, self.task = anisotropic and bool(rows), nugget, unit_sill, task
        vertical = variograms.vertical
        self.layered = bool(rows) and vertical is not None and len(vertical.pairs) > 0
        rows += [vertical] if vertical is not None and len(vertical.pairs) else []
        if sum(len(row.pairs) for row in rows) < 3 or not any(row.values.any() for row in rows):
            raise InputError("Too few lag classes hold pairs that differ. Raise the largest distance, or add points.")
        self.shortest, self.longest = rows[0].distances[0], rows[0].distances[-1]
        self.depth = rows[-1].distances[-1] / self.longest
        self.variance, self.ndim = 1.0 if unit_sill else variograms.variance, 2 if vertical is None else 3
        self.values = np.concatenate([row.values for row in rows]) / self.variance
        # A few pairs that happen to be very close must not outweigh all others.
        spans = [np.maximum(row.distances, row.width / 2) / row.distances[-1] for row in rows]
        weights = np.concatenate([np.sqrt(row.pairs) / span for row, span in zip(rows, spans)])
        self.weights = weights / np.linalg.norm(weights)
        fans = [np.pad(row.fan, ((0, 0), (0, 3 - row.fan.shape[1]))) for row in rows]
        width = max(map(len, fans))
        self.lags = np.vstack(
            [row.distances[:, None, None] * np.resize(fan, (width, 3)) for row, fan in zip(rows, fans)]
        )

    def _structures(self, kinds: Sequence[str], unknowns: np.ndarray) -> list[Covariance]:
        """From log ranges, then shapes, then the log ratio and azimuth, then the log vertical ratio."""
        rest = list(unknowns[len(kinds) :])
        shapes = [rest.pop(0) if KINDS[kind].shapes else None for kind in kinds]
        ratio, azimuth = (math.exp(rest.pop(0)), math.degrees(rest.pop(0))) if self.anisotropic else (1.0, 0.0)
        ratios = (1, ratio, math.exp(rest.pop(0)) * self.depth) if self.layered else (1, ratio, ratio)[: self.ndim]
        ratios = ratios if self.anisotropic or self.layered else ratios[:1]
        structures = []
        for kind, shape, size in zip(kinds, shapes, np.exp(unknowns[: len(kinds)]) * self.longest):
            scale = self.longest if KINDS[kind].intrinsic else size / usual_reach(kind, None)
            structures.append(Covariance(kind, 1, np.multiply(scale, ratios), shape, azimuth % 180))
        return structures

    def _sills(self, structures: list[Covariance]) -> tuple[np.ndarray, np.ndarray]:
        """With the nugget last, and the weighted residuals."""
        from scipy.optimize import nnls

        columns = [part.variogram(self.lags).mean(axis=1) for part in structures]
        design = np.column_stack([*columns, np.full(len(self.values), float(self.nugget))])
        matrix, goal = design * self.weights[:, None], self.values * self.weights
        if self.unit_sill and all(part.order < 0 for part in structures):
            matrix = np.vstack([matrix, 100 * np.append(np.ones(len(structures)), self.nugget)])
            goal = np.append(goal, 100)
        sills = nnls(matrix, goal, maxiter=200)[0]
        return sills, (design @ sills - self.values) * self.weights

    def solve(self, kinds: Sequence[str]) -> tuple[float, Model]:
        from scipy.optimize import least_squares

        def residuals(unknowns: np.ndarray) -> np.ndarray:
            self.task.update()
            return self._sills(self._structures(kinds, unknowns))[1]

        low, high = math.log(self.shortest / self.longest / 2), math.log(3)
        others = [shape_limits(kind) for kind in kinds if KINDS[kind].shapes]
        others += [(-3, -0.6, 0), (-np.inf, 0, np.inf)] * self.anisotropic + [(-6, 0, 4)] * self.layered
        lower, usual, upper = np.array(others).reshape(-1, 3).T
        starts = [np.append(sizes, usual) for sizes in combinations(np.linspace(low, high, 8)[1:-1], len(kinds))]
        starts += [np.append(start[: len(kinds)][::-1], usual) for start in starts if len(set(kinds)) > 1]
        if self.anisotropic:
            azimuth = np.arange(len(starts[0])) == len(starts[0]) - 1 - self.layered
            starts = [start + azimuth * angle for start in starts for angle in np.arange(1, 5) * np.pi / 4]
        if self.layered:
            starts += [np.append(start[:-1], ratio) for start in starts for ratio in (-1.5, -3)]
        bounds = np.append([low] * len(kinds), lower), np.append([high] * len(kinds), upper)
        starts.sort(key=lambda start: float((residuals(start) ** 2).sum()))
        found = (least_squares(residuals, start, bounds=bounds, ftol=1e-5, max_nfev=40) for start in starts[:2])
        best = min(found, key=lambda result: result.cost)
        return best.cost, self._model(self._structures(kinds, best.x))

    def _model(self, structures: list[Covariance]) -> Model:
        sills = self._sills(structures)[0]
        sills[sills < 1e-6 * sills.sum()] = 0
        if self.nugget and all(part.kind not in ROUGH for part, sill in zip(structures, sills) if sill):
            sills[-1] = max(sills[-1], _LEAST_NUGGET * sills.sum())
        if self.unit_sill and all(part.order < 0 for part in structures):
            sills /= sills.sum()
        sills = np.array(rounded(sills * self.variance))
        parts: list[Any] = [
            replace(part, sill=sill, scale=rounded(part.scale), angles=rounded(part.angles))
            for part, sill in zip(structures, sills)
            if sill > 0
        ]
        parts.sort(key=lambda part: part.practical_range)
        return Nested((*parts, *[Nugget(sills[-1])] * bool(sills[-1] > 0)))


def rounded(numbers: Any, digits: int = 4) -> tuple[float, ...]:
    """Four digits are more than a variogram can tell, and people read and edit these numbers."""
    return tuple(float(f"{number:.{digits}g}") for number in numbers)
