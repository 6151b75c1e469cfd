"""What a candidate's own value costs: in the blocks that hold the cell, and against target proportions."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .....compiled.jit import step
from .....compiled.lanes import TABLE
from .....compiled.random import uniform
from .....data.raster import MAX_CATEGORIES
from ..block_sums import BlockSums, block_error, list_terms
from ..proportions import Proportions, add_proportion_costs
from .packing import PackedImage
from .pattern import Pattern


class Costs(NamedTuple):
    """For one cell."""

    starts: np.ndarray  # (variable + 1,) where each variable's terms begin
    terms: np.ndarray  # (term, 4) one for each block, as block_error reads them
    matters: np.ndarray  # (variable,) whether a site's own value can cost anything, or be missing
    least: np.ndarray  # (variable,) a cost that no value avoids; it is left out of the others
    exact: np.ndarray  # (variable, category)
    floors: np.ndarray  # (variable, class) the least cost of a value of that class
    refining: bool  # misses are squared


def new_costs(block_sums: BlockSums, variables: int) -> Costs:
    return Costs(
        starts=np.zeros(variables + 1, np.int64),
        terms=np.zeros((variables * block_sums.overlap, 4)),
        matters=np.zeros(variables, np.bool_),
        least=np.zeros(variables),
        exact=np.zeros((variables, MAX_CATEGORIES)),
        floors=np.zeros((variables, TABLE)),
        refining=len(block_sums.miss_weights) > 0,
    )


@step
def update_costs(
    costs: Costs,
    block_sums: BlockSums,
    proportions: Proportions,
    pattern: Pattern,
    image: PackedImage,
    cell: int,
    key: int,
) -> None:
    """Work out the costs of the values that the cell could take."""
    for variable in range(len(pattern.wanted)):
        first, wanted = costs.starts[variable], pattern.wanted[variable]
        last = costs.starts[variable + 1] = (
            list_terms(block_sums, variable, cell, costs.terms, first) if wanted else first
        )
        steered = wanted and variable == 0 and len(proportions.masses) > 0
        costs.matters[variable] = last > first or steered or (wanted and image.holes[variable])
        if not costs.matters[variable]:
            continue
        terms, exact, floors = costs.terms[first:last], costs.exact[variable], costs.floors[variable]
        categories = image.categories[variable]
        for kind in range(TABLE):
            low, high = image.class_range[variable, kind, 0], image.class_range[variable, kind, 1]
            floors[kind] = block_error(costs.refining, terms, low, high) if low <= high and not categories else np.inf
        for category in range(categories):
            exact[category] = block_error(
                costs.refining, terms, image.codes[variable, category], image.codes[variable, category]
            )
        # Without the part that all values share, the pattern still counts beside a huge block error.
        costs.least[variable] = _lower(exact, categories) if categories else _lower(floors, TABLE)
        if steered:
            add_proportion_costs(proportions, cell, uniform(key, -2 - cell), exact)
            _lower(exact, categories)
        for category in range(categories):
            kind = image.code_classes[variable, category]
            floors[kind] = min(floors[kind], exact[category])


@step
def _lower(costs: np.ndarray, count: int) -> float:
    """Subtract the least of the first costs from them, and return it."""
    least = np.inf
    for index in range(count):
        least = min(least, costs[index])
    for index in range(count):
        costs[index] -= least
    return least


@step
def value_cost(costs: Costs, image: PackedImage, site: int) -> float:
    cost = 0.0
    for variable in range(len(costs.matters)):
        if costs.matters[variable]:
            if image.categories[variable]:
                cost += costs.exact[variable, int(image.values[variable, site])]
            else:
                terms, value = (
                    costs.terms[costs.starts[variable] : costs.starts[variable + 1]],
                    image.additive[variable, site],
                )
                cost += max(0.0, block_error(costs.refining, terms, value, value) - costs.least[variable])
    return cost
