"""The blocks of all variables in one table, checked against the training image, with what both samplers do to them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from ....data.blocks.blocks import Blocks
from ....data.conditioning import Conditioning
from ....data.images.stacked import StackedImages
from ....data.images.training import Training
from ....errors import InputError, about, count, listing
from ....forward.means import from_additive, to_additive
from ....grids.grid import Grid
from ....notes import Grave
from ....progress import Task
from .statistics import block_statistics

INNER = 0.85  # goals lie in this part of the interval, which leaves room for the steering's error
MOST_REPAIRS = 30  # sweeps that mend missed blocks and proportions


class BlockTable:
    """Blocks are numbered through the variables. An *entry* is one cell of one block."""

    def __init__(
        self, grid: Grid, images: StackedImages, data: Sequence[Conditioning], hard: np.ndarray, task: Task
    ) -> None:
        """The hard data are (variable, cell)."""
        self.grid, self.powers = grid, _powers(images.training, data)
        self.given = {variable: item.blocks for variable, item in enumerate(data) if item.blocks is not None}
        given, columns = self.given.values(), [np.empty((9, 0))]
        for variable, blocks in self.given.items():
            known = ~np.isnan(hard[variable])
            sums = blocks.sums(np.where(known, to_additive(hard[variable], blocks.power), 0)), blocks.sums(known)
            _check_reach(blocks, images, variable, *sums, task)
            counts = np.add.reduceat(known[blocks.cells].astype(float), blocks.starts)
            statistics = block_statistics(grid, images, variable, blocks, task)
            # Blocks that share their cells, as rays do, cannot each have a goal of their own.
            overlaps = np.add.reduceat(np.bincount(blocks.cells)[blocks.cells], blocks.starts) / blocks.sizes
            columns.append(np.array([blocks.targets, blocks.tolerances, overlaps, *statistics, *sums, counts]))
        table = np.concatenate(columns, axis=1)
        self.targets, self.tolerances, overlaps, self.means, self.spreads, self.deviations = table[:6]
        self.known = table[6:]  # of the hard data: their weighted sum, their weight and their number
        self.variables = _joined((np.full(len(blocks), key) for key, blocks in self.given.items()), np.int64)
        self.sizes = _joined((blocks.sizes for blocks in given), np.int64)
        self.lows, highs = images.lows[self.variables], images.highs[self.variables]
        widths = INNER * np.clip(np.minimum(self.targets - self.lows, highs - self.targets), 0, self.tolerances)
        self._goal_spreads = np.maximum(self.spreads, 1e-9 * self.tolerances)
        self._tails = ndtr(-np.minimum(widths / np.sqrt(overlaps) / self._goal_spreads, 6))
        # By entry.
        self.owners = np.repeat(np.arange(len(self.sizes), dtype=np.int32), self.sizes)
        self.cells = _joined((blocks.cells for blocks in given), np.int64)
        self.weights = _joined((blocks.weights for blocks in given), float)

    def additive(self, means: np.ndarray, floors: np.ndarray | None = None) -> np.ndarray:
        """A mean for each block, as what its cells add up. Power means do not reach below 0, so they stop at floors."""
        result = means.copy()
        for variable, blocks in self.given.items():
            if blocks.power != 1:
                own = self.variables == variable
                result[own] = to_additive((means if floors is None else np.maximum(means, floors))[own], blocks.power)
        return result

    def by_cell(self, cells: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For entries at these cells of a grid of this size: their places in a flat (variable, cell) array, the order
        that sorts them by place, and where in that order each place begins.
        """
        places = self.variables[self.owners] * size + cells
        counts = np.bincount(places, minlength=len(self.powers) * size if self.given else 0)
        return places, np.argsort(places, kind="stable"), np.append(0, np.cumsum(counts)).astype(np.int64)

    def draw_goals(self, generator: np.random.Generator) -> np.ndarray:
        """One realization's additive goals: normal about the targets, as such means vary in the image, and cut off.

        A mean that is only kept inside its interval ends at the edge from which it was pulled in. Means that are
        steered to these goals centre on the target, and spread over the interval.
        """
        levels = self._tails + (1 - 2 * self._tails) * generator.random(len(self._tails))
        return self.additive(self.targets + self._goal_spreads * ndtri(levels))

    def cells_of(self, blocks: np.ndarray) -> np.ndarray:
        """Whether each cell of the grid lies in one of the marked blocks."""
        return np.bincount(self.cells[blocks[self.owners]], minlength=self.grid.size) > 0


def repairs_are_over(misses: list[float]) -> bool:
    """From the total miss before each sweep so far.

    Data that contradict each other stop improving, and more force would only wreck the patterns.
    """
    return misses[-1] == 0 or (len(misses) >= 10 and min(misses[-4:]) > 0.9 * min(misses[:-4]))


def _joined(parts: Iterable[np.ndarray], kind: type) -> np.ndarray:
    return np.concatenate([np.empty(0, kind), *parts])


@about("BLOCK_MEAN")
def _powers(training: Training, data: Sequence[Conditioning]) -> list[float]:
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


@about("blocks")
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
            Grave(
                f"{blocks.subject}: the hard data in {count(int(beyond.sum()), 'block')} "
                f"({listing(blocks.labels[beyond])}) put the target out of reach. Check them, or widen the tolerance."
            )
        )
