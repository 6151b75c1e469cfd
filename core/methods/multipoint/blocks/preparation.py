"""Block data checked against the training image, and laid out for the kernels."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ....data.blocks.blocks import Blocks
from ....data.conditioning import Conditioning
from ....data.images.training import Training
from ....errors import InputError, count, listing
from ....forward.means import from_additive, to_additive
from ....grids.grid import Grid
from ....progress import Task
from ..stacked import StackedImages
from .error import BlockSums
from .goals import GoalLaw
from .intervals import target_intervals
from .statistics import Placer, local_deviations

SMALLEST_DEVIATION = 0.03  # of the whole image's: Eq. 18 gives 0 for blocks of one facies


def powers_of(training: Training, data: Sequence[Conditioning]) -> list[float]:
    """The power of each variable's block means."""
    for item, rasters in zip(data, zip(*training.images)):
        if item.blocks is not None and item.blocks.power != 1:
            others = [given.values for given in (item.points, item.known) if given is not None]
            if any((values <= 0).any() for values in [*(raster.values for raster in rasters), *others]):
                raise InputError(
                    f"{item.blocks.subject}: only arithmetic means allow values of 0 or less, and the training image "
                    "or the hard data have some. For logarithms, use the arithmetic mean."
                )
    return [1.0 if item.blocks is None else item.blocks.power for item in data]


def build_block_sums(
    grid: Grid,
    images: StackedImages,
    data: Sequence[Conditioning],
    hard: np.ndarray,
    activation: float,
    centred: bool,
    task: Task,
) -> tuple[BlockSums, dict[int, np.ndarray], list[GoalLaw]]:
    """The block sums with the (variable, cell) hard data added, the target intervals by variable, and the goals' laws.

    As published, intervals lean away from the image's mean and no goals are drawn. Centred ones are target ± tolerance.
    """
    laws = []
    intervals, places, weights, columns = {}, [np.empty(0, np.int64)], [np.empty(0)], [np.empty((9, 0))]
    for variable, blocks in enumerate(item.blocks for item in data):
        if blocks is None:
            continue
        known = ~np.isnan(hard[variable])
        sums, masses = _known_sums(blocks, hard[variable])
        counts = np.add.reduceat(known[blocks.cells].astype(float), blocks.starts)
        means, spreads, deviations = checked_statistics(grid, images, variable, blocks, hard[variable], task)
        if centred:
            intervals[variable] = blocks.targets[:, None] + np.outer(blocks.tolerances, (-1, 1))
            laws.append(GoalLaw(blocks, spreads, images.lows[variable], images.highs[variable]))
        else:
            intervals[variable] = target_intervals(means, spreads, blocks.targets, blocks.tolerances)
        # An interval may reach below 0, where a power mean does not.
        floor = -np.inf if blocks.power == 1 else np.minimum(blocks.targets, images.lows[variable]) / 2
        lower, upper = to_additive(np.maximum(intervals[variable].T, floor), blocks.power)
        targets, sizes = to_additive(blocks.targets, blocks.power), blocks.sizes
        goals = sizes, targets, targets - lower, upper - targets, deviations, activation * sizes
        columns.append(np.array([*goals, sums, masses, counts]))
        places.append(variable * grid.size + blocks.cells)
        weights.append(blocks.weights)
    by_block, place = np.concatenate(columns, axis=1), np.concatenate(places)
    owners = np.repeat(np.arange(by_block.shape[1], dtype=np.int32), by_block[0].astype(np.int64))
    overlaps = np.bincount(place, minlength=len(data) * grid.size if intervals else 0)
    order = np.argsort(place, kind="stable")
    entries = np.append(0, np.cumsum(overlaps)).astype(np.int64), owners[order], np.concatenate(weights)[order]
    block_sums = BlockSums(grid.size, int(overlaps.max(initial=0)), *entries, *by_block, np.empty(0), 0.0)  # type: ignore[call-arg,arg-type]
    return block_sums, intervals, laws


def checked_statistics(
    grid: Grid, images: StackedImages, variable: int, blocks: Blocks, hard: np.ndarray, task: Task
) -> np.ndarray:
    """Refuse targets that are out of reach. Returns the mean, deviation and local deviation of each block."""
    _check_reach(blocks, images, variable, *_known_sums(blocks, hard), task)
    return _statistics(grid, images, variable, blocks, task)


