import threading

import numpy as np
import pytest

import georealize as gr
from georealize.core.errors import Cancelled
from georealize.core.progress import Task
from georealize.core.results.merging import merge_by_facies
from georealize.core.results.summaries import cell_values, polygon_statistics, summary_map
from support.made_runs import FACIES, NASTY, made_run

VALUES = np.random.default_rng(1).normal(size=(9, 4, 6))
GRID = gr.Grid(6, 4, cell=(10, 5), origin=(5e5, 5e6))


def box(west, south, east, north):
    return np.add([(west, south), (east, south), (east, north), (west, north)], GRID.origin)


def test_polygons_count_cells_by_the_part_covered():
    found = polygon_statistics(made_run(VALUES, GRID), [box(0, 0, 25, 10), box(0, 0, 60, 20)], threshold=0.3)
    weights = np.array([[50, 50, 25]] * 2)
    assert found.covered == pytest.approx([250, 1200])
    assert found.means[:, 0] == pytest.approx((VALUES[:, 2:, :3] * weights).sum(axis=(1, 2)) / 250)
    assert found.areas[:, 0] == pytest.approx(((VALUES[:, 2:, :3] > 0.3) * weights).sum(axis=(1, 2)))
    assert found.means[:, 1] == pytest.approx(VALUES.mean(axis=(1, 2)))


def test_polygons_beyond_the_grid_or_the_mask_are_told():
    grid = gr.Grid(6, 4, cell=GRID.cell, origin=GRID.origin, mask=np.tile(np.arange(6) > 0, (4, 1)))
    run = made_run(np.where(VALUES > 0, 14.2, 0), grid, [FACIES])
    with pytest.warns(gr.InputWarning) as told:
        found = polygon_statistics(run, [box(0, 0, 20, 20), box(90, 0, 99, 9)], facies=NASTY)
    assert [str(item.message)[:12] for item in told] == ["No simulated", "Only part of"]
    assert found.means[:, 0] == pytest.approx((VALUES[:, :, 1] > 0).mean(axis=1))
    assert found.areas[:, 0] == pytest.approx(200 * found.means[:, 0])
    assert np.isnan([found.means[:, 1], found.areas[:, 1]]).all()
    for wrong, text in (({}, "needs a facies"), ({"facies": 3}, "no facies 3"), ({"threshold": 1}, "no threshold")):
        with pytest.raises(gr.InputError, match=text):
            polygon_statistics(run, [box(20, 0, 30, 20)], **wrong)


def test_volumes():
    values = VALUES.reshape(3, 3, 4, 6)
    run = made_run(values, gr.Grid(6, 4, 3, (10, 5, 2), (*GRID.origin, 100)))
    found = polygon_statistics(run, [box(0, 0, 60, 20)], -99, z_ranges=(100, 103))
    assert found.means[:, 0] == pytest.approx((2 * values[:, 2] + values[:, 1]).mean(axis=(1, 2)) / 3)
    assert found.areas == pytest.approx(np.full((3, 1), 3600))


def test_maps_and_cells_can_be_cancelled():
    run, stop = made_run(VALUES), threading.Event()
    assert np.array_equal(cell_values(run, 8, Task()), VALUES[:, 1, 2])
    assert summary_map(run, "quantile", Task(), quantile=0).values == pytest.approx(VALUES.min(axis=0))
    stop.set()
    for statistic in ("quantile", "mean"):
        with pytest.raises(Cancelled):
            summary_map(run, statistic, Task(stop))


def test_merging_by_facies(tmp_path):
    facies, notes = made_run(np.where(VALUES > 0, 14.2, 0), GRID, [FACIES]), []
    clay, sand = made_run(VALUES - 9, GRID, seed=2), made_run(VALUES[::-1], GRID, seed=2)
    merge_by_facies(facies, [clay, sand], tmp_path / "merged", Task(note=notes.append))
    merged = gr.open_ensemble(tmp_path / "merged")
    assert np.array_equal([raster.values for raster in merged], np.where(VALUES > 0, VALUES[::-1], VALUES - 9))
    assert "same seed" in notes[0]
    for runs, text in (
        ([clay], "one for each facies"),
        ([clay, facies], "holds facies"),
        ([clay, made_run(VALUES)], "other cells"),
        ([clay, made_run(VALUES[:2], GRID)], "9 are needed"),
        ([sand, clay], "holds a run that differs"),
    ):
        with pytest.raises(gr.InputError, match=text):
            merge_by_facies(facies, runs, tmp_path / "merged", Task())


def test_merging_can_be_cancelled_and_its_run_is_checked_like_any_other(tmp_path):
    facies, stop = made_run(np.where(VALUES > 0, 14.2, 0), GRID, [FACIES]), threading.Event()
    properties = [made_run(VALUES - 9, GRID, seed=2), made_run(VALUES, GRID, seed=3)]
    merged = merge_by_facies(facies, properties, tmp_path / "merged", Task(stop))
    stop.set()
    with pytest.raises(Cancelled):
        merge_by_facies(facies, properties, tmp_path / "stopped", Task(stop))
    with pytest.warns(gr.InputWarning, match="does not keep a training image or model"):
        gr.check_ensemble(merged)
