"""Which sampler a method gets when its blocks are measurements, or rays that bend."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..contract import Method, Sampler
from ..data.blocks.blocks import MEASURED_SIGMAS, Blocks
from ..data.conditioning import Conditioning
from ..errors import InputError, count, listing
from ..grids.grid import Grid
from ..progress import Task
from .gaussian.method import GaussianMethod
from .multipoint.method import TrainingMethod

_BOUND_SIGMAS = 2.5  # the tolerance that stands for an error, where blocks can only be held within bounds


def prepared(method: Method, grid: Grid, data: Sequence[Conditioning], task: Task) -> Sampler:
    """In place of method.prepare."""
    measured = [index for index, item in enumerate(data) if item.blocks and item.blocks.is_measured.any()]
    if measured and isinstance(method, GaussianMethod):
        return _gaussian(method, grid, data, task)
    if measured and isinstance(method, TrainingMethod):
        return _training_image(method, grid, data, measured, task)
    return method.prepare(grid, data, task)


def _gaussian(method: Any, grid: Grid, data: Sequence[Conditioning], task: Task) -> Sampler:
    blocks = [item.blocks for item in data if item.blocks]
    if len(data) == 1 and method.mean == 0 and method.transform is None and np.isfinite(blocks[0].lengths).any():
        method = replace(method, mean=None)  # no slowness is 0, so that default leaves the mean to the times
    bent = [item for item in blocks if item.is_bent.any()]
    if not bent:
        return method.prepare(grid, data, task)
    if len(data) > 1:
        raise InputError(f"{bent[0].subject}: bent rays go with one variable. Simulate the slowness alone.")
    from ..inversion.gaussian import BentGaussianSampler  # scipy loads with the first run, not with the plugin

    return BentGaussianSampler(method, grid, data[0], bent[0], task)


def _training_image(method: Any, grid: Grid, data: Sequence[Conditioning], measured: list[int], task: Task) -> Sampler:
    bounded = [
        replace(item, blocks=_as_bounds(item.blocks, method, index)) if item.blocks and index in measured else item
        for index, item in enumerate(data)
    ]
    blocks = [item.blocks for item in data if item.blocks]
    obstacles = {
        "a rotation": not _all_equal(method.rotation, 0),
        "a scaling": not _all_equal(method.scaling, 1),
        "source positions": bool(method.source_axes),
        "target proportions": data[0].proportions is not None,
        "0 refinement sweeps": method.refine == 0,
        "blocks of several variables": len(blocks) > 1,
        "means other than the arithmetic": blocks[0].power != 1,
        "sections in place of an image": grid.ndim == 3 and method.training.shapes[:, 0].max() == 1,
    }
    found = listing(name for name, present in obstacles.items() if present)
    if not found:
        from ..inversion.patches.sampler import PatchSampler  # numba loads with the first run, not with the plugin

        return PatchSampler(method, grid, data, measured[0], task)
    for item in blocks:
        if item.is_bent.any():
            raise InputError(f"{item.subject}: bent rays do not go with {found}. Leave that out, or use straight rays.")
    task.note(
        f"{blocks[0].subject}: with {found}, measurements are only kept within {_BOUND_SIGMAS:g} standard deviations, "
        "and not weighed by their errors."
    )
    return _Bounded(method.prepare(grid, bounded, task), data)


def _all_equal(given: Any, number: float) -> bool:
    parts = given if isinstance(given, tuple) else (given,)
    return all(part is None or (isinstance(part, (int, float)) and part == number) for part in parts)


def _as_bounds(blocks: Blocks, method: Any, variable: int) -> Blocks:
    """Measurements as tolerances that the image can meet. Noise may put a few beyond its range, but not most."""
    measured, name = blocks.is_measured, method.training.variables[variable].name
    if (exact := blocks.tolerances == 0).any():
        raise InputError(
            f"{blocks.subject}: the error or tolerance is 0 for {listing(blocks.labels[exact])}, but values copied "
            "from a training image cannot meet a mean exactly. Give one above 0."
        )
    images = [image[variable].values for image in method.training.images]
    low, high = min(map(np.nanmin, images)), max(map(np.nanmax, images))
    targets = np.where(measured, np.clip(blocks.targets, low, high), blocks.targets)
    beyond = np.abs(targets - blocks.targets) > MEASURED_SIGMAS * blocks.tolerances
    if beyond.sum() > measured.sum() / 2:
        raise InputError(
            f"{blocks.subject}: the training image cannot reach the target of {count(int(beyond.sum()), 'block')} "
            f"({listing(blocks.labels[beyond])}: {listing(blocks.targets[beyond].tolist())}), since '{name}' runs from "
            f"{low:g} to {high:g}. Check the units. For travel times, the image must hold slownesses."
        )
    if blocks.is_bent.any() and low <= 0:
        raise InputError(
            f"{blocks.subject}: bent rays need slownesses above 0, but '{name}' goes down to {low:g}. "
            "Turn the facies into slownesses first."
        )
    return replace(
        blocks, targets=targets, tolerances=blocks.tolerances * np.where(measured, _BOUND_SIGMAS, 1), measured=None
    )


class _Bounded(Sampler):
    """A sampler that got bounds for measurements. The run still reports on the measurements themselves."""

    def __init__(self, sampler: Sampler, data: Sequence[Conditioning]) -> None:
        self.sampler, self.data, self.most_threads = sampler, data, sampler.most_threads

    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        return self.sampler.draw(seed, task)

    def intervals(self, variable: int) -> np.ndarray | None:
        blocks = self.data[variable].blocks
        return blocks.intervals() if blocks and blocks.is_measured.any() else self.sampler.intervals(variable)
