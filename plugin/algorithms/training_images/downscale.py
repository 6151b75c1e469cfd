"""georealize:downscale"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ....core.data.blocks.blocks import Blocks
from ....core.data.points import Points
from ....core.data.raster import Raster
from ....core.errors import InputError
from ....core.gaussian.covariance.fit_record import FitOptions
from ....core.gaussian.covariance.units import scales_in
from ....core.gaussian.fitting.fit import Samples
from ....core.grids.grid import Grid
from ....core.methods.gaussian.turning_bands import TurningBands
from ....core.methods.multipoint.quick_sampling import QuickSampling
from ....core.notes import Aside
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
    "training image's, and without one, each side is halved.",
    minimum=2,
    unset="from the image",
)
_TOLERANCE = replace(
    TOLERANCE,
    unset="from the image",
    help="The mean of the fine cells may lie this far from their coarse cell. The default is a tenth of the "
    "training image's standard deviation, or 0 without an image.",
)


_IMAGE = (
    "This raster shows the fine patterns, and may lie anywhere. Without it, the fine cells are drawn by turning bands, "
    "from a covariance that is fitted to the coarse ones."
)


def _fitted_method(coarse: Raster, name: str, task: Task) -> TurningBands:
    """A raster that serves as its own training image comes out worse than if its cells were only split."""
    from ....core.gaussian.kriging.unique import MOST_DATA

    cells = np.flatnonzero(~np.isnan(coarse.values))
    if len(cells) > MOST_DATA:
        raise InputError(
            f"'{name}' has {len(cells):,} cells, and without a training image at most {MOST_DATA:,} can be split. "
            "Clip it, or choose a fine raster of similar ground as the training image.",
            about="TRAINING_IMAGE",
        )
    points = Points(coarse.grid.centres(cells), coarse.values.ravel()[cells], crs=coarse.grid.crs, name=name)
    model = Samples({"value": points}, None, None, None, task).fit(FitOptions())
    task.note(
        "There is no training image, so the fine cells are drawn by turning bands, and the box Parameters is not "
        "used. They form no channels or ridges of their own, and keep no limit such as zero."
    )
    task.note(Aside(f"This model was fitted to the coarse cells: {model}{scales_in(points.crs)}"))
    return TurningBands(model)


def _splits(plan: Grid, image: Raster, name: str) -> np.ndarray:
    """The fine cells along each side of a coarse one, if they are to be as large as the image's."""
    counts = np.rint(np.divide(plan.cell, [*image.grid.cell, 1][: plan.ndim]))
    if not (image.grid.has_units and np.max(counts) > 1 and np.min(counts) >= 1):
        raise InputError(
            f"The cell size of '{image.name}' does not tell how finely to split '{name}'. "
            "Give the number of fine cells per coarse cell.",
            about="FACTOR",
        )
    return counts  # type: ignore[no-any-return]


class DownscaleAlgorithm(TrainingAlgorithm):
    key = "downscale"
    title = "Downscale raster"
    method_class = QuickSampling
    takes_function = False
    summary = (
        "Splits the cells of a coarse raster into fine ones that have the patterns of a fine training image and "
        "average back to the coarse values, by QuickSampling with block data. Without an image, it uses turning bands."
    )

    def input_sections(self) -> list[Section]:
        text = "Each of its cells is the mean of the fine cells in it. Its no-data cells stay empty."
        coarse = [raster_input("COARSE", "Coarse raster", text, optional=False), define("FACTOR", FACTOR)]
        coarse += [define("TOLERANCE", _TOLERANCE), define("BLOCK_MEAN", MEAN), define("BLOCK_POWER", POWER)]
        image = training_section(text=_IMAGE, optional=True, trend=True)
        return [Section("Coarse raster", coarse), image, points_section(), self.method_section()]

    def snapshot_inputs(self, values: Values) -> Build:
        data, factor = DataInputs(values), values.declared("FACTOR", FACTOR)
        layer, data.coarse = data.coarse, None
        if layer is None:
            raise InputError("Choose the coarse raster to downscale.", about="COARSE")
        read_method = self.snapshot_method(values, TrainingInputs(values)) if values.given("TRAINING_IMAGE") else None

        def build(task: Task) -> dict[str, Any]:
            coarse = layer.read(False).as_layers(False)
            plan, counts, usual = coarse.grid, factor or 2, 0.0
            method: Any = read_method() if read_method else _fitted_method(coarse, layer.name, task)
            if read_method:
                image = method.training.images[0][0]
                counts, usual = factor or _splits(plan, image, layer.name), 0.1 * np.nanstd(image.values)
            if len(set(np.atleast_1d(counts)[:2])) == 1:
                chose("FACTOR", int(np.atleast_1d(counts)[0]))
            sides = np.multiply(plan.shape[::-1], counts).astype(int).tolist()
            grid = Grid(*sides, cell=np.divide(plan.cell, counts), origin=plan.origin, crs=plan.crs)  # type: ignore[misc]
            tolerance = usual if data.tolerance is None else data.tolerance
            blocks = Blocks.from_raster(grid, coarse, chose("TOLERANCE", tolerance)).with_mean(data.power)
            if len(blocks.cells) < grid.size:
                grid = replace(grid, mask=np.isin(np.arange(grid.size), blocks.cells).reshape(grid.shape))
            named = {} if read_method else {"title": coarse.title or layer.name}  # an image brings its own name
            return {"method": method, "grid": grid, "blocks": blocks, **data.read(grid, method.variables), **named}

        return build
