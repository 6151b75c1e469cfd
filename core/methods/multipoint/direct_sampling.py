"""Direct Sampling with block data: the public method."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...model.training import Training
from ...parameters import Parameter
from .method import ACTIVATION, NEIGHBORS_HELP, REFINE, SOURCES, TrainingMethod
from .settings import Matching


@dataclass(frozen=True, eq=False)
class DirectSampling(TrainingMethod):
    """Direct Sampling, conditioned to points and to block means.

    Each cell copies the first place of the training image whose surroundings match its own informed neighbours
    and whose value suits the blocks that hold the cell.

    Parameters
    ----------
    image : Raster, dict or list
        A training image; a dict of Rasters for several variables; a list of either for several images.
    neighbors : int or sequence
        Cells in a pattern. A sequence gives one number for each variable.
    threshold : float or sequence
        The largest accepted distance between patterns: the share of differing facies, or the mean absolute
        difference over the image's range.
    scan_fraction : float
        The share of the image that is searched for each cell.
    refine : int, optional
        Sweeps that revisit the cells to remove speckle and meet the blocks. 0 is the method as published. Left
        out, there are as many as blocks, proportions or gaps to fill need.
    activation : float
        The share of a block's cells that must be informed before it constrains the rest.
    rotation : float, Raster or tuple
        Turns the image's structures clockwise, in degrees. In 3-D also (azimuth, dip, roll).
    scaling : float, Raster or tuple
        Enlarges the image's structures, or along its own (x, y) or (x, y, z).
    sources : bool
        Add the variables "source column" and "source row": where each cell was copied from.

    References
    ----------
    Straubhaar, Renard and Mariethoz (2016), Spatial Statistics, doi:10.1016/j.spasta.2016.02.005.

    Examples
    --------
    >>> import georealize as gr
    >>> DirectSampling(gr.example_image("channels"), neighbors=36).threshold
    0.05
    """

    title = "Direct Sampling"

    image: Any
    neighbors: Any = Parameter("Neighbours", int, 24, NEIGHBORS_HELP, 1, 1000, per_variable=True).field()
    threshold: Any = Parameter(
        "Threshold",
        float,
        0.05,
        "The largest accepted difference between two patterns: the share of cells with another facies, or the mean "
        "difference over the image's range. Lower is more faithful, and slower.",
        minimum=1e-6,
        maximum=1,
        per_variable=True,
    ).field()
    scan_fraction: float = Parameter(
        "Scan fraction",
        float,
        0.25,
        "The share of the training image that is searched for each cell before the best match so far is taken. "
        "Values near 1 copy whole pieces of the image.",
        minimum=1e-6,
        maximum=1,
    ).field()
    refine: int | None = REFINE.field()
    activation: float = ACTIVATION.field()
    rotation: Any = 0.0
    scaling: Any = 1.0
    sources: bool = SOURCES.field()
    training: Training = field(init=False, compare=False, repr=False)

    def matching(self) -> Matching:
        thresholds = self.for_each_variable(self.threshold)
        return Matching(
            self.for_each_variable(self.neighbors, np.int64), 1 / thresholds, thresholds, self.scan_fraction
        )
