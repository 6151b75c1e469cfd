"""Block data checked against the training image, and laid out for the kernels."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..errors import InputError, count, listing
from ..model.blocks import Blocks
from ..model.grid import Grid
from ..running.progress import Task
from .block_costs import Ledger
from .block_intervals import target_intervals
from .block_statistics import Placer, local_deviations
from .packing import Packer

SMALLEST_DEVIATION = 0.01  # of the variable's range: Eq. 18 gives 0 for blocks of one facies


def build_ledger(
    grid: Grid, packer: Packer, blocks: Sequence[Blocks | None], hard: np.ndarray, activation: float, task: Task
) -> tuple[Ledger, dict[int, np.ndarray]]:
    """The ledger with the (variable, cell) hard data booked, and the target intervals by variable."""
    intervals, places, columns = {}, [np.empty(0, np.int64)], [np.empty((8, 0))]
    for variable, given in enumerate(blocks):
        if given is None:
            continue
        sums, counts = given.sums(np.nan_to_num(hard[variable])), given.sums(~np.isnan(hard[variable]))
        _check_reach(given, packer, variable, sums, counts, task)
        means, spreads, deviations = _statistics(grid, packer, variable, given, task)
        lower, upper = (bounds := target_intervals(means, spreads, given.targets, given.tolerances)).T
        intervals[variable] = bounds
        places.append(variable * grid.size + given.cells)
        sides = given.targets - lower, upper - given.targets
        columns.append(
            np.array([given.sizes, given.targets, *sides, deviations, activation * given.sizes, sums, counts])
        )
    sizes, *rest = np.concatenate(columns, axis=1)
    place = np.concatenate(places)
    owners = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes.astype(np.int64))
    tally = np.bincount(place, minlength=len(blocks) * grid.size if intervals else 0)
    starts = np.append(0, np.cumsum(tally)).astype(np.int64)
    return Ledger(starts, owners[np.argsort(place, kind="stable")], *rest), intervals


def _check_reach(
    blocks: Blocks, packer: Packer, variable: int, sums: np.ndarray, counts: np.ndarray, task: Task
) -> None:
    if (blocks.tolerances == 0).any():
        raise InputError(
            f"{blocks.subject}: the tolerance is 0 for {listing(blocks.labels[blocks.tolerances == 0])}, "
            "but values copied from a training image cannot meet a mean exactly. Give a tolerance above 0."
        )
    low, high, name = packer.lows[variable], packer.highs[variable], packer.variables[variable].name
    free = blocks.sizes - counts
    least, most = (sums + free * low) / blocks.sizes, (sums + free * high) / blocks.sizes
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


def _statistics(grid: Grid, packer: Packer, variable: int, blocks: Blocks, task: Task) -> np.ndarray:
    """For each block: the mean and deviation of Eq. 11, and the local deviation of Eq. 18."""
    placer = Placer(packer.stack[variable], packer.image.shapes)
    result = np.empty((3, len(blocks)))
    cropped, unseen = np.zeros((2, len(blocks)), bool)
    for cells, members in same_shapes(grid, blocks):
        task.update()
        sample, targets = placer.sample(cells), blocks.targets[members]
        result[0, members] = sample.means.mean()
        result[1, members] = sample.means.std(ddof=1) if np.ptp(sample.means) > 1e-9 * packer.spans[variable] else 0
        result[2, members] = local_deviations(sample, targets)
        cropped[members] = sample.cropped
        beyond = np.maximum(sample.means.min() - targets, targets - sample.means.max())
        unseen[members] = beyond > blocks.tolerances[members]
    for which, text in (
        (cropped, "the training image is too small for {}; their statistics come from the part that fits"),
        (unseen, "no area of the training image has a mean near the target of {}; patterns will be distorted there"),
    ):
        if which.any():
            named = f"{count(int(which.sum()), 'block')} ({listing(blocks.labels[which])})"
            task.note(f"{blocks.subject}: {text.format(named)}.")
    result[2] = np.maximum(result[2], SMALLEST_DEVIATION * packer.spans[variable])
    return result


def same_shapes(grid: Grid, blocks: Blocks) -> list[tuple[np.ndarray, list[int]]]:
    """Each distinct (cell, 3) shape, with the blocks that have it."""
    cells = np.column_stack(np.unravel_index(blocks.cells, grid.shape3d)).astype(np.int64)
    cells -= np.repeat(np.minimum.reduceat(cells, blocks.starts), blocks.sizes, axis=0)
    groups = defaultdict(list)
    for block, shape in enumerate(np.split(cells, blocks.starts[1:])):
        groups[shape.tobytes()].append(block)
    return [(np.frombuffer(key, np.int64).reshape(-1, 3), members) for key, members in groups.items()]
