"""A small 3-D model under sloping ground, with holes and lines on it."""

import numpy as np

import georealize as gr
from georealize.core.data.boreholes.boreholes import Boreholes
from georealize.core.grids.variable import Legend

ALONG, ACROSS = [(0, 210), (1000, 210)], [(510, 0), (510, 400)]
ROCKS = Legend(((1.0, "", "clay"), (2.0, "", "sand"), (3.0, "", "peat")))


def sloping(layering="level", crs="EPSG:32632", seed=1):
    """Random facies between the elevations 0 and 20 + x / 100."""
    grid = gr.Grid(20, 8, 15, cell=(50, 50, 2), crs=crs)
    top = gr.Raster(20 + grid.plan().centres()[:, 0].reshape(8, 20) / 100, grid.plan())
    grid = grid.between(top, 0, layering)
    codes = np.random.default_rng(seed).choice([1, 2, 3], grid.shape, p=[0.3, 0.6, 0.1])
    return gr.Raster(np.where(grid.active, codes, np.nan), grid, True, "rock", ROCKS)


def made_holes(eastings, northing=220):
    """Each has 4 of clay on 8 of sand."""
    rows = [(x, northing, 20 + x / 100 - depth) for x in eastings for depth in (2, 8)]
    count = len(eastings)
    names = np.repeat([f"H{number:02d}" for number in range(count)], 2)
    spans, depths = [(0, 0, -4), (0, 0, -8)] * count, [2, 8] * count
    return Boreholes(rows, [1, 2] * count, "EPSG:32632", groups=names, legend=ROCKS, spans=spans, depths=depths)


def vector_areas(corners):
    """Of rectangles or of triangles, outward."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, -1] - corners[:, 0]) / (5 - corners.shape[1])


def enclosed(corners):
    """The volume by Gauss's theorem, along x, y and z. The three agree only if the faces close."""
    return (corners.mean(axis=1) * vector_areas(corners)).sum(axis=0).tolist()


def shown_in_3d(desktop, colour):
    """The share of the 3-D view that has the hue of a colour. Only the screen has what OpenGL draws."""
    from qgis.PyQt.QtGui import QColor
    from qgis.PyQt.QtWidgets import QApplication

    desktop.pause(0.3)
    frames = [item for item in QApplication.allWidgets() if item.metaObject().className().startswith("Qgs3DMapCanvas")]
    [window] = {frame.window() for frame in frames if frame.isVisible()}
    picture = QApplication.primaryScreen().grabWindow(0, *window.geometry().getRect()).toImage().scaled(40, 40)
    pixels = [picture.pixelColor(x, y) for x, y in np.ndindex(40, 40)]
    return np.mean([pixel.saturation() > 60 and abs(pixel.hue() - QColor(colour).hue()) < 6 for pixel in pixels])
