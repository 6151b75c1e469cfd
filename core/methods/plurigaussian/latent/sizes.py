"""Which data take the sparse sampler, and how many each sampler takes. It loads no kernel."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....gaussian.covariance.model import Model
from ....grids.grid import Grid

MAX_DATA, MAX_SPARSE_DATA = 10_000, 2_000_000
FEWEST_SPARSE = 400  # data; fewer are as quick with dense matrices
KEPT_CELLS = 8_000_000  # over all resampled models that stay prepared; the others are prepared again in their turn


def is_sparse(grid: Grid, size: int, models: Sequence[Model]) -> bool:
    return grid.ndim == 3 and size >= FEWEST_SPARSE and all(map(_is_rough, models))


def _is_rough(model: Model) -> bool:
    """Whether the nearest data screen the others well enough for a sparse factor."""
    kinds = all(part.kind in ("spherical", "exponential") for part in model.structures) or model.nugget >= 0.02
    return bool(model.structures) and kinds and all(np.isfinite(part.scales).all() for part in model.structures)


def resampled_models(size: int) -> int:
    """Among how many the realizations take turns. Each costs a preparation, and very many data need but one."""
    return 8 if size <= 10_000 else 4 if size <= 20_000 else 1


def kept_models(size: int, cells: int) -> int:
    return max(1, min(resampled_models(size), KEPT_CELLS // cells))
