"""georealize:plurigaussian"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ....core.data.boreholes.boreholes import as_boreholes
from ....core.errors import InputError
from ....core.methods.plurigaussian.fitting.logged_rule import rule_of
from ....core.methods.plurigaussian.method import Plurigaussian
from ....core.progress import Task
from ..inputs.area import AreaInputs, area_section
from ..inputs.data import points_section
from ..inputs.definitions import Section, from_declarations
from ..inputs.grid import ReadGrid
from ..inputs.proportions import ProportionInputs, proportions_section
from ..inputs.values import Values
from ..simulation import Build, SimulationAlgorithm
from .inputs import FaciesPoints, LatentInputs, latent_section, map_section, read_map


class PlurigaussianAlgorithm(SimulationAlgorithm):
    key = "plurigaussian"
    title = "Plurigaussian simulation"
    subject = "Plurigaussian"
    method_class = Plurigaussian
    takes_soft = True
    summary = (
        "Draws equally likely maps of facies from two Gaussian fields and a truncation map. Every realization keeps "
        "the facies of the points, given as codes or names. Boreholes need nothing else: they give the map, the 3-D "
        "grid, the scales and the proportions by depth. Proportions may be set, also as rasters. The run folder "
        "receives the realizations, the most likely facies, the entropy and the probability of each facies."
    )

    def input_sections(self) -> list[Section]:
        latent, own = latent_section(), from_declarations(Plurigaussian)
        latent.definitions.extend(item for item in own if item.name().endswith("_SCALE"))
        method = Section("Parameters", [item for item in own if not item.name().endswith("_SCALE")])
        return [points_section(), area_section(), map_section(True), latent, proportions_section(), method]

    def snapshot_grid(self, values: Values) -> ReadGrid:
        raster = values.raster("KNOWN") or values.raster("PROPORTION_RASTER")
        return AreaInputs(values, raster, [values.features("POINTS")]).grid

    def snapshot_inputs(self, values: Values) -> Build:
        latent, wells = LatentInputs(values), FaciesPoints(values)
        if wells.features is None and not values.given("MAP"):
            text = "Choose the layer of your facies or boreholes. Without data, give a truncation map and a grid."
            raise InputError(text, about="POINTS")
        given = read_map(values) if values.given("MAP") else None
        known, shares, arguments = values.raster("KNOWN"), ProportionInputs(values), values.arguments(Plurigaussian)
        read_grid = self.snapshot_grid(values)

        def build(task: Task) -> dict[str, Any]:
            grid = read_grid(task)
            points = wells.read(task, grid.crs)
            rule = given or rule_of(points)  # type: ignore[arg-type]
            method = latent.method(rule, points, grid.ndim == 3, task, **arguments)
            if given is None and points is not None:
                by_layer = shares.trend == "automatic" and as_boreholes(points) is not None
                method = replace(method, derived=True, by_layer=by_layer)
            # A run that fits its models to logs finds the proportions with them, and how sure both are.
            if logged := shares.follow_logs and grid.ndim == 3 and method.models is None:
                method = replace(method, by_layer=True)
            return {
                "method": method,
                "grid": grid,
                "points": points,
                "known": known.rasters_on(grid)[0] if known else None,
                "proportions": None if logged else shares.read(grid, rule.variable, task.note),
            }

        return build
