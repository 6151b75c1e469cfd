"""Sweeps that revisit the cells of a finished realization, to remove speckle and bring blocks into their intervals.

A revisited cell takes the site with the least sum of pattern mismatch and squared block misses. The weight of a miss
starts low and doubles, so that the changes which harm the patterns least are made first.
"""

from __future__ import annotations

import numpy as np

from ....progress import Task
from ..blocks.table import MOST_REPAIRS, BlockTable, repairs_are_over
from .block_sums import BlockSums
from .passes import PassState, run_pass
from .plan import REFINE, Rule, ScanPlan
from .scan.neighbors import NEVER
from .scan.packing import Packer, scattering_stride
from .scan.pattern import Metric

LEEWAY = 2.0  # BlockSums.leeway for a first pass that will be refined
SWEEPS = 2  # over all cells, unless the user gives a number
NEIGHBORS = 36
# Sites tried for each cell. A small sample holds common patterns and lacks rare ones, which is what removes speckle.
SITES = 1536
GAIN = 20.0  # a mismatch among the neighbours then costs about 1
FIRST_WEIGHT = 0.1
INNER = 0.7  # blocks are drawn toward this part of their intervals, or they would end on the edges
AIM = 0.15  # the part of the tolerance by which a mean may miss its realization's goal for free
KEPT_COST = 0.3


class Refiner:
    def __init__(self, sweeps: int, packer: Packer, table: BlockTable, block_sums: BlockSums, in_bits: bool) -> None:
        self.sweeps, self.table = sweeps, table
        self.packer, self.in_bits, self.given = packer, in_bits, block_sums
        spreads = np.nanstd(packer.image.additive, axis=1)[table.variables]
        spreads[spreads == 0] = 1
        # A miss of one tolerance then pulls on a cell alike in small and large blocks. Tolerances far below what
        # single cells can resolve would make the first sweep rigid.
        self.scales = np.maximum((block_sums.lefts + block_sums.rights) / 2, 0.3 * spreads / np.sqrt(block_sums.sizes))
        self.miss_weights = FIRST_WEIGHT * block_sums.sizes / (self.scales * spreads)

    def refine(
        self, plan: ScanPlan, state: PassState, generator: np.random.Generator, task: Task, start: float
    ) -> None:
        if self.sweeps == 0:
            return
        plan, aimed, path = self._plan(plan, generator), state.block_sums, state.realization.path
        # The sweeps aim at the realization's own goals, and the repairs at the intervals.
        block_sums = aimed._replace(targets=self.given.targets, lefts=self.given.lefts, rights=self.given.rights)
        inner = block_sums._replace(lefts=INNER * block_sums.lefts, rights=INNER * block_sums.rights)

        def sweep(cells: np.ndarray, doublings: float, kept_cost: float, first: float, last: float) -> None:
            this = plan._replace(rule=plan.rule._replace(kept_cost=kept_cost), key=int(generator.integers(1 << 63)))
            realization = state.realization._replace(path=generator.permutation(cells))
            weighted = (inner if kept_cost else aimed)._replace(miss_weights=self.miss_weights * 2**doublings)
            span = 1 - start
            run_pass(
                this,
                state._replace(realization=realization, block_sums=weighted),
                task,
                start + span * first,
                start + span * last,
            )

        for number in range(self.sweeps):
            sweep(path, 2 * number / self.sweeps, 0.0, 0.7 * number / self.sweeps, 0.7 * (number + 1) / self.sweeps)
        history: list[float] = []
        for number in range(MOST_REPAIRS):
            errors = block_sums.sums / block_sums.sizes - block_sums.targets
            misses = np.maximum(0, np.maximum(-block_sums.lefts - errors, errors - block_sums.rights)) / self.scales
            history.append(misses.sum())
            if repairs_are_over(history):
                break
            # A block that is inside but drawn inward can hold a missed one back, until its own cells move too.
            chosen = misses > 0 if number < 2 else (errors < -inner.lefts) | (errors > inner.rights)
            cells = path[self.table.cells_of(chosen)[path]]
            sweep(cells, 2 + number, KEPT_COST, 1 - 0.3 * 0.7**number, 1 - 0.3 * 0.7 ** (number + 1))

    def _plan(self, plan: ScanPlan, generator: np.random.Generator) -> ScanPlan:
        image, metric = plan.image, plan.metric
        tiles = plan.tiles
        if tiles.stride == 1:
            tiles = self.packer.tiles(scattering_stride(self.packer.sites, generator), self.in_bits)
        search = plan.search._replace(neighbors=np.minimum(plan.search.neighbors, NEIGHBORS))
        gains = metric.gains if metric.pooled else GAIN * metric.gains / metric.gains.mean()
        metric = Metric(np.zeros_like(gains), gains, metric.squared, metric.pooled)
        rule = Rule(REFINE, min(SITES, self.packer.sites), horizon=NEVER)
        return ScanPlan(image, tiles, search, metric, rule, 0)
