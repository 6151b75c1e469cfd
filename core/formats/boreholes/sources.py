"""The tables of logs, collars and surveys, from files, from the sheets of a workbook, or as they are given."""

from __future__ import annotations

import os
from dataclasses import fields, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from ...errors import InputError, listing
from ...progress import Note, Task
from ..tables.table import MAX_BYTES, Table, read_table
from ..tables.workbooks import sheet_headers, workbook_kind
from .columns import usual_columns
from .exchange.files import log_paths
from .exchange.joining import read_log_files
from .given import Given, LogTables

_SHEETS = {"logs": "sheet", "collars": "collar_sheet", "surveys": "survey_sheet"}


class _Sheet(Table):
    """Its messages name the sheet, since one workbook may hold all the tables."""

    @property
    def subject(self) -> str:
        return f"Table '{self.path.name}', sheet '{self.title}'"


def open_tables(source: Any, collars: Any, surveys: Any, given: Given, task: Task) -> LogTables:
    """Each is what read_table takes. The source may also stand for AGS, GEF or LAS files."""
    opener = _Opener(given, task.note)
    paths = log_paths(source)
    if paths is not None:
        return read_log_files(paths, given, opener.table(collars, "collars"), opener.table(surveys, "surveys"), task)
    with task.following():
        logs = opener.table(source, "logs")
    if _is_workbook(source):  # its other sheets may be what the logs lack
        placed = _has(logs.names, given.x) or _fits("collars", logs.names)
        if collars is None and (given.collar_sheet or (not placed and opener.sheets(source, "collars"))):
            collars = source
        if surveys is None and (given.survey_sheet is not None or opener.sheets(source, "surveys")):
            surveys = source if given.survey_sheet not in (0, "0") else None
    return LogTables(given, logs, opener.table(collars, "collars"), opener.table(surveys, "surveys"))


def log_table(source: Any, given: Given) -> Table:
    """Only that of the logs, without a word."""
    return _Opener(given, lambda text: None).table(source, "logs")  # type: ignore[no-any-return]


def _is_workbook(source: Any) -> bool:
    return isinstance(source, (str, os.PathLike)) and workbook_kind(Path(source).expanduser()) is not None


def _has(names: Any, wanted: Any) -> bool:
    return isinstance(wanted, str) and wanted.casefold() in (name.casefold() for name in names)


def _fits(kind: str, names: Any) -> int:
    """How plainly a header is that of such a table; 0 if it is not."""

    def has(*roles: str) -> bool:
        return all(usual_columns(names, role) for role in roles)

    if kind == "collars":
        return has("x", "y") * (1 + (not has("top") and not has("dip", "depth")))
    if kind == "surveys":
        return has("hole", "depth", "dip", "azimuth") and not has("x", "y")
    limits = has("top") + has("bottom") + has("thickness") / 2
    return int(4 * limits + 2 * has("value") + (has("depth") and not has("dip")))


class _Opener:
    def __init__(self, given: Given, note: Note) -> None:
        self.given, self.note = given, note
        self.headers = cache(lambda path: sheet_headers(path, f"Table '{path.name}'", MAX_BYTES))
        self.taken: set[tuple[Path, str]] = set()

    def sheets(self, source: Any, kind: str) -> list[str]:
        """Those that fit best. Naming a column says more than any usual name."""
        path, given = Path(source).expanduser(), self.given
        named = {"logs": (given.value, given.top), "collars": (given.x, given.collar_hole), "surveys": (given.dip,)}
        fits = {
            name: _fits(kind, names) + 20 * sum(map(partial(_has, names), named[kind]))
            for name, names in self.headers(path).items()
            if (path, name) not in self.taken
        }
        return [name for name, fit in fits.items() if fit == max(fits.values()) > 0]

    def table(self, source: Any, kind: str) -> Any:
        given, sheet = self.given, getattr(self.given, _SHEETS[kind])
        layout: dict[str, Any] = {"separator": given.separator, "header": given.header} if kind == "logs" else {}
        sheet = None if sheet in (0, "0") else sheet
        if sheet is not None and not _is_workbook(source):
            raise InputError(f"The {kind} are not given as a workbook's file, so they have no sheet. Leave it out.")
        if not isinstance(source, (str, os.PathLike)):
            return None if source is None else read_table(source, decimal=given.decimal, note=self.note, **layout)
        path = Path(source).expanduser()
        if not path.exists():
            raise InputError(f"'{source}' does not exist. Check the path.")
        if not _is_workbook(path) or (sheet is None and len(self.headers(path)) < 2):
            return read_table(path, encoding=given.encoding, decimal=given.decimal, note=self.note, **layout)
        names = list(self.headers(path))
        if sheet is None:
            spare = [name for name in names if (path, name) not in self.taken]
            sheet, *others = self.sheets(path, kind) or spare or names
            rather = f", and not from {listing(map(repr, others))}" if others else ""
            self.note(
                f"Table '{path.name}': the {kind} were read from the sheet '{sheet}'{rather}. To read another, name it "
                f"({_SHEETS[kind]}=)."
            )
        table = read_table(path, decimal=given.decimal, sheet=sheet, note=self.note, **layout)
        self.taken |= {(path, name) for name, header in self.headers(path).items() if tuple(header) == table.names}
        return replace(_Sheet(*(getattr(table, item.name) for item in fields(table))), title=str(sheet))
