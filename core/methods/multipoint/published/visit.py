"""The kernel of Direct Sampling, QuickSampling and their refinement: visit cells, and give each the best site."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....compiled.atomics import fetch_and_increment, publish
from ....compiled.jit import kernel, step
from .block_sums import BlockSums, add_to_blocks
from .choice import choose
from .plan import ScanPlan, Scratch
from .proportions import Proportions, tally
from .scan.costs import update_costs, value_cost
from .scan.neighbors import Realization, look_ahead
from .scan.packing import PackedImage
from .scan.pattern import Pattern, add_hint, farthest_lag, gather
from .variance import VarianceCorrection, adapt, stretch

MORE, FINISHED, WAITING, NEEDS_MAP = range(4)  # why visit returned
TURN, HALVINGS, MAPPED = range(3)


class Steering(NamedTuple):
    block_sums: BlockSums
    proportions: Proportions
    variance: VarianceCorrection


@kernel(allocates=False)
def visit(plan: ScanPlan, realization: Realization, steering: Steering | None, scratch: Scratch, quota: int) -> int:
    """Simulate up to `quota` cells of the path. A cell left in hand, never a revisited one, waits for the next call.

    Without steering, no value costs anything, and numba leaves out that code.
    """
    image, rule, pattern, pending = plan.image, plan.rule, scratch.pattern, scratch.pending
    for _ in range(quota):
        if pending[TURN] < 0:
            pending[TURN], pending[HALVINGS] = fetch_and_increment(realization.next_turn, 0), 0
        if pending[TURN] >= len(realization.path):
            return FINISHED
        cell, horizon = realization.path[pending[TURN]], pending[TURN] if rule.horizon < 0 else rule.horizon
        for variable in range(len(pattern.wanted)):
            pattern.wanted[variable] = realization.turns[variable, cell] >= 0
        site = former = np.int64(realization.sources[cell])
        if steering is not None:
            if former >= 0:
                _account(steering, pattern, image, realization, cell, former, -1)
            update_costs(scratch.costs, steering.block_sums, steering.proportions, pattern, image, cell, plan.key)
        if former < 0 or rule.kept_cost == 0 or value_cost(scratch.costs, image, former) >= rule.kept_cost:
            if not gather(
                pattern, realization, plan.search, image, plan.metric, cell, horizon, pending[HALVINGS], rule.shared
            ):
                return WAITING
            if steering is not None:
                stretch(steering.variance, pattern)
            if len(scratch.sieve.mismatches):
                pending[MAPPED] ^= 1
                if pending[MAPPED]:
                    return NEEDS_MAP
            add_hint(pattern, former)
            look_ahead(realization, plan.search, pending[TURN] + 1 + rule.shared, farthest_lag(pattern))
            chosen = choose(plan, scratch, cell)
            if chosen >= 0:
                site = chosen
                if steering is not None:
                    adapt(steering.variance, pattern, image, site)
            elif former < 0 and pattern.starts[-1] > 0:
                pending[HALVINGS] += 1  # gaps leave no site for this pattern; the empty one always fits
                continue
        pending[TURN] = -1
        if site >= 0:
            for variable in range(len(pattern.wanted)):
                if pattern.wanted[variable]:
                    realization.values[variable, cell] = image.values[variable, site]
            if steering is not None:
                _account(steering, pattern, image, realization, cell, site, 1)
            publish(realization.sources, cell, site)
    return MORE


@step
def _account(
    steering: Steering,
    pattern: Pattern,
    image: PackedImage,
    realization: Realization,
    cell: int,
    site: int,
    sign: int,
) -> None:
    """Facies are read from the realization, which is likelier than the image to be in the cache."""
    block_sums, proportions, _ = steering
    for variable in range(len(pattern.wanted)):
        if pattern.wanted[variable] and len(block_sums.blocks):
            if image.categories[variable]:
                add_to_blocks(
                    block_sums, variable, cell, image.codes[variable, int(realization.values[variable, cell])], sign
                )
            else:
                add_to_blocks(block_sums, variable, cell, image.additive[variable, site], sign)
    if pattern.wanted[0] and len(proportions.masses):
        tally(proportions, cell, int(realization.values[0, cell]), sign)
