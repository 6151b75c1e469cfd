"""What Direct Sampling and QuickSampling share as methods."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...contract import Method, Sampler
from ...data.conditioning import Conditioning
from ...data.images.sections import Sections
from ...data.images.training import Training
from ...errors import InputError, count
from ...grids.grid import Grid
from ...grids.variable import Variable
from ...notes import Aside
from ...parameters import Parameter, declared, settle, validate
from ...progress import Note, Task
from . import measured, trends
from .orientation import ROTATION, SCALING, checked
from .sections.options import options_of
from .settings import ImageSettings, Matching
from .soft.sampler import SoftSampler
from .words import image_words

NEIGHBORS_HELP = (
    "A pattern is made of this many nearby cells that already have a value. More keep long structures such as "
    "channels connected, and take longer. By default, the number suits the level and the dimensions."
)
REFINE = Parameter(
    "Refinement sweeps",
    int,
    None,
    "The cells of each level are revisited this many times, to remove speckle and to meet blocks and proportions. 0 "
    "is the method as published, on one level. By default, there are as many as the data need.",
    minimum=0,
    maximum=1000,
    advanced=True,
    unset="from the data",
)
LEVELS = Parameter(
    "Levels",
    int,
    None,
    "The first level copies patches of 2^(levels − 1) cells a side, and each further one halves them, down to single "
    "cells. By default, the first patches are about as large as the image's structures.",
    minimum=1,
    maximum=9,
    advanced=True,
    unset="from the image",
)
SMALLEST_IMAGE = 24  # cells along the longest side of an image that has room for several levels
DEEPEST = 4  # blocks over a cell, on average, for several levels
ACTIVATION = Parameter(
    "Block activation fraction",
    float,
    0.0,
    "This share of a block's cells must have a value before its target constrains the rest. Higher values leave more "
    "freedom, and miss more targets.",
    minimum=0,
    maximum=1,
    advanced=True,
)
SOURCES = Parameter(
    "Keep the source positions",
    bool,
    False,
    "Each realization also gets the column and row of the training image that each cell was copied from. Smooth ramps "
    "in them are pieces copied whole.",
    advanced=True,
)
TREND = Parameter(
    "Keep the image's trend",
    bool,
    False,
    "What lies at the top of the training image, or at one side, then lies there in the grid too. The image is "
    "stretched over the whole grid for this, and its bodies keep their size. Use it for beds that have an order.",
    added_later=True,
)


class TrainingMethod(Method):
    image: Any
    refine: int | None
    activation: float
    rotation: Any
    scaling: Any
    sources: bool
    levels: int | None
    trend: bool
    training: Training

    def __post_init__(self) -> None:
        validate(self)
        settle(self, training=self.image.training if isinstance(self.image, Sections) else Training.of(self.image))
        settle(self, rotation=checked("rotation", self.rotation, ROTATION))
        settle(self, scaling=checked("scaling", self.scaling, SCALING))
        if self.refine == 0 and self.levels not in (None, 1):
            raise InputError("refine=0 is the published method, which has one level. Leave out levels, or refine.")
        wanted = len(self.training.variables)
        for name in declared(self):
            value = getattr(self, name)
            if isinstance(value, tuple) and len(value) != wanted:
                raise InputError(
                    f"{name} has {count(len(value), 'value')} for {count(wanted, 'variable')}. Give one each."
                )
        if isinstance(self.image, Sections):
            options_of(self)  # refuses what sections cannot do

    @property
    def variables(self) -> tuple[Variable, ...]:
        return self.training.variables + tuple(Variable(f"source {axis}", auxiliary=True) for axis in self.source_axes)

    @property
    def subject(self) -> str:
        return f"{self.title} from sections" if isinstance(self.image, Sections) else self.title

    @property
    def accepts(self) -> tuple[str, ...]:  # type: ignore[override]
        always = "points", "known", "soft", "proportions", "measurements"
        return always + ("blocks",) * (not isinstance(self.image, Sections))

    def refusals(self, grid: Any, data: Sequence[Conditioning]) -> Iterator[str]:
        yield from super().refusals(grid, data)
        yield from (self.image if isinstance(self.image, Sections) else self.training).refusals(grid)
        first, kernel = self.variables[0], self.matching().kernel
        if data[0].proportions is not None and not first.categorical:
            yield f"Proportions need facies, but '{first.name}' is continuous. Mark it categorical."
        if kernel is not None and kernel.shape[0] > 1 and grid.ndim == 2:
            yield "The kernel is 3-D, but the grid is 2-D. Give a kernel of one layer."
        if self.trend and isinstance(self.image, Sections) and data[0].proportions is not None:
            yield "The sections' trend and the target proportions both set the shares. Leave one of them out."
        if any(item.soft for item in data[1:]):
            yield f"Soft data must be of the image's first variable, '{first.name}'. Put the facies first."
        if data[0].soft and (data[0].measurements or (data[0].blocks and data[0].blocks.has_bent_rays)):
            yield f"{self.subject} cannot honour soft data together with measurements or bent rays. Leave one out."
        yield from measured.refusals(self, data)

    def in_words(self, grid: Grid) -> list[str]:
        return image_words(self)

    def reference(self, variable: int, note: Note) -> Any:
        if isinstance(self.image, Sections):
            note(Aside("The run is from sections, and is compared with what they give without data."))
            return self
        if self.variables[variable].auxiliary:
            return None
        if len(self.training.images) > 1:
            note(Aside("The run has several training images, and is compared with the first."))
        return self.training.images[0][variable]

    @property
    def source_axes(self) -> tuple[str, ...]:
        """The coordinates that name a place in the training images."""
        needed = {"column": True, "row": True, "layer": self.training.shapes[:, 0].max() > 1}
        needed["image"] = len(self.training.images) > 1
        return tuple(axis for axis in needed if needed[axis] and self.sources)

    def has_one_level(self, data: Sequence[Conditioning]) -> bool:
        """A kernel and an activation fraction speak of single cells, so they ask for one level too.

        Rays that cross each other lay out the large structures by themselves, and are met better cell by cell.
        """
        if self.levels is not None:
            return self.levels == 1
        by_cells = self.matching().kernel is not None or (self.activation > 0 and any(item.blocks for item in data))
        crossing = any(
            np.bincount(item.blocks.cells)[item.blocks.cells].mean() > DEEPEST for item in data if item.blocks
        )
        return self.refine == 0 or by_cells or crossing or self.training.shapes.max() < SMALLEST_IMAGE

    def for_each_variable(self, value: Any, kind: type = float) -> Any:
        return None if value is None else np.full(len(self.training.variables), value, kind)

    @abstractmethod
    def matching(self) -> Matching: ...

    def prepare(self, grid: Grid, data: Sequence[Conditioning], task: Task) -> Sampler:
        if data[0].soft is not None:
            return SoftSampler(self, grid, data, task)
        if not self.trend:
            trends.note_lost_trend(self, grid, data, task.note)
        elif not isinstance(self.image, Sections):
            return trends.TrendSampler(self, grid, data, task)
        return self.sampler(grid, data, task)

    def sampler(self, grid: Grid, data: Sequence[Conditioning], task: Task) -> Sampler:
        if isinstance(self.image, Sections):
            from .sections.sampler import SectionSampler

            return SectionSampler(self.image, options_of(self), grid, data[0], task)
        if any(item.blocks and item.blocks.is_measured.any() for item in data):
            return measured.sampler(self, grid, data, task)
        return self.image_sampler(grid, data, task)

    def image_sampler(self, grid: Grid, data: Sequence[Conditioning], task: Task) -> Any:
        orientation = self.rotation, self.scaling
        settings = ImageSettings(
            self.training, self.matching(), self.refine, self.activation, *orientation, self.source_axes, self.levels
        )
        # The compiler loads with the first run, not with the plugin.
        if self.has_one_level(data):
            from .published.sequential import SequentialSampler

            return SequentialSampler(settings, grid, data, task)
        from .levels.sampler import LevelSampler

        return LevelSampler(settings, grid, data, task)
