"""A pattern histogram, counted in a training image or read from a file, and its scaling."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterDefinition, QgsProcessingParameterFile, QgsProcessingParameterString

from ....core.data.proportions import target_proportions
from ....core.errors import InputError, about
from ....core.grids.grid import Grid
from ....core.methods.annealing.pattern_histogram import LEVELS, SAMPLES, SCALING, PatternHistogram, scale, scan
from ....core.parameters import Parameter
from ....core.progress import Task
from ...common import tr
from ..inputs.definitions import Section, define, described
from ..inputs.proportions import ProportionInputs, proportions_section
from ..inputs.values import Values
from .inputs import TrainingInputs, training_section

SCALING_SEED = Parameter(
    "Seed of the Gaussian scaling", int, 0, "The same seed gives the same frequencies.", minimum=0, advanced=True
)
PATTERN_HELP = {
    "KIND": "Only facies can be counted. Choose categorical for an image of more than 24 facies codes.",
    "BANDS": "Only one variable can be counted, so several bands must be the layers of a 3-D image, top first.",
    "MORE_IMAGES": "These are further images of the same facies. The patterns of all are counted together.",
}


def pattern_sections(local: bool) -> list[Section]:
    """With local=True, the proportions may come from a raster."""
    training, targets = training_section(), proportions_section(local)
    image = training.definitions[0]
    image.setFlags(image.flags() | QgsProcessingParameterDefinition.Flag.FlagOptional)
    template = described(
        QgsProcessingParameterString("TEMPLATE", tr("Template"), optional=True),
        "It gives the cells of a pattern. Type its sizes along x, y and z, such as 4x4 or 3x3x2, or a picture of 0 "
        "and 1 with / between rows and | between layers, such as 010/111/010. The default is 3x3, or 3x3x3 for a 3-D "
        "image.",
    )
    file = described(
        QgsProcessingParameterFile("HISTOGRAM", tr("Pattern histogram file"), extension="json", optional=True),
        "A file from 'Scale pattern statistics' takes the place of the training image, the template and the levels.",
        advanced=True,
    )
    scaling = [define("SCALING", SCALING), define("SAMPLES", SAMPLES), define("SCALING_SEED", SCALING_SEED)]
    return [
        Section(training.title, [*training.definitions, template, define("LEVELS", LEVELS), file]),
        Section(targets.title, [*targets.definitions, *scaling]),
    ]


@about("patterns")
class PatternInputs:
    def __init__(self, values: Values) -> None:
        self.file = values.text("HISTOGRAM")
        clashes = [
            values.label(name) for name in ("TRAINING_IMAGE", "MORE_IMAGES", "TEMPLATE", "LEVELS") if values.given(name)
        ]
        if self.file and clashes:
            raise InputError(f"A pattern histogram file replaces these: {', '.join(clashes)}. Clear them, or the file.")
        self.training = None if self.file else TrainingInputs(values)
        self.template, self.levels = values.text("TEMPLATE"), values.declared("LEVELS", LEVELS)
        self.proportions = ProportionInputs(values)
        self.method, self.samples = values.declared("SCALING", SCALING), values.declared("SAMPLES", SAMPLES)
        self.seed = values.declared("SCALING_SEED", SCALING_SEED)
        if self.proportions.raster and self.method != "iterative":
            raise InputError(
                "Only the iterative scaling can follow a proportion raster. Choose it, or clear the raster.",
                about="SCALING",
            )

    def read(self, task: Task) -> PatternHistogram:
        """The histogram as counted."""
        if self.training is None:
            return PatternHistogram.load(str(self.file))
        return scan(self.training.read(), self.template, self.levels, task)

    def grid(self) -> Grid | None:
        """A grid with the cells of the image, where those are known."""
        if self.training is None:
            cell = PatternHistogram.load(str(self.file)).cell
            return None if cell is None else Grid(1, 1, cell=cell)
        return next(iter(self.training.read()[0].values())).grid

    def scaled(self, histogram: PatternHistogram, proportions: dict[Any, Any] | None, task: Task) -> PatternHistogram:
        if proportions is None:
            return histogram
        targets = target_proportions(proportions, histogram.variable)
        return scale(histogram, targets, task, self.method, self.samples, self.seed)
