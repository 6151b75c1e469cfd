"""The pages of the methods that copy patterns from a training image."""

from __future__ import annotations

from ....plugin.algorithms.training_images.direct_sampling import DirectSamplingAlgorithm
from ....plugin.algorithms.training_images.downscale import DownscaleAlgorithm
from ....plugin.algorithms.training_images.fill_gaps import FillGapsAlgorithm
from ....plugin.algorithms.training_images.quick_sampling import QuickSamplingAlgorithm
from .training_page import TrainingPage


class DirectSamplingPage(TrainingPage):
    algorithm_class = DirectSamplingAlgorithm


class QuickSamplingPage(TrainingPage):
    algorithm_class = QuickSamplingAlgorithm
    folded = (*TrainingPage.folded, "Block data")


class FillGapsPage(TrainingPage):
    algorithm_class = FillGapsAlgorithm
    image_parameter = "INPUT"


class DownscalePage(TrainingPage):
    algorithm_class = DownscaleAlgorithm
