"""What Direct Sampling and QuickSampling share as methods."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, count
from ..model.conditioning import Conditioning
from ..model.grid import Grid
from ..model.variable import Variable
from ..parameters import Parameter, declared, settle, validate
from ..running.method import Method, Sampler
from ..running.progress import Task
from .orientation import ROTATION, SCALING, checked
from .training import Training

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


class Matching(NamedTuple):
    """How a method compares patterns and chooses among them."""

    neighbors: np.ndarray  # by variable
    gains: np.ndarray  # by variable
    thresholds: np.ndarray | None = None  # Direct Sampling takes the first site within them
    share: float = 1.0  # of the image that is scanned
    k: float = 1.0
    alpha: float = 0.0
    kernel: np.ndarray | None = None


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

        return SequentialSampler(self, grid, data, task)
