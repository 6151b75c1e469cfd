"""Proportions that vary in space, as zones of similar targets. Each zone gets its own scaled histogram."""

from __future__ import annotations

import numpy as np

from ...errors import count
from ...progress import Task

SPREAD = 0.08  # a zone is split while a facies' target varies more than this within it
MOST_ZONES = 32
LEAST_CELLS = 100


def split_into_zones(targets: np.ndarray, task: Task) -> tuple[np.ndarray, np.ndarray]:
    """For targets (facies, cell), the zone of each cell and the mean targets (zone, facies).

    Cells are grouped by their targets, not by place, so a zone may be in several pieces.
    """
    pending = [np.arange(targets.shape[1])]
    done: list[np.ndarray] = []
    while pending:
        task.update()
        cells = pending.pop(0)
        spreads = np.ptp(targets[:, cells], axis=1)
        varying = targets[spreads.argmax(), cells]
        upper = varying > varying.mean()
        room = len(pending) + len(done) + 2 <= MOST_ZONES and min(upper.sum(), (~upper).sum()) >= LEAST_CELLS
        if spreads.max() > SPREAD and room:
            pending += [cells[~upper], cells[upper]]
        else:
            done.append(cells)
    zones = np.empty(targets.shape[1], np.int8)
    for zone, cells in enumerate(done):
        zones[cells] = zone
    means = np.array([targets[:, cells].mean(axis=1) for cells in done])
    blurred = int((np.abs(targets - means.T[:, zones]).max(axis=0) > 2 * SPREAD).sum())
    if blurred:
        task.note(
            f"Proportions: annealing follows up to {MOST_ZONES} zones of at least {LEAST_CELLS} cells, so the targets "
            f"of {count(blurred, 'cell')} were averaged with very different ones. Smooth them, or use smaller cells."
        )
    return zones, means
