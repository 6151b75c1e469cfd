import subprocess
import sys
from dataclasses import fields

import numpy as np
import pytest

import georealize as gr
from georealize.core.data.conditioning import Conditioning
from georealize.core.progress import Task
from support.plurigaussian import SMOOTH, TRUE_MAP, free_samples, plain_transitions, synthetic_field, wells

SHORT = gr.Covariance("cubic", scale=8), gr.Covariance("spherical", scale=6)
STRIPS = gr.TruncationMap.rectangular({"clay": 0.3, "silt": 0.4, "sand": 0.3})
BOXES = gr.TruncationMap.rectangular(TRUE_MAP.proportions, [1, [2, 3], 4])


def stack(ensemble):
    return np.array([raster.values for raster in ensemble])


def test_realizations_have_the_transitions_of_the_model():
    models = gr.Covariance("cubic", scale=(20, 6)), gr.Covariance("exponential", scale=4)
    ensemble = gr.simulate(gr.Plurigaussian(TRUE_MAP, models), gr.Grid(500, 500), realizations=8, seed=1)
    found = gr.Transitions.from_raster(gr.Raster(stack(ensemble)))
    assert np.allclose(found.x, plain_transitions(TRUE_MAP, models, (1, 0)), atol=0.007)
    assert np.allclose(found.y, plain_transitions(TRUE_MAP, models, (0, 1)), atol=0.007)


def test_conditional_probabilities_are_those_of_rejection_sampling():
    grid, models = gr.Grid(6, 1, origin=(6e5, 5e6)), (SHORT[0], gr.Covariance("spherical", 0.8, 9) + gr.Nugget(0.2))
    codes = free_samples(TRUE_MAP, models, grid.centres(), 400_000)[1]
    accepted = codes[(codes[:, 0] == 4) & (codes[:, 3] == 1)]
    points = gr.Points([(6e5, 5e6 + 1), (6e5 + 3.2, 5e6 + 0.5)], [4, 1])  # the first is on the grid's corner
    ensemble = gr.simulate(
        gr.Plurigaussian(TRUE_MAP, models, 20, 100), grid, points, realizations=700, seed=1, threads=1
    )
    for code in TRUE_MAP.facies:
        assert np.allclose(ensemble.probability(code).values[0], (accepted == code).mean(axis=0), atol=0.06)


def test_the_kriged_fields_pass_through_the_data():
    truth = synthetic_field(40, seed=3)
    points, method = wells(truth), gr.Plurigaussian(TRUE_MAP)
    drawing = method.prepare(truth.grid, [Conditioning(points)], Task())
    seed = np.random.SeedSequence(1)
    wanted = drawing.latent.at_data(seed, np.random.default_rng(seed), Task())()
    both = np.array(drawing.fields(seed, Task()))
    assert abs(both[:, drawing.cells] - wanted).max() < 0.01
    assert abs(both).max() < 5


def test_wells_and_known_cells_are_honoured_in_3d_on_any_threads():
    grid = gr.Grid(12, 10, 15, cell=(20, 20, 1))
    method = gr.Plurigaussian(TRUE_MAP, gr.Covariance("cubic", scale=(150, 100, 8), angles=30), scans=30)
    truth = gr.simulate(method, grid, seed=1)[0].values
    cells = (np.array([7, 50, 99])[:, None] + 120 * np.arange(1, 15)).ravel()
    known = gr.Raster(np.where(np.arange(15)[:, None, None] == 0, truth, np.nan), grid)
    points = gr.Points(grid.centres(cells), truth.ravel()[cells])
    one, two = (
        stack(gr.simulate(method, grid, points, known=known, realizations=4, seed=2, threads=n)) for n in (1, 2)
    )
    assert np.array_equal(one, two)
    assert (one.reshape(4, -1)[:, cells] == points.values).all()
    assert (one[:, 0] == truth[0]).all()
    assert np.mean(one[:, 1] == truth[0]) > 0.55 > np.mean(one[:, -1] == truth[0])


@pytest.mark.parametrize("rule", [TRUE_MAP, BOXES])
def test_proportions_are_met_globally_and_from_rasters(rule):
    grid, method = gr.Grid(200, 300), gr.Plurigaussian(rule, SHORT)
    wanted = {1: 0.6, 2: 0.0, 3: 0.1, 4: 0.3}
    values = stack(gr.simulate(method, grid, proportions=wanted, seed=1))
    assert np.allclose([np.mean(values == code) for code in wanted], list(wanted.values()), atol=0.025)
    assert not (values == 2).any()

    trend = np.tile(np.linspace(0.01, 0.7, 200), (300, 1))
    shares = {1: gr.Raster(trend, grid), 2: 0.1, 3: 0.15}
    points = gr.Points([(0.5, 150.5), (199.5, 150.5)], [1, 4])  # each where its facies is rare
    drawing = method.prepare(grid, [Conditioning(points, proportions=shares)], Task())
    for seed in range(3):
        both = drawing.fields(np.random.SeedSequence(seed), Task())
        assert drawing.maps.index(*both, slice(None))[grid.locate(points.coordinates)].tolist() == [0, 3]
    values = stack(gr.simulate(method, grid, points, proportions=shares, realizations=4, seed=1))
    for code, share in ((1, trend), (2, 0.1), (4, 0.75 - trend)):
        assert abs(((values == code) - share).reshape(-1, 4, 50).mean(axis=(0, 2))).max() < 0.025


