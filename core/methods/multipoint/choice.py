"""How each algorithm chooses the site that a cell copies.

A rule tries what it knows of first, and says which scan of the image is left to do. The scan itself is shared, since
each copy of it takes long to compile.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...compiled.jit import step
from ...compiled.random import below, random_bits, uniform
from .blocks.error import BlockSums
from .plan import DIRECT, QUICK, Plan, Scratch
from .scan.costs import value_cost
from .scan.packing import Image, remainder
from .scan.pattern import fits, mismatch, position
from .scan.shortlist import clear, enter, last_site
from .scan.sieve import load_pattern, next_candidate, set_bound, take_lead

PROBES = 24  # random sites that are tried when ties may abound


class Scan(NamedTuple):
    """The search for the site of a rank, among the places `first` to `end` of the order that begins at `start`."""

    rank: int
    start: int
    first: int
    end: int
    ties: bool  # equal errors are drawn uniformly; otherwise the first wins, and a site without error ends the scan
    drawn: int  # a site already drawn among those whose error is `settled`, or -1
    settled: float  # -1 without such a site


@step
def choose(plan: Plan, block_sums: BlockSums, scratch: Scratch, cell: int) -> int:
    """The site for a cell, or -1 if none fits."""
    key = random_bits(plan.key, cell)
    if plan.rule.kind == DIRECT:
        scan = _direct_sampling(plan, block_sums, scratch, cell, key)
    elif plan.rule.kind == QUICK:
        scan = _quick_sampling(plan, block_sums, scratch, cell, key)
    else:
        scan = _refinement(plan, block_sums, scratch, cell, key)
    return _carry_out(scan, plan, block_sums, scratch, cell, key)


@step
def _direct_sampling(plan: Plan, block_sums: BlockSums, scratch: Scratch, cell: int, key: int) -> Scan:
    """Straubhaar et al. (2016): from a random place on, the first site without error, or else the best one scanned.

    A site has no error when its pattern is within the threshold and its value suits the cell's blocks.
    """
    clear(scratch.shortlist, 1)
    return _from_a_random_site(plan, block_sums, scratch, cell, key)


@step
def _quick_sampling(plan: Plan, block_sums: BlockSums, scratch: Scratch, cell: int, key: int) -> Scan:
    """Gravey and Mariethoz (2020): draw a rank up to k, and take the site of that rank. Ties fall uniformly."""
    image, pattern, shortlist = plan.image, scratch.pattern, scratch.shortlist
    sites = image.values.shape[1]
    rank = int(uniform(key, sites + 1) * plan.rule.k) + 1
    if plan.rule.budget < sites:  # appendix A3: a random part of the image
        start, first, end = below(key, sites, sites), 0, sites
    else:  # in the image's own order, the pattern cannot fit at either end
        start, first, end = 0, -_offset(image, pattern.extent[0]), sites - _offset(image, pattern.extent[1])
    clear(shortlist, rank)
    _offer_hints(plan, block_sums, scratch, cell, rank, key, start, plan.rule.budget)
    ties_abound = image.categories.all() or shortlist.errors[0] == 0 or pattern.starts[-1] == 0
    drawn = _probe(plan, block_sums, scratch, cell, rank, key, start) if ties_abound else -1
    return Scan(rank, start, first, end, True, drawn, shortlist.errors[rank - 1] if drawn >= 0 else -1.0)


@step
def _refinement(plan: Plan, block_sums: BlockSums, scratch: Scratch, cell: int, key: int) -> Scan:
    """The best of a small sample of sites."""
    clear(scratch.shortlist, 1)
    # Continuous patterns need the neighbours' sources to find good matches. For facies those would keep speckle.
    if not plan.image.categories.all():
        _offer_hints(plan, block_sums, scratch, cell, 1, key, 0, plan.image.values.shape[1])
    return _from_a_random_site(plan, block_sums, scratch, cell, key)


@step
def _from_a_random_site(plan: Plan, block_sums: BlockSums, scratch: Scratch, cell: int, key: int) -> Scan:
    sites = plan.image.values.shape[1]
    start = below(key, sites, sites)
    if scratch.shortlist.sites[0] < 0:  # without a bound, the sieve would only pass the first site
        _offer(plan, block_sums, scratch, cell, 1, key, remainder(start * plan.tiles.stride, sites))
    return Scan(1, start, 0, sites, False, -1, -1.0)


@step
def _carry_out(scan: Scan, plan: Plan, block_sums: BlockSums, scratch: Scratch, cell: int, key: int) -> int:
    """The scan goes beyond the rule's budget only while it has found no site that fits."""
    image, tiles, _, metric, rule, _ = plan
    pattern, costs, sieve, shortlist, _ = scratch
    rank, start, first, end, ties, drawn, settled = scan
    place, bound = first - 1, -1.0
    while settled != 0 and (ties or shortlist.errors[0] > 0):
        if bound < 0:
            load_pattern(sieve, pattern, image, tiles, metric, start)
        if bound != shortlist.errors[rank - 1]:
            bound = shortlist.errors[rank - 1]
            set_bound(sieve, pattern, image, tiles, metric, costs, bound, ties and bound != settled)
        stop = min(end, rule.budget) if shortlist.sites[0] >= 0 else end
        place, tie = next_candidate(sieve, pattern, image, tiles, metric, costs, place + 1, stop)
        if place >= stop:
            break
        lead, tried = take_lead(sieve), place
        if place < lead < stop:
            tried, place = lead, place - 1
        site = remainder((start + tried) * tiles.stride, image.values.shape[1])
        if not (ties and tie and random_bits(key, site) >= shortlist.tiebreaks[rank - 1]):
            _offer(plan, block_sums, scratch, cell, rank, key, site)
    return drawn if shortlist.errors[rank - 1] == settled else last_site(shortlist, rank)


