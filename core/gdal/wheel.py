"""The GDAL that rasterio brings, for use outside QGIS."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..quiet import hiding
from .interface import READING_OPTIONS, Band, Crs, GdalError, RasterFile, Transform, geotiff_options, idle, stripes


@contextmanager
def rasterio_session(**options: str) -> Iterator[Any]:
    """Yield rasterio, ready for use on this thread.

    Its PROJ fails on the proj.db of another that PROJ_LIB or PROJ_DATA names, so it is pointed at its own data.
    """
    # Importing it names its own certificates in the environment, where another GDAL would take them up.
    unset = {"GDAL_CURL_CA_BUNDLE", "PROJ_CURL_CA_BUNDLE"} - set(os.environ) if "qgis.core" in sys.modules else ()
    import rasterio
    from rasterio.env import PROJDataFinder, set_proj_data_search_path

    for name in unset:
        os.environ.pop(name, None)
    with rasterio.Env(**options):
        own_data = PROJDataFinder().search_wheel()
        if own_data:
            set_proj_data_search_path(own_data)
        yield rasterio


@contextmanager
def session(**options: str) -> Iterator[Any]:
    with rasterio_session(**options) as rasterio:
        from rasterio._err import CPLE_BaseError
        from rasterio.errors import CRSError, RasterioError, RasterioIOError  # unrelated classes in rasterio 1.3

        try:
            yield rasterio
        except (RasterioError, RasterioIOError, CRSError, CPLE_BaseError) as error:
            raise GdalError(str(error.__cause__ or error)) from None


@contextmanager
def _quiet_session(**options: str) -> Iterator[Any]:
    with session(**options) as rasterio:
        harmless = rasterio.errors.NotGeoreferencedWarning, rasterio.errors.NodataShadowWarning
        with hiding(*harmless):
            yield rasterio


@contextmanager
def open_raster(source: str) -> Iterator[RasterFile]:
    with _quiet_session(**READING_OPTIONS) as rasterio, rasterio.open(source) as file:
        colours = [kind.name if kind.name in ("red", "green", "blue", "alpha") else "" for kind in file.colorinterp]
        names = [name or "" for name in file.descriptions]
        yield RasterFile(
            file.driver,
            file.width,
            file.height,
            Transform(*file.transform.to_gdal()),
            file.crs.to_wkt() if file.crs else None,
            bool(file.gcps[0] or file.rpcs),
            list(map(Band, names, file.dtypes, colours, file.scales, file.offsets)),
            file.tags(),
            list(file.subdatasets),
            list(file.files),
            _palette(file),
            lambda number, masked: np.ma.filled(file.read(number, masked=masked).astype(float), np.nan),
        )


def _palette(file: Any) -> dict[int, tuple[int, ...]]:
    try:
        return dict(file.colormap(1)) if file.count else {}
    except ValueError:
        return {}


def read_values(source: str) -> np.ndarray:
    with session() as rasterio, rasterio.open(source) as file:
        return file.read().astype(float)


def geotiff(
    bands: np.ndarray,
    transform: Transform,
    crs: str | None,
    names: Sequence[str],
    tags: Mapping[str, str],
    tick: Callable[[float], None] = idle,
) -> bytes:
    total, height, width = bands.shape
    with _quiet_session() as rasterio, rasterio.MemoryFile() as memory:
        place = {"crs": _crs(rasterio, crs) if crs else None, "transform": rasterio.Affine.from_gdal(*transform)}
        size = {"width": width, "height": height, "count": total, "dtype": bands.dtype}
        with memory.open(driver="GTiff", nodata=np.nan, **size, **place, **geotiff_options(bands)) as file:
            if tags:
                file.update_tags(**tags)
            file.descriptions = tuple(names)
            for number, row, cells in stripes(bands, tick):  # last, or the header would be written twice
                file.write(cells, number, window=((row, row + len(cells)), (0, width)))
        return bytes(memory.getbuffer())


def _crs(rasterio: Any, text: str) -> Any:
    try:
        return rasterio.crs.CRS.from_user_input(text)
    except ValueError as error:
        raise GdalError(str(error)) from None


def parse_crs(text: str) -> Crs:
    with session() as rasterio:
        crs = _crs(rasterio, text)
        return Crs(crs.to_wkt(), crs.is_geographic, crs.linear_units)


def same_crs(first: str, second: str) -> bool:
    with session() as rasterio:
        return bool(_crs(rasterio, first) == _crs(rasterio, second))


def authority(crs: str) -> str | None:
    with session() as rasterio:
        return ":".join(_crs(rasterio, crs).to_authority() or ()) or None


def esri_wkt(crs: str) -> str:
    with session() as rasterio:
        return str(_crs(rasterio, crs).to_wkt(version="WKT1_ESRI"))


def reproject(xy: np.ndarray, source: str, target: str) -> np.ndarray:
    with session() as rasterio:
        from rasterio.warp import transform

        return np.column_stack(transform(_crs(rasterio, source), _crs(rasterio, target), xy[:, 0], xy[:, 1]))


def rasterize(
    polygons: Sequence[dict[str, Any]], shape: tuple[int, int], transform: Transform, touched: bool
) -> np.ndarray:
    from rasterio import Affine, features

    place = Affine.from_gdal(*transform)
    return features.rasterize(polygons, shape, transform=place, all_touched=touched, dtype="uint8")
