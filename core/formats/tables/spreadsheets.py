"""The cells of .xlsx and .ods files, read from their XML.

GDAL, which QGIS has, cannot tell the text "12.10" from a number. Neither it nor calamine tells of formulas that were
never calculated, and both fill in every empty cell up to the farthest one.
"""

from __future__ import annotations

import datetime
import math
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any
from xml.parsers import expat

from ...progress import PACE
from ..numerals import Typed

Spend = Callable[[int], None]  # is told of bytes before they are taken, and may refuse
CELL_BYTES = 100
_DATE_FORMATS = {*range(14, 23), *range(27, 37), 45, 46, 47, *range(50, 59)}  # those that Excel has built in
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general', re.IGNORECASE)
_ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2})_")


@dataclass
class Cells:
    """One sheet. Rows count from 1 and columns from 0."""

    rows: dict[int, dict[int, str]] = field(default_factory=dict)  # without the empty cells
    uncalculated: list[tuple[int, int]] = field(default_factory=list)
    merged: list[tuple[int, int]] = field(default_factory=list)  # the first cell of each that spans several rows


def cell_text(cell: Any) -> str:
    """A typed cell as text. A date is in ISO form, with its time unless that is midnight."""
    if isinstance(cell, str):
        return cell if isinstance(cell, Typed) else cell.strip()
    if isinstance(cell, float):
        return Typed(repr(float(cell)).removesuffix(".0")) if math.isfinite(cell) else str(cell).replace("nan", "")
    if isinstance(cell, (datetime.date, datetime.time)):
        return cell.isoformat().removesuffix("T00:00:00").replace("NaT", "")
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "" if cell is None else str(int(cell) if isinstance(cell, bool) else cell).strip()


def address(row: int, column: int) -> str:
    """Such as 'C7'."""
    return (address(0, column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26) + str(row or "")


def _events(archive: zipfile.ZipFile, part: str) -> Iterator[tuple[str, Any]]:
    """(tag, attributes) where an element starts, (tag, None) where it ends, and ("", text). Prefixes are dropped."""
    found: list[tuple[str, Any]] = []
    parser, local = expat.ParserCreate(), lru_cache(256)(lambda name: name.rpartition(":")[2])
    parser.buffer_text = True
    parser.StartElementHandler = lambda name, attributes: found.append((local(name), attributes))
    parser.EndElementHandler = lambda name: found.append((local(name), None))
    parser.CharacterDataHandler = lambda text: found.append(("", text))
    parser.StartDoctypeDeclHandler = _refuse_doctype
    with archive.open(part) as file:
        while True:
            PACE.get()(None)
            parser.Parse(piece := file.read(2**18), not piece)
            yield from found
            found.clear()
            if not piece:
                return


def _refuse_doctype(*_: Any) -> None:
    """Its entities could expand without end."""
    raise ValueError("it declares a document type")


def _starts(archive: zipfile.ZipFile, part: str, *tags: str) -> Iterator[tuple[str, dict[str, str]]]:
    return ((tag, item) for tag, item in _events(archive, part) if tag in tags and item is not None)


def xlsx_sheets(archive: zipfile.ZipFile, spend: Spend) -> dict[str, Callable[[], Cells]]:
    """By name, what reads each sheet."""
    links = [link for _, link in _starts(archive, "xl/_rels/workbook.xml.rels", "Relationship")]
    parts = {link["Id"]: posixpath.normpath(posixpath.join("/xl", link["Target"])).lstrip("/") for link in links}
    kinds = {posixpath.basename(link["Type"]): parts[link["Id"]] for link in links}
    kinds = {kind: part for kind, part in kinds.items() if part in archive.namelist()}
    entries = list(_starts(archive, "xl/workbook.xml", "sheet", "workbookPr", "calcPr"))
    settings = {key for _, entry in entries for key, value in entry.items() if value in ("1", "true")}
    book = _Book(
        archive,
        spend,
        _shared_texts(archive, kinds["sharedStrings"], spend) if "sharedStrings" in kinds else [],
        _styles(archive, kinds["styles"]) if "styles" in kinds else {},
        datetime.datetime(1904, 1, 1) if "date1904" in settings else datetime.datetime(1899, 12, 30),
        "fullCalcOnLoad" in settings,
    )
    return {
        entry["name"]: partial(book.sheet, parts[link])
        for tag, entry in entries
        for key, link in entry.items()
        if tag == "sheet" and key.endswith(":id") and link in parts
    }


def _shared_texts(archive: zipfile.ZipFile, part: str, spend: Spend) -> list[str]:
    texts: list[str] = []
    pieces: list[str] = []
    reading = phonetic = False
    for tag, item in _events(archive, part):
        if not tag and reading:
            pieces.append(item)
        elif tag == "t":
            reading = item is not None and not phonetic
        elif tag == "rPh":
            phonetic = item is not None
        elif tag == "si" and item is None:
            spend(CELL_BYTES)
            texts.append(_unescaped("".join(pieces)))
            pieces.clear()
    return texts


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text).strip()


