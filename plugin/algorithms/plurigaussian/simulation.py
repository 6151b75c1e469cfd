"""georealize:plurigaussian"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ....core.methods.plurigaussian.method import Plurigaussian
from ....core.progress import Task
from ..gaussian.inputs import AreaInputs, area_section
from ..inputs.data import points_section
from ..inputs.definitions import Section, from_declarations
from ..inputs.proportions import ProportionInputs, proportions_section
from ..inputs.values import Values
from ..simulation import Build, SimulationAlgorithm
from .inputs import FaciesPoints, LatentInputs, latent_section, map_section, read_map


class PlurigaussianAlgorithm(SimulationAlgorithm):
    key = "plurigaussian"
    title = "Plurigaussian simulation"
    subject = "Plurigaussian"
    summary = (
        "Draws equally likely maps of facies from two Gaussian fields and a truncation map. Every realization keeps "
        "the facies of the points, given as codes or names. Proportions may be set, also as rasters. The run folder "
        "receives the realizations, the most likely facies, the entropy and the probability of each facies."
    )

    def input_sections(self) -> list[Section]:
        method = Section("Parameters", from_declarations(Plurigaussian))
        return [map_section(), points_section(), area_section(), latent_section(), proportions_section(), method]

    def snapshot_inputs(self, values: Values) -> Build:
        rule, latent, wells = read_map(values), LatentInputs(values), FaciesPoints(values)
        known, shares, arguments = values.raster("KNOWN"), ProportionInputs(values), values.arguments(Plurigaussian)
        area = AreaInputs(values, known or shares.raster, [wells.features])

        def build(task: Task) -> dict[str, Any]:
            grid = area.read(task.note)
            points = wells.read(task, grid.crs)
            flat = points and replace(points, coordinates=points.coordinates[:, : grid.ndim])
            return {
                "method": Plurigaussian(rule, latent.for_map(rule, flat, task), **arguments),
                "grid": grid,
                "points": points,
                "known": known.rasters_on(grid)[0] if known else None,
                "proportions": shares.read(grid, rule.variable),
            }

        return build
