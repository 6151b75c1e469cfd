"""The blocks of a run as a layer of their own, coloured by their misfit. The user's layer is only read."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from qgis.core import (
    QgsGeometry,
    QgsLayerTreeLayer,
    QgsProject,
    QgsRectangle,
    QgsWkbTypes,
)

from ...core.data.blocks.misfit import misfits
from ...core.errors import InputError, count, listing
from ...core.grids.grid import Grid
from ...core.progress import Task
from ...core.runs.ensemble.ensemble import Ensemble
from ..common import tr
from .crs import qgis_crs
from .new_layers import Content, Paint, fields_of, free_path
from .rays import bent_ray_content, line_of
from .reading.vectors import Features
from .results import run_folder
from .sections import onto
from .styles.blocks import paint_bent_rays, paint_misfit

_COPIED = ("target", "tolerance", "lower", "upper", "achieved", "inside")
_TIMES = ("time", "time_error", "computed_time")
_FIELDS = "name:string variable:string " + " ".join(f"{name}:double" for name in (*_COPIED, "residual", "misfit"))


def misfit_content(ensemble: Ensemble, layers: Sequence[Features], note: Callable[[str], None]) -> Content:
    """A feature for each block: in its own shape if the layer has it, and else as the outline of its cells."""
    if not ensemble.record.goals:
        raise InputError("The run has no blocks or rays, so it has no misfit. Choose a run with block data.")
    grid = ensemble.grid
    shapes = {label: shape for layer in layers for label, shape in zip(layer.labels, onto(grid, layer).geometries)}
    timed = any(goals.blocks.has_times for goals in ensemble.record.goals.values())
    lines = timed or any(layer.kind == QgsWkbTypes.GeometryType.LineGeometry for layer in layers)
    geometries, rows, unmatched = [], [], []
    for position, goals in ensemble.record.goals.items():
        view = ensemble.variable(ensemble.variables[position])
        scores = misfits(view.block_means(), goals.intervals)
        for block, (row, score, cells) in enumerate(zip(view.block_report(), scores.tolist(), goals.blocks.members())):
            name, figures = str(row["block"]), [float(row[column]) for column in _COPIED]
            shape, times = shapes.get(name), [float(row[key]) if key in row.dtype.names else np.nan for key in _TIMES]
            if goals.blocks.ends is not None and not np.isnan(times[0]):
                shape = line_of(goals.blocks.ends[block])
            elif shape is None or not _holds(shape, cells, grid):
                unmatched.append(name)
                shape = _outline(cells, grid, lines)
            shape = QgsGeometry(shape.constGet().segmentize())
            if lines and shape.type() == QgsWkbTypes.GeometryType.PolygonGeometry:
                shape = QgsGeometry(shape.constGet().boundary())
            shape.get().dropZValue()
            shape.get().dropMValue()
            shape.convertToMultiType()
            geometries.append(shape)
            rows.append(
                [name, view.shown.name, *figures, float(row["achieved"] - row["target"]), score, *times * timed]
            )
    subject = " with ".join(layer.subject for layer in layers)
    if layers and len(unmatched) == len(rows):
        raise InputError(f"{subject} holds none of the run's blocks. Choose the run's own layer, or none.")
    if layers and unmatched:
        which = f"{count(len(unmatched), 'block')} ({listing(unmatched)})"
        note(f"{subject} lacks {which}; the misfit layer shows the outline of their cells.")
    kind = QgsWkbTypes.Type.MultiLineString if lines else QgsWkbTypes.Type.MultiPolygon
    return Content(
        kind,
        qgis_crs(grid.crs),
        fields_of(_FIELDS + "".join(f" {key}:double" for key in _TIMES) * timed),
        geometries,
        rows,
    )


def add_misfit(
    ensemble: Ensemble, layers: Sequence[Features], group: Any, note: Callable[[str], None], project: Any = None
) -> None:
    """Write the layer into the run folder, and put it on top of the run's group. Bent rays are shown in its place."""

    def add(content: Content, name: str, title: str, paint: Paint, visible: bool) -> None:
        path = free_path(run_folder(ensemble).path, name, ".gpkg")  # an earlier one may be open in the project
        layer = content.save(path, title)
        paint(layer)
        (project or QgsProject.instance()).addMapLayer(layer, False)
        node = QgsLayerTreeLayer(layer)
        node.setItemVisibilityChecked(visible)
        group.insertChildNode(0, node)

    bent = any(goals.blocks.has_bent_rays for goals in ensemble.record.goals.values())
    add(misfit_content(ensemble, layers, note), "misfit", tr("Misfit"), paint_misfit, not bent)
    if bent:
        title = tr("Bent rays of realization {}").format(ensemble.indices[0] + 1)
        add(bent_ray_content(ensemble, 0, Task()), "bent_rays", title, paint_bent_rays, True)


def _holds(shape: Any, cells: np.ndarray, grid: Grid) -> bool:
    """Whether the feature still lies where the block did: a name alone may be another layer's."""
    ends = grid.centres(cells[[0, len(cells) // 2, -1]])[:, :2]
    dx, dy = 0.51 * grid.cell[0], 0.51 * grid.cell[1]
    return all(shape.intersects(QgsRectangle(x - dx, y - dy, x + dx, y + dy)) for x, y in ends.tolist())


def _outline(cells: np.ndarray, grid: Grid, as_line: bool) -> Any:
    """The cells seen from above."""
    row, column = np.divmod(np.unique(cells % (grid.nx * grid.ny)), grid.nx)
    (west, _, _, north), (dx, dy) = grid.bounds, grid.cell[:2]

    def box(first: int, last: int) -> Any:
        left, right = west + dx * column[first], west + dx * (column[last] + 1)
        return QgsGeometry.fromRect(QgsRectangle(left, north - dy * (row[last] + 1), right, north - dy * row[first]))

    if len(row) == (np.ptp(row) + 1) * (np.ptp(column) + 1):
        area = box(0, -1)
    else:
        starts = np.append(0, np.flatnonzero((np.diff(row) != 0) | (np.diff(column) != 1)) + 1)
        area = QgsGeometry.unaryUnion(list(map(box, starts, np.append(starts[1:], len(row)) - 1)))
    return QgsGeometry(area.constGet().boundary()) if as_line else area
