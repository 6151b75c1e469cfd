"""Between a CRS and the attributes of a grid mapping (CF 5.6 and appendix F).

GDAL knows both, but translates only while it reads or writes a file. So it is given a tiny one.
"""

from __future__ import annotations

import tempfile
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ....errors import InputError
from ....gdal import GdalError, Transform, backend
from ....grids.crs import crs_text, parse_crs
from ..geotiff import crs_in
from .sources import stored_variables
from .stored import Stored

_WHOLE = ("crs_wkt", "spatial_ref", "wkt", "esri_pe_string", "epsg_code", "epsg", "proj4", "proj4text", "proj4string")
_WHOLE += ("proj4_params", "proj4_str")


def crs_of_mapping(mapping: Stored, metres: float = 1.0) -> str | None:
    """`metres` is the size of the unit of x and y, which a false easting shares."""
    given = {name.lower(): name for name in mapping.attributes}
    for name in (given[key] for key in _WHOLE if key in given):
        text = mapping.text(name).strip("[]") if "epsg" in name.lower() else mapping.text(name)
        with suppress(InputError):
            if text.isdecimal() or _is_definition(text):
                return crs_text(f"EPSG:{text}" if text.isdecimal() else text)
    return _from_parameters(mapping, metres) if mapping.text("grid_mapping_name") else None


def _is_definition(text: str) -> bool:
    """GDAL would take any other text for a file or an address, and fetch it."""
    return text.endswith("]") or text.startswith("+") or text.upper().startswith(("EPSG:", "ESRI:", "OGC:", "URN:OGC"))


def _from_parameters(mapping: Stored, metres: float) -> str | None:
    from scipy.io import netcdf_file

    name = mapping.text("grid_mapping_name")
    standard = {
        "latitude_longitude": ("longitude", "latitude", "degrees_east", "degrees_north"),
        "rotated_latitude_longitude": ("grid_longitude", "grid_latitude", "degrees", "degrees"),
    }.get(name, ("projection_x_coordinate", "projection_y_coordinate", "m", "m"))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "mapping.nc")
        with netcdf_file(path, "w") as file:
            file.Conventions = "CF-1.8"
            for number, axis in enumerate("xy"):
                file.createDimension(axis, 2)
                positions = file.createVariable(axis, "d", (axis,))
                positions[:], positions.standard_name, positions.units = (1, 2), *standard[number::2]
            own = file.createVariable("crs", "i", ())
            for key in mapping.attributes:
                if key.isascii() and key.isidentifier() and key[0] != "_" and key.lower() not in _WHOLE:
                    numbers = mapping.numbers(key).astype(float) * (metres if key.startswith("false_") else 1)
                    own._attributes[key] = numbers if numbers.size else mapping.text(key).encode() or b" "
            file.createVariable("values", "f", ("y", "x")).grid_mapping = "crs"
        crs = crs_in(str(path))
    return None if crs is None or crs.startswith(("LOCAL_CS", "ENGCRS")) else crs


@lru_cache(maxsize=32)
def mapping_of_crs(crs: str) -> dict[str, Any]:
    """The WKT, and the name and the parameters of the projection if GDAL knows them."""
    wkt, found = parse_crs(crs).wkt, {}
    with tempfile.TemporaryDirectory() as folder, suppress(GdalError, InputError):
        source, target = Path(folder, "mapping.tif"), Path(folder, "mapping.nc")
        place = Transform(0.0, 2.0, 0.0, 4.0, 0.0, -2.0)
        source.write_bytes(backend().geotiff(np.zeros((1, 2, 2)), place, crs, [""], {}))
        backend().convert(str(source), str(target), "netCDF")
        with stored_variables(target) as (variables, _):
            found = next((item.attributes for item in variables.values() if item.text("grid_mapping_name")), {})
    return {**{key: value for key, value in found.items() if key != "GeoTransform"}, "crs_wkt": wkt, "spatial_ref": wkt}
