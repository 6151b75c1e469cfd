"""The spatial statistics against loops over cells."""

from itertools import product

import numpy as np
import pytest
from scipy.ndimage import label

from georealize.core.diagnostics.checks.run import check_ensemble
from georealize.core.diagnostics.checks.spatial import euler_number, third_cumulant, variogram_at
from georealize.core.diagnostics.checks.verbatim import WINDOWS, Windows, verbatim_copy
from georealize.core.errors import InputError
from georealize.core.grids.grid import Grid
from georealize.core.grids.variable import Variable
from support.made_runs import made_run
from support.statistics import connectivity, variogram

SHAPES = [(7, 9), (4, 5, 6)]


def gappy(shape):
    generator = np.random.default_rng(1)
    return np.where(generator.random(shape) < 0.15, np.nan, generator.gamma(2, size=shape))


def reached(values, *offsets):
    """The values at each cell and at the offsets from it, where all are there."""
    cells = {cell: values[cell] for cell in np.ndindex(values.shape) if not np.isnan(values[cell])}
    groups = ([cell, *(tuple(np.add(cell, offset)) for offset in offsets)] for cell in cells)
    return [[cells[cell] for cell in group] for group in groups if all(cell in cells for cell in group)]


def mean(items):
    return np.mean(items) if len(items) else np.nan


@pytest.mark.parametrize("shape", SHAPES)
def test_variograms(shape):
    values = gappy(shape)

    def expected(offsets):
        return pytest.approx([mean([(a - b) ** 2 / 2 for a, b in reached(values, o)]) for o in offsets], nan_ok=True)

    for axis, step in enumerate(np.eye(len(shape), dtype=int)):
        assert variogram(values, range(12), axis) == expected([lag * step for lag in range(12)])
    offsets = list(product((-8, -2, 0, 1), repeat=len(shape)))
    assert variogram_at(values, offsets) == expected(offsets)


@pytest.mark.parametrize("shape", SHAPES)
def test_connectivity_against_flooding(shape):
    phase = np.where(np.isnan(gappy(shape)), np.nan, gappy(shape) > 1.6)
    cells, bodies = set(map(tuple, np.argwhere(phase == 1))), np.full(shape, np.nan)
    for number, start in enumerate(sorted(cells)):
        front = [start]
        while front:
            if np.isnan(bodies[(cell := front.pop())]):
                bodies[cell] = number
                front += [other for other in cells if np.abs(np.subtract(cell, other)).sum() == 1]
    for axis, step in enumerate(np.eye(len(shape), dtype=int)):
        expected = [mean([a == b for a, b in reached(bodies, lag * step)]) for lag in range(11)]
        assert connectivity(phase, range(11), axis) == pytest.approx(expected, nan_ok=True)


def test_euler_number_counts_bodies_loops_and_cavities():
    for seed in range(20):
        phase = np.random.default_rng(seed).random((15, 12)) < 0.2 + seed / 30
        holes = label(~np.pad(phase, 1), np.ones((3, 3)))[1] - 1
        assert euler_number(phase) == label(phase)[1] - holes
    cube, shell, ring = np.ones((3, 3, 3, 3))
    shell[1, 1, 1], ring[:, 1, 1] = np.nan, 0
    assert [euler_number(body) for body in (cube, shell, ring)] == [1, 2, 0]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("gaps", [True, False])
def test_cumulant(shape, gaps):
    values = gappy(shape) if gaps else np.nan_to_num(gappy(shape))
    scores, lags = (values - np.nanmean(values)) / np.nanstd(values), [0, 1, 3, 20]
    arms = [[((0, 0, x)[-len(shape) :], (0, -y, 0)[-len(shape) :]) for x in lags] for y in lags]
    expected = np.array([[mean([np.prod(three) for three in reached(scores, *pair)]) for pair in row] for row in arms])
    assert third_cumulant(values, lags, lags) == pytest.approx(expected, nan_ok=True)
    assert not third_cumulant(np.full(shape, 0.1), [0, 1], [0, 1]).any()


def test_copied_windows():
    generator = np.random.default_rng(2)
    image, values = generator.integers(0, 2, (2, 24, 20)).astype(float)
    values[2:20, 1:18], values[0, 0], image[-1, -1] = image[5:23, :17], np.nan, np.nan

    def windows(array, side):
        found = (array[y : y + side, x : x + side] for y in range(25 - side) for x in range(21 - side))
        return [window.tobytes() for window in found if np.ptp(window) > 0]

    known = {side: set(windows(image, side)) for side in WINDOWS}
    expected = [mean([window in known[side] for window in windows(values, side)]) for side in WINDOWS]
    assert expected[3] == 6 / 44
    assert Windows(image).copied(values) == pytest.approx(expected, nan_ok=True)


def test_verbatim_copy_from_sources():
    sources = np.indices((6, 8)) + np.random.default_rng(3).choice([0, 9.0], (2, 6, 8), p=(0.8, 0.2))
    sources[:, 2, 2] = np.nan
    pairs = [(cell, step) for cell in np.ndindex(6, 8) for step in ((0, 1), (1, 0))]
    padded = np.pad(sources, ((0, 0), (0, 1), (0, 1)), constant_values=np.nan)
    moves = [(padded[:, y + dy, x + dx] - padded[:, y, x], (dy, dx)) for (y, x), (dy, dx) in pairs]
    expected = mean([tuple(move) == step for move, step in moves if not np.isnan(move).any()])
    variables = [Variable(), *(Variable(f"source {axis}", auxiliary=True) for axis in ("row", "column"))]
    run = made_run([[sources[0], *sources], [sources[0], *np.indices((6, 8))]], Grid(8, 6), variables)
    assert verbatim_copy(run) == pytest.approx([expected, 1])
    with pytest.raises(InputError, match="sources=True"):
        verbatim_copy(made_run(np.zeros((1, 3, 3))))


def test_the_checks_show_verbatim_copy_from_sources():
    variables = [Variable(), *(Variable(f"source {axis}", auxiliary=True) for axis in ("row", "column"))]
    rows, columns = np.indices((4, 4))
    run = made_run([[rows, rows, columns], [rows, rows, -columns]], Grid(4, 4), variables)
    checks = check_ensemble(run, run[0])
    assert checks.panels[-1].curves[0].realizations.tolist() == [[1, 0.5]]
