"""Every long public call tells its progress on the calling thread, and stops when that function raises."""

import threading
import time
import warnings
from functools import cache

import numpy as np
import pytest

import georealize as gr
from georealize.core.console import with_progress
from georealize.core.errors import Cancelled
from georealize.core.progress import Monitor, Task
from georealize.core.workers import Workers
from support.runs import bits

GRID, MODEL = gr.Grid(20, 20), gr.Covariance("spherical", 1, 8)
METHOD = gr.CirculantEmbedding(MODEL)
PLACES = np.random.default_rng(1).uniform(0, 20, (40, 2))
POINTS = gr.Points(PLACES, np.sin(PLACES[:, 0] / 3))
FACIES = gr.Points(PLACES, PLACES[:, 0] > 10)
RULE = gr.Plurigaussian(gr.TruncationMap.rectangular({0: 0.5, 1: 0.5}, [0, 1]), (MODEL, MODEL))
RAYS, EVEN = gr.crosshole_survey([(1, 19), (1, 1)], [(19, 19), (19, 1)], 6), gr.Raster(np.ones(GRID.shape), GRID)


class Stop(Exception):
    pass


def stop(fraction):
    raise Stop


@cache
def image():
    return gr.Raster(gr.example_image("channels").values[:60, :60], categorical=True)


@cache
def field():
    return gr.simulate(METHOD, GRID, realizations=3, seed=1)


@cache
def copied():
    return gr.simulate(gr.DirectSampling(image(), sources=True), GRID, realizations=2, seed=1)


def estimated(progress):
    transitions = gr.Transitions.from_raster(image())
    return gr.estimate_truncation_map(
        transitions, (MODEL, MODEL), 1, fit_scales_to=image(), iterations=40, progress=progress
    )


CALLS = {
    "simulate": lambda p: gr.simulate(METHOD, GRID, POINTS, progress=p),
    "cross_validate": lambda p: gr.cross_validate(METHOD, GRID, POINTS, 2, 2, progress=p),
    "read_table": lambda p: gr.read_table({"x": [1, 2]}, progress=p),
    "read_points": lambda p: gr.read_points({"x": [1, 2], "y": [3, 5], "v": [1, 2]}, progress=p),
    "krige": lambda p: gr.krige(MODEL, GRID, POINTS, progress=p),
    "fit_covariance": lambda p: gr.fit_covariance(POINTS, "spherical", progress=p),
    "check_ensemble": lambda p: gr.check_ensemble(field(), progress=p),
    "polygon_statistics": lambda p: gr.polygon_statistics(field(), iter([[(0, 0), (5, 0), (0, 5)]]), progress=p),
    "verbatim_copy": lambda p: gr.verbatim_copy(copied(), progress=p),
    "suggest_parameters": lambda p: gr.suggest_parameters(gr.DirectSampling(image()), progress=p),
    "estimate_truncation_map": estimated,
    "fit_scales": lambda p: RULE.fit_scales(image(), progress=p),
    "score": lambda p: RULE.score(FACIES, 2, progress=p),
    "trace": lambda p: RULE.trace(FACIES, progress=p),
    "from_raster": lambda p: gr.PatternHistogram.from_raster(image(), progress=p),
    "scaled": lambda p: gr.PatternHistogram.from_raster(image(), (2, 2)).scaled({1: 0.4}, progress=p),
    "through": lambda p: RAYS.through(EVEN, 0.1, bent=True, progress=p),
    "blocks": lambda p: RAYS.through(EVEN, 0.1).blocks(GRID, progress=p),
    "coverage": lambda p: RAYS.coverage(GRID, progress=p),
    "mean": lambda p: field().mean(progress=p),
    "std": lambda p: field().std(progress=p),
    "quantile": lambda p: field().quantile(0.2, progress=p),
    "exceedance": lambda p: field().exceedance(0, progress=p),
    "to_xarray": lambda p: field().to_xarray(progress=p),
    "probability": lambda p: copied().probability(1, progress=p),
    "most_likely": lambda p: copied().most_likely(progress=p),
    "entropy": lambda p: copied().entropy(progress=p),
}


