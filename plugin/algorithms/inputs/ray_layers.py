"""The cells of a grid that holds a survey of travel times."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from qgis.core import QgsWkbTypes

from ....core.grids.grid import round_size
from ...layers.rays import holds_times
from ...layers.reading.vectors import Features

_CELLS = 10_000  # at least; each realization solves the times through them many times
_PLANE_CELLS = 1000  # at least, in 2-D; that is still finer than rays resolve


def numbers_for_rays(layers: list[Any], given: dict[str, Any]) -> dict[str, Any]:
    """The cell size and the layers that the user left open, if one of the layers holds travel times."""
    points = np.array([(point.x(), point.y(), point.z()) for line in _rays(layers) for point in line.vertices()])
    if len(points) == 0:
        return {}
    sides = np.ptp(points, axis=0)
    if given["LAYERS"] == 1 or not sides[2] > 0:
        area = float(np.prod(np.maximum(sides[:2], 0.1 * sides[:2].max())))
        return {"CELL_SIZE": round_size(math.sqrt(area / _PLANE_CELLS))} if area and not given["CELL_SIZE"] else {}
    rough = max(float(np.prod(np.maximum(sides, 0.1 * sides.max())) / _CELLS) ** (1 / 3), 1e-9)
    cell = given["CELL_SIZE"] or round_size(rough)
    low, high = points[:, 2].min() - cell, points[:, 2].max() + cell  # rays bend a little beyond the antennas
    bottom = low if given["BOTTOM"] is None else given["BOTTOM"]
    height = max(high - bottom, 2 * cell)
    thickness = given["THICKNESS"] or (height / given["LAYERS"] if given["LAYERS"] else cell)
    count = given["LAYERS"] or max(2, math.ceil(height / thickness - 1e-6))
    chosen = {"CELL_SIZE": cell, "BOTTOM": float(bottom), "THICKNESS": float(thickness), "LAYERS": count}
    return {name: value for name, value in chosen.items() if given[name] is None}


def _rays(layers: list[Any]) -> list[Any]:
    lines = [
        item for item in layers if isinstance(item, Features) and item.kind == QgsWkbTypes.GeometryType.LineGeometry
    ]
    return [line for item in lines if holds_times(item.fields) for line in item.geometries]
