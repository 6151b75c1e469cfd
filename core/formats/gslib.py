"""GSLIB, SGeMS and Geo-EAS files: a title, the number of columns, a line for each name, then the values."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError, count
from ..model.grid import Grid
from ..progress import Note
from .atomic import atomic_file
from .bands import Bands
from .delimited import Layout, Row, axis_columns
from .lattice import (
    CHUNK,
    SOLID,
    Tick,
    as_bands,
    geometry,
    idle,
    in_file_order,
    numbers_in,
    pieces,
    require_bytes,
    title_words,
)
from .limits import require_room
from .numerals import is_missing, is_number, reading
from .text import streamed, warn

_NODATA = (-999.0, -9999.0, -999999999.0, -1e21)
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
        if len(names) == int(columns) and not _is_values(names[0]) and not _are_rows(names, line):
            return Header(start[0][1] if position else "", names, named[-1][0] + 1, extra)
    return None


def _are_rows(names: list[str], above: str) -> bool:
    """A plain table may start each row with a whole number, too."""
    return len(above.split()) > 1 and any(is_number(name.split()[0]) for name in names)


def _is_values(line: str) -> bool:
    words = line.split()
    return sum(map(is_number, words)) > len(words) / 2 or (line != "Na" and all(map(is_missing, words)))


def parse_table(lines: list[str], header: Header, subject: str) -> Layout:
    rows = [
        Row(number, line.split()) for number, line in enumerate(lines, 1) if number > header.length and line.strip()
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


def read_gslib(path: Path, header: Header, grid: Grid | None = None, note: Note = warn, tick: Tick = idle) -> Bands:
    """A grid file. Where it holds the grid several times over, each realization is a variable."""
    subject, own = f"Grid '{path.name}'", header.grid()
    if own is not None:
        counts, cell, corner = own
    elif grid is not None:
        counts, cell, corner = [grid.nx, grid.ny, grid.nz], [1.0] * 3, [0.0] * 3
    elif header.has_coordinates:
        raise InputError(f"'{path.name}' is a point set, not a grid. Read it as points.")
    else:
        raise InputError(f"{subject} does not give its size. Start its first line with nx ny nz, or give the grid.")
    width, cells = len(header.names), math.prod(counts)
    require_room([*counts, width], subject)
    parts, total = [], 0
    with streamed(path) as (file, size):
        require_bytes(cells * width, size, subject)
        for _ in range(header.length):
            file.readline()
        line = header.length + 1
        for text in pieces(file):
            parts.append(numbers_in(text, line, subject))
            line, total = line + text.count("\n"), total + len(parts[-1])
            require_room([*counts, width * max(1, total // (cells * width))], subject)
            tick(min(1.0, total / (cells * width)))
    repeats, over = divmod(total, cells * width)
    if over or not repeats:
        raise InputError(
            f"{subject} has {count(total, 'value')}, but {' × '.join(map(str, counts))} cells of "
            f"{count(width, 'variable')} need {cells * width:,}. Correct the size, or copy the whole file again."
        )
    if repeats > 1 and not (own and header.extra):  # the GSLIB programs do write their realizations in a row
        note(f"{subject} holds its grid {repeats:,} times over, and each was read as a variable. Check its size.")
    values = np.concatenate(parts).reshape(repeats, *counts[::-1], width)
    del parts
    values = np.moveaxis(values, -1, 1).reshape(-1, *counts[::-1])
    names = header.names if repeats == 1 else [f"{name} {n + 1}" for n in range(repeats) for name in header.names]
    title = f"{header.title} {SOLID}" if grid and grid.ndim == 3 else header.title
    return as_bands(values, cell, corner, title, path.stem, names)


def write_gslib(
    path: Path, values: np.ndarray, grid: Grid, names: Sequence[str], note: Note = warn, tick: Tick = idle
) -> None:
    """Write (variable, *grid.shape) values, with as many digits as bring them back exactly."""
    cell, corner = geometry(grid)
    title = [*map(str, (grid.nx, grid.ny, grid.nz, *cell, *corner)), *title_words(grid, f"'{path.name}'", note)]
    table, code = in_file_order(values, grid), math.nan
    if np.isnan(table).any():
        lowest = np.min(table, initial=0, where=~np.isnan(table))
        code = next((code for code in _NODATA if code < lowest), 2 * float(lowest))
        title.append(f"nodata={code:.17g}")
    lines = [" ".join(title), str(len(names)), *map(_name_line, names)]
    with atomic_file(path) as file:
        file.write("".join(line + "\n" for line in lines).encode())
        for text in _rows(table, code, tick):
            file.write(text.encode())


def declared_nodata(header: Header) -> float | None:
    """The code that write_gslib names in the title."""
    found = re.search(r"\bnodata=(\S+)", header.title)
    return reading(found[1], ".") if found else None


def _name_line(name: str) -> str:
    line = " ".join(name.split()) or "value"
    return "_".join(["value", *line.split()]) if _is_values(line) else line


def _rows(table: np.ndarray, code: float, tick: Tick) -> Iterator[str]:
    step = max(1, CHUNK // 4 // len(table))
    for start in range(0, table.shape[1], step):
        tick(start / table.shape[1])
        part = table[:, start : start + step]
        part = np.where(np.isnan(part), code, part)
        whole = [(column == np.round(column)).all() and np.abs(column).max() < 1e15 for column in part]
        columns = [
            map(repr, (column.astype(np.int64) if exact else column).tolist()) for column, exact in zip(part, whole)
        ]
        yield "\n".join(map(" ".join, zip(*columns))) + "\n"
