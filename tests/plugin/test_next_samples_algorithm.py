import numpy as np
import pytest

import georealize as gr
from support.layers import memory_layer
from support.made_runs import FACIES, made_run


def test_samples_for_a_facies_within_polygons_of_another_crs(process, tmp_path):
    grid = gr.Grid(6, 4, cell=10, origin=(5e5, 5e6), crs="EPSG:32632")
    run = made_run(np.random.default_rng(1).choice([0, 14.2], (20, 4, 6)), grid, [FACIES]).save(tmp_path / "run")
    west = "POLYGON((500000 15000000, 500020 15000000, 500020 15000040, 500000 15000040, 500000 15000000))"
    land = memory_layer("land", "Polygon", "name:string", [[west, "west"]], "EPSG:32732")
    layer = process("nextsamples", RUN=str(run.folder), FACIES="clay", COUNT=3, WITHIN=land, OUTPUT="memory:")["OUTPUT"]
    expected = gr.next_samples(run, 3, facies=0, within=[[(5e5, 5e6), (500020, 5e6), (500020, 6e6), (5e5, 6e6)]])
    found = [[row[name] for name in ("rank", "x", "y", "gain_pct")] for row in layer.getFeatures()]
    assert np.array(found) == pytest.approx(np.column_stack([[1, 2, 3], expected.coordinates, 100 * expected.values]))
    assert layer.crs().authid() == "EPSG:32632"
