"""Soft data with a training image or sections.

Sharp probabilities say where the bodies lie, and each realization follows a guide that is drawn from them. For an image
it is a second variable, beside what the same survey gives of the image. Vague probabilities only say how much lies
where, and become local proportions.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ....contract import Draft, Sampler
from ....data.conditioning import Conditioning
from ....data.images.sections import PLANES, Sections
from ....data.proportions import facies_of, target_proportions
from ....data.raster import Raster
from ....grids.grid import Grid
from ....progress import Task
from ...soft import Told, drawn_grounds, positions, quiet, told_by
from ..orientation import differs
from ..trends import extended

SHARP = 0.2  # the share of the variance that probabilities explain
MOST_VARIABLES = 3
RARE = 0.3  # of its share in the grounds
NEVER = 0.01  # a smaller proportion bars its facies, or a zone of low ones would have it in the wrong places
_NAME = "soft data"


class SoftSampler(Sampler):
    """It hides the further variables, and what the inner sampler says of them and of its proportions."""

    guide: Any = None

    def __init__(self, method: Any, grid: Grid, data: Sequence[Conditioning], task: Task) -> None:
        from .guide import Guide  # scipy loads with the first run

        training, given = method.training, data[0]
        variable, data = training.variables[0], [replace(own, soft=None) for own in data[: len(training.variables)]]
        grounds = [image[0].values.reshape(image[0].grid.shape3d) for image in training.images]
        self.from_sections = isinstance(method.image, Sections)
        if self.from_sections or method.trend or differs(method.rotation, 0) or differs(method.scaling, 1):
            plain = method.prepare(grid, [replace(item, blocks=None) for item in data], quiet(task))
            grounds = [values[0] for values in drawn_grounds(plain, grid, task)]
        told = told_by(given, variable, grid, grounds, _usual(method, grid, data[0], grounds), task)
        self.first, self.maps, shares = len(data), np.empty((0, *grid.shape)), told.shares.astype(float)
        if told.explained < SHARP or any(own.blocks and own.blocks.is_measured.any() for own in data):
            shares[shares < NEVER] = 0
            rasters = (Raster(own.reshape(grid.shape), grid) for own in shares / shares.sum(axis=0))
            data[0] = replace(data[0], proportions=dict(zip(facies_of(variable), rasters)))
        else:
            self.guide = Guide(told.shares, told.usual, _rates(method, grounds), told.hard)
            layers = (shares * grid.active.reshape(grid.shape3d)).sum(axis=(2, 3)) + 1e-3
            targets = dict(zip(facies_of(variable), layers / layers.sum(axis=0))) if self.from_sections else None
            data[0] = replace(data[0], proportions=targets)
            if not self.from_sections:
                method = self._with_variables(method, told, grid, task)
                data += [Conditioning(known=Raster(values, grid)) for values in self.maps]
        self.inner = method.prepare(grid, data, self._filtered(task))
        self.most_threads, self.choices = self.inner.most_threads, f"{self.inner.choices} {told.words}".strip()

    def _with_variables(self, method: Any, told: Told, grid: Grid, task: Task) -> Any:
        """An image is its own guide."""
        from .guide import Guide, contacts

        training = method.training
        levels = self.levels = _levels(told)
        self.maps = self.guide.maps(self.guide.draw(np.random.default_rng(0)), levels).reshape(-1, *grid.shape)
        further: list[dict[str, Raster]] = [{} for _ in training.images]
        for rasters, (image, *_) in zip(further, training.images):
            values = image.values.reshape(image.grid.shape3d)
            facies = positions(values, training.variables[0])
            guide = Guide(told.reader.of_ground(facies, task), told.reader.shares, contacts(values))
            for at, own in enumerate(guide.maps(facies, levels)):
                rasters[f"{_NAME} {at}"] = Raster(np.where(facies < 0, np.nan, own), image.grid)
        return extended(method, further)

    def _filtered(self, task: Task) -> Task:
        part = task.part(0, 1)
        part.note = lambda text: task.note(text) if _for_the_user(text) else None
        return part

    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        inner: Any = self.inner
        if self.guide is not None:
            facies = self.guide.draw(np.random.default_rng(seed.generate_state(4)))
            if self.from_sections:
                inner = self.guide.pulling(inner, facies)
            else:
                inner = inner.knowing(self.first, self.guide.maps(facies, self.levels))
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


def _levels(told: Told) -> np.ndarray:
    """(variable, facies): what each signal of the survey reads in each facies, from 0 to 1.

    A variable for each facies would also copy the guide's guesses at what the survey cannot tell apart, and turn thin
    levees into patches. Only a facies that the soft data make rare needs its own.
    """
    rare = told.shares[:, told.reader.known].mean(axis=1) < RARE * told.reader.shares.ravel()
    rows = np.array([*(own.levels for own in told.reader.signals), *np.eye(len(rare))[rare]])
    rows = rows[: min(len(rare) - 1, MOST_VARIABLES)]
    return (rows - rows.min(axis=1, keepdims=True)) / (np.ptp(rows, axis=1, keepdims=True) + 1e-12)  # type: ignore[no-any-return]


def _for_the_user(text: str) -> bool:
    return not text.startswith("Proportions:") and f"'{_NAME} " not in text


def _rates(method: Any, grounds: list[np.ndarray]) -> np.ndarray:
    """Of the contacts along each axis. Sections have more than their realizations, and a guide should keep them."""
    from .guide import contacts

    rates = np.mean([contacts(own) for own in grounds], axis=0)
    for plane, rasters in method.image.planes.items() if isinstance(method.image, Sections) else ():
        if rasters:
            own, axes = np.mean([contacts(item.values[None])[1:] for item in rasters], axis=0), list(PLANES[plane][1:])
            rates[axes] = np.maximum(rates[axes], own)
    return rates  # type: ignore[no-any-return]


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
