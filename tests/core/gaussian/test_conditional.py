import time
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import georealize as gr
from georealize.core.data.conditioning import Conditioning
from georealize.core.gaussian.kriging.unique import UniqueKriging
from georealize.core.progress import Task
from support.gaussian import arrenaes, averaging_matrix, meuse, moment_scores, posterior, stack

MODEL = gr.Covariance("spherical", 0.8, (9, 5), angles=30) + gr.Nugget(0.2)
GRID = gr.Grid(12, 10, origin=(6e5, 5e6))
METHODS = [gr.TurningBands, gr.CirculantEmbedding]
SKEWED = gr.NormalScores(np.exp(np.linspace(-3, 3, 61)), np.linspace(-3, 3, 61), minimum=0, maximum=40)


def wells(places=((2.5, 3.5), (8.5, 7.5), (6.5, 1.5)), values=(2, -1, 0.5)):
    return gr.Points(np.add(GRID.origin, places), values)


def mixed_blocks(tolerance, targets=(1, -0.5, 0.3, 0.8)):
    rings = np.add(GRID.origin, [[(0, 0), (6, 0), (5, 6), (0, 6)], [(4, 4), (12, 4), (12, 10), (4, 10)]])
    ends = np.add(GRID.origin, [[(0, 1), (0, 9)], [(12, 8), (12, 2)]])
    tolerance = np.broadcast_to(tolerance, 4)
    polygons = gr.Blocks.from_polygons(GRID, rings, targets[:2], tolerance[:2], weighted=True)
    return polygons + gr.Blocks.from_rays(GRID, *ends, targets[2:], tolerance[2:], weighted=True)


@pytest.mark.parametrize("method", METHODS)
def test_points_and_blocks_give_the_exact_posterior(method):
    """Against Eqs. 21-23 with the whole covariance matrix."""
    points, blocks = wells(), mixed_blocks((0, 0.3, 0, 0.2))
    if method is gr.TurningBands:
        points = wells(((2.5, 3.5), (8.2, 7.9), (-1, 1.5)))  # on a centre, off the centres, and outside
    ensemble = gr.simulate(method(MODEL, mean=0.2, tolerance_sigmas=1), GRID, points, blocks, realizations=1500, seed=1)
    observed = np.block([[np.zeros((3, GRID.size)), np.eye(3)], [averaging_matrix(blocks), np.zeros((4, 3))]])
    covariance = MODEL.matrix(np.vstack([GRID.centres(), points.coordinates]))
    data, errors = np.append(points.values, blocks.targets) - 0.2, np.append([0] * 3, blocks.tolerances**2)
    mean, spread = posterior(covariance, observed, data, errors)
    views = np.vstack([np.eye(GRID.size, GRID.size + 3), observed[3:]])
    samples, variances = stack(ensemble).reshape(1500, -1) @ views[:, :-3].T, np.diag(views @ spread @ views.T)
    free = variances > 1e-9
    assert np.abs(moment_scores(samples[:, free], (0.2 + views @ mean)[free], variances[free])).max() < 4
    assert np.abs(samples - 0.2 - views @ mean)[:, ~free].max() < 1e-9
    assert (~free).sum() == (3 if method is gr.TurningBands else 5)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (MODEL, {"mean": None}),
        (MODEL, {"mean": 1, "neighbors": 4, "octants": True}),
        (gr.Covariance("power", 1, 3, 1.5) + gr.Nugget(0.1), {"mean": None}),
        (gr.Covariance("spline", 1, 3, 2), {"mean": None}),
        (gr.Covariance("power", 1, 3, 3), {"mean": None, "neighbors": 7}),
    ],
)
def test_realizations_scatter_about_the_kriging_estimate(model, options):
    rng = np.random.default_rng(2)
    points, grid = wells(rng.uniform(0, 10, (9, 2)), rng.normal(3, 1, 9)), replace(GRID, nx=6, ny=5, cell=2)
    samples = stack(gr.simulate(gr.TurningBands(model, 400, **options), grid, points, realizations=600, seed=1))
    estimate, variance = gr.krige(model, grid, points, **options)
    assert np.abs(moment_scores(samples, estimate.values, variance.values)).max() < 4


