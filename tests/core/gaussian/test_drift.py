"""Covariates and trends, in kriging, simulation and fitting."""

from dataclasses import replace

import numpy as np
import pytest
from pykrige import UniversalKriging

import georealize as gr
from support.gaussian import averaging_matrix, dense_kriging, drawn_field, moment_scores, stack

GRID = gr.Grid(12, 10, cell=10, origin=(5e5, 5e6), crs=32632)
MODEL = gr.Covariance("spherical", 0.8, 40) + gr.Nugget(0.2)
RNG = np.random.default_rng(0)
HEIGHT = gr.Raster(RNG.normal(500, 80, GRID.shape) + 30 * np.arange(12), GRID)
SOIL = gr.Raster(RNG.integers(1, 4, GRID.shape), GRID, categorical=True)
COVARIATES = {"height": HEIGHT, "soil": SOIL}
CELLS = RNG.choice(GRID.size, 25, replace=False)
WELLS = gr.Points(GRID.centres(CELLS), 0.01 * HEIGHT.values.ravel()[CELLS] + RNG.normal(size=25))


def functions(trend=True):
    soil, centres = SOIL.values.ravel(), (GRID.centres() - GRID.origin) / 100
    return np.column_stack(
        [np.ones(GRID.size), HEIGHT.values.ravel() / 100, soil == 2, soil == 3, centres[:, : 2 * trend]]
    )


def expected(errors=0.0):
    cross, drifts = MODEL.matrix(WELLS.coordinates, GRID.centres()), functions()
    return dense_kriging(cross[:, CELLS] + errors * np.eye(25), cross, 1, drifts[CELLS], drifts, WELLS.values)


@pytest.mark.parametrize("neighbors", [None, 25])
@pytest.mark.parametrize("error", [0, 0.5])
def test_universal_kriging_equals_a_dense_solve(neighbors, error):
    found = gr.krige(MODEL, GRID, replace(WELLS, errors=error), covariates=COVARIATES, trend=1, neighbors=neighbors)
    for raster, values in zip(found, expected(error**2)):
        assert raster.values.ravel() == pytest.approx(values, abs=1e-6)


@pytest.mark.parametrize("neighbors", [None, 25])
def test_an_intrinsic_model_with_a_covariate_equals_pykrige(neighbors):
    places = WELLS.coordinates + np.random.default_rng(1).uniform(-4, 4, (25, 2))
    heights = HEIGHT.values.ravel()
    drift = {"drift_terms": ["specified"], "specified_drift": [heights[CELLS]]}
    peer = UniversalKriging(*places.T, WELLS.values, "linear", [0.02, 0], **drift)
    model, wells = gr.Covariance("linear", 0.02), gr.Points(places, WELLS.values)
    found = gr.krige(model, GRID, wells, covariates={"height": HEIGHT}, neighbors=neighbors)
    for raster, values in zip(found, peer.execute("points", *GRID.centres().T, specified_drift_arrays=[heights])):
        assert raster.values.ravel() == pytest.approx(np.asarray(values), abs=1e-6)


@pytest.mark.parametrize(("kind", "neighbors"), [(gr.CirculantEmbedding, None), (gr.TurningBands, 25)])
def test_realizations_carry_the_uncertainty_of_the_drift(kind, neighbors):
    method = kind(MODEL, trend=1, neighbors=neighbors)
    values = stack(gr.simulate(method, GRID, WELLS, covariates=COVARIATES, realizations=500, seed=1, threads=1))
    values, (means, variances), free = values.reshape(500, -1), expected(), np.setdiff1d(np.arange(GRID.size), CELLS)
    assert (values[:, CELLS] == WELLS.values).all()
    first, second = moment_scores(values[:, free], means[free], variances[free])
    assert max(np.abs(first).max(), np.abs(second).max()) < 4.2
    assert abs(second.mean()) < 1  # a drift that is taken as known lowers them all


@pytest.mark.parametrize("with_points", [True, False])
def test_kriging_with_blocks_equals_a_dense_solve(with_points, monkeypatch):
    monkeypatch.setattr("georealize.core.gaussian.kriging.unique._BLOCK_PAIRS", 400)
    masks = np.random.default_rng(2).random((8, *GRID.shape)) < 0.1
    blocks = gr.Blocks.from_masks(masks, np.arange(8.0), tolerance=np.arange(8) % 2)
    used = slice(0 if with_points else 25, None)
    rows = np.vstack([np.eye(GRID.size)[CELLS], averaging_matrix(blocks)])[used]
    errors, data = np.append(np.zeros(25), (blocks.tolerances / 5) ** 2), np.append(WELLS.values, blocks.targets)
    cross, drifts = rows @ MODEL.matrix(GRID.centres()), functions(False)
    wanted = dense_kriging(cross @ rows.T + np.diag(errors[used]), cross, 1, rows @ drifts, drifts, data[used])
    with pytest.warns(gr.InputWarning, match="impossible"):  # means of scattered cells hardly differ, let alone by 7
        found = gr.krige(MODEL, GRID, WELLS if with_points else None, blocks=blocks, covariates=COVARIATES)
    for raster, values in zip(found, wanted):
        assert raster.values.ravel() == pytest.approx(values, abs=1e-6)


