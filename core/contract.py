"""What a simulation method owes the runner."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar

import numpy as np

from .data.conditioning import Conditioning
from .data.targets import Targets
from .errors import InputError
from .grids.grid import Grid
from .grids.variable import Variable
from .progress import Task


class Sampler(ABC):
    """A method made ready for one grid and its data. Several threads draw from it at once."""

    most_threads: int | None = None  # to keep memory in bounds; a number of threads that the user gives overrides it
    choices = ""  # what the defaults chose for this run, in a sentence for the log

    @abstractmethod
    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        """One realization, (variable, *grid.shape), that depends on the seed alone.

        It calls task.update several times a second: that is how a run is cancelled.
        """

    def review(self, realizations: Iterable[np.ndarray]) -> Iterable[str]:
        """Notes for the user on the first few finished realizations, which are read only if they are asked for."""
        return ()

    def intervals(self, variable: int) -> np.ndarray | None:
        """The (block, 2) bounds in which block means should end, where they are not target ± tolerance."""
        return None


class Method(ABC):
    """A frozen, validated dataclass. Its fields are recorded in run.json."""

    title: ClassVar[str]
    accepts: ClassVar[tuple[str, ...]]  # fields of Conditioning, "bounds" and "errors"; the others are refused by name

    @property
    @abstractmethod
    def variables(self) -> tuple[Variable, ...]:
        """What it simulates."""

    @abstractmethod
    def prepare(self, grid: Grid, data: Sequence[Conditioning], task: Task) -> Sampler:
        """Do once what all realizations share, compilation included. There is one Conditioning per variable."""

    def refitted(self, points: Any, task: Task, covariates: Any = None) -> Method:
        """The method with all that was fitted to data fitted again to these Points, or Points by variable name.

        Cross-validation calls it in each fold. What was written by hand stays, so most methods return themselves.
        """
        return self

    def prepare_at(self, targets: Targets, data: Sequence[Conditioning], task: Task) -> Sampler:
        """The same for scattered targets. The sampler draws them as a grid of one row."""
        raise InputError(f"{self.title} simulates grids only. Give a Grid, or use TurningBands for scattered targets.")