def test_an_intrinsic_model_meets_blocks():
    blocks = mixed_blocks(0)
    ensemble = gr.simulate(gr.TurningBands(gr.Covariance("power", 1, 4, 3)), GRID, wells(), blocks, realizations=3)
    assert np.abs(ensemble.block_means() - blocks.targets).max() < 1e-8


@pytest.mark.parametrize("method", METHODS)
def test_blocks_end_within_their_tolerance_in_3d_with_a_mask(method):
    grid = gr.Grid(12, 12, 4, mask=np.indices((12, 12)).sum(axis=0) < 18)
    blocks = gr.Blocks.from_masks([grid.mask & (np.arange(4) == n)[:, None, None] for n in range(4)], range(4), 0.05)
    ensemble = gr.simulate(method(gr.Covariance("cubic", 1, (6, 6, 2))), grid, blocks=blocks, realizations=20, seed=1)
    assert 0.01 < np.abs(ensemble.block_means() - range(4)).max() < 0.05
    assert np.array_equal(np.isnan(ensemble[0].values), ~grid.mask)


def test_redundant_blocks_are_met_and_contradictory_ones_reported():
    left = np.indices(GRID.shape)[1] < 6
    masks, method = [left, ~left, left | True], gr.CirculantEmbedding(MODEL)
    agreed = gr.simulate(method, GRID, blocks=gr.Blocks.from_masks(masks, [1, -1, 0], 0))
    assert agreed.block_means()[0] == pytest.approx([1, -1, 0], abs=1e-6)
    with pytest.warns(gr.InputWarning, match="3 blocks of 3"), pytest.warns(gr.InputWarning, match="impossible"):
        clashing = gr.simulate(method, GRID, blocks=gr.Blocks.from_masks(masks, [1, -1, 0.3], 0))
    assert clashing.block_means()[0] == pytest.approx([1.1, -0.9, 0.1], abs=1e-6)


@pytest.mark.parametrize("kind", ["arithmetic", "geometric", "harmonic"])
@pytest.mark.parametrize("method", METHODS)
def test_blocks_are_met_in_original_units_through_a_transform(method, kind):
    blocks, points = mixed_blocks(0, (3, 0.6, 1.2, 2)).with_mean(kind), wells(values=(5, 0.4, 1))
    ensemble = gr.simulate(method(MODEL, transform=SKEWED), GRID, points, blocks, realizations=20, seed=1)
    assert np.abs(ensemble.block_means() - blocks.targets).max() < 1e-5
    assert (stack(ensemble).reshape(20, -1)[:, GRID.locate(points.coordinates)] == points.values).all()
    assert stack(ensemble).min() > 0


@pytest.mark.parametrize("method", METHODS)
def test_arrenaes_rays(method):
    """Times with the stated error are fitted to that error. The measured ones scatter less, and are fitted closer."""
    grid, rays, lengths = arrenaes(0.25)
    method = method(gr.Covariance("spherical", 0.7, (6, 2), angles=90), mean=7.0, tolerance_sigmas=1)

    def residual(blocks):
        ensemble = gr.simulate(method, grid, blocks=blocks, realizations=5, seed=1)
        return np.sqrt(np.mean(((ensemble.block_means() - blocks.targets) * lengths) ** 2))

    noise = np.random.default_rng(1).normal(0, rays.tolerances)
    truth = gr.simulate(method, grid, seed=2)[0]
    assert len(rays) == 702
    assert residual(replace(rays, targets=rays.means(truth) + noise)) == pytest.approx(0.8, abs=3 * 0.8 / np.sqrt(1404))
    assert residual(rays) < 0.8


