"""Two latent fields in a small window, for showing what a map does."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...gaussian.covariance.model import Covariance, Model
from ...grids.grid import Grid
from ...progress import Task

CELLS = 160


def preview_fields(models: Sequence[Model] | None, section: bool = False) -> np.ndarray:
    """(field, row, column) in a square some ranges wide: a plan, or a vertical section with its own exaggeration."""
    from ...gaussian.fields.bands import BandFields

    models = models or [Covariance("cubic")] * 2
    lengths = np.geomspace(1e-9, 1e9, 400)
    lags = lengths[:, None, None] * np.eye(3)
    correlation = np.mean([model.covariance(lags, nugget=False) for model in models], axis=0)
    halves = lengths[(correlation <= correlation[0] / 2).argmax(axis=0)]  # where half is lost, along each axis
    cell = np.where(halves > lengths[0], halves, halves.max()) * 11 / CELLS
    solid = section and all(len(part.scale) != 2 for model in models for part in model.structures)
    grid = Grid(CELLS, 1, CELLS, cell=cell) if solid else Grid(CELLS, CELLS, cell=np.sqrt(cell[0] * cell[1]))
    return np.array(
        [BandFields(model, grid).values(seed, Task())[0].reshape(CELLS, CELLS) for seed, model in enumerate(models)]
    )
