"""A file that states no CRS takes the project's, if its coordinates make sense there."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsCsException, QgsPointXY

from ....core.grids.crs import crs_text
from ....core.progress import Note, Task
from ...layers.sections import is_placed

T = TypeVar("T")
_MARGIN = 2.0  # degrees beyond the area that a CRS is meant for, since a zone often serves its neighbours
_OF_BASE_MAPS = ("EPSG:3857", "EPSG:900913")  # a project gets it from its tiles, and nobody surveys in it


class ProjectCrs:
    def __init__(self, context: Any) -> None:
        crs = context.project().crs() if context.project() else QgsCoordinateReferenceSystem()
        usable = is_placed(crs) and not crs.isGeographic() and crs.authid() not in _OF_BASE_MAPS
        self.crs, self.context = crs if usable else None, context.transformContext()

    def taken(self, places: Any, subject: str, note: Note) -> str | None:
        """The CRS for (point, axis) coordinates that have none, with a note if there is one."""
        if self.crs is None or places is None or not self._holds(np.asarray(places)[:, :2]):
            return None
        note(
            f"{subject} states no CRS, so it was given the project's, {self.crs.authid() or self.crs.description()}. "
            "If that is wrong, import it again with its own."
        )
        return crs_text(self.crs)

    def read(self, read: Callable[[Any, Task], T], crs: Any, subject: str, task: Task) -> T:
        """What `read` gives has a crs and coordinates. It is read anew with a CRS, which may convert its units."""
        if crs is not None or self.crs is None:
            return read(crs, task)
        notes: list[str] = []
        trial = task.part(0, 1)
        trial.note = notes.append
        first: Any = read(None, trial)
        if first.crs is None and (taken := self.taken(first.coordinates, subject, task.note)):
            return read(taken, task)
        for text in notes:
            task.note(text)
        return first  # type: ignore[no-any-return]

    def _holds(self, places: np.ndarray) -> bool:
        """Local coordinates, such as those of a section or a picture, lie near 0 or far from where the CRS is used."""
        places, crs = places[np.isfinite(places).all(axis=1)], QgsCoordinateReferenceSystem(self.crs)
        if not len(places) or np.abs(places).min(axis=0).max() < max(np.ptp(places, axis=0).max() / 2, 1e3):
            return False
        try:
            degrees = QgsCoordinateTransform(crs, QgsCoordinateReferenceSystem("EPSG:4326"), self.context)
            place = degrees.transform(QgsPointXY(*np.median(places, axis=0).tolist()))
        except QgsCsException:
            return False
        return bool(crs.bounds().isEmpty() or crs.bounds().buffered(_MARGIN).contains(place))
