"""The one writer of CSV files, and that of workbooks."""

from __future__ import annotations

import csv
import io
import math
import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...progress import paced
from ..atomic import atomic_file, write_atomically
from ..text import guarded

MOST_ROWS = 1 << 20  # of a sheet
_SCHEMAS = "http://schemas.openxmlformats.org"  # names of XML, which nothing fetches
_MAIN = f"{_SCHEMAS}/spreadsheetml/2006/main"
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_PLAIN, _BOLD, _THOUSANDS, _DECIMALS = range(4)
_STYLES = (
    f'<styleSheet xmlns="{_MAIN}"><fonts><font><sz val="11"/><name val="Calibri"/></font>'
    '<font><b/><sz val="11"/><name val="Calibri"/></font></fonts><fills><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills><borders><border/></borders>'
    '<cellStyleXfs><xf/></cellStyleXfs><cellXfs><xf xfId="0"/><xf xfId="0" fontId="1" applyFont="1"/>'
    '<xf xfId="0" numFmtId="3" applyNumberFormat="1"/><xf xfId="0" numFmtId="2" applyNumberFormat="1"/></cellXfs>'
    '<cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
)


class Sheet(NamedTuple):
    heads: list[str]
    rows: list[list[Any]]


def write_csv(
    path: Path, names: Sequence[str], rows: Iterable[Iterable[Any]], types: Sequence[str] = (), digits: int = 15
) -> None:
    """Write a table, whole or not at all. None and NaN are empty, and no text can become a spreadsheet's formula.

    The types, such as "String", "Integer" and "Real", go into a .csvt beside it, from which QGIS takes them.
    """

    def written(cell: Any) -> str:
        if isinstance(cell, (float, np.floating)):
            return f"{cell:.{digits}g}" if cell == cell else ""
        return "" if cell is None else guarded(str(cell))

    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(written, names))
    writer.writerows(map(written, row) for row in rows)
    content = text.getvalue()
    with atomic_file(path) as file:
        # Without the mark, Excel takes UTF-8 for the Windows code page.
        file.write(content.encode("ascii" if content.isascii() else "utf-8-sig", "replace"))
        if types:
            write_atomically(path.with_suffix(".csvt"), ",".join(types).encode())


def write_xlsx(path: Path, sheets: Mapping[str, Sheet]) -> None:
    """Write a workbook, whole or not at all. Texts stay texts, and numbers keep all their digits.

    QGIS has no openpyxl on most platforms, and rasterio's GDAL writes no tables.
    """
    if any(len(sheet.rows) >= MOST_ROWS for sheet in sheets.values()):
        raise InputError(f"'{path.name}': the table has more rows than a sheet holds. Write a .csv file instead.")
    parts = {f"worksheets/sheet{number}.xml": "worksheet" for number in range(1, len(sheets) + 1)}
    parts["styles.xml"] = "styles"
    kind = "application/vnd.openxmlformats-"
    types = "".join(
        f'<Override PartName="/xl/{name}" ContentType="{kind}officedocument.spreadsheetml.{own}+xml"/>'
        for name, own in {"workbook.xml": "sheet.main", **parts}.items()
    )
    names = "".join(f'<sheet name="{escape(name)}" sheetId="{n}" r:id="rId{n}"/>' for n, name in enumerate(sheets, 1))
    files: dict[str, Iterable[str]] = {
        "[Content_Types].xml": [
            f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
            f'<Default Extension="rels" ContentType="{kind}package.relationships+xml"/>{types}</Types>'
        ],
        "_rels/.rels": _relations({"xl/workbook.xml": "officeDocument"}),
        "xl/_rels/workbook.xml.rels": _relations(parts),
        "xl/workbook.xml": [f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATIONS}"><sheets>{names}</sheets></workbook>'],
        "xl/styles.xml": [_STYLES],
        **{f"xl/{name}": _worksheet(sheet) for name, sheet in zip(parts, sheets.values())},
    }
    with atomic_file(path) as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as book:
        for name, texts in files.items():
            book.writestr(name, "".join(('<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n', *texts)))


def _relations(targets: Mapping[str, str]) -> Iterator[str]:
    yield f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">'
    for number, (target, kind) in enumerate(targets.items(), 1):
        yield f'<Relationship Id="rId{number}" Type="{_RELATIONS}/{kind}" Target="{target}"/>'
    yield "</Relationships>"


def _worksheet(sheet: Sheet) -> Iterator[str]:
    """The heads are bold and stay in view, and each column is as wide as its texts."""
    yield f'<worksheet xmlns="{_MAIN}"><sheetViews><sheetView workbookViewId="0">'
    yield '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews><cols>'
    for number, column in enumerate(zip(sheet.heads, *sheet.rows), 1):
        width = min(150, 3 + max(len(cell) if isinstance(cell, str) else 11 for cell in column))
        yield f'<col min="{number}" max="{number}" width="{width}" customWidth="1"/>'
    yield "</cols><sheetData>"
    letters = list(map(_column_letters, range(len(sheet.heads))))
    for number, row in enumerate(paced([sheet.heads, *sheet.rows]), 1):
        cells = (_cell(f"{letter}{number}", cell, number == 1) for letter, cell in zip(letters, row))
        yield f'<row r="{number}">{"".join(cells)}</row>'
    yield "</sheetData></worksheet>"


def _column_letters(index: int) -> str:
    return (_column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def _cell(place: str, value: Any, head: bool) -> str:
    if isinstance(value, str):
        text = f'<is><t xml:space="preserve">{escape(_NOT_XML.sub(" ", value), quote=False)}</t></is>'
        return f'<c r="{place}" s="{_BOLD if head else _PLAIN}" t="inlineStr">{text}</c>'
    if value is None or not math.isfinite(value):
        return ""
    style = _THOUSANDS if abs(value) >= 100 else _DECIMALS if abs(value) >= 1 and value % 1 else _PLAIN
    return f'<c r="{place}" s="{style}"><v>{value:.15g}</v></c>'
