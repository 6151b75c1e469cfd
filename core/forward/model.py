"""What a forward model owes the code that fits realizations to it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..grids.grid import Grid
from ..grids.variable import Variable
from ..progress import Task

Predict = Callable[[np.ndarray, Task], np.ndarray]  # from (variable, *grid.shape); it may have a close()


class ForwardModel(ABC):
    """It predicts measurements from the values of all cells, in array order. Several threads may use it at once."""

    is_linear = False

    @abstractmethod
    def predict(self, values: np.ndarray, task: Task) -> np.ndarray: ...

    @abstractmethod
    def linearize(self, values: np.ndarray, task: Task, slack: float = 0.0) -> tuple[np.ndarray, Any]:
        """The predictions, and their sparse (measurement, cell) derivatives. A slack allows such errors."""


class Interleaved(ForwardModel):
    """The measurements of the first model stand where `firsts` is true, and those of the second elsewhere."""

    def __init__(self, first: ForwardModel, second: ForwardModel, firsts: np.ndarray) -> None:
        self.parts, self.order = (first, second), np.argsort(np.argsort(~firsts, kind="stable"))
        self.is_linear = first.is_linear and second.is_linear

    def predict(self, values: np.ndarray, task: Task) -> np.ndarray:
        return np.concatenate([part.predict(values, task) for part in self.parts])[self.order]

    def linearize(self, values: np.ndarray, task: Task, slack: float = 0.0) -> tuple[np.ndarray, Any]:
        from scipy.sparse import vstack

        predictions, slopes = zip(*(part.linearize(values, task, slack) for part in self.parts))
        return np.concatenate(predictions)[self.order], vstack(slopes, "csr")[self.order]


class Predictor(ABC):
    """A forward model as a run stores it: a frozen dataclass, whose constructor reads and runs nothing."""

    agreed = True  # a model that names code has it as a field, which is false by default and is not stored

    @property
    def runs_code(self) -> bool:
        """Whether it would run code that only a stored file names, to which the user has not yet agreed."""
        return not self.agreed

    def trusted(self) -> Predictor:
        """The same, once the user has agreed."""
        return self if self.agreed else replace(self, agreed=True)  # type: ignore[type-var]

    def joined(self, other: Predictor) -> Predictor | None:
        """One model that gives this one's values and then the other's, where that saves work."""
        return None

    def floors(self, size: int) -> np.ndarray:
        """Where its values are log₁₀(reading + floor), that floor, and elsewhere NaN. Reports give the readings."""
        return np.full(size, np.nan)

    @abstractmethod
    def bound(self, grid: Grid, variables: Sequence[Variable], task: Task) -> Predict:
        """Do once what all calls share. The grid is the true one. Several threads call the result at once."""
