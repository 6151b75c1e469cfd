"""How each algorithm chooses the site that a cell copies.

A rule says which search of the image it wants. The search itself is shared, since each copy of it takes long to
compile. So does each array that a step is handed, which is why they get only the parts of the plan that they read.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....compiled.jit import step
from ....compiled.random import below, random_bits, uniform
from ..shortlist import clear, enter, last_site
from .plan import QUICK, REFINE, Rule, ScanPlan, Scratch
from .scan.bit_sieve import take_lead
from .scan.costs import Costs, value_cost
from .scan.packing import PackedImage, remainder
from .scan.pattern import Metric, Pattern, fits, mismatch, position
from .scan.sieve import load_pattern, next_candidate, set_bound

PROBES = 24  # random sites that are tried when ties may abound


class Scan(NamedTuple):
    """The search for the site of a rank, among the places `first` to `end` of the order that begins at `start`."""

    rank: int
    start: int
    first: int
    end: int
    ties: bool  # equal errors are drawn uniformly; otherwise the first wins, and a site without error ends the scan
    hinted: bool  # the sites that continue what the neighbours copied are tried first


@step
def _direct_sampling(rule: Rule, image: PackedImage, key: int) -> Scan:
    """Straubhaar et al. (2016): from a random place on, the first site without error, or else the best one scanned.

    A site has no error when its pattern is within the threshold and its value suits the cell's blocks.
    Refinement is the same with no threshold and a small budget.
    """
    sites = image.values.shape[1]
    # Refined values need the neighbours' sources to find good matches. For facies those would keep speckle.
    return Scan(1, below(key, sites, sites), 0, sites, False, rule.kind == REFINE and not image.categories.all())


@step
def _quick_sampling(rule: Rule, image: PackedImage, extent: np.ndarray, key: int) -> Scan:
    """Gravey and Mariethoz (2020): draw a rank up to k, and take the site of that rank. Ties fall uniformly."""
    sites = image.values.shape[1]
    rank = int(uniform(key, sites + 1) * rule.k) + 1
    if rule.budget < sites:  # appendix A3: a random part of the image
        return Scan(rank, below(key, sites, sites), 0, sites, True, True)
    # In the image's own order, the pattern cannot fit at either end.
    return Scan(rank, 0, -_offset(image.box, extent[0]), sites - _offset(image.box, extent[1]), True, True)


@step
def choose(plan: ScanPlan, scratch: Scratch, cell: int) -> int:
    """The site for a cell, or -1 if none fits. The scan goes beyond its budget only while it has found none."""
    image, tiles, _, metric, rule, _ = plan
    pattern, costs, sieve, shortlist, _ = scratch
    sites, key = image.values.shape[1], random_bits(plan.key, cell)
    rank, start, first, end, ties, hinted = (
        _quick_sampling(rule, image, pattern.extent, key) if rule.kind == QUICK else _direct_sampling(rule, image, key)
    )
    clear(shortlist, rank)

    hints = pattern.hints[0] if hinted else 0
    for index in range(hints + 1):
        if index < hints:
            site = pattern.hints[index + 1]
            # A hint must not widen the part of the image that is drawn from.
            if site >= sites or (ties and remainder(site * tiles.inverse - start, sites) >= rule.budget):
                continue
        elif ties or shortlist.sites[0] >= 0:
            break
        else:  # without a bound, the sieve would only pass the first site
            site = remainder(start * tiles.stride, sites)
        error = _error(image, metric, pattern, costs, rule.exclusion, cell, site, shortlist.errors[rank - 1])
        enter(shortlist, rank, site, error, random_bits(key, site) if ties else np.uint64(0))

    # A random site whose error equals the bound is a uniform draw from those ties, so the scan need not list them.
    drawn, settled = -1, -1.0
    if ties and (image.categories.all() or shortlist.errors[0] == 0 or pattern.starts[-1] == 0):
        for attempt in range(PROBES):
            site = remainder((start + below(key, sites + 2 + attempt, rule.budget)) * tiles.stride, sites)
            error = _error(image, metric, pattern, costs, rule.exclusion, cell, site, shortlist.errors[rank - 1])
            if error == shortlist.errors[rank - 1] < np.inf:
                drawn, settled = site, error
                break
            enter(shortlist, rank, site, error, random_bits(key, site))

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
        lead, tried = take_lead(sieve.bits), place
        if place < lead < stop:
            tried, place = lead, place - 1
        site = remainder((start + tried) * tiles.stride, sites)
        if not (ties and tie and random_bits(key, site) >= shortlist.tiebreaks[rank - 1]):
            error = _error(image, metric, pattern, costs, rule.exclusion, cell, site, bound)
            enter(shortlist, rank, site, error, random_bits(key, site) if ties else np.uint64(0))
    return drawn if shortlist.errors[rank - 1] == settled else last_site(shortlist, rank)


@step
def _offset(box: tuple[int, int, int], lag: np.ndarray) -> int:
    return (lag[0] * box[1] + lag[1]) * box[2] + lag[2]


@step
def _error(
    image: PackedImage,
    metric: Metric,
    pattern: Pattern,
    costs: Costs,
    exclusion: int,
    cell: int,
    site: int,
    bound: float,
) -> float:
    """Exact up to the bound."""
    if not fits(pattern, image, site) or (exclusion and _near(image, cell, site, exclusion)):
        return np.inf
    cost = value_cost(costs, image, site)
    return cost + mismatch(pattern, image, metric, site, bound) if cost <= bound else np.inf


@step
def _near(image: PackedImage, cell: int, site: int, distance: int) -> bool:
    here, there = position(image, cell), position(image, site)
    away = max(abs(here[1] - there[1]), abs(here[2] - there[2]), abs(here[3] - there[3]))
    return here[0] == there[0] and away < distance
