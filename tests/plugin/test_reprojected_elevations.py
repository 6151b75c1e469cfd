"""Elevations take the unit of the CRS that they are reprojected to: in Python, and from layers."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from qgis.core import QgsVectorLayer
from rasterio.warp import transform

import georealize as gr
from georealize.plugin.layers.crs import qgis_crs
from georealize.plugin.layers.reading.vectors import Features
from support.layers import memory_layer

FEET, UTM, FOOT = "EPSG:2236", "EPSG:32617", 1200 / 3937
X, Y = 900_000.0, 600_000.0
LOGS = {"hole": ["A", "A"], "from": [0, 30], "to": [30, 100], "k": [1, 2]}
COLLARS = {"hole": ["A"], "x": [X], "y": [Y], "z": [20], "dip": [30], "azimuth": [90]}
pytestmark = pytest.mark.filterwarnings("ignore::georealize.InputWarning")


def in_utm(x, y, z):
    return [*np.ravel(transform(FEET, UTM, [x], [y])), z * FOOT]


@pytest.mark.parametrize(
    ("own", "place", "other", "scale"),
    [
        (FEET, (X, Y), UTM, FOOT),
        ("EPSG:4326", (-80.2, 26), FEET, 1 / FOOT),
        ("EPSG:4326", (-80.2, 26), UTM, 1),
        ("EPSG:26917+6360", (580_000, 2_880_000), UTM, FOOT),  # metres, with heights in feet
    ],
)
def test_points_follow_their_crs_and_say_so(own, place, other, scale):
    moved = gr.Points([(*place, 10)], [1], own).in_crs(other)
    assert moved.coordinates[0, 2] == pytest.approx(10 * scale)
    assert ("feet" in "".join(moved.notes)) == (scale != 1)


def test_holes_follow_with_their_spans_and_depths(process, tmp_path):
    for name, table in (("logs", LOGS), ("collars", COLLARS)):
        rows = [table, *zip(*table.values())]
        (tmp_path / f"{name}.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    given = {"INTERVALS": "logs.csv", "COLLARS": "collars.csv", "OUTPUT": "holes.gpkg"}
    path = process("importboreholes", CRS=FEET, **{key: str(tmp_path / name) for key, name in given.items()})["OUTPUT"]
    from_layer = Features.of_source(QgsVectorLayer(path, "holes")).in_crs(UTM).points(None)
    for holes in (gr.read_boreholes(LOGS, collars=COLLARS, crs=FEET).in_crs(UTM), from_layer):
        assert np.allclose(holes.coordinates[1] + holes.spans[1] / 2, in_utm(X + 7500**0.5, Y, -30), 0, 1e-3)
        assert np.allclose(holes.depths, np.multiply([15, 65], FOOT))
        assert holes.surface().values == pytest.approx([20 * FOOT], abs=0.01)
        assert "from feet" in "".join(holes.notes)


def test_a_field_of_elevations_follows_its_layer():
    layer = memory_layer("wells", "Point", "k:double level:double", [(f"Point({X} {Y})", 1, 50)], FEET)
    assert np.allclose(Features.of_source(layer).in_crs(UTM).points("k", "level").coordinates, in_utm(X, Y, 50))


def test_surfaces_follow_too():
    top = gr.Raster(np.full((2, 2), 100.0), gr.Grid(2, 2, cell=1000, origin=(X - 1000, Y - 1000), crs=FEET))
    bottom = gr.Points([(X, Y), (X + 50, Y)], [10, 10], FEET)
    grid = gr.Grid(2, 2, 40, cell=(10, 10, 1), origin=in_utm(X, Y, 0), crs=UTM).between(top, bottom)
    assert np.allclose([grid.top, grid.bottom], np.multiply([100, 10], FOOT)[:, None, None])


@pytest.mark.parametrize("text", ["EPSG:3067", "+proj=tmerc +lon_0=11.37 +ellps=GRS80 +units=m"])
def test_a_crs_outlives_the_thread_that_asked_for_it(text):
    with ThreadPoolExecutor(1) as worker:
        crs = worker.submit(qgis_crs, text).result()
    time.sleep(0.1)  # QGIS cleans up after Python's part of the thread has ended
    assert "Transverse" in crs.toWkt()
