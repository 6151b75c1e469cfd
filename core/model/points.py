"""Values measured at points."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import InputError, count, listing, titled
from ..parameters import numbers, settle
from .crs import crs_text, differ, reproject
from .raster import MAX_CATEGORIES
from .variable import Legend, Variable


@dataclass(frozen=True, eq=False, repr=False)
class Points:
    """Values at points.

    Parameters
    ----------
    coordinates : array (n, 2) or (n, 3)
        x, y and z, in map units.
    values : array (n,)
        Numbers, facies codes, or facies names. Names become the codes 1, 2, 3, … in alphabetical order, and are
        kept in ``legend``. A run drops points whose value is NaN, None or blank, and says so.
    crs : optional
        A run reprojects the points when this differs from the grid's.
    name, labels : optional
        What messages call the set, and each point. Labels default to 1, 2, 3, …

    Examples
    --------
    >>> len(Points([(10.5, 3.5), (40.0, 12.0)], [1, 0]))
    2
    >>> Points([(0, 0), (5, 0), (9, 0)], ["sand", "clay", "sand"]).values.tolist()
    [2.0, 1.0, 2.0]
    """

    coordinates: np.ndarray
    values: np.ndarray
    crs: Any = None
    name: str = field(default="", compare=False)
    labels: Any = field(default=None, compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)  # what reading left out; the run reports it
    legend: Legend | None = None  # the names of the facies; a model's facies are matched by these, not by code

    def __post_init__(self) -> None:
        coordinates = numbers(self.coordinates, f"{self.subject}: the coordinates")
        values, legend = facies_codes(self.values, self.subject)
        values = np.atleast_1d(values)
        if coordinates.size == 0:
            raise InputError(f"{self.subject}: there are no points. Add some, or leave the points out.")
        coordinates = np.atleast_2d(coordinates)
        if coordinates.ndim != 2 or coordinates.shape[1] not in (2, 3):
            raise InputError(f"{self.subject}: coordinates must be (n, 2) or (n, 3), not {coordinates.shape}.")
        labels = np.arange(1, len(coordinates) + 1) if self.labels is None else np.asarray(self.labels)
        for noun, given in (("values", values), ("labels", labels)):
            if given.shape != (len(coordinates),):
                raise InputError(f"{self.subject}: {count(len(coordinates), 'point')} but {given.size} {noun}.")
        broken = ~np.isfinite(coordinates).all(axis=1) | np.isinf(values)
        if broken.any():
            raise InputError(
                f"{self.subject}: a coordinate is missing, or a number infinite, at {listing(labels[broken])}. "
                "Correct or remove those points."
            )
        settle(self, coordinates=coordinates, values=values, labels=labels, crs=crs_text(self.crs))
        settle(self, legend=legend or self.legend)

    @property
    def subject(self) -> str:
        return titled("Points", self.name)

    def select(self, keep: np.ndarray) -> Points:
        return replace(self, coordinates=self.coordinates[keep], values=self.values[keep], labels=self.labels[keep])

    def informed(self, note: Callable[[str], None]) -> Points:
        """Those that have a value. What reading them had to say, and the others, are told."""
        for text in self.notes:
            note(text)
        missing = np.isnan(self.values)
        if missing.all():
            raise InputError(f"{self.subject}: no point has a value. Choose another field, or leave the points out.")
        if missing.any():
            lost = count(int(missing.sum()), "point")
            note(f"{self.subject}: dropped {lost} without a value ({listing(self.labels[missing])}).")
        return self.select(~missing)

    def in_crs(self, crs: str | None) -> Points:
        if not differ(self.crs, crs):
            return self
        return replace(self, coordinates=reproject(self.coordinates, self.crs, crs, self.subject), crs=crs)

    def coded_as(self, variable: Variable) -> Points:
        """Named facies in the codes that a model gives to those names. Points without names stay as they are."""
        if self.legend is None:
            return self
        own = Variable(legend=self.legend)
        names = {code: own.label(code) for code in np.unique(self.values[~np.isnan(self.values)]).tolist()}
        if variable.categories is None:
            raise InputError(
                f"{self.subject} hold text ({listing(names.values())}), but '{variable.name}' is continuous. "
                "Choose a field of numbers, or correct those values."
            )
        codes = {variable.label(code).casefold(): code for code in variable.categories}
        codes.update({variable.label(code): code for code in variable.categories})
        values = self.values.copy()
        for code, name in names.items():
            here = self.values == code
            if name not in codes and name.casefold() not in codes:
                raise InputError(
                    f"{self.subject}: facies '{name}' (at {listing(self.labels[here])}) is not in '{variable.name}', "
                    f"which has {listing(map(variable.label, variable.categories), 12)}. Rename or remove those points."
                )
            values[here] = codes[name if name in codes else name.casefold()]
        return replace(self, values=values, legend=variable.legend)

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return f"<{self.subject}, {len(self)} in {self.coordinates.shape[1]}-D>"


def facies_codes(given: Any, subject: str) -> tuple[np.ndarray, Legend | None]:
    """Numbers as they are; names as the codes 1, 2, 3, … in alphabetical order, with a legend that keeps them."""
    try:
        return numbers(given, f"{subject}: the values"), None
    except InputError:
        items = np.array(given, dtype=object)
        if not any(isinstance(item, str) for item in items.flat):
            raise
    words = [_word(item) for item in items.flat]
    try:
        return np.reshape([float(word or "nan") for word in words], items.shape), None  # numbers among blanks
    except ValueError:
        names = sorted(set(words) - {""}, key=lambda name: (name.casefold(), name))
    if len(names) > MAX_CATEGORIES:
        raise InputError(
            f"{subject}: the values hold {count(len(names), 'distinct text')} ({listing(names)}); the limit is "
            f"{MAX_CATEGORIES} facies. Choose another field, or correct the values that are not numbers."
        )
    codes = {name: float(code) for code, name in enumerate(names, 1)}
    legend = Legend(tuple((code, "", name) for name, code in codes.items()))
    return np.reshape([codes.get(word, np.nan) for word in words], items.shape), legend


def _word(item: Any) -> str:
    """One value as text; empty where it is missing."""
    if isinstance(item, float) and item.is_integer():
        item = int(item)
    word = "" if item is None else str(item).strip()
    return "" if word.lower() == "nan" else word
