"""What the kernel reads and changes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..shortlist import Shortlist

COPIED, KNOWN, EMPTY, OUTSIDE = range(4)  # the state of a cell, in the two lowest bits of its code
STATE, VALUE = 3, 0xFFFC
FIRST, LAST, CAP, GAP_COST, SHIFT, MASK = range(6)  # the columns of Level.layout
GAIN, THRESHOLD, DATA_GAIN = range(3)  # and of Level.metric
FACTOR, SLACK, CURVATURE, BEST_MEAN = range(4)  # and of PatchScratch.terms
FORBIDDEN = 1e6  # the cost of a facies whose target is 0
BATCH = 32  # sites that are compared in one go
TEXTURE_PERIOD = 256  # cells visited before the costs of the textures are worked out again
MOST_DATA = 12  # known cells that a patch compares one by one, at most


class Level(NamedTuple):
    """Steps are lags in the padded grid, and offsets the same in the padded image, for each zone of orientation."""

    image: np.ndarray  # (variable, site) codes
    image_textures: np.ndarray  # (site,) classes
    layout: np.ndarray  # (variable, 6) its slots, its distance's limits, the shift to a code's class, a value's bits
    metric: np.ndarray  # (variable, 3)
    weights: np.ndarray  # (slot, state)
    steps: np.ndarray  # the slots, then the samples of the patch, the anchors that give hints, and the patch's cells
    offsets: np.ndarray  # (zone, step)
    starts: tuple[int, int, int]  # of the samples, the hints and the cells among the steps
    data_steps: np.ndarray  # where known cells are sought, nearest first
    data_offsets: np.ndarray  # (zone, step)
    data_weights: np.ndarray
    sites: np.ndarray  # (zone, entry) of the index, leaf after leaf
    rows: np.ndarray  # (zone × entry × slot,) their patterns, and some rows of padding
    pivots: np.ndarray  # (zone, node, 2, slot) node n has the children 2n and 2n + 1
    splits: np.ndarray  # (zone, node) a pattern goes left if its distances to the pivots differ by less
    penalties: np.ndarray  # (site,) added to the errors of sites that would win too often; or empty
    entry_penalties: np.ndarray  # (zone × entry,) the same in the order of the index


class PaddedField(NamedTuple):
    """A realization on the padded grid, with its running sums."""

    codes: np.ndarray  # (variable, cell)
    sources: np.ndarray  # (cell,) int32
    zones: np.ndarray  # (cell,) of orientation; empty if there is one
    surpluses: np.ndarray  # (histogram, class) cells over the goal; a histogram for each variable, then for each region
    unit_costs: np.ndarray  # (histogram, class) the cost of a cell of surplus
    textures: np.ndarray  # (cell,) those of the sources
    texture_surpluses: np.ndarray  # (texture,)
    texture_unit_costs: np.ndarray
    texture_shares: np.ndarray  # of the goal, within the texture's group of values
    weights: np.ndarray  # (variable + 1, cell) how much a cell counts in each histogram and in textures
    rim_weights: np.ndarray  # (cell,) how much of the cost of target proportions it bears; or empty
    regions: np.ndarray  # (cell,) the histogram of the first variable's local proportions; or empty
    barred: np.ndarray  # (cell,) a bit for each facies of the first variable whose target is 0 there; or empty
    image_amounts: np.ndarray  # (variable, site) what block means add up; empty without blocks
    amounts: np.ndarray  # (variable, cell) the same in the grid
    entries: np.ndarray  # (variable × cell + 1,) where a cell's blocks begin
    blocks: np.ndarray  # (entry,)
    shares: np.ndarray  # (entry,) of the cell in the block's mean
    misses: np.ndarray  # (block,) its mean less its goal
    miss_weights: np.ndarray  # (block,) the cost of a squared miss


def blank_field() -> PaddedField:
    """One without cells, of the types for which the kernel is compiled."""
    kinds = {
        "codes": np.uint16, "textures": np.uint8, "barred": np.uint64,
        **dict.fromkeys(("sources", "regions"), np.int32),
        **dict.fromkeys(("weights", "rim_weights"), np.float32),
    }  # fmt: skip
    tables = "codes", "surpluses", "unit_costs", "weights"
    return PaddedField(*(np.empty((0,) * (1 + (name in tables)), kinds.get(name)) for name in PaddedField._fields))


class SweepRule(NamedTuple):
    key: int = 0  # of the random numbers
    k: float = 0.0  # one of the k best sites is taken
    budget: int = 0  # entries of the pattern's leaf to try
    known_budget: int = 0  # the same for a pattern that holds known cells
    random_tries: int = 0  # random entries of the index to try, where blocks or proportions steer
    hinted: float = 0.0  # the chance that the sites that continue what was copied are tried
    enough: float = 0.0  # an error that ends the search
    kept_error: float = 0.0  # a patch whose pattern and blocks cost no more than this stays as it is
    tolerance: float = 0.0  # 1 to apply the thresholds, 0 to take the best match
    cost_limit: float = 0.0  # the most that a histogram may add to the cost of a class
    texture_limit: float = 0.0
    exact_penalty: float = 0.0  # the penalty that even an exact match gets; beyond it, one at most doubles an error
    no_specks: bool = False  # whether a single cell amid its own facies stays as it is


class PatchScratch(NamedTuple):
    pattern: np.ndarray  # (2, slot) codes and weights
    row: np.ndarray  # (slot,) the pattern of a site
    terms: np.ndarray  # (variable, 4)
    data: np.ndarray  # (datum, 3) variable, offset and code
    data_weights: np.ndarray
    costs: np.ndarray  # (variable, class)
    texture_costs: np.ndarray
    sample_weights: np.ndarray  # (variable, sample) the weight of each sample in the mean that the blocks see
    block_shares: np.ndarray  # (block,) of the patch; 0 between visits
    touched: np.ndarray  # the blocks that hold the patch
    hints: np.ndarray
    batch: np.ndarray  # (BATCH,) the mismatches of the sites in hand
    distances: np.ndarray  # (BATCH,) int32: theirs in one variable
    shortlist: Shortlist
