"""The variables of a NetCDF file, from the GDAL of QGIS or from the netCDF4 package."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, present
from ...gdal import GdalError
from ...gdal.host import checked, host_serves, session


class Stored(NamedTuple):
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    attributes: dict[str, Any]
    raw: Callable[[], np.ndarray] | None  # None for text

    def text(self, name: str) -> str:
        return str(self.attributes.get(name, "")).strip()

    def values(self) -> np.ndarray:
        """Unpacked, with NaN for no data."""
        raw, given = present(self.raw)(), self.attributes
        missing = raw == raw.dtype.type(9.969209968386869e36) if raw.dtype.kind == "f" else np.zeros(raw.shape, bool)
        for codes in (np.ravel(given.get(name, [])) for name in ("_FillValue", "missing_value")):
            if codes.dtype.kind in "iuf":
                with np.errstate(over="ignore"):
                    missing |= np.isin(raw, codes.astype(raw.dtype) if raw.dtype.kind == "f" else codes)
        if raw.dtype.kind == "i" and self.text("_Unsigned").lower() == "true":
            raw = raw.astype(f"u{raw.itemsize}")
        values = raw.astype(float) * float(given.get("scale_factor", 1)) + float(given.get("add_offset", 0))
        return np.where(missing, np.nan, values)


@contextmanager
def stored_variables(path: Path) -> Iterator[dict[str, Stored]]:
    """By name, in the file's order. Their values can be read until the block ends."""
    try:
        with (_through_gdal if host_serves("netCDF4") else _through_netcdf4)(path) as variables:
            yield variables
    except (GdalError, OSError, RuntimeError, UnicodeError) as error:
        raise InputError(f"'{path.name}' cannot be read as NetCDF ({error}). Copy the whole file again.") from None


@contextmanager
def _through_netcdf4(path: Path) -> Iterator[dict[str, Stored]]:
    from netCDF4 import Dataset

    with Dataset(path) as file:
        file.set_auto_maskandscale(False)
        yield {
            name: Stored(
                item.dimensions,
                item.shape,
                {key: item.getncattr(key) for key in item.ncattrs()},
                partial(np.asarray, item) if getattr(item.datatype, "kind", "S") in "iuf" else None,
            )
            for name, item in file.variables.items()
        }


@contextmanager
def _through_gdal(path: Path) -> Iterator[dict[str, Stored]]:
    with session() as gdal:
        file = checked(gdal.OpenEx(str(path), gdal.OF_MULTIDIM_RASTER, ["netCDF"]))
        root = file.GetRootGroup()
        yield {
            name: _described(gdal, checked(root.OpenMDArray(name)))
            for name in root.GetMDArrayNames(["SHOW_ALL=YES"]) or ()
        }


def _described(gdal: Any, array: Any) -> Stored:
    dimensions = array.GetDimensions()
    shape = tuple(dimension.GetSize() for dimension in dimensions)
    attributes = {item.GetName(): item.Read() for item in array.GetAttributes(["SHOW_ALL=YES"])}
    raw = None
    if array.GetDataType().GetClass() == gdal.GEDTC_NUMERIC:
        single = array.GetDataType().GetNumericDataType() == gdal.GDT_Float32
        kind = gdal.ExtendedDataType.Create(gdal.GDT_Float32 if single else gdal.GDT_Float64)

        def raw() -> np.ndarray:
            return np.frombuffer(checked(array.Read(buffer_datatype=kind)), "f4" if single else "f8").reshape(shape)

    return Stored(tuple(dimension.GetName() for dimension in dimensions), shape, attributes, raw)
