"""Excel and OpenDocument workbooks, as rows of text."""

from __future__ import annotations

import datetime
import io
import math
import re
import zipfile
from collections.abc import Iterable, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

from ...errors import InputError, listing
from ...gdal import GdalError
from ...gdal.host import checked, host_serves, memory_folder, session
from ...progress import Note
from ..numerals import Typed
from ..text import opened, require_size
from .delimited import Layout, Row, axis_columns, layout_of

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_MEMBERS = {"xl/workbook.xml": "XLSX", "xl/workbook.bin": "XLSB", "content.xml": "ODS"}
_SHEET = re.compile(r"xl/worksheets/[^/]+\.xml|content\.xml")
_SEEMING_VALUES = {
    rb'<c (?![^>]*t="str")[^>]*><f[^<]*</f>(<v ?/>|<v></v>)?</c>': (
        "formulas that were never calculated, and any in the table were read as empty. Open it in a spreadsheet "
        "program and save it again."
    ),
    rb'<mergeCell ref="[A-Z]+(\d+):[A-Z]+(?!\1")\d+"|number-rows-spanned="(?!1")': (
        "cells that are merged over several rows, of which only the first holds the value. If they are in the table, "
        "unmerge them and fill each row."
    ),
}
_XML_BYTES = 10  # for each byte of the same table as text


def workbook_kind(path: Path) -> str | None:
    """The format of a workbook, whatever the file is called."""
    try:
        with open(path, "rb") as file:
            if file.read(4) == _OLD_EXCEL:
                return "XLS"
        with zipfile.ZipFile(path) as archive:
            return next((_MEMBERS[name] for name in archive.namelist() if name in _MEMBERS), None)
    except (OSError, zipfile.BadZipFile):
        return None


def read_workbook(path: Path, sheet: str | int | None, subject: str, most: int, note: Note) -> Layout:
    """The table on one sheet. Left out, that is the first with coordinates, or else the first with any table."""
    sheets = {name: rows_of(cells) for name, cells in _sheets(path, subject, most).items()}
    if sheet is not None:
        name = _named(list(sheets), sheet, subject)
        return _with_gaps_told(layout_of(sheets[name], "\t", f"{subject}, sheet '{name}'"), path, subject, note)
    tables = {}
    for name, rows in sheets.items():
        try:
            tables[name] = layout_of(rows, "\t", subject)
        except InputError:  # an empty sheet, or a remark
            continue
    if not tables:
        raise InputError(f"{subject} has no sheet with a header row and rows of data. Check the workbook.")
    name = max(tables, key=lambda name: _promise(tables[name].names))
    if others := [f"'{other}'" for other in tables if other != name and len(tables[other].names) > 1]:
        note(f"{subject}: the sheet '{name}' was read, and not {listing(others)}. To read another, name its sheet.")
    return _with_gaps_told(tables[name], path, subject, note)


def _with_gaps_told(layout: Layout, path: Path, subject: str, note: Note) -> Layout:
    """Some cells show a value in a spreadsheet program, but hold none. Neither reader tells which."""
    if workbook_kind(path) in ("XLSX", "ODS") and not all(all(row.cells[: len(layout.names)]) for row in layout.rows):
        with zipfile.ZipFile(path) as archive:
            parts = [archive.read(name) for name in archive.namelist() if _SHEET.fullmatch(name)]
        for pattern, text in _SEEMING_VALUES.items():
            if any(re.search(pattern, part) for part in parts):
                note(f"{subject} has {text}")
    return layout


def _promise(names: list[str]) -> tuple[bool, bool]:
    return all(axis_columns(names, axis) for axis in "xy"), len(names) > 1


def _named(names: list[str], sheet: str | int, subject: str) -> str:
    if isinstance(sheet, Integral) and 1 <= sheet <= len(names):
        return names[int(sheet) - 1]
    for name in names:
        if name.strip().casefold() == str(sheet).strip().casefold():
            return name
    raise InputError(f"{subject} has no sheet {sheet!r}. It has {listing(names, 20)}.")


def rows_of(cells: Iterable[Sequence[Any]], first: int = 1) -> list[Row]:
    """Typed cells as the rows of a text, without the empty ones."""
    rows = (Row(line, list(map(cell_text, row))) for line, row in enumerate(cells, first))
    return [row for row in rows if any(row.cells)]


def cell_text(cell: Any) -> str:
    if isinstance(cell, float):
        return Typed(repr(cell).removesuffix(".0")) if math.isfinite(cell) else str(cell)
    if isinstance(cell, datetime.date):
        return cell.isoformat()
    return "" if cell is None else str(int(cell) if isinstance(cell, bool) else cell).strip()


def _sheets(path: Path, subject: str, most: int) -> dict[str, list[list[Any]]]:
    kind = workbook_kind(path)
    size = path.stat().st_size
    if kind != "XLS":
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist()) // _XML_BYTES
    require_size(size, most, subject)
    try:
        sheets = _through_gdal(path, str(kind)) if host_serves("python_calamine") else _through_calamine(path)
    except GdalError as error:
        raise InputError(
            f"{subject} is a workbook that cannot be read ({error}). Save it as .xlsx without a password, or as CSV."
        ) from None
    return {name: _trimmed(rows) for name, rows in sheets.items()}


def _trimmed(rows: list[list[Any]]) -> list[list[Any]]:
    """Without the empty columns that a sheet may have beside its table."""
    used = sorted({index for row in rows for index, cell in enumerate(row) if cell not in (None, "")})
    return [row[used[0] : used[-1] + 1] for row in rows] if used else []


def _through_calamine(path: Path) -> dict[str, list[list[Any]]]:
    from python_calamine import CalamineError, CalamineWorkbook

    with opened(path) as (file, _):
        content = io.BytesIO(file.read())
    try:
        book = CalamineWorkbook.from_filelike(content)
        return {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}
    except CalamineError as error:
        raise GdalError(str(error)) from None


def _through_gdal(path: Path, kind: str) -> dict[str, list[list[Any]]]:
    options = {f"OGR_{kind}_HEADERS": "DISABLE", f"OGR_{kind}_FIELD_TYPES": "STRING"}
    with session(**options) as gdal, memory_folder(gdal) as folder:
        source = str(path)
        if path.suffix.lower() != f".{kind.lower()}":  # its drivers go by the suffix
            source = f"{folder}/book.{kind.lower()}"
            gdal.FileFromMemBuffer(source, path.read_bytes())
        book = checked(gdal.OpenEx(source, gdal.OF_VECTOR))
        layers = [book.GetLayer(index) for index in range(book.GetLayerCount())]
        return {layer.GetName(): [_typed(feature) for feature in layer] for layer in layers}


def _typed(feature: Any) -> list[Any]:
    """GDAL gives each cell as text, and a number with a point for its decimal mark."""
    cells = [feature.GetField(index) for index in range(feature.GetFieldCount())]
    for index, cell in enumerate(cells):
        if isinstance(cell, str) and "." in cell and cell.lstrip("-").replace(".", "", 1).isdecimal():
            cells[index] = float(cell)
    return cells
