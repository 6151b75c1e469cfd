"""Fixed heads and rivers: their shapes as a run stores them, and the cells that they land on."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...errors import InputError, listing
from ...forward.flow.confined import Boundary
from ...forward.flow.network import Network
from ...grids.footprints import line_footprint, polygon_footprints, polygon_parts
from ...grids.grid import Grid
from ...grids.section import projected, stations
from ...parameters import numbers
from ..points import Points
from ..raster import Raster

SIDES = {"west": (2, 0), "east": (2, -1), "north": (1, 0), "south": (1, -1)}  # the axis, and which end


def checked_boundaries(given: Any, river: bool) -> dict[str, Any]:
    noun = "River" if river else "Fixed head"
    if not (given is None or isinstance(given, Mapping)):
        example = "{'brook': (line, 12.5, 0.1)}" if river else "{'west': 10, 'lake': (polygon, 8.5)}"
        raise InputError(f"Aquifer: give the {noun.lower()}s by name, as in {example}, not as {given!r:.80}.")
    checked = {str(name): _checked(name, item, river, f"{noun} '{name}'") for name, item in (given or {}).items()}
    sides = [name.lower() for name, item in checked.items() if isinstance(item, float)]
    if twice := sorted({side for side in sides if sides.count(side) > 1}):
        raise InputError(f"Aquifer: the {listing(twice)} side has two fixed heads. Keep one.")
    return checked


def _checked(name: str, item: Any, river: bool, subject: str) -> Any:
    if not river and isinstance(item, (Points, Raster)):
        return item
    if not river and str(name).lower() in SIDES and np.isscalar(item):
        return _heads(item, subject)[0]
    if not isinstance(item, (tuple, list)) or len(item) != 2 + river:
        forms = f"(shape, head), Points or a Raster. Only a side ({listing(SIDES)}) takes a plain number"
        raise InputError(f"{subject} must be {'(shape, stage, conductance)' if river else forms}.")
    shape, heads = _shape(item[0], subject), _heads(item[1], subject)
    if len(heads) == 2 and (shape["type"] != "MultiLineString" or len(shape["coordinates"]) > 1):
        raise InputError(f"{subject}: only a line in one piece can have a head at each end. Give one head.")
    if river and not (np.ndim(bed := numbers(item[2], subject)) == 0 and 0 < bed < np.inf):
        raise InputError(f"{subject}: the conductance of its bed must be a number above 0, not {item[2]!r}.")
    return (shape, heads, float(item[2])) if river else (shape, heads)


def _heads(given: Any, subject: str) -> tuple[float, ...]:
    heads = numbers(given, f"{subject}: the head").ravel()
    if len(heads) not in (1, 2) or not np.isfinite(heads).all():
        raise InputError(f"{subject}: the head must be a number, or one for each end of a line, not {given!r:.80}.")
    return tuple(heads.tolist())


def _shape(given: Any, subject: str) -> dict[str, Any]:
    """As GeoJSON of arrays. A bare list of places is a line."""
    shape = getattr(given, "__geo_interface__", given)
    shape = (
        (shape.get("geometry") or shape) if isinstance(shape, Mapping) else {"type": "LineString", "coordinates": shape}
    )
    kind, parts = str(shape.get("type")), shape.get("coordinates", ())
    if kind.endswith("Polygon"):
        return {"type": "MultiPolygon", "coordinates": polygon_parts(shape, subject)}
    if not kind.endswith(("LineString", "Point")):
        raise InputError(f"{subject} is a {kind}. Give a line, a polygon or a point.")
    parts = [numbers(part, subject) for part in (parts if kind.startswith("Multi") else [parts])]
    if kind.endswith("Point"):
        parts = [np.array([part, part]) for part in parts]
    if not parts or any(p.ndim != 2 or len(p) < 2 or p.shape[1] < 2 or not np.isfinite(p[:, :2]).all() for p in parts):
        raise InputError(f"{subject}: a line needs two or more places, such as [(0, 0), (500, 200)].")
    return {"type": "MultiLineString", "coordinates": [part[:, :2] for part in parts]}


def landed(name: str, item: Any, river: bool, network: Network, crs: str | None) -> Boundary:
    """A fixed head reaches through all layers, unless it has elevations. A river lies on the highest cells."""
    subject, grid = f"{'River' if river else 'Fixed head'} '{name}'", network.grid
    if isinstance(item, float):
        axis, end = SIDES[name.lower()]
        rank = np.cumsum(network.numbers >= 0, axis)  # a side follows the outline of the model
        cells = network.numbers[(network.numbers >= 0) & (rank == (rank.max(axis, keepdims=True) if end else 1))]
        return Boundary(cells, np.full(len(cells), item), axis=axis)
    plan, beds = grid.plan(), np.zeros(grid.nx * grid.ny)
    if isinstance(item, Raster):
        heads = item.values_on(grid, subject)
    elif isinstance(item, Points):
        target, points = grid if item.coordinates.shape[1] == 3 else plan, item.in_crs(grid.crs)
        cells = target.locate(points.coordinates)
        if (bad := (cells < 0) | np.isnan(points.values)).any():
            raise InputError(f"{subject}: {listing(points.labels[bad])} lack a head or lie off the grid. Remove them.")
        with np.errstate(invalid="ignore"):
            heads = np.bincount(cells, points.values, target.size) / np.bincount(cells, None, target.size)
    else:
        places, extents, values = _covered(item[0], item[1], plan, crs, river, subject)
        heads = np.full(plan.size, np.nan)
        heads[places], beds[places] = values, extents * (item[2] if river else 0)
    heads = np.broadcast_to(heads.reshape(-1, grid.ny, grid.nx), grid.shape3d).ravel()[network.origins]
    chosen = ~np.isnan(heads) & ~network.outside
    beds = beds[network.origins % plan.size] * highest(network)
    cells = np.flatnonzero(chosen & (beds > 0) if river else chosen)
    if not len(cells):
        raise InputError(f"{subject} touches no simulated cell ({grid.describe_extent()}). Move it, or check its CRS.")
    return Boundary(cells, heads[cells], beds[cells] if river else None)


def highest(network: Network) -> np.ndarray:
    """Which cells are the first of their columns."""
    return network.where[0] == (network.numbers >= 0).argmax(axis=0)[network.where[1:]]


def _covered(
    shape: dict[str, Any], heads: tuple[float, ...], plan: Grid, crs: str | None, river: bool, subject: str
) -> tuple[np.ndarray, Any, Any]:
    """The columns under a shape, its length or area in each, and its head there."""
    if shape["type"] == "MultiPolygon":
        parts = [[plan.own_coordinates(ring[:, :2], crs, subject) for ring in part] for part in shape["coordinates"]]
        [found] = polygon_footprints(plan, [{**shape, "coordinates": parts}], subject, weighted=river)
        return found.cells, (0 if found.weights is None else found.weights) * np.prod(plan.cell), heads[0]
    lines = [plan.own_coordinates(part, crs, subject) for part in shape["coordinates"]]
    found = line_footprint(plan, lines, weighted=True)
    extents = 1.0 if found.weights is None else found.weights
    if len(heads) == 1:
        return found.cells, extents, heads[0]
    along = projected(lines[0], plan.centres(found.cells))[0]
    return found.cells, extents, np.interp(along, [0, stations(lines[0])[-1]], heads)
