"""Blocks and their tonnages against a truth that is known in every cell."""

import numpy as np
import pytest

import georealize as gr
from support.data import data_file
from support.gaussian import automatic

pytestmark = pytest.mark.filterwarnings("ignore::georealize.InputWarning")


def test_the_blocks_of_walker_lake():
    """Six surveys of 400 samples, one at random in each square of 10 × 10 cells. The blocks are those squares."""
    truth, grid = gr.read_raster(data_file("training/WalkerTI.tiff")).values[::2, ::2], gr.Grid(200, 200)
    blocks = truth.reshape(20, 10, 20, 10).mean(axis=(1, 3))
    limits = np.quantile(blocks, [0.25, 0.5, 0.75, 0.9])
    true = 100.0 * (blocks.ravel()[:, None] > limits).sum(axis=0)
    held, inside, errors = [], [], []
    for seed in range(6):
        rows, columns = 10 * np.indices((20, 20)) + np.random.default_rng(seed).integers(10, size=(2, 20, 20))
        cells = (200 * rows + columns).ravel()
        points = gr.Points(grid.centres(cells), truth.ravel()[cells])
        run = gr.simulate(automatic(points), grid, points, realizations=50, seed=seed, threads=1)
        coarse = run.coarsened(10)
        held.append(np.mean((coarse.quantile(0.05).values <= blocks) & (blocks <= coarse.quantile(0.95).values)))
        areas = gr.quantities(coarse, limits).areas[:, 0]
        low, middle, high = np.percentile(areas, [5, 50, 95], axis=0)
        inside.append((low <= true) & (true <= high))
        smooth = coarse.mean().values.ravel()[:, None]
        others = np.median(gr.quantities(run, limits).areas[:, 0], axis=0), 100.0 * (smooth > limits).sum(axis=0)
        errors.append(np.array([middle, *others]) / true - 1)
    ours, cells, smoothed = np.abs(errors).mean(axis=(0, 2))
    print(f"\nBlocks between P5 and P95: {np.mean(held):.1%}, from {min(held):.1%} to {max(held):.1%}")
    print(f"Areas between P5 and P95: {np.sum(inside)} of {np.size(inside)}")
    print(f"Error of the area: {ours:.1%}; on cells {cells:.1%}; on the mean map {smoothed:.1%}")
    print(np.mean(errors, axis=0).round(3))
    assert np.mean(held) == pytest.approx(0.9, abs=0.07)
    assert ours < min(cells, smoothed)
