"""A grid's CRS as one of QGIS, and reprojection that says when it fails."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
)

from ...core.errors import InputError
from ...core.grids.crs import parse_crs


def qgis_crs(crs: str | None) -> Any:
    """QGIS does not take every spelling that a Grid does, such as a bare PROJ string."""
    found = QgsCoordinateReferenceSystem(crs or "")
    return found if found.isValid() or not crs else QgsCoordinateReferenceSystem.fromWkt(parse_crs(crs).wkt)


@contextmanager
def transformer(source: Any, target: Any, context: Any, subject: str) -> Iterator[Any]:
    problem = f"{subject} cannot be reprojected from {source.authid() or 'its CRS'}. Check that CRS and the grid's."
    transform = QgsCoordinateTransform(source, target, context)
    if not transform.isValid():
        raise InputError(problem)
    try:
        yield transform
    except QgsCsException:
        raise InputError(problem) from None
