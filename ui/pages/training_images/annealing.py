"""The annealing page."""

from __future__ import annotations

from ....plugin.algorithms.training_images.annealing import AnnealingAlgorithm
from .pattern_page import PatternPage


class AnnealingPage(PatternPage):
    algorithm_class = AnnealingAlgorithm
