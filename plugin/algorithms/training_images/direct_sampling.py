"""georealize:directsampling"""

from __future__ import annotations

from ....core.methods.multipoint.direct_sampling import DirectSampling
from .base import TrainingAlgorithm


class DirectSamplingAlgorithm(TrainingAlgorithm):
    key = "directsampling"
    title = "Direct Sampling"
    method_class = DirectSampling
    takes_soft = True
    summary = (
        "Draws equally likely maps that have the patterns of a training image, keep the values of points, and meet "
        "target means over polygons, rays or the cells of a coarse raster. The run folder receives the "
        "realizations, their mean and standard deviation (or facies probabilities) and a table of the blocks."
    )
