"""Target proportions: facies that are over their share so far, near the cell, cost a little more."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....compiled.jit import step

ZONES = 10  # along the longest side, where the targets vary
SMALLEST_ZONE = 12  # in cells
SURPLUS_COST = 0.2  # well under the error of one mismatch, unless the proportion is far off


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


def new_proportions(shape: tuple[int, int, int], targets: np.ndarray | None, cells: int) -> Proportions:
    """For one realization, which has so many cells to simulate."""
    if targets is None:
        return Proportions(shape, (1, 1, 1), np.empty((0, 0), np.float32), np.empty((0, 0)), *np.empty((4, 0)))
    zone, categories = max(SMALLEST_ZONE, max(shape) / ZONES), targets.shape[1]
    nz, ny, nx = (math.ceil((side - 1) / zone) + 1 if len(targets) > 1 else 1 for side in shape)
    sums = np.zeros((nz * ny * nx, categories)), np.zeros(nz * ny * nx), np.zeros(categories)
    return Proportions(shape, (nz, ny, nx), targets, *sums, np.array([0.0, cells]), np.zeros(categories))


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
def add_proportion_costs(proportions: Proportions, cell: int, draw: float, costs: np.ndarray) -> None:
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
        elif abs(error) > draw * band:
            # Local errors are partly the structures themselves, so they cost less than the overall one.
            urgency = max(1.0, abs(error) / (band + 0.03), abs(overall) / band if overall * error > 0 else 0.0)
            costs[category] += math.copysign(SURPLUS_COST * urgency, error)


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
