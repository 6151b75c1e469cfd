"""georealize:downscale"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ....core.data.blocks.blocks import Blocks
from ....core.errors import InputError
from ....core.grids.grid import Grid
from ....core.methods.multipoint.quick_sampling import QuickSampling
from ....core.parameters import Parameter, chose
from ....core.progress import Task
from ..inputs.data import MEAN, POWER, TOLERANCE, DataInputs, points_section
from ..inputs.definitions import Section, define, raster_input
from ..inputs.values import Values
from ..simulation import Build
from .base import TrainingAlgorithm
from .inputs import TrainingInputs, training_section

FACTOR = Parameter(
    "Fine cells per coarse cell",
    int,
    None,
    "Each side of a coarse cell is split into this many. By default, the fine cells are about as large as the "
    "training image's.",
    minimum=2,
    unset="from the image",
)
_TOLERANCE = replace(
    TOLERANCE,
    unset="from the image",
    help="The mean of the fine cells may lie this far from their coarse cell. The default is a tenth of the "
    "training image's standard deviation.",
)


class DownscaleAlgorithm(TrainingAlgorithm):
    key = "downscale"
    title = "Downscale raster"
    method_class = QuickSampling
    takes_function = False
    summary = (
        "Splits the cells of a coarse raster into fine ones that have the patterns of a fine training image and "
        "average back to the coarse values, by QuickSampling with block data."
    )

    def input_sections(self) -> list[Section]:
        text = "Each of its cells is the mean of the fine cells in it. Its no-data cells stay empty."
        coarse = [raster_input("COARSE", "Coarse raster", text, optional=False), define("FACTOR", FACTOR)]
        coarse += [define("TOLERANCE", _TOLERANCE), define("BLOCK_MEAN", MEAN), define("BLOCK_POWER", POWER)]
        return [Section("Coarse raster", coarse), training_section(trend=True), points_section(), self.method_section()]

    def snapshot_inputs(self, values: Values) -> Build:
        training, data, factor = TrainingInputs(values), DataInputs(values), values.declared("FACTOR", FACTOR)
        layer, data.coarse = data.coarse, None
        if layer is None:
            raise InputError("Choose the coarse raster to downscale.")
        read_method = self.snapshot_method(values, training)

        def build(task: Task) -> dict[str, Any]:
            method, coarse = read_method(), layer.read(False).as_layers(False)
            image, plan = method.training.images[0][0], coarse.grid
            counts = np.rint(np.divide(plan.cell, [*image.grid.cell, 1][: plan.ndim])) if factor is None else factor
            if factor is None and not (image.grid.has_units and np.max(counts) > 1 and np.min(counts) >= 1):
                raise InputError(
                    f"The cell size of '{image.name}' does not tell how finely to split '{layer.name}'. "
                    "Give the number of fine cells per coarse cell.",
                    about="FACTOR",
                )
            if len(set(np.atleast_1d(counts)[:2])) == 1:
                chose("FACTOR", int(np.atleast_1d(counts)[0]))
            sides = np.multiply(plan.shape[::-1], counts).astype(int).tolist()
            grid = Grid(*sides, cell=np.divide(plan.cell, counts), origin=plan.origin, crs=plan.crs)  # type: ignore[misc]
            tolerance = 0.1 * np.nanstd(image.values) if data.tolerance is None else data.tolerance
            blocks = Blocks.from_raster(grid, coarse, chose("TOLERANCE", tolerance)).with_mean(data.power)
            if len(blocks.cells) < grid.size:
                grid = replace(grid, mask=np.isin(np.arange(grid.size), blocks.cells).reshape(grid.shape))
            return {"method": method, "grid": grid, "blocks": blocks, **data.read(grid, method.training.variables)}

        return build
