"""What a candidate value costs the blocks that hold the cell (Straubhaar et al. 2016, Eqs. 7-9 and 17-20)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..compiled.jit import step
from ..compiled.lanes import TABLE
from .packing import GAP_CLASS, STEPS, Image
from .pattern import Pattern

LARGEST_EXPONENT = 600.0


class Ledger(NamedTuple):
    """The blocks of all variables, with their running sums."""

    starts: np.ndarray  # (variable × cell + 1,) where a cell's entries begin; empty without blocks
    blocks: np.ndarray  # (entry,) the block
    targets: np.ndarray  # (block,) and so are the rest
    lefts: np.ndarray  # the tolerance below the target
    rights: np.ndarray  # and above
    deviations: np.ndarray  # Eq. 18
    activations: np.ndarray  # how many cells must be informed before the block counts
    sums: np.ndarray
    counts: np.ndarray


class Costs(NamedTuple):
    """For one cell. A block's log likelihood ratio is steepness × ((value − centre)² − side²)."""

    starts: np.ndarray  # (variable + 1,) where each variable's terms begin
    terms: np.ndarray  # (term, 4) centre, left side, right side, steepness
    matters: np.ndarray  # (variable,) whether a site's own value can cost anything, or be missing
    least: np.ndarray  # (variable,) a cost that no value avoids; it is left out of the others
    exact: np.ndarray  # (variable, category)
    floors: np.ndarray  # (variable, class) the least cost of a value of that class


def new_costs(ledger: Ledger, variables: int) -> Costs:
    most = variables * int(np.diff(ledger.starts).max(initial=0))
    return Costs(
        starts=np.zeros(variables + 1, np.int64),
        terms=np.zeros((most, 4)),
        matters=np.zeros(variables, np.bool_),
        least=np.zeros(variables),
        exact=np.zeros((variables, STEPS)),
        floors=np.zeros((variables, TABLE)),
    )


@step
def entries(ledger: Ledger, variables: int, variable: int, cell: int) -> range:
    if len(ledger.blocks) == 0:
        return range(0, 0)
    place = variable * ((len(ledger.starts) - 1) // variables) + cell
    return range(ledger.starts[place], ledger.starts[place + 1])


@step
def price(costs: Costs, ledger: Ledger, pattern: Pattern, image: Image, cell: int) -> None:
    """Work out the costs of the values that the cell could take."""
    count, variables = 0, len(pattern.wanted)
    for variable in range(variables):
        for entry in entries(ledger, variables, variable, cell):
            block = ledger.blocks[entry]
            if pattern.wanted[variable] and ledger.counts[block] >= ledger.activations[block]:
                informed = ledger.counts[block] + 1
                costs.terms[count, 0] = informed * ledger.targets[block] - ledger.sums[block]
                costs.terms[count, 1] = informed * ledger.lefts[block]
                costs.terms[count, 2] = informed * ledger.rights[block]
                costs.terms[count, 3] = 0.5 / (informed * ledger.deviations[block] ** 2)
                count += 1
        costs.starts[variable + 1] = count
        priced = count > costs.starts[variable]
        costs.matters[variable] = priced or (pattern.wanted[variable] and image.holes[variable])
        if costs.matters[variable]:
            _tabulate(costs, image, variable)


@step
def _tabulate(costs: Costs, image: Image, variable: int) -> None:
    least = np.inf
    for kind in range(GAP_CLASS):
        low, high = image.class_range[variable, kind, 0], image.class_range[variable, kind, 1]
        costs.floors[variable, kind] = block_error(costs, variable, low, high) if low <= high else np.inf
        least = min(least, costs.floors[variable, kind])
    # Without the part that all values share, the pattern still counts beside a huge block error.
    costs.least[variable] = least
    for kind in range(GAP_CLASS):
        costs.floors[variable, kind] -= least
    costs.floors[variable, GAP_CLASS] = np.inf
    for category in range(image.categories[variable]):
        if image.categories[variable] <= GAP_CLASS:
            costs.exact[variable, category] = costs.floors[variable, category]
        else:
            code = image.codes[variable, category]
            costs.exact[variable, category] = block_error(costs, variable, code, code) - least


@step
def block_error(costs: Costs, variable: int, low: float, high: float) -> float:
    """Eq. 20 summed over the blocks, each at its best value from low to high.

    Where the sum would overflow it goes on growing with its logarithm, which keeps the order of the candidates.
    """
    top, total, terms = 0.0, 0.0, 0
    for term in range(costs.starts[variable], costs.starts[variable + 1]):
        centre = costs.terms[term, 0]
        gap = min(max(centre, low), high) - centre
        side = costs.terms[term, 1] if gap <= 0 else costs.terms[term, 2]
        exponent = costs.terms[term, 3] * (gap * gap - side * side)
        if exponent > 0:
            if exponent > top + LARGEST_EXPONENT:
                top, total = exponent, total * math.exp(top - exponent)
            total += math.exp(exponent - top)
            terms += 1
    if top == 0 and total <= math.exp(LARGEST_EXPONENT):
        return total - terms
    return math.exp(LARGEST_EXPONENT) * (1 + top + math.log(total) - LARGEST_EXPONENT)


@step
def value_cost(costs: Costs, image: Image, site: int) -> float:
    cost = 0.0
    for variable in range(len(costs.matters)):
        if costs.starts[variable + 1] > costs.starts[variable]:
            if image.categories[variable]:
                cost += costs.exact[variable, int(image.values[variable, site])]
            else:
                value = image.raw[variable, site]
                cost += max(0.0, block_error(costs, variable, value, value) - costs.least[variable])
    return cost


@step
def book(ledger: Ledger, pattern: Pattern, image: Image, cell: int, site: int) -> None:
    """Add the values that the cell took to the sums of its blocks."""
    for variable in range(len(pattern.wanted)):
        if pattern.wanted[variable]:
            for entry in entries(ledger, len(pattern.wanted), variable, cell):
                ledger.sums[ledger.blocks[entry]] += image.raw[variable, site]
                ledger.counts[ledger.blocks[entry]] += 1
