"""Grids in, by their content, and out, by the suffix of the path."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.grid import Grid
from ..model.raster import Raster
from .bands import Bands
from .geotiff import read_gdal, write_geotiff
from .gslib import Header, declared_nodata, parse_header, read_gslib, write_gslib
from .lattice import Tick, idle
from .nodata import blank
from .tables import distinct
from .text import Note, first_lines, warn
from .vtk import is_vtk, read_vtk, write_vtk

GEOTIFF, GSLIB, VTK = (".tif", ".tiff"), (".gslib", ".sgems", ".eas", ".dat", ".out"), (".vtk",)
_PACKED = {".zip": "/vsizip/", ".gz": "/vsigzip/"}


def read_grid_file(
    path: Path, nodata: Any = None, grid: Grid | None = None, note: Note = warn, tick: Tick = idle
) -> Bands:
    """Any GDAL raster, GSLIB grid or VTK file. `grid` sizes a GSLIB file, and places any other."""
    if grid is not None and not isinstance(grid, Grid):
        raise InputError(f"'{path.name}': grid must be a Grid, not {grid!r}.")
    lines, header = _start_of(path)
    if is_vtk(lines):
        bands = read_vtk(path, tick)
    elif header:
        bands = read_gslib(path, header, grid, note, tick)
        if (code := declared_nodata(header)) is not None:
            bands.values[bands.values == code] = np.nan
            nodata = [] if nodata is None else nodata
    elif path.suffix.lower() in (".gslib", ".sgems", ".eas"):
        raise InputError(
            f"'{path.name}' lacks a GSLIB header: a title, the number of columns, then a line for each name. Add it."
        )
    else:
        bands = read_gdal(_PACKED.get(path.suffix.lower(), "") + str(path.absolute()))
    return cleaned(bands if grid is None else bands.placed(grid), nodata, f"Raster '{path.name}'", note)


def kind_of_file(path: Path) -> str | None:
    """Whether a GSLIB or VTK file is a "grid" or a "table"; None for any other."""
    lines, header = _start_of(path)
    if header is None:
        return "grid" if is_vtk(lines) else None
    return "grid" if header.grid() and not header.has_coordinates else "table"


def _start_of(path: Path) -> tuple[list[str], Header | None]:
    lines = first_lines(path) if path.is_file() and path.suffix.lower() not in GEOTIFF else []
    return lines, None if is_vtk(lines) or any("\0" in line for line in lines) else parse_header(lines)


def cleaned(bands: Bands, nodata: Any, subject: str, note: Note) -> Bands:
    """With no-data codes as NaN. Each variable is judged against its own values."""
    notes: list[str] = []
    values = bands.values.reshape(-1, bands.depth, *bands.plan.shape)
    for variable in values:
        blank(variable, nodata, subject, notes.append)
    for text in dict.fromkeys(notes):
        note(text)
    return replace(bands, values=values.reshape(bands.values.shape))


def write_raster(raster: Raster | Mapping[str, Raster], path: str | os.PathLike[str]) -> None:
    """Write a Raster, or a dict of Rasters on one grid, without loss.

    Parameters
    ----------
    raster : Raster or dict of Raster
    path : path
        Its suffix chooses the format: .tif for GeoTIFF, whose bands are the layers of a 3-D raster, top first;
        .gslib, .sgems, .eas, .dat or .out for GSLIB; .vtk for ParaView.
    """
    named = dict(raster) if isinstance(raster, Mapping) else {getattr(raster, "name", "") or "value": raster}
    if not named or not all(isinstance(item, Raster) for item in named.values()):
        raise InputError(f"'{path}': give a Raster or a dict of Rasters to write, not a {type(raster).__name__}.")
    write_variables(Path(path).expanduser(), list(named.values()), [str(name) for name in named])


def write_variables(
    path: Path,
    rasters: Sequence[Raster],
    names: Sequence[str],
    note: Note = warn,
    tick: Tick = idle,
    marked: bool = True,
) -> None:
    suffix, grid = path.suffix.lower(), rasters[0].grid
    if suffix not in GEOTIFF + GSLIB + VTK:
        raise InputError(f"'{path}' names no format. End it in .tif for GeoTIFF, .gslib for GSLIB or .vtk for VTK.")
    if not path.parent.is_dir():
        raise InputError(f"'{path}' cannot be written, because its folder does not exist. Create that first.")
    for name, raster in zip(names, rasters):
        if not raster.grid.same_cells(grid):
            raise InputError(f"'{name}' has other cells than '{names[0]}'. Write each to a file of its own.")
    values, names = np.array([raster.values for raster in rasters]), distinct(names)
    if suffix in GEOTIFF:
        write_geotiff(path, values, grid, names, marked and len(names) > 1)
    else:
        (write_vtk if suffix in VTK else write_gslib)(path, values, grid, names, note, tick)
