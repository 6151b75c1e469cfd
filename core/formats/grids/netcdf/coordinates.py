"""Which dimensions of a variable are x, y and z, and which variables hold their positions (CF 4 and 5)."""

from __future__ import annotations

import posixpath
import re
from typing import NamedTuple

import numpy as np

from ...tables.delimited import DEGREES, axis_columns, bare_name
from .stored import Stored, Variables

_STANDARD = {
    "x": r"longitude|grid_longitude|projection_x_(angular_)?coordinate",
    "y": r"latitude|grid_latitude|projection_y_(angular_)?coordinate",
    "z": r"altitude|(depth|height)(_\w+)?|air_pressure|model_level_number|(atmosphere|ocean)_\w+_coordinate\w*",
    "t": r"time|forecast_\w+|realization",
}
_UNITS = {
    "x": r"degrees?[_ ]?e(ast)?",
    "y": r"degrees?[_ ]?n(orth)?",
    "z": r"[hk]?pa|(m|milli|d)?bars?|layers?|levels?",
}
_UNITS["t"] = r"\w+ since .*"
_TYPES = {"lon": "x", "geox": "x", "lat": "y", "geoy": "y", "geoz": "z", "height": "z", "pressure": "z", "time": "t"}
_NAMES = {
    "x": r"nx|xc|xdim|rlon|n?lons?|longitudes|n?col(umn)?s?|westeast",
    "y": r"ny|yc|ydim|rlat|n?lats?|latitudes|n?rows?|southnorth",
    "z": r"nz|zc|zdim|depth[stuvw]?|height|altitude|elev|n?lev(els?)?|n?lay(ers?)?|bottomtop",
    "t": r"t|times?|date|year|month|day|step|realizations?|member|band",
}
_SKEW = 1e-2  # of a cell: what round-off may move a position across the whole grid


class Along(NamedTuple):
    """One axis of a variable."""

    dimension: str = ""
    positions: Stored | None = None  # of that one dimension
    bent: Stored | None = None  # positions that change along the other axis too


def stated_role(item: Stored) -> str:
    """'x', 'y', 'z' or 't', if the attributes tell. Realizations count as times."""
    if (axis := item.text("axis").lower()) in _STANDARD:
        return axis
    for attribute, patterns in (("standard_name", _STANDARD), ("units", _UNITS)):
        for role, pattern in patterns.items():
            if re.fullmatch(pattern, item.text(attribute).lower()):
                return role
    return "z" if item.text("positive") else _TYPES.get(item.text("_CoordinateAxisType").lower(), "")


def _named_role(name: str) -> str:
    name = posixpath.basename(name)
    twins = {"x": "y", "y": "x", "z": "z"}  # beside its twin, a name such as x_proj counts too
    found = (role for role, twin in twins.items() if 0 in axis_columns([name, f"{twin}_grid"], role))
    return next(found, "") or next((role for role, form in _NAMES.items() if re.fullmatch(form, bare_name(name))), "")


def role_of(item: Stored) -> str:
    return stated_role(item) or _named_role(item.name)


def is_angle(item: Stored) -> bool:
    """Whether it holds true longitudes or latitudes, and not those about a rotated pole."""
    units, standard = item.text("units").lower(), item.text("standard_name")
    if standard.startswith(("grid_", "projection_")) or bare_name(item.short_name) in ("rlon", "rlat"):
        return False
    named = bare_name(item.short_name).removesuffix("s") in (*DEGREES["x"], *DEGREES["y"])
    return units.startswith(("deg", "°")) or (not units and (named or standard in ("longitude", "latitude")))


