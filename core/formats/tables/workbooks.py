"""Excel and OpenDocument workbooks, as rows of text."""

from __future__ import annotations

import io
import re
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any
from xml.parsers.expat import ExpatError

from ...errors import InputError, listing
from ...gdal import GdalError
from ...gdal.host import checked, host_serves, memory_folder, session
from ...progress import Note, paced
from ..numerals import Typed
from ..text import Allowance, opened, require_size
from .delimited import Layout, Row, axis_columns, layout_of
from .spreadsheets import CELL_BYTES, Cells, Spend, address, cell_text, ods_sheets, xlsx_sheets

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_MEMBERS = {"xl/workbook.xml": "XLSX", "xl/workbook.bin": "XLSB", "content.xml": "ODS"}
_HEAD = 40  # rows that show what a sheet holds; a faulty row further down must not hide it
_XLS_SHEET = b"\x09\x08\x10\x00\x00\x06\x10\x00"  # the BOF record of a worksheet
_XLS_ERROR = re.compile(  # a BOOLERR record, or a FORMULA record whose result is an error
    rb"\x05\x02\x08\x00(...\x00)..(.)\x01|\x06\x00..(...\x00)..\x02\x00(.)\x00{3}\xff\xff", re.DOTALL
)
_XLS_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_XML_BYTES = 10  # for each byte of the same table as text
_EMPTY_BYTES = 40  # that an empty cell among the others takes
_FAULTS = (GdalError, ExpatError, ValueError, LookupError, OverflowError, RuntimeError, EOFError, OSError)


def workbook_kind(path: Path) -> str | None:
    """The format of a workbook, whatever the file is called."""
    try:
        with open(path, "rb") as file:
            if file.read(4) == _OLD_EXCEL:
                return "XLS"
        with zipfile.ZipFile(path) as archive:
            return next((_MEMBERS[name] for name in archive.namelist() if name in _MEMBERS), None)
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return None


def read_workbook(
    path: Path, sheet: str | int | None, subject: str, most: int, note: Note, header: int | None = None
) -> Layout:
    """The table on one sheet. Left out, that is the first with coordinates, or else the first with any table."""
    allowance = Allowance(path, subject)
    with _opened(path, subject, most, allowance.spend) as readers:
        names = list(readers) if sheet is None else [_named(list(readers), sheet, subject)]
        sheets = {name: readers[name]() for name in names}
    tables, refusals = {}, []
    for name, cells in sheets.items():
        rows = _filled_in(cells, name, allowance)
        try:
            tables[name] = layout_of(rows, "\t", f"{subject}, sheet '{name}'", header)
        except InputError as error:  # an empty sheet, or a remark
            refusals.append(error)
    if not tables and len(refusals) == 1:
        raise refusals[0]
    if not tables:
        raise InputError(f"{subject} has no sheet with a header row and rows of data. Check the workbook.")
    name = max(tables, key=lambda name: _promise(tables[name].names))
    if others := [f"'{other}'" for other in tables if other != name and len(tables[other].names) > 1]:
        note(f"{subject}: the sheet '{name}' was read, and not {listing(others)}. To read another, name its sheet.")
    _tell_gaps(sheets[name], tables[name], subject, note)
    return tables[name]


def sheet_headers(path: Path, subject: str, most: int) -> dict[str, list[str]]:
    """The names of the columns on each sheet that has a table."""
    allowance, headers = Allowance(path, subject), {}
    with _opened(path, subject, most, allowance.spend) as readers:
        sheets = {name: read() for name, read in readers.items()}
    for name, cells in sheets.items():
        rows = _filled_in(cells, name, allowance)
        with suppress(InputError):  # an empty sheet, or a remark
            headers[name] = layout_of(rows[:_HEAD], "\t", subject).names
    return headers


def _filled_in(cells: Cells, name: str, allowance: Allowance) -> list[Row]:
    """The rows that hold something, from the first to the last column that does."""
    if not cells.rows:
        return []
    first, (last, line) = min(map(min, cells.rows.values())), max((max(row), at) for at, row in cells.rows.items())
    remedy = f"The sheet '{name}' reaches to {address(line, last)}. Delete the cells that are not part of the table."
    allowance.spend((_EMPTY_BYTES * len(cells.rows) + CELL_BYTES * 5) * (last + 1 - first), remedy)
    columns = range(first, last + 1)
    return [Row(at, [row.get(column, "") for column in columns]) for at, row in paced(sorted(cells.rows.items()))]


def _tell_gaps(cells: Cells, layout: Layout, subject: str, note: Note) -> None:
    """Some cells show a value in a spreadsheet program, but hold none."""
    if cells.uncalculated:
        note(
            f"{subject} has formulas that were never calculated, which were read as empty "
            f"({listing(address(*cell) for cell in cells.uncalculated)}). Open it in a spreadsheet program, "
            "recalculate it and save it again."
        )
    lines = {row.line for row in layout.rows}
    if merged := [address(row, column) for row, column in cells.merged if row in lines]:
        note(
            f"{subject} has cells that are merged over several rows, of which only the first holds the value "
            f"({listing(merged)}). Unmerge them and fill each row."
        )


def _promise(names: list[str]) -> tuple[bool, bool]:
    return all(axis_columns(names, axis) for axis in "xy"), len(names) > 1


