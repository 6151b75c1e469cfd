"""Blocks as measurements with errors, and the forward model that predicts them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..data.blocks.blocks import TOLERANCE_SIGMAS, Blocks
from ..forward.model import ForwardModel
from ..grids.grid import Grid
from ..progress import Task

OUTLYING = 3.0  # deviations beyond which a measurement loses its pull
_SPAN = 1e6  # errors stay within this factor of the values: no model predicts more finely, and the weights overflow


class BlockMeasurements(NamedTuple):
    forward: ForwardModel
    active: np.ndarray  # the cells that have a value
    values: np.ndarray
    errors: np.ndarray  # standard deviations
    fallible: np.ndarray  # which may be blunders, as a picked time may, and a target that the user set may not

    @classmethod
    def of_blocks(cls, blocks: Blocks, grid: Grid, tolerance_sigmas: float = TOLERANCE_SIGMAS) -> BlockMeasurements:
        scale = float(np.median(np.abs(blocks.targets))) or 1.0
        errors = np.clip(blocks.deviations(tolerance_sigmas), scale / _SPAN, scale * _SPAN)
        return cls(blocks.forward, grid.active.ravel(), blocks.targets, errors, blocks.is_measured)

    def perturbed(self, rng: np.random.Generator) -> np.ndarray:
        """Each realization meets its own draw of the errors, which gives the ensemble the posterior's spread."""
        return self.values + self.errors * rng.standard_normal(len(self.values))

    def linearize(self, field: np.ndarray, task: Task, slack: float = 0.0) -> tuple[np.ndarray, Any]:
        """The slack counts in errors."""
        values = np.where(self.active, field, np.nan)
        return self.forward.linearize(values, task, slack * float(np.median(self.errors)))

    def precisions(self, misses: np.ndarray, widening: float = 1.0) -> np.ndarray:
        """One over each variance. A blunder counts the less, the farther it is from what the others allow."""
        fallible, sizes = self.fallible, np.abs(misses) / self.errors
        usual = max(widening, 1.5 * float(np.median(sizes[fallible])))
        doubt = np.where(fallible, np.maximum(1, sizes / (OUTLYING * usual)), 1)
        return (self.errors * np.where(fallible, widening, 1) * doubt) ** -2.0
