"""A Gaussian slowness that fits first arrivals through its own rays."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...data.conditioning import Conditioning
from ...errors import present
from ...gaussian.covariance.units import crs_of_run, in_map_units
from ...gaussian.sites import box
from ...grids.grid import Grid
from ...inversion.blocks import BlockMeasurements
from ...inversion.gauss_newton import GaussNewtonSampler
from ...notes import Grave
from ...progress import Task

_TOO_FAST = 4  # a Gaussian slowness can come near 0, and one such value rules the mean velocity
_STALLED = 2  # the median miss in deviations, which is near 1 in a finished fit


class BentRaySampler(GaussNewtonSampler):
    def __init__(self, method: Any, grid: Grid, data: Conditioning, task: Task) -> None:
        blocks, others = present(data.blocks), replace(data, blocks=None)
        self.rays = present(blocks.times(bent=True))
        method = replace(method, model=in_map_units(method.model, crs_of_run(grid.crs, [data]), box(grid)[0]))
        level = method.model.total_sill if method.mean is None else 0.0
        if method.mean is None and data.points is None and data.known is None:
            method = replace(method, mean=float(np.median(self.rays.targets)) if method.transform is None else 0.0)
        prior, hard = method.prepare(grid, [others], task), np.flatnonzero(others.cells(grid))
        measurements = BlockMeasurements.of_blocks(blocks, grid, method.tolerance_sigmas)
        super().__init__(prior, method.model, method.transform, level, grid, hard, measurements, task)

    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        drawn, rays = super().draw(seed, task), self.rays
        values = np.where(self.grid.active, drawn[0], np.nan)
        if len(rays) >= 10 and np.median(np.abs(rays.targets - rays.means(values, task)) / rays.tolerances) > _STALLED:
            task.note(
                Grave(
                    f"In some realizations half of the rays miss by over {_STALLED} times their errors, so their fit "
                    "has stalled. The errors may be too small for the cells, or the contrast too strong for a "
                    "Gaussian model."
                )
            )
        if np.nanmin(values) <= 0:
            task.note(
                Grave("Some slownesses are 0 or less, which no ground has. Lower the sill, or use normal scores.")
            )
        elif self.transform is None and np.nanmin(values) < np.percentile(rays.targets, 5) / _TOO_FAST:
            task.note(
                f"Some cells are over {_TOO_FAST} times as fast as the fast rays, so their velocity is in doubt. "
                "Judge by the slowness, lower the sill, or use normal scores."
            )
        return drawn
