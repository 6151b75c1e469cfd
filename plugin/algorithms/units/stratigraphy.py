"""georealize:stratigraphy"""

from __future__ import annotations

from typing import Any

from ....core.methods.stratigraphy.method import Stratigraphy
from ....core.progress import Task
from ..inputs.area import AreaInputs, area_section
from ..inputs.definitions import Section
from ..inputs.grid import ReadGrid
from ..inputs.values import Values
from ..simulation import Build, SimulationAlgorithm
from .inputs import UnitInputs, unit_sections


class StratigraphyAlgorithm(SimulationAlgorithm):
    key = "stratigraphy"
    title = "Stratigraphic units"
    subject = "Boreholes"
    method_class = Stratigraphy
    summary = (
        "Draws equally likely 3-D models of the units in boreholes, between surfaces that never cross. The logs give "
        "the order of the units, the grid and the model of each surface. Faults, points on the bases and a geological "
        "map may be added. The run folder receives the realizations with their exact surfaces, the most likely unit, "
        "the entropy and the probability of each unit."
    )

    def input_sections(self) -> list[Section]:
        return [*unit_sections(), area_section()]

    def snapshot_grid(self, values: Values) -> ReadGrid:
        return AreaInputs(values, None, [values.features("POINTS")]).grid

    def snapshot_inputs(self, values: Values) -> Build:
        units, read_grid = UnitInputs(values), self.snapshot_grid(values)

        def build(task: Task) -> dict[str, Any]:
            grid = read_grid(task)
            return {"method": units.method(grid.crs, task), "grid": grid}

        return build
