"""Tables of lags, sums around columns and chosen neighbours, against dense matrices."""

from functools import partial

import numpy as np
import pytest

import georealize as gr
from georealize.core.gaussian.covariance.lags import LagTable
from georealize.core.gaussian.kriging import columns, unique
from georealize.core.gaussian.kriging.selection import Selection
from georealize.core.progress import Task

GRID = gr.Grid(13, 9, 11, (30, 20, 1), (6e5, 5e6, -11))
FLAT = gr.Covariance("spherical", 0.3, (2000, 2000, 8))
NESTED = FLAT + gr.Covariance("spherical", 0.5, (40, 40, 60)) + gr.Nugget(0.2)
CASES = {
    "short": (gr.Covariance("spherical", 1, (100, 100, 3.5)), GRID),
    "nested": (NESTED, GRID),
    "turned": (gr.Covariance("exponential", 1, (300, 60, 3), angles=30), GRID),
    "dipping": (gr.Covariance("cubic", 0.7, (300, 90, 4), angles=(50, 3, 2)) + FLAT, GRID),
    "one row": (NESTED, gr.Grid(15, 1, 11, (30, 20, 1))),
    "2-D": (gr.Covariance("spherical", 1, (9, 4), angles=30), gr.Grid(17, 12)),
}


@pytest.mark.parametrize("pairs", [0, 10**9], ids=["by transforms", "by pairs"])
@pytest.mark.parametrize(("kind", "error"), [(np.float32, 1e-5), (np.float64, 1e-9)])
@pytest.mark.parametrize("case", CASES)
def test_sums_around_data_are_those_of_the_matrix(monkeypatch, case, kind, error, pairs):
    monkeypatch.setattr(columns, "_PAIRS_PER_CELL", pairs)
    monkeypatch.setattr(columns, "_PIECE", 700)
    (model, grid), rng = CASES[case], np.random.default_rng(0)
    cells, weights, values = rng.choice(grid.size, 80, replace=False), rng.normal(size=80), np.ones(grid.size)
    exact = model.matrix(grid.centres(), grid.centres(cells)) @ weights
    sums = columns.ColumnSums(LagTable(model, grid, kind, Task()), cells, Task())
    sums.add_everywhere(weights, values, Task())
    assert np.abs(values - 1 - exact).max() < error
    assert np.abs(sums.at_data(weights, Task()) - exact[cells]).max() < error


def test_gaussian_runs_krige_alike_on_either_side_of_the_largest_period(monkeypatch):
    cells, runs = np.arange(0, GRID.size, 7), []
    points = gr.Points(GRID.centres(cells), np.sin(cells), errors=np.full(len(cells), 0.3))
    for least, most in ((10**9, 10**9), (0, 10**9), (0, 0)):  # by sums, by one transform, and by columns
        monkeypatch.setattr(unique, "convolved_data", partial(_convolved, least))
        monkeypatch.setattr(unique, "MOST_CELLS", most)
        runs.append(gr.simulate(gr.TurningBands(NESTED, 20), GRID, points, seed=1)[0].values)
    assert np.abs(np.diff(runs, axis=0)).max() < 1e-9


def _convolved(least, model, sites, coordinates):
    return [own[least:] for own in unique.coinciding(sites, coordinates)]


def selection(model, grid):
    return Selection([model], [LagTable(model, grid, np.float32, Task())], grid, 1e-6)


@pytest.mark.parametrize("case", ["short", "nested", "turned", "dipping"])
def test_few_data_in_turn_give_the_inverse_of_their_covariance(case):
    (model, grid), cells = CASES[case], np.random.default_rng(0).choice(GRID.size, 25, replace=False)
    ((weights, deviations),) = selection(model, grid).krige_in_turn(cells, 24, Task())
    factor = (np.eye(25) - weights.toarray()) / deviations[:, None]
    assert np.abs(factor @ model.matrix(grid.centres(cells)) @ factor.T - np.eye(25)).max() < 0.01


def test_chosen_neighbours_krige_nearly_as_well_as_all_data():
    """The structure with the largest sill does not reach from one hole to the next."""
    grid = gr.Grid(30, 30, 30, (50, 50, 1))
    holes = np.random.default_rng(0).choice(900, 33, replace=False)[:, None] + 900 * np.arange(30)
    data, targets = holes[3:].ravel(), holes[:3].ravel()
    among, cross = NESTED.matrix(grid.centres(data)), NESTED.matrix(grid.centres(targets), grid.centres(data))
    least = 1 - (cross * np.linalg.solve(among, cross.T).T).sum(axis=1)
    ((weights, deviations),) = selection(NESTED, grid).krige(data, targets, 48, Task())
    weights = weights.toarray()
    assert deviations**2 == pytest.approx(1 + (weights * (weights @ among - 2 * cross)).sum(axis=1), abs=1e-4)
    assert least.mean() < 0.9
    assert (deviations**2 / least).mean() < 1.02
