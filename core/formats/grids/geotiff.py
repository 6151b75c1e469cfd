"""GeoTIFF out, and any GDAL raster in."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import InputError, listing
from ...gdal import GdalError, RasterFile, Transform, backend
from ...grids.crs import crs_text
from ...grids.grid import MAX_CELLS, Grid
from ...grids.variable import Legend
from ..atomic import atomic_file
from .bands import KIND_TAG, LAYERS_TAG, Bands, depth_tags
from .exif import orientation, upright
from .lattice import Tick, idle
from .limits import require_room
from .wholeness import require_whole, stored_size

_FILLED_IN = ("JPEG", "ENVI", "AAIGrid")  # QGIS makes up what is missing or damaged in these
_PIECE = 1 << 16  # values, which stay in the cache


def write_geotiff(
    path: Path,
    values: np.ndarray,
    grid: Grid,
    names: Sequence[str],
    marked: bool = False,
    kind: str = "value",
    tick: Tick = idle,
) -> None:
    """Write (variable, *grid.shape) values: the layers of the first variable, then those of the next.

    A marked 2-D file says that its bands are variables, as a 3-D one always does. The kind is that of all.
    """
    bands = _narrowed(values.reshape(-1)).reshape(-1, grid.ny, grid.nx)
    west, _, _, north = grid.bounds
    tags = depth_tags(grid) or ({LAYERS_TAG: "1"} if marked else {})
    if kind != "value":
        tags = {**tags, KIND_TAG: kind}
    if grid.ndim == 3:
        names = [f"{name}, layer {layer + 1}" for name in names for layer in range(grid.nz)]
    transform = Transform(west, grid.cell[0], 0.0, north, 0.0, -grid.cell[1])
    try:
        # Built in memory, because GDAL does not always report a full disk.
        content = backend().geotiff(bands, transform, grid.crs, names, tags, tick)
    except GdalError as error:
        raise OSError(f"'{path}' cannot be written ({error}).") from None
    with atomic_file(path, tick) as file:
        file.write(content)


def _narrowed(values: np.ndarray) -> np.ndarray:
    """In single precision, if that changes none of them."""
    single = np.empty(len(values), np.float32)
    for first in range(0, len(values), _PIECE):
        own, copy = values[first : first + _PIECE], single[first : first + _PIECE]
        with np.errstate(over="ignore"):
            copy[:] = own
        if not ((copy == own) | np.isnan(own)).all():
            return values
    return single


def read_values(path: Path) -> np.ndarray:
    """The bands of a file that write_geotiff wrote."""
    try:
        return backend().read_values(str(path))
    except GdalError as error:
        raise InputError(f"'{path}' is damaged ({error}). Delete it and run again to restore it.") from None


class Description(NamedTuple):
    """What QGIS's providers do not tell about a raster."""

    names: list[str]
    tags: dict[str, str]
    plan: Grid | None = None
    # QGIS resamples all but exact north-up, scales in single precision and, before GDAL 3.7, loses a byte's sign.
    altered_by_qgis: bool = False
    driver: str = ""
    coloured: bool = False  # its bands are red, green and blue
    crs: str | None = None
    stored: float = math.inf  # bytes
    turned: bool = False  # a picture that a camera marked as lying on its side, or the like


def _header(source: str) -> RasterFile | None:
    """All but the values, of a raster that GDAL opens."""
    try:
        with backend().open_raster(source) as file:
            return file
    except GdalError:
        return None


def describe(source: str, subject: str) -> Description:
    """Empty for a source that only QGIS can open. A rotated raster is refused."""
    file = _header(source)
    if file is None:
        return Description([], {})
    at = file.transform
    warped = bool(at.x_by_column < 0 or at.x_by_row or at.y_by_column or _is_south_up(at))
    altered = warped or any(band.scale != 1 or band.offset or band.kind == "int8" for band in file.bands)
    names = [band.name for band in file.bands]
    turn = orientation(file)
    plan = _plan(file, subject, None, turn)
    altered = altered or turn > 1 or file.driver in _FILLED_IN
    return Description(
        names, file.tags, plan, altered, file.driver, _is_coloured(file), file.crs, stored_size(file), turn > 1
    )


