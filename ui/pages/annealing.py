"""The annealing page."""

from __future__ import annotations

from ...plugin.algorithms.annealing import AnnealingAlgorithm
from ..target_page import TargetPage


class AnnealingPage(TargetPage):
    algorithm_class = AnnealingAlgorithm
    position = 50
