"""Target proportions: facies that are over their share so far, near the cell, cost a little more."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...compiled.jit import step
from ...data.conditioning import Conditioning
from ...data.proportions import require_room, target_proportions
from ...grids.grid import Grid
from ...grids.variable import Variable

ZONES = 10  # along the longest side, where the targets vary
SMALLEST_ZONE = 12  # in cells
MISS = 0.02  # the user is told of a larger error in the overall proportions
MISSED = (
    f"Proportions: at least one realization misses a target by more than {MISS:g}. "
    "The patterns, the hard data or the blocks do not allow it; use targets nearer to the image's."
)
PRESSURE = 0.2  # well under the error of one mismatch, unless the proportion is far off


class Proportions(NamedTuple):
    """Errors are kept at the nodes of a coarse lattice, and spread to and from cells linearly."""

    shape: tuple[int, int, int]  # of the grid
    nodes: tuple[int, int, int]
    targets: np.ndarray  # (cell, category) float32; one row where they do not vary
    surpluses: np.ndarray  # (node, category) cells over the target
    masses: np.ndarray  # (node,) cells simulated; empty without targets
    totals: np.ndarray  # (category,) the surpluses of the whole grid
    progress: np.ndarray  # cells simulated, and cells in all
    errors: np.ndarray  # (category,) scratch


def build_proportions(grid: Grid, data: Conditioning, variable: Variable, hard: np.ndarray) -> Proportions:
    free = np.isnan(hard) & grid.active.ravel()
    if data.proportions is None or not free.any():
        return Proportions(grid.shape3d, (1, 1, 1), np.empty((0, 0), np.float32), np.empty((0, 0)), *np.empty((4, 0)))
    table = target_proportions(data.proportions, variable, grid)
    targets = table.reshape(len(table), -1).T
    known = ~np.isnan(hard)
    # The free cells make up for what the hard data have too much or too little.
    owed = np.broadcast_to(targets, (grid.size, len(table)))[known].sum(axis=0)
    owed -= (hard[known, None] == np.array(variable.categories)).sum(axis=0)
    targets = targets + owed / free.sum()
    overall = targets[free].mean(axis=0) if len(targets) > 1 else targets[0]
    require_room(overall * free.sum(), variable, int(grid.active.sum()))
    zone = max(SMALLEST_ZONE, max(grid.shape3d) / ZONES)
    nz, ny, nx = (math.ceil((side - 1) / zone) + 1 if len(targets) > 1 else 1 for side in grid.shape3d)
    targets = np.ascontiguousarray(np.clip(targets, 0, 1), np.float32)
    return Proportions(
        grid.shape3d,
        (nz, ny, nx),
        targets,
        np.zeros((nz * ny * nx, len(table))),
        np.zeros(nz * ny * nx),
        np.zeros(len(table)),
        np.array([0.0, free.sum()]),
        np.zeros(len(table)),
    )


def restarted(proportions: Proportions) -> Proportions:
    """A copy for one realization. The targets are shared."""
    return Proportions(
        proportions.shape, proportions.nodes, proportions.targets, *(counts.copy() for counts in proportions[3:])
    )


def is_missed(proportions: Proportions) -> bool:
    return len(proportions.masses) > 0 and np.abs(proportions.totals).max() > max(1, MISS * proportions.masses.sum())


@step
def _corner(proportions: Proportions, cell: int, corner: int) -> tuple[int, float]:
    """One of the eight nodes around a cell, and its weight there."""
    node, weight, stride = 0, 1.0, 1
    for axis in range(2, -1, -1):
        cell, along = divmod(cell, proportions.shape[axis])
        place = along * (proportions.nodes[axis] - 1) / max(1, proportions.shape[axis] - 1)
        side = corner >> (2 - axis) & 1
        weight *= place - int(place) if side else 1 - (place - int(place))
        node += stride * min(int(place) + side, proportions.nodes[axis] - 1)
        stride *= proportions.nodes[axis]
    return node, weight


@step
def _corners(proportions: Proportions) -> int:
    return 1 if len(proportions.masses) == 1 else 4 if proportions.nodes[0] == 1 else 8


@step
def add_pressure(proportions: Proportions, cell: int, luck: float, costs: np.ndarray) -> None:
    """Any cost at all decides between equally good sites, so a small surplus acts on few cells, not a little on all."""
    targets = proportions.targets[cell if len(proportions.targets) > 1 else 0]
    progress = proportions.progress[0] / proportions.progress[1]
    # The first cells lay out the structures, and forcing them would break those. Later ones only shift the edges.
    band = 0.005 + 0.25 / (1 + progress / 0.012) ** 2
    for category in range(len(targets)):
        proportions.errors[category] = 0
    for corner in range(_corners(proportions)):
        node, weight = _corner(proportions, cell, corner)
        for category in range(len(targets)):
            proportions.errors[category] += (
                weight * proportions.surpluses[node, category] / (proportions.masses[node] + 1)
            )
    for category in range(len(targets)):
        error, overall = proportions.errors[category], proportions.totals[category] / (proportions.progress[0] + 1)
        if targets[category] == 0:
            costs[category] += 1e6
        elif abs(error) > luck * band:
            # Local errors are partly the structures themselves, so they press less hard than the overall one.
            urgency = max(1.0, abs(error) / (band + 0.03), abs(overall) / band if overall * error > 0 else 0.0)
            costs[category] += math.copysign(PRESSURE * urgency, error)


@step
def tally(proportions: Proportions, cell: int, category: int, sign: int) -> None:
    """Count a cell's facies or, with the sign -1, take it out."""
    proportions.progress[0] += sign
    targets = proportions.targets[cell if len(proportions.targets) > 1 else 0]
    for corner in range(_corners(proportions)):
        node, weight = _corner(proportions, cell, corner)
        proportions.masses[node] += sign * weight
        for other in range(len(targets)):
            proportions.surpluses[node, other] += sign * weight * ((other == category) - targets[other])
    for other in range(len(targets)):
        proportions.totals[other] += sign * ((other == category) - targets[other])