def test_change_of_support_averages_after_the_transform():
    model, points = gr.Covariance("spherical", 1, 9), wells(values=(5, 0.4, 1))
    coarse = replace(GRID, nx=4, ny=5, cell=(3, 2))
    fine = gr.simulate(gr.TurningBands(model, 100, transform=SKEWED), GRID, points, seed=1)[0].values
    method = gr.TurningBands(model, 100, transform=SKEWED, discretization=(3, 2))
    expected = fine.reshape(5, 2, 4, 3).mean(axis=(1, 3))
    assert gr.simulate(method, coarse, points, seed=1)[0].values == pytest.approx(expected)


def test_scattered_targets(tmp_path):
    model, points = gr.Covariance("gaussian", 1, 3), wells()
    on_grid = gr.simulate(gr.TurningBands(model), GRID, points, realizations=3, seed=1)
    gr.simulate(gr.TurningBands(model), GRID.centres(), points, realizations=3, seed=1, output=tmp_path)
    at_points = gr.open_ensemble(tmp_path)
    assert np.array_equal(at_points.mean().coordinates, GRID.centres())
    assert stack(at_points) == pytest.approx(stack(on_grid).reshape(3, -1), abs=1e-4)
    assert at_points.quantile(0.5).values == pytest.approx(np.median(stack(at_points), axis=0))
    assert gr.read_points(tmp_path / "points.csv", "r2").values == pytest.approx(at_points[1].values)
    twice = gr.simulate(gr.TurningBands(MODEL), np.add(GRID.origin, [(1, 1), (2.5, 3.5), (1, 1)]), points)[0].values
    assert (twice[0], twice[1]) == (twice[2], 2)


@pytest.mark.parametrize("method", [gr.TurningBands(MODEL, snap=True), gr.CirculantEmbedding(MODEL)])
def test_snapped_points_and_known_cells_are_kept(method):
    points, known = wells(((0, 0), (12, 10), (3.1, 3.9))), np.full(GRID.shape, np.nan)
    known[2, :5] = 1.5
    values = gr.simulate(method, GRID, points, known=gr.Raster(known, GRID))[0].values
    assert values.ravel()[GRID.locate(points.coordinates)].tolist() == [2, -1, 0.5]
    assert (values[2, :5] == 1.5).all()


@pytest.mark.parametrize("method", METHODS)
def test_threads_do_not_change_the_bits(method):
    model = MODEL + gr.Covariance("gaussian", 0.3, 4)
    runs = [gr.simulate(method(model), GRID, wells(), mixed_blocks(0.1), None, None, 6, 1, n) for n in (1, 3)]
    assert np.array_equal(*map(stack, runs))


def test_cancel_acts_within_a_second():
    """The work between two chances to cancel, in CPU time."""
    rng, looks = np.random.default_rng(0), []
    points = gr.Points(rng.uniform(0, 1500, (2500, 2)), rng.normal(size=2500))
    method = gr.TurningBands(MODEL + gr.Covariance("gaussian", 0.2, 30), 200, neighbors=8)
    gr.simulate(method, GRID, wells())
    task = Task()
    task.update = lambda fraction=None: looks.append(time.thread_time())
    task.update()
    method.prepare(gr.Grid(1500, 1000), [Conditioning(points)], task).draw(np.random.SeedSequence(1), task)
    task.update()
    assert np.diff(looks).max() < min(0.5, (looks[-1] - looks[0]) / 4)


def test_meuse_risk_map():
    points, grid = meuse()
    transform = gr.NormalScores.from_points(points)
    method = gr.TurningBands(gr.fit_covariance(points, transform=transform), transform=transform)
    risk = gr.simulate(method, grid, points, realizations=200, seed=1).exceedance(500).values
    estimate, variance = gr.krige(method.model, grid, transform.apply(points), 0)
    expected = norm.sf(transform.forward(500), estimate.values, np.sqrt(variance.values))
    assert np.count_nonzero(~np.isnan(risk)) == 3103
    assert np.nanmax(np.abs(risk - expected)) < 4.5 * 0.5 / np.sqrt(200)


