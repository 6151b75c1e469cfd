"""Target proportions of facies, the same everywhere or varying in space."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError, about, count, listing, titled
from ..grids.grid import Grid
from ..grids.variable import Variable, category_index
from ..notes import Aside
from ..parameters import Parameter
from ..progress import Note
from .declustering import declustering_weights
from .points import Points, exact_codes
from .raster import Raster

SLACK = 0.011  # thirds typed as 0.33 still sum to one


@about("proportions")
def target_proportions(given: Mapping[Any, Any], variable: Variable, grid: Grid | None = None) -> np.ndarray:
    """Shares in the order of the variable's categories: (category,) or, with any raster, (category, *grid.shape).

    A facies is named by its code or its label. One may be left out, and takes the rest. A share is a number, a
    Raster, or a sequence with a number for each layer, top first.
    """
    categories = facies_of(variable)
    if not isinstance(given, Mapping):
        raise InputError(f"Proportions must be a dict by facies, such as {{0: 0.6, 1: 0.4}}, not {given!r}.")
    labels = [variable.label(code) for code in categories]
    shares: dict[int, Any] = {}
    for key, share in given.items():
        index = _index(key, categories, labels)
        if index < 0 or index in shares:
            problem = "is given twice" if index in shares else f"is not in '{variable.name}'"
            name = labels[index] if index in shares else key
            raise InputError(f"Proportions: facies {name!r} {problem}. Give a share for each of {listing(labels, 12)}.")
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


def reachable_proportions(given: Mapping[Any, Any], variable: Variable, grid: Grid, hard: np.ndarray) -> np.ndarray:
    """target_proportions, which are refused if the hard data leave the other cells no way to meet them."""
    table, hard = target_proportions(given, variable, grid), hard.reshape(grid.shape)[grid.active]
    overall = table[:, grid.active].mean(axis=1) if table.ndim > 1 else table
    for code, target in zip(facies_of(variable), overall):
        if (share := np.mean(hard == code)) > target + SLACK and np.isnan(hard).any():
            raise InputError(
                f"Proportions: the hard data alone hold more {variable.label(code)} than its target of {target:.3f}. "
                f"They already make {share:.3f} of the grid. Raise that target, or remove data."
            )
    return table


def declustered_proportions(points: Points, variable: Variable, cell: float | None, note: Note) -> dict[float, float]:
    """The share of each facies among points, which count less where they crowd. The note says what came out."""
    points = points.composites()  # intervals count by their length
    categories, missing = facies_of(variable), np.isnan(points.values)
    if missing.all():
        raise InputError(f"{points.subject}: no point has a facies to take proportions from. Choose another field.")
    for text in points.notes:
        note(text)
    if missing.any():
        lost = count(int(missing.sum()), "point")
        note(
            f"{points.subject}: the proportions leave out {lost} without a facies ({listing(points.labels[missing])})."
        )
    points = points.select(~missing)
    index = category_index(exact_codes(points.values, variable, points.subject), categories)
    shares = np.minimum(np.bincount(index, declustering_weights(points.coordinates, cell), len(categories)), 1)
    plain = np.bincount(index, minlength=len(categories)) / len(points)
    note(
        Aside(
            f"{points.subject} give the proportions {shares_text(variable, shares)} when declustered, "
            f"and {shares_text(variable, plain)} when counted alike."
        )
    )
    return dict(zip(categories, shares.tolist()))


def facies_of(variable: Variable) -> tuple[float, ...]:
    if variable.categories is None:
        raise InputError(f"Proportions need facies, but '{variable.name}' is continuous. Mark it categorical.")
    return variable.categories


def shares_text(variable: Variable, shares: np.ndarray) -> str:
    """Such as '(clay: 0.600, sand: 0.400)', for a message."""
    labels = map(variable.label, facies_of(variable))
    return "(" + listing((f"{label}: {share:.3f}" for label, share in zip(labels, shares)), 12) + ")"


def _index(key: Any, categories: tuple[float, ...], labels: list[str]) -> int:
    if isinstance(key, str):
        named = [index for index, label in enumerate(labels) if label == key]
        named = named or [index for index, label in enumerate(labels) if label.casefold() == key.casefold()]
        if len(named) > 1:
            raise InputError(f"Proportions: several facies are labelled {key!r}. Name them by their codes.")
        if named:
            return named[0]
    try:
        return int(category_index(np.array(float(key)), categories))
    except (TypeError, ValueError):
        return -1


def _share(share: Any, label: str, grid: Grid | None) -> Any:
    if isinstance(share, (list, tuple, np.ndarray)) and np.ndim(share) == 1:
        if grid is None or len(share) != grid.nz:
            wanted = "one number" if grid is None or grid.nz == 1 else f"one for each of the {grid.nz} layers"
            raise InputError(f"Proportions: {label} has {count(len(share), 'share')}. Give {wanted}.")
        layers = np.array([_share(item, label, None) for item in share]).reshape(-1, 1, 1)
        return np.broadcast_to(layers, grid.shape3d).reshape(grid.shape)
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
