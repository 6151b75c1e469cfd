"""Covariates, bounds, errors and several variables, from layers."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException

import georealize as gr
from georealize.ui.pages.gaussian.variogram import VariogramPage
from support.gaussian import drawn_field, stack
from support.layers import memory_layer, raster_layer

GRID = gr.Grid(10, 8, cell=10, origin=(5e5, 5e6), crs=32632)
AREA = {"EXTENT": "500000,500100,5000000,5000080 [EPSG:32632]", "CELL_SIZE": 10}
RNG = np.random.default_rng(0)
COVARIATES = {
    "height": gr.Raster(RNG.integers(100, 200, GRID.shape), GRID),
    "soil": gr.Raster(RNG.integers(1, 3, GRID.shape), GRID, categorical=True),
}
CELLS = RNG.choice(GRID.size, 50, replace=False)
PLACES = GRID.centres(CELLS)
FIELD = drawn_field(gr.Covariance("exponential", 1, 20), PLACES, 1)
ZINC = (FIELD + COVARIATES["height"].values.ravel()[CELLS] / 20).round(2)
TEXTS, LEAD = ["<6" if value < 6 else str(value) for value in ZINC], 9 - FIELD + RNG.normal(0, 0.3, 50)
ERRORS = 0.2 * (np.arange(50) % 2)
TEXT = "spherical sill=0.9 scale=40 + nugget sill=0.1"


@pytest.fixture
def soils(project):
    table = zip(PLACES, TEXTS, ZINC.tolist(), LEAD.tolist(), ERRORS.tolist())
    rows = [
        (f"Point ({x} {y})", text, None if "<" in text else zinc, 6.0, *rest) for (x, y), text, zinc, *rest in table
    ]
    layer = memory_layer("soils", "Point", "Zn:string number:double limit:double Pb:double sd:double", rows)
    return {"POINTS": project.addMapLayer(layer).id(), "POINT_VALUE": "Zn"}


@pytest.fixture
def maps(project, tmp_path):
    height, soil = (project.addMapLayer(raster_layer(tmp_path, *item)).id() for item in COVARIATES.items())
    return {"COVARIATES": [height], "CLASS_COVARIATES": [soil]}


def test_a_simulation_equals_pythons(process, soils, maps):
    results = process("turningbands", **soils, **maps, **AREA, POINT_ERRORS=["sd"], SEED=1, OUTPUT="TEMPORARY_OUTPUT")
    points = gr.Points(PLACES, TEXTS, 32632, errors=ERRORS)
    scores = gr.NormalScores.from_points(points)
    model = gr.fit_covariance(points, transform=scores, covariates=COVARIATES)
    expected = gr.simulate(gr.TurningBands(model, transform=scores), GRID, points, covariates=COVARIATES, seed=1)
    run = gr.open_ensemble(results["OUTPUT"])
    assert np.array_equal(stack(run), stack(expected))
    assert (run[0].values.ravel()[CELLS[(ZINC < 6) & (ERRORS == 0)]] < 6).all()
    assert ["# drift: constant" in text for text in results["warnings"]] == [True]


def test_kriging_takes_bound_fields_covariates_and_blocks(process, soils, maps, tmp_path):
    coarse = gr.Raster([[7.0, 8.0]], gr.Grid(2, 1, cell=(50, 80), origin=GRID.origin, crs=32632))
    given = {
        **soils,
        "POINT_VALUE": "number",
        "POINT_UPPER": "limit",
        "COARSE": raster_layer(tmp_path, "coarse", coarse),
    }
    outputs = dict.fromkeys(("ESTIMATE", "VARIANCE"), "TEMPORARY_OUTPUT")
    results = process("kriging", **given, **maps, **AREA, **outputs, TOLERANCE=0.5, TREND=1, MODEL_TEXT=TEXT)
    model, data = (
        gr.Covariance("spherical", 0.9, 40) + gr.Nugget(0.1),
        {"blocks": gr.Blocks.from_raster(GRID, coarse, 0.5)},
    )
    with pytest.warns(gr.InputWarning, match="without regard to the block data"):
        expected = gr.krige(model, GRID, gr.Points(PLACES, TEXTS), **data, covariates=COVARIATES, trend=1)
    for name, raster in zip(outputs, expected):
        assert gr.read_raster(results[name]).values == pytest.approx(raster.values, abs=1e-5)


def test_two_layers_are_cosimulated(process, soils):
    rows = [(f"Point ({x + 3} {y})", float(value)) for (x, y), value in zip(PLACES, LEAD)]
    given = {**soils, "OTHER_POINTS": memory_layer("lead", "Point", "Pb:double", rows), "OTHER_VALUES": ["Pb"]}
    path = process("fitmodel", **given, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"]
    assert gr.Coregionalization.load(path).correlation[0, 1] < -0.3
    outputs = dict.fromkeys(("OUTPUT", "SIMULATED"), "TEMPORARY_OUTPUT")
    results = process("turningbandspoints", **given, **outputs, MODEL=path, TARGETS=given["OTHER_POINTS"])
    layer = results["SIMULATED"]
    assert gr.read_points(f"{results['OUTPUT']}/points.csv", "Pb_mean").values == pytest.approx(LEAD)
    assert layer.fields().names() == ["Pb", "Zn_mean", "Zn_std", "Zn_r1", "Pb_mean", "Pb_std", "Pb_r1"]
    assert gr.read_points(layer, "Pb_r1").values == pytest.approx(LEAD)
    with pytest.raises(QgsProcessingException, match="it describes one variable, but Zn, Pb"):
        process("turningbands", **given, MODEL_TEXT=TEXT, OUTPUT="TEMPORARY_OUTPUT")
    with pytest.raises(QgsProcessingException, match="its variables are Zn, Pb, but the fields are number"):
        process("turningbands", **{**soils, "POINT_VALUE": "number"}, MODEL=path, OUTPUT="TEMPORARY_OUTPUT")


def test_the_variogram_page_shows_correlations_and_coefficients(plugin, soils, maps, qgis_iface, qtbot):
    page = VariogramPage(qgis_iface)
    qtbot.addWidget(page)
    page.form.set_values({**soils, **maps, "POINT_MORE_VALUES": ["Pb"]})
    with qtbot.waitSignal(page.panel.ended, timeout=60_000):
        page.panel.run_button.click()
    model, shown = page.fitted.model, page.findings.text()
    assert f"Zn and Pb {model.correlation[0, 1]:.2f}" in shown
    assert f"Zn: height: {model.coefficients['Zn: height'][0]:.4g}" in shown
    page.fill(page.settings())
    assert (page.fitted.model, page.findings.text(), page.variable.count()) == (model, shown, 2)
