"""The kernel of Direct Sampling, QuickSampling and their refinement: visit cells, and give each the best site."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..compiled.atomics import publish, take_ticket
from ..compiled.jit import kernel, step
from ..compiled.random import below, random_bits, uniform
from .block_error import Ledger, book
from .contrast import Contrast, adapt, stretch
from .costs import Costs, new_costs, price, value_cost
from .neighbors import Canvas, Search, look_ahead
from .packing import Image, Tiles, remainder
from .pattern import Metric, Pattern, add_hint, farthest_lag, fits, gather, mismatch, new_pattern, position
from .servo import Servo, tally
from .shortlist import Shortlist, clear, enter, last_site, new_shortlist
from .sieve import Sieve, load_pattern, new_sieve, next_candidate, set_bound, take_lead

MORE, FINISHED, WAITING, NEEDS_MAP = range(4)  # why visit returned
TURN, HALVINGS, MAPPED = range(3)
PROBES = 24  # random sites that are tried when ties may abound


class Rule(NamedTuple):
    """How a site is chosen."""

    budget: int  # sites to scan for each cell
    k: float  # one of the k best is taken
    ties: bool  # equal errors are drawn uniformly; otherwise the first wins, and a site without error ends the scan
    hinted: bool  # the sources of the cell and its neighbours are tried first
    horizon: int = -1  # cells whose turn is before this are informed; -1 for the cell's own turn
    exclusion: int = 0  # when the grid is the first image: sites nearer than this to the cell itself are barred
    shared: bool = False  # several threads fill the canvas
    content: float = 0.0  # a revisited cell whose value costs less than this is left as it is


class Plan(NamedTuple):
    """What stays fixed during one pass along a path."""

    image: Image
    tiles: Tiles
    search: Search
    metric: Metric
    rule: Rule
    key: int  # of the random numbers


class Desk(NamedTuple):
    """One thread's scratch space."""

    pattern: Pattern
    costs: Costs
    sieve: Sieve
    shortlist: Shortlist
    pending: np.ndarray  # the turn in hand or -1, its halvings, and whether the sieve has its mismatch map


def new_desk(plan: Plan, ledger: Ledger, mapped: bool = False) -> Desk:
    neighbors = plan.search.neighbors
    # Where only the one best site counts, trying the likeliest first saves a staircase of small improvements.
    leads = not (plan.rule.ties or plan.metric.thresholds.any())
    sieve = new_sieve(neighbors, plan.image.values.shape[1] if mapped else 0, leads)
    shortlist, pending = new_shortlist(math.ceil(plan.rule.k)), np.array([-1, 0, 0], np.int64)
    return Desk(new_pattern(neighbors), new_costs(ledger, len(neighbors)), sieve, shortlist, pending)


@kernel(allocates=False)
def visit(plan: Plan, canvas: Canvas, ledger: Ledger, servo: Servo, contrast: Contrast, desk: Desk, quota: int) -> int:
    """Simulate up to `quota` cells of the path. A cell left in hand, never a revisited one, waits for the next call."""
    image, rule, pattern, pending = plan.image, plan.rule, desk.pattern, desk.pending
    for _ in range(quota):
        if pending[TURN] < 0:
            pending[TURN], pending[HALVINGS] = take_ticket(canvas.ticket, 0), 0
        if pending[TURN] >= len(canvas.path):
            return FINISHED
        cell, horizon = canvas.path[pending[TURN]], pending[TURN] if rule.horizon < 0 else rule.horizon
        for variable in range(len(pattern.wanted)):
            pattern.wanted[variable] = canvas.turns[variable, cell] >= 0
        site = former = np.int64(canvas.sources[cell])
        if former >= 0:
            _account(ledger, servo, pattern, image, canvas, cell, former, -1)
        price(desk.costs, ledger, servo, pattern, image, cell, plan.key)
        if former < 0 or rule.content == 0 or value_cost(desk.costs, ledger, image, former) >= rule.content:
            if not gather(
                pattern, canvas, plan.search, image, plan.metric, cell, horizon, pending[HALVINGS], rule.shared
            ):
                return WAITING
            stretch(contrast, pattern)
            if len(desk.sieve.mismatches):
                pending[MAPPED] ^= 1
                if pending[MAPPED]:
                    return NEEDS_MAP
            add_hint(pattern, former)
            look_ahead(canvas, plan.search, pending[TURN] + 1 + rule.shared, farthest_lag(pattern))
            chosen = _choose(plan, ledger, desk, cell)
            if chosen >= 0:
                site = chosen
                adapt(contrast, pattern, image, site)
            elif former < 0 and pattern.starts[-1] > 0:
                pending[HALVINGS] += 1  # gaps leave no site for this pattern; the empty one always fits
                continue
        pending[TURN] = -1
        if site >= 0:
            for variable in range(len(pattern.wanted)):
                if pattern.wanted[variable]:
                    canvas.values[variable, cell] = image.values[variable, site]
            _account(ledger, servo, pattern, image, canvas, cell, site, 1)
            publish(canvas.sources, cell, site)
    return MORE


