"""The checks against GSTools' variogram, and their memory as the run grows."""

import time
import tracemalloc

import numpy as np
import pytest

import georealize as gr
from georealize.core.diagnostics.checks.run import check_ensemble
from support.made_runs import made_run
from support.statistics import variogram


def cpu_seconds(work):
    began = time.process_time()
    return work(), time.process_time() - began


def test_checks_variogram_against_gstools(braided):
    gstools = pytest.importorskip("gstools")
    values = braided.values
    ours, our_time = cpu_seconds(lambda: variogram(values, range(500), 1))
    theirs, their_time = cpu_seconds(lambda: gstools.vario_estimate_axis(values, "y"))
    print(f"\nvariogram of 500 × 240 cells at all lags: {our_time:.3f} s, GSTools {their_time:.3f} s")
    assert ours == pytest.approx(theirs)
    assert our_time < 2 * their_time


def test_checks_stream_over_the_realizations(braided, tmp_path):
    generator, peaks = np.random.default_rng(1), []
    grid = gr.Grid(250, 240, cell=2)
    for total in (10, 40):
        values = [np.roll(braided.values, generator.integers(500), 1)[:, :250] for _ in range(total)]
        made_run(values, grid).save(tmp_path / str(total))
        run = gr.open_ensemble(tmp_path / str(total))
        checks, seconds = cpu_seconds(lambda run=run: check_ensemble(run, braided))
        tracemalloc.start()
        check_ensemble(run, braided)
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
        report = cpu_seconds(lambda checks=checks: checks.save(tmp_path / "report.html"))[1]
        print(f"\n{total} realizations of 250 × 240: checks {seconds:.1f} s, {peaks[-1]:.0f} MB; report {report:.1f} s")
    assert peaks[1] < 1.5 * peaks[0]
