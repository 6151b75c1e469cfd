"""Vector layers out: their content, their files, and their styling once Processing has loaded them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsVectorLayer,
)

from .sections import crs_to_store, forget_stand_in, show_sections_flat
from .sources import file_of
from .tree import lower

Paint = Callable[[Any], None]


class Content(NamedTuple):
    """Features that are ready to be written, made on any thread."""

    kind: Any  # a WKB type
    crs: Any
    fields: Any
    geometries: Sequence[Any] = ()
    rows: Sequence[Sequence[Any]] = ()

    def pour(self, sink: Any, destination: str) -> None:
        for geometry, row in zip(self.geometries, self.rows):
            feature = QgsFeature(self.fields)
            feature.setGeometry(geometry)
            feature.setAttributes([None if isinstance(cell, float) and math.isnan(cell) else cell for cell in row])
            if not sink.addFeature(feature):
                raise OSError(f"'{destination}' cannot be written: {sink.lastError()}")

    def save(self, path: Path, name: str) -> Any:
        """Write a new file, and open it as a layer."""
        context, crs = QgsProcessingContext(), crs_to_store(self.crs, str(path))
        sink, _ = QgsProcessingUtils.createFeatureSink(str(path), context, self.fields, self.kind, crs)
        self.pour(sink, str(path))
        del sink  # closes the file
        layer = QgsVectorLayer(str(path), name, "ogr")
        if not layer.isValid():
            raise OSError(f"'{path}' cannot be written. Check the folder and the free space.")
        forget_stand_in(layer)
        return layer


def fields_of(text: str) -> Any:
    """Fields from 'name:string target:double'. QgsField's own types differ between QGIS versions."""
    text = text.replace(":double", ":double(0,0)")  # or they would be written with five decimals
    return QgsVectorLayer("None?" + "&".join(f"field={field}" for field in text.split()), "", "memory").fields()


def file_stem(name: str) -> str:
    return re.sub(r"\W+", "_", name.lower()).strip("_")


def free_path(folder: Path, name: str, suffix: str) -> Path:
    stem = file_stem(name)
    paths = (folder / f"{stem}{'' if number == 1 else f'_{number}'}{suffix}" for number in count(1))
    return next(path for path in paths if not path.exists())


def apply_style(layer: Any, paint: Paint, project: Any) -> None:
    """Style a layer that has just joined the project."""
    forget_stand_in(layer)
    paint(layer)
    layer.triggerRepaint()
    show_sections_flat(project)


class Styler(QgsProcessingLayerPostProcessorInterface):
    alive: list[Styler] = []  # noqa: RUF012 (QGIS holds only the C++ half)

    def __init__(self, style: Callable[[Any, Any], None]) -> None:
        super().__init__()
        self.style = style
        self.alive.append(self)

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        self.style(layer, context.project())


def leave_without_crs(destination: str, context: Any) -> None:
    """Open an output before Processing does. QGIS would take it for degrees, or fail to transform it onto the map."""
    loaded = context.willLoadLayerOnCompletion(destination)
    layer = QgsProcessingUtils.mapLayerFromString(destination, context, loaded)
    if layer is not None:
        layer.setCrs(QgsCoordinateReferenceSystem())
    if loaded and (details := context.layerToLoadOnCompletionDetails(destination)).postProcessor() is None:
        details.setPostProcessor(Styler(lambda _, project: show_sections_flat(project)))


def apply_style_on_completion(destination: str, paint: Paint, context: Any, name: str = "") -> None:
    """The name says what the layer holds, so that those of a batch differ. That of the user's file goes before it."""

    def finish(layer: Any, project: Any) -> None:
        if name:
            file = file_of(layer)
            temporary = Path(QgsProcessingUtils.tempFolder())
            layer.setName(name if file is None or temporary in file.parents else f"{file.stem}: {name}")
        lower(project, layer)
        apply_style(layer, paint, project)

    if context.willLoadLayerOnCompletion(destination):
        context.layerToLoadOnCompletionDetails(destination).setPostProcessor(Styler(finish))
