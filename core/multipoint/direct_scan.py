"""The kernel of Direct Sampling (Straubhaar et al. 2016, sections 2 and 3)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiled import lanes
from ..compiled.jit import kernel, step
from ..compiled.lanes import MASK_WIDTH, WIDTH
from ..compiled.random import below
from .block_costs import Costs, Ledger, book, price, value_cost
from .neighbors import Canvas, Search
from .packing import Image, Tiles
from .pattern import Metric, Pattern, fits, gather, mismatch
from .sieve import Sieve, centred_remainder, load_pattern, set_bound, sift


class Plan(NamedTuple):
    """What stays fixed during a realization."""

    image: Image
    tiles: Tiles
    search: Search
    metric: Metric
    budget: int  # sites to scan for each cell
    key: int  # of the random numbers


class Desk(NamedTuple):
    """One thread's scratch space."""

    pattern: Pattern
    sieve: Sieve
    costs: Costs


@kernel(allocates=False)
def fill(plan: Plan, canvas: Canvas, ledger: Ledger, desk: Desk, first: int, last: int) -> None:
    """Simulate the cells from first to last on the path."""
    image, pattern = plan.image, desk.pattern
    for turn in range(first, last):
        cell = canvas.path[turn]
        site, halvings = -1, 0
        # Gaps can leave no site for a pattern. A smaller one is tried then, and the empty one always fits.
        while site < 0:
            gather(pattern, canvas, plan.search, image, cell, turn, halvings)
            price(desk.costs, ledger, pattern, image, cell)
            load_pattern(desk.sieve, pattern, image, plan.tiles, plan.metric)
            site = _scan(plan, desk, below(plan.key, cell, image.values.shape[1]))
            halvings += 1
        for variable in range(len(pattern.wanted)):
            if pattern.wanted[variable]:
                canvas.values[variable, cell] = image.values[variable, site]
        canvas.sources[cell] = site
        book(ledger, pattern, image, cell, site)


@step
def _scan(plan: Plan, desk: Desk, start: int) -> int:
    """The first site without error from this slot on, or else the best within the budget; -1 if none fits."""
    image, (pattern, sieve, costs) = plan.image, desk
    sites = image.values.shape[1]
    best, best_error = -1, np.inf
    limit = set_bound(sieve, costs, best_error)
    for done in range(0, sites, WIDTH):
        if done >= plan.budget and best >= 0:
            break
        slot = start + done - (sites if start + done >= sites else 0)
        if not sift(sieve, pattern, image, plan.tiles, costs, slot):
            continue
        for part in range(0, WIDTH, MASK_WIDTH):
            passed = lanes.mask_at_most(sieve.totals, part, limit)
            while passed:
                lane = part + lanes.lowest_bit(passed)
                passed &= passed - 1
                if done + lane >= plan.budget and best >= 0:
                    return best
                site = centred_remainder((slot + lane) * plan.tiles.stride, sites)
                site += sites if site < 0 else 0
                if not fits(pattern, image, site):
                    continue
                error = value_cost(costs, image, site)
                if error < best_error:
                    error += mismatch(pattern, image, plan.metric, site)
                if error < best_error:
                    if error == 0:
                        return site
                    best, best_error = site, error
                    limit = set_bound(sieve, costs, best_error)
                    passed &= lanes.mask_at_most(sieve.totals, part, limit)
    return best
