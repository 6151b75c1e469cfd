"""What Direct Sampling and QuickSampling share as methods."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...errors import InputError, count
from ...model.conditioning import Conditioning
from ...model.grid import Grid
from ...model.method import Method, Sampler
from ...model.training import Training
from ...model.variable import Variable
from ...parameters import Parameter, declared, settle, validate
from ...progress import Task
from .orientation import ROTATION, SCALING, checked
from .settings import Matching, Settings

NEIGHBORS_HELP = (
    "How many nearby informed cells make up a pattern. More keep long structures such as channels connected, "
    "and take longer."
)
REFINE = Parameter(
    "Refinement sweeps",
    int,
    None,
    "Passes that revisit the cells to remove speckle and bring blocks into their intervals. 0 is the method as "
    "published. Left out, there are as many as blocks, proportions or gaps to fill need, and none without them.",
    minimum=0,
    maximum=1000,
    advanced=True,
)
ACTIVATION = Parameter(
    "Block activation fraction",
    float,
    0.0,
    "The share of a block's cells that must be informed before its target constrains the rest. "
    "Higher values leave more freedom, and miss more targets.",
    minimum=0,
    maximum=1,
    advanced=True,
)
SOURCES = Parameter(
    "Keep the source positions",
    bool,
    False,
    "Adds to each realization the column and row of the training image that each cell was copied from. "
    "Smooth ramps in them are pieces copied whole.",
    advanced=True,
)


class TrainingMethod(Method):
    accepts = ("points", "blocks", "known", "proportions")

    image: Any
    refine: int | None
    activation: float
    rotation: Any
    scaling: Any
    sources: bool
    training: Training

    def __post_init__(self) -> None:
        validate(self)
        settle(self, training=Training.of(self.image))
        settle(self, rotation=checked("rotation", self.rotation, ROTATION))
        settle(self, scaling=checked("scaling", self.scaling, SCALING))
        wanted = len(self.training.variables)
        for name in declared(self):
            value = getattr(self, name)
            if isinstance(value, tuple) and len(value) != wanted:
                raise InputError(
                    f"{name} has {count(len(value), 'value')} for {count(wanted, 'variable')}. Give one each."
                )

    @property
    def variables(self) -> tuple[Variable, ...]:
        return self.training.variables + tuple(Variable(f"source {axis}", auxiliary=True) for axis in self.source_axes)

    @property
    def source_axes(self) -> tuple[str, ...]:
        """The coordinates that name a place in the training images."""
        needed = {"column": True, "row": True, "layer": self.training.shapes[:, 0].max() > 1}
        needed["image"] = len(self.training.images) > 1
        return tuple(axis for axis in needed if needed[axis] and self.sources)

    def for_each_variable(self, value: Any, kind: type = float) -> np.ndarray:
        return np.full(len(self.training.variables), value, kind)

    @abstractmethod
    def matching(self) -> Matching: ...

    def prepare(self, grid: Grid, data: Sequence[Conditioning], task: Task) -> Sampler:
        from .sequential import SequentialSampler  # numba loads with the first run, not with the plugin

        settings = Settings(
            self.training, self.matching(), self.refine, self.activation, self.rotation, self.scaling, self.source_axes
        )
        return SequentialSampler(settings, grid, data, task)
