"""The pages for blocks and rays that need no widgets of their own."""

from __future__ import annotations

from typing import Any, ClassVar

from ....plugin.algorithms.blocks_and_rays.block_means import BlockMeansAlgorithm
from ....plugin.algorithms.blocks_and_rays.block_misfit import BlockMisfitAlgorithm
from ....plugin.algorithms.blocks_and_rays.crosshole_survey import CrossholeSurveyAlgorithm
from ....plugin.algorithms.blocks_and_rays.ray_coverage import RayCoverageAlgorithm
from ..layer_page import LayerPage
from .run_page import RunPage


class CrossholeSurveyPage(LayerPage):
    algorithm_class = CrossholeSurveyAlgorithm
    # The survey of Straubhaar et al. (2016).
    initial: ClassVar[dict[str, Any]] = {"SOURCE_X": 0.025, "RECEIVER_X": 3.975, "TOP": 6.875, "BOTTOM": 0.125}


class BlockMeansPage(LayerPage):
    algorithm_class = BlockMeansAlgorithm


class RayCoveragePage(LayerPage):
    algorithm_class = RayCoverageAlgorithm


class BlockMisfitPage(RunPage):
    algorithm_class = BlockMisfitAlgorithm
