"""Training images as the user gives them, checked and stacked into one array."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError, listing, titled
from ...grids.grid import Grid, cell_size_remark
from ...grids.variable import Variable, category_index
from ...progress import Note
from ..colours import in_common_colours
from ..raster import MAX_CATEGORIES, Raster

MAX_CELLS = 200_000_000


@dataclass(frozen=True, eq=False)
class Training:
    """One or more training images, each with the same variables."""

    images: tuple[tuple[Raster, ...], ...]  # by image, then by variable
    variables: tuple[Variable, ...]

    @classmethod
    def of(cls, given: Any) -> Training:
        """From a Raster, a dict of Rasters by variable, or a list of either."""
        images = [_by_variable(image) for image in (given if isinstance(given, (list, tuple)) else [given])]
        if not images:
            raise InputError("The list of training images is empty. Give at least one.")
        names = list(images[0])
        for number, image in enumerate(images[1:], 2):
            if set(image) != set(names) and not len(image) == len(names) == 1:
                raise InputError(
                    f"Training image {number} has the variables {listing(image)}, but the first has {listing(names)}. "
                    "Give every image the same variables."
                )
        rasters = tuple(tuple(image[name] for name in (names if len(names) > 1 else image)) for image in images)
        rasters = tuple(zip(*map(in_common_colours, zip(*rasters))))
        training = cls(rasters, tuple(_variable(name, column) for name, column in zip(names, zip(*rasters))))
        training._check()
        return training

    def _check(self) -> None:
        for image in self.images:
            subject = titled("Training image", image[0].name)
            if any(raster.grid.shape != image[0].grid.shape for raster in image):
                shapes = listing(raster.grid.shape for raster in image)
                raise InputError(f"{subject}: its variables differ in shape ({shapes}). Put them on one grid.")
            if np.any([np.isnan(raster.values) for raster in image], axis=0).all():
                raise InputError(f"{subject} has no cell with data in every variable. Check its no-data value.")
        if len(self.images) * np.prod(self.shapes.max(axis=0), dtype=float) > MAX_CELLS:
            raise InputError(f"{self.subject} has more than {MAX_CELLS:,} cells. Clip it to a typical part.")

    @property
    def subject(self) -> str:
        return titled("Training image", self.images[0][0].name)

    @property
    def shapes(self) -> np.ndarray:
        """(image, 3): layers, rows and columns."""
        return np.array([image[0].grid.shape3d for image in self.images], np.int64)

    def stack(self) -> np.ndarray:
        """(variable, image, layer, row, column). Smaller images are padded with NaN."""
        values = np.full((len(self.variables), len(self.images), *self.shapes.max(axis=0)), np.nan)
        for number, (image, (nz, ny, nx)) in enumerate(zip(self.images, self.shapes)):
            for index, (raster, variable) in enumerate(zip(image, self.variables)):
                cells = raster.values
                if variable.categories is not None:
                    codes = np.array([*variable.categories, np.nan])
                    cells = codes[category_index(cells, variable.categories)]
                values[index, number, :nz, :ny, :nx] = cells
        return values

    def random_mismatches(self) -> np.ndarray:
        """By variable, the mean for two cells drawn at random: of differing, or of (difference / range)²."""
        result = []
        for variable, rasters in zip(self.variables, zip(*self.images)):
            values = np.concatenate([raster.values[~np.isnan(raster.values)] for raster in rasters])
            if np.ptp(values) == 0:
                result.append(1.0)
            elif variable.categorical:
                result.append(1 - np.sum((np.unique(values, return_counts=True)[1] / len(values)) ** 2))
            else:
                result.append(2 * np.var(values / np.ptp(values)))
        return np.array(result)

    def refusals(self, grid: Grid) -> Iterator[str]:
        for raster, *_ in self.images:
            if raster.grid.ndim < grid.ndim:
                subject = titled("Training image", raster.name)
                yield f"{subject} is 2-D, but the grid has {grid.nz} layers. Use a 3-D image, or a grid of one layer."

    def check_against(self, grid: Grid, note: Note) -> None:
        for image in self.images:
            own, subject = image[0].grid, titled("Training image", image[0].name)
            if own.ndim > grid.ndim:
                note(f"{subject} has {own.nz} layers and the grid one, so each layer serves as a 2-D image.")
            if own.has_units and (remark := cell_size_remark(subject, own.cell, grid)):
                note(remark)


def _by_variable(image: Any) -> dict[str, Raster]:
    named = dict(image) if isinstance(image, Mapping) else {getattr(image, "name", "") or "value": image}
    for raster in named.values() or [image]:
        if not isinstance(raster, Raster):
            raise InputError(
                f"A training image must be a Raster, or a dict of Rasters by variable, not a {type(raster).__name__}. "
                "Use read_raster(path) or Raster(values)."
            )
    return {str(name): raster for name, raster in named.items()}


def _variable(name: str, rasters: tuple[Raster, ...]) -> Variable:
    if len({raster.categorical for raster in rasters}) > 1:
        raise InputError(f"'{name}' is categorical in one training image and continuous in another. Mark them alike.")
    if not rasters[0].categorical:
        return Variable(name, None, rasters[0].legend, unit=rasters[0].unit)
    spellings = {np.float32(code): code for raster in rasters[::-1] for code in raster.categories}
    if len(spellings) < max(len(raster.categories) for raster in rasters):
        raise InputError(f"Training image '{name}' has facies codes that agree in 7 digits. Recode them.")
    if len(spellings) > MAX_CATEGORIES:
        raise InputError(f"The training images hold over {MAX_CATEGORIES} facies of '{name}'. Reclassify them.")
    return Variable(name, tuple(sorted(spellings.values())), rasters[0].legend)
