"""Rays as line layers: travel times in and out, and the bent rays of a run."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsWkbTypes

from ...core.data.blocks.blocks import Blocks, assemble
from ...core.data.blocks.rays import Rays, timed_arrays
from ...core.data.blocks.reference import require_slownesses
from ...core.errors import InputError, listing
from ...core.grids.footprints import line_footprint
from ...core.grids.grid import Grid
from ...core.progress import Task
from ...core.runs.ensemble.ensemble import Ensemble
from .crs import qgis_crs
from .new_layers import Content, fields_of
from .reading.vectors import Features

_FIELDS = "name:string target:double tolerance:double length:double time:double time_error:double repeats:integer"
_BENT_FIELDS = "name:string time:double time_error:double computed_time:double residual:double deviations:double"


def holds_times(fields: Iterable[str]) -> bool:
    """Whether a layer has the fields of a survey, or of imported travel times."""
    return {"target", "time", "time_error"} <= set(fields)


def line_of(vertices: np.ndarray) -> Any:
    return QgsGeometry(QgsLineString(*vertices.T.tolist()))


def ray_content(rays: Rays, crs: Any) -> Content:
    columns = rays.labels, rays.slownesses, rays.tolerances, rays.lengths, rays.times, rays.errors, rays.repeats
    return _content(list(np.stack([rays.sources, rays.receivers], axis=1)), crs, _FIELDS, columns)


def layer_blocks(
    layer: Features,
    grid: Grid,
    target: str | None,
    field: str | None,
    tolerance: float | None,
    bottom: str | None = None,
    top: str | None = None,
    weighted: bool = False,
    bent: bool = False,
) -> Blocks:
    """Lines are travel times where they are to bend, or where their tolerance is an imported error."""
    timed = bent or (holds_times(layer.fields) and field == "tolerance")
    if (
        layer.kind != QgsWkbTypes.GeometryType.LineGeometry
        or not timed
        or bottom
        or top
        or (field is None and tolerance is None)
    ):
        return layer.blocks(grid, target, field, tolerance, bottom, top, weighted)
    paths = [layer._paths(geometry, grid) for geometry in layer.geometries]
    if crooked := [label for label, parts in zip(layer.labels, paths) if len(parts) > 1 or len(parts[0]) != 2]:
        raise InputError(
            f"{layer.subject}: a travel time is one straight line from its source to its receiver, but "
            f"{listing(crooked)} has more vertices. Remove them."
        )
    if grid.ndim == 2 and any(len({point.z() for point in line.vertices()}) > 1 for line in _solid(layer)):
        raise InputError(f"{layer.subject}: the rays have x, y and z, but the grid is 2-D. Give it layers.")
    ends = np.array(paths)[:, 0]
    if (empty := (ends[:, 0] == ends[:, 1]).all(axis=1)).any():
        raise InputError(f"{layer.subject}: {listing(np.array(layer.labels)[empty])} has no length. Remove it.")
    footprints = [line_footprint(grid, parts, weighted or bent) for parts in paths]
    targets, errors = layer.column(target, "target"), layer._filled(field, np.nan if tolerance is None else tolerance)
    blocks = assemble(grid, footprints, targets, errors, layer.name, layer.labels, **timed_arrays(ends, bent))
    return blocks.noting(*layer.notes)


def bent_ray_content(ensemble: Ensemble, position: int, task: Task) -> Content:
    """The first arrivals through one realization, with the measured and the computed time of each."""
    timed = [(index, rays) for index, goals in ensemble.record.goals.items() if (rays := goals.blocks.times())]
    if not timed:
        raise InputError("The run has no travel times. Choose a run with imported rays.")
    (index, blocks), grid = timed[0], ensemble.grid
    if any((grid.locate(blocks.ends[:, side]) < 0).any() for side in (0, 1)):  # type: ignore[index]
        raise InputError("Some rays of the run end outside its grid, so they cannot be traced. Run on a larger one.")
    slowness = ensemble.variable(ensemble.variables[index])[position]
    require_slownesses(slowness)
    arrivals = blocks.arrivals()
    times, errors = blocks.targets * blocks.lengths, blocks.tolerances * blocks.lengths
    computed = arrivals.times(slowness.values, task)
    deviations = (computed - times) / np.where(errors > 0, errors, np.nan)
    paths = [np.vstack([path[:-1:2], path[-1]]) for path in arrivals.paths(slowness.values, task)]
    columns = blocks.labels, times, errors, computed, computed - times, deviations
    return _content(paths, qgis_crs(grid.crs), _BENT_FIELDS, columns)


def _solid(layer: Features) -> list[Any]:
    return [geometry for geometry in layer.geometries if geometry.constGet().is3D()]


def _content(paths: list[np.ndarray], crs: Any, fields: str, columns: Iterable[np.ndarray]) -> Content:
    kind = QgsWkbTypes.Type.LineStringZ if paths[0].shape[1] == 3 else QgsWkbTypes.Type.LineString
    rows = list(zip(*(column.tolist() for column in columns)))
    return Content(kind, crs, fields_of(fields), list(map(line_of, paths)), rows)
