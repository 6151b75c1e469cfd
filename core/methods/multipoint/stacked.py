"""The training images in one array, with the range of each variable."""

from __future__ import annotations

import numpy as np

from ...data.images.training import Training


class StackedImages:
    def __init__(self, training: Training) -> None:
        self.training, self.variables, self.shapes = training, training.variables, training.shapes
        self.stack = training.stack()
        self.cells = self.stack.reshape(len(self.variables), -1)
        self.lows, self.highs = np.nanmin(self.cells, axis=1), np.nanmax(self.cells, axis=1)
        self.spans = np.where(self.highs > self.lows, self.highs - self.lows, 1.0)