@pytest.mark.filterwarnings("ignore::georealize.InputWarning")
@pytest.mark.parametrize("name", CALLS)
def test_progress_rises_to_one_and_can_stop_the_call(name):
    seen = []
    CALLS[name](lambda fraction: seen.append((fraction, threading.get_ident())))
    fractions, threads = zip(*seen)
    assert list(fractions) == sorted(fractions)
    assert (fractions[0] >= 0, fractions[-1], set(threads)) == (True, 1, {threading.get_ident()})
    with pytest.raises(Stop):
        CALLS[name](stop)


def test_a_preparation_that_tells_nothing_can_be_stopped(monkeypatch):
    released, seen = threading.Event(), []
    monkeypatch.setattr(gr.CirculantEmbedding, "prepare", lambda *arguments: seen.append("began") or released.wait(30))

    def stop_later(fraction):
        if seen:
            seen.append((fraction, time.monotonic()))
        if len(seen) > 3:
            raise Stop

    with pytest.raises(Stop):
        gr.simulate(METHOD, GRID, progress=stop_later)
    waited = time.monotonic() - seen[-1][1]
    released.set()
    assert ([fraction for fraction, _ in seen[1:]], waited < 1) == ([0, 0, 0], True)


def test_a_stopped_save_frees_its_folder(tmp_path):
    slow = field().derive(lambda raster: time.sleep(0.15) or raster.values)
    with pytest.raises(Stop):
        slow.save(tmp_path, progress=stop)
    assert len(list(tmp_path.glob("realization_*"))) < 3
    assert bits(slow.save(tmp_path, progress=lambda fraction: None)) == bits(slow)


def test_notes_become_warnings_at_the_line_of_the_user():
    def public():
        return with_progress(lambda task: task.note("Mind this."), None)

    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        public()
    assert [(str(item.message), item.filename) for item in told] == [("Mind this.", __file__)]


@pytest.mark.parametrize("separator", ", ")
def test_a_large_table_tells_its_progress_and_stops_midway(tmp_path, separator):
    (tmp_path / "a.txt").write_text("x y v\n".replace(" ", separator) + "1 2 3\n".replace(" ", separator) * 20_000)
    seen = []

    class Halfway(Task):
        def update(self, fraction=None):
            seen.append(fraction)
            if fraction > 0.3:
                raise Stop

    with Halfway().following(), pytest.raises(Stop):
        gr.read_table(tmp_path / "a.txt")
    assert seen == pytest.approx([0.08, 0.16, 0.24, 0.32], abs=0.01)
    assert gr.read_table(tmp_path / "a.txt")["v"].sum() == 60_000


def test_each_runs_items_at_once_keeps_their_order_and_nests():
    task, meeting = Task(threads=3), threading.Barrier(3, timeout=10)

    def work(number):
        meeting.wait()
        return sum(task.slices(lambda part: number * sum(range(100)[part]), 100, 7))

    assert task.each(work, range(6), progress=True) == [4950 * number for number in range(6)]
    assert task.fraction == 1


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("error", [Cancelled, ZeroDivisionError])
def test_each_ends_at_a_stop_or_an_error_and_leaves_no_item_under_way(threads, error):
    stop, begun, ended = threading.Event(), [], []

    def work(number):
        if number == 4:
            return stop.set() if error is Cancelled else 1 / 0
        begun.append(number)
        time.sleep(0.002)
        return ended.append(number)

    with pytest.raises(error):
        Task(stop, threads=threads).each(work, range(1000))
    assert len(begun) == len(ended) < 500


def test_threads_that_memory_leaves_idle_go_to_the_items_under_way():
    assert Workers(Monitor(), 6).each(lambda item, task: task.threads, range(9), at_once=2) == [3] * 9
