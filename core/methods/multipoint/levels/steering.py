"""What a site costs in the histograms and the blocks, and their running sums."""

from __future__ import annotations

import numpy as np

from ....compiled.jit import step
from .image.textures import GROUPS
from .state import (
    BEST_MEAN,
    KNOWN,
    MASK,
    PULL,
    SHIFT,
    STATE,
    UNCOUNTED,
    VALUE,
    Field,
    Level,
    Rule,
    Scratch,
)


@step
def price_classes(field: Field, rule: Rule, scratch: Scratch, cell: int) -> None:
    """A class that is over its goal costs more."""
    for variable in range(len(scratch.costs)):
        free = np.float32(field.freedom[variable, cell] if field.freedom.size else 1)
        if variable == 0 and len(field.relief):
            free *= field.relief[cell]
        region = np.int64(field.regions[cell]) if variable == 0 and len(field.regions) else np.int64(-1)
        least, most = np.inf, rule.pressure
        for kind in range(scratch.costs.shape[1]):
            cost = field.surpluses[variable, kind] * field.prices[variable, kind]
            if region >= 0:
                cost += field.surpluses[region, kind] * field.prices[region, kind]
            scratch.costs[variable, kind] = free * min(max(cost, -most), most)
            least = min(least, scratch.costs[variable, kind])
        for kind in range(scratch.costs.shape[1]):
            scratch.costs[variable, kind] -= least


@step
def price_textures(field: Field, rule: Rule, scratch: Scratch) -> None:
    """A texture is measured against its own group of values, so that it does not steer the histogram."""
    least, size = 0.0, np.uint64(len(field.texture_prices) // GROUPS)
    for group in range(np.uint64(GROUPS)):
        total = 0.0
        for kind in range(group * size, group * size + size):
            total += field.texture_surpluses[kind]
        for kind in range(group * size, group * size + size):
            cost = (field.texture_surpluses[kind] - total * field.texture_shares[kind]) * field.texture_prices[kind]
            scratch.texture_costs[kind] = min(max(cost, -rule.texture_pressure), rule.texture_pressure)
            least = min(least, scratch.texture_costs[kind])
    for kind in range(np.uint64(len(field.texture_prices))):
        scratch.texture_costs[kind] -= least


@step
def class_error(level: Level, field: Field, scratch: Scratch, cell: int, zone: int, site: int) -> float:
    error = 0.0
    for index in range(np.uint64(level.starts[0]), np.uint64(level.starts[1])):
        error += scratch.texture_costs[level.image_textures[np.uint64(site + level.offsets[zone, index])]]
    if field.freedom.size:
        error *= field.freedom[-1, cell]
    for variable in range(len(level.layout)):
        for index in range(np.uint64(level.starts[0]), np.uint64(level.starts[1])):
            code = level.image[variable, np.uint64(site + level.offsets[zone, index])]
            error += scratch.costs[variable, np.uint64(code >> level.layout[variable, SHIFT])]
    return error / (level.starts[1] - level.starts[0])


@step
def pull_of_blocks(level: Level, field: Field, scratch: Scratch, cell: int) -> bool:
    """The squared misses of the blocks, as a parabola in the mean of the patch. Returns whether there are any."""
    pulled, cells = False, field.codes.shape[1]
    for variable in range(len(level.layout)):
        count = 0
        for index in range(level.starts[2], len(level.steps)):
            other = cell + level.steps[index]
            if field.codes[variable, other] & 1 == 0:
                for entry in range(
                    field.entries[variable * cells + other], field.entries[variable * cells + other + 1]
                ):
                    scratch.touched[count] = field.blocks[entry]
                    count += scratch.block_shares[field.blocks[entry]] == 0
                    scratch.block_shares[field.blocks[entry]] += field.shares[entry]
        total, mean = 0.0, 0.0
        for sample in range(scratch.levers.shape[1]):
            other, lever = cell + level.steps[level.starts[0] + sample], 0.0
            if field.codes[variable, other] & 1 == 0:
                for entry in range(
                    field.entries[variable * cells + other], field.entries[variable * cells + other + 1]
                ):
                    block = field.blocks[entry]
                    lever += field.stiffness[block] * field.shares[entry] * scratch.block_shares[block]
            scratch.levers[variable, sample] = lever
            total, mean = total + lever, mean + lever * field.amounts[variable, other]
        curvature, slope = 0.0, 0.0
        for index in range(count):
            block = scratch.touched[index]
            curvature += field.stiffness[block] * scratch.block_shares[block] ** 2
            slope += field.stiffness[block] * scratch.block_shares[block] * field.misses[block]
            scratch.block_shares[block] = 0
        scratch.terms[variable, PULL] = 0.0
        if total > 0:
            pulled = True
            scratch.terms[variable, PULL] = curvature / (len(level.steps) - level.starts[2])
            scratch.terms[variable, BEST_MEAN] = mean / total - slope / curvature
            for sample in range(scratch.levers.shape[1]):
                scratch.levers[variable, sample] /= total
    return pulled


@step
def block_error(level: Level, field: Field, scratch: Scratch, zone: int, site: int) -> float:
    error = 0.0
    for variable in range(len(level.layout)):
        if scratch.terms[variable, PULL] > 0:
            mean = 0.0
            for sample in range(scratch.levers.shape[1]):
                other = np.uint64(site + level.offsets[zone, level.starts[0] + sample])
                mean += scratch.levers[variable, sample] * field.image_amounts[variable, other]
            error += scratch.terms[variable, PULL] * (mean - scratch.terms[variable, BEST_MEAN]) ** 2
    return error


@step
def paste(level: Level, field: Field, cell: int, zone: int, site: int) -> None:
    cells = field.codes.shape[1]
    for index in range(np.uint64(level.starts[2]), np.uint64(len(level.steps))):
        other, source = np.uint64(cell + level.steps[index]), np.uint64(site + level.offsets[zone, index])
        field.sources[other] = source
        free = field.freedom[-1, other] if field.freedom.size else 1.0
        if field.textures[other] != UNCOUNTED:
            field.texture_surpluses[field.textures[other]] -= free
            field.textures[other] = level.image_textures[source]
            field.texture_surpluses[field.textures[other]] += free
        for variable in range(len(level.layout)):
            old, new = field.codes[variable, other], level.image[variable, source] & VALUE
            if old & 1:  # known, or outside
                if old & STATE == KNOWN and (old ^ new) & level.layout[variable, MASK] == 0:
                    field.codes[variable, other] = new | KNOWN  # a datum does not say how deep in its facies it lies
                continue
            field.codes[variable, other] = new
            shift, free = level.layout[variable, SHIFT], field.freedom[variable, other] if field.freedom.size else 1.0
            # An empty cell holds a class drawn from the goal, so the surpluses are those of the cells filled so far.
            field.surpluses[variable, np.uint64(old >> shift)] -= free
            field.surpluses[variable, np.uint64(new >> shift)] += free
            if variable == 0 and len(field.regions):
                field.surpluses[field.regions[other], np.uint64(old >> shift)] -= free
                field.surpluses[field.regions[other], np.uint64(new >> shift)] += free
            if len(field.blocks):
                change = np.float64(field.image_amounts[variable, source]) - field.amounts[variable, other]
                field.amounts[variable, other] = field.image_amounts[variable, source]
                place = variable * cells + np.int64(other)
                for entry in range(field.entries[place], field.entries[place + 1]):
                    field.misses[field.blocks[entry]] += field.shares[entry] * change
