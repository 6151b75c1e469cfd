"""The sparse sampler, against rejection sampling and dense matrices."""

import threading
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import chi2

import georealize as gr
from georealize.core.data.conditioning import Conditioning
from georealize.core.errors import Cancelled
from georealize.core.methods.plurigaussian import sampler
from georealize.core.methods.plurigaussian.latent import sizes
from georealize.core.methods.plurigaussian.latent.conditioning import SparseLatent
from georealize.core.methods.shelf import Shelf
from georealize.core.progress import Task
from support.plurigaussian import ISLANDS, free_samples, largest_gap, nearest_node
from support.runs import stack

pytestmark = pytest.mark.filterwarnings("ignore::georealize.InputWarning")
RULE = gr.TruncationMap.rectangular({1: 0.5, 2: 0.3, 3: 0.2}, [1, [2, 3]])


def spherical(across, down, sill=1):
    return gr.Covariance("spherical", sill, (across, across, down))


PLAIN = spherical(300, 8), spherical(200, 4)
NESTED = (spherical(600, 8, 0.4) + spherical(20, 60, 0.4) + gr.Nugget(0.2),) * 2


def drilled(grid, holes, models=PLAIN):
    """Whole columns of fields that are drawn exactly."""
    rng, layer = np.random.default_rng(0), grid.nx * grid.ny
    places = grid.centres((rng.choice(layer, holes, replace=False)[:, None] + layer * np.arange(grid.nz)).ravel())
    return gr.Points(
        places, RULE(*(np.linalg.cholesky(own.matrix(places)) @ rng.normal(size=len(places)) for own in models))
    )


@pytest.fixture
def prepare(monkeypatch):
    def prepared(method, grid, points, sparse=True, **data):
        monkeypatch.setattr(sizes, "FEWEST_SPARSE", 1 if sparse else 10**6)
        drawing = sampler.FaciesSampler(method.settings(), grid, Conditioning(points, **data), Task())
        assert isinstance(drawing.latent, SparseLatent) == sparse
        return drawing

    return prepared


@pytest.mark.parametrize(
    ("rule", "facies"),
    [
        (RULE, [1, 1, 3, 3]),
        (gr.TruncationMap.rectangular({1: 0.4, 2: 0.3, 3: 0.3}), [1, 2, 2, 3]),
        (ISLANDS, [1, 1, 1, 1]),
        (ISLANDS, [1, 1, 2, 1]),
    ],
    ids=["rectangles", "one field", "islands", "island shores"],
)
def test_fresh_chains_agree_with_rejection_sampling(prepare, rule, facies):
    grid, models = gr.Grid(2, 1, 3), (gr.Covariance("exponential", scale=6), gr.Covariance("spherical", scale=8))
    drawing = prepare(gr.Plurigaussian(rule, models), grid, gr.Points(grid.centres(np.array([0, 2, 4, 3])), facies))
    chains, data = drawing.latent.chains, drawing.data
    values, codes = free_samples(rule, models, data.places, 1_000_000)
    accepted = values[: chains.fields, (codes == data.points.values).all(axis=1)].transpose(1, 0, 2)
    drawn = np.vstack([list(chains.states(100, seed, Task()))[-1][0].transpose(2, 0, 1) for seed in range(400)])
    assert (nearest_node(rule, drawn[:, 0], drawn[:, -1]) == data.points.values).all()
    assert largest_gap(drawn, accepted) < 0.04
    lanes = np.corrcoef(drawn[:, 0, 0].reshape(-1, 8).T)
    assert 400 * (np.triu(lanes, 1) ** 2).sum() < chi2(28).ppf(0.999)


@pytest.mark.parametrize("models", [PLAIN, NESTED], ids=["plain", "nested"])
def test_the_sparse_sampler_agrees_with_the_dense_one(prepare, models):
    grid = gr.Grid(8, 8, 30, (50, 50, 1))
    ours, dense = (
        prepare(gr.Plurigaussian(RULE, models), grid, drilled(grid, 5, models), own) for own in (True, False)
    )
    states = dense.latent.chains.chain(dense.data.regions, dense.data.starts, 3000, False, 1, Task())
    exact = np.array([chain.values[:, np.argsort(dense.cells)] for chain in states])[100:]
    states = ours.latent.chains.states(1000, 1, Task())
    found = np.vstack([values[:, np.argsort(ours.cells)].transpose(2, 0, 1) for values, _ in states][100:])
    for statistic in (np.mean, np.std):
        assert np.abs(statistic(found, axis=0) - statistic(exact, axis=0)).mean() < 0.025


