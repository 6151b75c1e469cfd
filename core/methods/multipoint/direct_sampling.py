"""Direct Sampling with block data: the public method."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...model.training import Training
from ...parameters import Parameter
from .method import ACTIVATION, LEVELS, NEIGHBORS_HELP, REFINE, SOURCES, TrainingMethod
from .settings import Matching


@dataclass(frozen=True, eq=False)
class DirectSampling(TrainingMethod):
    """Direct Sampling, conditioned to points and to block means.

    Patches, and at last single cells, copy the first place of the training image whose surroundings match their
    own and whose values suit their blocks. Parameters that are left out adapt to the image.

    Parameters
    ----------
    image : Raster, dict or list
        A training image; a dict of Rasters for several variables; a list of either for several images.
    neighbors : int or sequence, optional
        Cells in a pattern. A sequence gives one number for each variable.
    threshold : float or sequence, optional
        The largest accepted distance between patterns: the share of differing facies, or the mean absolute
        difference over the image's range. Left out, the distance suits skewed values too.
    scan_fraction : float, optional
        The largest share of the image that is searched for each cell.
    refine : int, optional
        Sweeps that revisit each level to remove speckle and meet the blocks. 0 is the method as published, on one
        level, with 24 neighbours, a threshold of 0.05 and a scan fraction of 0.25 unless others are given.
    activation : float
        The share of a block's cells that must be informed before it constrains the rest.
    rotation : float, Raster or tuple
        Turns the image's structures clockwise, in degrees. In 3-D also (azimuth, dip, roll).
    scaling : float, Raster or tuple
        Enlarges the image's structures, or along its own (x, y) or (x, y, z).
    sources : bool
        Add the variables "source column" and "source row": where each cell was copied from.
    levels : int, optional
        The first level copies patches of 2^(levels - 1) cells a side, and each further one halves them.

    References
    ----------
    Straubhaar, Renard and Mariethoz (2016), Spatial Statistics, doi:10.1016/j.spasta.2016.02.005.

    Examples
    --------
    >>> import georealize as gr
    >>> DirectSampling(gr.example_image("channels"), neighbors=36).neighbors
    36
    """

    title = "Direct Sampling"

    image: Any
    neighbors: Any = Parameter("Neighbours", int, None, NEIGHBORS_HELP, 1, 1000, per_variable=True).field()
    threshold: Any = Parameter(
        "Threshold",
        float,
        None,
        "The largest accepted difference between two patterns: the share of cells with another facies, or the mean "
        "difference over the image's range. Lower is more faithful, and slower. Left out, it adapts to the image, "
        "and so does the distance, which then suits skewed values too.",
        minimum=1e-6,
        maximum=1,
        per_variable=True,
    ).field()
    scan_fraction: float | None = Parameter(
        "Scan fraction",
        float,
        None,
        "The largest share of the training image that is searched for a cell before the best match so far is taken. "
        "Left out, a fixed number of places is searched, so that large images are no slower.",
        minimum=1e-6,
        maximum=1,
    ).field()
    refine: int | None = REFINE.field()
    activation: float = ACTIVATION.field()
    rotation: Any = 0.0
    scaling: Any = 1.0
    sources: bool = SOURCES.field()
    levels: int | None = LEVELS.field()
    training: Training = field(init=False, compare=False, repr=False)

    def matching(self) -> Matching:
        neighbors, thresholds = self.for_each_variable(self.neighbors, np.int64), self.for_each_variable(self.threshold)
        return Matching(True, neighbors, self.for_each_variable(1.0), thresholds, self.scan_fraction)
