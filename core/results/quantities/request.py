"""What a table of quantities is asked: its classes of ground, its ranges and its polygons, checked."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...errors import InputError, listing
from ...formats.units import conversion
from ...grids.grid import round_size
from ...grids.variable import Variable, checked_caption
from ...parameters import numbers
from ...runs.ensemble.ensemble import Ensemble
from .cover import Span

PERCENTILES = (10, 50, 90)
_CURVE_STEPS = 40  # at most, and at least half as many


@dataclass(frozen=True)
class Request:
    """The arguments of ``quantities``."""

    thresholds: Any = None
    facies: Any = None
    polygons: Any = None
    depth: Any = None
    density: Any = None
    depth_ranges: Any = None
    elevation_ranges: Any = None
    z_ranges: Any = None
    names: Sequence[Any] | None = None
    by: str | None = None
    percentiles: Any = PERCENTILES
    unit: str | None = None
    length_unit: str | None = None


class Classes:
    """What is counted: each group of facies, above each threshold."""

    def __init__(self, ensemble: Ensemble, request: Request) -> None:
        self.ensemble, shown = ensemble, ensemble.shown
        self.thresholds = listed_numbers(request.thresholds, "The thresholds")
        if shown.categorical and self.thresholds:
            raise InputError(f"'{shown.name}' holds facies, which take no threshold. Give a facies instead.")
        self.grade = None if shown.categorical else _with_unit(shown, request.unit)
        self.source = facies_source(ensemble, request)
        wanted = request.facies.tolist() if isinstance(request.facies, np.ndarray) else request.facies
        self.groups: list[tuple[list[float] | None, str]] = [(None, "")]
        if self.source is not None and (wanted is not None or shown.categorical or request.by):
            wanted = self.source.categories if wanted is None or wanted in ([], ()) else wanted
            wanted = wanted if isinstance(wanted, (list, tuple, set, range)) else [wanted]
            self.groups = [self.source.shown.group(item) for item in wanted]

    @property
    def names(self) -> tuple[str, ...]:
        limits = [f"above {self.grade.amount(limit)}" for limit in self.thresholds] if self.grade else []
        pairs = ((name, limit) for _, name in self.groups for limit in limits or [""])
        return tuple(", ".join(filter(None, pair)) or "all" for pair in pairs)

    def curve_levels(self) -> np.ndarray:
        """Round steps over nearly all the values of one realization, and the thresholds."""
        values = self.ensemble[0].values
        values = values[~np.isnan(values)]
        if self.grade is None or not values.size:
            return np.array(self.thresholds)
        ends = [*np.quantile(values, (0.005, 0.995)), *np.clip(self.thresholds, values.min(), values.max())]
        step = round_size((max(ends) - min(ends)) / _CURVE_STEPS or 1, up=True)
        steps = np.arange(np.floor(min(ends) / step), np.ceil(max(ends) / step) + 1, dtype=float) * step
        return np.union1d([float(f"{level:.12g}") for level in steps], self.thresholds)


def _with_unit(grade: Variable, unit: str | None) -> Variable:
    unit = checked_caption("quantities", "", unit)["unit"]
    if unit and grade.unit and conversion(unit, grade.unit) != 1:
        raise InputError(f"The unit of the values (unit) is {unit}, but the run is in {grade.unit}. Clear it.")
    return replace(grade, unit=unit or grade.unit)


def facies_source(ensemble: Ensemble, request: Request) -> Ensemble | None:
    """The run, showing the variable that holds the facies, if they matter."""
    if request.by is not None:
        if not (source := ensemble.variable(request.by)).shown.categorical:
            raise InputError(f"'{request.by}' is continuous, so nothing can be given by it. Name a variable of facies.")
        return source
    if ensemble.shown.categorical:
        return ensemble
    if request.facies is None and not isinstance(request.density, Mapping):
        return None
    names = [item.name for item in ensemble.record.variables if item.categorical]
    if not names:
        raise InputError(f"'{ensemble.shown.name}' is continuous, and its run has no facies. Give a threshold instead.")
    if len(names) > 1:
        raise InputError(f"The run has facies in {listing(names)}. Name the facies variable (by) that is meant.")
    return ensemble.variable(names[0])


def listed_numbers(given: Any, subject: str) -> list[float]:
    values = np.atleast_1d(numbers([] if given is None else given, subject))
    if values.ndim != 1 or not np.isfinite(values).all():
        raise InputError(f"{subject} must be a number or a list of numbers, not {given!r:.80}.")
    return list(dict.fromkeys(values.tolist()))


def spans_of(given: Any, below_ground: bool) -> list[Span]:
    if given is None:
        return []
    subject = "The depth ranges" if below_ground else "The elevation ranges"
    ends = numbers(given, subject)
    if ends.ndim == 1 and (np.diff(ends) > 0).all() | (np.diff(ends) < 0).all():
        ends = np.column_stack([ends[:-1], ends[1:]])
    if ends.ndim != 2 or ends.shape[1:] != (2,) or not len(ends) or not (np.abs(np.diff(ends)) > 0).all():
        raise InputError(f"{subject} need their ends in order, as in 0, 1, 3, or in pairs, not {given!r:.80}.")
    if below_ground and (ends < 0).any():
        raise InputError(f"{subject} count down from the ground, so none is negative. Use elevation ranges for levels.")
    return [Span(low, high, below_ground) for low, high in np.sort(ends).tolist()]


def named_polygons(request: Request) -> tuple[list[Any] | None, list[str]]:
    """The polygons, and the name of each."""
    polygons, names = request.polygons, request.names
    if polygons is None:
        if names is not None or request.z_ranges is not None:
            raise InputError("Names, bottoms and tops belong to polygons. Give those too, or leave them out.")
        return None, []
    if hasattr(polygons, "__geo_interface__") or (isinstance(polygons, Mapping) and "type" in polygons):
        shape = getattr(polygons, "__geo_interface__", polygons)
        polygons = shape["features"] if shape["type"] == "FeatureCollection" else [shape]
    if isinstance(polygons, Mapping):
        polygons, names = list(polygons.values()), list(polygons) if names is None else names
    if isinstance(polygons, (str, bytes)) or not hasattr(polygons, "__iter__"):
        raise InputError(f"Polygons: give a list of them, or a dict by their names, not {polygons!r:.80}.")
    shapes = list(polygons)
    labels = [f"Polygon {number + 1}" for number in range(len(shapes))] if names is None else list(map(str, names))
    if len(labels) != len(shapes):
        raise InputError(f"Polygons: there are {len(shapes)}, but {len(labels)} names. Give one name for each.")
    return shapes, labels
