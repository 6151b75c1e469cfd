"""The automatic route from real samples to a map, judged at samples that it did not see."""

import numpy as np
import pytest
from scipy.stats import spearmanr

import georealize as gr
from support.data import data_file
from support.gaussian import automatic, drawn_field, meuse, stack
from support.targets import at_most, judge

pytestmark = pytest.mark.filterwarnings("ignore::georealize.InputWarning")
VARIABLES = {
    "points/meuse.txt": ("zinc", "cadmium", "copper", "lead", "om"),
    "points/jura_prediction.dat": ("Cd", "Co", "Cr", "Cu", "Ni", "Pb", "Zn"),
    "points/walker_sample.csv": ("V", "U"),
    "points/windarling.csv": ("Fe", "SiO2"),
    "rainfall/observed.csv": ("rainfall",),
}


def checked(points, covariates=None, **options):
    method = automatic(points, covariates=covariates, **options)
    return gr.cross_validate(method, points, points, 5, 100, 1, threads=1, covariates=covariates)


def test_the_intervals_hold_and_the_score_beats_least_squares():
    rows = []
    for file, names in VARIABLES.items():
        for name in names:
            points = gr.read_points(data_file(file), name)
            new, old = checked(points), checked(points, method="least_squares")
            rows.append((new.coverage, old.coverage, new.score / old.score))
            print(
                f"\n{name}: held {new.coverage:.0%} ({old.coverage:.0%}); CRPS {new.score:.4g} ({old.score:.4g})",
                end="",
            )
    held, held_before, ratios = np.transpose(rows)
    print(f"\nHeld {held.mean():.1%}, from {held.min():.0%} to {held.max():.0%}")
    print(f"Least squares {held_before.mean():.1%}, from {held_before.min():.0%} to {held_before.max():.0%}")
    print(f"CRPS over that of least squares: {ratios.mean():.3f}, from {ratios.min():.3f} to {ratios.max():.3f}")
    assert held.mean() == pytest.approx(0.8, abs=0.04)
    assert held.min() >= 0.7
    assert ratios.mean() <= 1


@pytest.mark.parametrize("with_elevation", [False, True])
def test_swiss_rainfall_at_the_hidden_stations(with_elevation):
    seen, hidden = (gr.read_points(data_file(f"rainfall/{name}.csv"), "rainfall") for name in ("observed", "hidden"))
    covariates = {"elevation": gr.read_raster(data_file("rainfall/elevation.tif"))} if with_elevation else None
    kriged = gr.krige(gr.fit_covariance(seen, covariates=covariates), hidden, seen, covariates=covariates).estimate
    run = gr.simulate(
        automatic(seen, covariates=covariates), hidden, seen, covariates=covariates, realizations=200, seed=1, threads=1
    )
    errors = [np.sqrt(np.mean((found.values - hidden.values) ** 2)) for found in (kriged, run.mean())]
    held = np.mean((run.quantile(0.1).values <= hidden.values) & (hidden.values <= run.quantile(0.9).values))
    print(f"\nElevation {with_elevation}: RMSE {errors[0]:.1f} kriged, {errors[1]:.1f} simulated; held {held:.0%}")
    assert max(errors) <= 58


def test_the_distance_to_the_river_helps_meuse_zinc():
    (zinc, grid), cells = meuse(), gr.read_points(data_file("points/meuse_grid.csv"), "dist")
    distance = np.full(grid.shape, np.nan)
    distance.flat[grid.locate(cells.coordinates)] = cells.values
    scores = [
        checked(zinc, item and {"dist": item}).score
        for item in (None, gr.Raster(distance, grid), gr.Raster(distance**0.5, grid))
    ]
    print("\nCRPS of Meuse zinc: {:.1f} alone, {:.1f} with dist, {:.1f} with its root".format(*scores))
    assert max(scores[1:]) < scores[0]


def test_windarling_keeps_its_rank_correlations():
    data = {name: gr.read_points(data_file("points/windarling.csv"), name) for name in ("Fe", "SiO2", "Al2O3")}
    method, grid, pairs = automatic(data), gr.Grid(147, 36, cell=3, origin=(-236, 15)), np.triu_indices(3, 1)
    measured = spearmanr([points.values for points in data.values()], axis=1)[0][pairs]
    for given in (data, None):
        run = gr.simulate(method, grid, given, realizations=10, seed=1, threads=1)
        maps = np.stack([stack(run.variable(name)).reshape(10, -1) for name in data], axis=1)
        found = np.array([spearmanr(item, axis=1)[0][pairs] for item in maps])
        print(f"\nConditional {bool(given)}: data {measured.round(3)}, realizations {found.mean(axis=0).round(3)}")
        assert np.abs(found.mean(axis=0) - measured).max() < 0.08


def test_nickel_and_zinc_help_jura_cadmium():
    data = {name: gr.read_points(data_file("points/jura_prediction.dat"), name) for name in ("Cd", "Ni", "Zn")}
    seen = np.arange(len(data["Cd"])) % 3 == 0
    data["Cd"], hidden = data["Cd"].select(seen), data["Cd"].select(~seen)
    errors = []
    for given in (data["Cd"], data):
        run = gr.simulate(automatic(given), hidden, given, realizations=2000, seed=1, threads=1)
        errors.append(np.abs(run.quantile(0.5).values - hidden.values).mean())
    print("\nJura cadmium, mean absolute error: {:.3f} alone, {:.3f} with nickel and zinc".format(*errors))
    judge(at_most("The error over that of cadmium alone", errors[1] / errors[0], 0.9, 0.97))


@pytest.mark.parametrize("as_bounds", [False, True])
def test_mostly_zeros_or_under_a_limit(as_bounds):
    """Ten lognormal fields, with 300 samples of which 80 % are hidden by a limit, and 500 places to predict."""
    truth, rows = gr.Covariance("exponential", 0.9, 8) + gr.Nugget(0.1), []
    for seed in range(10):
        places = np.random.default_rng(seed).uniform(0, 100, (800, 2))
        values = np.exp(drawn_field(truth, places, seed))
        limit = np.quantile(values[:300], 0.8)
        given = np.where(values > limit, values, np.nan if as_bounds else 0)[:300]
        points = gr.Points(places[:300], given, upper=limit)
        method = automatic(points)
        above = stack(gr.simulate(method, places[300:], points, realizations=30, seed=1, threads=1)) > limit
        rows.append((above.mean(), np.mean(values[300:] > limit), method.model.variogram([(3, 0), (0, 3)]).mean()))
    share, true_share, variogram = np.mean(rows, axis=0)
    expected = truth.variogram([(3, 0)])[0]
    print(f"\nAbove the limit {share:.3f} (true {true_share:.3f}); variogram {variogram:.2f} ({expected:.2f})")
    assert share == pytest.approx(true_share, rel=0.12)
    assert variogram == pytest.approx(expected, rel=0.2)
