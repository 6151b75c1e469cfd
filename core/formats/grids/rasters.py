"""Grids in, by their content, and out, by the suffix of the path."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...console import Progress, on_console
from ...data.raster import Raster
from ...errors import InputError
from ...grids.grid import Grid
from ...progress import Note
from ...workers import Workers
from ..nodata import blank
from ..numerals import is_number
from ..tables.geo_eas import Header, parse_header
from ..tables.sgems import GRID, sgems_kind
from ..tables.table import MAX_BYTES, distinct, read_table
from ..tables.workbooks import workbook_kind
from ..text import first_lines, is_binary, warn
from .arrays import is_npy, read_npy
from .bands import Bands
from .esri import write_esri
from .geone import parse_geone_header, read_geone
from .geotiff import driver_of, read_gdal, write_geotiff
from .gslib import declared_nodata, read_gslib, write_gslib
from .lattice import Tick, idle
from .netcdf.reading import is_netcdf, is_placed_by_gdal, read_netcdf
from .netcdf.writing import write_netcdf
from .sgems import read_sgems_grid
from .table_grids import grid_of_table
from .vtk import is_vtk, read_vtk, write_vtk

GEOTIFF, GSLIB = (".tif", ".tiff"), (".gslib", ".sgems", ".eas", ".dat", ".out")
_WRITERS = {**dict.fromkeys(GSLIB, write_gslib), ".vtk": write_vtk, ".asc": write_esri}
_MATRIX_COLUMNS = 20  # a table of samples without a header has fewer
_PACKED = {".zip": "/vsizip/", ".gz": "/vsigzip/"}


def read_grid_file(
    path: Path,
    nodata: Any = None,
    grid: Grid | None = None,
    note: Note = warn,
    tick: Tick = idle,
    variable: str | None = None,
    crs: str | None = None,
) -> Bands:
    """A grid in any format. `grid` sizes a GSLIB file, and places any other; `variable` is the one that is wanted.

    `crs` is the one that it will be given, whose units a file that states its own is converted to.
    """
    if grid is not None and not isinstance(grid, Grid):
        raise InputError(f"'{path.name}': grid must be a Grid, not {grid!r}.")
    lines, header = _start_of(path)
    if is_vtk(lines):
        bands = read_vtk(path, tick)
    elif geone := parse_geone_header(lines):
        bands = read_geone(path, geone, tick)
    elif header and header.has_coordinates and not header.grid() and grid is None:
        bands = grid_of_table(read_table(path, note=note), note)
    elif header:
        bands = read_gslib(path, header, grid, note, tick)
        if (code := declared_nodata(header)) is not None:
            bands.values[bands.values == code] = np.nan
            nodata = [] if nodata is None else nodata
    elif lines and sgems_kind(path):
        bands = read_sgems_grid(path)
    elif lines and is_npy(path):
        bands = read_npy(path)
    elif lines and is_netcdf(path):
        bands = read_netcdf(path, note, tick, variable, crs=crs, placed=grid is not None)
    elif path.suffix.lower() in (".gslib", ".sgems", ".eas"):
        raise InputError(
            f"'{path.name}' lacks a GSLIB header: a title, the number of columns, then a line for each name. Add it."
        )
    else:
        source = _PACKED.get(path.suffix.lower(), "") + str(path.absolute())
        tabular = lines and (workbook_kind(path) or _is_table(path, source, lines))
        bands = grid_of_table(read_table(path, note=note), note) if tabular else read_gdal(source, tick=tick)
    return cleaned(bands if grid is None else bands.placed(grid), nodata, f"Raster '{path.name}'", note)


def _words(line: str) -> list[str]:
    return [word for word in re.split(r'[\s;|"]+' if ";" in line or "\t" in line else r'[\s,|"]+', line) if word]


def _is_table(path: Path, source: str, lines: list[str]) -> bool:
    """Text with numbers that is in none of GDAL's own formats. Of a table, GDAL would take the third column only."""
    if is_binary("\n".join(lines)) or not any(is_number(word) for line in lines[:200] for word in _words(line)):
        return False
    if path.stat().st_size > MAX_BYTES / 5 and len(_words(lines[len(lines) // 2])) == 3:
        return False  # GDAL reads a large x, y, z file in far less memory
    return driver_of(source) in (None, "XYZ")


def kind_of_file(path: Path) -> str | None:
    """Whether a file that QGIS would refuse or misread is a "grid" or a "table"; None for any other."""
    lines, header = _start_of(path)
    if is_vtk(lines) or parse_geone_header(lines) or is_npy(path):
        return "grid"
    if header is not None:
        return "grid" if header.grid() and not header.has_coordinates else "table"
    if kind := sgems_kind(path):
        return "grid" if kind == GRID else "table"
    if is_netcdf(path):
        return None if is_placed_by_gdal(path) else "grid"
    rows = [_words(line) for line in lines[:3]]
    matrix = len(rows) == 3 and all(len(row) >= _MATRIX_COLUMNS and all(map(is_number, row)) for row in rows)
    return "grid" if matrix else None


def _start_of(path: Path) -> tuple[list[str], Header | None]:
    lines = first_lines(path) if path.is_file() and path.suffix.lower() not in GEOTIFF else []
    return lines, None if is_vtk(lines) or is_binary("\n".join(lines)) else parse_header(
        [line.replace("\0", "") for line in lines]
    )


def cleaned(bands: Bands, nodata: Any, subject: str, note: Note) -> Bands:
    """With no-data codes as NaN. Each variable is judged against its own values."""
    notes: list[str] = []
    values = bands.values.reshape(-1, bands.depth, *bands.plan.shape)
    for variable in values:
        blank(variable, nodata, subject, notes.append)
    for text in dict.fromkeys(notes):
        note(text)
    return replace(bands, values=values.reshape(bands.values.shape))


def write_raster(
    raster: Raster | Mapping[str, Raster], path: str | os.PathLike[str], *, progress: Progress = None
) -> None:
    """Write a Raster, or a dict of Rasters on one grid, without loss.

    Parameters
    ----------
    raster : Raster or dict
        The values come back exactly, and the file appears whole or not at all.
    path : path
        Its suffix chooses the format. A .tif file is a GeoTIFF, whose bands are the layers of a 3-D raster, top
        first. The suffixes .gslib, .sgems, .eas, .dat and .out give GSLIB, .vtk is for ParaView, and .nc is NetCDF.
        An .asc file is an ESRI ASCII grid, which holds one 2-D map.
    progress : bool or function, optional
        True shows a bar. A function is called with the fraction done, and stops the work by raising an exception.
    """
    named = dict(raster) if isinstance(raster, Mapping) else {getattr(raster, "name", "") or "value": raster}
    if not named or not all(isinstance(item, Raster) for item in named.values()):
        raise InputError(f"'{path}': give a Raster or a dict of Rasters to write, not a {type(raster).__name__}.")
    if not isinstance(path, (str, os.PathLike)):
        raise InputError(f"path must be the path of a file, not {path!r}.")
    target, names = Path(path).expanduser(), [str(name) for name in named]

    def write(workers: Workers, _: int) -> None:
        report, rasters = workers.monitor.progress, list(named.values())
        workers.monitor.cancelled()  # it calls the function, or a small file would be written before it could raise
        workers.one(lambda task: write_variables(target, rasters, names, task.note, task.update), report)

    on_console(write, progress=progress)


def write_variables(
    path: Path,
    rasters: Sequence[Raster],
    names: Sequence[str],
    note: Note = warn,
    tick: Tick = idle,
    marked: bool = True,
) -> None:
    suffix, grid = path.suffix.lower(), rasters[0].grid
    if suffix not in (*GEOTIFF, ".nc", *_WRITERS):
        raise InputError(f"'{path}' names no format. End it in .tif, .nc, .asc, .gslib or .vtk.")
    if not path.parent.is_dir():
        raise InputError(f"'{path}' cannot be written, because its folder does not exist. Create that first.")
    if path.is_dir():
        raise InputError(f"'{path}' is a folder. Give the name of a file.")
    for name, raster in zip(names, rasters):
        if not raster.grid.same_cells(grid):
            raise InputError(f"'{name}' has other cells than '{names[0]}'. Write each to a file of its own.")
    names = distinct(names)
    if suffix == ".nc":
        write_netcdf(path, rasters, names, tick)
    elif suffix in GEOTIFF:
        kind = rasters[0].kind if len(rasters) == 1 else "value"
        write_geotiff(path, _stacked(rasters), grid, names, marked and len(names) > 1, kind, tick)
    else:
        _WRITERS[suffix](path, _stacked(rasters), grid, names, note, tick)
    for ending in (".aux.xml", ".ovr"):  # GDAL would take the place, the statistics and the overviews of an older file
        with suppress(OSError):
            path.with_name(path.name + ending).unlink()


def _stacked(rasters: Sequence[Raster]) -> np.ndarray:
    return rasters[0].values[None] if len(rasters) == 1 else np.array([raster.values for raster in rasters])
