"""The tuned constants of the levels earn their places: with another value, a small run gets worse."""

from functools import cache

import numpy as np
import pytest
from scipy.ndimage import label

import georealize as gr
from georealize.core.methods.multipoint.levels import (
    block_means,
    histograms,
    index,
    pyramid,
    residuals,
    sampler,
    stage,
    template,
)
from georealize.core.methods.multipoint.levels.image import contacts, covariates
from support.block_cases import square_blocks, stack
from support.bodies import length
from support.images import held_in_gaps, image, likeness, smooth_field

pytestmark = pytest.mark.filterwarnings("ignore::georealize.InputWarning")


def draw(training, grid, variable=None, **data):
    ensemble = gr.simulate(gr.QuickSampling(training), grid, realizations=30, seed=6, threads=1, **data)
    return stack(ensemble.variable(variable) if variable else ensemble)


def corner(name, side):
    """A hidden truth, its grid, and the rest of the image."""
    whole = image(name)
    rest = gr.Raster(whole.values[side:], categorical=whole.categorical)
    return whole.values[:side, :side], gr.Grid(side, side), rest


def contrasts(values):
    return sum(np.abs(values - np.roll(values, step, axis)) for step in (1, -1) for axis in (-1, -2))


def free(name):
    return likeness(image(name), draw(image(name), gr.Grid(128, 128)))


def bodies(name):
    return {"shortness": 1 / np.mean([length(field > 0) for field in draw(image(name), gr.Grid(128, 128))])}


def points(name):
    truth, grid, rest = corner(name, 80)
    cells = np.random.default_rng(0).choice(grid.size, 100, replace=False)
    fields = draw(rest, grid, points=gr.Points(grid.centres(cells), truth.flat[cells]))
    ours, real = (contrasts(values).reshape(-1, grid.size)[:, cells].mean() for values in (fields, truth))
    return {"contrast at data": ours / real, "variance lost": 1 - fields.var(axis=0).mean() / truth.var()}


def gaps(name):
    truth = image(name).values
    stripes = np.indices(truth.shape)[0] % 24 < 5
    holed = gr.Raster(np.where(stripes, np.nan, truth))
    run = gr.simulate(gr.QuickSampling(holed), holed.grid, known=holed, realizations=9, seed=6, threads=1)
    return {"truth outside": 1 - held_in_gaps(stack(run)[:, stripes], truth[stripes])}


def blocks(name):
    truth, grid, rest = corner(name, 60)
    tolerance = image(name).values.std() / 10
    fields = draw(rest, grid, blocks=square_blocks(grid, truth, 10, tolerance))
    biases = (fields - truth).reshape(-1, 6, 10, 6, 10).mean(axis=(0, 2, 4)) / tolerance
    return {"bias": np.sqrt(np.mean(biases**2)), "roughness": contrasts(fields).mean() / contrasts(truth).mean()}


def trend(name):
    grid = gr.Grid(96, 96)
    targets = np.broadcast_to(np.linspace(0.45, 0.12, 96)[:, None], grid.shape)
    fields = draw(image(name), grid, proportions={1: gr.Raster(targets, grid)})
    misses = (fields - targets).reshape(len(fields), 4, -1).mean(axis=2)
    return {"miss": np.abs(misses).mean(), "bodies": np.mean([label(values, np.ones((3, 3)))[1] for values in fields])}


def covariate():
    field = smooth_field((200, 280), 4, 2)
    facies, seen = field > 0.6, np.clip(field + 0.5 * smooth_field(field.shape, 2, 3), -2.5, 2.5)
    training = {"facies": gr.Raster(facies[:, 80:], categorical=True), "seen": gr.Raster(seen[:, 80:])}
    fields = draw(training, gr.Grid(80, 80), known={"seen": gr.Raster(seen[:80, :80])})
    return {"wrong cells": (fields != facies[:80, :80]).mean()}


def pair():
    """A smooth variable beside a rough one."""
    smooth = smooth_field((200, 200), 8, 3)
    training = {"rough": gr.Raster(smooth + smooth_field((200, 200), 1.5, 4)), "smooth": gr.Raster(smooth)}
    return {
        "roughness": np.mean(np.diff(draw(training, gr.Grid(96, 96), "smooth")) ** 2) / np.mean(np.diff(smooth) ** 2)
    }


