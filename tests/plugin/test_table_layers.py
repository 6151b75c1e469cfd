"""A table with coordinate fields serves in Processing as the point layer of the same rows does."""

import numpy as np
from numpy.testing import assert_array_equal

import georealize as gr
from support.layers import memory_layer, raster_layer

GRID = gr.Grid(12, 10, cell=10, origin=(500_000, 0), crs=32632)
ROWS = [(500_015, 15, 3.5), (500_085, 45, 7.25), (500_045, 85, -9), (500_105, 5, -9), (500_025, 65, 1.5)]


def test_kriging_from_a_table(process, project, tmp_path):
    fields = "Easting_m:double Northing_m:double zinc:double"
    table = memory_layer("table", "None", fields, [("", *row) for row in ROWS], "")
    points = memory_layer("points", "Point", fields, [(f"Point({row[0]} {row[1]})", *row) for row in ROWS])
    like = raster_layer(tmp_path, "grid", gr.Raster(np.zeros(GRID.shape), GRID))
    maps = []
    for layer in (table, points):
        given = {
            "POINTS": project.addMapLayer(layer),
            "POINT_VALUE": "zinc",
            "MODEL_TEXT": "exponential sill=1 scale=40",
        }
        done = process(
            "kriging",
            **given,
            GRID_RASTER=like,
            VARIANCE="TEMPORARY_OUTPUT",
            ESTIMATE=str(tmp_path / f"{layer.name()}.tif"),
        )
        assert any("-9 (2 values)" in text for text in done["warnings"])
        maps.append(gr.read_raster(done["ESTIMATE"]).values)
    assert_array_equal(*maps)
    assert abs(maps[0][5, 8] - 7.25) < 1e-6


def test_a_small_code_in_a_raster_layer_reaches_the_log(process, tmp_path):
    layer = raster_layer(tmp_path, "rock", gr.Raster([[-9, 1, 2], [2, 1, -9]]))
    done = process("exportgrid", INPUT=[layer], OUTPUT=str(tmp_path / "a.gslib"))
    assert ["-9 (2 values) may be a no-data code" in text for text in done["warnings"]] == [True]
