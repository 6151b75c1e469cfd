"""The defaults on three public sets of boreholes, and on 10,000 composites of a known field."""

import time
from dataclasses import replace

import numpy as np
import pytest

import georealize as gr
from support.boreholes import logs, utrecht
from support.data import data_file
from support.desktop import run_in_desktop

pytestmark = pytest.mark.filterwarnings("ignore::georealize.InputWarning")


def contacts(values):
    """The share of vertical neighbours that differ."""
    steps = np.diff(values, axis=0)
    return float(np.mean(steps[~np.isnan(steps)] != 0))


def logged(holes, grid):
    values, points = np.full(grid.size, np.nan), holes.in_cells(grid)
    values[grid.locate(points.coordinates)] = points.values
    return values.reshape(grid.shape)


def test_utrecht_with_whole_holes_hidden():
    holes = utrecht()
    points, ground = holes.points(0.5), dict(zip(holes.names, holes.surface().values))
    points = points.select(np.array([ground[name] for name in points.groups]) - points.coordinates[:, 2] < 12)
    found = gr.cross_validate(gr.Plurigaussian(holes), holes.grid(bottom=-12), points, folds=10, seed=1, threads=1)
    print(f"\nUtrecht, top 12 m, {len(found.points)} of {len(points)} composites: Brier score {found.score:.3f}")
    print(f"Global proportions {found.baseline:.3f}; confidence {found.confidence:.3f}, right {found.accuracy:.3f}")
    assert found.score <= 0.29
    assert abs(found.confidence - found.accuracy) <= 0.07


def test_venice_runs_with_the_defaults():
    holes = gr.read_boreholes(data_file("boreholes/venice.csv"), "MAT3")
    grid = holes.grid()
    run, seen = (
        gr.simulate(gr.Plurigaussian(holes), grid, holes, realizations=5, seed=1, threads=1),
        logged(holes, grid),
    )
    known, simulated = ~np.isnan(seen), np.mean([contacts(raster.values) for raster in run])
    shares = [(np.nanmean(run.probability(code).values), np.mean(seen[known] == code)) for code in run.categories]
    print(f"\nVenice, {grid.shape} cells of {grid.cell}: contacts {simulated:.3f}, in the logs {contacts(seen):.3f}")
    print(f"Shares, simulated and logged: {np.round(shares, 3).tolist()}", *run.notes, sep="\n")
    assert all(np.array_equal(raster.values[known], seen[known]) for raster in run)
    assert simulated == pytest.approx(contacts(seen), rel=0.2)
    assert np.abs(np.diff(shares)).max() < 0.05


def test_ten_thousand_composites():
    grid, model = (
        gr.Grid(80, 80, 100, cell=(25, 25, 1), origin=(0, 0, -100)),
        gr.Covariance("spherical", 1, (500, 500, 8)),
    )
    fields = gr.simulate(gr.CirculantEmbedding(model, mean=0), grid, realizations=2, seed=1, threads=1)
    rule = gr.TruncationMap.rectangular({"sand": 0.55, "clay": 0.3, "peat": 0.15}, "sand, (clay, peat)")
    truth, columns = rule(fields[0].values, fields[1].values), np.random.default_rng(1).choice(6400, 100, replace=False)
    beds = [[(1, code) for code in truth.reshape(100, -1)[:, column]] for column in columns]
    holes = replace(
        logs(*((x, y, 0, own) for (x, y), own in zip(grid.plan().centres(columns), beds))), legend=rule.legend
    )
    began = time.process_time()
    run = gr.simulate(gr.Plurigaussian(holes), grid, holes, realizations=12, seed=1, threads=1)
    spent = time.process_time() - began
    hidden, sand = np.isnan(logged(holes, grid)), run.probability("sand").values
    errors = (sand - (truth == 3))[hidden] ** 2 - (sand * (1 - sand))[hidden] / 11  # without the noise of 12 draws
    variance = np.mean((sand * (1 - sand))[hidden]) * 12 / 11
    print(f"\n10,000 composites, 12 realizations of 640,000 cells: {spent:.0f} s.", *run.notes, sep="\n")
    print(f"Squared error of the probability of sand {errors.mean():.3f}; its own variance {variance:.3f}")
    print(f"Contacts {contacts(run[0].values):.3f}, truly {contacts(truth):.3f}")
    assert (~hidden).sum() == 10_000
    assert errors.mean() == pytest.approx(variance, rel=0.1)
    assert errors.mean() < 0.7 * 0.55 * 0.45
    assert contacts(run[0].values) == pytest.approx(contacts(truth), rel=0.15)


def with_the_defaults(desktop):
    from support.borehole_desktop import utrecht

    utrecht(desktop, {})


def test_utrecht_in_the_dock_with_the_defaults(tmp_path):
    data_file("boreholes/utrecht.csv")
    run_in_desktop(with_the_defaults, tmp_path, timeout=1800)
