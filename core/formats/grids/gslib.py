"""Grids as GSLIB, SGeMS and Geo-EAS text, in and out."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ...errors import InputError, count
from ...grids.grid import Grid
from ...progress import Note
from ..atomic import atomic_file
from ..numerals import reading
from ..tables.geo_eas import Header, is_values
from ..text import streamed, warn
from .bands import Bands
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

_NODATA = (-999.0, -9999.0, -999999999.0, -1e21)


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
    require_room([*counts, width], subject, stored := path.stat().st_size)
    parts, total = [], 0
    with streamed(path) as (file, size):
        require_bytes(cells * width, size, subject)
        for _ in range(header.length):
            file.readline()
        line = header.length + 1
        for text in pieces(file):
            parts.append(numbers_in(text, line, subject))
            line, total = line + text.count("\n"), total + len(parts[-1])
            require_room([*counts, width * max(1, total // (cells * width))], subject, stored)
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
    with atomic_file(path, tick) as file:
        file.write("".join(line + "\n" for line in lines).encode())
        for text in _rows(table, code, tick):
            file.write(text.encode())


def declared_nodata(header: Header) -> float | None:
    """The code that write_gslib names in the title."""
    found = re.search(r"\bnodata=(\S+)", header.title)
    return reading(found[1], ".") if found else None


def _name_line(name: str) -> str:
    line = " ".join(name.split()) or "value"
    return "_".join(["value", *line.split()]) if is_values(line) else line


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
