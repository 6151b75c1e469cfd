"""A grid's CRS as one of QGIS, and reprojection that says when it fails."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from queue import SimpleQueue
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
)

from ...core.errors import InputError
from ...core.grids.crs import parse_crs


class _Keeper(threading.Thread):
    """QGIS empties a CRS when the thread that first made it ends. This one makes them for workers, and never ends."""

    def __init__(self) -> None:
        super().__init__(name="georealize-crs", daemon=True)
        self.orders: SimpleQueue[tuple[Callable[[str], Any], str, Future[Any]]] = SimpleQueue()
        self.starting = threading.Lock()

    def make(self, create: Callable[[str], Any], text: str) -> Any:
        if not text or threading.current_thread() is threading.main_thread():
            return create(text)
        with self.starting:
            if self.ident is None:
                self.start()
        answer: Future[Any] = Future()
        self.orders.put((create, text, answer))
        return answer.result()

    def run(self) -> None:
        while True:
            create, text, answer = self.orders.get()
            try:
                answer.set_result(create(text))
            except Exception as error:
                answer.set_exception(error)


_KEEPER = _Keeper()


def qgis_crs(crs: str | None) -> Any:
    """QGIS does not take every spelling that a Grid does, such as a bare PROJ string. Any thread may ask."""
    found = _KEEPER.make(QgsCoordinateReferenceSystem, crs or "")
    if found.isValid() or not crs:
        return found
    return _KEEPER.make(QgsCoordinateReferenceSystem.fromWkt, parse_crs(crs).wkt)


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
