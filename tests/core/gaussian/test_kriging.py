import numpy as np
import pytest
from pykrige import OrdinaryKriging, UniversalKriging

import georealize as gr
from georealize.core.blas import serial_blas
from georealize.core.gaussian import array_store
from georealize.core.gaussian.kriging import search
from georealize.core.gaussian.kriging.moving import MovingKriging
from georealize.core.gaussian.kriging.neighborhood import Neighborhood, drift_of
from georealize.core.gaussian.kriging.unique import UniqueKriging
from georealize.core.progress import Task
from support.gaussian import meuse

MODEL = gr.Covariance("spherical", 0.8, (40, 20), angles=30) + gr.Nugget(0.2)


def scattered(count, ndim=2, seed=0):
    rng = np.random.default_rng(seed)
    return gr.Points(rng.uniform(0, 100, (count, ndim)), rng.normal(size=count))


@pytest.mark.parametrize("neighbors", [None, 20])
@pytest.mark.parametrize(
    ("model", "name", "parameters"),
    [
        (gr.Covariance("spherical", 135e3, (830, 415), angles=30), "spherical", {"psill": 135e3, "range": 830}),
        (gr.Covariance("exponential", 16e4, (380, 190), angles=30), "exponential", {"psill": 16e4, "range": 1140}),
        (gr.Covariance("linear", 150, (1, 0.5), angles=30), "linear", {"slope": 150}),
        (gr.Covariance("power", 900, (1, 0.5), 0.7, angles=30), "power", {"scale": 900, "exponent": 0.7}),
    ],
)
def test_meuse_equals_pykrige(model, name, parameters, neighbors):
    points, grid = meuse()
    anisotropy = {"anisotropy_scaling": 2, "anisotropy_angle": 60}
    peer = OrdinaryKriging(*points.coordinates.T, points.values, name, {**parameters, "nugget": 25e3}, **anisotropy)
    cells = np.flatnonzero(grid.mask)[:: 7 if neighbors else 1]
    options = {"backend": "loop", "n_closest_points": neighbors} if neighbors else {}
    expected = peer.execute("points", *grid.centres(cells).T, **options)
    for ours, theirs in zip(gr.krige(model + gr.Nugget(25e3), grid, points, neighbors=neighbors), expected):
        assert np.abs(ours.values.ravel()[cells] - theirs).max() < 1e-6
        assert np.array_equal(np.isnan(ours.values), ~grid.mask)


@pytest.mark.parametrize("neighbors", [None, 60])
def test_intrinsic_kriging_equals_pykrige(neighbors):
    points, targets = scattered(60), scattered(30, seed=1).coordinates
    peer = UniversalKriging(
        *points.coordinates.T,
        points.values,
        "custom",
        [],
        lambda _, h: -((h / 10) ** 3),
        drift_terms=["regional_linear"],
    )
    kriged = gr.krige(gr.Covariance("power", 1, 10, 3), targets, points, neighbors=neighbors)
    for ours, theirs in zip(kriged, peer.execute("points", *targets.T)):
        assert ours.values == pytest.approx(theirs.data, abs=1e-5)


@pytest.mark.parametrize("neighbors", [None, 40])
def test_simple_kriging_in_utm_equals_the_formula(neighbors):
    model = gr.Covariance("exponential", 2, (30, 20, 10), angles=(10, 20, 30)) + gr.Nugget(0.1)
    points, targets, shift = scattered(40, 3), scattered(20, 3, 1).coordinates, np.array([7e5, 9e6, 4e3])
    cross = model.matrix(points.coordinates, targets)
    weights = np.linalg.solve(model.matrix(points.coordinates), cross)
    far = gr.Points(points.coordinates + shift, points.values)
    estimate, variance = gr.krige(model, targets + shift, far, 5, neighbors=neighbors)
    assert estimate.values == pytest.approx(5 + (points.values - 5) @ weights, abs=1e-8)
    assert variance.values == pytest.approx(2.1 - (weights * cross).sum(axis=0), abs=1e-8)