def bricks():
    row, column = np.indices((110, 110))
    wall = gr.Raster((row % 9 == 0) | ((column + 10 * (row // 9 % 2)) % 20 == 0), categorical=True)
    fields = draw(wall, gr.Grid(150, 130))
    return {"wrong cells": (fields[:, 18:] != fields[:, :-18]).mean() + (fields[..., 20:] != fields[..., :-20]).mean()}


@cache
def by_default(run, *names):
    return run(*names)


def tunings(usual, **changes):
    return tuple(item._replace(**changes) for item in usual)


CHANGES = [
    (pyramid, "NEIGHBORS", ((16,) * 3,) * 2, (free, "strebelle"), "patterns"),
    (pyramid, "KNOWN_NEIGHBORS", (48, 48), (covariate,), "wrong cells"),
    (pyramid, "THIN_RANGE", 0, (bodies, "fractures"), "shortness"),
    (pyramid, "DATA_SCALE", 100, (points, "stone"), "variance lost"),
    (stage, "GAP_COST", 0, (free, "stone"), "patterns"),
    (stage, "EVENED", 0, (pair,), "roughness"),
    (stage, "COVARIATE", 1, (covariate,), "wrong cells"),
    (stage, "KNOWN_CELL", 1, (points, "stone"), "contrast at data"),
    (stage, "DATA_GAIN", (1, 1), (points, "stone"), "variance lost"),
    (stage, "FACIES_DATA", 1, (points, "strebelle"), "contrast at data"),
    (stage, "OUT_OF_PHASE", 0, (bricks,), "wrong cells"),
    (stage, "FIRST_BUDGET", (64, 64), (free, "strebelle"), "copied"),
    (stage, "INDEX_SITES", (2048, 2048), (free, "strebelle"), "copied"),
    (sampler, "FIRST_HINTED", 1, (free, "fractures"), "copied"),
    (sampler, "GAP_THINNING", 1, (gaps, "stone"), "truth outside"),
    (sampler, "THIN_RENEWED", 256, (free, "fractures"), "copied"),
    (sampler, "STEERED_SWEEPS", 1, (blocks, "strebelle"), "roughness"),
    (sampler, "RANDOM_TRIES", 0, (blocks, "strebelle"), "bias"),
    (sampler, "WEIGHT_GROWTH", 1, (blocks, "strebelle"), "bias"),
    (sampler, "OVERSHOOT", 0, (blocks, "lognormal"), "bias"),
    (sampler, "CONTINUOUS", tunings(sampler.CONTINUOUS, cost_limit=(0, 0)), (free, "stone"), "copied"),
    (sampler, "FACIES", tunings(sampler.FACIES, cost_limit=(0, 0)), (free, "fractures"), "shares"),
    (sampler, "FACIES", tunings(sampler.FACIES, first_sweeps=0, renewed=np.inf), (free, "strebelle"), "patterns"),
    (histograms, "SURPLUS_COST", 0, (free, "fractures"), "shares"),
    (histograms, "BODIES", 0, (trend, "strebelle"), "bodies"),
    (histograms, "REGION_STEP", 10, (trend, "strebelle"), "miss"),
    (histograms, "LOCAL", 1, (trend, "strebelle"), "bodies"),
    (template, "SEAM_WEIGHT", 1e-9, (free, "fractures"), "patterns"),
    (template, "SAMPLES", 1, (free, "stone"), "patterns"),
    (index, "PLAIN_PENALTY", 0, (free, "fractures"), "patterns"),
    (residuals, "WIDTH", 0.5, (points, "stone"), "contrast at data"),
    (residuals, "LARGEST", 0, (points, "stone"), "contrast at data"),
    (block_means, "MISS_WEIGHT", 0.013, (blocks, "strebelle"), "bias"),
    (contacts, "STRONGEST", 0, (free, "fractures"), "patterns"),
    (covariates, "TELLING", 1, (covariate,), "wrong cells"),
]


@pytest.mark.parametrize(("module", "name", "other", "case", "score"), CHANGES, ids=[row[1] for row in CHANGES])
def test_another_value_is_worse(monkeypatch, module, name, other, case, score):
    usual, (run, *names) = by_default(*case)[score], case
    monkeypatch.setattr(module, name, other)
    changed = run(*names)[score]
    print(f"\n{name}, {' '.join([run.__name__, *names])}: {score} {usual:.3g}, changed {changed:.3g}", end="")
    assert changed > 1.02 * usual
