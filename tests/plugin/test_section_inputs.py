"""Sections in place of a training image, through Processing."""

from dataclasses import replace

import numpy as np
import pytest
from qgis.core import QgsProcessingException

import georealize as gr
from support.block_cases import stack
from support.layers import memory_layer, raster_layer
from support.sections import cut, facies_beds

CRS = "EPSG:32632"


@pytest.fixture
def drawn(project, tmp_path):
    sections = cut(facies_beds()[:16, :24, :32], True, 5, 5)
    rasters = {"xz": sections.xz, "yz": sections.yz}
    rasters = {plane: replace(item, grid=replace(item.grid, cell=(10, 0.5))) for plane, item in rasters.items()}
    layers = {f"SECTION_{plane.upper()}": raster_layer(tmp_path, plane, item) for plane, item in rasters.items()}
    return gr.Sections(**rasters), {name: project.addMapLayer(layer) for name, layer in layers.items()}


@pytest.mark.parametrize(
    ("key", "method"), [("directsampling", gr.DirectSampling), ("quicksampling", gr.QuickSampling)]
)
def test_two_sections_alone_give_the_block_that_they_span(process, drawn, key, method):
    sections, layers = drawn
    results = process(key, **layers, SEED=2, OUTPUT="TEMPORARY_OUTPUT")
    run, grid = gr.open_ensemble(results["OUTPUT"]), gr.Grid(32, 24, 16, cell=(10, 10, 0.5))
    assert run.grid == grid
    assert results["warnings"] == []
    assert np.array_equal(stack(run), stack(gr.simulate(method(sections), grid, seed=2)))


def test_points_proportions_and_further_sections(process, drawn, project):
    layers = drawn[1]
    wells = project.addMapLayer(
        memory_layer("wells", "PointZ", "rock:integer", [["POINT Z(1015 2005 -3.9)", 5]], crs=CRS)
    )
    given = {"EXTENT": f"1000,1200,2000,2200 [{CRS}]", "LAYERS": 8, "BOTTOM": -4, "PROPORTIONS": "1: 0.6, 2: 0.3"}
    more = {"MORE_SECTIONS_XZ": [layers["SECTION_YZ"]]}
    run = gr.open_ensemble(
        process("directsampling", **layers, **given, **more, POINTS=wells, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"]
    )
    assert run[0].values[7, 19, 1] == 5
    assert np.mean(run[0].values == 1) == pytest.approx(0.6, abs=0.02)
    assert len(run.inputs()["method"].image.xz) == 2


def test_what_is_missing_or_too_much_is_named(process, drawn):
    layers = drawn[1]
    for text, parameters in {
        "Training image: choose": {},
        "South–north section: choose": {"SECTION_XZ": layers["SECTION_XZ"]},
        "Clear one of the two": {**layers, "TRAINING_IMAGE": layers["SECTION_XZ"]},
        "from sections cannot take rotation": {**layers, "ROTATION": 20},
        "grid has one layer": {**layers, "LAYERS": 1},
    }.items():
        with pytest.raises(QgsProcessingException, match=text):
            process("directsampling", **parameters, OUTPUT="TEMPORARY_OUTPUT")
