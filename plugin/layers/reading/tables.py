"""Layers without geometries, such as the sheets of a workbook, read as the tables that they are."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from ....core.formats.tables.delimited import Row, layout_of
from ....core.formats.tables.table import Table, table_of
from ....core.formats.tables.workbooks import rows_of


def is_null(value: Any) -> bool:
    return value is None or (type(value).__name__ == "QVariant" and value.isNull())


def layer_table(source: Any, features: list[Any] | None = None) -> Table:
    """The attributes of a layer, with the columns in the order of its fields. Line 2 is the first feature.

    Under a title or above a row of units, QGIS takes the header for data; it is found again here.
    """
    name, fields = source.sourceName(), source.fields().names()
    attributes = (feature.attributes() for feature in (source.getFeatures() if features is None else features))
    rows = rows_of(([None if is_null(cell) else cell for cell in row] for row in attributes), 2)
    header = ["" if re.fullmatch(r"field_?\d+", field, re.IGNORECASE) else field for field in fields]
    layout = layout_of([Row(1, header), *rows] if any(header) else rows, "\t", f"Table '{name}'")
    return table_of(Path(name), layout)
