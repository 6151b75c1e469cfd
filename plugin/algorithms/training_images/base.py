"""The base of the algorithms that copy patterns from a training image."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from qgis.core import QgsProcessingOutputNumber

from ....core.data.images.sections import Sections
from ....core.diagnostics.checks.verbatim import has_sources, verbatim_copy
from ....core.errors import about
from ....core.grids.grid import Grid
from ....core.methods.multipoint.quick_sampling import QuickSampling
from ....core.progress import Task
from ....core.runs.ensemble.ensemble import Ensemble
from ...common import tr
from ..inputs.area import ImageArea
from ..inputs.data import DataInputs, blocks_section, points_section
from ..inputs.definitions import Section, from_declarations, raster_input
from ..inputs.grid import ReadGrid, grid_section
from ..inputs.proportions import ProportionInputs, proportions_section
from ..inputs.values import Values
from ..simulation import Build, SimulationAlgorithm
from .inputs import TrainingInputs, training_section
from .orientation_inputs import OrientationInputs, orientation_definitions
from .section_inputs import SectionInputs, block_of, image_or_sections, sections_section


def _grid(area: ImageArea, data: DataInputs, image: Any, task: Task) -> Grid:
    """The image is what the training inputs read."""
    like = block_of(image) if isinstance(image, Sections) else next(iter(image[0].values())).grid
    return area.read(task.note, data.known.with_layers_of(like) if data.known else like)


class TrainingAlgorithm(SimulationAlgorithm):
    subject = "Training images"

    def method_section(self) -> Section:
        definitions = [item for item in from_declarations(self.method_class) if item.name() != "TREND"]
        if self.method_class is QuickSampling:
            text = (
                "This raster gives the weights by lag, in place of alpha. Its sides are odd, and the simulated "
                "cell is in the middle."
            )
            definitions.append(raster_input("KERNEL", "Kernel", text, advanced=True))
        return Section("Parameters", definitions)

    def input_sections(self) -> list[Section]:
        method = self.method_section()
        method.definitions.extend(orientation_definitions())
        data = points_section(True), blocks_section(True)
        return [
            training_section(optional=True, trend=True),
            sections_section(),
            *data,
            grid_section(),
            method,
            proportions_section(),
        ]

    def snapshot_method(self, values: Values, training: TrainingInputs | SectionInputs) -> Callable[[], Any]:
        arguments, kernel = values.arguments(self.method_class), values.raster("KERNEL")

        @about("image")
        def read() -> Any:
            extra = {"kernel": kernel.read(False).as_layers(False)} if kernel else {}
            return self.method_class(training.read(), **arguments, **extra)

        return read

    def snapshot_grid(self, values: Values) -> ReadGrid | None:
        training, data = image_or_sections(values), DataInputs(values)
        area = ImageArea(values, training.area, data.known or data.coarse, [data.points, *data.shapes])
        return lambda task: _grid(area, data, training.read(), task)

    def snapshot_inputs(self, values: Values) -> Build:
        training, data = image_or_sections(values), DataInputs(values)
        area = ImageArea(values, training.area, data.known or data.coarse, [data.points, *data.shapes])
        orientation, proportions = OrientationInputs(values), ProportionInputs(values)
        read_method = self.snapshot_method(values, training)

        def build(task: Task) -> dict[str, Any]:
            method = read_method()
            variables, grid = method.training.variables, _grid(area, data, method.image, task)
            return {
                "method": replace(method, **orientation.read(grid)),
                "grid": grid,
                "proportions": proportions.read(grid, variables[0], task.note),
                **data.read(grid, variables),
            }

        return build

    def outputs(self) -> list[Any]:
        share = QgsProcessingOutputNumber("VERBATIM", tr("Verbatim copy (with source positions)"))
        return [*super().outputs(), share]

    def publish(self, outcome: Ensemble, context: Any, feedback: Any) -> dict[str, Any]:
        share = float(verbatim_copy(outcome).mean()) if has_sources(outcome) else None
        return {**super().publish(outcome, context, feedback), "VERBATIM": share}