def _styles(archive: zipfile.ZipFile, part: str) -> dict[str, str]:
    """By the number of a style, what it makes of a number: a "date", a bound such as "<", or nothing."""
    meanings, inside = {str(number): "date" for number in _DATE_FORMATS}, ""
    styles: list[str] = []
    for tag, item in _events(archive, part):
        if tag in ("numFmts", "cellXfs"):
            inside = "" if item is None else tag
        elif (inside, tag) == ("numFmts", "numFmt") and item:
            code = item["formatCode"][:255]
            dated, sign = re.search("[dmyhs]", _LITERALS.sub("", code).lower()), re.match(r'["\\]?([<>≤≥])', code)
            meanings[item["numFmtId"]] = "date" if dated else sign[1] if sign else ""
        elif (inside, tag) == ("cellXfs", "xf") and item is not None:
            styles.append(meanings.get(item.get("numFmtId"), ""))
    return {str(number): meaning for number, meaning in enumerate(styles)}


def _shown(number: float, sign: str) -> str:
    """Laboratories store a limit as a number, and let the cell's format show its sign."""
    if sign not in ("<", ">", "≤", "≥") or not number > 0:
        return cell_text(number)
    text = f"{number:.15g}"
    return sign + text + "0" * bool(re.fullmatch(r"[1-9]\d*\.\d{3}", text))  # or it could be read as thousands


@lru_cache(maxsize=1024)
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError(f"{letters[:20]!r} is no column")
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


@dataclass
class _Book:
    archive: zipfile.ZipFile
    spend: Spend
    texts: list[str]
    styles: dict[str, str]
    epoch: datetime.datetime
    stale: bool  # its writer asks for calculation on opening, and may have stored 0 for each formula

    def sheet(self, part: str) -> Cells:
        cells, row, column = Cells(), 0, -1
        pieces: list[str] = []
        cell: dict[str, str] = {}
        reading = phonetic = formula = False
        for tag, item in _events(self.archive, part):
            if not tag:
                if reading:
                    pieces.append(item)
            elif tag in ("v", "t"):
                reading = item is not None and not phonetic
            elif tag == "c" and item is not None:
                column = _column(item["r"].rstrip("0123456789")) if "r" in item else column + 1
                cell, pieces, formula = item, [], False
            elif tag == "c":
                stored, kind = "".join(pieces), cell.get("t", "n")
                if formula and ((not stored and kind != "str") or (self.stale and stored == "0" and kind == "n")):
                    self.spend(CELL_BYTES)
                    cells.uncalculated.append((row, column))
                elif stored and (text := self._text(stored, kind, cell.get("s", "0"))):
                    self.spend(CELL_BYTES + len(text))
                    cells.rows.setdefault(row, {})[column] = text
            elif tag == "row" and item is not None:
                row, column = int(item.get("r", row + 1)), -1
            elif tag == "f":
                formula = True
            elif tag == "rPh":
                phonetic = item is not None
            elif tag == "mergeCell" and item is not None:
                span = re.fullmatch(r"([A-Z]+)(\d+):[A-Z]+(\d+)", item.get("ref", ""))
                cells.merged += [(int(span[2]), _column(span[1]))] if span and span[2] != span[3] else []
        return cells

    def _text(self, stored: str, kind: str, style: str) -> str:
        if kind == "s":
            return self.texts[int(stored)]
        if kind == "d":
            return stored.removesuffix("Z").removesuffix("T00:00:00")
        if kind != "n":  # a text, a truth as 0 or 1, or an error such as #DIV/0!
            return _unescaped(stored)
        number, meaning = float(stored), self.styles.get(style, "")
        if meaning != "date" or not 0 <= number < 2_900_000:
            return _shown(number, meaning)
        since = datetime.timedelta(seconds=round(number * 86_400))
        # Excel counts a 29 February 1900.
        slip = datetime.timedelta(days=int(number < 60 and self.epoch.year < 1900))
        return cell_text(since if number < 1 else self.epoch + since + slip)


