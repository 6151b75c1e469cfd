"""Rays as a line layer."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsGeometry, QgsPointXY, QgsWkbTypes

from ...core.surveys.rays import Rays
from .new_layers import Content, fields_of

_FIELDS = "name:string target:double tolerance:double length:double time:double time_error:double repeats:integer"


def ray_content(rays: Rays, crs: Any) -> Content:
    ends = zip(rays.sources.tolist(), rays.receivers.tolist())
    lines = [QgsGeometry.fromPolylineXY([QgsPointXY(*source), QgsPointXY(*receiver)]) for source, receiver in ends]
    columns = rays.labels, rays.slownesses, rays.tolerances, rays.lengths, rays.times, rays.errors, rays.repeats
    rows = list(zip(*(column.tolist() for column in columns)))
    return Content(QgsWkbTypes.LineString, crs, fields_of(_FIELDS), lines, rows)
