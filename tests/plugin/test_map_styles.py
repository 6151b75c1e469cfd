"""What a map holds decides its colours and the heading of its legend, however it comes into the project."""

import numpy as np
import pytest
from qgis.core import QgsRasterLayer, QgsRenderContext

import georealize as gr
from georealize.core.grids.palettes import DEPTH, PROBABILITY, THICKNESS, UNCERTAINTY, VALUES
from georealize.core.grids.variable import Variable
from georealize.core.results.summaries import STATISTIC
from georealize.plugin.layers.tree import insert
from support.layers import legend_heading
from support.made_runs import made_run

GRID = gr.Grid(6, 4, 5, (10, 10, 2), (5e5, 5e6, 0), "EPSG:32632")
NOISE = np.random.default_rng(1).random((7, *GRID.shape))
ROCK = made_run(1.0 + (NOISE < 0.3), GRID, [Variable("rock", (1.0, 2.0))])
ZINC = made_run(100 + NOISE, GRID, [Variable("zinc")])


def style(layer):
    """The heading, and the value and the colour at which the ramp begins."""
    first = layer.renderer().shader().rasterShaderFunction().colorRampItemList()[0]
    return legend_heading(layer), round(first.value), first.color.name()


def loaded(project, path):
    """With the style that lies beside its file."""
    return insert(project, QgsRasterLayer(path, "map")).layer()


@pytest.mark.parametrize(
    ("run", "statistic", "given", "expected"),
    [
        (ROCK, "thickness", {"FACIES": "2"}, ("Thickness (m)", 0, THICKNESS[0])),
        (ROCK, "depth", {"FACIES": "2"}, ("Depth (m)", 0, DEPTH[0])),
        (ROCK, "probability", {"FACIES": "2"}, ("Probability", 0, PROBABILITY[0])),
        (ROCK, "entropy", {}, ("Entropy (bits)", 0, UNCERTAINTY[0])),
        (ZINC, "mean", {}, ("zinc", 100, VALUES[0])),
        (ZINC, "quantile", {"QUANTILE": 0.1}, ("zinc", 100, VALUES[0])),
        (ZINC, "standard deviation", {}, ("Standard deviation", 0, UNCERTAINTY[0])),
        (ROCK.thicknesses(2), "quantile", {}, ("Thickness (m)", 0, THICKNESS[0])),
        (ROCK.depths(2), "exceedance", {"THRESHOLD": 3}, ("Probability", 0, PROBABILITY[0])),
    ],
)
def test_summary_maps(process, project, tmp_path, run, statistic, given, expected):
    given = {**given, "RUN": str(run.save(tmp_path / "run").folder), "STATISTIC": STATISTIC.choices.index(statistic)}
    assert (
        style(loaded(project, process("summarymap", OUTPUT=str(tmp_path / "map.tif"), **given)["OUTPUT"])) == expected
    )


def test_a_section_is_drawn_as_the_map_that_it_cuts(process, project, tmp_path):
    gr.write_raster(ROCK.probability(2), tmp_path / "sand.tif")
    given = {"INPUT": str(tmp_path / "sand.tif"), "COORDINATES": "500001 5000005, 500059 5000035"}
    layer = loaded(project, process("crosssection", OUTPUT=str(tmp_path / "cut.tif"), **given)["OUTPUT"])
    assert style(layer)[0] == "Probability"


def test_a_derived_run_joins_the_project(project):
    group = gr.add_to_project(ROCK.depths(2))
    layers = {node.name(): node.layer() for node in group.findLayers()}
    assert group.name() == "depth to 2: Made"
    assert style(layers["Mean"]) == style(layers["Realization 7"]) == ("Depth (m)", 0, DEPTH[0])
    assert style(layers["Standard deviation"]) == ("depth to 2: standard deviation (m)", 0, UNCERTAINTY[0])
    assert [node.name() for node in group.findLayers() if node.isVisible()] == ["Realization 1"]  # the mean has gaps


@pytest.mark.parametrize("categorical", [False, True])
def test_a_derived_run_without_a_mean_joins_the_project(project, categorical):
    gappy = ZINC.derive(lambda raster: np.where(raster.values > 100.9, 1, np.nan), categorical=categorical)
    assert np.isnan(gappy.mean().values).all()
    assert [node.name() for node in gr.add_to_project(gappy).findLayers() if node.isVisible()] == ["Realization 1"]


def test_derived_facies_at_scattered_targets_are_drawn_by_name(project):
    places = [(0, 0), (30, 1), (90, 4)]
    run = gr.simulate(gr.TurningBands(gr.Covariance("spherical", 1, 5)), places, realizations=3, seed=1)
    [node] = gr.add_to_project(run.derive(lambda _: gr.Points(places, ["sand", "clay", "sand"]))).findLayers()
    renderer, features = node.layer().renderer(), list(node.layer().getFeatures())
    renderer.startRender(context := QgsRenderContext(), node.layer().fields())
    colours = [renderer.symbolForFeature(feature, context).color().name() for feature in features]
    renderer.stopRender(context)
    keys = {item.label(): item.symbol().color().name() for item in renderer.ranges()}
    assert colours == [keys["sand"], keys["clay"], keys["sand"]] != [keys["sand"]] * 3
