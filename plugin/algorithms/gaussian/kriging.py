"""georealize:kriging"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from qgis.core import QgsProcessingParameterRasterDestination

from ....core.data.points import Points
from ....core.data.raster import Raster
from ....core.errors import InputError, count
from ....core.formats.grids.geotiff import read_values
from ....core.formats.grids.rasters import write_raster
from ....core.gaussian.kriging.neighborhood import Neighborhood
from ....core.grids.variable import UNNAMED, Variable
from ....core.methods.gaussian.estimation import estimate
from ....core.methods.gaussian.method import TOLERANCE_SIGMAS
from ....core.methods.gaussian.turning_bands import TurningBands
from ....core.progress import Monitor, Task, Work
from ....core.workers import Workers
from ...common import tr
from ...layers.new_layers import Paint, apply_style_on_completion
from ...layers.styles.rasters import painter_of
from ..algorithm import Algorithm
from ..inputs.area import AreaInputs, area_section
from ..inputs.data import DataInputs, blocks_section, samples_section
from ..inputs.definitions import Section, define, described, from_declarations, marked, text_input
from ..inputs.grid import ReadGrid
from ..inputs.values import Values
from .inputs import ModelInputs, as_simulated, model_section
from .samples import SampleInputs, drift_section, with_sample_details

MAPS = {
    "ESTIMATE": ("Kriging estimate", "This GeoTIFF holds the best linear estimate at each cell centre."),
    "VARIANCE": ("Kriging variance", "This GeoTIFF holds the variance of the estimate's error."),
}


def _note_negatives(points: Points, estimate: Raster, task: Task) -> None:
    measured, below = points.values[~np.isnan(points.values)], int((estimate.values < 0).sum())
    if below and len(measured) >= 10 and measured.min() >= 0:
        task.note(
            f"{points.subject}: no value is negative, but the estimate is in {count(below, 'cell')}, down to "
            f"{np.nanmin(estimate.values):.3g}. Kriging knows no limits. For a map that keeps them, simulate with "
            "normal scores and use the mean."
        )


class KrigingAlgorithm(Algorithm):
    key = "kriging"
    title = "Kriging"
    subject = "Gaussian"
    own_help: ClassVar[dict[str, str]] = {
        "BLOCK_MEAN": "Kriging takes arithmetic means only. For a geometric one, krige the logarithms.",
        "POINT_MORE_VALUES": "These other quantities in the same layer are cokriged. Each gets a band in 2-D.",
    }
    summary = (
        "Maps the kriging estimate of the points' values and its variance: simple with a known mean, ordinary "
        "without, universal with covariates or a trend, and intrinsic for a model without a sill. It also takes "
        "means over polygons, rays or coarse cells. More variables are cokriged, each into a band. The map is "
        "smoother than the ground; for risks and volumes, simulate."
    )

    def sections(self) -> list[Section]:
        maps = [
            described(QgsProcessingParameterRasterDestination(name, tr(label)), text)
            for name, (label, text) in MAPS.items()
        ]
        sigmas = define("TOLERANCE_SIGMAS", TOLERANCE_SIGMAS, ("BLOCKS", "COARSE", "TESTS"))
        search = Section("Parameters", [*from_declarations(Neighborhood), sigmas])
        data = [with_sample_details(samples_section(False)), drift_section(), model_section(simulation=False)]
        text = "Legends show this unit, such as ppm. By default, it is the one that the data state."
        unit = marked(
            text_input("UNIT", "Unit of the values", text, shown_with=("POINTS", "BLOCKS"), unset="from the data"),
            added_later=True,
        )
        return [*data, blocks_section(), area_section(), search, Section("Run", [unit, *maps])]

    def snapshot_grid(self, values: Values) -> ReadGrid:
        data = DataInputs(values)
        return AreaInputs(values, None, [data.coarse, data.points, data.polygons]).grid

    def snapshot(self, values: Values) -> Work:
        samples, data, model = SampleInputs(values), DataInputs(values), ModelInputs(values)
        if all(layer is None for layer in (data.coarse, samples.features, data.polygons)):
            raise InputError("Points: choose the layer of the samples, or give block data.", about="POINTS")
        read_grid, arguments = self.snapshot_grid(values), values.arguments(Neighborhood)
        arguments.update(tolerance_sigmas=values.declared("TOLERANCE_SIGMAS", TOLERANCE_SIGMAS), trend=model.trend)
        paths = {key: values.destination(key) for key in MAPS}
        if len({path for path in paths.values() if Path(path).suffix.lower() in (".tif", ".tiff")}) < 2:
            raise InputError(
                "The estimate and the variance need two different GeoTIFFs. End their names in .tif.", about=tuple(MAPS)
            )

        held: list[Variable] = []  # by variable
        unit = values.text("UNIT")

        def solve(task: Task) -> Any:
            grid = read_grid(task)
            points, covariates = model.named(samples.points(grid)), samples.covariates()
            found = model.model(as_simulated(points, covariates, grid), None, task)
            settings = TurningBands(found, mean=model.given_mean(found), **arguments)
            maps = estimate(settings, grid, points or None, data.blocks(grid), covariates, task)
            held[:] = [Variable(title=item.title or key, unit=item.unit) for key, item in points.items()] or [
                Variable()
            ]
            held[0] = replace(held[0], unit=unit or held[0].unit)
            for name, item in points.items():
                _note_negatives(item, maps.estimate[name] if isinstance(maps.estimate, dict) else maps.estimate, task)
            if not isinstance(maps.estimate, dict):
                return maps
            names = list(points)[: None if grid.ndim == 2 else 1]
            if len(names) < len(points):
                task.note(f"In 3-D the bands are the layers, so only '{names[0]}' is mapped. Put another field first.")
            return [{name: item[name] for name in names} for item in maps]

        def work(monitor: Monitor) -> dict[str, Any]:
            monitor.stage("Kriging")
            maps = Workers(monitor).one(solve, monitor.progress)
            for raster, path in zip(maps, paths.values()):
                write_raster(raster, path)
            return {**paths, "variables": held[: len(maps[0]) if isinstance(maps[0], dict) else 1]}

        return work

    def publish(self, outcome: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        for key in MAPS:
            name, paint = kriged_layer(outcome, key, 0)
            apply_style_on_completion(outcome[key], paint, context, name)
        return {key: outcome[key] for key in MAPS}


def kriged_layer(outcome: dict[str, Any], key: str, index: int) -> tuple[str, Paint]:
    """The name and the style of one variable's estimate or variance."""
    variable, several = outcome["variables"][index], len(outcome["variables"]) > 1
    if key == "VARIANCE":
        variable = replace(variable, kind="variance", unit=variable.unit and f"{variable.unit}²")

    def paint(layer: Any) -> None:
        values = read_values(Path(outcome[key]))
        painter_of(variable, values[index] if several else values)(layer, band=index + 1)

    return tr(MAPS[key][0]) + f": {variable.title}" * (variable.title not in UNNAMED), paint
