"""A feature sink for a CSV file, which QGIS's own would write piecemeal and with users' text as formulas."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ...core.formats.tables.writing import write_csv
from .reading.tables import plain_value


class CsvSink:
    """It keeps the attributes until `finish`. As in QGIS's CSV files, geometries are left out."""

    def __init__(self, path: Path, fields: Any) -> None:
        self.path, self.fields = path, fields
        self.rows: list[list[Any]] = []

    def addFeature(self, feature: Any, *flags: Any) -> bool:
        self.rows.append(list(map(plain_value, feature.attributes())))
        return True

    def flushBuffer(self) -> bool:
        return True

    def finish(self) -> None:
        types = [
            "String" if not field.isNumeric() else "Integer64" if self._is_whole(index) else "Real"
            for index, field in enumerate(self.fields)
        ]
        write_csv(self.path, self.fields.names(), self.rows, types)

    def _is_whole(self, index: int) -> bool:
        return {type(row[index]) for row in self.rows} - {type(None)} == {int}
