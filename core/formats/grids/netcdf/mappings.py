"""Between a CRS and the attributes of a grid mapping (CF 5.6 and appendix F)."""

from __future__ import annotations

import re
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ....errors import InputError
from ....grids.crs import crs_text, parse_crs
from ..geotiff import crs_in
from .stored import Stored

_WHOLE = (
    "crs_wkt",
    "spatial_ref",
    "wkt",
    "esri_pe_string",
    "epsg_code",
    "epsg",
    "proj4",
    "proj4text",
    "proj4string",
    "proj4_params",
)
_CENTRAL, _ORIGIN = "longitude_of_central_meridian", "longitude_of_projection_origin"
_LATITUDE = "latitude_of_projection_origin"
# By the name in WKT: the name in CF, and what it calls the longitude.
_PROJECTIONS = {
    "Albers_Conic_Equal_Area": ("albers_conical_equal_area", _CENTRAL),
    "Azimuthal_Equidistant": ("azimuthal_equidistant", _ORIGIN),
    "Cylindrical_Equal_Area": ("lambert_cylindrical_equal_area", _CENTRAL),
    "Lambert_Azimuthal_Equal_Area": ("lambert_azimuthal_equal_area", _ORIGIN),
    "Lambert_Conformal_Conic_2SP": ("lambert_conformal_conic", _CENTRAL),
    "Mercator_1SP": ("mercator", _ORIGIN),
    "Mercator_2SP": ("mercator", _ORIGIN),
    "Orthographic": ("orthographic", _ORIGIN),
    "Polar_Stereographic": ("polar_stereographic", "straight_vertical_longitude_from_pole"),
    "Stereographic": ("stereographic", _ORIGIN),
    "Transverse_Mercator": ("transverse_mercator", _CENTRAL),
}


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
    """GDAL translates them only while it reads a file, so it is given a tiny one."""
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


def mapping_of_crs(crs: str) -> dict[str, Any]:
    """The WKT, and the name and the parameters of the projection if CF has them."""
    wkt = parse_crs(crs).wkt
    return {**_parameters(wkt), "crs_wkt": wkt, "spatial_ref": wkt}


def _parameters(wkt: str) -> dict[str, Any]:
    """From the older WKT. GDAL's own translation aborts the process on some projections, such as the Swiss one."""
    shape = re.search(
        r'SPHEROID\["[^"]*",([^,]+),([^,\]]+).*?PRIMEM\["[^"]*",([^,\]]+).*?UNIT\["degree', wkt, re.IGNORECASE
    )
    method = re.search(r'PROJECTION\["([^"]*)', wkt)
    if shape is None or "EXTENSION[" in wkt or (method and method[1] not in _PROJECTIONS):
        return {}
    radius, flattening, meridian = map(np.float64, shape.groups())
    found: dict[str, Any] = {"grid_mapping_name": "latitude_longitude", "longitude_of_prime_meridian": meridian}
    found |= {"semi_major_axis": radius, "inverse_flattening": flattening} if flattening else {"earth_radius": radius}
    if method is None:
        return found
    name, longitude = _PROJECTIONS[method[1]]
    given = {key.lower(): np.float64(text) for key, text in re.findall(r'PARAMETER\["([^"]*)",([^,\]]+)', wkt)}
    scale = "scale_factor_at_" + ("central_meridian" if name == "transverse_mercator" else "projection_origin")
    names = {"central_meridian": longitude, "longitude_of_center": longitude, "scale_factor": scale}
    names |= dict.fromkeys(("latitude_of_origin", "latitude_of_center"), _LATITUDE)
    if parallels := [given.pop(key) for key in ("standard_parallel_1", "standard_parallel_2") if key in given]:
        found["standard_parallel"] = np.array(parallels)
    found |= {"grid_mapping_name": name, **{names.get(key, key): value for key, value in given.items()}}
    if name == "polar_stereographic" and abs(latitude := found[_LATITUDE]) != 90:
        found |= {"standard_parallel": latitude, _LATITUDE: np.copysign(90.0, latitude)}
        found.pop(scale, None)
    return found
