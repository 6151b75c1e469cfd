"""Blocks that are measurements, with a training image: patches fit them, or else they are held within bounds."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...contract import Sampler
from ...data.blocks.blocks import MEASURED_SIGMAS, Blocks
from ...data.conditioning import Conditioning
from ...errors import count, listing
from ...grids.grid import Grid
from ...progress import Task
from .orientation import differs


def _measured(data: Sequence[Conditioning]) -> dict[int, Blocks]:
    return {index: item.blocks for index, item in enumerate(data) if item.blocks and item.blocks.is_measured.any()}


def _obstacles(method: Any, data: Sequence[Conditioning]) -> str:
    """What patches cannot keep, if they are weighed by the slopes of blocks."""
    blocks = [item.blocks for item in data if item.blocks]
    obstacles = {
        "a rotation": differs(method.rotation, 0),
        "a scaling": differs(method.scaling, 1),
        "source positions": bool(method.source_axes),
        "target proportions": data[0].proportions is not None,
        "0 refinement sweeps": method.refine == 0,
        "blocks of several variables": len(blocks) > 1,
        "means other than the arithmetic": any(item.power != 1 for item in blocks),
    }
    return listing(name for name, present in obstacles.items() if present)


def _range(method: Any, variable: int) -> tuple[float, float]:
    images = [image[variable].values for image in method.training.images]
    return min(map(np.nanmin, images)), max(map(np.nanmax, images))


def refusals(method: Any, data: Sequence[Conditioning]) -> Iterator[str]:
    for variable, blocks in _measured(data).items():
        name, (low, high) = method.variables[variable].name, _range(method, variable)
        if (exact := blocks.tolerances == 0).any():
            yield (
                f"{blocks.subject}: the error or tolerance is 0 for {listing(blocks.labels[exact])}, but values copied "
                "from a training image cannot meet a mean exactly. Give one above 0."
            )
        # Noise may put a few beyond the image's range, but not most.
        excess = np.maximum(low - blocks.targets, blocks.targets - high)
        beyond = blocks.is_measured & (excess > MEASURED_SIGMAS * blocks.tolerances)
        if beyond.sum() > blocks.is_measured.sum() / 2:
            yield (
                f"{blocks.subject}: the training image cannot reach the target of {count(int(beyond.sum()), 'block')} "
                f"({listing(blocks.labels[beyond])}: {listing(blocks.targets[beyond].tolist())}), since '{name}' runs "
                f"from {low:g} to {high:g}. Check the units. For travel times, the image must hold slownesses."
            )
        if blocks.has_bent_rays and low <= 0:
            yield (
                f"{blocks.subject}: bent rays need slownesses above 0, but '{name}' goes down to {low:g}. "
                "Turn the facies into slownesses first."
            )
        if blocks.has_bent_rays and (found := _obstacles(method, data)):
            yield f"{blocks.subject}: bent rays do not go with {found}. Leave that out, or use straight rays."


def sampler(method: Any, grid: Grid, data: Sequence[Conditioning], task: Task) -> Sampler:
    measured, changed = _measured(data), list(data)
    if found := _obstacles(method, data):
        for variable, blocks in measured.items():
            task.note(
                f"{blocks.subject}: with {found}, measurements are only kept within bounds that give the spread of "
                "their errors, and a wrong one counts in full."
            )
            changed[variable] = replace(data[variable], blocks=_as_bounds(blocks, *_range(method, variable)))
        return method.image_sampler(grid, changed, task).answering_for(data)
    from ...inversion.patches.sampler import PatchSampler  # numba loads with the first run, not with the plugin

    ((variable, blocks),) = measured.items()
    others = None if blocks.is_measured.all() else blocks.select(~blocks.is_measured)
    changed[variable] = replace(data[variable], blocks=others)
    prior = method.image_sampler(grid, changed, task).answering_for(data)
    return PatchSampler(prior, method.training, grid, data, variable, task)


def _as_bounds(blocks: Blocks, low: float, high: float) -> Blocks:
    """Means that spread evenly over √3 errors to either side have the error as their standard deviation."""
    measured = blocks.is_measured
    targets = np.where(measured, np.clip(blocks.targets, low, high), blocks.targets)
    tolerances = blocks.tolerances * np.where(measured, math.sqrt(3), 1)
    return replace(blocks, targets=targets, tolerances=tolerances, measured=None)