@step
def _offer_hints(
    plan: Plan, block_sums: BlockSums, scratch: Scratch, cell: int, rank: int, key: int, start: int, budget: int
) -> None:
    """The sites that continue what the neighbours copied. They must not widen the part of the image in use."""
    sites, hints = plan.image.values.shape[1], scratch.pattern.hints
    for index in range(1, hints[0] + 1):
        site = hints[index]
        if site < sites and (budget == sites or remainder(site * plan.tiles.inverse - start, sites) < budget):
            _offer(plan, block_sums, scratch, cell, rank, key, site)


@step
def _offset(image: Image, lag: np.ndarray) -> int:
    return (lag[0] * image.box[1] + lag[1]) * image.box[2] + lag[2]


@step
def _offer(plan: Plan, block_sums: BlockSums, scratch: Scratch, cell: int, rank: int, key: int, site: int) -> None:
    error = _error(plan, block_sums, scratch, cell, site, scratch.shortlist.errors[rank - 1])
    enter(scratch.shortlist, rank, site, error, random_bits(key, site) if plan.rule.kind == QUICK else np.uint64(0))


@step
def _error(plan: Plan, block_sums: BlockSums, scratch: Scratch, cell: int, site: int, bound: float) -> float:
    """Exact up to the bound."""
    if not fits(scratch.pattern, plan.image, site) or (plan.rule.exclusion and _near(plan, cell, site)):
        return np.inf
    cost = value_cost(scratch.costs, block_sums, plan.image, site)
    return cost + mismatch(scratch.pattern, plan.image, plan.metric, site, bound) if cost <= bound else np.inf


@step
def _near(plan: Plan, cell: int, site: int) -> bool:
    here, there = position(plan.image, cell), position(plan.image, site)
    away = max(abs(here[1] - there[1]), abs(here[2] - there[2]), abs(here[3] - there[3]))
    return here[0] == there[0] and away < plan.rule.exclusion


@step
def _probe(plan: Plan, block_sums: BlockSums, scratch: Scratch, cell: int, rank: int, key: int, start: int) -> int:
    """A random site whose error equals the bound, or -1.

    It is a uniform draw from those ties, so the scan need not list them, however many they are.
    """
    sites = plan.image.values.shape[1]
    for attempt in range(PROBES):
        site = remainder((start + below(key, sites + 2 + attempt, plan.rule.budget)) * plan.tiles.stride, sites)
        bound = scratch.shortlist.errors[rank - 1]
        error = _error(plan, block_sums, scratch, cell, site, bound)
        if error == bound < np.inf:
            return site
        enter(scratch.shortlist, rank, site, error, random_bits(key, site))
    return -1
