"""Several variables: their model, cokriging and co-simulation."""

import numpy as np
import pytest

import georealize as gr
from georealize.core.gaussian.covariance.fit_record import Fit
from georealize.core.progress import Task
from support.gaussian import dense_kriging, moment_scores, stack

GRID = gr.Grid(9, 8)
PARTS = (gr.Covariance("spherical", 1, (6, 3), angles=30), gr.Covariance("cauchy", 1, 0.7, 6), gr.Nugget(1))
UNITS = np.outer((1, 1e3), (1, 1e3))
SILLS = np.array([[[0.6, -0.5], [-0.5, 0.5]], [[0.2, 0], [0, 0.3]], [[0.2, -0.1], [-0.1, 0.2]]]) * UNITS
MODEL = gr.Coregionalization(["Fe", "Si O2"], list(zip(PARTS, SILLS)))
RNG = np.random.default_rng(0)
CELLS = np.array([0, 7, 20, 33, 50, 71]), np.array([0, 7, 11, 25, 29, 40, 44, 58, 63])
ERRORS = np.append(np.zeros(14), 400)
DATA = {
    "Fe": gr.Points(GRID.centres(CELLS[0]), RNG.normal(size=6)),
    "Si O2": gr.Points(GRID.centres(CELLS[1]), 1e3 * RNG.normal(size=9), errors=ERRORS[6:]),
}


def joint_matrix(places, parts=PARTS, sills=SILLS):
    return sum(np.kron(matrix, part.matrix(places)) for part, matrix in zip(parts, sills))


def expected(ordinary):
    rows, full = np.append(CELLS[0], GRID.size + CELLS[1]), joint_matrix(GRID.centres())
    drifts = np.repeat(np.eye(2), GRID.size, axis=0)[:, : 2 * ordinary]
    values = np.concatenate([points.values for points in DATA.values()])
    among = full[np.ix_(rows, rows)] + np.diag(ERRORS**2)
    means, variances = dense_kriging(among, full[rows], np.diag(full), drifts[rows], drifts, values)
    return means / np.sqrt(np.diag(full)), variances / np.diag(full)


@pytest.mark.parametrize("neighbors", [None, 9])
@pytest.mark.parametrize("mean", [0, None])
def test_cokriging_equals_a_dense_solve(mean, neighbors):
    found = gr.krige(MODEL, GRID, DATA, mean, neighbors=neighbors)
    for power, maps, wanted in zip((1, 2), found, expected(mean is None)):
        values = np.append(maps["Fe"].values, maps["Si O2"].values / 1e3**power)
        assert values == pytest.approx(wanted, abs=1e-6)


@pytest.mark.parametrize(("kind", "neighbors"), [(gr.CirculantEmbedding, None), (gr.TurningBands, 9)])
def test_cosimulation_scatters_about_the_cokriging(kind, neighbors):
    method = kind(MODEL, mean=None, neighbors=neighbors, **({"lines": 100} if kind is gr.TurningBands else {}))
    run = gr.simulate(method, GRID, DATA, realizations=400, seed=1, threads=1)
    values = np.hstack([stack(run.variable(name)).reshape(400, -1) / unit for name, unit in zip(DATA, (1, 1e3))])
    means, variances = expected(True)
    free = variances > 1e-9
    assert values[:, ~free] == pytest.approx(np.tile(means[~free], (400, 1)))
    assert np.abs(moment_scores(values[:, free], means[free], variances[free])).max() < 4.3
    left, both = values - means, free[:72] & free[72:]
    assert np.corrcoef(left[:, :72][:, both].ravel(), left[:, 72:][:, both].ravel())[0, 1] < -0.35


def test_unconditional_fields_have_the_cross_covariance():
    run = gr.simulate(gr.TurningBands(MODEL, mean={"Fe": 5, "Si O2": 0}), gr.Grid(200, 200), seed=1)
    first, second = run[0].values - 5, run.variable("Si O2")[0].values / 1e3
    at_two = sum(part.covariance([(0, 2)])[0] * sills[0, 1] for part, sills in zip(PARTS, SILLS)) / 1e3
    found = [np.mean(first**2), np.mean(first * second), np.mean(first[2:] * second[:-2])]
    assert found == pytest.approx([1, -0.6, at_two], abs=0.04)


def test_the_fit_keeps_the_signs_without_one_shared_place(tmp_path):
    places, signs = np.random.default_rng(1).uniform(0, 100, (390, 2)), np.array([1, -1, 1])
    parts, sills = (
        (gr.Covariance("exponential", 1, 12), gr.Nugget(1)),
        (0.8 * np.outer(signs, signs) + 0.1 * np.eye(3), 0.1 * np.eye(3)),
    )
    rows = np.arange(390) + 390 * (np.arange(390) % 3)
    values = np.linalg.cholesky(joint_matrix(places, parts, sills)[np.ix_(rows, rows)]) @ RNG.normal(size=390)
    data = {name: gr.Points(places[k::3], np.exp(values[k::3])) for k, name in enumerate(("a + b", "c", "δ"))}
    scores = {name: gr.NormalScores.from_points(points) for name, points in data.items()}
    model = gr.fit_covariance(data, transform=scores)
    assert model.correlation == pytest.approx(sum(sills), abs=0.17)
    model.save(tmp_path / "model.txt")
    assert gr.Coregionalization.load(tmp_path / "model.txt") == model
    method = gr.TurningBands(model, transform=scores)
    run = gr.simulate(method, gr.Grid(10, 10, cell=10), data, seed=1, output=tmp_path / "run")
    assert np.array_equal(gr.simulate(**run.inputs()).variable("δ")[0].values, run.variable("δ")[0].values)
    assert method.refitted(data, Task()).model == model
    gr.check_ensemble(run.variable("c"), points=data["c"])


def test_what_cosimulation_refuses():
    with pytest.raises(gr.InputError, match="not positive semi-definite"):
        gr.Coregionalization("ab", [(PARTS[0], [[1, 2], [2, 1]])])
    with pytest.raises(gr.InputError, match="1 to 8 variables, not 9"):
        gr.fit_covariance(dict.fromkeys("abcdefghi", DATA["Fe"]))
    with pytest.raises(gr.InputError, match="cannot honour blocks"):
        gr.simulate(gr.TurningBands(MODEL), GRID, blocks=gr.Blocks.from_masks([GRID.active], [0], 0))
    with pytest.raises(gr.InputError, match="a transform of its own"):
        gr.TurningBands(MODEL, transform=gr.NormalScores([0, 1], [0, 1]))
    with pytest.raises(gr.InputError, match="there are none of 'Si O2'"):
        gr.krige(MODEL, GRID, {"Fe": DATA["Fe"]})


@pytest.mark.parametrize("name", ["=1+1", "/a", "a = b", "Zn/Cu #2", "50%", "+", "mean", "a\nb", "É"])
def test_any_name_survives_a_model_file(name, tmp_path):
    fit = Fit(covariates=(name,), coefficients=((name, 1.0, 0.5),))
    model = gr.Coregionalization([name, "b"], [(gr.Covariance("spherical", 1, 10), np.eye(2))], fit)
    model.save(tmp_path / "model.txt")
    assert gr.Coregionalization.load(tmp_path / "model.txt") == model
