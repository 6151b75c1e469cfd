"""The header and the rows of GSLIB, SGeMS and Geo-EAS text: a title, the number of columns, a line for each name."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from ...errors import InputError, count
from ...progress import paced
from ..numerals import is_missing, is_number, reading
from .delimited import Layout, Row, axis_columns

_COUNT = re.compile(r"[0-9]{1,18}")


class Header(NamedTuple):
    title: str
    names: list[str]
    length: int  # in lines
    extra: list[str]  # what follows the number of columns

    def grid(self) -> tuple[list[int], list[float], list[float]] | None:
        """The counts, cell size and corner, where the file gives them."""
        words = _leading_numbers(self.title.split())
        if len(words) >= 3 and all(map(_COUNT.fullmatch, words[:3])):
            rest = [float(reading(word, "." if "." in word else ",") or 0) for word in words[3:]]
            cell, corner = rest[:3] if len(rest) >= 3 else [1.0] * 3, rest[3:6] if len(rest) >= 6 else [0.0] * 3
            return [int(word) for word in words[:3]], cell, corner
        words = _leading_numbers(self.extra)
        if len(words) >= 3 and all(map(_COUNT.fullmatch, words[:3])):
            # As the GSLIB programs write it: nx ny nz, the centre of the first cell, then the cell size.
            rest = [float(reading(word, "." if "." in word else ",") or 0) for word in words[3:]]
            centre, cell = (rest[:3], rest[3:6]) if len(rest) >= 6 else ([0.5] * 3, [1.0] * 3)
            return [int(word) for word in words[:3]], cell, [at - size / 2 for at, size in zip(centre, cell)]
        sgems = re.search(r"\(([0-9]{1,18}) ?x ?([0-9]{1,18}) ?x ?([0-9]{1,18})\)", self.title)
        return ([int(word) for word in sgems.groups()], [1.0] * 3, [0.0] * 3) if sgems else None

    @property
    def has_coordinates(self) -> bool:
        return bool(axis_columns(self.names, "x") and axis_columns(self.names, "y"))


def _leading_numbers(words: list[str]) -> list[str]:
    return words[: next((index for index, word in enumerate(words) if not is_number(word)), len(words))]


def parse_header(lines: Sequence[str]) -> Header | None:
    """The header that the lines start with, if they do."""
    filled = ((number, line.strip()) for number, line in enumerate(lines, 1) if line.strip())
    start = [line for _, line in zip(range(2), filled)]
    # The title may be empty, and a title may be a number.
    for position in (1, 0):
        if len(start) <= position or (position == 0 and start[0][0] == 1):
            continue
        number, line = start[position]
        columns, *extra = line.split()
        if not _COUNT.fullmatch(columns) or not 0 < int(columns) <= len(lines) - number:
            continue
        below = ((at, lines[at].strip()) for at in range(number, len(lines)) if lines[at].strip())
        named = [item for _, item in zip(range(int(columns)), below)]
        names = [name for _, name in named]
        if len(names) == int(columns) and not is_values(names[0]) and not _are_rows(names, line):
            return Header(start[0][1] if position else "", names, named[-1][0] + 1, extra)
    return None


def _are_rows(names: list[str], above: str) -> bool:
    """A plain table may start each row with a whole number, too."""
    return len(above.split()) > 1 and any(is_number(name.split()[0]) for name in names)


def is_values(line: str) -> bool:
    words = line.split()
    return sum(map(is_number, words)) > len(words) / 2 or (line != "Na" and all(map(is_missing, words)))


def parse_table(lines: list[str], header: Header, subject: str) -> Layout:
    rows = [
        Row(number, line.split())
        for number, line in enumerate(paced(lines, len(lines), 0, 0.8), 1)
        if number > header.length and line.strip()
    ]
    width = len(header.names)
    if not rows:
        raise InputError(f"{subject} has no rows of data below its {count(width, 'column name')}. Check the file.")
    for index, (line, cells) in enumerate(rows):
        if len(cells) != width:
            listed = [cell.strip() for cell in lines[line - 1].strip().rstrip(",").split(",")]
            if len(listed) != width:
                raise InputError(
                    f"{subject}: line {line} has {count(len(cells), 'value')}, but the header names "
                    f"{count(width, 'column')}. Correct or remove that line."
                )
            rows[index] = Row(line, listed)
    return Layout(header.title, header.names, rows, " ")