def _named(names: list[str], sheet: str | int, subject: str) -> str:
    """A text is a name before it is a number, since Processing has only texts."""
    numbered = [name for number, name in enumerate(names, 1) if str(number) == str(sheet).strip()]
    named = [name for name in names if name.strip().casefold() == str(sheet).strip().casefold()]
    if found := named + numbered if isinstance(sheet, str) else numbered + named:
        return found[0]
    raise InputError(f"{subject} has no sheet {sheet!r}. It has {listing(names, 20)}.")


def rows_of(cells: Iterable[Sequence[Any]], first: int = 1) -> list[Row]:
    """Typed cells as the rows of a text, without the empty ones."""
    rows = (Row(line, list(map(cell_text, row))) for line, row in enumerate(paced(cells), first))
    return [row for row in rows if any(row.cells)]


@contextmanager
def _opened(path: Path, subject: str, most: int, spend: Spend) -> Iterator[dict[str, Callable[[], Cells]]]:
    """By name, what reads each sheet."""
    kind = str(workbook_kind(path))
    try:
        if kind == "XLS":
            require_size(path.stat().st_size, most, subject)
            yield _ready(_binary_sheets(path, kind, spend))
            return
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
            require_size(size // _XML_BYTES, most, subject)
            spend(size)
            if kind == "XLSB":
                spend(_EMPTY_BYTES * _xlsb_area(archive))
                yield _ready(_binary_sheets(path, kind, spend))
            else:
                yield xlsx_sheets(archive, spend) if kind == "XLSX" else _ready(ods_sheets(archive, spend))
    except InputError:
        raise
    except (*_FAULTS, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{subject} is a workbook that cannot be read ({error}). Save it as .xlsx without a password, or as CSV."
        ) from None


def _ready(sheets: dict[str, Cells]) -> dict[str, Callable[[], Cells]]:
    return {name: partial(sheets.__getitem__, name) for name in sheets}


def _xlsb_area(archive: zipfile.ZipFile) -> int:
    """The cells up to the farthest, as the BrtWsDim record of each sheet gives them."""
    parts = (archive.read(name) for name in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+\.bin", name))
    records = (re.search(rb"\x94\x01\x10(.{16})", part[:4096], re.DOTALL) for part in parts)
    limits = (struct.unpack("<4I", record[1]) for record in records if record)
    return sum((rows + 1) * (columns + 1) for _, rows, _, columns in limits)


def _binary_sheets(path: Path, kind: str, spend: Spend) -> dict[str, Cells]:
    sheets = _through_gdal(path, kind, spend) if host_serves("python_calamine") else _through_calamine(path, spend)
    found = [
        Cells({line: {at: cell for at, cell in enumerate(cells) if cell} for line, cells in rows})
        for rows in sheets.values()
    ]
    if kind == "XLS":
        _mark_errors(path.read_bytes(), found)
    return dict(zip(sheets, found))


def _mark_errors(content: bytes, sheets: list[Cells]) -> None:
    """An error such as #DIV/0! is empty to calamine, and to GDAL a number. Its record in the file tells what it is."""
    for cells, records in zip(sheets, content.split(_XLS_SHEET)[1:]):
        for found in _XLS_ERROR.finditer(records):
            (row, column), code = struct.unpack("<2H", found[1] or found[3]), (found[2] or found[4])[0]
            if code in _XLS_ERRORS and cells.rows.get(row + 1, {}).get(column, "") in ("", "0", "1", "nan", "-nan"):
                cells.rows.setdefault(row + 1, {})[column] = _XLS_ERRORS[code]


def _through_calamine(path: Path, spend: Spend) -> dict[str, list[Row]]:
    from python_calamine import CalamineError, CalamineWorkbook

    with opened(path) as (file, _):
        content = io.BytesIO(file.read())
    sheets = {}
    try:
        book = CalamineWorkbook.from_filelike(content)
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            spend(_EMPTY_BYTES * sheet.total_height * sheet.total_width)
            sheets[name] = rows_of(sheet.to_python(skip_empty_area=False))
    except CalamineError as error:
        raise GdalError(str(error)) from None
    return sheets


def _through_gdal(path: Path, kind: str, spend: Spend) -> dict[str, list[Row]]:
    with session(OGR_XLS_HEADERS="DISABLE", OGR_XLS_FIELD_TYPES="STRING") as gdal, memory_folder(gdal) as folder:
        source = str(path)
        if path.suffix.lower() != f".{kind.lower()}":  # its drivers go by the suffix
            source = f"{folder}/book.{kind.lower()}"
            gdal.FileFromMemBuffer(source, path.read_bytes())
        book = checked(gdal.OpenEx(source, gdal.OF_VECTOR))
        layers = [book.GetLayer(index) for index in range(book.GetLayerCount())]
        spend(sum(_EMPTY_BYTES * layer.GetLayerDefn().GetFieldCount() * layer.GetFeatureCount() for layer in layers))
        return {layer.GetName(): rows_of(map(_typed, layer)) for layer in layers}


def _typed(feature: Any) -> list[Any]:
    """GDAL gives each cell as text, and a number with a point for its decimal mark."""
    cells = [feature.GetField(index) or "" for index in range(feature.GetFieldCount())]
    return [
        Typed(cell) if re.fullmatch(r"-?\d+\.\d+", cell) else re.sub(r"^(\d{4}-\d\d-\d\d) (?=\d\d:)", r"\1T", cell)
        for cell in cells
    ]