@pytest.mark.parametrize(
    ("run", "words"),
    [
        (lambda: gr.simulate(gr.TurningBands(MODEL, mean=None), GRID), "Give a mean"),
        (lambda: gr.simulate(gr.TurningBands(MODEL, neighbors=5), GRID, blocks=mixed_blocks(0)), "unique"),
        (lambda: gr.simulate(gr.TurningBands(MODEL, discretization=2), GRID, blocks=mixed_blocks(0)), "discretization"),
        (lambda: gr.simulate(gr.TurningBands(MODEL, discretization=(2, 2, 2)), GRID), "2-D grid"),
        (lambda: gr.simulate(gr.TurningBands(MODEL), GRID, blocks=mixed_blocks(0, [1] * 4).with_mean(0)), "logarithms"),
        (lambda: gr.simulate(gr.TurningBands(MODEL, transform=SKEWED), GRID, blocks=mixed_blocks(0)), "not between"),
        (lambda: gr.simulate(gr.TurningBands(MODEL, transform=SKEWED), GRID, wells()), "outside the normal-score"),
        (lambda: gr.simulate(gr.TurningBands(MODEL), GRID, proportions={0: 1}), "cannot honour proportions"),
        (lambda: gr.simulate(gr.TurningBands(MODEL), [(1, 1)], blocks=mixed_blocks(0)), "need a grid"),
        (lambda: gr.simulate(gr.TurningBands(MODEL), gr.Raster(np.ones((2, 2)))), "raster.grid"),
        (lambda: gr.simulate(gr.CirculantEmbedding(MODEL), [(1, 1)]), "grids only"),
        (lambda: gr.TurningBands(MODEL.scaled(1e5), transform=SKEWED), "Fit the model to the scores"),
        (lambda: gr.TurningBands(MODEL, mean=3, transform=SKEWED), "mean of 0"),
        (lambda: gr.TurningBands("spherical"), "must be a model"),
    ],
)
def test_refusals(run, words):
    with pytest.raises(gr.InputError, match=words):
        run()


def test_data_in_other_units_than_the_model_are_pointed_out():
    points, grid = meuse()
    with pytest.warns(gr.InputWarning, match="Check the mean and the sill"):
        gr.simulate(gr.TurningBands(MODEL), grid, points)


def test_congruent_blocks_share_a_transform_without_error():
    grid = gr.Grid(8, 6, 4)
    blocks = gr.Blocks.from_raster(grid, gr.Raster(np.zeros((2, 2, 4)), gr.Grid(4, 2, 2, cell=(2, 3, 2))), 0)
    model = gr.Covariance("exponential", 1, (6, 3, 2), angles=(30, 20, 0)) + gr.Nugget(0.1)
    factor = UniqueKriging(model, np.empty((0, 3)), -1, Task(), grid, blocks).system.factor
    averaging = averaging_matrix(blocks)
    assert factor @ factor.T == pytest.approx(averaging @ model.matrix(grid.centres()) @ averaging.T, abs=1e-12)


def test_a_model_too_smooth_for_the_data_is_pointed_out():
    (points, grid), model = meuse(), gr.Covariance("gaussian", 1, 600)
    scores = gr.NormalScores.from_points(points).apply(points)
    for run in (
        lambda: gr.simulate(gr.TurningBands(model), grid, scores, seed=1),
        lambda: gr.krige(model, grid, scores),
    ):
        with pytest.warns(gr.InputWarning, match="Add a nugget"):
            run()


@pytest.mark.parametrize("shares", ["layer", [0.5, 0.5]])
@pytest.mark.parametrize("layers", [1, 3])
def test_proportions_are_refused_before_their_form_is_judged(shares, layers):
    with pytest.raises(gr.InputError, match="Turning bands cannot honour proportions"):
        gr.simulate(gr.TurningBands(gr.Covariance("spherical")), gr.Grid(4, 4, layers), proportions=shares)