def ods_sheets(archive: zipfile.ZipFile, spend: Spend) -> dict[str, Cells]:
    sheets: dict[str, Cells] = {}
    cells, row, times, column, aside = Cells(), 1, 1, 0, 0
    pieces: list[str] = []
    cell: dict[str, str] = {}
    paragraph = False
    for tag, item in _events(archive, "content.xml"):
        if tag in ("annotation", "frame", "custom-shape", "shapes", "dde-links", "tracked-changes"):
            aside += -1 if item is None else 1
        elif aside or not tag:
            pieces += [item] if paragraph and not aside else []
        elif tag == "p":
            paragraph = item is not None
            pieces += [] if paragraph else ["\n"]
        elif tag in ("s", "tab", "line-break") and item is not None:
            pieces.append({"tab": "\t", "line-break": "\n"}.get(tag) or " " * min(int(item.get("text:c", 1)), 100))
        elif tag == "table" and item is not None:
            cells, row = sheets.setdefault(item.get("table:name", str(len(sheets) + 1)), Cells()), 1
        elif tag == "table-row" and item is not None:
            times, column = max(int(item.get("table:number-rows-repeated", 1)), 1), 0
        elif tag == "table-row":
            row += times
        elif tag in ("table-cell", "covered-table-cell") and item is not None:
            cell, pieces = item, []
        elif tag in ("table-cell", "covered-table-cell"):
            width = max(int(cell.get("table:number-columns-repeated", 1)), 1)
            if text := _ods_text(cell, "".join(pieces)):
                spend((CELL_BYTES + len(text)) * width * times)
                for own in range(row, row + times):
                    cells.rows.setdefault(own, {}).update(dict.fromkeys(range(column, column + width), text))
            elif "table:formula" in cell and "office:value-type" not in cell and not pieces:
                cells.uncalculated.append((row, column))
            cells.merged += [(row, column)] if cell.get("table:number-rows-spanned", "1") != "1" else []
            column += width
    return sheets


def _ods_text(cell: dict[str, str], shown: str) -> str:
    kind = cell.get("calcext:value-type") or cell.get("office:value-type")
    if kind in ("float", "percentage", "currency") and "office:value" in cell:
        return _shown(float(cell["office:value"]), shown.lstrip()[:1])
    if kind == "date":
        return cell["office:date-value"][:19].removesuffix("T00:00:00")
    if kind == "time" and (parts := re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", cell["office:time-value"])):
        return cell_text(datetime.timedelta(hours=int(parts[1]), minutes=int(parts[2]), seconds=float(parts[3])))
    if kind == "boolean":
        return str(int(cell["office:boolean-value"] == "true"))
    return (cell.get("office:string-value") or shown).strip()