def test_names_are_matched_and_kept(tmp_path):
    points = gr.Points([(1, 1), (18, 8)], ["sand", "silt"])  # their own codes are 1 and 2; the map's, 2 and 3
    gr.simulate(gr.Plurigaussian(STRIPS, SHORT), gr.Grid(20, 10), points, realizations=3, output=tmp_path)
    ensemble = gr.open_ensemble(tmp_path)
    assert ensemble.probability("sand").values[8, 1] == ensemble.probability("silt").values[1, 18] == 1


def test_constant_repeated_and_outlying_points():
    points = gr.Points([(3, 3), (3, 3), (9, 9), (50, 50)], ["clay"] * 4)
    with pytest.warns(gr.InputWarning):
        ensemble = gr.simulate(gr.Plurigaussian(STRIPS, SMOOTH), gr.Grid(12, 12), points, seed=1)
    assert "outside the grid (4)" in ensemble.notes[0]
    assert "merged 2 points (1, 2)" in ensemble.notes[1]
    assert ensemble[0].values[8, 3] == ensemble[0].values[2, 9] == 1


@pytest.mark.parametrize(
    ("values", "second", "proportions", "message"),
    [
        (["clay", "sand", "silt"], 1.5, None, r"A \(clay\) next to B \(sand\) cannot be honoured"),
        (["clay", "peat", "silt"], 9.5, None, r"'peat' \(at B\)"),
        ([1, 1, 8], 9.5, None, r"facies 8 \(at C\) is not in the truncation map"),
        (["clay", "sand", "silt"], 9.5, {"clay": 0.5, "silt": 0.5}, r"B \(sand\) cannot be honoured.*is 0 there"),
    ],
)
def test_impossible_data_are_named(values, second, proportions, message):
    points = gr.Points([(0.5, 0.5), (second, 0.5), (15.5, 5.5)], values, labels=list("ABC"))
    with pytest.raises(gr.InputError, match=message):
        gr.simulate(gr.Plurigaussian(STRIPS, SMOOTH), gr.Grid(20, 10), points, proportions=proportions)


def test_a_method_is_rebuilt_from_its_fields_and_needs_covariances():
    method = gr.Plurigaussian(TRUE_MAP, scans=7)
    assert (
        gr.Plurigaussian(**{item.name: getattr(method, item.name) for item in fields(method)}).models == (SMOOTH,) * 2
    )
    with pytest.raises(gr.InputError, match="keeps no latent covariances"):
        gr.simulate(gr.Plurigaussian(STRIPS), gr.Grid(5, 5))


def test_the_classes_load_no_heavy_package():
    code = (
        "import sys, georealize as gr; gr.Plurigaussian, gr.Transitions, gr.estimate_truncation_map;"
        "assert not {'numba', 'scipy', 'matplotlib'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_model_fitted_in_metres_follows_a_grid_in_feet():
    rng, foot, feet = np.random.default_rng(0), 0.3048, "EPSG:2229"
    places = rng.uniform(0, 900, (150, 2))
    values = gr.simulate(gr.TurningBands(gr.Covariance("spherical", 1, 300)), places, seed=1)[0].values
    samples = gr.Points(places + np.array((380_000, 3_770_000)), values, "EPSG:32611")
    fitted = gr.fit_covariance(samples, "spherical", transform=gr.NormalScores.from_points(samples), anisotropic=False)
    by_hand = gr.Covariance("spherical", 1 - fitted.nugget, fitted.structures[0].scale[0] / foot)
    by_hand += gr.Nugget(fitted.nugget)
    grid = gr.Grid(60, 60, cell=100, origin=(6_480_000, 1_840_000), crs=feet)
    rule = gr.TruncationMap.rectangular({0: 0.5, 1: 0.5})
    methods = gr.Plurigaussian(rule, fitted), gr.Plurigaussian(rule, by_hand)
    maps = [gr.simulate(method, grid, realizations=10, seed=1) for method in methods]
    contacts = [np.abs(np.diff(stack(run))).mean() for run in maps]
    assert contacts[0] == pytest.approx(contacts[1], rel=0.1)
    cells = rng.choice(grid.size, 80, replace=False)
    points = gr.Points(grid.centres(cells), maps[1][0].values.ravel()[cells], feet)
    scores = [method.score(points, 4, seed=1).per_observation for method in methods]
    assert scores[0] == pytest.approx(scores[1], abs=0.01)
