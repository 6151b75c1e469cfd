"""One variable from those of several children. Facies are the same where their names are."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import count
from typing import Any

import numpy as np

from ...data.points import Points
from ...data.raster import MAX_CATEGORIES
from ...errors import InputError
from ...grids.variable import Legend, Variable, category_index


def checked_facies(given: Any) -> Legend:
    """The facies of boreholes or points, or a list of names or codes. Each has its code and its name."""
    if isinstance(given, Legend):
        return given
    if isinstance(given, Points):
        own, codes = Variable(legend=given.legend), np.unique(given.values[~np.isnan(given.values)]).tolist()
        if not 0 < len(codes) <= MAX_CATEGORIES:
            raise InputError(f"{given.subject} hold no facies. Leave out facies=, or read them with classes.")
        return Legend(tuple((code, own.colour(code), own.label(code)) for code in codes))
    if not isinstance(given, (list, tuple)) or not given or not all(isinstance(item, str) for item in given):
        raise InputError(f"facies must be boreholes, Points or a list of names, not {given!r:.80}.")
    return Legend(tuple((float(code), "", name) for code, name in enumerate(dict.fromkeys(given), 1)))


def constant_facies(facies: float | str) -> Variable:
    if isinstance(facies, str):
        return Variable("", (1.0,), Legend(((1.0, "", facies),)))
    return Variable("", (facies,))


def merged_facies(name: str, given: Legend | None, sources: Iterable[Variable]) -> Variable:
    """Facies without a name keep their codes. A named one keeps its code too, unless another has that already."""
    entries = {label: (code, colour) for code, colour, label in given.entries} if given else {}
    numbered = {f"{code:g}" for code, _ in entries.values()}  # a bare code means the facies that was given with it
    facies = [(own.label(code), code, own.colour(code)) for own in sources for code in own.categories or ()]
    for label, code, colour in sorted(facies, key=lambda item: item[0] != f"{item[1]:g}"):
        label = next((known for known in entries if known.casefold() == label.casefold()), label)
        if label in entries:
            entries[label] = entries[label][0], entries[label][1] or colour
        elif label not in numbered:
            taken = {own for own, _ in entries.values()}
            entries[label] = next(own for own in (code, *range(1, len(taken) + 2)) if own not in taken), colour
    if len(entries) > MAX_CATEGORIES:
        raise InputError(f"'{name}' would have {len(entries)} facies, but the limit is {MAX_CATEGORIES}. Group some.")
    legend = Legend(tuple(sorted((float(code), colour, label) for label, (code, colour) in entries.items())))
    plain = all(not colour and label == f"{code:g}" for code, colour, label in legend.entries)
    return Variable(name, tuple(code for code, _, _ in legend.entries), None if plain else legend)


def codes_in(merged: Variable, own: Variable) -> np.ndarray:
    """The code that each facies of a child has among all."""
    known = {merged.label(code).casefold(): code for code in merged.categories or ()}
    return np.array([known.get(own.label(code).casefold(), code) for code in own.categories or ()])


def recoded(values: np.ndarray, old: Sequence[float], new: Any) -> np.ndarray:
    """NaN for a value that is not among the old codes."""
    order = np.argsort(old)
    index = category_index(values, tuple(np.take(old, order)))
    return np.append(np.take(new, order), np.nan)[index]


def free_name(name: str, taken: Sequence[str]) -> str:
    return next(own for own in (name if n == 1 else f"{name} {n}" for n in count(1)) if own not in taken)
