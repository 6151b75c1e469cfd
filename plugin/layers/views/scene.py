"""A scene as layers with Z, styled for the 3-D view.

That view stretches no vector layer, and its flat map at the height 0 hides what is below. So the heights in these
layers are already exaggerated, and are counted from a base, which by default is the bottom of the scene.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from qgis.core import Qgis, QgsExpression, QgsGeometry, QgsRuleBasedRenderer, QgsSymbol, QgsWkbTypes
from qgis.PyQt.QtGui import QColor

from ....core.parameters import Parameter
from ....core.plotting.scene import Key, Piece, Scene
from ....core.progress import Task
from ...common import tr
from ..crs import qgis_crs
from ..new_layers import Content, Paint, fields_of

BASE = Parameter(
    "Elevation at height 0",
    float,
    None,
    "By default this is the bottom of the model, which then stands on the map. With 0 and an exaggeration of 1, the "
    "layers have true elevations.",
    advanced=True,
    unit="height",
    unset="automatic",
)
_FIELDS = "name:string class:string bottom:double top:double volume:double"
_POLYGON_Z, _LINE_Z, _MULTI = 1003, 1002, 3  # in WKB
_MOST_FACES = 100_000  # in a feature; a larger body has several, and its volume stands with the first
_SLOW = 500_000  # faces


class Part(NamedTuple):
    """One layer."""

    output: str  # the Processing parameter that takes it
    name: str
    content: Content
    paint: Paint


def scene_parts(scene: Scene, base: float | None, task: Task, apart: bool = False) -> list[Part]:
    """Those that are not empty, in the order of a legend. Bodies that are apart can be switched off one by one."""
    base = scene.elevations[0] if base is None else base
    groups = [("HOLES", tr("Holes"), scene.logs), ("FENCES", tr("Fences"), scene.fences)]
    if apart and scene.volumes:
        groups += [("BODIES", tr("Body: {}").format(piece.name), [piece]) for piece in scene.bodies]
    else:
        groups.append(("BODIES", tr("Bodies") if scene.volumes else tr("Block"), scene.bodies))
    if (faces := sum(len(piece.corners) for piece in scene.bodies)) > _SLOW:
        task.note(f"The bodies have {faces:,} faces, so the view is slow. A summary or a range of depths has fewer.")
    remark = tr("Heights are (elevation − {:g}) × {:g}. The fields hold true elevations and volumes.")
    remark = remark.format(base, scene.stretch)
    parts: list[Any] = []
    for output, name, pieces in (group for group in groups if group[2]):
        shapes, rows = [], []
        for piece in pieces:
            volume = scene.volumes.get(piece.name) if output == "BODIES" else None
            for first in range(0, len(piece.corners), _MOST_FACES):
                task.update(len(parts) / len(groups))
                corners = piece.corners[first : first + _MOST_FACES]
                shapes.append(_geometry((corners - (0, 0, base)) * (1, 1, scene.stretch)))
                ends = float(corners[..., 2].min()), float(corners[..., 2].max())
                rows.append([piece.name, piece.label, *ends, None if first else volume])
        kind = QgsWkbTypes.Type.MultiLineStringZ if output == "HOLES" else QgsWkbTypes.Type.MultiPolygonZ
        content = Content(kind, qgis_crs(scene.source.grid.crs), fields_of(_FIELDS), shapes, rows)
        parts.append(Part(output, name, content, partial(_paint, keys=_keys(scene, pieces), remark=remark)))
    return parts


def _keys(scene: Scene, pieces: Sequence[Piece]) -> list[Key]:
    used = {(piece.label, piece.colour) for piece in pieces}
    return [key for key in scene.keys if key in used]


def _geometry(corners: np.ndarray) -> Any:
    """Faces (n, 4, 3) or intervals (n, 2, 3). Written as bytes, since there may be a million."""
    head: tuple[int, ...] = (_LINE_Z, 2)
    if corners.shape[1] == 4:  # the view takes two triangles ten times as fast as a rectangle
        head, corners = (_POLYGON_Z, 1, 4), corners[:, [0, 1, 2, 0, 0, 2, 3, 0]].reshape(-1, 4, 3)
    parts = np.empty(len(corners), [("order", "u1"), ("head", "<u4", len(head)), ("places", "<f8", (head[-1], 3))])
    parts["order"], parts["head"], parts["places"] = 1, head, corners
    geometry = QgsGeometry()
    geometry.fromWkb(b"\x01" + np.array([head[0] + _MULTI, len(corners)], "<u4").tobytes() + parts.tobytes())
    return geometry


def _paint(layer: Any, keys: Sequence[Key], remark: str) -> None:
    legend = QgsRuleBasedRenderer.Rule(None)
    for label, colour in keys:
        symbol = QgsSymbol.defaultSymbol(layer.geometryType())
        symbol.setColor(QColor(colour))
        # A legend alone. Drawn on the map, the faces would be slow, and would cover it.
        legend.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, "FALSE", label))
    layer.setRenderer(QgsRuleBasedRenderer(legend))
    metadata = layer.metadata()
    metadata.setAbstract(remark)
    layer.setMetadata(metadata)
    with suppress(ImportError):  # some builds of QGIS have no 3-D view
        layer.setRenderer3D(_renderer(keys, layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry))


def _renderer(keys: Sequence[Key], lines: bool) -> Any:
    from qgis import _3d

    rules = _3d.QgsRuleBased3DRenderer.Rule(None)
    for label, colour in keys:
        if lines:
            symbol, material = _3d.QgsLine3DSymbol(), _3d.QgsSimpleLineMaterialSettings()
            symbol.setRenderAsSimpleLines(True)
            symbol.setWidth(2 if label == "collar" else 6)
            material.setAmbient(QColor(colour))
        else:
            # What Phong's ambient colour means differs between versions, and a face in the shade would lose its facies.
            symbol, material = _3d.QgsPolygon3DSymbol(), _3d.QgsGoochMaterialSettings()
            material.setWarm(QColor(colour).darker(155))  # QGIS gives this one to the faces in the shade
            material.setCool(QColor(colour).lighter(108))
            material.setDiffuse(QColor("black"))
            material.setSpecular(QColor("black"))
        # QGIS 3.26 and 3.30 renamed these.
        newer = getattr(Qgis, "AltitudeClamping", None)
        symbol.setAltitudeClamping(newer.Absolute if newer else _3d.Qgs3DTypes.AltitudeClamping.AltClampAbsolute)
        (getattr(symbol, "setMaterialSettings", None) or symbol.setMaterial)(material)
        rules.appendChild(
            _3d.QgsRuleBased3DRenderer.Rule(symbol, f'"class" = {QgsExpression.quotedString(label)}', label)
        )
    renderer, tiling = _3d.QgsRuleBased3DRenderer(rules), _3d.QgsVectorLayer3DTilingSettings()
    if hasattr(tiling, "setZoomLevelsCount"):
        tiling.setZoomLevelsCount(1)  # or each of 16 tiles would load the whole of a body
    renderer.setTilingSettings(tiling)
    return renderer
