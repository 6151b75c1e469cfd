"""The Direct Sampling page."""

from __future__ import annotations

from ...plugin.algorithms.direct_sampling import DirectSamplingAlgorithm
from ..page import Page


class DirectSamplingPage(Page):
    algorithm_class = DirectSamplingAlgorithm
    position = 10