class Coordinates:
    def __init__(self, variables: Variables) -> None:
        self.variables = variables
        self._roles = {name: role_of(item) for name, item in variables.items() if item.kind and all(item.shape)}
        self._found: dict[tuple[str, ...], dict[str, Along]] = {}
        self._lines: dict[str, Along] = {}

    def having(self, role: str) -> list[Stored]:
        return [self.variables[name] for name, own in self._roles.items() if own == role]

    def dimension_role(self, owner: Stored, dimension: str) -> str:
        own = self.variables.coordinate(owner, dimension)
        return _named_role(dimension) if own is None else role_of(own)

    def of(self, item: Stored) -> dict[str, Along]:
        """By "x", "y" and "z". Where nothing tells, x is the last dimension and y the one before."""
        key = (posixpath.dirname(item.name), item.text("coordinates"), *item.dimensions)
        if key not in self._found:
            self._found[key] = self._axes(item)
        return self._found[key]

    def _axes(self, item: Stored) -> dict[str, Along]:
        roles = {dimension: self.dimension_role(item, dimension) for dimension in item.dimensions}
        own = {dimension: self.variables.coordinate(item, dimension) for dimension in item.dimensions}
        own = {dimension: found if found is not None and found.kind else None for dimension, found in own.items()}
        axes = {role: Along(dimension, own[dimension]) for dimension, role in roles.items() if role in ("x", "y", "z")}
        for role in "xyz":
            if role in axes and (given := axes[role].positions) is not None and not _only_counts(given):
                continue
            taken = {along.dimension for other, along in axes.items() if other != role}
            free = [dimension for dimension in item.dimensions if dimension not in taken and roles[dimension] != "t"]
            lines = self._auxiliary(item, role, free)
            if straight := [line for line in lines if line.dimension in free]:
                axes[role] = straight[0]
            elif bent := [line.bent for line in lines if line.bent is not None]:
                axes[role] = Along(axes.get(role, Along()).dimension, bent=bent[0])
        axes = {role: axes.get(role, Along()) for role in "xyz"}
        rest = [dimension for dimension in item.dimensions if all(dimension != at.dimension for at in axes.values())]
        rest.sort(key=lambda dimension: roles[dimension] != "t")
        for role in "xy":
            known = sum(bool(along.dimension) for along in axes.values())
            if not axes[role].dimension and rest and (known < 2 or (known == 2 and self._is_third(axes, roles, rest))):
                dimension = rest.pop()
                axes[role] = axes[role]._replace(
                    dimension=dimension, positions=None if axes[role].bent else own[dimension]
                )
        return axes

    @staticmethod
    def _is_third(axes: dict[str, Along], roles: dict[str, str], rest: list[str]) -> bool:
        """Whether a further dimension is one of space, and not the times of a section."""
        return bool(axes["z"].dimension) and roles[rest[-1]] != "t"

    def _auxiliary(self, item: Stored, role: str, free: list[str]) -> list[Along]:
        """Such as x(column) or x(row, column), the likeliest first. A map of elevations is no coordinate."""
        listed = {other.name for other in self.variables.named_by(item, "coordinates")}
        found = [
            other
            for other in self.having(role)
            if 0 < len(other.shape) <= (1 if role == "z" else 2)
            and set(other.dimensions) <= set(item.dimensions)
            and set(other.dimensions) & set(free)
            and self.variables.coordinate(item, other.dimensions[0]) is not other
            and (role != "z" or self._is_vertical(item, other))
            and (len(other.shape) == 1 or other.name in listed or not other.text("georealize_name"))
        ]
        found.sort(key=lambda other: (is_angle(other), other.name not in listed, not stated_role(other)))
        return [self._line(other) for other in found]

    def _is_vertical(self, item: Stored, heights: Stored) -> bool:
        """Unlike the elevations along a transect."""
        role = self.dimension_role(item, heights.dimensions[0])
        return role == "z" or (not role and len(item.shape) > 2 and heights.dimensions[0] not in item.dimensions[-2:])

    def _line(self, item: Stored) -> Along:
        if item.name not in self._lines:
            self._lines[item.name] = _as_line(item)
        return self._lines[item.name]


def _only_counts(item: Stored) -> bool:
    if item.text("units") not in ("", "1", "layer", "level") or not all(item.shape):
        return False
    values = item.values()
    return bool(values[0] in (0, 1) and (np.diff(values) == 1).all())


def _as_line(item: Stored) -> Along:
    if len(item.shape) == 1:
        return Along(item.dimensions[0], item)
    values = item.values()
    for axis in (1, 0):
        lines = values if axis else values.T
        line = np.fmax.reduce(lines, axis=0)  # there may be none where there are no data
        steps = np.abs(np.diff(line))
        if steps.size and steps.min() > 0 and not (line - lines > _SKEW * steps.min()).any():
            kept = {key: text for key, text in item.attributes.items() if isinstance(text, str) and key != "bounds"}
            kind, dimension = item.kind if item.kind[0] == "f" else "f8", item.dimensions[axis]
            return Along(dimension, Stored(item.name, (dimension,), line.shape, kept, kind, line.__getitem__))
    return Along(bent=item) if (np.array(item.shape) > 1).all() else Along()
