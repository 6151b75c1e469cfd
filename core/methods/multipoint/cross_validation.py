"""Predicting hidden cells of a training image with the simulation's own kernel."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...data.conditioning import Conditioning
from ...data.images.stacked import StackedImages
from ...errors import InputError
from ...grids.grid import Grid
from ...progress import Task
from .blocks.table import BlockTable
from .method import TrainingMethod
from .published.block_sums import build_block_sums
from .published.matcher import Matcher
from .published.passes import PassState, run_pass
from .published.proportions import new_proportions
from .published.scan.neighbors import NEVER, Realization
from .published.scan.packing import Packer
from .published.variance import build_variance
from .settings import Matching

EXCLUSION = 8  # cells around the hidden one from which it may not be copied


class Trials:
    def __init__(self, method: TrainingMethod, densities: Sequence[float], hidden: int, seed: int, task: Task) -> None:
        self.seed, self.task = seed, task
        direct = method.matching().direct
        # The thresholds that are tried are shares of the range, so Direct Sampling compares values and not ranks.
        images = StackedImages(method.training, ranked=not direct and method.refine != 0)
        self.packer = packer = Packer(images, not direct, [1.0] * len(images.variables))
        image, generator = packer.image, np.random.default_rng(seed)
        grid = Grid(*image.box[::-1])
        self.truth = image.values[:, : grid.size]
        informed = ~np.isnan(self.truth)
        complete = np.flatnonzero(informed.all(axis=0))
        if len(complete) < 400 or image.shapes[0].max() < 4 * EXCLUSION:
            raise InputError(
                f"{method.training.subject} is too small to test parameters on. "
                f"Use one of at least 400 cells and {4 * EXCLUSION} along a side."
            )
        no_blocks = BlockTable(grid, images, [Conditioning()] * len(self.truth), self.truth, task)
        block_sums, proportions = build_block_sums(no_blocks, 0.0, True)[0], new_proportions(image.box, None, 0)
        self.states = []
        for density in densities:
            path = generator.choice(complete, min(hidden, len(complete) // 10), replace=False)
            turns = np.where(informed & (generator.random(grid.size) < density), -1, NEVER).astype(np.int32)
            turns[:, path] = 0
            realization = Realization(
                image.box, path, np.zeros(1, np.int64), turns, self.truth.copy(), np.empty(grid.size, np.int32)
            )
            self.states.append(PassState(realization, block_sums, proportions, build_variance(image, False)))
        pairs = generator.choice(complete, (2, 20_000))
        self.chance = np.maximum(self._gaps(*pairs).mean(axis=1, keepdims=True), 1e-12)

    def losses(self, matching: Matching) -> np.ndarray:
        """For each hidden cell, the error of its prediction over that of a random guess."""
        matcher = Matcher(self.packer, self.packer.image.box, matching, np.empty((0, 3, 3), np.float32))
        plan = matcher.plan(np.random.default_rng(self.seed))
        plan = plan._replace(rule=plan.rule._replace(horizon=0, exclusion=EXCLUSION))
        losses = []
        for state in self.states:
            realization = state.realization
            realization.sources[:] = -1
            run_pass(plan, state, self.task, self.task.fraction, self.task.fraction, matcher.spectra)
            sites = realization.sources[realization.path]
            losses.append(np.where(sites < 0, 1.0, (self._gaps(realization.path, sites) / self.chance).mean(axis=0)))
        return np.concatenate(losses)

    def _gaps(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        image = self.packer.image
        gaps = np.abs(image.values[:, first] - image.values[:, second])
        return np.where(image.categories[:, None] > 0, gaps > 0, gaps)
