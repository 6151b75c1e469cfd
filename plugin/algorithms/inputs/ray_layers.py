"""The layers of a grid that holds a survey in 3-D."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from qgis.core import QgsWkbTypes

from ...layers.rays import holds_times
from ...layers.reading.vectors import Features

_CELLS = 10_000  # at least; each realization solves the times through them many times


def numbers_for_rays(layers: list[Any], given: dict[str, Any]) -> dict[str, Any]:
    """The cell size and the layers that the user left open, if one of the layers holds travel times in 3-D."""
    points = np.array([(point.x(), point.y(), point.z()) for line in _rays(layers) for point in line.vertices()])
    if given["LAYERS"] == 1 or len(points) == 0 or np.ptp(points[:, 2]) == 0:
        return {}
    sides = np.ptp(points, axis=0)
    rough = max(float(np.prod(np.maximum(sides, 0.1 * sides.max())) / _CELLS) ** (1 / 3), 1e-9)
    decade = 10.0 ** math.floor(math.log10(rough))
    cell = given["CELL_SIZE"] or decade * max(k for k in (1, 2, 2.5, 5) if k * decade <= rough * 1.01)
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
    return [line for item in lines if holds_times(item.fields) for line in item.geometries if line.constGet().is3D()]
