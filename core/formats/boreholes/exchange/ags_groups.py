"""The groups of an AGS 4 or AGS 3 file, as headings and rows of text."""

from __future__ import annotations

import csv
import re
from dataclasses import dataclass, field

from ....errors import InputError, count
from ....progress import paced
from ...text import split_lines

START = re.compile(
    r'^[ \t]*(?:"?GROUP"?[ ]*([,;\t])[ ]*"?\w+"?|"?\*\*\??\w+"?)[,;\t "]*$', re.MULTILINE | re.IGNORECASE
)


@dataclass(eq=False)
class Group:
    name: str
    subject: str
    headings: list[str] = field(default_factory=list)
    unit_row: list[str] = field(default_factory=list)
    type_row: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    fault: str = ""  # it matters only if the group is read
    _columns: dict[str, list[str]] = field(default_factory=dict)

    @property
    def units(self) -> dict[str, str]:
        return dict(zip(self.headings, self.unit_row))

    @property
    def types(self) -> dict[str, str]:
        return dict(zip(self.headings, self.type_row))

    @property
    def holes(self) -> list[str]:
        """Of each row; none if the group is not about holes."""
        heading = next((name for name in ("LOCA_ID", "HOLE_ID") if name in self.headings), None)
        return [" ".join(name.split()) for name in self.column(heading)] if heading else []

    def column(self, heading: str) -> list[str]:
        """Empty cells, if the group lacks the heading."""
        if self.fault:
            raise InputError(f"{self.subject}: {self.fault}")
        if heading not in self._columns:
            at = self.headings.index(heading) if heading in self.headings else None
            self._columns[heading] = ["" if at is None else row[at].strip() for row in self.rows]
        return self._columns[heading]

    def fitted(self, cells: list[str], line: int) -> list[str]:
        width = len(self.headings)
        if not self.fault and (len(cells) < width or any(cells[width:])):
            self.fault = (
                f"line {line} has {count(len(cells), 'value')}, but the group {self.name} has "
                f"{count(width, 'heading')}. Check its quotes, and whether the file was cut short."
            )
        return (cells + [""] * width)[:width]

    def add(self, cells: list[str], line: int) -> None:
        self.rows.append(self.fitted(cells, line))
        self.lines.append(line)

    def join(self, other: Group) -> None:
        """AGS 3 gives a wide group in parts that repeat its keys. Rows that match none are added."""
        shared = [heading for heading in other.headings if heading in self.headings]
        self.fault, units = self.fault or other.fault, {**other.units, **self.units}
        if any(other.units.get(heading, "") not in ("", units.get(heading)) for heading in shared):
            self.fault = f"the group {self.name} comes twice, with other units. Put each in its own file."
        rows = [dict(zip(self.headings, row)) for row in self.rows]
        keyed = {tuple(row[heading] for heading in shared): row for row in rows}
        for cells, line in zip(other.rows, other.lines):
            row = dict(zip(other.headings, cells))
            if same := keyed.get(tuple(row[heading] for heading in shared)):
                same.update(row)
            else:
                rows.append(row)
                self.lines.append(line)
        self.headings = list(dict.fromkeys(self.headings + other.headings))
        self.unit_row = [units.get(heading, "") for heading in self.headings]
        self.rows = [[row.get(heading, "") for heading in self.headings] for row in rows]


def read_groups(text: str, subject: str) -> dict[str, Group]:
    lines = split_lines(text)
    start, found = next(((at, found) for at, line in enumerate(lines) if (found := START.match(line))), (0, None))
    if found is None:
        raise InputError(f"{subject} has no AGS groups. Export it again.")
    separator = found[1] or next((mark for mark in ";\t" if f"{mark}*" in text[:2000].replace('"', "")), ",")
    reader = csv.reader((line + "\n" for line in lines[start:]), delimiter=separator, skipinitialspace=True)
    groups: list[Group] = []
    line = start + 1
    try:
        for cells in paced(reader):
            if any(map(str.strip, cells)):
                if not found[1] and lines[line - 1].rstrip().endswith(f'"{separator}') and not cells[-1]:
                    cells.pop()  # a comma at the end only says that the row goes on
                (_take_version_4 if found[1] else _take_version_3)(groups, cells, line, subject)
            line = start + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{subject}, line {line}: {error}. Check the quotes on that line.") from None
    named: dict[str, Group] = {}
    for group in groups:
        first = named.setdefault(group.name, group)
        if first is not group:
            first.join(group)
    return named


def _names(cells: list[str]) -> list[str]:
    return [name for cell in cells if (name := cell.strip().lstrip("*?").upper())]


def _take_version_4(groups: list[Group], cells: list[str], line: int, subject: str) -> None:
    kind, cells = cells[0].strip().upper(), cells[1:]
    if kind == "GROUP":
        return groups.append(Group("".join(_names(cells[:1])), subject))
    group = groups[-1]
    if kind == "HEADING" and not group.headings:
        group.headings = _names(cells)
    elif kind == "UNIT":
        group.unit_row = group.fitted(cells, line)
    elif kind == "TYPE":
        group.type_row = cells
    elif kind == "DATA":
        group.add(cells, line)
    elif kind == "HEADING":
        raise InputError(f"{subject}: line {line} has headings that belong to no group. Check the quotes above it.")
    else:
        group.fault = group.fault or f"line {line} does not begin with DATA or another known word. Correct it."


def _take_version_3(groups: list[Group], cells: list[str], line: int, subject: str) -> None:
    """Long rows of headings and units go on after a comma, and long rows of data in one that begins with <CONT>."""
    first = cells[0].strip().upper()
    if first.startswith("**"):
        return groups.append(Group(first.lstrip("*?"), subject))
    group = groups[-1]
    width = len(group.headings)
    if first.startswith("*") and not group.rows:
        group.headings += _names(cells)
    elif first == "<UNITS>" or (0 < len(group.unit_row) < width and not group.rows and len(cells) < width):
        group.unit_row += cells
    elif first == "<CONT>" and group.rows:
        more = group.fitted(["", *cells[1:]], line)
        group.rows[-1] = [start + rest for start, rest in zip(group.rows[-1], more)]
    else:
        group.add(cells, line)
