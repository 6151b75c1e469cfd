"""The kernel of Direct Sampling (Straubhaar et al. 2016, sections 2 and 3)."""

from __future__ import annotations

import numpy as np

from ..compiled.jit import kernel, step
from ..compiled.random import below
from .block_costs import Ledger, book, price, value_cost
from .neighbors import Canvas
from .packing import remainder
from .pattern import fits, gather, mismatch
from .sieve import Desk, Plan, load_pattern, next_candidate, set_bound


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
    image, sites = plan.image, plan.image.values.shape[1]
    best, best_error = -1, np.inf
    load_pattern(plan, desk, start)
    set_bound(plan, desk, best_error)
    position, stop = -1, sites
    while best_error > 0:
        position = next_candidate(plan, desk, position + 1, stop)
        if position >= stop:
            break
        site = remainder((start + position) * plan.tiles.stride, sites)
        if fits(desk.pattern, image, site):
            error = value_cost(desk.costs, image, site)
            if error < best_error:
                error += mismatch(desk.pattern, image, plan.metric, site)
            if error < best_error:
                best, best_error, stop = site, error, plan.budget
                set_bound(plan, desk, best_error)
    return best
