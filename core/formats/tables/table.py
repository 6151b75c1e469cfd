"""Tables with named columns: delimited text, workbooks, GSLIB, SGeMS and Geo-EAS."""

from __future__ import annotations

import gc
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from numbers import Integral
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ...console import Progress, with_progress
from ...errors import InputError, count, listing
from ...parameters import Parameter
from ...progress import Note, Task, paced
from ..nodata import blank
from ..numerals import decimal_marks, is_missing, is_number, parse_number, parse_numbers, reading
from ..text import read_text, split_lines, warn
from ..units import without_unit
from .delimited import SEPARATORS, Layout, parse_delimited
from .frames import frame_layout, is_frame
from .geo_eas import parse_header, parse_table
from .sgems import read_sgems_points, sgems_kind
from .workbooks import read_workbook, workbook_kind

__all__ = ["Table", "distinct", "find_column", "folded", "parse_number", "read_table"]

MAX_BYTES = 100 * 2**20
TABLE_FILES = (
    "Tables (*.csv *.txt *.tsv *.xlsx *.xlsm *.xls *.ods *.dat *.eas *.gslib *.sgems *.SGEMS *.prn *.xyz *.out)"
)
HEADER = Parameter(
    "Line of the header",
    int,
    None,
    "Give the line that holds the names of the columns, if the wrong one is found. Give 0 if there is none.",
    minimum=0,
    advanced=True,
    added_later=True,
    unset="automatic",
)


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """The columns of a file. A column is asked for by its name, in any letter case, or by its number from 1.

    ``table[column]`` is short for ``table.numbers(column)``.

    Attributes
    ----------
    names : tuple of str
        They are "column 1", "column 2", … where the file has none.
    lines : array of int
        It gives the line of the file that each row is on.
    title : str
        This text stands above the header.
    units : tuple of str
        This is the row of units under the header, if there is one.
    """

    path: Path
    title: str
    names: tuple[str, ...]
    lines: np.ndarray
    cells: tuple[Sequence[str], ...]  # by column
    separator: str
    decimal: str | None
    guessed_encoding: bool
    units: tuple[str, ...] = ()

    options: ClassVar[str] = "when reading or importing the table"  # where a remedy is to be given

    @property
    def subject(self) -> str:
        return f"Table '{self.path.name}'"

    def index(self, column: str | int) -> int:
        """The position of a column in `names`."""
        if isinstance(column, Integral):
            if not 1 <= column <= len(self.names):
                raise InputError(f"{self.subject} has no column {column}. Count from 1 to {len(self.names)}.")
            return int(column) - 1
        try:
            return find_column(self.names, str(column), self.subject)
        except InputError as error:
            if self.guessed_encoding and not "".join(self.names).isascii():
                raise InputError(f"{error} {_CODE_PAGE}") from None
            raise

    def numbers(self, column: str | int, nodata: Any = None, note: Note = warn) -> np.ndarray:
        """Return a column as floats, with NaN where it is empty, NA or one of the numbers in ``nodata``.

        A likely no-data code such as -999 becomes NaN with a warning, unless you give ``nodata=[]``. Text is refused.
        """
        index = self.index(column)
        return blank(self.parse(index, self.cells[index]), nodata, self.about(index), note)

    def parse(self, index: int, cells: Sequence[str]) -> np.ndarray:
        """Texts that stand for the column at this position, as numbers."""
        return parse_numbers(cells, lambda row: self.where(index, row % len(self)), self.decimal, self._marks)

    def about(self, index: int) -> str:
        return f"{self.subject}, column '{self.names[index]}'"

    def where(self, index: int, row: int) -> str:
        return f"{self.subject}, line {self.lines[row]}, column '{self.names[index]}'"

    def unit(self, index: int) -> str:
        """What stands under the name at this position, in the row of units."""
        return self.units[index] if index < len(self.units) else ""

    def text(self, column: str | int, note: Note = warn) -> list[str]:
        """Return a column as it is written, with "" where it is empty or NA."""
        index = self.index(column)
        cells = ["" if is_missing(cell) else str(cell) for cell in self.cells[index]]
        if self.guessed_encoding and (odd := next((cell for cell in cells if not cell.isascii()), None)):
            note(f"{self.subject}, column '{self.names[index]}', has text such as {odd[:60]!r}. {_CODE_PAGE}")
        return cells

    def is_numeric(self, column: str | int) -> bool:
        """Whether a column holds nothing but numbers and gaps."""
        return all(is_missing(cell) or is_number(cell) for cell in set(self.cells[self.index(column)]))

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks of the whole table."""
        if self.separator == "," and not any("," in "".join(column) for column in self.cells):
            return set()
        marks = decimal_marks(cell for column in self.cells for cell in column[:1000])
        if not marks and self.separator == ";" and any("," in "".join(column) for column in self.cells):
            return {","}
        return marks

    def __getitem__(self, column: str | int) -> np.ndarray:
        """The numbers of a column."""
        return self.numbers(column)

    __iter__ = None  # or Python would iterate from column 0

    def __len__(self) -> int:
        return len(self.lines)

    def __repr__(self) -> str:
        return f"<{self.subject}, {count(len(self), 'row')} of {listing(self.names, 20)}>"


_CODE_PAGE = (
    "The file is not UTF-8, so it was read as Western Windows text. "
    "If letters look wrong, save it as UTF-8 or give its encoding, such as 'cp1250'."
)


def read_table(
    path: Any,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    note: Note = warn,
    separator: str | None = None,
    header: int | None = None,
    progress: Progress = None,
) -> Table:
    """Read a table of named columns.

    Parameters
    ----------
    path : path or table
        It may be a CSV or other delimited text, an Excel or ODS workbook, or a GSLIB, SGeMS or Geo-EAS file. A pandas
        DataFrame or a dict of columns serves too.
    encoding : str, optional
        It names a code page such as "cp1250". UTF-8, UTF-16 and Western Windows text need none.
    decimal : {".", ","}, optional
        It is needed only where a message says that a number is ambiguous.
    sheet : str or int, optional
        Give the sheet of a workbook by its name, or by its number from 1. The default is the first that has
        coordinates.
    separator : str, optional
        Give the comma, semicolon, tab, bar or space between the cells, if the wrong one is found.
    header : int, optional
        Give the line that holds the names, counting from 1, if the wrong one is found. A 0 says that there is none.
    progress : bool or function, optional
        True shows a bar. A function is called with the fraction done, and stops the work by raising an exception.
    """

    def read(task: Task) -> Table:
        with task.following():
            return read_table(
                path, encoding=encoding, decimal=decimal, sheet=sheet, note=note, separator=separator, header=header
            )

    if progress is not None:
        return with_progress(read, progress)
    if not is_table(path):
        raise InputError(f"Expected a path or a table, such as a DataFrame, not a {type(path).__name__}.")
    on_disk = isinstance(path, (str, os.PathLike))
    file = Path(path).expanduser() if on_disk else path.path if isinstance(path, Table) else Path(type(path).__name__)
    subject, header = f"Table '{file.name}'", HEADER.check("header", header)
    if decimal not in (None, ".", ","):
        raise InputError(f"{subject}: decimal must be '.' or ',', not {decimal!r}.")
    if separator not in (None, *SEPARATORS):
        raise InputError(f"{subject}: separator must be one of {listing(map(repr, SEPARATORS))}, not {separator!r}.")
    if not on_disk:
        if any(given is not None for given in (encoding, sheet, separator, header)):
            raise InputError(f"{subject} is read already. Leave out encoding, sheet, separator and header.")
        table = path if isinstance(path, Table) else table_of(file, frame_layout(path, subject))
        return replace(table, decimal=decimal) if decimal else table
    if workbook_kind(file):
        return table_of(file, read_workbook(file, sheet, subject, MAX_BYTES, note, header), decimal)
    if sheet is not None:
        raise InputError(f"{subject} is no workbook, and has no sheets. Leave the sheet out.")
    if sgems_kind(file):
        return table_of(file, read_sgems_points(file), ".")
    text, guessed = read_text(file, subject, encoding, MAX_BYTES)
    with _no_collection():
        return table_of(
            file, _text_layout(unicodedata.normalize("NFC", text), subject, separator, header), decimal, guessed
        )


@contextmanager
def _no_collection() -> Iterator[None]:
    """Rows form no cycles, but Python would spend a third of the time looking for some."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def is_table(source: Any) -> bool:
    """Whether read_table takes it, as it does not take a layer."""
    return isinstance(source, (str, os.PathLike, Table)) or is_frame(source)