def _known_sums(blocks: Blocks, hard: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    known = ~np.isnan(hard)
    return blocks.sums(np.where(known, to_additive(hard, blocks.power), 0)), blocks.sums(known)


def _check_reach(
    blocks: Blocks, images: StackedImages, variable: int, sums: np.ndarray, masses: np.ndarray, task: Task
) -> None:
    if (blocks.tolerances == 0).any():
        raise InputError(
            f"{blocks.subject}: the tolerance is 0 for {listing(blocks.labels[blocks.tolerances == 0])}, "
            "but values copied from a training image cannot meet a mean exactly. Give a tolerance above 0."
        )
    low, high, name = images.lows[variable], images.highs[variable], images.variables[variable].name
    extremes = sums + (blocks.sizes - masses) * to_additive([[low], [high]], blocks.power)
    least, most = from_additive(extremes / blocks.sizes, blocks.power)
    beyond = np.maximum(least - blocks.targets, blocks.targets - most) > blocks.tolerances
    foreign = beyond & (np.maximum(low - blocks.targets, blocks.targets - high) > blocks.tolerances)
    if foreign.any():
        raise InputError(
            f"{blocks.subject}: the training image cannot reach the target of {count(int(foreign.sum()), 'block')} "
            f"({listing(blocks.labels[foreign])}: {listing(blocks.targets[foreign].tolist())}), since '{name}' runs "
            f"from {low:g} to {high:g}. Check the field and its units, or use an image that covers those values."
        )
    if beyond.any():
        task.note(
            f"{blocks.subject}: the hard data in {count(int(beyond.sum()), 'block')} "
            f"({listing(blocks.labels[beyond])}) put the target out of reach. Check them, or widen the tolerance."
        )


def _statistics(grid: Grid, images: StackedImages, variable: int, blocks: Blocks, task: Task) -> np.ndarray:
    """For each block: the mean and deviation of Eq. 11, and the local deviation of Eq. 18."""
    additive = to_additive(images.stack[variable], blocks.power)
    placer = Placer(additive, images.shapes)
    result = np.empty((3, len(blocks)))
    cropped, unseen = np.zeros((2, len(blocks)), bool)
    for cells, members in same_shapes(grid, blocks):
        task.update()
        sample, targets = placer.sample(cells), blocks.targets[members]
        means = from_additive(sample.means, blocks.power)
        result[0, members] = means.mean()
        result[1, members] = means.std(ddof=1) if np.ptp(means) > 1e-9 * images.spans[variable] else 0
        result[2, members] = local_deviations(sample, to_additive(targets, blocks.power))
        cropped[members] = sample.cropped
        beyond = np.maximum(means.min() - targets, targets - means.max())
        unseen[members] = beyond > blocks.tolerances[members]
    for which, text in (
        (cropped, "the training image is too small for {}; their statistics come from the part that fits"),
        (unseen, "no area of the training image has a mean near the target of {}; patterns will be distorted there"),
    ):
        if which.any():
            named = f"{count(int(which.sum()), 'block')} ({listing(blocks.labels[which])})"
            task.note(f"{blocks.subject}: {text.format(named)}.")
    result[2] = np.maximum(result[2], SMALLEST_DEVIATION * (np.nanstd(_odd(additive.ravel())) or 1.0))
    return result


def _odd(values: np.ndarray) -> np.ndarray:
    """The sites as the scan holds them, on which the bits of the published method depend."""
    return np.pad(values, (0, 1 - len(values) % 2), mode="edge")


def same_shapes(grid: Grid, blocks: Blocks) -> list[tuple[np.ndarray, list[int]]]:
    """Each distinct (cell, 3) shape, with the blocks that have it."""
    cells = np.column_stack(np.unravel_index(blocks.cells, grid.shape3d)).astype(np.int64)
    cells -= np.repeat(np.minimum.reduceat(cells, blocks.starts), blocks.sizes, axis=0)
    groups = defaultdict(list)
    for block, shape in enumerate(np.split(cells, blocks.starts[1:])):
        groups[shape.tobytes()].append(block)
    return [(np.frombuffer(key, np.int64).reshape(-1, 3), members) for key, members in groups.items()]
