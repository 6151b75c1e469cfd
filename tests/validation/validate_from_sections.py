"""With all defaults, the slices of realizations look like the sections. Of these, only the first case served tuning."""

from functools import cache

import numpy as np
import pytest

import georealize as gr
from support.block_cases import stack
from support.images import image, likeness
from support.sections import beds, boreholes, contrast, cut, facies_beds, slices
from support.targets import at_least, at_most, judge

GRID = gr.Grid(100, 100, 64)
LIMITS = {"shares": 0.2, "variogram": 0.25}
# The ceilings of the known misses.
CEILINGS = {
    ("lognormal", "contrast"): 1.85,
}


def fluvsim(rows, columns):
    solid = image("fluvsim").values
    xz, yz = ([gr.Raster(values, categorical=True) for values in group] for group in (
        [solid[:, row] for row in rows], [solid[:, ::-1, column] for column in columns]
    ))  # fmt: skip
    return gr.Sections(xz, yz)


CASES = {
    "fluvsim, middle": lambda: fluvsim([125], [125]),
    "fluvsim, first quarter": lambda: fluvsim([62], [62]),
    "fluvsim, four of each": lambda: fluvsim([30, 90, 150, 210], [30, 90, 150, 210]),
    "strebelle": lambda: gr.Sections(*[gr.Raster(image("strebelle").values.T, categorical=True)] * 2),
    "folds": lambda: gr.Sections(image("folds"), image("folds")),
    "polygons": lambda: gr.Sections(*[image("polygons")] * 3),
    "walker": lambda: gr.Sections(image("walker"), image("walker")),
    "lognormal": lambda: cut(np.exp(beds(5, (1.5, 3.0, 6.0))), False),
}


@cache
def simulated(name, method):
    sections = CASES[name]()
    number = 10 if name == "fluvsim, middle" else 2
    return sections, stack(gr.simulate(method(sections), GRID, realizations=number, seed=1, threads=1))


@pytest.mark.parametrize(
    ("name", "method"), [("fluvsim, middle", gr.QuickSampling), *((name, gr.DirectSampling) for name in CASES)]
)
def test_likeness_of_slices(name, method):
    sections, fields = simulated(name, method)
    figures = []
    for plane, rasters in sections.planes.items():
        together = gr.Raster(np.hstack([raster.values for raster in rasters]), categorical=rasters[0].categorical)
        found = likeness(together, slices(fields, plane))
        print(f"\n{name}, {method.title}, {plane}: " + ", ".join(f"{k} {v:.2f}" for k, v in found.items()), end="")
        figures += [
            at_most(f"{plane}, {k}", found[k], most, CEILINGS.get((name, plane, k))) for k, most in LIMITS.items()
        ]
    judge(*figures)


@pytest.mark.parametrize("name", ["fluvsim", "lognormal", "facies beds"])
def test_boreholes_in_a_hidden_part(name):
    """Forty boreholes in a block that neither section passes through. The facies beds served no tuning."""
    categorical = name != "lognormal"
    solid = image(name).values if name == "fluvsim" else facies_beds()
    solid = solid if categorical else np.exp(beds(5, (1.5, 3.0, 6.0)))
    truth, sections = solid[-40:, 10:110, 10:110], cut(solid, categorical, 125, 125)
    drilled, points = boreholes(truth, 40)
    with np.testing.suppress_warnings() as quiet:
        quiet.filter(gr.InputWarning, ".*outside the sections' range")
        run = gr.simulate(
            gr.DirectSampling(sections), gr.Grid(100, 100, 40), points, realizations=12, seed=1, threads=1
        )
    fields = stack(run)
    assert (fields[:, drilled] == truth[drilled]).all()
    if not categorical:
        fields, truth = np.log(fields), np.log(truth)
    specks = contrast(fields, drilled, categorical) / contrast(truth, drilled, categorical)
    pairs = [(fields == code, truth == code) for code in np.unique(solid)] if categorical else [(fields, truth)]
    spread = sum(drawn.var(axis=0, ddof=1).mean() for drawn, _ in pairs)
    error = sum(((drawn.mean(axis=0) - true) ** 2).mean() for drawn, true in pairs) - spread / len(fields)
    baseline = sum(true.var() for _, true in pairs)
    print(f"\n{name}: contrast {specks:.2f}, error {error / baseline:.2f}, spread {spread / error:.2f}", end="")
    judge(
        at_most("contrast", specks, 1.5, CEILINGS.get((name, "contrast"))),
        at_most("error", error / baseline, 1 if name == "facies beds" else 0.8),  # its bodies seldom reach a hole
        at_least("spread", spread / error, 0.8),
        at_most("spread", spread / error, 1.2),
    )
