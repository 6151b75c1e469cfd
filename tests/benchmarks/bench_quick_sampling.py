"""QuickSampling as published, on one level. bench_levels.py has the defaults."""

import numpy as np
import pyfftw
import pytest
from scipy.fft import next_fast_len

import georealize as gr
from support.data import data_file
from support.g2s import run_g2s
from support.timing import ZEN4, best_time, report, report_two_threads

pytestmark = pytest.mark.filterwarnings("ignore:The realizations of:georealize.InputWarning")
CEILINGS = {} if ZEN4 else {("stone", "transforms"): 4.3, ("stone", "G2S"): 8}  # of the known misses
# Whether it is categorical, and the targets against three transforms per cell and against G2S.
CASES = {"stone": (False, 9, 20), "strebelle": (True, 20, 40)}


def prepared(name):
    image = gr.read_raster(data_file(f"training/{name}.tiff"), CASES[name][0])
    return image, gr.QuickSampling(image, 80, 1.2, refine=0)


def seconds(method, grid, repeats=3):
    gr.simulate(method, gr.Grid(4, 4, grid.nz))
    return best_time(lambda: gr.simulate(method, grid, seed=1, threads=1), repeats)


def three_transforms(shape):
    """Seconds per cell for two forward FFTs and one inverse of the image, and nothing else, at its best padding."""
    paddings = [next_fast_len(side, real=True) for side in shape], [1 << (side - 1).bit_length() for side in shape]
    return min(map(transform_seconds, paddings))


def transform_seconds(shape):
    signal = pyfftw.zeros_aligned(shape, np.float32)
    spectrum = pyfftw.zeros_aligned((*signal.shape[:-1], signal.shape[-1] // 2 + 1), np.complex64)
    axes = tuple(range(len(shape)))
    plans = [pyfftw.FFTW(signal, spectrum, axes)] * 2 + [pyfftw.FFTW(spectrum, signal, axes, "FFTW_BACKWARD")]
    signal[:] = 0
    return best_time(lambda: [plan.execute() for _ in range(200) for plan in plans]) / 200


@pytest.mark.parametrize("name", CASES)
def test_against_three_transforms_per_cell(name):
    image, method = prepared(name)
    peer = three_transforms(image.grid.shape) * image.grid.size
    report(
        f"QuickSampling, {name}",
        seconds(method, image.grid),
        peer,
        "three transforms",
        CASES[name][1],
        CEILINGS.get((name, "transforms")),
    )


@pytest.mark.parametrize("name", CASES)
def test_against_g2s(name):
    image, method = prepared(name)
    peer = run_g2s("qs", image, image.grid.shape, n=80, k=1.2)[0]
    report(
        f"QuickSampling, {name}",
        seconds(method, image.grid),
        peer,
        "G2S qs",
        CASES[name][2],
        CEILINGS.get((name, "G2S")),
    )


def test_three_variables():
    image = gr.read_raster(data_file("training/ti_3_variables.tiff"), bands="variables")
    grid = next(iter(image.values())).grid
    ours = seconds(gr.QuickSampling(image, (27, 27, 26), 1.2, refine=0), grid, repeats=1)
    report("QuickSampling, three variables", ours, three_transforms(grid.shape) * grid.size, "three transforms")


def test_three_dimensions():
    image = gr.read_raster(data_file("training/Damier3D.tiff"), True)
    ours, peer = (
        seconds(gr.QuickSampling(image, 80, 1.2, refine=0), image.grid, repeats=1),
        three_transforms(image.grid.shape),
    )
    report(f"QuickSampling, Damier3D {image.grid.shape}", ours, peer * image.grid.size, "three transforms")


@pytest.mark.parametrize("name", CASES)
def test_one_realization_on_two_threads(name):
    image, method = prepared(name)
    case = f"QuickSampling, {name}, one realization"
    report_two_threads(case, lambda threads: gr.simulate(method, image.grid, seed=1, threads=threads), 10, 1.7)
