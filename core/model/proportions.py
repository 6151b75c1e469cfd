"""Target proportions of facies, the same everywhere or varying in space."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError, count, listing, titled
from ..parameters import Parameter
from .grid import Grid
from .raster import Raster
from .variable import Variable, category_index

SLACK = 0.011  # thirds typed as 0.33 still sum to one


def target_proportions(given: Mapping[Any, Any], variable: Variable, grid: Grid | None = None) -> np.ndarray:
    """Shares in the order of the variable's categories: (category,) or, with any raster, (category, *grid.shape).

    A facies is named by its code or its label. One may be left out, and takes the rest.
    """
    if variable.categories is None:
        raise InputError(f"Proportions need facies, but '{variable.name}' is continuous. Mark it categorical.")
    labels = [variable.label(code) for code in variable.categories]
    shares: dict[int, Any] = {}
    for key, share in given.items():
        index = _index(key, variable.categories, labels)
        if index < 0 or index in shares:
            problem = "is given twice" if index in shares else f"is not in '{variable.name}'"
            raise InputError(f"Proportions: facies {key!r} {problem}. Give a share for each of {listing(labels, 12)}.")
        shares[index] = _share(share, labels[index], grid)
    absent = [index for index in range(len(labels)) if index not in shares]
    if len(absent) > 1:
        names = listing(labels[index] for index in absent)
        raise InputError(f"Proportions: {names} have no target. Give one to every facies, or to all but one.")
    for index in absent:
        shares[index] = np.maximum(1 - sum(shares.values()), 0.0)
    table = np.array(np.broadcast_arrays(*(shares[index] for index in range(len(labels)))))
    if table.ndim > 1 and grid is not None:
        table[:, ~grid.active] = table[:, grid.active].mean(axis=1, keepdims=True)
    totals = table.sum(axis=0)
    wrong = np.abs(totals - 1) > SLACK
    if wrong.any():
        where = f" in {count(int(wrong.sum()), 'cell')}" if table.ndim > 1 else ""
        raise InputError(f"Proportions sum to {np.extract(wrong, totals)[0]:.4g}{where}, not to 1. Correct them.")
    return table / totals


def _index(key: Any, categories: tuple[float, ...], labels: list[str]) -> int:
    if isinstance(key, str) and key in labels:
        return labels.index(key)
    try:
        return int(category_index(np.array(float(key)), categories))
    except (TypeError, ValueError):
        return -1


def _share(share: Any, label: str, grid: Grid | None) -> Any:
    if not isinstance(share, Raster):
        return Parameter(f"The proportion of {label}", float, 0.0, "", 0, 1).check("proportions", share)
    subject = f"{titled('Proportion raster', share.name)} of {label}"
    if grid is None:
        raise InputError(f"{subject}: only one number for each facies applies here. Give its mean.")
    values = share.values_on(grid, subject)
    wrong = grid.active & ~((values >= -1e-6) & (values <= 1 + 1e-6))
    if wrong.any():
        raise InputError(
            f"{subject} has no data, or a value outside 0 to 1, in {count(int(wrong.sum()), 'cell')} of the grid. "
            "Give shares, not percentages, over the whole grid."
        )
    return np.clip(np.nan_to_num(values), 0, 1)
