"""The pages for blocks and rays that need no widgets of their own."""

from __future__ import annotations

from typing import Any, ClassVar

from ....plugin.algorithms.blocks_and_rays.block_means import BlockMeansAlgorithm
from ....plugin.algorithms.blocks_and_rays.block_misfit import BlockMisfitAlgorithm
from ....plugin.algorithms.blocks_and_rays.crosshole_survey import CrossholeSurveyAlgorithm
from ....plugin.algorithms.blocks_and_rays.ray_coverage import RayCoverageAlgorithm
from ..layer_page import LayerPage


class CrossholeSurveyPage(LayerPage):
    algorithm_class = CrossholeSurveyAlgorithm
    position = 60
    # The survey of Straubhaar et al. (2016).
    initial: ClassVar[dict[str, Any]] = {"SOURCE_X": 0.025, "RECEIVER_X": 3.975, "TOP": 6.875, "BOTTOM": 0.125}


class BlockMeansPage(LayerPage):
    algorithm_class = BlockMeansAlgorithm
    position = 63


class RayCoveragePage(LayerPage):
    algorithm_class = RayCoverageAlgorithm
    position = 64


class BlockMisfitPage(LayerPage):
    algorithm_class = BlockMisfitAlgorithm
    position = 65
