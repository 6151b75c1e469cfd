"""The blocks of a run as a layer of their own, coloured by their misfit. The user's layer is only read."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from qgis.core import (
    QgsGeometry,
    QgsLayerTreeLayer,
    QgsProject,
    QgsRectangle,
    QgsWkbTypes,
)

from ...core.errors import InputError, count, listing
from ...core.model.grid import Grid
from ...core.runs.ensemble import Ensemble
from ...core.surveys.misfit import misfits
from ..common import tr
from .block_styles import paint_misfit
from .new_layers import Content, fields_of, free_path
from .results import run_folder
from .sections import onto
from .vectors import Features, qgis_crs

_COPIED = ("target", "tolerance", "lower", "upper", "achieved", "inside")
_FIELDS = "name:string variable:string " + " ".join(f"{name}:double" for name in (*_COPIED, "residual", "misfit"))


def misfit_content(ensemble: Ensemble, features: Features | None, note: Callable[[str], None]) -> Content:
    """A feature for each block: in its own shape if the layer has it, and else as the outline of its cells."""
    if not ensemble.record.goals:
        raise InputError("The run has no blocks or rays, so it has no misfit. Choose a run with block data.")
    grid = ensemble.grid
    shapes = dict(zip(features.labels, onto(grid, features).geometries)) if features else {}
    lines = features is not None and features.kind == QgsWkbTypes.LineGeometry
    geometries, rows, strangers = [], [], []
    for position, goals in ensemble.record.goals.items():
        view = ensemble.variable(ensemble.variables[position])
        scores = misfits(view.block_means(), goals.intervals)
        for row, score, cells in zip(view.block_report(), scores.tolist(), goals.blocks.members()):
            name, figures = str(row["block"]), [float(row[column]) for column in _COPIED]
            shape = shapes.get(name)
            if shape is None or not _holds(shape, cells, grid):
                strangers.append(name)
                shape = _outline(cells, grid, lines)
            shape = QgsGeometry(shape.constGet().segmentize())
            shape.get().dropZValue()
            shape.get().dropMValue()
            shape.convertToMultiType()
            geometries.append(shape)
            rows.append([name, view.shown.name, *figures, float(row["achieved"] - row["target"]), score])
    if features is not None and len(strangers) == len(rows):
        raise InputError(f"{features.subject} holds none of the run's blocks. Choose the run's own layer, or none.")
    if features is not None and strangers:
        which = f"{count(len(strangers), 'block')} ({listing(strangers)})"
        note(f"{features.subject} lacks {which}; the misfit layer shows the outline of their cells.")
    kind = QgsWkbTypes.MultiLineString if lines else QgsWkbTypes.MultiPolygon
    return Content(kind, qgis_crs(grid.crs), fields_of(_FIELDS), geometries, rows)


def add_misfit(
    ensemble: Ensemble, features: Features | None, group: Any, note: Callable[[str], None], project: Any = None
) -> Any:
    """Write the layer into the run folder, and put it on top of the run's group."""
    path = free_path(run_folder(ensemble).path, "misfit", ".gpkg")  # an earlier one may be open in the project
    layer = misfit_content(ensemble, features, note).save(path, tr("Misfit"))
    paint_misfit(layer)
    (project or QgsProject.instance()).addMapLayer(layer, False)
    group.insertChildNode(0, QgsLayerTreeLayer(layer))
    return layer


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
