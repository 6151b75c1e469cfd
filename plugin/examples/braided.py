"""A braided gravel aquifer in a winding valley, with wells and a map of resistivity."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsFillSymbol, QgsGeometry, QgsLineSymbol, QgsPointXY, QgsRectangle

from ...core.data.images.making.image import make_image
from ...core.data.raster import Raster
from ...core.grids.grid import Grid
from ..layers.styles.rasters import OWN_AZIMUTH, painter_of
from .aquifer import CRS, point_layer, raster_layer, vector_layer
from .sites import paint_facies

PLAIN = Grid(240, 160, cell=10, origin=(470_000, 5_200_000), crs=CRS)
_HALF_WIDTH = 330.0
_EAST = np.linspace(-500, 2900, 1701)
_AXIS = _EAST + 1j * (800 + 400 * np.sin((_EAST - 1200) * 2 * np.pi / 2700)) + complex(*PLAIN.origin)


def _line(places: np.ndarray) -> Any:
    return QgsGeometry.fromPolylineXY([QgsPointXY(place.real, place.imag) for place in places])


def true_gravel() -> np.ndarray:
    """1 in gravel, 0 in clay and NaN outside the valley: a straight river, bent along the axis."""
    from scipy.spatial import cKDTree

    centres = PLAIN.centres()
    distance, nearest = cKDTree(np.column_stack([_AXIS.real, _AXIS.imag])).query(centres)
    side = np.sign(centres[:, 1] - _AXIS.imag[nearest])
    along = np.r_[0, np.cumsum(np.abs(np.diff(_AXIS)))][nearest]
    river = make_image("braided", 0.45, width=40, cell_size=10, size=4200, seed=1).values
    values = river[(210 + side * distance / 10).astype(int), (along / 10).astype(int)]
    return np.where(distance <= _HALF_WIDTH, values, np.nan).reshape(PLAIN.shape)


def valley_outline(folder: Path) -> Any:
    shape = (
        _line(_AXIS[::20]).buffer(_HALF_WIDTH - 5, 8).intersection(QgsGeometry.fromRect(QgsRectangle(*PLAIN.bounds)))
    )
    layer = vector_layer(folder, "Valley", "Polygon", "name:string", [shape], [["valley"]])
    layer.renderer().setSymbol(QgsFillSymbol.createSimple({"style": "no", "outline_width": "0.4"}))
    return layer


def valley_axis(folder: Path) -> Any:
    layer = vector_layer(folder, "Valley axis", "LineString", "name:string", [_line(_AXIS[250:1451:50])], [["axis"]])
    layer.renderer().setSymbol(QgsLineSymbol.createSimple({"color": "black", "line_style": "dash", "width": "0.3"}))
    return layer


def gravel_wells(folder: Path) -> Any:
    from scipy.ndimage import binary_erosion

    truth = true_gravel()
    cells = np.random.default_rng(1).choice(np.flatnonzero(binary_erosion(truth >= 0, iterations=2)), 60, replace=False)
    names = np.where(truth.ravel()[cells] == 1, "gravel", "clay")
    return paint_facies(
        point_layer(folder, "Valley wells", PLAIN.centres(cells), "facies:string", names), "facies", names
    )


def resistivity(folder: Path) -> Any:
    """The survey sees the gravel blurred, and has errors that hang together."""
    from scipy.ndimage import gaussian_filter

    truth = true_gravel()
    noise = gaussian_filter(np.random.default_rng(2).standard_normal(truth.shape), 2.5)
    seen = gaussian_filter(np.nan_to_num(truth, nan=0.4), 2.5) + 0.1 * noise / noise.std()
    survey = Raster(np.where(truth >= 0, np.round(25 * 8**seen, 1), np.nan), PLAIN, title="Resistivity", unit="Ω m")
    layer = raster_layer(folder, "Resistivity", survey)
    painter_of(survey.variable, survey.values)(layer)
    return layer


def braided_image(folder: Path) -> Any:
    image = make_image("braided", 0.4, width=40, cell_size=10)
    beside = replace(image.grid, origin=(PLAIN.origin[0] - 2_900, PLAIN.origin[1]), crs=CRS)
    layer = raster_layer(folder, "Braided image", replace(image, grid=beside))
    layer.setCustomProperty(OWN_AZIMUTH, 90.0)
    return layer
