"""Reading and writing text, as ratios to numpy, which checks nothing."""

import time
import tracemalloc

import numpy as np

import georealize as gr
from georealize.core.formats.tables.table import read_table
from support.timing import best_time


def cpu_seconds(work):
    return best_time(work, 2, time.process_time)


def test_gslib_grid_files(tmp_path):
    raster, path = gr.Raster(np.random.default_rng(1).normal(size=(50, 200, 200))), tmp_path / "a.gslib"
    writing = cpu_seconds(lambda: gr.write_raster(raster, path))
    savetxt = cpu_seconds(lambda: np.savetxt(tmp_path / "b.txt", raster.values.ravel(), "%.17g"))
    reading, loadtxt = cpu_seconds(lambda: gr.read_raster(path)), cpu_seconds(lambda: np.loadtxt(path, skiprows=3))
    tracemalloc.start()
    gr.read_raster(path)
    peak = tracemalloc.get_traced_memory()[1] / raster.grid.size
    tracemalloc.stop()
    print(f"\n2,000,000 cells: write {writing:.2f} s (savetxt {savetxt:.2f}), read {reading:.2f} s", end=" ")
    print(f"(loadtxt {loadtxt:.2f}), {peak:.0f} bytes a cell")
    assert writing < savetxt
    assert reading < 3 * loadtxt
    assert peak <= 24


def test_table_files(tmp_path):
    path = tmp_path / "a.csv"
    np.savetxt(path, np.random.default_rng(1).random((200_000, 5)) * 1e3, "%.3f", ",", header="x,y,a,b,c", comments="")
    ours = cpu_seconds(lambda: [table[name] for table in [read_table(path)] for name in table.names])
    genfromtxt = cpu_seconds(lambda: np.genfromtxt(path, delimiter=",", names=True))
    print(f"\n200,000 rows of 5 columns: {ours:.2f} s (genfromtxt {genfromtxt:.2f})")
    assert ours < 3 * genfromtxt
