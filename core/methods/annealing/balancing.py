"""Scaled frequencies, brought nearer to those that an image can have.

In any image, a part of the template shows the same patterns wherever it lies in the template: as many bodies end as
begin. Scaling breaks that, and annealing would distort bodies to make up the difference.
"""

from __future__ import annotations

import numpy as np

from ...progress import Task
from .counting import distinct
from .pattern_histogram import PatternHistogram
from .templates import node_positions

ROUNDS = 20
Overlaps = list[tuple[int, np.ndarray, np.ndarray]]


def balanced(level: PatternHistogram, frequencies: np.ndarray, targets: np.ndarray, task: Task) -> np.ndarray:
    """Frequencies (zone, pattern) for the same targets (zone, facies), whose overlapping parts agree better."""
    overlaps, result = _overlaps(level), frequencies.copy()
    for zone, target in enumerate(targets):
        for _ in range(ROUNDS):
            task.update()
            trial = result[zone].copy()
            for size, head, tail in overlaps:
                leading, trailing = (np.bincount(part, trial, size) for part in (head, tail))
                # A part that the image shows on one side only lies at its edge, and is left alone.
                ratio = np.divide(trailing, leading, out=np.ones(size), where=(leading > 1e-12) & (trailing > 1e-12))
                trial *= (ratio[head] / ratio[tail]) ** 0.25
            scaled = level.mixtures.reweighted(trial).iterated(target)
            if scaled is None:
                break
            result[zone] = scaled
        # Where no image made of these patterns has the targets, the rounds only distort.
        if _misfit(result[zone], overlaps) > _misfit(frequencies[zone], overlaps) / 2:
            result[zone] = frequencies[zone]
    return result


def _misfit(frequencies: np.ndarray, overlaps: Overlaps) -> float:
    return sum(
        np.abs(np.bincount(head, frequencies, size) - np.bincount(tail, frequencies, size)).sum()
        for size, head, tail in overlaps
    )


def _overlaps(level: PatternHistogram) -> Overlaps:
    """For each axis, what each pattern shows in the nodes that have a next one, and in those next ones, as numbers."""
    nodes, found = node_positions(level.template), []
    for step in np.eye(3, dtype=int):
        head, tail = np.nonzero((nodes[:, None] + step == nodes).all(axis=2))
        if len(head):
            rows = np.vstack([level.patterns[:, head], level.patterns[:, tail]])
            parts, places = distinct(rows, len(level.categories))
            found.append((len(parts), places[: len(level)], places[len(level) :]))
    return found
