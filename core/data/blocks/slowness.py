"""Facies as slownesses, whose mean along a ray is its travel time over its length."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from ...errors import InputError, InputWarning, listing, titled
from ...grids.variable import Legend, category_index, same_code
from ..raster import Raster


def to_slowness(facies: Raster, velocities: Mapping[Any, float]) -> Raster:
    """Turn a raster of facies into a training image for rays, whose codes are slownesses.

    Parameters
    ----------
    facies : Raster
        It must be categorical. The result keeps its colours and names.
    velocities : dict
        It gives the velocity of each facies, by code or name. Velocities in m/ns give slownesses in ns/m. Those are
        rounded to six digits, so that they can be typed as the codes of hard data.

    Examples
    --------
    >>> to_slowness(Raster([[0, 1, 1]], categorical=True), {0: 0.08, 1: 0.1}).values.tolist()
    [[12.5, 10.0, 10.0]]
    """
    return convert(facies, velocities, lambda text: warnings.warn(text, InputWarning, stacklevel=4))


def convert(facies: Raster, velocities: Mapping[Any, float], note: Callable[[str], None]) -> Raster:
    if not isinstance(facies, Raster) or not facies.categorical or not facies.categories:
        raise InputError("The facies must be a categorical Raster with data. Read it with categorical=True.")
    subject, codes, variable = titled("Facies raster", facies.name), facies.categories, facies.variable
    labels = list(map(variable.label, codes))
    slownesses = _slownesses(codes, labels, velocities, subject, note)
    entries = []
    for slowness in np.unique(slownesses).tolist():
        members = np.flatnonzero(slownesses == slowness)
        names = [labels[member] for member in members]
        if len(members) > 1:
            note(f"{subject}: facies {listing(names)} have the same velocity, so they become one facies.")
        names = [f"facies {name}" if name == f"{codes[member]:g}" else name for name, member in zip(names, members)]
        entries.append((slowness, variable.colour(codes[members[0]]), " + ".join(names)))
    values = np.append(slownesses, np.nan)[category_index(facies.values, codes)]
    return Raster(values, facies.grid, True, f"{facies.name} slowness".strip(), Legend(tuple(entries)))


def _slownesses(
    codes: tuple[float, ...], labels: list[str], velocities: Any, subject: str, note: Callable[[str], None]
) -> np.ndarray:
    if not isinstance(velocities, Mapping):
        raise InputError(f"{subject}: the velocities must be a dict by facies, such as {{0: 0.08, 1: 0.1}}.")
    slownesses, unused = np.full(len(codes), np.nan), []
    for key, velocity in velocities.items():
        found = np.array(labels) == key if isinstance(key, str) else same_code(np.array(codes), key)
        name = labels[found.argmax()] if found.any() else listing([key])
        if not isinstance(velocity, Real) or not 0 < float(velocity) < math.inf:
            raise InputError(f"{subject}: facies {name} has the velocity {velocity!r}. Give one above 0.")
        if not np.isnan(slownesses[found]).all():
            raise InputError(f"{subject}: facies {name} has two velocities. Keep one.")
        slownesses[found] = float(f"{1 / float(velocity):.6g}")
        unused += [] if found.any() else [key]
    lacking = [label for label, slowness in zip(labels, slownesses) if math.isnan(slowness)]
    if lacking:
        raise InputError(f"{subject}: no velocity is given for facies {listing(lacking, 12)}. Give one for each.")
    if unused:
        note(f"{subject} has no facies {listing(unused)}, so that velocity is not used.")
    return slownesses