def _text_layout(text: str, subject: str, separator: str | None, line_of_names: int | None) -> Layout:
    """A NUL is harmless in a title or a comment. Among the data it shows that some were lost."""
    lines = split_lines(text)
    if not lines[-1].strip("\0"):  # padding
        lines[-1] = ""
    marked = [number for number, line in enumerate(lines, 1) if "\0" in line] if "\0" in text else []
    for number in marked:
        line = lines[number - 1]
        if not _is_remark(line):
            raise _damaged(subject, number)
        lines[number - 1] = line.replace("\0", "")
    header = parse_header(lines) if separator is None and line_of_names is None else None
    layout = (
        parse_table(lines, header, subject) if header else parse_delimited(lines, subject, separator, line_of_names)
    )
    for number in marked:
        if layout.rows and number >= layout.rows[0].line and not lines[number - 1].lstrip().startswith("#"):
            raise _damaged(subject, number)
    return layout


def _is_remark(line: str) -> bool:
    words = re.findall(r"[^\s,;|\0]+", line)
    return line.lstrip().startswith(("#", "/", "%", "!")) or sum(map(is_number, words)) <= len(words) / 2


def _damaged(subject: str, line: int) -> InputError:
    return InputError(f"{subject}: line {line} has a NUL sign among the data, so it is damaged. Correct or remove it.")


