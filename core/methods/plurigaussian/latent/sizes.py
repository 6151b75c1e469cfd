"""Which data take the sparse sampler, how many each takes, and which structures are embedded. It loads no kernel."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ....gaussian.covariance.kinds import KINDS
from ....gaussian.covariance.lags import reaches
from ....gaussian.covariance.model import Covariance, Model, Nested
from ....grids.grid import Grid

MAX_DATA, MAX_SPARSE_DATA = 10_000, 2_000_000
FEWEST_SPARSE = 400  # data; fewer are as quick with dense matrices
KEPT_CELLS = 8_000_000  # over all resampled models that stay prepared; the others are prepared again in their turn
_SHORT = 8  # cells along a row; turning bands of a shorter range cost over ten times as much as an embedding
_FEWEST_CELLS, _MOST_PERIOD, _MOST_PADDING = 1 << 17, 25_000_000, 4  # of a grid whose short structures are embedded


def is_sparse(grid: Grid, size: int, models: Sequence[Model]) -> bool:
    return grid.ndim == 3 and size >= FEWEST_SPARSE and all(map(_is_rough, models))


def _is_rough(model: Model) -> bool:
    """Whether the nearest data screen the others well enough for a sparse factor."""
    kinds = all(part.kind in ("spherical", "exponential") for part in model.structures) or model.nugget >= 0.02
    return bool(model.structures) and kinds and all(np.isfinite(part.scales).all() for part in model.structures)


def short_structures(model: Model, grid: Grid, lines: int | None) -> tuple[list[Covariance], list[int]]:
    """Those that a circulant embedding draws in place of turning bands, and a period in which it is exact."""
    chosen: list[Covariance] = []
    period: list[int] = []
    for part in model.structures if lines is None and grid.size > _FEWEST_CELLS else ():
        if KINDS[part.kind].compact and np.linalg.norm(part.stretch[:, 0]) * grid.cell[0] * _SHORT > 1:
            widths = map(math.ceil, reaches(Nested((*chosen, part)), grid))
            needed = [width + max(n, width) if n > 1 else 1 for n, width in zip(grid.shape, widths)]
            if math.prod(needed) <= min(_MOST_PADDING * grid.size, _MOST_PERIOD):
                chosen, period = [*chosen, part], needed
    return chosen, period


def resampled_models(size: int) -> int:
    """Among how many the realizations take turns. Each costs a preparation, and very many data need but one."""
    return 8 if size <= 10_000 else 4 if size <= 20_000 else 1


def kept_models(size: int, cells: int) -> int:
    return max(1, min(resampled_models(size), KEPT_CELLS // cells))
