"""Layers without geometries, such as the sheets of a workbook, read as the tables that they are."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from ....core.formats.numerals import decimal_marks
from ....core.formats.tables.delimited import Row, layout_of
from ....core.formats.tables.spreadsheets import cell_text
from ....core.formats.tables.table import Table, table_of
from ....core.formats.tables.workbooks import rows_of
from ....core.formats.text import unguarded


def is_null(value: Any) -> bool:
    return value is None or (type(value).__name__ == "QVariant" and value.isNull())


def plain_value(value: Any) -> Any:
    """An attribute without Qt's types, and without the apostrophe that guards a text in a CSV file."""
    if is_null(value):
        return None
    if isinstance(value, (QDate, QDateTime, QTime)):
        return value.toString(Qt.DateFormat.ISODate).removesuffix("Z").removesuffix("T00:00:00") or None
    return unguarded(value) if isinstance(value, str) else value


def layer_table(source: Any, features: list[Any] | None = None) -> Table:
    """The attributes of a layer, with the columns in the order of its fields. Line 2 is the first feature.

    Under a title or above a row of units, QGIS takes the header for data; it is found again here.
    """
    name, fields = source.sourceName(), source.fields().names()
    attributes = (feature.attributes() for feature in (source.getFeatures() if features is None else features))
    rows = rows_of((list(map(plain_value, row)) for row in attributes), 2)
    header = ["" if re.fullmatch(r"field_?\d+", field, re.IGNORECASE) else field for field in fields]
    layout = layout_of([Row(1, header), *rows] if any(header) else rows, "\t", f"Table '{name}'")
    return table_of(Path(name), layout)


class _Attributes(Table):
    """Its messages speak of a layer, its features and its fields."""

    options = "in read_points, or when importing its file"

    @property
    def subject(self) -> str:
        return f"Layer '{self.title}'"

    def about(self, index: int) -> str:
        return f"{self.subject}, field '{self.names[index]}'"

    def where(self, index: int, row: int) -> str:
        return f"{self.subject}, feature {self.lines[row]}, field '{self.names[index]}'"


class _SheetAttributes(_Attributes):
    def parse(self, index: int, cells: Sequence[str]) -> np.ndarray:
        """QGIS writes the true numbers of a sheet with a point, whatever mark the texts among them have."""
        mixed = ["0.5"] if "." in "".join(cells) and decimal_marks(cells) == {","} else []
        return super().parse(index, [*cells, *mixed])[: len(cells)]


class _Column(Sequence[str]):
    """Its cells become text only when they are asked for, since most fields of a large layer never are."""

    def __init__(self, rows: list[list[Any]], index: int) -> None:
        self.rows, self.place = rows, index

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[str]:
        return (cell_text(plain_value(row[self.place])) for row in self.rows)

    def __getitem__(self, which: Any) -> Any:
        several = isinstance(which, slice)
        cells = list(_Column(self.rows[which] if several else [self.rows[which]], self.place))
        return cells if several else cells[0]


def attribute_table(name: str, fields: Sequence[str], rows: list[list[Any]], labels: list[str], sheet: bool) -> Table:
    """The attributes of features as they are, with no search for a header."""
    columns = tuple(_Column(rows, index) for index in range(len(fields)))
    kind = _SheetAttributes if sheet else _Attributes
    return kind(Path(name), name, tuple(fields), np.array(labels), columns, "\t", None, False)
