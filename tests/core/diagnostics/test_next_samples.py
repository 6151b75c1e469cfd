"""The proposed places, against Gaussian algebra and against made runs whose best places are plain."""

import numpy as np
import pytest

import georealize as gr
from georealize.core.grids.variable import Variable
from georealize.core.results.sampling import gains
from support.made_runs import FACIES, NASTY, made_run

GRID = gr.Grid(24, 18, cell=10, origin=(1000, 2000), crs="EPSG:32632")


def left(covariance, cells):
    """The covariance that remains once these cells are known."""
    return covariance - covariance[:, cells] @ np.linalg.solve(covariance[np.ix_(cells, cells)], covariance[cells])


@pytest.fixture(scope="module")
def field():
    """The exact covariance after 12 samples in the west, and 300 exact draws."""
    known = np.random.default_rng(1).choice(np.arange(GRID.size).reshape(GRID.shape)[:, :12].ravel(), 12, False)
    covariance = left(gr.Covariance("exponential", 1, 50).matrix(GRID.centres()), known)
    factor = np.linalg.cholesky(covariance + 1e-10 * np.eye(GRID.size))
    return covariance, (np.random.default_rng(2).normal(size=(300, GRID.size)) @ factor.T).reshape(-1, *GRID.shape)


@pytest.mark.parametrize("most_pairs", [3_000_000, 15_000])
def test_the_gains_are_those_of_kriging_and_near_the_best(field, monkeypatch, most_pairs):
    monkeypatch.setattr(gains, "_MOST_PAIRS", most_pairs)
    (covariance, draws), best = field, []
    for _ in range(6):
        rest = left(covariance, best)
        best.append(int(((rest**2).sum(axis=0) / np.maximum(rest.diagonal(), 1e-6)).argmax()))
    found = gr.next_samples(made_run(draws, GRID), 6)
    own, ideal = (
        1 - left(covariance, cells).trace() / covariance.trace() for cells in (GRID.locate(found.coordinates), best)
    )
    assert own > 0.93 * ideal
    assert found.values.sum() == pytest.approx(own, rel=0.25)
    assert found.crs == GRID.crs


def test_a_threshold_draws_the_samples_to_where_it_is_in_doubt(field):
    run = made_run(np.exp(field[1][:60] + np.linspace(8, -8, 18)[:, None]), GRID)
    for threshold, rows in ((np.exp(5), range(7)), (np.exp(-5), range(11, 18))):
        assert set(GRID.locate(gr.next_samples(run, 3, threshold).coordinates) // 24) <= set(rows)


def test_places_stay_in_the_allowed_polygons(field):
    run, road = made_run(field[1][:30], GRID), [(1000, 2050), (1240, 2050), (1240, 2060), (1000, 2060)]
    assert set(gr.next_samples(run, 4, within=iter([road])).coordinates[:, 1]) == {2055}
    with pytest.warns(gr.InputWarning, match="Only 2 places"):
        gr.next_samples(run, 4, within=[[(1200, 2050), (1220, 2050), (1220, 2060), (1200, 2060)]])
    with pytest.raises(gr.InputError, match="No allowed polygon"):
        gr.next_samples(run, 4, within=[np.add(road, 5000)])


@pytest.mark.parametrize("facies", [None, NASTY])
def test_a_hole_goes_into_each_body_that_is_in_doubt_the_largest_first(facies):
    """Each body is there or not as a whole, so a second hole in it adds little."""
    grid, values = gr.Grid(20, 12, 16, cell=(10, 10, 1)), np.zeros((200, 16, 12, 20))
    bodies = np.s_[10:16, 2:6, 3:7], np.s_[0:2, 7:11, 14:18]
    for body, there in zip(bodies, np.random.default_rng(1).random((2, 200)) < 0.5):
        values[(there, *body)] = 14.2
    found = gr.next_samples(made_run(values, grid, [FACIES]), 2, facies=facies)
    for body, cell in zip(bodies, grid.plan().locate(found.coordinates)):
        assert cell in np.arange(240).reshape(12, 20)[body[1:]]
    assert found.values == pytest.approx([0.75, 0.25], rel=0.3)


def test_masks_and_gaps_get_no_sample(field):
    values, mask = field[1][:25].copy(), np.indices(GRID.shape)[1] < 18
    values[3, :9] = np.nan
    grid = gr.Grid(24, 18, cell=10, mask=mask)
    rows, columns = np.divmod(grid.locate(gr.next_samples(made_run(values, grid), 8).coordinates), 24)
    assert (rows.min() >= 9, columns.max() < 18) == (True, True)


def test_what_cannot_be_answered_is_refused(field):
    draws = field[1][:20]
    for run, arguments, text in (
        (made_run(draws[:4]), {}, "needs 5 realizations"),
        (made_run(draws), {"threshold": 99}, "agree on where value is above 99"),
        (made_run(draws), {"facies": 1}, "continuous"),
        (made_run(draws, variables=[Variable(kind="depth")]), {}, "Give a threshold"),
        (made_run(14.2 * (draws > 0), variables=[FACIES]), {"threshold": 1}, "no threshold"),
    ):
        with pytest.raises(gr.InputError, match=text):
            gr.next_samples(run, 3, **arguments)
    with pytest.warns(gr.InputWarning, match="by chance"):
        gr.next_samples(made_run(draws[:8]), 1)
