"""Means over sets of cells. A power mean is the arithmetic mean of a transform that rises with the value."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ..parameters import Parameter
from ..progress import Task
from .model import ForwardModel

MEANS = {"arithmetic": 1.0, "geometric": 0.0, "harmonic": -1.0}
POWER = Parameter(
    "Exponent of the power mean",
    float,
    None,
    "1 is the arithmetic mean, 0 the geometric and -1 the harmonic. About 1/3 suits permeability in 3-D.",
    minimum=-4,
    maximum=4,
    advanced=True,
)


def to_additive(values: Any, power: float) -> np.ndarray:
    values = np.asarray(values, float)
    if power == 1:
        return values
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(values) if power == 0 else np.sign(power) * values**power


def from_additive(values: np.ndarray, power: float) -> np.ndarray:
    if power == 1:
        return values
    with np.errstate(divide="ignore"):
        return np.exp(values) if power == 0 else np.abs(values) ** (1 / power)


class CellMeans(ForwardModel):
    """The sets lie one after another in `cells`, out of `total`. The weights of each set average 1."""

    def __init__(self, cells: np.ndarray, weights: np.ndarray, sizes: np.ndarray, power: float, total: int) -> None:
        self.cells, self.weights, self.sizes, self.power, self.total = cells, weights, sizes, power, total
        self.starts, self.is_linear = np.cumsum(sizes) - sizes, power == 1

    def predict(self, values: np.ndarray, task: Task) -> np.ndarray:
        sums = np.add.reduceat(to_additive(values, self.power)[self.cells] * self.weights, self.starts)
        return from_additive(sums / self.sizes, self.power)

    def linearize(self, values: np.ndarray, task: Task, slack: float = 0.0) -> tuple[np.ndarray, Any]:
        if self.is_linear:
            return self._shares @ values, self._shares
        means, slopes = self.predict(values, task), self._shares.copy()
        slopes.data *= (values[self.cells] / np.repeat(means, self.sizes)) ** (self.power - 1)
        return means, slopes

    @cached_property
    def _shares(self) -> Any:
        from scipy.sparse import csr_matrix

        shares, starts = self.weights / np.repeat(self.sizes, self.sizes), np.append(self.starts, len(self.cells))
        return csr_matrix((shares, self.cells, starts), (len(self.sizes), self.total))
