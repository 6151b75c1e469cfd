"""All that is asked of GDAL. Only plain values pass, so that they can be kept and used on any thread."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple, Protocol

import numpy as np

# Or text would be rounded to single precision, and a JPEG that is cut short would be filled with grey.
READING_OPTIONS = {"AAIGRID_DATATYPE": "Float64", "GDAL_ERROR_ON_LIBJPEG_WARNING": "TRUE"}
_SAMPLES = 13  # pieces of a raster; a prime, so that they fall on other rows in each layer
_STRIPE = 1 << 19  # cells that are written at once


def idle(fraction: float) -> None:
    """The tick of work that nobody watches."""


def geotiff_options(bands: np.ndarray) -> dict[str, str]:
    """Compressing Gaussian values takes half as long as drawing them, and saves an eighth. So a sample is tried."""
    options = {"INTERLEAVE": "BAND", "BIGTIFF": "IF_SAFER"}
    starts = np.linspace(0, bands.size, _SAMPLES, endpoint=False).astype(np.int64)
    sample = b"".join(bands.flat[start : start + min(96, bands.size // _SAMPLES + 1)].tobytes() for start in starts)
    if len(zlib.compress(sample, 1)) > 0.8 * len(sample):
        return options
    return {**options, "COMPRESS": "DEFLATE", "ZLEVEL": "1"}


def stripes(bands: np.ndarray, tick: Callable[[float], None]) -> Iterator[tuple[int, int, np.ndarray]]:
    """The number of a band, a first row, and some rows from there on."""
    total, height, width = bands.shape
    step = max(1, _STRIPE // width)
    for number, band in enumerate(bands):
        for row in range(0, height, step):
            tick((number + row / height) / total)
            yield number + 1, row, band[row : row + step]


class GdalError(Exception):
    """What GDAL said when it failed."""


class Transform(NamedTuple):
    """From a column and a row to x and y, in GDAL's order."""

    x: float
    x_by_column: float
    x_by_row: float
    y: float
    y_by_column: float
    y_by_row: float

    @property
    def is_identity(self) -> bool:
        """As for a picture without georeferencing."""
        return self == (0, 1, 0, 0, 0, 1)


class Band(NamedTuple):
    name: str
    kind: str  # numpy's name for its type
    colour: str  # "red", "green", "blue", "alpha", or ""
    scale: float
    offset: float


class RasterFile(NamedTuple):
    driver: str
    width: int
    height: int
    transform: Transform
    crs: str | None
    has_control_points: bool
    bands: list[Band]
    tags: dict[str, str]
    subdatasets: list[str]
    files: list[str]  # its own first, then those beside it or behind it
    palette: dict[int, tuple[int, ...]]  # of the first band
    read: Callable[[int, bool], np.ndarray]  # a band by its number; if masked, with NaN for no data


class Crs(NamedTuple):
    wkt: str
    is_geographic: bool
    linear_units: str  # "unknown" for degrees


class Backend(Protocol):
    """Each call raises GdalError when it fails."""

    def session(self) -> AbstractContextManager[Any]:
        """Needed around `rasterize` only, which is called many times in a row."""

    def open_raster(self, source: str) -> AbstractContextManager[RasterFile]: ...

    def read_values(self, source: str) -> np.ndarray:
        """All bands as they are stored, as floats."""

    def geotiff(
        self,
        bands: np.ndarray,
        transform: Transform,
        crs: str | None,
        names: Sequence[str],
        tags: Mapping[str, str],
        tick: Callable[[float], None] = ...,
    ) -> bytes:
        """The content of a file of (band, row, column) floats, in which NaN is no data."""

    def parse_crs(self, text: str) -> Crs: ...

    def same_crs(self, first: str, second: str) -> bool: ...

    def authority(self, crs: str) -> str | None:
        """A code such as 'EPSG:32632' that stands for it."""

    def esri_wkt(self, crs: str) -> str: ...

    def reproject(self, xy: np.ndarray, source: str, target: str) -> np.ndarray:
        """(n, 2) eastings or longitudes, then northings or latitudes."""

    def rasterize(
        self, polygons: Sequence[dict[str, Any]], shape: tuple[int, int], transform: Transform, touched: bool
    ) -> np.ndarray:
        """Ones in the cells whose centres the GeoJSON polygons hold, or in all that they touch."""