@pytest.mark.parametrize(
    "models",
    [PLAIN, NESTED, (gr.Covariance("exponential", 1, (200, 90, 5), angles=(30, 2)), spherical(1e5, 6))],
    ids=["plain", "nested", "dipping and endless"],
)
def test_the_kriged_fields_pass_through_the_sparse_chain(prepare, models):
    grid, seed, notes = gr.Grid(16, 16, 50, (25, 25, 1)), np.random.SeedSequence(1), []
    drawing = prepare(gr.Plurigaussian(RULE, models), grid, drilled(grid, 10, models))
    wanted = drawing.latent.at_data(seed, None, Task(note=notes.append))()
    assert np.abs(np.array(drawing.fields(seed, Task()))[:, drawing.cells] - wanted).max() < 0.01
    assert not notes


@pytest.mark.parametrize("sparse", [False, True], ids=["dense", "sparse"])
def test_draws_at_chosen_cells_have_the_probabilities_of_whole_realizations(prepare, sparse):
    grid, shares = gr.Grid(6, 6, 10, (50, 50, 1)), {1: np.linspace(0.2, 0.7, 10), 3: 0.1}
    method = gr.Plurigaussian(RULE, PLAIN, scans=20, lines=200)
    drawing = prepare(method, grid, drilled(grid, 6), sparse, proportions=shares)
    whole = np.array([drawing.draw(seed, Task()).ravel() for seed in np.random.SeedSequence(1).spawn(150)])
    draws = drawing.draw_at(np.arange(grid.size), np.random.SeedSequence(2), 150, Task())
    assert draws.shape == whole.shape
    assert (draws[:, drawing.cells] == drawing.data.points.values).all()
    assert np.abs((draws == 1).mean(axis=0) - (whole == 1).mean(axis=0)).mean() < 0.05


def test_a_realization_depends_on_its_seed_and_number_alone(prepare, tmp_path):
    grid, method = gr.Grid(10, 10, 20, (40, 40, 1)), gr.Plurigaussian(RULE, PLAIN, scans=8, lines=20)
    points = drilled(grid, 21)
    many = stack(gr.simulate(method, grid, points, realizations=35, seed=5, threads=3))
    for total in (3, 11):  # resumed within a batch
        resumed = gr.simulate(method, grid, points, realizations=total, seed=5, threads=1, output=tmp_path)
    assert np.array_equal(stack(resumed), many[:11])
    assert np.array_equal(gr.simulate(method, grid, points, seed=5, threads=3)[0].values, many[0])  # a field each
    drawing = prepare(method, grid, points)
    for index in (34, 0, 9, 17, 25, 33):  # as a worker of a cluster meets them
        assert np.array_equal(drawing.draw(np.random.SeedSequence(5, spawn_key=(index,)), Task())[0], many[index])
    keys = [(), (0,), (1,), (8,), (0, 0), (1, 0), (0, 8)]
    seeds = [np.random.SeedSequence(entropy, spawn_key=key) for entropy in (5, 6) for key in keys]
    assert len({drawing.latent.at_data(seed, None, Task())().tobytes() for seed in seeds}) == len(seeds)


def test_a_deviated_hole_is_followed_from_column_to_column(prepare):
    grid, depths = gr.Grid(12, 12, 12, (10, 10, 1)), np.arange(12)
    cells = np.concatenate([144 * depths + 12 * depths + 5, 144 * depths + 60 + depths // 3])
    points = gr.Points(grid.centres(cells), np.ones(24), groups=np.repeat(["A", "B"], 12))
    assert np.array_equal(prepare(gr.Plurigaussian(RULE, PLAIN), grid, points).cells, cells)


def test_facies_that_cannot_touch_are_named_among_many_data(prepare):
    grid, rule = gr.Grid(4, 4, 30), gr.TruncationMap.rectangular({1: 0.05, 2: 0.9, 3: 0.05})
    points = replace(drilled(grid, 2), values=np.r_[[1] * 10, [3] * 20, [2] * 30], labels=np.arange(60) + 100)
    with pytest.raises(gr.InputError, match=r": 109 \(1\) next to 110 \(3\) cannot be honoured"):
        prepare(gr.Plurigaussian(rule, spherical(9, 50)), grid, points)


def test_a_thread_that_waits_for_a_batch_can_be_cancelled_or_take_over():
    shelf, stop, waiting = Shelf(1), threading.Event(), []

    def fail():
        waiting.extend(shelf.order("key", lambda: 7, task) for task in (Task(stop), Task()))
        stop.set()
        with pytest.raises(Cancelled):
            waiting[0]()
        raise MemoryError

    with pytest.raises(MemoryError):
        shelf.order("key", fail, Task())
    assert waiting[1]() == shelf.order("key", lambda: 8, Task())() == 7
    shelf.order("other", lambda: 0, Task())
    assert shelf.order("key", lambda: 8, Task())() == 8
