"""ESRI ASCII grids out. GDAL reads them."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ...errors import InputError, count
from ...gdal import GdalError, backend
from ...grids.grid import Grid
from ...progress import Note
from ..atomic import atomic_file
from ..text import warn
from .lattice import Tick, idle


def write_esri(
    path: Path, values: np.ndarray, grid: Grid, names: Sequence[str], note: Note = warn, tick: Tick = idle
) -> None:
    """Write (1, row, column) values, with the CRS in a .prj beside them."""
    if len(values) > 1 or grid.ndim == 3:
        held = count(len(values), "variable") if len(values) > 1 else count(grid.nz, "layer")
        raise InputError(f"'{path.name}': an ESRI ASCII grid holds one map, not {held}. Write .nc, .tif or .gslib.")
    cells, (dx, dy) = values[0], grid.cell
    lowest = float(np.min(cells, initial=0, where=~np.isnan(cells)))
    code = -9999 if lowest > -9999 else 2 * lowest
    size = {"cellsize": dx} if abs(dx - dy) * grid.ny < 1e-6 * dy else {"dx": dx, "dy": dy}
    if len(size) > 1:
        note(
            f"'{path.name}' has cells that are not square. QGIS reads that in an ESRI ASCII grid, but ArcGIS does not."
        )
    corner = {"xllcorner": grid.origin[0], "yllcorner": grid.origin[1]}
    header = {"ncols": grid.nx, "nrows": grid.ny, **corner, **size, "NODATA_value": code}
    cells = np.where(np.isnan(cells), code, cells)
    whole = (cells == np.round(cells)).all() and np.abs(cells).max() < 2**31
    try:
        projection = backend().esri_wkt(grid.crs) if grid.crs else ""
    except GdalError as error:
        raise InputError(f"'{path.name}': ESRI's format cannot hold this CRS ({error}). Write a GeoTIFF.") from None
    beside = path.with_suffix(".prj")
    if grid.crs and beside.is_dir():
        raise InputError(f"'{path.name}' keeps its CRS in '{beside.name}', but that is a folder. Choose another name.")
    with ExitStack() as drafts:  # both are written before either appears
        if grid.crs:
            (second := drafts.enter_context(atomic_file(beside))).write(projection.encode())
            second.flush()
        file = drafts.enter_context(atomic_file(path, tick))
        file.write("".join(f"{key} {value!r}\n" for key, value in header.items()).encode())
        for number, row in enumerate(cells.astype(np.int64) if whole else cells):
            tick(number / grid.ny)
            file.write(" ".join(map(repr, row.tolist())).encode() + b"\n")
    if not grid.crs and beside.exists():
        note(f"'{path.name}' has no CRS, but will be read in that of the '{path.stem}.prj' beside it. Check that file.")
