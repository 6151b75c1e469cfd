"""The map that a run opens on, its colours and its legend."""

import numpy as np
import pytest
from qgis.core import QgsNumericFormatContext, QgsRasterLayer

import georealize as gr
from georealize.plugin.layers import styles
from support.data import data_file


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
