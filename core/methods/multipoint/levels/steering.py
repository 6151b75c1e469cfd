"""What a site costs in the histograms and the blocks, and their running sums."""

from __future__ import annotations

import numpy as np

from ....compiled.jit import step
from .image.textures import GROUPS, UNCOUNTED
from .state import BEST_MEAN, CURVATURE, KNOWN, MASK, SHIFT, STATE, VALUE, Level, PaddedField, PatchScratch, SweepRule


@step
def update_class_costs(field: PaddedField, rule: SweepRule, scratch: PatchScratch, cell: int) -> None:
    """A class that is over its goal costs more."""
    for variable in range(len(scratch.costs)):
        weight = field.weights[variable, cell]
        if variable == 0 and len(field.rim_weights):
            weight *= field.rim_weights[cell]
        region = np.int64(field.regions[cell]) if variable == 0 and len(field.regions) else np.int64(-1)
        least, most = np.inf, rule.cost_limit
        for kind in range(scratch.costs.shape[1]):
            cost = field.surpluses[variable, kind] * field.unit_costs[variable, kind]
            if region >= 0:
                cost += field.surpluses[region, kind] * field.unit_costs[region, kind]
            scratch.costs[variable, kind] = weight * min(max(cost, -most), most)
            least = min(least, scratch.costs[variable, kind])
        for kind in range(scratch.costs.shape[1]):
            scratch.costs[variable, kind] -= least


@step
def update_texture_costs(field: PaddedField, rule: SweepRule, scratch: PatchScratch) -> None:
    """A texture is measured against its own group of values, so that it does not steer the histogram."""
    least, size = 0.0, np.uint64(len(field.texture_unit_costs) // GROUPS)
    for group in range(np.uint64(GROUPS)):
        total = 0.0
        for kind in range(group * size, group * size + size):
            total += field.texture_surpluses[kind]
        for kind in range(group * size, group * size + size):
            cost = (field.texture_surpluses[kind] - total * field.texture_shares[kind]) * field.texture_unit_costs[kind]
            scratch.texture_costs[kind] = min(max(cost, -rule.texture_limit), rule.texture_limit)
            least = min(least, scratch.texture_costs[kind])
    for kind in range(np.uint64(len(field.texture_unit_costs))):
        scratch.texture_costs[kind] -= least


@step
def class_error(level: Level, field: PaddedField, scratch: PatchScratch, cell: int, zone: int, site: int) -> float:
    textures, classes = 0.0, 0.0
    for variable in range(len(level.layout)):
        for index in range(np.uint64(level.starts[0]), np.uint64(level.starts[1])):
            other = np.uint64(site + level.offsets[zone, index])
            classes += scratch.costs[variable, np.uint64(level.image[variable, other] >> level.layout[variable, SHIFT])]
            if variable == 0:
                textures += scratch.texture_costs[level.image_textures[other]]
    return (classes + textures * field.weights[-1, cell]) / (level.starts[1] - level.starts[0])  # type: ignore[no-any-return]


@step
def update_block_costs(level: Level, field: PaddedField, scratch: PatchScratch, cell: int) -> bool:
    """The squared misses of the blocks, as a parabola in the mean of the patch. Returns whether there are any."""
    in_blocks, cells = False, field.codes.shape[1]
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
        for sample in range(scratch.sample_weights.shape[1]):
            other, weight = cell + level.steps[level.starts[0] + sample], 0.0
            if field.codes[variable, other] & 1 == 0:
                for entry in range(
                    field.entries[variable * cells + other], field.entries[variable * cells + other + 1]
                ):
                    block = field.blocks[entry]
                    weight += field.miss_weights[block] * field.shares[entry] * scratch.block_shares[block]
            scratch.sample_weights[variable, sample] = weight
            total, mean = total + weight, mean + weight * field.amounts[variable, other]
        curvature, slope = 0.0, 0.0
        for index in range(count):
            block = scratch.touched[index]
            curvature += field.miss_weights[block] * scratch.block_shares[block] ** 2
            slope += field.miss_weights[block] * scratch.block_shares[block] * field.misses[block]
            scratch.block_shares[block] = 0
        scratch.terms[variable, CURVATURE] = 0.0
        if total > 0:
            in_blocks = True
            scratch.terms[variable, CURVATURE] = curvature / (len(level.steps) - level.starts[2])
            scratch.terms[variable, BEST_MEAN] = mean / total - slope / curvature
            for sample in range(scratch.sample_weights.shape[1]):
                scratch.sample_weights[variable, sample] /= total
    return in_blocks


@step
def block_error(level: Level, field: PaddedField, scratch: PatchScratch, zone: int, site: int) -> float:
    error = 0.0
    for variable in range(len(level.layout)):
        if scratch.terms[variable, CURVATURE] > 0:
            mean = 0.0
            for sample in range(scratch.sample_weights.shape[1]):
                other = np.uint64(site + level.offsets[zone, level.starts[0] + sample])
                mean += scratch.sample_weights[variable, sample] * field.image_amounts[variable, other]
            error += scratch.terms[variable, CURVATURE] * (mean - scratch.terms[variable, BEST_MEAN]) ** 2
    return error


@step
def paste(level: Level, field: PaddedField, cell: int, zone: int, site: int) -> None:
    cells = field.codes.shape[1]
    for index in range(np.uint64(level.starts[2]), np.uint64(len(level.steps))):
        other, source = np.uint64(cell + level.steps[index]), np.uint64(site + level.offsets[zone, index])
        field.sources[other] = source
        before, texture = field.textures[other], level.image_textures[source]
        if before != texture and before != UNCOUNTED:
            field.textures[other] = texture
            field.texture_surpluses[before] -= field.weights[-1, other]
            field.texture_surpluses[texture] += field.weights[-1, other]
        for variable in range(len(level.layout)):
            old, new = field.codes[variable, other], level.image[variable, source] & VALUE
            if old & 1:  # known, or outside
                if old & STATE == KNOWN and (old ^ new) & level.layout[variable, MASK] == 0:
                    field.codes[variable, other] = new | KNOWN  # a datum does not say how deep in its facies it lies
                continue
            field.codes[variable, other] = new
            left, entered = (
                np.uint64(old >> level.layout[variable, SHIFT]),
                np.uint64(new >> level.layout[variable, SHIFT]),
            )
            # An empty cell holds a class drawn from the goal, so the surpluses are those of the cells filled so far.
            if left != entered:
                weight = field.weights[variable, other]
                field.surpluses[variable, left] -= weight
                field.surpluses[variable, entered] += weight
                if variable == 0 and len(field.regions):
                    field.surpluses[field.regions[other], left] -= weight
                    field.surpluses[field.regions[other], entered] += weight
            if len(field.blocks):
                change = np.float64(field.image_amounts[variable, source]) - field.amounts[variable, other]
                field.amounts[variable, other] = field.image_amounts[variable, source]
                place = variable * cells + np.int64(other)
                for entry in range(field.entries[place], field.entries[place + 1]):
                    field.misses[field.blocks[entry]] += field.shares[entry] * change
