"""Direct Sampling on one level. bench_levels.py has the defaults."""

import numpy as np
import pytest

import georealize as gr
from support.block_cases import herten
from support.data import data_file
from support.plain_loop import plain_direct_sampling
from support.timing import best_time, best_times, report, report_two_threads

pytestmark = pytest.mark.filterwarnings("ignore:The realizations of:georealize.InputWarning")
CASES = {"strebelle": (True, (48, 0.02, 0.5), 20), "stone": (False, (24, 0.05, 0.25), 10)}


def prepared(name):
    categorical, parameters, _ = CASES[name]
    image = gr.read_raster(data_file(f"training/{name}.tiff"), categorical)
    method = gr.DirectSampling(image, *parameters, refine=0)
    gr.simulate(method, gr.Grid(8, 8))
    return image, method


@pytest.mark.parametrize("name", CASES)
def test_against_the_plain_loop(name):
    categorical, parameters, target = CASES[name]
    image, method = prepared(name)
    plain_direct_sampling(image.values, categorical, (8, 8), *parameters, seed=0)
    # Three seeds each: the cost of a realization depends on the patterns that it happens to hold.
    ours = best_time(lambda: gr.simulate(method, image.grid, realizations=3, seed=1, threads=1))
    shape = image.grid.shape
    peer = best_time(
        lambda: [plain_direct_sampling(image.values, categorical, shape, *parameters, s) for s in range(3)], 1
    )
    report(f"Direct Sampling, {name}", ours / 3, peer / 3, "plain loop", target)


@pytest.mark.parametrize("name", CASES)
def test_two_threads(name):
    image, method = prepared(name)

    def run(threads):
        return gr.simulate(method, image.grid, realizations=12, seed=1, threads=threads)

    assert all(np.array_equal(a.values, b.values) for a, b in zip(run(1), run(2)))
    report_two_threads(f"Direct Sampling, {name}, 12 realizations", run, 5, 1.7)


@pytest.mark.filterwarnings("ignore::georealize.InputWarning")
def test_the_cost_of_rays():
    images, grid, _, rays = herten()

    def run(blocks, refine):
        method = gr.DirectSampling(images, 36, refine=refine)
        return lambda: gr.simulate(method, grid, blocks=blocks, realizations=20, seed=1, threads=1)

    free, published, refined = np.array(best_times(run(None, 0), run(rays, 0), run(rays, None), rounds=5)) / 20
    print(f"\nHerten: {free:.3f} s without rays, {published:.3f} s with 694 ({published / free:.2f}×, at most 3×),")
    print(f"{refined:.3f} s with refinement ({refined / published:.2f}× that, at most 2×)")
    assert published <= 3 * free
    assert refined <= 2 * published
