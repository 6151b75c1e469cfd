"""What a forward model owes the code that fits realizations to it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..progress import Task


class ForwardModel(ABC):
    """It predicts measurements from the values of all cells, in array order. Several threads may use it at once."""

    is_linear = False

    @abstractmethod
    def predict(self, values: np.ndarray, task: Task) -> np.ndarray: ...

    @abstractmethod
    def linearize(self, values: np.ndarray, task: Task) -> tuple[np.ndarray, Any]:
        """The predictions, and their sparse (measurement, cell) derivatives."""


class Interleaved(ForwardModel):
    """The measurements of the first model stand where `firsts` is true, and those of the second elsewhere."""

    def __init__(self, first: ForwardModel, second: ForwardModel, firsts: np.ndarray) -> None:
        self.parts, self.order = (first, second), np.argsort(np.argsort(~firsts, kind="stable"))
        self.is_linear = first.is_linear and second.is_linear

    def predict(self, values: np.ndarray, task: Task) -> np.ndarray:
        return np.concatenate([part.predict(values, task) for part in self.parts])[self.order]

    def linearize(self, values: np.ndarray, task: Task) -> tuple[np.ndarray, Any]:
        from scipy.sparse import vstack

        predictions, slopes = zip(*(part.linearize(values, task) for part in self.parts))
        return np.concatenate(predictions)[self.order], vstack(slopes, "csr")[self.order]