def crs_in(source: str) -> str | None:
    return crs_text(file.crs) if (file := _header(source)) else None


def driver_of(source: str) -> str | None:
    """GDAL's name for the format of a raster that it opens."""
    return file.driver if (file := _header(source)) else None


def read_gdal(source: Path | str, unmasked: Collection[int] = (), tick: Tick = idle) -> Bands:
    """The bands numbered in `unmasked` keep their no-data value as data."""
    path = Path(source)
    try:
        with backend().open_raster(str(source)) as file:
            return _bands(file, path, unmasked, tick)
    except GdalError as error:
        raise InputError(
            f"'{path}' cannot be read as a raster ({error}). Give a GDAL raster such as a GeoTIFF, NetCDF, a GSLIB "
            "grid, legacy VTK, a matrix or an .npy file."
        ) from None


def _is_south_up(at: Transform) -> bool:
    """A picture without georeferencing has its top row first, although its transform says south-up."""
    return at.y_by_row > 0 and not at.is_identity


def _plan(file: RasterFile, subject: str, crs: str | None, turn: int) -> Grid:
    at, remedy = file.transform, "Make a north-up copy with Raster > Projections > Warp, and use that."
    dx, dy = at.x_by_column, at.y_by_row
    # Round-off in a world file is no rotation.
    if abs(at.x_by_row) * file.height > 1e-3 * abs(dx) or abs(at.y_by_column) * file.width > 1e-3 * abs(dy):
        raise InputError(f"{subject} is rotated, and grids must run north and east. {remedy}")
    if at.is_identity and file.has_control_points:
        raise InputError(f"{subject} is placed by control points, so its cells may be rotated. {remedy}")
    if file.width * file.height > MAX_CELLS:
        require_room([file.width, file.height], subject)
    west, south = min(at.x, at.x + dx * file.width), min(at.y, at.y + dy * file.height)
    if turn > 4:
        return Grid(file.height, file.width, crs=crs)
    return Grid(file.width, file.height, cell=(abs(dx), abs(dy)), origin=(west, south), crs=crs)


def _bands(file: RasterFile, path: Path, unmasked: Collection[int], tick: Tick) -> Bands:
    subject, bands = f"Raster '{path.name}'", dict(enumerate(file.bands, 1))
    if not bands or any("complex" in band.kind for band in file.bands):
        inside = f" ({listing(file.subdatasets)})" if file.subdatasets else ""
        raise InputError(f"{subject} has no band of real numbers. Extract one{inside} to a GeoTIFF.")
    require_room([file.width, file.height, len(bands)], subject, stored_size(file))
    require_whole(file, subject, tick)
    plan = _plan(file, subject, file.crs, turn := orientation(file))
    kept = {number: band for number, band in bands.items() if band.colour != "alpha"} or bands
    values = np.empty((len(kept), file.height, file.width))
    for cells, (number, band) in zip(values, kept.items()):
        tick((number - 1) / len(bands))
        cells[:] = file.read(number, number not in unmasked)
        cells *= band.scale
        cells += band.offset
    for number in bands.keys() - kept.keys():
        values[:, file.read(number, False) == 0] = np.nan
    if _is_south_up(file.transform):
        values = values[:, ::-1]
    if file.transform.x_by_column < 0:
        values = values[:, :, ::-1]
    values = upright(values, turn)
    names, legends = [band.name for band in kept.values()], _palette(file.palette, values[0])
    return Bands(
        values, plan, path.stem, names, file.tags, legends, file.driver, _is_coloured(file), stored=stored_size(file)
    )


def _is_coloured(file: RasterFile) -> bool:
    colours = [band.colour for band in file.bands if band.colour != "alpha"]
    return colours == ["red", "green", "blue"] and (file.bands[0].kind == "uint8" or file.driver == "PNG")


def _palette(colours: dict[int, tuple[int, ...]], values: np.ndarray) -> dict[int, Legend]:
    used = [code for code in np.unique(values).tolist() if code in colours] if colours else []
    entries = tuple((code, "#{:02x}{:02x}{:02x}".format(*colours[code]), "") for code in used)
    return {0: Legend(entries)} if entries else {}