def table_of(path: Path, layout: Layout, decimal: str | None = None, guessed: bool = False) -> Table:
    title, names, rows, separator, units = layout
    if not rows:
        raise InputError(f"Table '{path.name}' has no rows of data. It needs a header row and a row below it.")
    # One flat list is sliced far faster than each column is gathered.
    width = len(names)
    flat = list(chain.from_iterable(row.cells[:width] for row in paced(rows)))
    if len(flat) != width * len(rows):
        raise InputError(f"Table '{path.name}' has a row with fewer cells than it has columns. Fill in that row.")
    cells, lines = tuple(flat[index::width] for index in range(width)), np.array([row.line for row in rows])
    return Table(path, title, tuple(names), lines, cells, separator, decimal, guessed, tuple(units))


def find_column(names: Sequence[str], wanted: str, subject: str) -> int:
    """The position of a name, in any letter case and spacing, and without its unit, unless that is ambiguous."""
    for matches in (
        [index for index, name in enumerate(names) if name == wanted],
        [index for index, name in enumerate(names) if folded(name) == folded(str(wanted))],
        [index for index, name in enumerate(names) if folded(without_unit(name)) == folded(str(wanted))],
    ):
        if len(matches) > 1:
            raise InputError(f"{subject} has several columns called '{wanted}'. Rename all but one.")
        if matches:
            return matches[0]
    raise InputError(f"{subject} has no column '{wanted}'. It has {listing(names, 20)}.")


def distinct(names: Sequence[str]) -> list[str]:
    """Names that differ also where letter case is ignored: a second "zinc" becomes "zinc 2"."""
    taken: dict[str, str] = {}
    numbers: Counter[str] = Counter()
    for name in names:
        own = name
        while own.casefold() in taken:
            numbers[name.casefold()] += 1
            own = f"{name} {numbers[name.casefold()] + 1}"
        taken[own.casefold()] = own
    return list(taken.values())


def loose(name: str) -> float | str:
    """A key under which 'bh 1' is 'BH 1', and '7.0' is '7'."""
    number = reading(name, ".")
    return folded(name) if number is None else number


def refuse_totals(table: Table, last: str, sums: bool = False) -> None:
    """A spreadsheet's last row may hold totals or means, which would pass for data. Last is its label."""
    if sums or folded(last).rstrip(":") in ("total", "totals", "grand total", "sum", "mean", "average"):
        raise InputError(f"{table.subject}: line {table.lines[-1]} is a row of totals or means. Remove it.")


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
