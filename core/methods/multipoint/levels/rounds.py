"""The parts of a round, visited at once.

A part sees the histograms' surpluses as the round found them, and its own changes. If the round is much of the grid,
all parts would work off the same surplus, and overshoot. So each counts its changes as if others made them too.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ....compiled.padding import rows_apart
from ....progress import Task
from ..shortlist import Shortlist
from .kernel import visit
from .stage import Stage
from .state import BATCH, MOST_DATA, Level, PaddedField, PatchScratch, SweepRule

LONGEST_CALL = 1 << 27  # slots and cells that one call of the kernel may read, so that Cancel is quick
# In a round with this share of a sweep, a part stands for all. Chosen so that rounds of any size are stable.
LARGE_ROUND = 0.25


class Visitor:
    """For one sweep."""

    def __init__(self, stage: Stage, field: PaddedField, rule: SweepRule) -> None:
        self.level, self.field, self.rule = stage.level, field, rule
        reads = (stage.budget + BATCH) * self.level.starts[0] + len(self.level.steps) + len(self.level.data_steps)
        self.most = max(1, LONGEST_CALL // reads)
        self.spare: list[PatchScratch] = []

    def visit(self, parts: list[np.ndarray], share: float, task: Task) -> None:
        """The share is that of the round in the patches of the sweep."""
        field, count = self.field, len(parts)
        if count == 1:
            return self._part(field, parts[0], task)
        times = max(1.0, count * min(1.0, share / LARGE_ROUND))
        classes, textures = (rows_apart(count, sums.shape) for sums in (field.surpluses, field.texture_surpluses))
        classes[:], textures[:] = field.surpluses / times, field.texture_surpluses / times
        own = field._replace(unit_costs=field.unit_costs * times, texture_unit_costs=field.texture_unit_costs * times)

        def work(part: int) -> None:
            self._part(own._replace(surpluses=classes[part], texture_surpluses=textures[part]), parts[part], quiet)

        quiet = task.silent()
        task.each(work, range(count), progress=True)
        for sums, rows in ((field.surpluses, classes), (field.texture_surpluses, textures)):
            sums += (rows - sums / times).sum(axis=0)

    def _part(self, field: PaddedField, anchors: np.ndarray, task: Task) -> None:
        try:
            scratch = self.spare.pop()
        except IndexError:
            scratch = _scratch(self.level, field, math.ceil(self.rule.k))
        for first in range(0, max(1, len(anchors)), self.most):  # a call without anchors compiles
            task.update(first / max(1, len(anchors)))
            visit(self.level, field, self.rule, scratch, anchors[first : first + self.most])
        self.spare.append(scratch)


def _scratch(level: Level, field: PaddedField, rank: int) -> PatchScratch:
    def zeros(*shape: int, kind: Any = np.float64) -> np.ndarray:
        return rows_apart(1, shape, kind)[0]  # type: ignore[no-any-return]

    variables, (slots, samples, hints) = len(level.layout), level.starts
    return PatchScratch(
        pattern=zeros(2, slots, kind=np.uint16),
        row=zeros(slots, kind=np.uint16),
        terms=zeros(variables, 4),
        data=zeros(variables * MOST_DATA, 3, kind=np.int64),
        data_weights=zeros(variables * MOST_DATA),
        costs=zeros(variables, field.surpluses.shape[1]),
        texture_costs=zeros(len(field.texture_unit_costs)),
        sample_weights=zeros(variables, samples - slots),
        block_shares=zeros(len(field.misses)),
        touched=zeros(len(field.misses) + 1, kind=np.int64),
        hints=zeros(hints - samples, kind=np.int64),
        batch=zeros(BATCH),
        distances=zeros(BATCH, kind=np.int32),
        shortlist=Shortlist(zeros(rank, kind=np.int64), zeros(rank), zeros(rank, kind=np.uint64)),
    )
