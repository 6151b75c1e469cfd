"""What the kernel reads during a pass, and what each thread writes to."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..shortlist import Shortlist, new_shortlist
from .block_sums import BlockSums
from .scan.costs import Costs, new_costs
from .scan.neighbors import LagSearch
from .scan.packing import PackedImage, Tiles
from .scan.pattern import Metric, Pattern, new_pattern
from .scan.sieve import Sieve, new_sieve

DIRECT, QUICK, REFINE = range(3)


class Rule(NamedTuple):
    """How a site is chosen."""

    kind: int  # DIRECT, QUICK or REFINE
    budget: int  # sites to scan for each cell
    k: float = 1.0  # QuickSampling takes one of the k best
    horizon: int = -1  # cells whose turn is before this are informed; -1 for the cell's own turn
    exclusion: int = 0  # when the grid is the first image: sites nearer than this to the cell itself are barred
    shared: bool = False  # several threads fill the realization
    kept_cost: float = 0.0  # a revisited cell whose value costs less than this is left as it is


class ScanPlan(NamedTuple):
    """What stays fixed during one pass along a path."""

    image: PackedImage
    tiles: Tiles
    search: LagSearch
    metric: Metric
    rule: Rule
    key: int  # of the random numbers


class Scratch(NamedTuple):
    """One thread's scratch space."""

    pattern: Pattern
    costs: Costs
    sieve: Sieve
    shortlist: Shortlist
    pending: np.ndarray  # the turn in hand or -1, its halvings, and whether the sieve has its mismatch map


def new_scratch(plan: ScanPlan, block_sums: BlockSums, mapped: bool = False) -> Scratch:
    neighbors = plan.search.neighbors
    # Where only the one best site counts, trying the likeliest first saves a staircase of small improvements.
    leads = plan.rule.kind == REFINE
    sieve = new_sieve(neighbors, plan.tiles, plan.image.values.shape[1] if mapped else 0, leads)
    shortlist, pending = new_shortlist(math.ceil(plan.rule.k)), np.array([-1, 0, 0], np.int64)
    return Scratch(new_pattern(neighbors), new_costs(block_sums, len(neighbors)), sieve, shortlist, pending)
