"""Quantities of a million cells against a plain numpy loop, and their memory as the run grows."""

import time
import tracemalloc

import numpy as np
import pytest

import georealize as gr
from support.made_runs import made_run
from support.timing import best_time


def test_quantities_of_a_million_cells():
    grid, generator = gr.Grid(200, 200, 25, (10, 10, 1), crs=28992), np.random.default_rng(1)
    values = generator.lognormal(6, 0.7, (12, *grid.shape))
    run = made_run(values, grid)

    def measure(ensemble):
        return gr.quantities(ensemble, 500, density=2, unit="ppm")

    found = measure(run)

    def plain():
        """The tonnes alone, at each level of the curve."""
        return np.array([[200.0 * (each > level).sum() for level in found.curves.levels] for each in values])

    assert found.curves.amounts["tonnes"][:, 0, 0] == pytest.approx(plain())
    ours, blocks, loop = (
        best_time(work, 1, time.process_time) / len(run)
        for work in (lambda: measure(run), lambda: measure(run.coarsened((50, 50, 5))), plain)
    )
    peaks = []
    for part in (made_run(values[:3], grid), run):
        tracemalloc.start()
        measure(part)
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    print(f"\nA realization: {ours:.3f} s, on blocks {blocks:.3f} s, plain loop {loop:.3f} s; {peaks[1]:.0f} MB")
    assert ours < 6 * loop
    assert peaks[1] < 1.1 * peaks[0]
