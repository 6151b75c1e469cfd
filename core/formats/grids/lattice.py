"""What GSLIB and VTK grids share: values run x fastest, then y from the south, then z from the bottom."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import IO, NamedTuple

import numpy as np

from ...errors import InputError, count
from ...gdal import backend
from ...gdal.interface import idle as idle
from ...grids.grid import Grid
from ...progress import Note
from ..numerals import parse_numbers
from .bands import BOTTOM_TAG, LAYERS_TAG, THICKNESS_TAG, Bands

Tick = Callable[[float], None]  # told the fraction done; it may raise to stop the work

CHUNK = 1 << 18
SOLID = "3-D"  # in a title: a grid one cell wide is not to be read as a section


class Axis(NamedTuple):
    count: int  # type: ignore[assignment]
    size: float
    start: float  # the lower edge of the first cell
    index: np.ndarray  # type: ignore[assignment]  # of the cell that each position is the centre of


def even_axis(centres: np.ndarray) -> Axis | None:
    """The cells whose centres these are, if their steps are even but for gaps and rounding."""
    if not centres.size or not np.isfinite(centres).all():
        return None
    distinct = np.unique(centres)
    low, span, steps = float(distinct[0]), float(np.ptp(distinct)), np.diff(distinct)
    if not span:
        return Axis(1, 1.0, low - 0.5, np.zeros(len(centres), np.int64))
    steps = steps[steps > 1e-7 * span]
    cells = int(np.round(steps / steps[steps < 1.5 * steps.min()].mean()).sum())
    slack = 4 * np.spacing(np.abs(distinct).max()) / cells  # 0.1 comes back as 0.099999999996 from UTM coordinates
    size = next(
        own for digits in range(1, 18) if abs((own := float(f"{span / cells:.{digits}g}")) - span / cells) <= slack
    )
    position = (centres - low) / size
    index = np.round(position).astype(np.int64)
    return Axis(cells + 1, size, low - size / 2, index) if np.abs(position - index).max() < 0.05 else None


def numbers_in(text: str, line: int, subject: str) -> np.ndarray:
    """The numbers between white space in a text that starts on the given line."""

    def where(index: int) -> str:
        ends = np.cumsum([len(row.split()) for row in text.split("\n")])
        return f"{subject}, line {line + np.searchsorted(ends, index, 'right')}"

    return parse_numbers(text.rstrip("\x1a").split(), where)


def pieces(file: IO[str]) -> Iterator[str]:
    """The rest of a text, cut between words."""
    rest = ""
    while text := file.read(CHUNK):
        text = rest + text
        end = max(map(text.rfind, "\n \t")) + 1 or len(text)
        yield text[:end]
        rest = text[end:]
    yield rest


def require_bytes(values: int, size: int, subject: str) -> None:
    if values > size:
        raise InputError(
            f"{subject} claims {count(values, 'value')}, but is too short to hold them. "
            "Correct its header, or copy the whole file again."
        )


def as_bands(
    values: np.ndarray, cell: Sequence[float], origin: Sequence[float], title: str, name: str, names: Sequence[str]
) -> Bands:
    """Bands from (variable, z, y, x) values. A vertical section becomes a 2-D grid whose y is elevation."""
    if not all(map(math.isfinite, (*cell, *origin))):
        raise InputError(f"Grid '{name}': its cell size and origin must be finite. Correct its header.")
    _, nz, ny, nx = values.shape
    code = re.search(r"\bcrs=(\w+:\w+)", title)
    crs = code[1] if code else None
    axes = [0, 1, 2]
    if nz > 1 and 1 in (nx, ny) and SOLID not in title.split():
        axes, crs = [0, 2, 1] if ny == 1 else [1, 2, 0], None
        values = values.reshape(len(values), 1, nz, nx * ny)
        _, nz, ny, nx = values.shape
    cell, origin = [cell[axis] for axis in axes], [origin[axis] for axis in axes]
    if min(cell[: 2 if nz == 1 else 3]) <= 0:
        raise InputError(f"Grid '{name}': its cell size must be positive, not {tuple(cell)}. Correct its header.")
    plan = Grid(nx, ny, cell=cell[:2], origin=origin[:2], crs=crs)
    bands = Bands(values[:, ::-1, ::-1].reshape(-1, ny, nx), plan, name, [text for text in names for _ in range(nz)])
    return replace(bands, tags={LAYERS_TAG: str(nz), BOTTOM_TAG: repr(origin[2]), THICKNESS_TAG: repr(cell[2])})


def in_file_order(values: np.ndarray, grid: Grid) -> np.ndarray:
    """(variable, *grid.shape) values as (variable, cell)."""
    return values.reshape(-1, *grid.shape3d)[:, ::-1, ::-1].reshape(len(values), -1)


def geometry(grid: Grid) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The cell size and the corner, in three dimensions."""
    return (*grid.cell, 1.0)[:3], (*grid.origin, 0.0)[:3]


def title_words(grid: Grid, subject: str, note: Note, bent: bool = False) -> list[str]:
    """What the formats have no field for. Some can hold bent layers."""
    words = [SOLID] if grid.ndim == 3 and 1 in (grid.nx, grid.ny) else []
    if grid.layering != "level" and not bent:
        note(f"{subject} holds level layers only, so each lies at its mean elevation. GeoTIFF and VTK keep true ones.")
    if grid.crs:
        if code := backend().authority(grid.crs):
            words.append(f"crs={code}")
        else:
            note(f"{subject} is written without its CRS, which has no code such as EPSG:32632. GeoTIFF keeps it.")
    return words