@pytest.mark.parametrize("neighbors", [None, 12])
@pytest.mark.parametrize("kind", ["spherical", "cubic", "exponential", "gaussian", "cardinal_sine", "linear"])
def test_the_interpolation_of_realizations_equals_the_estimate(kind, neighbors, monkeypatch):
    monkeypatch.setattr(array_store, "BUDGET", 0)  # through the temporary file
    model, points, grid = gr.Covariance(kind, 2, (30, 15), angles=20) + MODEL, scattered(50), gr.Grid(150, 20, cell=0.7)
    kriging = Neighborhood(neighbors).kriging(model, points.coordinates, 0, Task())
    expected = gr.krige(model, grid, points, neighbors=neighbors).estimate.values
    with serial_blas():  # as in a run; threads make the many small solves a hundred times slower
        assert np.abs(kriging.onto(grid, Task()).interpolate(points.values, Task()) - expected).max() < 1e-6


@pytest.mark.parametrize("neighbors", [None, 8])
@pytest.mark.parametrize("mean", [None, 0.3])
def test_cross_validation_equals_leaving_out(mean, neighbors):
    points = scattered(25)
    kriging = Neighborhood(neighbors).kriging(MODEL, points.coordinates, drift_of(MODEL, mean), Task())
    errors, variances = kriging.leave_one_out(points.values - (mean or 0), Task())
    for index in range(25):
        rest = points.select(np.arange(25) != index)
        estimate, variance = gr.krige(MODEL, points.coordinates[[index]], rest, mean, neighbors=neighbors)
        found = points.values[index] - errors[index], variances[index]
        assert found == pytest.approx((*estimate.values, *variance.values))


def test_the_size_of_the_data_chooses_the_neighbourhood():
    for count, targets, kind in ((500, 10**5, UniqueKriging), (500, 10**7, MovingKriging), (3000, 10, MovingKriging)):
        assert isinstance(Neighborhood().kriging(MODEL, scattered(count).coordinates, -1, Task(), targets), kind)


def test_the_search_is_an_ellipse_with_quadrants():
    data = np.array([(0.1, 9), (3, 0), (1, 1), (1, 2), (1, 3), (-1, -7), (-1, 8.5)], float)
    model, centre = gr.Covariance("spherical", 1, (40, 10)), np.zeros((1, 2))
    assert set(search.NeighborSearch(model, data, 7, 10, False).neighbors(centre)[0]) == {0, 2, 3, 4, 5, 6, -1}
    assert set(search.NeighborSearch(model, data, 3, None, False).neighbors(centre)[0]) == {2, 3, 4}
    assert set(search.NeighborSearch(model, data, 3, None, True).neighbors(centre)[0]) == {2, 5, 6}


@pytest.mark.parametrize("ndim", [2, 3])
def test_shared_neighbourhoods_cost_no_accuracy(ndim, monkeypatch):
    model = gr.Covariance("spherical", 1, 40) + gr.Nugget(0.05)
    points = gr.simulate(gr.TurningBands(model), scattered(150, ndim).coordinates, seed=1)[0]
    counts = (101, 83) if ndim == 2 else (23, 22, 21)
    mask = np.random.default_rng(0).random(counts[::-1]) < 0.9
    grid = gr.Grid(*counts, cell=100 / np.array(counts) / (ndim - 1), mask=mask)
    best, own = (gr.krige(model, grid, points, neighbors=number) for number in (0, 32))
    monkeypatch.setattr(search, "SHARE_FROM", 0)
    shared = gr.krige(model, grid, points, neighbors=32)
    assert np.array_equal(np.isnan(shared.estimate.values), ~mask)
    assert not np.array_equal(shared.estimate.values, own.estimate.values, equal_nan=True)
    assert np.nanmax(shared.variance.values / best.variance.values) < 1.1
    assert np.nanmean(shared.variance.values / own.variance.values) < 1.005
    assert np.nanmean((shared.estimate.values - best.estimate.values) ** 2 / best.variance.values) < 0.03


