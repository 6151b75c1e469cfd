"""Direct Sampling or QuickSampling as the sampler reads it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...model.training import Training


class Matching(NamedTuple):
    """How a method compares patterns and chooses among them."""

    neighbors: np.ndarray  # by variable
    gains: np.ndarray  # by variable
    thresholds: np.ndarray | None = None  # Direct Sampling takes the first site within them
    share: float = 1.0  # of the image that is scanned
    k: float = 1.0
    alpha: float = 0.0
    kernel: np.ndarray | None = None


class Settings(NamedTuple):
    training: Training
    matching: Matching
    refine: int | None
    activation: float
    rotation: Any
    scaling: Any
    source_axes: tuple[str, ...]
