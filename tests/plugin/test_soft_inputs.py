import numpy as np
import pytest
from qgis.core import QgsProcessingException

import georealize as gr
from support.layers import memory_layer, raster_layer
from support.surveys import best_odds, surveyed

SITE = gr.Grid(50, 40, cell=10, origin=(400_000, 5_200_000), crs="EPSG:32632")
RUN = {"EXTENT": "400000,400500,5200000,5200400 [EPSG:32632]", "CELL_SIZE": 10, "OUTPUT": "TEMPORARY_OUTPUT", "SEED": 1}


@pytest.fixture
def site(channels, tmp_path, qgis_app):
    """The truth, the parameters of a run with its wells, and the layer of its survey."""
    truth, cells = channels.values[200:240, 100:150], np.random.default_rng(1).choice(SITE.size, 30, replace=False)
    rows = [(f"Point({x} {y})", int(code)) for (x, y), code in zip(SITE.centres(cells), truth.ravel()[cells])]
    image = raster_layer(tmp_path, "image", gr.Raster(channels.values[:150], gr.Grid(250, 150, cell=10), True))
    run = {"TRAINING_IMAGE": image, "POINTS": memory_layer("Wells", "Point", "rock:integer", rows), **RUN}
    return truth, run, gr.Raster(30 * 10 ** surveyed(truth, 1.5, 1, 0.15, 1), SITE)


@pytest.mark.parametrize("form", ["SURVEY", "SOUNDINGS"])
def test_the_wells_calibrate_a_survey(process, site, tmp_path, form):
    truth, run, survey = site
    rows = [(f"Point({x} {y})", float(value)) for (x, y), value in zip(SITE.centres(), survey.values.ravel())]
    layer = (
        raster_layer(tmp_path, "ohm", survey) if form == "SURVEY" else memory_layer("ohm", "Point", "r:double", rows)
    )
    ensemble = gr.open_ensemble(process("quicksampling", **run, **{form: layer}, REALIZATIONS=2)["OUTPUT"])
    assert (ensemble[0].values == truth).mean() > 0.88
    assert "'ohm' was calibrated on 30 wells" in next(iter(ensemble.inputs()["soft"].values())).summary


def test_probabilities_find_their_facies_by_name_or_by_the_list(process, site, tmp_path):
    truth, run, _ = site
    layer = raster_layer(tmp_path, "chance", gr.Raster(best_odds(surveyed(truth, 1.5, 1, 0.1, 1), truth)[1], SITE))
    with pytest.raises(QgsProcessingException, match="'chance' does not name one of"):
        process("quicksampling", **run, SOFT_RASTERS=[layer])
    listed = gr.open_ensemble(process("quicksampling", **run, SOFT_RASTERS=[layer], SOFT_FACIES="1")["OUTPUT"])
    layer.setName("probability of facies 1")
    named = gr.open_ensemble(process("quicksampling", **run, SOFT_RASTERS=[layer])["OUTPUT"])
    assert np.array_equal(listed[0].values, named[0].values)
    assert (named[0].values == truth).mean() > 0.9
    other = raster_layer(tmp_path, "facies 0", gr.Raster(np.zeros(SITE.shape), SITE))
    with pytest.raises(QgsProcessingException, match="come as 1, 0"):
        process("quicksampling", **run, SOFT_RASTERS=[layer, other], SOFT_FACIES="0, 1")


def test_a_survey_needs_wells_and_goes_alone(process, site, tmp_path):
    _, run, survey = site
    layer = raster_layer(tmp_path, "ohm", survey)
    with pytest.raises(QgsProcessingException, match="wells must calibrate it"):
        process("quicksampling", **{**run, "POINTS": None}, SURVEY=layer)
    with pytest.raises(QgsProcessingException, match="a survey and probability rasters"):
        process("quicksampling", **run, SURVEY=layer, SOFT_RASTERS=[layer])


def test_the_tool_writes_what_python_gives(process, site, tmp_path):
    _, run, survey = site
    given = {"SURVEY": raster_layer(tmp_path, "ohm", survey), "POINTS": run["POINTS"]}
    result = process("calibratesurvey", **given, OUTPUT=str(tmp_path / "odds"), FIGURE=str(tmp_path / "fit.png"))
    soft = gr.SoftData.calibrated(survey, gr.read_points(run["POINTS"], "rock", categorical=True))
    written = [gr.read_raster(path, False) for path in result["PROBABILITIES"]]
    assert [item.grid for item in written] == [SITE, SITE]
    assert np.allclose([item.values for item in written], [item.values for item in soft.rasters(SITE).values()])
    assert result["SKILL"] == pytest.approx(soft.skill)
    assert (tmp_path / "fit.png").stat().st_size > 10_000
