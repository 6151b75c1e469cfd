"""From the coordinates of a variable to a regular grid in the units of its CRS (CF 3.1, 4, 5.6 and 7.1)."""

from __future__ import annotations

import posixpath
import re
from dataclasses import replace

import numpy as np

from ....errors import InputError
from ....grids.crs import in_degrees, unit_sizes
from ....grids.grid import Grid
from ....notes import Aside
from ....progress import Note
from ...tables.delimited import bare_name
from ...units import METRES, length_unit
from ..lattice import Axis, Tick, even_axis, idle
from .coordinates import Along, Coordinates, is_angle, stated_role
from .mappings import crs_of_mapping
from .stored import Stored

_NO_UNIT = ("", "1", "-", "none", "unknown", "undefined", "unitless", "dimensionless", "index")
_COUNTS = r"(model_?|sigma_?)?(n?lay(ers?)?|n?lev(els?)?)(_?number)?"
_PLACE_IT = "give its grid, or its cells along x, y and z in Import grid"


class Placing:
    """The axes of one variable. If the caller places the cells, only their order is looked for."""

    def __init__(self, item: Stored, coordinates: Coordinates, crs: str | None, placed: bool, note: Note) -> None:
        self.item, self.coordinates, self.variables = item, coordinates, coordinates.variables
        self.along, self.subject, self.placed = coordinates.of(item), item.subject, placed
        self.note: Note = (lambda text: None) if placed else note
        self.ours = bool(item.text("georealize_name"))
        self.unitless = self.ours and not item.text("grid_mapping")  # its metres only stand in for what is unknown
        self.crs = None if placed else crs or self._crs()
        self.metres = self._unit_sizes()
        self.counted = False  # the layers have numbers, and no elevations
        x, y, z = self._across("x"), self._across("y"), self._vertical()
        if x.count == 1 < y.count and not self._width(self.along["x"]) and self.along["x"].positions is not None:
            x = x._replace(size=y.size, start=x.start + (x.size - y.size) / 2)
        if y.count == 1 < x.count and not self._width(self.along["y"]) and self.along["y"].positions is not None:
            y = y._replace(size=x.size, start=y.start + (y.size - x.size) / 2)
        self.axes = x, y, z

    def _crs(self) -> str | None:
        item, east = self.item, self.along["x"].positions or self.along["y"].positions
        mapping, degrees = self._mapping(), east is not None and is_angle(east)
        unit = "" if east is None or self._is_time(east) else self._unit(east)
        crs = None if mapping is None else crs_of_mapping(mapping, METRES.get(unit, 1.0))
        if crs is None and (stated := item.text("esri_pe_string") or item.text("crs") or item.text("proj4")):
            crs = crs_of_mapping(item._replace(attributes={"crs_wkt": stated}))
        if degrees:
            return crs if in_degrees(crs) else "EPSG:4326"
        if unit in METRES and (in_degrees(crs) or (crs is None and any(map(is_angle, self.coordinates.having("x"))))):
            self.note(f"{self.subject} does not say in which CRS '{east and east.name}' is, so it has none. Give one.")
            return None
        if crs is None and (mapping is not None or item.text("grid_mapping")):
            self.note(f"{self.subject}: its grid mapping is missing or not understood, so it has no CRS. Give one.")
        return crs

    def _mapping(self) -> Stored | None:
        """The attribute names one, or several with their coordinates, as in 'osgb: x y wgs84: lat lon'."""
        text, east = self.item.text("grid_mapping"), self.along["x"].positions
        pairs = re.findall(r"(\S+):((?:\s+[^\s:]+(?=\s|$))*)", text)
        own = [name for name, names in pairs if east is not None and east.short_name in names.split()]
        names = own or [name for name, _ in pairs] or ([text] if text else ["spatial_ref", "crs", "projection"])
        found = (self.variables.near(self.item, name) for name in names)
        return next((item for item in found if item is not None and (text or len(item.shape) < 2)), None)

    def _unit(self, item: Stored) -> str:
        """The key of METRES, "degrees" or ""."""
        stated = item.text("units")
        if self.placed or self.unitless or stated.lower() in _NO_UNIT or re.fullmatch(_COUNTS, stated.lower()):
            return ""
        if self.ours and re.fullmatch(r"[\d.]+ m", stated):  # the odd unit of its own CRS
            return ""
        if stated.lower().startswith(("deg", "°")):
            return "degrees"
        try:
            # Its own reading would take "m s-1" or "100 km" for a plain length.
            unit = "" if re.search(r"[/*^]|^\d|-\d", stated) else length_unit("", stated)
        except InputError:
            unit = ""
        if not unit:
            raise InputError(
                f"{self.subject}: '{item.name}' is in '{stated[:40]}', which cannot be converted to a length. "
                f"To read it all the same, {_PLACE_IT}."
            )
        return unit

    def _unit_sizes(self) -> tuple[float, float]:
        """The metres in a unit of the grid, across and up."""
        if self.crs:
            return unit_sizes(self.crs)
        east = self.along["x"].positions or self.along["y"].positions
        unit = "" if east is None or self._is_time(east) else self._unit(east)
        if "feet" in unit:
            self.note(f"{self.subject} has no CRS, so its positions stay in {unit}.")
            return METRES[unit], METRES[unit]
        return 1.0, 1.0

    @staticmethod
    def _is_time(item: Stored) -> bool:
        return stated_role(item) == "t"

    def _scale(self, item: Stored, vertical: bool) -> float:
        unit = "" if self._is_time(item) else self._unit(item)
        if unit and not vertical and self.crs and (unit == "degrees") != in_degrees(self.crs):
            raise InputError(f"{self.subject}: '{item.name}' is in {unit}, but its CRS is not. Give a CRS that is.")
        scale = METRES[unit] / self.metres[vertical] if unit in METRES else 1.0
        if abs(scale - 1) < 1e-4:  # files say "feet" for either kind
            return 1.0
        if not self.crs:
            own = "metres" if self.metres[0] == 1 else "feet"
            self.note(Aside(f"{self.subject}: '{item.name}' was converted from {unit} to {own}."))
        return scale

    def _size(self, along: Along) -> int:
        return self.item.shape[self.item.dimensions.index(along.dimension)] if along.dimension else 1

    def _edges(self, along: Along) -> np.ndarray | None:
        bounds = [] if along.positions is None else self.variables.named_by(along.positions, "bounds")
        if not bounds or not bounds[0].kind or bounds[0].shape != (self._size(along), 2):
            return None
        edges = _exact(bounds[0])
        return edges if np.isfinite(edges).all() and np.ptp(edges, axis=1).all() else None

    def _width(self, along: Along) -> float:
        edges = self._edges(along)
        return 0.0 if edges is None else float(np.ptp(edges[0]))

    def _even(self, along: Along, positions: Stored, scale: float, turning: bool = False) -> Axis | None:
        centres, edges = _exact(positions), self._edges(along)
        if not np.isfinite(centres).all():
            raise InputError(f"{self.subject}: some positions in '{positions.name}' are missing. Write it again.")
        if edges is not None and not (turning and np.ptp(edges, axis=1).max() > 180):
            widths = np.ptp(edges, axis=1)
            if np.ptp(widths) <= 0.05 * widths.mean():  # the positions may be the tops or the corners of the cells
                middles = edges.mean(axis=1)
                off = np.abs(middles - centres)
                centres = middles if 1e-3 * widths[0] < off.max() <= widths[0] else centres
            elif not is_angle(positions):  # cells at the poles are halves
                return None
        centres = scale * (_unwrapped(centres) if turning else centres)
        if len(centres) == 1 and (width := abs(scale) * self._width(along)):
            return Axis(1, width, float(centres[0]) - width / 2, np.zeros(1, np.int64))
        if positions.kind == "f4" and len(centres) > 2:  # single precision cannot hold northings to a metre
            order, line = np.argsort(centres), np.linspace(centres.min(), centres.max(), len(centres))
            if np.abs(centres[order] - line).max() <= 1.2e-7 * np.abs(centres).max():
                centres[order] = line
        axis = even_axis(centres)
        return axis if axis is not None and axis.count == len(centres) == len(np.unique(axis.index)) else None

    def _across(self, role: str) -> Axis:
        along = self.along[role]
        size, name = self._size(along), posixpath.basename(along.dimension)
        if along.bent is not None:
            if not self.placed:
                raise InputError(
                    f"{self.subject} is rotated or curved, as '{along.bent.name}' shows, and grids must run north and "
                    f"east. Resample it to a regular grid. To read its cells as they are, {_PLACE_IT}."
                )
            if along.dimension in along.bent.dimensions:
                steps = np.diff(along.bent.values(), axis=along.bent.dimensions.index(along.dimension))
                return _counted(size, np.nansum(steps) < 0)
        # As in MODFLOW and in a matrix, what is called a row counts from the north.
        rows = role == "y" and bool(re.fullmatch(r"n?rows?", bare_name(name)))
        if along.positions is None or (rows and along.positions.short_name == name and not along.positions.attributes):
            if name:
                first = f", starting in the {'north' if rows else 'south'}" if role == "y" else ""
                self.note(f"{self.subject} has no coordinates along '{name}', so it has unit cells from 0{first}.")
            return _counted(size, rows)
        if self._is_time(along.positions):
            self.note(f"{self.subject} is no map, so its times were read as {role}.")
        turning = role == "x" and is_angle(along.positions) and not self.ours
        axis = self._even(along, along.positions, self._scale(along.positions, False), turning)
        if axis is None and not self.placed:
            raise InputError(
                f"{self.subject}: the steps of '{along.positions.name}' are uneven. Resample it to a regular grid. "
                f"To read its cells as they are, {_PLACE_IT}."
            )
        return axis or _ranked(along.positions.values())

    def _vertical(self) -> Axis:
        along = self.along["z"]
        size, heights = self._size(along), along.positions
        if heights is None or _counts_layers(heights):
            self.counted = size > 1
            if heights is None:
                return _counted(size, bare_name(posixpath.basename(along.dimension)) != "bottomtop")
            return _ranked(heights.values() * (-1 if heights.text("positive").lower() != "up" else 1))
        if size == 1:  # a map, wherever it lies
            return _counted(1, False)
        sign = _upwards(heights)
        if heights.text("formula_terms"):
            self.counted = True
            return _ranked(sign * heights.values())
        if (axis := self._even(along, heights, sign * self._scale(heights, True))) is not None:
            return axis
        self.note(
            f"{self.subject}: the steps of '{heights.name}' are uneven, so its layers were given a thickness of 1, "
            "from 0."
        )
        return _ranked(sign * heights.values())

    def layered(self, plan: Grid, solid: bool) -> Grid | None:
        """The grid at true elevations, where the layers are numbered and other variables say where they lie."""
        planes = self._interfaces() if solid and not self.placed else None
        if planes is not None and np.isfinite(planes).all():
            top, bottom, layers = planes[0], planes[-1], len(planes) - 1
            height = float((top - bottom).mean())
            if (top > bottom).all() and np.abs(
                planes - np.linspace(top, bottom, layers + 1)
            ).max() < 0.01 * height / layers:
                level = replace(
                    plan, nz=layers, cell=(*plan.cell, height / layers), origin=(*plan.origin, bottom.mean())
                )
                flat = max(np.ptp(top), np.ptp(bottom)) < 1e-6 * height
                return level if flat else replace(level, top=top, bottom=bottom, layering="proportional")
        why = "has no elevations for its layers" if planes is None else "has layers of unequal thickness"
        self.note(f"{self.subject} {why}, so they were given a thickness of 1, from 0.")
        return None

    def _interfaces(self) -> np.ndarray | None:
        """From the top and the bottoms of MODFLOW, or else from the elevations of the centres."""
        names = {item.short_name.lower().removeprefix("dis_").removeprefix("model_"): item for item in self._beside()}
        top, bottoms = names.get("top"), names.get("botm")
        if top is not None and bottoms is not None and (len(top.shape), len(bottoms.shape)) == (2, 3):
            return np.concatenate([self.arranged(item)[0] * self._scale(item, True) for item in (top, bottoms)])
        for item in self.coordinates.having("z"):
            if len(item.shape) == 3 and any(item is other for other in names.values()):
                centres = self.arranged(item)[0] * _upwards(item) * self._scale(item, True)
                half = (centres[0] - centres[-1]) / (len(centres) - 1) / 2
                return np.concatenate([centres + half, [centres[-1] - half]])
        return None

    def _beside(self) -> list[Stored]:
        space = [along.dimension for along in self.along.values()]
        return [
            item
            for item in self.variables.values()
            if item.kind and set(item.dimensions) in (set(space), set(space[:2]))
        ]

    def arranged(self, item: Stored, tick: Tick = idle) -> np.ndarray:
        """(step, layer, row, column), from the top and from the north."""
        own = [
            (at.dimension, axis) for at, axis in zip(self.along.values(), self.axes) if at.dimension in item.dimensions
        ]
        values = item.values(tick)
        for dimension, axis in own:
            order = np.argsort(axis.index)[:: 1 if dimension == self.along["x"].dimension else -1]
            if (np.diff(order) == -1).all():
                values = np.flip(values, item.dimensions.index(dimension))
            elif (np.diff(order) != 1).any():
                values = values.take(order, item.dimensions.index(dimension))
        spatial = [item.dimensions.index(dimension) for dimension, _ in own[::-1]]
        sizes = [self._size(at) if at.dimension in item.dimensions else 1 for at in self.along.values()]
        return np.moveaxis(values, spatial, range(-len(spatial), 0)).reshape(-1, *sizes[::-1])


