"""What the dock's pages hold, as it is stored in the project: one JSON text with a format number."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsRectangle,
)

from ...core.errors import InputError
from ...core.formats.stored_json import parse_json
from ..common import tr
from ..layers.reading.vectors import is_null
from .files import after_moves

FORMAT = 1
ENTRY = ("GeoRealize", "settings")
CONSENT = "FUNCTION_TRUSTED"  # the parameter that lets a Python file run. No stored file may tick it.


@dataclass
class Settings:
    page: str = ""  # the key of the page that was open
    pages: dict[str, dict[str, Any]] = field(default_factory=dict)  # Processing parameters, by the algorithm's key
    job: str = ""  # that the page was open for

    @classmethod
    def read(cls, project: Any, written_in: Path | None = None) -> Settings:
        """Paths count from the folder of the project's file, or from the one that it had before Save As."""
        text = project.readEntry(*ENTRY)[0]
        if not text:
            return cls()
        try:
            stored = parse_json(text)
            if not (newer := stored["format"] > FORMAT):
                pages = {
                    key: without_consent({name: _decoded(value, project, written_in) for name, value in values.items()})
                    for key, values in stored["pages"].items()
                }
                return cls(str(stored["page"]), pages, str(stored.get("job", "")))
        except (ValueError, KeyError, TypeError, AttributeError):
            newer = False
        if newer:
            raise NewerSettings(
                tr("This project's settings are from a newer GeoRealize. They are kept as they are; update the plugin.")
            )
        raise InputError(tr("This project's GeoRealize settings are damaged. Fill in the pages again, and save."))

    def write(self, project: Any) -> None:
        pages = {
            key: {name: _encoded(value, project) for name, value in values.items()}
            for key, values in self.pages.items()
        }
        stored = {"format": FORMAT, "page": self.page, "pages": pages, **({"job": self.job} if self.job else {})}
        project.writeEntry(*ENTRY, json.dumps(stored, sort_keys=True))


class NewerSettings(InputError):
    """They must not be overwritten."""


def without_consent(values: dict[str, Any]) -> dict[str, Any]:
    return {**values, CONSENT: False} if CONSENT in values or values.get("FUNCTION_FILE") else values


def plain(value: Any) -> Any:
    """A parameter's value as numbers, texts, lists and dicts, which can be compared and stored."""
    if isinstance(value, (list, tuple)):
        return [plain(item) for item in value]
    if isinstance(value, QgsMapLayer):
        return value.id()
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        return value.sink.staticValue()
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        source = value.source.staticValue()
        return {"selection": source} if value.selectedFeaturesOnly else source
    if isinstance(value, QgsCoordinateReferenceSystem):
        authority = value.authid()  # one that begins with USER means another CRS on another computer
        return (value.toWkt() if authority.startswith("USER") or not authority else authority) or None
    if isinstance(value, QgsRectangle):
        corners = f"{value.xMinimum()},{value.xMaximum()},{value.yMinimum()},{value.yMaximum()}"
        return f"{corners} [{value.crs().authid()}]" if hasattr(value, "crs") and value.crs().authid() else corners
    if is_null(value):
        return None
    return value if isinstance(value, (bool, int, float, str, dict)) else str(value)


def from_plain(value: Any) -> Any:
    """A parameter's value again, from what plain made of it."""
    if isinstance(value, dict) and "selection" in value:
        return QgsProcessingFeatureSourceDefinition(value["selection"], True)
    return value


def _encoded(value: Any, project: Any) -> Any:
    value = plain(value)
    if isinstance(value, list):
        return [_encoded(item, project) for item in value]
    if isinstance(value, str) and os.path.isabs(value):
        value = after_moves(project, value)  # also for the pages that are not open
        # The first follows a folder that is moved whole; the second serves a project file that is moved alone.
        return {"path": project.writePath(value), "absolute": value}
    return value


def _decoded(value: Any, project: Any, written_in: Path | None) -> Any:
    if isinstance(value, list):
        return [_decoded(item, project, written_in) for item in value]
    if not isinstance(value, dict) or "selection" in value:
        return from_plain(value)
    near = os.path.normpath(written_in / value["path"]) if written_in else project.readPath(value["path"])
    far = value["absolute"]
    return far if os.path.exists(far) and not os.path.exists(near) else near
