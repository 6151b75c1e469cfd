"""Values measured at points."""

from __future__ import annotations

from collections.abc import Container, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import InputError, count, listing, titled
from ..grids.crs import crs_text, differ, reproject, scale_notes
from ..grids.variable import Legend, Variable, category_index, checked_caption
from ..parameters import numbers, settle
from ..progress import Note
from .bounds import split_bounds
from .raster import MAX_CATEGORIES

_PER_POINT = ("coordinates", "values", "labels", "lower", "upper", "errors", "groups")
_NAME_THE_CODES = (
    "Give the points those codes, or give the codes names. A raster takes them from the labels of its "
    "Paletted/Unique values symbology in QGIS, or from its legend in Python."
)


@dataclass(frozen=True, eq=False, repr=False)
class Points:
    """Values that were measured at points.

    Parameters
    ----------
    coordinates : array (n, 2) or (n, 3)
        Each row holds x, y and perhaps z, in map units.
    values : array (n,)
        They may be numbers, facies codes or facies names. Names become the codes 1, 2, 3, … in alphabetical order.
        Texts such as ``"<0.5"`` and ``">30"`` among numbers become bounds. A run drops the points that have neither
        a value nor a bound, and says so.
    crs : optional
        A run reprojects the points when this differs from the grid's CRS.
    name, labels : optional
        Messages call the set by its name, and each point by its label. The default labels count from 1.
    lower, upper : number or array (n,), optional
        They bound the points whose value is NaN, as a detection limit does. NaN is no bound.
    errors : number or array (n,), optional
        This is the standard deviation of each value's measurement error, in the units of the values. A value whose
        error is 0 or NaN is exact.
    groups : array (n,), optional
        It names the borehole or site of each point. Cross-validation hides a group as a whole.
    title, unit : str, optional
        They say what was measured, such as "zinc" and "ppm", for plots, layers and reports. The readers take them
        from the head of the column.

    Examples
    --------
    >>> len(Points([(10.5, 3.5), (40.0, 12.0)], [1, 0]))
    2
    >>> Points([(0, 0), (5, 0), (9, 0)], ["sand", "clay", "sand"]).values.tolist()
    [2.0, 1.0, 2.0]
    >>> Points([(0, 0), (5, 0)], [1.2, "<0.5"]).upper.tolist()
    [inf, 0.5]
    """

    coordinates: np.ndarray
    values: np.ndarray
    crs: Any = None
    name: str = field(default="", compare=False)
    labels: Any = field(default=None, compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)  # what reading left out; the run reports it
    legend: Legend | None = None  # the names of the facies; a model's facies are matched by these, not by code
    lower: Any = None  # both are None, or both are arrays that are infinite where there is no bound
    upper: Any = None
    errors: Any = None  # None where all are 0
    groups: Any = field(default=None, compare=False)
    title: str = field(default="", compare=False)
    unit: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        coordinates = numbers(self.coordinates, f"{self.subject}: the coordinates")
        stated = _stated_bounds(self.values)
        values, legend = facies_codes(self.values if stated is None else stated[0], self.subject)
        values = np.atleast_1d(values)
        if coordinates.size == 0:
            raise InputError(f"{self.subject}: there are no points. Add some, or leave the points out.")
        coordinates = np.atleast_2d(coordinates)
        if coordinates.ndim != 2 or coordinates.shape[1] not in (2, 3):
            raise InputError(f"{self.subject}: coordinates must be (n, 2) or (n, 3), not {coordinates.shape}.")
        labels = np.arange(1, len(coordinates) + 1) if self.labels is None else np.asarray(self.labels)
        groups = None if self.groups is None else np.asarray(self.groups)
        groups = groups.astype(str) if groups is not None and groups.dtype.hasobject else groups
        for noun, given in (("values", values), ("labels", labels), ("groups", groups)):
            if given is not None and given.shape != (len(coordinates),):
                raise InputError(f"{self.subject}: {count(len(coordinates), 'point')} but {given.size} {noun}.")
        broken = ~np.isfinite(coordinates).all(axis=1) | np.isinf(values)
        if broken.any():
            raise InputError(
                f"{self.subject}: a coordinate is missing, or a number infinite, at {listing(labels[broken])}. "
                "Correct or remove those points."
            )
        settle(self, coordinates=coordinates, values=values, labels=labels, crs=crs_text(self.crs))
        settle(
            self, legend=legend or self.legend, groups=groups, **checked_caption(self.subject, self.title, self.unit)
        )
        self._settle_bounds(stated)
        self._settle_errors()

    def _column(self, name: str, absent: float) -> np.ndarray:
        given = getattr(self, name)
        column = numbers(absent if given is None else given, f"{self.subject}: {name}")
        if column.shape not in ((), (len(self),)):
            raise InputError(f"{self.subject}: {count(len(self), 'point')} but {column.size} numbers in {name}.")
        return np.where(np.isnan(column), np.full(len(self), absent), column)

    def _settle_bounds(self, stated: np.ndarray | None) -> None:
        if stated is None and self.lower is None and self.upper is None:
            return
        lower, upper = self._column("lower", -np.inf), self._column("upper", np.inf)
        if stated is not None:  # a limit that stands in the value's place overrides the general one
            lower = np.where(np.isfinite(stated[1]), stated[1], lower)
            upper = np.where(np.isfinite(stated[2]), stated[2], upper)
        measured = ~np.isnan(self.values)
        lower[measured], upper[measured] = -np.inf, np.inf
        if (crossed := (lower > upper) | (lower == np.inf) | (upper == -np.inf)).any():
            raise InputError(
                f"{self.subject}: no value fits between the lower and the upper bound at "
                f"{listing(self.labels[crossed])}. Correct those bounds."
            )
        closed = lower == upper
        settle(self, values=np.where(closed, lower, self.values))
        lower[closed], upper[closed] = -np.inf, np.inf
        some = (np.isfinite(lower) | np.isfinite(upper)).any()
        settle(self, lower=lower if some else None, upper=upper if some else None)

    def _settle_errors(self) -> None:
        if self.errors is None:
            return
        errors = self._column("errors", 0.0)
        if (wrong := (errors < 0) | np.isinf(errors)).any():
            raise InputError(
                f"{self.subject}: the measurement error is negative or infinite at {listing(self.labels[wrong])}. "
                "Give standard deviations, or 0 for exact values."
            )
        settle(self, errors=errors if errors.any() else None)

    @property
    def bounded(self) -> np.ndarray:
        """Which points are known only as bounds."""
        return np.zeros(len(self), bool) if self.lower is None else np.isfinite(self.lower) | np.isfinite(self.upper)

    def limits(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest value that each point may have. Both are its value where it has one."""
        if self.lower is None:
            return self.values, self.values
        return np.where(self.bounded, self.lower, self.values), np.where(self.bounded, self.upper, self.values)

    def uncertainties(self) -> Iterator[tuple[str, str]]:
        """Bounds and errors, if there are any, each with the words that end 'It cannot honour …'."""
        if self.lower is not None:
            places = f"{self.subject} give only a bound at {listing(self.labels[self.bounded])}"
            remedy = "Give values there, leave those points out, or use a Gaussian method."
            yield "bounds", f"bounds, and {places}. {remedy}"
        if self.errors is not None:
            yield "errors", f"the measurement errors of {self.subject}. Leave the errors out, or use a Gaussian method."

    def require_exact(self, user: str, accepts: Container[str] = ()) -> None:
        """Refuse bounds and measurement errors in the name of a tool, unless it accepts them."""
        for name, words in self.uncertainties():
            if name not in accepts:
                raise InputError(f"{user} cannot honour {words}")

    @property
    def subject(self) -> str:
        return titled("Points", self.name)

    def select(self, keep: np.ndarray) -> Points:
        columns = {name: getattr(self, name) for name in _PER_POINT}
        return replace(self, **{name: column[keep] for name, column in columns.items() if column is not None})

    def composites(self) -> Points:
        """Values that each count alike. Plain points are such already, and logged intervals are not."""
        return self

    def for_run(self, variable: Variable, grid: Any) -> Points:
        """What a run of the variable takes of them, on a grid or, with None, at scattered targets."""
        return self

    def informed(self, note: Note) -> Points:
        """Those that have a value or a bound. What reading them had to say, and the others, are told."""
        for text in self.notes:
            note(text)
        missing = np.isnan(self.values) & ~self.bounded
        if missing.all():
            raise InputError(f"{self.subject}: no point has a value. Choose another field, or leave the points out.")
        if missing.any():
            lost = count(int(missing.sum()), "point")
            note(f"{self.subject}: dropped {lost} without a value ({listing(self.labels[missing])}).")
        return self.select(~missing)

    def in_crs(self, crs: str | None) -> Points:
        if not differ(self.crs, crs):
            return self
        return replace(self, crs=crs, **self._reprojected(crs))

    def _reprojected(self, crs: str | None) -> dict[str, Any]:
        """The fields that change with the CRS."""
        notes = scale_notes(self.crs, crs, self.subject) if self.coordinates.shape[1] == 3 else ()
        return {"coordinates": reproject(self.coordinates, self.crs, crs, self.subject), "notes": (*self.notes, *notes)}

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
                named = any(variable.label(known) != f"{known:g}" for known in variable.categories)
                remedy = "Rename or remove those points." if named else _NAME_THE_CODES
                raise InputError(
                    f"{self.subject}: facies '{name}' (at {listing(self.labels[here])}) is not in '{variable.name}', "
                    f"which has {listing(map(variable.label, variable.categories), 12)}. {remedy}"
                )
            values[here] = codes[name if name in codes else name.casefold()]
        return replace(self, values=values, legend=variable.legend)

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return f"<{self.subject}, {len(self)} in {self.coordinates.shape[1]}-D>"


def require_points(points: Any) -> None:
    if not isinstance(points, Points):
        raise InputError(f"points must be given as Points, not as {type(points).__name__}.")


def exact_codes(values: np.ndarray, variable: Variable, subject: str) -> np.ndarray:
    """Facies codes as the model spells them. A facies that the model lacks is refused."""
    if variable.categories is None:
        return values
    index = category_index(values, variable.categories)
    foreign = (index < 0) & ~np.isnan(values)
    if foreign.any():
        raise InputError(
            f"{subject}: facies {listing(np.unique(values[foreign]).tolist())} ({count(int(foreign.sum()), 'value')}) "
            f"is not in '{variable.name}', which has {listing(map(variable.label_and_code, variable.categories), 12)}. "
            "Recode or remove those data, or mark their code as no data."
        )
    return np.where(index < 0, np.nan, np.array(variable.categories)[index])


def _stated_bounds(given: Any) -> np.ndarray | None:
    if isinstance(given, np.ndarray) and given.dtype.kind not in "OU":
        return None
    items = np.atleast_1d(np.array(given, dtype=object))
    if items.ndim > 1 or not any(isinstance(item, str) for item in items):
        return None
    return split_bounds([_word(item) for item in items])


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
