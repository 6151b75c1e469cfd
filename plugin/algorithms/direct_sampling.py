"""georealize:directsampling"""

from __future__ import annotations

from typing import Any

from ...core.multipoint.direct_sampling import DirectSampling
from ...core.running.progress import Task
from ..inputs.data import DataInputs, blocks_section, points_section
from ..inputs.definitions import Section, from_declarations
from ..inputs.grid import GridInputs, grid_section
from ..inputs.training import TrainingInputs, training_section
from ..inputs.values import Values
from ..simulation import Build, SimulationAlgorithm


class DirectSamplingAlgorithm(SimulationAlgorithm):
    key = "directsampling"
    title = "Direct Sampling"
    subject = "Training images"
    summary = (
        "Draws equally likely maps that have the patterns of a training image, keep the values of points, and meet "
        "target means over polygons, rays or the cells of a coarse raster. The run folder receives the "
        "realizations, their mean and standard deviation (or facies probabilities) and a table of the blocks."
    )

    def input_sections(self) -> list[Section]:
        method = Section("Parameters", from_declarations(DirectSampling))
        return [training_section(), blocks_section(True), points_section(True), grid_section(), method]

    def snapshot_inputs(self, values: Values) -> Build:
        training, data = TrainingInputs(values), DataInputs(values)
        area = GridInputs(values, data.known or data.coarse or training.first)
        arguments = values.arguments(DirectSampling)

        def build(task: Task) -> dict[str, Any]:
            method = DirectSampling(training.read(), **arguments)
            like = method.training.images[0][0].grid
            grid = area.read(task.note, data.known.with_layers_of(like) if data.known else like)
            return {"method": method, "grid": grid, **data.read(grid, method.variables)}

        return build
