"""The map that a run opens on, its colours and its legend."""

import numpy as np
import pytest
from qgis.core import QgsNumericFormatContext, QgsRasterLayer

import georealize as gr
from georealize.plugin.layers.styles import rasters as styles
from support.data import data_file
from support.layers import memory_layer, raster_layer


def opened_on(group):
    return [node.name() for node in group.findLayers() if node.isVisible()]


def test_the_mean_opens_only_where_data_shape_it(project):
    method, grid = gr.CirculantEmbedding(gr.Covariance("spherical", 1, 15)), gr.Grid(30, 30)
    truth, found = gr.simulate(method, grid, seed=9)[0].values.ravel(), []
    for step in (401, 11):
        cells = np.arange(0, grid.size, step)
        run = gr.simulate(method, grid, points=gr.Points(grid.centres(cells), truth[cells]), realizations=8, seed=1)
        group = gr.add_to_project(run)
        found.append((group.name(), opened_on(group)))
    assert found == [("Value: Circulant embedding", ["Realization 1"]), ("Value: Circulant embedding (2)", ["Mean"])]


@pytest.mark.parametrize(("west", "expected"), [(900, ["image", "wells", "run"]), (5, ["run", "image", "wells"])])
def test_an_image_that_lies_elsewhere_does_not_lift_the_run_over_the_wells(project, tmp_path, west, expected):
    image = gr.Raster(np.eye(9), gr.Grid(9, 9, origin=(west, 0), crs="EPSG:32632"))
    wells = memory_layer("wells", "Point", "", [["POINT(5 5)"]])
    for layer in (wells, raster_layer(tmp_path, "image", image)):
        project.layerTreeRoot().insertLayer(0, project.addMapLayer(layer, False))
    method = gr.CirculantEmbedding(gr.Covariance("spherical", 1, 5))
    gr.add_to_project(gr.simulate(method, gr.Grid(10, 10, crs="EPSG:32632"), seed=1), name="run")
    assert [node.name() for node in project.layerTreeRoot().children()] == expected


def test_facies_that_qgis_shows_in_black_and_white_get_colours(project):
    image = gr.read_raster(QgsRasterLayer(str(data_file("training/strebelle.tiff")), "strebelle"), categorical=True)
    group = gr.add_to_project(gr.simulate(gr.QuickSampling(image), gr.Grid(40, 40), realizations=2, seed=1))
    assert opened_on(group) == ["Realization 1"]
    for item in group.findLayers()[0].layer().renderer().classes():
        assert item.color.lightness() > 100
        assert item.color.saturation() > 80


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [(113.2718, 1101.727814, ["113", "1,100"]), (1001.5123, 1002.3456, ["1,001.51", "1,002.35"])],
)
def test_the_ends_of_a_legend_are_rounded_but_differ(qgis_app, low, high, expected):
    settings, context = styles._rounded_labels(low, high), QgsNumericFormatContext()
    context.setThousandsSeparator(",")
    context.setDecimalSeparator(".")
    assert [settings.numericFormat().formatDouble(end, context) for end in (low, high)] == expected
