"""QuickSampling: the public method."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...data.images.training import Training
from ...data.raster import Raster
from ...errors import InputError
from ...parameters import Parameter, numbers, settle
from .method import ACTIVATION, LEVELS, NEIGHBORS_HELP, REFINE, SOURCES, TREND, TrainingMethod
from .settings import Matching


@dataclass(frozen=True, eq=False)
class QuickSampling(TrainingMethod):
    """QuickSampling, in which each cell copies one of the k places of the image that match its neighbours best.

    ``neighbors`` also takes a sequence, with one number for each variable.

    Parameters
    ----------
    image, rotation, scaling, sources
        They mean the same as for DirectSampling.
    k : float
        The place is drawn from this many of the best ones. With 1.2, the second best has one chance in six.
    weights : float or sequence
        Each variable counts this much. Its mismatches are first divided by those of random pairs, so units do not
        matter.
    kernel : array or Raster, optional
        It gives the weights by lag, in place of alpha. Its sides are odd, and the cell is in the middle. The
        neighbours are then the heaviest cells that have a value.
    split : bool
        The best place in a random 1/k of the image is taken instead, as in the paper's appendix A3.

    References
    ----------
    Gravey and Mariethoz (2020), QuickSampling v1.0, Geoscientific Model Development.

    Examples
    --------
    >>> import georealize as gr
    >>> QuickSampling(gr.example_image("section"), neighbors=80).k
    1.2
    """

    title = "QuickSampling"

    image: Any
    neighbors: Any = Parameter(
        "Neighbours", int, None, NEIGHBORS_HELP, 1, 20_000, per_variable=True, unset="automatic"
    ).field()
    k: float = Parameter(
        "Candidates (k)",
        float,
        1.2,
        "Each cell copies one of the k best matches. With 1, whole pieces of the image are copied. More give variety, "
        "and also noise.",
        minimum=1,
        maximum=1000,
    ).field()
    alpha: float = Parameter(
        "Kernel decay (alpha)",
        float,
        0.0,
        "A neighbour d cells away has the weight exp(-alpha·d). Small values reduce noise; large ones break long "
        "structures.",
        minimum=0,
        maximum=10,
    ).field()
    refine: int | None = REFINE.field()
    weights: Any = Parameter(
        "Weight",
        float,
        1.0,
        "A variable counts this much in the mismatch.",
        1e-6,
        1e6,
        per_variable=True,
        advanced=True,
    ).field()
    kernel: Any = None
    split: bool = Parameter(
        "Search 1/k of the image",
        bool,
        False,
        "The best match in a random part of the image is taken. That is up to k times faster, and suits only images "
        "that look the same everywhere.",
        advanced=True,
    ).field()
    activation: float = ACTIVATION.field()
    rotation: Any = 0.0
    scaling: Any = 1.0
    sources: bool = SOURCES.field()
    levels: int | None = LEVELS.field()
    trend: bool = TREND.field()
    training: Training = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.kernel is None:
            return
        kernel = numbers(self.kernel.values if isinstance(self.kernel, Raster) else self.kernel, "The kernel")
        if not (1 <= kernel.ndim <= 3 and all(side % 2 for side in kernel.shape)):
            raise InputError(f"The kernel needs odd sides, with the cell in the middle, not the shape {kernel.shape}.")
        if not (np.isfinite(kernel).all() and kernel.min() >= 0 and np.delete(kernel, kernel.size // 2).any()):
            raise InputError("The kernel needs weights of 0 or more in every cell, and one above 0 off the middle.")
        if self.alpha:
            raise InputError("Both alpha and a kernel give the neighbours' weights. Leave one of them out.")
        settle(self, kernel=kernel.reshape((1,) * (3 - kernel.ndim) + kernel.shape))

    def matching(self) -> Matching:
        neighbors, weights = self.for_each_variable(self.neighbors, np.int64), self.for_each_variable(self.weights)
        share, k = (1 / self.k, 1.0) if self.split else (None, self.k)
        return Matching(False, neighbors, weights, None, share, k, self.alpha, self.kernel)