@step
def _account(
    ledger: Ledger, servo: Servo, pattern: Pattern, image: Image, canvas: Canvas, cell: int, site: int, sign: int
) -> None:
    """Facies are read from the canvas, which is likelier than the image to be in the cache."""
    for variable in range(len(pattern.wanted)):
        if pattern.wanted[variable] and len(ledger.blocks):
            if image.categories[variable]:
                book(ledger, variable, cell, image.codes[variable, int(canvas.values[variable, cell])], sign)
            else:
                book(ledger, variable, cell, image.additive[variable, site], sign)
    if pattern.wanted[0] and len(servo.masses):
        tally(servo, cell, int(canvas.values[0, cell]), sign)


@step
def _choose(plan: Plan, ledger: Ledger, desk: Desk, cell: int) -> int:
    """The site for a cell, or -1 if none fits. The scan goes beyond its budget only while it has found none."""
    image, tiles, _, metric, rule, _ = plan
    pattern, costs, sieve, shortlist, _ = desk
    sites, key = image.values.shape[1], random_bits(plan.key, cell)
    start = below(key, sites, sites) if rule.budget < sites or not rule.ties else 0
    rank = int(uniform(key, sites + 1) * rule.k) + 1
    clear(shortlist, rank)
    for index in range(1, pattern.hints[0] + 1 if rule.hinted else 0):
        site = pattern.hints[index]
        # A hint must not widen the part of the image that is drawn from.
        if site < sites and (not rule.ties or remainder(site * tiles.inverse - start, sites) < rule.budget):
            _offer(plan, ledger, desk, cell, rank, key, site)
    if not rule.ties and shortlist.sites[0] < 0:  # without a bound, the sieve would only pass the first site
        _offer(plan, ledger, desk, cell, rank, key, remainder(start * tiles.stride, sites))
    drawn, settled = -1, -1.0
    if rule.ties and (image.categories.all() or shortlist.errors[0] == 0 or pattern.starts[-1] == 0):
        drawn = _probe(plan, ledger, desk, cell, rank, key, start)
        settled = shortlist.errors[rank - 1] if drawn >= 0 else -1.0
    place, end, bound = -1, sites, -1.0
    if rule.ties and rule.budget == sites:  # in the image's own order, the pattern cannot fit at either end
        place, end = -1 - _offset(image, pattern.extent[0]), sites - _offset(image, pattern.extent[1])
    while settled != 0 and (rule.ties or shortlist.errors[0] > 0):
        if bound < 0:
            load_pattern(sieve, pattern, image, tiles, metric, start)
        if bound != shortlist.errors[rank - 1]:
            bound = shortlist.errors[rank - 1]
            set_bound(sieve, pattern, image, tiles, metric, costs, bound, rule.ties and bound != settled)
        stop = min(end, rule.budget) if shortlist.sites[0] >= 0 else end
        place, tie = next_candidate(sieve, pattern, image, tiles, metric, costs, place + 1, stop)
        if place >= stop:
            break
        lead, tried = take_lead(sieve), place
        if place < lead < stop:
            tried, place = lead, place - 1
        site = remainder((start + tried) * tiles.stride, sites)
        if not (rule.ties and tie and random_bits(key, site) >= shortlist.lots[rank - 1]):
            _offer(plan, ledger, desk, cell, rank, key, site)
    return drawn if shortlist.errors[rank - 1] == settled else last_site(shortlist, rank)


@step
def _offset(image: Image, lag: np.ndarray) -> int:
    return (lag[0] * image.box[1] + lag[1]) * image.box[2] + lag[2]


@step
def _offer(plan: Plan, ledger: Ledger, desk: Desk, cell: int, rank: int, key: int, site: int) -> None:
    error = _error(plan, ledger, desk, cell, site, desk.shortlist.errors[rank - 1])
    enter(desk.shortlist, rank, site, error, random_bits(key, site) if plan.rule.ties else np.uint64(0))


@step
def _error(plan: Plan, ledger: Ledger, desk: Desk, cell: int, site: int, bound: float) -> float:
    """Exact up to the bound."""
    if not fits(desk.pattern, plan.image, site) or (plan.rule.exclusion and _near(plan, cell, site)):
        return np.inf
    cost = value_cost(desk.costs, ledger, plan.image, site)
    return cost + mismatch(desk.pattern, plan.image, plan.metric, site, bound) if cost <= bound else np.inf


@step
def _near(plan: Plan, cell: int, site: int) -> bool:
    here, there = position(plan.image, cell), position(plan.image, site)
    away = max(abs(here[1] - there[1]), abs(here[2] - there[2]), abs(here[3] - there[3]))
    return here[0] == there[0] and away < plan.rule.exclusion


@step
def _probe(plan: Plan, ledger: Ledger, desk: Desk, cell: int, rank: int, key: int, start: int) -> int:
    """A random site whose error equals the bound, or -1.

    It is a uniform draw from those ties, so the scan need not list them, however many they are.
    """
    sites = plan.image.values.shape[1]
    for attempt in range(PROBES):
        site = remainder((start + below(key, sites + 2 + attempt, plan.rule.budget)) * plan.tiles.stride, sites)
        bound = desk.shortlist.errors[rank - 1]
        error = _error(plan, ledger, desk, cell, site, bound)
        if error == bound < np.inf:
            return site
        enter(desk.shortlist, rank, site, error, random_bits(key, site))
    return -1
