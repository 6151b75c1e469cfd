"""The kernel: visit patches, and give each the site of the training image that suits its surroundings.

A patch tries the sites that continue what it and its neighbours copied, and then the patterns like its own in
the level's index. Errors are in units of the mismatch that a small shift of the image makes on that level.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ....compiled.jit import kernel, step
from ....compiled.random import below, random_bits, uniform
from ..shortlist import clear, enter, last_site
from .comparison import (
    data_error,
    entry_errors,
    find_leaf,
    gather_data,
    gather_pattern,
    is_amid_its_facies,
    list_hints,
    read_pattern,
    row_error,
)
from .state import BATCH, FORBIDDEN, TEXTURE_PERIOD, Level, PaddedField, PatchScratch, SweepRule
from .steering import block_error, class_error, paste, update_block_costs, update_class_costs, update_texture_costs

# A bare 0 would make numba compile each step twice, first for that literal.
int64: Any = np.int64


class _Patch(NamedTuple):
    cell: int  # its anchor
    zone: int
    key: np.uint64
    rank: int  # of the site to take
    hints: int
    data: int  # how many known cells are near
    in_blocks: bool  # whether a block holds any of its cells
    barred: np.uint64
    budget: int
    random_tries: int


@kernel(allocates=False)
def visit(level: Level, field: PaddedField, rule: SweepRule, scratch: PatchScratch, path: np.ndarray) -> None:
    """Visit the patches with these anchors."""
    period = max(1, TEXTURE_PERIOD // (len(level.steps) - level.starts[2]))
    for turn in range(len(path)):
        if turn & (period - 1) == 0:  # it is a power of two
            update_texture_costs(field, rule, scratch)
        cell = path[turn]
        if rule.no_specks and is_amid_its_facies(level, field, cell):
            continue
        zone = int64(field.zones[cell]) if len(field.zones) else int64(0)
        key = random_bits(rule.key, cell)
        rank = int(uniform(key, 0) * rule.k) + 1
        hints, whole = list_hints(level, field, scratch, cell, zone)
        if uniform(key, -2) >= rule.hinted:
            hints, whole = 0, False
        data = gather_data(level, field, scratch, cell, zone)
        in_blocks = update_block_costs(level, field, scratch, cell) if len(field.blocks) else False
        barred = field.barred[cell] if len(field.barred) else np.uint64(0)
        steered = in_blocks or barred != 0 or rule.kept_error < 0
        if whole and rank == 1 and data == 0 and not steered:
            continue
        budget = rule.known_budget if gather_pattern(level, field, rule, scratch, cell) else rule.budget
        tries = rule.random_tries if steered else 0
        patch = _Patch(cell, zone, key, rank, hints, data, in_blocks, barred, budget, tries)
        site = _choose(level, field, rule, scratch, patch)
        if site != field.sources[cell]:
            paste(level, field, cell, zone, site)


@step
def _choose(level: Level, field: PaddedField, rule: SweepRule, scratch: PatchScratch, patch: _Patch) -> int:
    """Try batches of sites: each hint, then the pattern's leaf from a random entry on, then random entries."""
    cell, zone, key, rank, hints, data, in_blocks, barred, budget, random_tries = patch
    entries = level.sites.shape[1]
    leaf = entries // level.splits.shape[1]
    clear(scratch.shortlist, rank)
    looks, bound, updated = hints + min(budget, leaf), np.inf, False
    tried, first, place = int64(0), int64(0), int64(0)
    while tried < looks + random_tries and bound > rule.enough:
        entry, count = int64(0), int64(1)
        if tried < hints:
            read_pattern(level, zone, scratch.hints[tried], scratch.row)
            scratch.batch[0] = row_error(level, scratch)
            if len(level.penalties):
                _penalize(rule, scratch.batch, level.penalties, scratch.hints[tried], count)
        else:
            if tried == hints:
                first = zone * entries + find_leaf(level, scratch, zone, key) * leaf
                place = int64(below(key, 1, leaf))
            if tried < looks:
                entry, count = first + place, min(BATCH, leaf - place, looks - tried)
                place = (place + count) * (place + count < leaf)
            else:
                entry = zone * entries + below(key, -3 - tried, entries)
            entry_errors(level, scratch, entry, count)
            if len(level.penalties):
                _penalize(rule, scratch.batch, level.entry_penalties, entry, count)
        for number in range(np.uint64(count)):
            error = scratch.batch[number]
            if error >= bound:
                continue
            site = int64(
                scratch.hints[tried] if tried < hints else level.sites[zone, entry - zone * entries + int64(number)]
            )
            error += data_error(level, scratch, data, site)
            if in_blocks and error < bound:
                error += block_error(level, field, scratch, zone, site)
            if barred >> np.uint64(level.image[0, site] >> 10 if barred else 0) & np.uint64(1):
                error += FORBIDDEN
            if error <= rule.kept_error and tried == 0 and rank == 1 and site == field.sources[cell]:
                return site
            if error < bound:
                if not updated:
                    update_class_costs(field, rule, scratch, cell)
                    updated = True
                error += class_error(level, field, scratch, cell, zone, site)
                enter(scratch.shortlist, rank, site, error, np.uint64(0))
                bound = scratch.shortlist.errors[rank - 1]
                if bound <= rule.enough:
                    break
        tried += count
    return last_site(scratch.shortlist, rank)  # type: ignore[no-any-return]


@step
def _penalize(rule: SweepRule, errors: np.ndarray, penalties: np.ndarray, first: int, count: int) -> None:
    for number in range(np.uint64(count)):
        errors[number] += min(penalties[np.uint64(first) + number], errors[number] + rule.exact_penalty)
