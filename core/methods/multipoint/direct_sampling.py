"""Direct Sampling with block data: the public method."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...data.images.training import Training
from ...parameters import Parameter
from .method import ACTIVATION, LEVELS, NEIGHBORS_HELP, REFINE, SOURCES, TREND, TrainingMethod
from .settings import Matching


@dataclass(frozen=True, eq=False)
class DirectSampling(TrainingMethod):
    """Direct Sampling, which copies the patterns of a training image and honours points and block means.

    Patches, and at last single cells, copy the first place of the training image whose surroundings match their own and
    whose values suit their blocks. The parameters that you leave out adapt to the image. With ``refine=0`` the defaults
    are 24 neighbours, a threshold of 0.05 and a scan fraction of 0.25. ``neighbors`` and ``threshold`` also take a
    sequence, with one number for each variable.

    Parameters
    ----------
    image : Raster, dict, list or Sections
        Give a training image, a dict of Rasters for several variables, or a list of either for several images.
    rotation : float, Raster or tuple
        The image's structures are turned clockwise by this many degrees. In 3-D it may be (azimuth, dip, roll).
    scaling : float, Raster or tuple
        The image's structures become this many times larger. A tuple gives the factors along the image's own (x, y)
        or (x, y, z).
    sources : bool
        The run gets the variables "source column" and "source row", which say where each cell was copied from.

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
    neighbors: Any = Parameter(
        "Neighbours", int, None, NEIGHBORS_HELP, 1, 1000, per_variable=True, unset="automatic"
    ).field()
    threshold: Any = Parameter(
        "Threshold",
        float,
        None,
        "Two patterns may differ by this much. It is the share of cells with another facies, or the mean difference "
        "over the image's range. A lower one is more faithful, and slower. By default it adapts to the image, and so "
        "does the distance, which then suits skewed values too.",
        minimum=1e-6,
        maximum=1,
        per_variable=True,
        unset="automatic",
    ).field()
    scan_fraction: float | None = Parameter(
        "Scan fraction",
        float,
        None,
        "At most this share of the training image is searched for a cell, and then the best match so far is taken. By "
        "default, a fixed number of places is searched, so that large images are no slower.",
        minimum=1e-6,
        maximum=1,
        unset="automatic",
    ).field()
    refine: int | None = REFINE.field()
    activation: float = ACTIVATION.field()
    rotation: Any = 0.0
    scaling: Any = 1.0
    sources: bool = SOURCES.field()
    levels: int | None = LEVELS.field()
    trend: bool = TREND.field()
    training: Training = field(init=False, compare=False, repr=False)

    def matching(self) -> Matching:
        neighbors, thresholds = self.for_each_variable(self.neighbors, np.int64), self.for_each_variable(self.threshold)
        return Matching(True, neighbors, self.for_each_variable(1.0), thresholds, self.scan_fraction)
