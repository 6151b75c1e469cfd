"""Target proportions: facies that are over their share so far, near the cell, cost a little more."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..compiled.jit import step
from ..errors import InputError
from ..model.conditioning import Conditioning
from ..model.grid import Grid
from ..model.proportions import SLACK, target_proportions
from ..model.variable import Variable

ZONES = 10  # along the longest side, where the targets vary
SMALLEST_ZONE = 12  # in cells


class Servo(NamedTuple):
    """Errors are kept at the nodes of a coarse lattice, and spread to and from cells linearly."""

    shape: tuple[int, int, int]  # of the grid
    nodes: tuple[int, int, int]
    targets: np.ndarray  # (cell, category) float32; one row where they do not vary
    surpluses: np.ndarray  # (node, category) cells over the target
    masses: np.ndarray  # (node,) cells simulated; empty without targets
    tuning: np.ndarray


def build_servo(grid: Grid, data: Conditioning, variable: Variable, hard: np.ndarray) -> Servo:
    free = np.isnan(hard) & grid.active.ravel()
    if data.proportions is None or not free.any():
        return Servo(grid.shape3d, (1, 1, 1), np.empty((0, 0), np.float32), np.empty((0, 0)), np.empty(0), TUNING)
    table = target_proportions(data.proportions, variable, grid)
    targets = table.reshape(len(table), -1).T
    known = ~np.isnan(hard)
    # The free cells make up for what the hard data have too much or too little.
    owed = np.broadcast_to(targets, (grid.size, len(table)))[known].sum(axis=0)
    owed -= (hard[known, None] == np.array(variable.categories)).sum(axis=0)
    targets = targets + owed / free.sum()
    overall = targets[free].mean(axis=0) if len(targets) > 1 else targets[0]
    if (overall * free.sum() < -SLACK * grid.active.sum()).any():
        label = variable.label((variable.categories or ())[int(overall.argmin())])
        raise InputError(f"Proportions: the hard data alone hold more {label} than its target. Raise that target.")
    zone = max(SMALLEST_ZONE, max(grid.shape3d) / ZONES)
    nz, ny, nx = (math.ceil((side - 1) / zone) + 1 if len(targets) > 1 else 1 for side in grid.shape3d)
    targets = np.ascontiguousarray(np.clip(targets, 0, 1), np.float32)
    return Servo(grid.shape3d, (nz, ny, nx), targets, np.zeros((nz * ny * nx, len(table))), np.zeros(nz * ny * nx), TUNING)


TUNING = np.array([1.0, 0.02, 1.0, 0.0])


@step
def _corner(servo: Servo, cell: int, corner: int) -> tuple[int, float]:
    """One of the eight nodes around a cell, and its weight there."""
    node, weight, stride = 0, 1.0, 1
    for axis in range(2, -1, -1):
        cell, along = divmod(cell, servo.shape[axis])
        place = along * (servo.nodes[axis] - 1) / max(1, servo.shape[axis] - 1)
        side = corner >> (2 - axis) & 1
        weight *= place - int(place) if side else 1 - (place - int(place))
        node += stride * min(int(place) + side, servo.nodes[axis] - 1)
        stride *= servo.nodes[axis]
    return node, weight


@step
def _corners(servo: Servo) -> int:
    return 1 if len(servo.masses) == 1 else 4 if servo.nodes[0] == 1 else 8


@step
def add_pressure(servo: Servo, cell: int, costs: np.ndarray) -> None:
    targets = servo.targets[cell if len(servo.targets) > 1 else 0]
    for corner in range(_corners(servo)):
        node, weight = _corner(servo, cell, corner)
        for category in range(len(targets)):
            surplus, mass = servo.surpluses[node, category], servo.masses[node] + 1
            band = servo.tuning[1] + servo.tuning[2] / math.sqrt(mass)
            costs[category] += weight * servo.tuning[0] * min(1.0, max(-1.0, surplus / mass / band))
    for category in range(len(targets)):
        if targets[category] == 0:
            costs[category] += 1e6


@step
def tally(servo: Servo, cell: int, category: int, sign: int) -> None:
    """Count a cell's facies or, with the sign -1, take it out."""
    targets = servo.targets[cell if len(servo.targets) > 1 else 0]
    for corner in range(_corners(servo)):
        node, weight = _corner(servo, cell, corner)
        servo.masses[node] += sign * weight
        for other in range(len(targets)):
            servo.surpluses[node, other] += sign * weight * ((other == category) - targets[other])
