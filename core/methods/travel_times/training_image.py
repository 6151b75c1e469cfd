"""Realizations of a training image that fit measured times, by redrawing ever smaller patches while the errors shrink.

It is the sequential Gibbs sampler of Hansen, Cordua and Mosegaard (2012) with many proposals at once. Those are weighed
through the realization's present rays, which are traced again after each sweep.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...model.conditioning import Conditioning, hard_data
from ...model.grid import Grid
from ...model.method import Sampler
from ...progress import Task
from .observations import Observations
from .patch_library import PatchLibrary
from .patches import Field, Fit, redraw

TOLERANCE_SIGMAS = 4  # in the tolerance of a block that is no measurement
SWEEPS = 100
COVER = 0.5  # the share of the grid that one sweep redraws
TRIES = 200  # sites that are scanned for each candidate
STRICTNESS = 1.5  # the energy of one mismatch on a patch's rim
MEMORY = 0.75  # the share of the earlier rays in the derivatives, which widens the rays where their paths are in doubt
HEAT = 3.0  # the errors start this many times wider than the first misses, and shrink until COOLED of the sweeps
COOLED = 0.8
LAST_SWEEPS = 60  # at most, in 3-D, where rays slip past a change on more sides; the best fit among them is kept
FITTED = 1.1  # the RMS miss, in deviations, that ends those


class PatchSampler(Sampler):
    def __init__(self, method: Any, grid: Grid, data: Sequence[Conditioning], variable: int, task: Task) -> None:
        blocks, training = next(item.blocks for item in data if item.blocks), method.training
        self.grid, self.variable = grid, variable
        self.observations = Observations(grid, blocks, TOLERANCE_SIGMAS)
        others = None if blocks.is_measured.all() else blocks.select(~blocks.is_measured)
        self.prior = method.prepare(grid, [replace(item, blocks=item.blocks and others) for item in data], task)
        self.most_threads = self.prior.most_threads
        hard = [hard_data(grid, *pair, task.note).ravel() for pair in zip(data, training.variables)]
        self.free = np.isnan(hard) & grid.active.ravel()
        self.library = PatchLibrary(training, grid, variable, task)
        self._sweeps(np.zeros(self.free.shape) + self.library.values[:, self.library.informed[:1]], None, task)

    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        own, patches = seed.spawn(2)
        values = self.prior.draw(own, task.part(0, 0.1)).reshape(-1, self.grid.size)
        sites = self._sweeps(values, np.random.default_rng(patches), task.part(0.1, 1))
        return np.where(self.free & (sites >= 0), self.library.values[:, sites], values).reshape(-1, *self.grid.shape)

    def _sweeps(self, values: np.ndarray, rng: np.random.Generator | None, task: Task) -> np.ndarray:
        """The site that each cell ends with, or -1. Without random numbers, it only compiles."""
        grid, library, observations = self.grid, self.library, self.observations
        measured = np.nan_to_num(values[self.variable]).astype(np.float32)
        sites = np.full(grid.size, -1, np.int32)
        field = Field(grid.shape3d, grid.active.ravel(), self.free, library.grade(values), measured, sites)
        slopes, expected, drift = None, None, np.zeros(len(observations.blocks))
        total = SWEEPS + LAST_SWEEPS * (grid.ndim == 3 and observations.arrivals is not None)
        best, closest = sites, math.inf
        for number in range(total):
            means, latest = observations.linearize(measured.astype(float), task)
            slopes = latest if slopes is None or latest is slopes else _blend(slopes, latest)
            misses, done = means - observations.blocks.targets, min(1, number / (SWEEPS - 1))
            if number >= SWEEPS:
                miss = math.sqrt(np.mean(misses**2 * observations.precisions(misses)))
                if miss < closest:
                    best, closest = sites.copy(), miss
                if miss < FITTED:
                    break
            if number == 0:
                hottest = HEAT * max(1.0, float(np.median(np.abs(misses) / observations.deviations)))
            scales = np.sqrt(observations.precisions(misses, hottest ** max(0, 1 - done / COOLED)))
            if expected is not None:
                # Rays find short cuts that their derivatives do not foresee, so each sweep aims off by the usual gain.
                drift = 0.7 * drift + 0.3 * (misses - expected)
            by_cell = slopes.tocsc()
            entries = by_cell.indptr.astype(np.int64), by_cell.indices.astype(np.int32)
            fit = Fit(*entries, (by_cell.data * scales[by_cell.indices]).astype(np.float32), (misses + drift) * scales)
            patch = library.patch(done, number)
            if rng is None:
                redraw(library.image, patch, field, fit, np.empty((0, 3), np.int64), np.empty(0, np.int64), 1, 0.0)
                break
            cover = COVER * min(1, 0.15 + (1 - done) / (1 - COOLED))  # the last changes must not outrun the rays
            centres = _centres(grid, patch.lags[: patch.size], cover, rng)
            keys = rng.integers(1 << 62, size=len(centres), dtype=np.int64)
            for first, last in task.chunks(len(centres), number / total, (number + 1) / total):
                redraw(library.image, patch, field, fit, centres[first:last], keys[first:last], TRIES, STRICTNESS)
            expected = fit.misses / scales - drift
        return best


def _blend(earlier: Any, latest: Any) -> Any:
    slopes = MEMORY * earlier + (1 - MEMORY) * latest
    slopes.data[slopes.data < 0.1 * (1 - MEMORY) * np.median(latest.data)] = 0
    slopes.eliminate_zeros()
    return slopes


def _centres(grid: Grid, lags: np.ndarray, cover: float, rng: np.random.Generator) -> np.ndarray:
    """Random places, some beyond the grid, so that its edges are redrawn as often as its middle."""
    margins = np.abs(lags).max(axis=0) // 2
    sides = np.array(grid.shape3d, np.int64) + 2 * margins
    return rng.integers(sides, size=(math.ceil(cover * sides.prod() / len(lags)), 3), dtype=np.int64) - margins
