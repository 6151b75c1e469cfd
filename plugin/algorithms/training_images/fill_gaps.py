"""georealize:fillgaps"""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from ....core.errors import InputError
from ....core.methods.multipoint.quick_sampling import QuickSampling
from ....core.progress import Task
from ..inputs.definitions import Section
from ..inputs.grid import mask_definition, masked
from ..inputs.values import Values
from ..simulation import Build
from .base import TrainingAlgorithm
from .inputs import TrainingInputs, training_section


class FillGapsAlgorithm(TrainingAlgorithm):
    key = "fillgaps"
    title = "Fill gaps"
    method_class = QuickSampling
    takes_function = False
    summary = (
        "Fills the no-data cells of a raster with the patterns of its other cells, by QuickSampling. Cells with data "
        "stay as they are. Several realizations show how uncertain the filling is."
    )
    own_help: ClassVar[dict[str, str]] = {
        "MASK": "Only the gaps inside these polygons, or where this raster is neither 0 nor no data, are filled.",
        "ACTIVATION": "It has no effect here, since filling gaps takes no blocks.",
    }

    def input_sections(self) -> list[Section]:
        raster = training_section(
            "INPUT",
            "Raster with gaps",
            "Its no-data cells are filled. Its other cells are the training image.",
            trend=True,
        )
        return [Section("Raster", [*raster.definitions, mask_definition()]), self.method_section()]

    def snapshot_inputs(self, values: Values) -> Build:
        training, mask = TrainingInputs(values, "INPUT"), values.layer("MASK")
        read_method = self.snapshot_method(values, training)

        def build(task: Task) -> dict[str, Any]:
            method = read_method()
            known = method.image[0]
            rasters = list(known.values())
            gaps = np.isnan([raster.values for raster in rasters])
            if not gaps.any():
                raise InputError(
                    f"Layer '{training.first.name}' has no gaps. Set its no-data value in the layer's properties.",
                    about="INPUT",
                )
            # The mask limits the filling only: what is known outside it stays.
            grid = masked(rasters[0].grid, mask, task.note, always=~gaps.all(axis=0))
            return {"method": method, "grid": grid, "known": known}

        return build
