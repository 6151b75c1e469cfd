"""What the default takes from logs besides one range: nested parts, a trend with depth, and how unsure both are."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime

import georealize as gr
from georealize.core.data.boreholes.boreholes import as_boreholes
from georealize.core.data.conditioning import Conditioning
from georealize.core.methods.plurigaussian.fitting.automatic import log_fit
from georealize.core.methods.plurigaussian.latent import sizes
from georealize.core.methods.plurigaussian.maps import rectangles
from georealize.core.methods.plurigaussian.maps.local_maps import LocalMaps
from georealize.core.progress import Task
from georealize.core.runs.execution.miniature import window
from georealize.core.runs.execution.simulator import Simulator
from georealize.core.runs.job import Job
from support.boreholes import logs

pytestmark = pytest.mark.filterwarnings("ignore::georealize.InputWarning")
HALVES = gr.TruncationMap.rectangular({1: 0.5, 2: 0.5})
GRID = gr.Grid(40, 40, 30, (10, 10, 1), (0, 0, -30))


def drilled(count, seed=0, grid=GRID):
    columns = np.random.default_rng(seed).choice(grid.nx * grid.ny, count, replace=False)
    cells = (columns[:, None] + np.arange(grid.nz) * grid.nx * grid.ny).ravel()
    return grid.centres(cells[grid.active.ravel()[cells]])


def fitted(points, grid=GRID, method=None):
    return log_fit(method or gr.Plurigaussian(HALVES), grid, Conditioning(points), Task())


@pytest.fixture(scope="module")
def beds():
    places = drilled(50)
    covariance = gr.Covariance("spherical", 1, (200, 200, 6)).matrix(places)
    return places, np.linalg.cholesky(covariance) @ np.random.default_rng(1).normal(size=len(places))


@pytest.mark.parametrize(
    ("nugget", "own"), [(0, 0), (0.4, 0), (0, 0.4), (0.3, 0.3)], ids=["neither", "noise", "habits", "both"]
)
def test_noise_and_the_habits_of_drillers_get_their_shares(beds, nugget, own):
    (places, field), rng = beds, np.random.default_rng(2)
    field = field * np.sqrt(1 - nugget - own) + np.sqrt(nugget) * rng.normal(size=len(field))
    field += np.sqrt(own) * np.repeat(rng.normal(size=50), GRID.nz)
    model = fitted(gr.Points(places, 1 + (field > 0))).models(0, Task())[0]
    far_down, next_hole = model.covariance([(0, 0, 12), (60, 0, 12)])
    assert model.covariance([0, 0, 1]) == pytest.approx(0.75 * (1 - nugget - own) + own, abs=0.07)
    noise = model.nugget + sum(part.sill for part in model.structures if part.scale[2] < 2)
    assert noise == pytest.approx(nugget, abs=0.15 * bool(nugget))
    assert far_down == pytest.approx(own, abs=0.12)
    assert next_hole < 0.06
    assert model.covariance([60, 0, 0]) == pytest.approx(0.56 * (1 - nugget - own), abs=0.12)


def test_the_fit_has_the_correlations_of_its_model_and_their_slopes(beds):
    structures = fitted(gr.Points(beds[0], 1 + (beds[1] > 0))).structures
    parameters = np.r_[np.log([300, 40, 5, 25]), 0.3, 0.25, 0.2, 0.15, 0.1]
    rho, slopes = structures._correlations(parameters)
    assert rho == pytest.approx(structures._model(parameters).covariance(np.insert(structures.lags.T, 1, 0, axis=1)))
    steps = approx_fprime(parameters, lambda own: structures._correlations(own)[0].sum(), 1e-6)
    assert slopes.sum(axis=1) == pytest.approx(steps, rel=1e-3)


@pytest.mark.parametrize("follows", ["top", "level", "both"])
def test_a_cover_follows_the_ground_and_a_bed_its_level(follows):
    grid = GRID.between(gr.Raster(np.tile(np.linspace(-12, 0, 40), (40, 1)), GRID.plan()), -30).flat
    layers = np.indices(grid.shape)[0]
    cover, bed = layers - grid.active.argmax(axis=0) < 3, np.abs(layers - 22) < 2
    truth = 1 + (cover * (follows != "level") | bed * (follows != "top"))
    places = drilled(25, grid=grid)
    points = gr.Points(places, truth.ravel()[grid.locate(places)])
    method = gr.Plurigaussian(points)
    shares = method.settled(grid, Conditioning(points), Task())[1].proportions[2]
    shares = shares.values if isinstance(shares, gr.Raster) else np.broadcast_to(shares[:, None, None], grid.shape)
    assert np.abs(shares - (truth == 2))[grid.active].mean() < 0.07
    assert follows == "level" or "depth below the top" in method.prepare(grid, [Conditioning(points)], Task()).choices


def test_the_proportions_vary_as_much_as_the_holes_leave_them_open():
    shares = np.random.default_rng(0).uniform(0.1, 0.9, 20)
    points = gr.Points(drilled(20), 1 + (np.random.default_rng(1).random((20, 30)) < shares[:, None]).ravel())
    fit = fitted(points, method=gr.Plurigaussian(points))
    overall = np.array([fit.maps(resample, Task()).shares[1].mean() for resample in range(41)])
    means = (points.values.reshape(20, 30) == 2).mean(axis=1)
    assert overall[1:9].mean() == pytest.approx(overall[0], abs=0.005)
    assert overall[1:].std() == pytest.approx(means.std() / np.sqrt(20), rel=0.35)


def test_ranges_vary_more_with_fewer_holes(beds):
    def spread(count):
        fit = fitted(gr.Points(beds[0], 1 + (beds[1] > 0)).select(np.arange(1500) < 30 * count))
        return np.std([fit.models(resample, Task())[0].covariance([100, 0, 0]) for resample in range(1, 13)])

    assert spread(6) > 1.5 * spread(50) > 0.01


def test_a_realization_depends_on_its_seed_alone_and_honours_the_logs(beds, monkeypatch):
    points = gr.Points(beds[0], 1 + (beds[1] > 0)).select(np.arange(1500) < 450)
    method, drawn = gr.Plurigaussian(points, scans=10, lines=50), []
    for kept, order in ((10**7, (0, 1, 9, 70)), (1, (70, 9, 0, 1))):
        monkeypatch.setattr(sizes, "KEPT_CELLS", kept)
        sampler = method.prepare(GRID, [Conditioning(points)], Task())
        drawn.append({i: sampler.draw(np.random.SeedSequence(5, spawn_key=(i,)), Task()).ravel() for i in order})
    assert "proportions and scales vary between realizations" in sampler.choices
    for number, values in drawn[0].items():
        assert np.array_equal(values, drawn[1][number])
        assert np.array_equal(values[GRID.locate(points.coordinates)], points.values)
    assert np.mean(drawn[0][1] != drawn[0][9]) > 0.1
    realize, scores, *_ = sampler.draft(np.random.SeedSequence(5, spawn_key=(1,)), Task())
    assert np.array_equal(realize(scores, Task()).values.ravel(), drawn[0][1])
    assert np.mean(realize(-scores, Task()).values.ravel() != drawn[0][1]) > 0.5


def test_one_odd_contact_in_the_logs_is_honoured():
    cycle = [(12, name) for name in "abcdedcb"]
    holes = logs((0, 0, 0, cycle * 3), (100, 0, 0, [(12, "a"), (12, "e"), *cycle[4:], *cycle * 2]))
    grid = gr.Grid(3, 2, 280, (50, 50, 1), (-25, -25, -280))
    run, composites = gr.simulate(gr.Plurigaussian(holes, vertical_scale=900), grid, holes), holes.in_cells(grid)
    assert np.array_equal(run[0].values.ravel()[grid.locate(composites.coordinates)], composites.values)


def test_holes_in_one_column_of_cells_are_one_group():
    beds = [(4, 1), (4, 2)]
    holes = logs((5, 5, 0, beds), (25, 5, 0, beds), (7, 3, -6, beds[::-1]), (5, 5, 0, [(25, 1)], (0.8, 0, -0.6)))
    composites = replace(holes, categorical=True).in_cells(GRID)
    assert set(composites.groups) == {"H0", "H1", "H3"}
    assert composites.coordinates[composites.groups == "H0", 2].min() == -13.5


def test_shares_by_layer_give_the_maps_of_their_cells():
    rule = gr.TruncationMap.rectangular({1: 0.3, 2: 0.3, 3: 0.2, 4: 0.2}, [[1, 2], [3, 4]])
    rng, cells = np.random.default_rng(0), np.arange(0, GRID.size, 7)
    shares, pairs = rng.dirichlet(np.ones(4), GRID.nz).T, rng.normal(size=(2, len(cells)))
    maps = LocalMaps.of(rule, dict(zip(rule.facies, shares)), GRID, Task())
    boxes = rectangles.boxes(rule.order, rule.facies, shares[:, cells // 1600])
    inside = ((pairs >= boxes[:, :, 0]) & (pairs < boxes[:, :, 1])).all(axis=1)
    assert maps.shares.shape == (4, GRID.nz)
    assert np.array_equal(maps.index(*pairs, cells), inside.argmax(axis=0))


def test_logs_give_back_the_rule_that_made_them():
    true = gr.TruncationMap.rectangular({1: 0.3, 2: 0.2, 3: 0.15, 4: 0.2, 5: 0.15}, [[1, 2], 3, [4, 5]])
    fields = np.random.default_rng(0).normal(size=(30, 2, 100))
    for layer in range(1, 30):
        fields[layer] = 0.95 * fields[layer - 1] + np.sqrt(1 - 0.95**2) * fields[layer]
    points = gr.Points(drilled(100), true(*fields.transpose(1, 2, 0).reshape(2, -1)))
    for source in (points, as_boreholes(points, True)):
        order = [list(rectangles.leaves(strip)) for strip in gr.Plurigaussian(source).rule.order]
        assert sorted(map(sorted, order)) == [[1, 2], [3], [4, 5]]
        assert order[1] == [3]


def test_a_preview_keeps_the_trend_with_depth():
    holes = logs(*((50 * step + 5, 205, -2 * step, [(3, 2), (27 - 2 * step, 1)]) for step in range(7)))
    holes = replace(holes, categorical=True)
    grid = GRID.between(holes.surface(), -30)
    small = window(Job(gr.Plurigaussian(holes), grid, holes, seed=1), 3000)
    assert all(isinstance(share, gr.Raster) for share in small.proportions.values())
    assert np.nanmean(Simulator(small, Task()).draw(0, Task()) == 1) > 0.7


@pytest.mark.parametrize("scale", [None, 333])
def test_logs_of_two_cells_are_still_logs(scale):
    holes = logs(*[(15 + 40 * n, 15, 0, [(15, "ab"[n // 3 % 2]), (15, "ab"[n // 5])]) for n in range(9)])
    grid = gr.Grid(40, 3, 2, (10, 10, 15), (0, 0, -30))
    run = gr.simulate(gr.Plurigaussian(holes, horizontal_scale=scale, scans=2), grid, holes)
    notes, composites = " ".join(run.notes), holes.in_cells(grid)
    assert "vertical range" in notes
    assert ("scale=333/333/" if scale else "spherical") in notes
    assert np.array_equal(run[0].values.ravel()[grid.locate(composites.coordinates)], composites.values)


def notes_of_fit(points, method=None):
    notes, task = [], Task()
    task.note = notes.append
    log_fit(method or gr.Plurigaussian(HALVES), GRID, Conditioning(points), task)
    return " ".join(notes)


def test_speckle_is_announced(beds):
    places, values = beds
    assert "speckled" not in notes_of_fit(gr.Points(places, 1 + (values > 0)))
    assert "too few holes" in notes_of_fit(gr.Points(places[:60], 1 + (values[:60] > 0)))
    crowded = drilled(50, grid=gr.Grid(8, 8, 30, GRID.cell, GRID.origin))  # the same logs, unrelated to their places
    unlike = gr.Points(crowded, 1 + (values > 0))
    assert "speckled" in notes_of_fit(unlike)
    assert "speckled" not in notes_of_fit(unlike, gr.Plurigaussian(HALVES, horizontal_scale=200))


def test_a_bed_that_thick_layers_lose_is_named_as_a_cause_of_refusal():
    holes = logs((5, 5, 0, [(9.5, "a"), (1, "b"), (9.5, "c")]))
    rule = gr.TruncationMap.rectangular({"a": 0.2, "b": 0.6, "c": 0.2}, "a, b, c")
    method = gr.Plurigaussian(rule, horizontal_scale=100, vertical_scale=200, scans=2)
    with pytest.raises(gr.InputError, match="thinner layers keep it"):
        gr.simulate(method, gr.Grid(2, 2, 10, (10, 10, 2), (0, 0, -20)), holes)
