"""The GDAL of QGIS, through its own bindings. Their settings are shared with QGIS and every other plugin.

Arrays pass as bytes, since osgeo's own link to numpy is often built against another numpy.
"""

from __future__ import annotations

import json
import sys
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

from .interface import READING_OPTIONS, Band, Crs, GdalError, RasterFile, Transform, geotiff_options, idle, stripes


def host_serves(package: str) -> bool:
    """Whether osgeo does a package's work: in QGIS, so that no second copy of a library loads, or for want of it."""
    return ("qgis.core" in sys.modules or find_spec(package) is None) and find_spec("osgeo") is not None


@contextmanager
def session(**options: str) -> Iterator[Any]:
    """Yield osgeo.gdal, quiet and with these options on this thread alone.

    Before GDAL 3.7, whether the bindings raise or return None is one switch for the whole process. It is left as it
    is, and both are met.
    """
    from osgeo import gdal, ogr, osr

    with ExitStack() as undo:
        for module in (gdal, ogr, osr):
            if hasattr(module, "ExceptionMgr"):  # it warns where nobody has chosen
                undo.enter_context(module.ExceptionMgr(useExceptions=True))
        gdal.PushErrorHandler("CPLQuietErrorHandler")
        undo.callback(gdal.PopErrorHandler)
        for name, value in options.items():
            undo.callback(gdal.SetThreadLocalConfigOption, name, gdal.GetThreadLocalConfigOption(name, None))
            gdal.SetThreadLocalConfigOption(name, value)
        gdal.ErrorReset()
        try:
            yield gdal
        except RuntimeError as error:
            raise GdalError(str(error)) from None


def checked(result: Any) -> Any:
    """The result of a call that gives None when it fails."""
    if result is None:
        from osgeo import gdal

        raise GdalError(gdal.GetLastErrorMsg() or "not in a known format")
    return result


def plain_text(text: str | bytes | None) -> str:
    """Of text that is not UTF-8, the bindings give bytes or surrogates, which nothing else takes."""
    content = text if isinstance(text, bytes) else (text or "").encode(errors="surrogateescape")
    return content.decode(errors="replace")


def _require(status: int) -> None:
    checked(None if status else status)


@contextmanager
def memory_folder(gdal: Any) -> Iterator[str]:
    folder = f"/vsimem/georealize-{uuid.uuid4().hex}"
    try:
        yield folder
    finally:
        for name in gdal.ReadDir(folder) or ():
            gdal.Unlink(f"{folder}/{name}")
        if gdal.VSIStatL(folder):
            gdal.Rmdir(folder)


@contextmanager
def _opened(gdal: Any, source: str) -> Iterator[list[Any]]:
    """A dataset closes with its last reference, and Windows cannot replace an open file. So only this list holds it."""
    held = [checked(gdal.OpenEx(source, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR))]
    try:
        yield held
    finally:
        held.clear()


@contextmanager
def open_raster(source: str) -> Iterator[RasterFile]:
    with session(**READING_OPTIONS) as gdal, _opened(gdal, source) as held:
        yield _described(gdal, held)


def _described(gdal: Any, held: list[Any]) -> RasterFile:
    file = held[0]
    bands = [file.GetRasterBand(number + 1) for number in range(file.RasterCount)]
    table = bands[0].GetColorTable() if bands else None
    return RasterFile(
        file.GetDriver().ShortName,
        file.RasterXSize,
        file.RasterYSize,
        Transform(*file.GetGeoTransform()),
        plain_text(file.GetProjection()) or None,
        bool(file.GetGCPCount() or file.GetMetadata("RPC")),
        [_band(gdal, band) for band in bands],
        {plain_text(name): plain_text(text) for name, text in (file.GetMetadata() or {}).items()},
        [name for name, _ in file.GetSubDatasets()],
        file.GetFileList() or [],
        {code: table.GetColorEntry(code) for code in range(table.GetCount())} if table is not None else {},
        partial(_read, gdal, held),
    )


def _band(gdal: Any, band: Any) -> Band:
    colours = {gdal.GCI_RedBand: "red", gdal.GCI_GreenBand: "green", gdal.GCI_BlueBand: "blue"}
    colour = {**colours, gdal.GCI_AlphaBand: "alpha"}.get(band.GetColorInterpretation(), "")
    kind = gdal.GetDataTypeName(band.DataType).lower().replace("byte", "uint8")
    kind = "complex" if gdal.DataTypeIsComplex(band.DataType) else "int8" if _is_signed_byte(gdal, band) else kind
    scale = band.GetScale()
    return Band(
        plain_text(band.GetDescription()), kind, colour, 1.0 if scale is None else scale, band.GetOffset() or 0.0
    )


def _is_signed_byte(gdal: Any, band: Any) -> bool:
    """Before GDAL 3.7 there was no such type."""
    return int(gdal.VersionInfo()) < 3_070_000 and band.GetMetadataItem("PIXELTYPE", "IMAGE_STRUCTURE") == "SIGNEDBYTE"


