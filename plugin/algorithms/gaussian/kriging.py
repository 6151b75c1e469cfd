"""georealize:kriging"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingParameterRasterDestination

from ....core.errors import InputError
from ....core.formats.rasters import write_raster
from ....core.methods.gaussian.estimation import estimate
from ....core.methods.gaussian.kriging import Neighborhood
from ....core.methods.gaussian.samples import checked_points
from ....core.progress import Monitor, Task, Work
from ....core.workers import Workers
from ...common import tr
from ..algorithm import Algorithm
from ..inputs.definitions import Section, described, from_declarations
from ..inputs.values import Values
from .inputs import AreaInputs, ModelInputs, area_section, model_section, samples_section

MAPS = {
    "ESTIMATE": ("Kriging estimate", "The best linear estimate at each cell centre, as a GeoTIFF."),
    "VARIANCE": ("Kriging variance", "The variance of the estimate's error, as a GeoTIFF."),
}


class KrigingAlgorithm(Algorithm):
    key = "kriging"
    title = "Kriging"
    subject = "Gaussian"
    summary = (
        "Maps the kriging estimate of the points' values and its variance: simple with a known mean, ordinary "
        "without, and intrinsic for a model without a sill. The map is smoother than the ground; for risks and "
        "volumes, simulate."
    )

    def sections(self) -> list[Section]:
        maps = [
            described(QgsProcessingParameterRasterDestination(name, tr(label)), text)
            for name, (label, text) in MAPS.items()
        ]
        search = Section("Parameters", from_declarations(Neighborhood))
        return [samples_section(True), model_section(simulation=False), area_section(), search, Section("Run", maps)]

    def snapshot(self, values: Values) -> Work:
        features, model = values.features("POINTS"), ModelInputs(values)
        if features is None:
            raise InputError("Points: choose the layer of the samples.")
        area, search = AreaInputs(values, None, [features]), Neighborhood(**values.arguments(Neighborhood))
        fields = values.text("POINT_VALUE"), values.text("POINT_Z")
        paths = {key: values.destination(key) for key in MAPS}
        if len({path for path in paths.values() if Path(path).suffix.lower() in (".tif", ".tiff")}) < 2:
            raise InputError("The estimate and the variance need two different GeoTIFFs. End their names in .tif.")

        def solve(task: Task) -> Any:
            grid = area.read(task.note)
            points = checked_points(features.in_crs(grid.crs).points(*fields), task.note, grid.crs, grid.ndim)
            return estimate(model.model(points, False, task), grid, points, model.mean, search, task)

        def work(monitor: Monitor) -> dict[str, str]:
            monitor.stage("Kriging")
            for raster, path in zip(Workers(monitor).one(solve, monitor.progress), paths.values()):
                write_raster(raster, path)
            return paths

        return work

    def publish(self, outcome: dict[str, str], context: Any, feedback: Any) -> dict[str, Any]:
        return dict(outcome)