def _counted(size: int, backwards: bool) -> Axis:
    return Axis(size, 1.0, 0.0, np.arange(size)[:: -1 if backwards else 1])


def _ranked(positions: np.ndarray) -> Axis:
    return Axis(len(positions), 1.0, 0.0, np.argsort(np.argsort(positions, kind="stable")))


def _exact(item: Stored) -> np.ndarray:
    """Positions as they were meant: 252.1 is 252.100006 in single precision."""
    values = item.values()
    return values.astype("f4").astype(str).astype(float) if item.kind == "f4" and values.size < 1e6 else values


def _unwrapped(longitudes: np.ndarray) -> np.ndarray:
    """In one piece, and from -180 to 180 unless they cross that meridian."""
    turned = [longitudes - 360 * np.floor((longitudes - west) / 360) for west in (-180, 0)]
    whole = [own for own in turned if len(np.unique(own.round(6))) == len(own)]
    return min([*whole, longitudes], key=lambda own: round(float(np.ptp(own)), 4))


def _counts_layers(item: Stored) -> bool:
    units = item.text("units").lower()
    words = (item.short_name, item.text("standard_name"), item.text("long_name").replace(" ", "_"))
    named = units in _NO_UNIT and any(re.fullmatch(_COUNTS, word.lower()) for word in words)
    if not named:
        return bool(re.fullmatch(_COUNTS, units))
    values = item.values()
    return bool(np.isin(values.min(), (0, 1)) and (np.abs(np.diff(values)) == 1).all()) or "lay" in item.short_name


def _upwards(item: Stored) -> int:
    """1 for heights, and -1 for depths and pressures."""
    words = " ".join([item.short_name, item.text("standard_name"), item.text("long_name"), item.text("units")]).lower()
    guess = "down" if re.search(r"depth|below|\bb[gl][ls]\b|pressure|\b([hk]?pa|\w*bars?)\b", words) else "up"
    return -1 if (item.text("positive").lower() or guess) == "down" else 1