def test_the_fit_gives_the_generalized_least_squares_coefficients(tmp_path):
    drifts = functions(False) * (1, 100, 1, 1)
    points = gr.Points(GRID.centres(), drifts @ (3, 0.02, -1, 2) + drawn_field(MODEL, GRID.centres(), 3), crs=32632)
    model = gr.fit_covariance(points, covariates=COVARIATES)
    solved = np.linalg.solve(model.matrix(points.coordinates), drifts)
    covariance = np.linalg.inv(drifts.T @ solved)
    values, errors = np.array(list(model.coefficients.values())).T
    assert list(model.coefficients) == ["constant", "height", "soil=2", "soil=3"]
    assert values == pytest.approx(covariance @ solved.T @ points.values, rel=1e-4)
    assert errors == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-2)
    weighted = np.linalg.solve(MODEL.matrix(points.coordinates), drifts)  # what knowing the true model would give
    best = np.linalg.inv(drifts.T @ weighted)
    assert (np.abs(values - best @ weighted.T @ points.values) < errors / 2).all()
    assert errors == pytest.approx(np.sqrt(np.diag(best)), rel=0.25)
    assert f"height {values[1]:.4g} ± " in str(model)
    model.save(tmp_path / "model.txt")
    assert gr.Covariance.load(tmp_path / "model.txt") == model
    with pytest.raises(gr.InputError, match="fitted with the covariates height, soil"):
        gr.krige(model, GRID, points)


def test_a_run_with_covariates_is_stored_and_extended(tmp_path):
    method = gr.TurningBands(gr.fit_covariance(WELLS, covariates={"height": HEIGHT}, trend=1))
    assert method.trend == 1
    first = gr.simulate(method, GRID, WELLS, covariates={"height": HEIGHT}, seed=1, output=tmp_path)
    again = gr.simulate(**{**first.inputs(), "realizations": 2}, output=tmp_path)
    assert again.inputs()["method"].model == method.model
    assert np.array_equal(gr.simulate(**again.inputs())[1].values, again[1].values)


def test_gaps_are_told_and_stay_empty():
    heights = HEIGHT.values.copy()
    heights.ravel()[[CELLS[0], np.setdiff1d(np.arange(GRID.size), CELLS)[0]]] = np.nan
    soil = np.where(np.isin(np.arange(GRID.size), CELLS).reshape(GRID.shape), SOIL.values, 7)
    covariates = {"height": gr.Raster(heights), "soil": gr.Raster(soil, GRID, True)}
    with pytest.warns(gr.InputWarning) as said:
        run = gr.simulate(gr.TurningBands(MODEL), GRID, WELLS, covariates=covariates)
    for words, warning in zip(("dropped 1 point (1) in gaps", "no value at 2 cells", "no datum lies in class 7"), said):
        assert words in str(warning.message)
    assert np.array_equal(np.isnan(run[0].values), np.isnan(heights))


@pytest.mark.parametrize(
    ("covariates", "trend", "words"),
    [
        (
            {"m": HEIGHT, "soil": SOIL, "ft": gr.Raster(np.float32(HEIGHT.values / 0.3), GRID)},
            0,
            "'m' and 'ft' are coll",
        ),
        ({"east": gr.Raster(GRID.centres()[:, 0].reshape(GRID.shape), GRID)}, 1, "the trend and 'east' are collinear"),
        ({"flat": gr.Raster(np.ones(GRID.shape), GRID)}, 0, "'flat' is 1 at all the data"),
        ({"far": gr.Raster(HEIGHT.values, replace(GRID, origin=(6e5, 5e6)))}, 0, "no value at 25 of the 25 points"),
        ({"array": HEIGHT.values}, 0, "must be given as a Raster"),
    ],
)
def test_useless_covariates_are_refused(covariates, trend, words):
    with pytest.raises(gr.InputError, match=words):
        gr.krige(MODEL, GRID, WELLS, covariates=covariates, trend=trend)
    with pytest.raises(gr.InputError, match=words):
        gr.fit_covariance(WELLS, covariates=covariates, trend=trend)


@pytest.mark.parametrize("given", ["on a grid", "in cells", "at the points", "as known cells"])
def test_cross_validation_leaves_out_data_in_a_gap_of_a_covariate(given):
    rng, grid = np.random.default_rng(0), gr.Grid(30, 30)
    cells, heights, known = rng.choice(900, 40, replace=False), rng.normal(size=900), np.full(900, np.nan)
    heights[cells[2]], known[cells] = np.nan, rng.normal(size=40)
    points = gr.Points(grid.centres(cells), known[cells])
    data = {"known": gr.Raster(known.reshape(30, 30), grid)} if given == "as known cells" else {"points": points}
    method = (gr.CirculantEmbedding if given == "in cells" else gr.TurningBands)(gr.Covariance("spherical", 1, 5))
    covariates, where = {"height": gr.Raster(heights.reshape(30, 30), grid)}, points if "points" in given else grid
    with pytest.warns(gr.InputWarning) as caught:
        found = gr.cross_validate(method, where, folds=2, realizations=5, seed=1, covariates=covariates, **data)
    assert any("scores leave out 1 " in str(item.message) and "'height'" in str(item.message) for item in caught)
    assert set(grid.locate(found.points.coordinates)) == set(cells) - {cells[2]}
    assert np.isfinite(found.score)
