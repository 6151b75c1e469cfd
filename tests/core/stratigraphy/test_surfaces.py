"""The surfaces against a hidden truth, and their way through a run."""

import numpy as np
import pytest

import georealize as gr
from georealize.core.methods.stratigraphy.faults import Faults
from georealize.core.progress import Task
from support.units import drilled, logs, quietly

GRID = gr.Grid(30, 30, 20, cell=(10, 10, 5))
CENTRES = GRID.plan().centres()
X, Y = CENTRES.T
TOP = np.full(len(X), 100.0)
pytestmark = pytest.mark.filterwarnings("ignore::georealize.InputWarning")


def wells(count, seed=0):
    return np.random.default_rng(seed).choice(len(X), count, replace=False)


def holes_through(planes, units, rows, depths=100):
    return drilled(CENTRES[rows], np.minimum.accumulate([TOP, *planes])[:, rows], units, depths)


def mean_base(holes, unit, realizations=6, **keywords):
    ensemble = gr.simulate(gr.Stratigraphy(holes, **keywords), GRID, realizations=realizations, seed=1)
    return ensemble.bases(unit).mean().values.ravel()


def test_a_base_with_few_contacts_borrows_its_shape_from_above_and_from_below():
    fold, rows = 70 + 12 * np.sin(X / 45) * np.cos(Y / 60), wells(60)
    few = np.arange(60) < 3
    short = holes_through([fold, fold - 20], "abc", rows, np.where(few, 100, 101 - fold[rows]))
    assert np.abs(mean_base(short, "b") - (fold - 20)).mean() < 2.5  # a level plane misses by 5
    unlogged = {
        n: [
            (*CENTRES[row], 100),
            ("a", 100 - fold[row]) if few[n] else (None, 119 - fold[row]),
            ("b", 120 - fold[row]),
            ("c", 99),
        ]
        for n, row in enumerate(rows)
    }
    alone = logs({n: unlogged[n] for n in range(3)})
    assert np.abs(mean_base(logs(unlogged), "a") - fold).mean() < 0.6 * np.abs(mean_base(alone, "a") - fold).mean()


def test_holes_that_stop_short_keep_a_base_from_being_too_shallow():
    """Only the shallow half of the base is ever met, and the mean of its contacts is 4 too high."""
    base = 70 + 5 * np.random.default_rng(2).standard_normal(len(X))
    assert mean_base(holes_through([base], "ab", wells(120), 30), "a").mean() == pytest.approx(70, abs=1.3)


def test_beds_go_on_level_under_a_valley_that_has_eroded_them():
    valley = 100 - 45 * np.exp(-(((X - 150) / 60) ** 2))
    beds = [80 + Y / 60, 62 + Y / 60, 30 + Y / 60]
    holes = holes_through([valley, *beds], "vabcd", wells(14))
    assert np.abs(mean_base(holes, "c", eroding=["v"]) - beds[2]).mean() < 0.6


def test_a_fault_steps_by_its_throw_in_the_middle_and_by_nothing_beyond_its_tips():
    faults = Faults([(np.array([(100, 150), (200, 150.0)]), 8.0)], np.zeros(2), np.full(2, 300), 1)
    along = np.array([60, 110, 150, 175, 240])
    left, right = (faults.at(np.column_stack([along, np.full(5, y)]), Task()).given for y in (150.01, 149.99))
    assert left - right == pytest.approx(8 * np.sqrt(np.maximum(1 - ((along - 150) / 50) ** 2, 0)), abs=0.25)


@pytest.mark.parametrize("throw", [None, 15])
def test_a_fault_through_the_model_offsets_every_base(throw):
    base = 70 + 3 * np.sin(Y / 50) - 15 * (X > 150)
    holes = holes_through([base, base - 20], "abc", wells(30))
    found = mean_base(holes, "b", faults=[([(150, 0), (150, 300)], throw)])
    assert np.abs(found - (base - 20)).mean() < 0.6
    assert np.diff(found.reshape(30, 30))[:, 14].mean() == pytest.approx(-15, abs=1)


def test_points_and_a_geological_map_are_honoured_and_draw_the_surface_towards_them():
    base = 100 + (X - 200) / 5
    holes, picks = holes_through([base, base - 30], "abc", np.flatnonzero(X < 60)[::25]), wells(12)
    outcrops = {"a": [[(0, 0), (200, 0), (200, 300), (0, 300)]], "b": [[(200, 0), (300, 0), (300, 300), (200, 300)]]}
    method = gr.Stratigraphy(holes, outcrops=outcrops, contacts={"b": gr.Points(CENTRES[picks], base[picks] - 30)})
    ensemble = gr.simulate(method, GRID, realizations=4, seed=1)
    assert ensemble.bases("b")[2].values.ravel()[picks] == pytest.approx(base[picks] - 30)
    assert (ensemble.probability("a").values[0].ravel() == (X < 200)).all()
    assert (ensemble.thicknesses("a").exceedance(0).values.ravel() == (X < 200)).all()
    assert np.abs(ensemble.bases("a").mean().values.ravel() - np.minimum(base, 100)).mean() < 2


@pytest.fixture(scope="module")
def lens():
    return gr.Stratigraphy(holes_through([90 - Y / 70, 95 - X / 15], "abc", wells(12)))


def test_thicknesses_depths_and_bases_are_exact_and_are_kept(lens, tmp_path):
    run = gr.simulate(lens, GRID, realizations=2, seed=1, output=tmp_path / "run")
    upper, lower = (run.bases(unit)[1].values for unit in "ab")
    assert len(np.unique(upper)) > 800
    assert np.allclose(run.thicknesses("b")[1].values, upper - lower)
    assert np.allclose(run.thicknesses(["a", "b", "c"])[1].values, 100)
    assert np.allclose(run.depths("b")[1].values, np.where(upper > lower, 100 - upper, np.nan), equal_nan=True)
    assert 0.1 < np.mean(upper == lower) < 0.9
    (tmp_path / "run" / "realization_00002.tif").unlink()
    resumed = gr.simulate(**{**run.inputs(), "realizations": 3}, output=tmp_path / "run", threads=1)
    for other in (resumed, gr.open_ensemble(resumed.save(tmp_path / "copy").folder)):
        assert np.array_equal(other.bases("b")[1].values, lower)
    assert np.array_equal(gr.simulate(lens, GRID, seed=1, threads=3).bases("b")[0].values, run.bases("b")[0].values)
    with pytest.raises(gr.InputError, match="lowest unit"):
        run.bases("c")
    with pytest.raises(gr.InputError, match="no surfaces"):
        run.derive(lambda raster: raster).bases("a")
    (tmp_path / "run" / "surfaces_00001.tif").unlink()
    with pytest.raises(gr.InputError, match=r"Delete realization_00001\.tif"):
        run.bases("a")


@pytest.mark.parametrize("hide", ["boreholes", "points"])
def test_cross_validation_learns_nothing_from_what_it_hides(hide):
    """The same cells are kept from two sets of logs that differ only in a hidden contact."""
    found = []
    for depth in (32, 58):
        rows = {
            n: [(*CENTRES[row], 100), ("a", depth if n == 0 else 40 + n), ("b", 90)] for n, row in enumerate(wells(6))
        }
        method = gr.Stratigraphy(logs(rows))
        points = method.holes.in_cells(GRID)
        hidden = (points.groups == "0") & ((hide == "boreholes") | (np.abs(points.coordinates[:, 2] - 55) < 20))
        found.append(quietly(gr.cross_validate, method, GRID, folds=hidden, realizations=6, seed=1).predictions)
    assert np.array_equal(found[0].spread, found[1].spread)