def test_targets_out_of_reach():
    points, targets = gr.Points([(0, 0), (1, 0)], [1, 3]), [(0.5, 0), (9, 0)]
    assert gr.krige(MODEL, targets, points, 7, radius=5).estimate.values[1] == 7
    with pytest.warns(gr.InputWarning, match="No value could be given to 1 target"):
        assert gr.krige(MODEL, targets, points, radius=5).estimate.values == pytest.approx([2, np.nan], nan_ok=True)


def test_duplicates_are_merged_and_reported():
    points = gr.Points([(6e5, 5e6), (6e5 + 1e-10, 5e6), (6e5 + 9, 5e6), (6e5, 5e6)], [1, 2, 0, 6])
    with pytest.warns(gr.InputWarning, match=r"merged 3 duplicate points \(1, 2, 4\) into 1, averaging"):
        estimate, variance = gr.krige(MODEL, [(6e5, 5e6)], points)
    assert (*estimate.values, *variance.values) == (3, 0)


@pytest.mark.filterwarnings("ignore:The model is so smooth")
@pytest.mark.parametrize("neighbors", [None, 30])
@pytest.mark.parametrize("model", [gr.Covariance("gaussian", 1, 300), gr.Covariance("cardinal_sine", 1, 50)])
def test_a_singular_system_still_interpolates(model, neighbors):
    places, targets = scattered(300).coordinates, scattered(50, seed=1).coordinates
    points = gr.Points(places, np.sin(places[:, 0] / 100))
    estimate = gr.krige(model, targets, points, neighbors=neighbors).estimate
    assert estimate.values == pytest.approx(np.sin(targets[:, 0] / 100), abs=1e-3)


def test_degenerate_data():
    assert gr.krige(MODEL, [(5, 5)], gr.Points([(1, 1)], [4])).estimate.values == pytest.approx([4])
    assert gr.krige(gr.Covariance("linear"), [(4, 5)], gr.Points([(1, 1)], [4])).variance.values == pytest.approx([10])
    constant = gr.Points(scattered(9).coordinates, [2] * 9)
    assert gr.krige(gr.Nugget(1), gr.Grid(4, 4), constant).estimate.values == pytest.approx(np.full((4, 4), 2))
    with pytest.raises(gr.InputError, match="one line or plane"):
        gr.krige(gr.Covariance("spline", 1, 1, 2), [(1, 5)], gr.Points([(0, 0), (1, 1), (2, 2), (3, 3)], range(4)))
    with pytest.raises(gr.InputError, match="Check their CRS"):
        gr.krige(MODEL, gr.Grid(9, 9, origin=(6e5, 5e6)), constant)
    with pytest.raises(gr.InputError, match="two scales"):
        gr.krige(MODEL, gr.Grid(3, 3, 3), scattered(5, 3))
    with pytest.raises(gr.InputError, match="has no mean"):
        gr.krige(gr.Covariance("linear"), gr.Grid(3, 3), constant, 1)


@pytest.mark.parametrize("grid", [gr.Grid(110, 100, cell=(1, 2)), gr.Grid(30, 25, 15, cell=(2, 2, 0.5))])
@pytest.mark.parametrize("outside", [0, 3])
def test_data_on_cell_centres_are_spread_by_a_transform(grid, outside):
    rng = np.random.default_rng(0)
    scale, angles = (25, 12, 3)[: grid.ndim], (30, 10)[: grid.ndim - 1]
    model = gr.Covariance("exponential", 0.9, scale, angles=angles) + gr.Nugget(0.1)
    places = np.vstack([grid.centres(rng.choice(grid.size, 400, False)), -rng.random((outside, grid.ndim))])
    values, kriging = rng.normal(3, 1, len(places)), UniqueKriging(model, places, 0, Task())
    targets, (weights, mean) = kriging.onto(grid, Task()), kriging.system.dual(values)
    assert len(targets.summed) == outside
    assert targets.interpolate(values, Task()).ravel() == pytest.approx(
        model.matrix(grid.centres(), places) @ weights + mean
    )
