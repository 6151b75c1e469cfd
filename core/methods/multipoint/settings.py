"""Direct Sampling or QuickSampling as the samplers read it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...data.images.training import Training


class Matching(NamedTuple):
    """How a method compares patterns and chooses among them. None is a parameter that the user left out."""

    direct: bool  # Direct Sampling takes the first site within the thresholds, and does not square differences
    neighbors: np.ndarray | None  # by variable
    weights: np.ndarray  # by variable
    thresholds: np.ndarray | None = None
    share: float | None = None  # of the image that is scanned
    k: float = 1.0
    alpha: float = 0.0
    kernel: np.ndarray | None = None


class ImageSettings(NamedTuple):
    training: Training
    matching: Matching
    refine: int | None
    activation: float
    rotation: Any
    scaling: Any
    source_axes: tuple[str, ...]
    levels: int | None
