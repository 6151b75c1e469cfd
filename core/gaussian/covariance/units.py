"""The units of a model's scales. Points in degrees are fitted in metres, and a model follows the CRS of its run."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...data.conditioning import Conditioning
from ...errors import InputError
from ...grids.crs import in_degrees, length_symbol, reproject
from .coregionalization import AnyModel, Coregionalization
from .model import Covariance, Nested, from_metric

_SAME = 0.02  # scales are never known this well, and the usual projections distort less


def ground_metres(crs: str | None, place: np.ndarray) -> tuple[float, ...]:
    """The metres on the ground in one map unit along x and y. Empty where the CRS does not tell."""
    if crs is None:
        return ()
    step = 1e-4 if in_degrees(crs) else 1.0
    try:
        corners = reproject(place[:2] + np.array([(0, 0), (step, 0), (0, step)]), crs, "EPSG:4326", "The model")
    except InputError:  # a local CRS, or a place beyond its reach
        return ()
    if not np.isfinite(corners).all() or abs(corners[0, 1]) > 89.9:
        return ()
    latitude, turns = math.radians(corners[0, 1]), (corners[1:] - corners[0] + 180) % 360 - 180
    degree = (111_413 * math.cos(latitude) - 94 * math.cos(3 * latitude), 111_133 - 560 * math.cos(2 * latitude))
    lengths = np.linalg.norm(turns * degree, axis=1) / step
    return tuple(1.0 if abs(length - 1) < _SAME / 2 else float(f"{length:.4g}") for length in lengths)


def in_metres(coordinates: np.ndarray, crs: str | None) -> np.ndarray:
    """Longitudes and latitudes in an equidistant projection around their middle."""
    degrees = reproject(coordinates, crs, "EPSG:4326", "Points")
    if (np.abs(degrees[:, 1]) > 90).any():
        raise InputError("Points: their CRS is in degrees, but some latitudes lie beyond 90. Give them their true CRS.")
    angles = np.radians(degrees[:, 0])
    longitude = math.degrees(math.atan2(np.sin(angles).mean(), np.cos(angles).mean()))
    local = f"+proj=aeqd +lon_0={longitude:.2f} +lat_0={degrees[:, 1].mean():.2f} +datum=WGS84 +units=m"
    return reproject(degrees, "EPSG:4326", local, "Points")


def crs_of_run(own: str | None, data: Sequence[Conditioning]) -> str | None:
    """Targets without a CRS lie in that of the points."""
    return own or next((item.points.crs for item in data if item.points and item.points.crs), None)


def in_map_units(model: AnyModel, crs: str | None, place: np.ndarray) -> Any:
    """The model with its scales in the units of a CRS around a place; itself if they are in those, or unknown."""
    if model.fit is None or not model.fit.unit or not (unit := ground_metres(crs, place)):
        return model
    ratios = np.append(np.divide(unit, model.fit.unit), 1.0)
    if np.abs(ratios - 1).max() < _SAME:
        return model
    ndim = len(place)

    def converted(part: Any) -> Any:
        if not isinstance(part, Covariance):
            return part
        stretch = (part.stretch * ratios)[:, :ndim]
        return from_metric(part.kind, part.sill, stretch.T @ stretch, part.shape)

    model.check_dimension(ndim)
    fit = replace(model.fit, unit=unit)
    if isinstance(model, Coregionalization):
        return Coregionalization(model.names, [(converted(part), sills) for part, sills in model.terms], fit)
    return Nested(tuple(map(converted, model.parts)), fit)


def scales_in(crs: str | None) -> str:
    """For a sentence that quotes a model's text, which has no units."""
    across, upward = length_symbol(crs), length_symbol(crs, vertical=True)
    return f" (scales in {across})" if across and across == upward else ""
