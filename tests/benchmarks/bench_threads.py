"""One large realization on two threads against one, with its preparation. The gains need two idle cores."""

from tempfile import mkdtemp

import numpy as np
import pytest

import georealize as gr
from support.boreholes import drillers_logs
from support.images import image
from support.sections import boreholes, cut
from support.threads import report_threads
from support.units import drilled

pytestmark = pytest.mark.filterwarnings("ignore::georealize.InputWarning")


def measure(case, job, gain_ceiling, share_ceiling, folder=None):
    method, grid, data = job()
    given = {"blocks" if isinstance(data, gr.Blocks) else "points": data}

    def run(threads):
        return gr.simulate(method, grid, seed=1, threads=threads, output=folder and mkdtemp(dir=folder), **given)

    report_threads(case, run, 3, gain_ceiling, share_ceiling)


def channels(side):
    return gr.DirectSampling(image("strebelle")), gr.Grid(side, side), None


def stone():
    grid, rng = gr.Grid(1000, 1000), np.random.default_rng(0)
    points = gr.Points(rng.uniform(0, 1000, (500, 2)), rng.choice(image("stone").values.ravel(), 500))
    return gr.QuickSampling(image("stone")), grid, points


def fluvsim(training, nx, ny, nz):
    return gr.DirectSampling(training), gr.Grid(nx, ny, nz), boreholes(image("fluvsim").values[:nz, :ny, :nx], 40)[1]


def annealed():
    return gr.Annealing(gr.PatternHistogram.from_raster(image("strebelle"))), gr.Grid(1000, 1000), None


def downscaled():
    grid = gr.Grid(1000, 1000)
    fine = gr.simulate(gr.QuickSampling(image("stone")), grid, seed=2)[0].values
    coarse = gr.Raster(fine.reshape(125, 8, 125, 8).mean(axis=(1, 3)), gr.Grid(125, 125, cell=8))
    return gr.DirectSampling(image("stone")), grid, gr.Blocks.from_raster(grid, coarse, 0.02)


# The job, and for known misses the ceilings of the gain and of the serial share.
IMAGES = {
    "Direct Sampling, Strebelle, 1000²": (lambda: channels(1000), 1.3, 0.18),
    "Direct Sampling, Strebelle, 2000²": (lambda: channels(2000), None, 0.08),
    "QuickSampling, stone, 500 points, 1000²": (stone, None, 0.08),
    "Direct Sampling, fluvsim, 40 holes, 150 × 120 × 40": (lambda: fluvsim(image("fluvsim"), 150, 120, 40), 1.25, 0.3),
    "Sections of fluvsim, 40 holes, 200 × 100 × 50": (
        lambda: fluvsim(cut(image("fluvsim").values, True, 125, 125), 200, 100, 50),
        1.4,
        0.08,
    ),
    "Direct Sampling, stone, 15,625 blocks, 1000²": (downscaled, None, 0.09),
    "Annealing, Strebelle, 1000²": (annealed, None, None),
}


@pytest.mark.parametrize("case", IMAGES)
def test_training_images(case):
    measure(case, *IMAGES[case])


MODEL = gr.Covariance("spherical", 0.8, 80) + gr.Nugget(0.2)


def samples(count, side, facies=False):
    rng = np.random.default_rng(0)
    return gr.Points(
        rng.uniform(0, side, (count, 2)), rng.integers(3, size=count) if facies else rng.normal(size=count)
    )


def values(kind, side, count):
    points = samples(count, side)
    return kind(MODEL, transform=gr.NormalScores.from_points(points)), gr.Grid(side, side), points


def facies():
    rule = gr.TruncationMap.rectangular({0: 0.5, 1: 0.2, 2: 0.3}, [0, [1, 2]])
    models = [gr.Covariance("spherical", 1, scale) for scale in (60, 30)]
    return gr.Plurigaussian(rule, models), gr.Grid(3000, 3000), samples(200, 3000, facies=True)


def logged_facies():
    logs = drillers_logs(500, 5000)
    grid = gr.Grid(160, 160, 50, (31.25, 31.25, 1)).between(logs.surface(), 2, "proportional")
    return gr.Plurigaussian(logs), grid, logs


def units(side, layers):
    x, y = np.random.default_rng(1).uniform(0, 1000, (2, 50))
    planes = np.array([40 + 0 * x, 30 + 4 * np.sin(x / 200), 15 + 5 * np.cos(y / 170)])
    holes = drilled(np.column_stack([x, y]), planes, ["clay", "sand", "rock"], 38)
    return gr.Stratigraphy(holes), gr.Grid(side, side, layers, (1000 / side, 1000 / side, 40 / layers)), None


def within_units():
    parent, grid, _ = units(400, 40)
    places = parent.holes.in_cells(grid).coordinates[::3]
    child = gr.CirculantEmbedding(gr.Covariance("spherical", 0.8, (200, 200, 5)) + gr.Nugget(0.2))
    tests = gr.Points(places, np.random.default_rng(2).normal(size=len(places)))
    return gr.Within(parent, dict.fromkeys(parent.units, child)), grid, {"value": tests}


# The job, and for known misses the ceilings of the gain and of the serial share.
GAUSSIAN = {
    "Circulant embedding, 500 points, 3000²": (lambda: values(gr.CirculantEmbedding, 3000, 500), 1.45, 0.09),
    "Turning bands, 500 points, 1400²": (lambda: values(gr.TurningBands, 1400, 500), 1.5, 0.12),
    "Turning bands, 12,500 points, 1000²": (lambda: values(gr.TurningBands, 1000, 12_500), 1.35, 0.13),
    "Plurigaussian, 200 points, 3000²": (facies, None, 0.11),
    "Plurigaussian, 500 holes, 160 × 160 × 50": (logged_facies, 1.4, 0.22),
    "Stratigraphy, 50 holes, 700 × 700 × 20": (lambda: units(700, 20), 1.15, 0.42),
    "Within, three units, 400 × 400 × 40": (within_units, 1.45, 0.22),
}


@pytest.mark.parametrize("case", GAUSSIAN)
def test_gaussian_fields(case):
    measure(case, *GAUSSIAN[case])


# As in the dock, the realization and its summaries are written into a folder.
WRITTEN = {
    "Direct Sampling, Strebelle, 2000², written": (lambda: channels(2000), 1.35, 0.2),
    "Circulant embedding, 500 points, 3000², written": (lambda: values(gr.CirculantEmbedding, 3000, 500), 1.1, 0.4),
    "Plurigaussian, 200 points, 3000², written": (facies, 1.2, 0.2),
}


@pytest.mark.parametrize("case", WRITTEN)
def test_into_a_folder(case, tmp_path):
    measure(case, *WRITTEN[case], tmp_path)