def _read(gdal: Any, held: list[Any], number: int, masked: bool) -> np.ndarray:
    band = held[0].GetRasterBand(number)
    values = _floats(gdal, band).reshape(band.YSize, band.XSize)
    if _is_signed_byte(gdal, band):
        values[values > 127] -= 256
        if masked and band.GetNoDataValue() is not None:
            values[values == band.GetNoDataValue()] = np.nan
    if masked and not band.GetMaskFlags() & gdal.GMF_ALL_VALID:
        mask = checked(band.GetMaskBand().ReadRaster(buf_type=gdal.GDT_Byte))
        values[np.frombuffer(mask, np.uint8).reshape(values.shape) == 0] = np.nan
    return values


def _floats(gdal: Any, source: Any) -> np.ndarray:
    values = np.frombuffer(checked(source.ReadRaster(buf_type=gdal.GDT_Float64)), float)
    return values if values.flags.writeable else values.copy()


def read_values(source: str) -> np.ndarray:
    with session() as gdal, _opened(gdal, source) as held:
        return _floats(gdal, held[0]).reshape(-1, held[0].RasterYSize, held[0].RasterXSize)


def geotiff(
    bands: np.ndarray,
    transform: Transform,
    crs: str | None,
    names: Sequence[str],
    tags: Mapping[str, str],
    tick: Callable[[float], None] = idle,
) -> bytes:
    total, height, width = bands.shape
    with session() as gdal, memory_folder(gdal) as folder:
        path, kind = f"{folder}/grid.tif", gdal.GDT_Float32 if bands.itemsize == 4 else gdal.GDT_Float64
        options = [f"{name}={value}" for name, value in geotiff_options(bands).items()]
        file = checked(gdal.GetDriverByName("GTiff").Create(path, width, height, total, kind, options))
        try:
            _require(file.SetGeoTransform(tuple(transform)))
            if crs:
                _require(file.SetSpatialRef(_crs(crs)))
            for name, value in tags.items():
                file.SetMetadataItem(name, value)
            for number, name in enumerate(names, 1):
                file.GetRasterBand(number).SetNoDataValue(np.nan)
                file.GetRasterBand(number).SetDescription(name)
            for number, row, cells in stripes(bands, tick):
                _require(file.GetRasterBand(number).WriteRaster(0, row, width, len(cells), cells.tobytes()))
        finally:
            del file  # closes it
        if gdal.GetLastErrorType() >= gdal.CE_Failure:
            checked(None)
        stream = checked(gdal.VSIFOpenL(path, "rb"))
        try:
            return bytes(checked(gdal.VSIFReadL(1, gdal.VSIStatL(path).size, stream)))
        finally:
            gdal.VSIFCloseL(stream)


def _crs(text: str) -> Any:
    from osgeo import osr

    crs = osr.SpatialReference()
    _require(crs.SetFromUserInput(text))
    crs.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return crs


def parse_crs(text: str) -> Crs:
    with session():
        crs = _crs(text)
        try:
            wkt = crs.ExportToWkt()
        except RuntimeError:  # the older WKT cannot say it
            wkt = ""
        geographic = bool(crs.IsGeographic())
        units = "unknown" if geographic else crs.GetLinearUnitsName()
        return Crs(wkt or crs.ExportToWkt(["FORMAT=WKT2_2018"]), geographic, units)


def same_crs(first: str, second: str) -> bool:
    with session():
        return bool(_crs(first).IsSame(_crs(second), ["IGNORE_DATA_AXIS_TO_SRS_AXIS_MAPPING=YES"]))


def authority(crs: str) -> str | None:
    with session():
        own = _crs(crs)
        found = [own] if own.GetAuthorityCode(None) else [match for match, sure in own.FindMatches() if sure >= 70]
        codes = [f"{match.GetAuthorityName(None)}:{match.GetAuthorityCode(None)}" for match in found]
        return max(codes, key=lambda code: code.startswith("EPSG:"), default=None)


def esri_wkt(crs: str) -> str:
    with session():
        return str(checked(_crs(crs).ExportToWkt(["FORMAT=WKT1_ESRI"]) or None))


def reproject(xy: np.ndarray, source: str, target: str) -> np.ndarray:
    from osgeo import osr

    with session():
        change = checked(osr.CreateCoordinateTransformation(_crs(source), _crs(target)))
        parts = (change.TransformPoints(xy[at : at + 100_000].tolist()) for at in range(0, len(xy), 100_000))
        return np.vstack([np.empty((0, 2)), *(np.array(part)[:, :2] for part in parts)])


def rasterize(
    polygons: Sequence[dict[str, Any]], shape: tuple[int, int], transform: Transform, touched: bool
) -> np.ndarray:
    from osgeo import gdal, ogr

    cells = gdal.GetDriverByName("MEM").Create("", int(shape[1]), int(shape[0]), 1, gdal.GDT_Byte)
    cells.SetGeoTransform(tuple(map(float, transform)))
    shapes = ogr.GetDriverByName("MEM" if int(gdal.VersionInfo()) >= 3_110_000 else "Memory").CreateDataSource("")
    layer = shapes.CreateLayer("polygons")
    for polygon in polygons:
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(checked(ogr.CreateGeometryFromJson(json.dumps(polygon))))
        layer.CreateFeature(feature)
    _require(gdal.RasterizeLayer(cells, [1], layer, burn_values=[1], options=[f"ALL_TOUCHED={touched}".upper()]))
    return np.frombuffer(checked(cells.ReadRaster()), np.uint8).reshape(shape)
