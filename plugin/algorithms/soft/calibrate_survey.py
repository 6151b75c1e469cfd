"""georealize:calibratesurvey"""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingOutputMultipleLayers,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingUtils,
)

from ....core.data.raster import Raster
from ....core.data.soft.soft_data import SoftData
from ....core.formats.grids.rasters import write_raster
from ....core.plotting.figures import require_picture, save_figures, stacked_figure
from ....core.progress import Task, Work
from ....core.workers import Workers
from ...common import tr
from ...layers.new_layers import apply_style_on_completion, free_path
from ...layers.styles.rasters import painter_of
from ..algorithm import Algorithm
from ..inputs.area import AreaInputs, area_section
from ..inputs.data import samples_section
from ..inputs.definitions import Section, described
from ..inputs.soft import SoftInputs, survey_inputs
from ..inputs.values import Values
from ..plurigaussian.inputs import FaciesPoints


class CalibrateSurveyAlgorithm(Algorithm):
    key = "calibratesurvey"
    title = "Calibrate a survey"
    subject = "Boreholes"
    summary = (
        "Fits the relation between a survey, such as a resistivity map or airborne soundings, and the facies in wells. "
        "It writes the probability of each facies, and says how much the survey tells at hidden wells. The simulations "
        "also take the survey itself, and can then calibrate it again in a cross-validation."
    )
    own_help = {  # noqa: RUF012
        "POINTS": "Choose the wells or the boreholes.",
        "POINT_VALUE": "This field holds the facies.",
    }

    def sections(self) -> list[Section]:
        folder = QgsProcessingParameterFolderDestination("OUTPUT", tr("Folder of the probabilities"))
        figure = QgsProcessingParameterFileDestination(
            "FIGURE", tr("Figure"), tr("PNG files (*.png)"), None, True, False
        )
        written = [
            described(folder, "It gets a raster for each facies. In 3-D, that has a band for each layer, top first."),
            described(figure, "The figure shows the fitted probabilities over the wells' samples."),
        ]
        survey = Section("Survey", survey_inputs())
        return [survey, samples_section(True), area_section(), Section("Output", written)]

    def outputs(self) -> list[Any]:
        return [
            QgsProcessingOutputMultipleLayers("PROBABILITIES", tr("Facies probabilities")),
            QgsProcessingOutputNumber("SKILL", tr("Share of the Brier score that the survey saves")),
            QgsProcessingOutputNumber("FOOTPRINT", tr("Footprint")),
            QgsProcessingOutputString("SUMMARY", tr("Summary")),
        ]

    def snapshot(self, values: Values) -> Work:
        inputs, wells = SoftInputs(values), FaciesPoints(values)
        flat = not getattr(wells.features, "holds_intervals", False)
        area = AreaInputs(values, inputs.survey if flat else None, [wells.features])
        self.folder = Path(values.destination("OUTPUT"))
        self.figure = values.destination("FIGURE") if values.given("FIGURE") else None
        if self.figure:
            require_picture(self.figure)

        def calibrate(task: Task) -> tuple[SoftData, dict[Any, Raster]]:
            grid = area.grid(task)
            soft = inputs.calibrated(grid, wells.read(task, grid.crs))
            return soft, soft.rasters(grid)

        return lambda monitor: Workers(monitor).one(calibrate, monitor.progress)

    def publish(self, outcome: tuple[SoftData, dict[Any, Raster]], context: Any, feedback: Any) -> dict[str, Any]:
        (soft, rasters), paths = outcome, []
        self.folder.mkdir(parents=True, exist_ok=True)
        for raster in rasters.values():
            paths.append(path := str(free_path(self.folder, raster.name, ".tif")))
            write_raster(raster, path)
            hint = QgsProcessingUtils.LayerHint.Raster
            details = QgsProcessingContext.LayerDetails(raster.name, context.project(), "PROBABILITIES", hint)
            details.forceName = True  # a simulation finds the facies in it
            context.addLayerToLoadOnCompletion(path, details)
            paint = painter_of(raster.variable, raster.values)
            apply_style_on_completion(path, partial(paint, band=1 + raster.grid.first_full_layer), context)
        if self.figure:
            save_figures([stacked_figure([soft.plot], [(4.5, 3)])], self.figure)
        feedback.pushInfo(soft.summary)
        found = {"SKILL": soft.skill, "FOOTPRINT": soft.footprint, "SUMMARY": soft.summary}
        return {"OUTPUT": str(self.folder), "PROBABILITIES": paths, "FIGURE": self.figure, **found}
