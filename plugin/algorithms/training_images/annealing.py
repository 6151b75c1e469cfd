"""georealize:annealing"""

from __future__ import annotations

from typing import Any, ClassVar

from ....core.errors import InputError
from ....core.grids.grid import Grid
from ....core.methods.annealing.method import Annealing
from ....core.progress import Task
from ..inputs.area import ImageArea
from ..inputs.data import DataInputs, points_section
from ..inputs.definitions import Section, from_declarations
from ..inputs.grid import ReadGrid, grid_section
from ..inputs.values import Values
from ..simulation import Build, SimulationAlgorithm
from .pattern_inputs import PATTERN_HELP, PatternInputs, pattern_sections


class AnnealingAlgorithm(SimulationAlgorithm):
    key = "annealing"
    title = "Annealing to pattern statistics"
    subject = "Training images"
    method_class = Annealing
    summary = (
        "Draws equally likely facies maps that have the patterns of a training image in the proportions that you "
        "choose: typed, taken from wells, or varying in space after a raster. It counts the image's patterns, scales "
        "their frequencies to the targets, and changes one cell at a time until the map has those frequencies."
    )
    own_help: ClassVar[dict[str, str]] = {
        **PATTERN_HELP,
    }

    def input_sections(self) -> list[Section]:
        method = Section("Parameters", from_declarations(Annealing))
        return [
            *pattern_sections(local=True),
            points_section(),
            grid_section("the known raster or the points. The training image gives it if all the points lie on it"),
            method,
        ]

    def snapshot_grid(self, values: Values) -> ReadGrid:
        patterns, known = PatternInputs(values), values.raster("KNOWN")
        image = patterns.training.first if patterns.training else None
        area = ImageArea(values, image, known, [values.features("POINTS")])

        def read(task: Task) -> Grid:
            like = patterns.grid()
            if known:
                like = known.with_layers_of(like) if like else known.tagged_grid()
            return area.read(task.note, like)

        return read

    def snapshot_inputs(self, values: Values) -> Build:
        patterns, data = PatternInputs(values), DataInputs(values)
        read_grid, arguments = self.snapshot_grid(values), values.arguments(Annealing)

        def build(task: Task) -> dict[str, Any]:
            histogram, grid = patterns.read(task), read_grid(task)
            proportions = patterns.proportions.read(grid, histogram.variable, task.note)
            if patterns.method != "iterative" and (isinstance(proportions, str) or patterns.proportions.edited):
                raise InputError("Only the iterative scaling can follow the logs. Choose it, or take none from them.")
            if patterns.method != "iterative":  # given the targets, the run would correct it iteratively
                histogram, proportions = patterns.scaled(histogram, proportions, task), None
            method = Annealing(histogram, **arguments)
            return {"method": method, "grid": grid, "proportions": proportions, **data.read(grid, method.variables)}

        return build
