"""georealize:quicksampling"""

from __future__ import annotations

from ....core.methods.multipoint.quick_sampling import QuickSampling
from .base import TrainingAlgorithm


class QuickSamplingAlgorithm(TrainingAlgorithm):
    key = "quicksampling"
    title = "QuickSampling"
    method_class = QuickSampling
    takes_soft = True
    summary = (
        "Draws equally likely maps that have the patterns of a training image and honour points, blocks and "
        "proportions. Each cell copies one of the few best matches in the whole image, so there is no threshold "
        "to tune, and the maps are less noisy than those of Direct Sampling."
    )
