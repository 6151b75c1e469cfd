"""Soft data with a training image or sections.

Sharp probabilities say where the edges of bodies lie. They become a second variable, beside those that the same survey
gives of the image, or else a guide for the sweeps of sections. Vague ones only say how much lies where, and become
local proportions.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...contract import Draft, Sampler
from ...data.conditioning import Conditioning
from ...data.images.sections import Sections
from ...data.images.training import Training
from ...data.proportions import facies_of, target_proportions
from ...data.raster import Raster
from ...grids.grid import Grid
from ...parameters import declared
from ...progress import Task
from ..soft import Told, drawn_grounds, positions, quiet, told_by
from .orientation import differs
from .settings import Matching

SHARP = 0.4  # the share of the variance that probabilities explain
WEIGHT = 0.25  # of them all, beside the facies. Chosen on Strebelle, so that the realizations spread as they should.
MOST_VARIABLES = 3
NEVER = 0.01  # a smaller proportion bars its facies, or a zone of low ones would have it in the wrong places
_NAME = "soft data"


class SoftSampler(Sampler):
    """It hides the further variables, and what the inner sampler says of them and of its proportions."""

    guide: Any = None

    def __init__(self, method: Any, grid: Grid, data: Sequence[Conditioning], task: Task) -> None:
        training, soft = method.training, data[0].soft
        variable, data = training.variables[0], [replace(item, soft=None) for item in data]
        images = [image[0].values.reshape(image[0].grid.shape3d) for image in training.images]
        from_sections = isinstance(method.image, Sections)
        turned = differs(method.rotation, 0) or differs(method.scaling, 1)
        grounds = images
        if from_sections or turned or method.trend:
            plain = method.prepare(grid, [replace(item, blocks=None) for item in data], quiet(task))
            grounds = [values[0] for values in drawn_grounds(plain, grid, task)]
        told = told_by(soft, variable, grid, grounds, _usual(method, grid, data[0], grounds), task)
        self.first, self.maps = len(training.variables), np.empty((0, *grid.shape))
        data = data[: self.first]
        if told.explained < SHARP or (not from_sections and method.has_one_level(data)):
            shares = np.where(told.shares < NEVER, 0, told.shares)
            rasters = (Raster(own.reshape(grid.shape), grid) for own in shares / shares.sum(axis=0))
            data[0] = replace(data[0], proportions=dict(zip(facies_of(variable), rasters)))
        elif from_sections:
            from .sections.guide import Guide

            self.guide, active = Guide(told.shares, told.usual, grounds[0]), grid.active.reshape(grid.shape3d)
            layers = (told.shares * active).sum(axis=(2, 3), dtype=float) + 1e-3
            data[0] = replace(data[0], proportions=dict(zip(facies_of(variable), layers / layers.sum(axis=0))))
        else:
            method = self._with_variables(method, told, images, grid, task)
            data = [replace(data[0], proportions=None), *data[1:]]
            data += [Conditioning(known=Raster(values, grid)) for values in self.maps]
        self.inner = method.prepare(grid, data, self._filtered(task))
        self.most_threads, self.choices = self.inner.most_threads, f"{self.inner.choices} {told.words}".strip()

    def _with_variables(self, method: Any, told: Told, images: list[np.ndarray], grid: Grid, task: Task) -> Any:
        training = method.training
        chosen = np.argsort([-own.var() for own in told.shares])[: min(len(told.shares) - 1, MOST_VARIABLES)]
        self.maps = told.shares[chosen].reshape(-1, *grid.shape).astype(float)
        further = [dict(zip((item.name for item in training.variables), image)) for image in training.images]
        for rasters, image, values in zip(further, training.images, images):
            shares = told.reader.of_ground(positions(values, training.variables[0]), task)
            for at in chosen:
                rasters[f"{_NAME} {at}"] = Raster(np.where(np.isnan(values), np.nan, shares[at]), image[0].grid)
        given = {name: getattr(method, name) for name in declared(method)}
        longer = {name: value + value[:1] * len(chosen) for name, value in given.items() if isinstance(value, tuple)}
        return replace(method, image=further, **longer)

    def _filtered(self, task: Task) -> Task:
        part = task.part(0, 1)
        part.note = lambda text: task.note(text) if _for_the_user(text) else None
        return part

    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        inner = self.inner
        if self.guide is not None:
            inner = self.guide.guided(inner, np.random.default_rng(seed.generate_state(4)))
        values = inner.draw(seed, self._filtered(task))
        return np.delete(values, np.s_[self.first : self.first + len(self.maps)], axis=0)

    def draft(self, seed: np.random.SeedSequence, task: Task) -> Draft:
        task.note("A training image with soft data is not fitted to the measurements.")  # as a part of Within
        return super().draft(seed, task)

    def review(self, realizations: Iterable[np.ndarray]) -> Iterable[str]:
        whole = (np.concatenate([item[: self.first], self.maps]) for item in realizations)
        return filter(_for_the_user, self.inner.review(whole))

    def intervals(self, variable: int) -> np.ndarray | None:
        return self.inner.intervals(variable)


def weighed(matching: Matching, training: Training) -> Matching:
    """With the weights of the variables that stand for soft data."""
    soft = np.array([item.name.startswith(f"{_NAME} ") for item in training.variables])
    return matching._replace(weights=matching.weights * np.where(soft, WEIGHT / max(1, soft.sum()), 1))


def _for_the_user(text: str) -> bool:
    return not text.startswith("Proportions:") and f"'{_NAME} " not in text


def _usual(method: Any, grid: Grid, data: Conditioning, grounds: list[np.ndarray]) -> np.ndarray | None:
    """The shares that hold far from the soft data, if they are not those of the grounds as a whole."""
    from scipy.ndimage import gaussian_filter

    variable = method.training.variables[0]
    if data.proportions is not None:
        shares = target_proportions(data.proportions, variable, grid)
        return shares.reshape(len(shares), *(grid.shape3d if shares.ndim > 1 else (1, 1, 1)))
    if not method.trend:
        return None
    sums = [np.sum(np.equal(grounds, code), axis=0, dtype=float) for code in facies_of(variable)]
    smooth = gaussian_filter(np.array(sums), (0, grid.nz / 12, grid.ny / 6, grid.nx / 6)) + 1e-6
    return smooth / smooth.sum(axis=0)  # type: ignore[no-any-return]
