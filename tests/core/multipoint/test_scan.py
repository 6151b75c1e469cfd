"""The SIMD scan and the FFT choose exactly what the papers' loops would."""

import math
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numba import njit
from scipy.ndimage import gaussian_filter
from scipy.stats import chisquare

import georealize as gr
from georealize.core import fourier
from georealize.core.compiled.random import below, random_bits
from georealize.core.data.conditioning import Conditioning
from georealize.core.methods.multipoint.published import matcher
from georealize.core.methods.multipoint.published.scan.packing import Packer
from support.replay import Replay
from support.runs import bits

PROPERTY = settings(max_examples=30, deadline=None, derandomize=True, database=None)


@st.composite
def cases(draw):
    """Images of any dimension and mix of variables, with gaps, a mask and known cells."""
    generator = np.random.default_rng(draw(st.integers(0, 10**6)))
    shape, sides = draw(st.sampled_from([((1, 1700), (40, 1)), ((41, 46), (7, 6)), ((9, 10, 11), (4, 3, 3))]))
    kinds = draw(st.lists(st.sampled_from([0, 2, 5, 20]), min_size=1, max_size=3))
    gaps, smooth = draw(st.sampled_from([0, 0, 0.1])), draw(st.sampled_from([0.7, 3]))

    def variable(facies, size):
        field = gaussian_filter(generator.standard_normal(size), smooth)
        values = np.digitize(field, np.quantile(field, np.arange(1, facies) / facies)) if facies else 1e3 * field
        return gr.Raster(np.where(generator.random(size) < gaps, np.nan, values), categorical=facies > 0)

    sizes = [shape, tuple(max(1, side - 2) for side in shape)][: draw(st.integers(1, 2))]
    images = [{f"v{index}": variable(facies, size) for index, facies in enumerate(kinds)} for size in sizes]
    grid = gr.Grid(*sides)
    grid = gr.Grid(*sides, mask=generator.random(grid.shape) < 0.9)
    data = []
    for raster in images[0].values():
        values = generator.choice(raster.values.ravel(), grid.shape) * (1 if raster.categorical else 1.5)
        known = np.where(generator.random(grid.shape) < 0.2, values, np.nan)
        data.append(Conditioning(known=gr.Raster(known, grid)))
    return images, grid, data, [draw(st.sampled_from([1, 5, 8, 19])) for _ in kinds]


@njit
def first_slot(key, cell, sites):
    return below(random_bits(key, cell), sites, sites)


def check_direct_sampling(replay, neighbors, extra=lambda cell: 0.0):
    method, sites = replay.method, replay.plan.image.values.shape[1]
    budget = math.ceil(method.scan_fraction * sites)
    for cell, site in replay.steps():
        distances = replay.distances(cell, neighbors)[0]
        errors = (np.maximum(0, distances - method.threshold) / method.threshold).sum(axis=0) + extra(cell)
        order = (first_slot(replay.plan.key, cell, sites) + np.arange(sites)) * replay.plan.tiles.stride % sites
        scanned = np.append(errors, np.inf)[order]
        assert np.isfinite(scanned).any()
        scanned = scanned[: max(budget, np.isfinite(scanned).argmax() + 1)]
        assert errors[site] == pytest.approx(scanned.min(), rel=1e-5, abs=1e-4)
        position = np.flatnonzero(order == site)[0]
        assert position < len(scanned)
        assert not (scanned[:position] == 0).any(), "an acceptable site was passed over"


@PROPERTY
@given(cases(), st.sampled_from([0.001, 0.06, 0.3]), st.sampled_from([0.01, 0.4, 1]))
def test_direct_sampling_takes_the_first_acceptable_site_or_the_best(case, threshold, fraction):
    images, grid, data, neighbors = case
    check_direct_sampling(Replay(gr.DirectSampling(images, neighbors, threshold, fraction, 0), grid, data), neighbors)


@pytest.mark.parametrize("facies", [0, 3, 20])
@pytest.mark.parametrize(("activation", "weighted"), [(0, False), (0.5, False), (0, True)])
def test_the_block_error_is_the_likelihood_ratio_of_the_paper(facies, activation, weighted):
    field = gaussian_filter(np.random.default_rng(1).standard_normal((30, 33)), 1.5)
    values = np.digitize(field, np.quantile(field, np.arange(1, facies) / facies)) / facies if facies else 3 * field
    grid, squares = gr.Grid(9, 8), [[(0, 0), (6.3, 0), (6.3, 6), (0, 6)], [(3, 2), (9, 2), (9, 8), (3.4, 8)]]
    blocks = gr.Blocks.from_polygons(grid, squares, values.mean() + np.array([0.2, -0.15]), 0.05, weighted=weighted)
    method = gr.DirectSampling(gr.Raster(values, categorical=facies > 0), 8, 0.1, 0.5, 0, activation)
    replay = Replay(method, grid, [Conditioning(points=gr.Points([(4, 4)], [values.max()]), blocks=blocks)])
    intervals, deviations = replay.sampler.intervals(0), replay.sampler.block_sums.deviations

    def block_errors(cell):
        total = 0.0
        for block, cells in enumerate(blocks.members()):
            weights, present = np.split(blocks.weights, blocks.starts[1:])[block], replay.values[0, cells]
            informed = ~np.isnan(present)
            if cell in cells and informed.sum() >= activation * len(cells):
                own, target = weights[cells == cell], blocks.targets[block]
                mean = (weights[informed] @ present[informed] + own * values.ravel()) / (weights[informed].sum() + own)
                side = np.where(mean <= target, *np.abs(intervals[block] - target))
                ratio = np.exp(-(informed.sum() + 1) / (2 * deviations[block] ** 2) * (side**2 - (mean - target) ** 2))
                total = total + np.maximum(0, ratio - 1)
        return total

    check_direct_sampling(replay, [8], block_errors)


def test_candidates_are_still_ranked_when_the_likelihood_ratio_overflows():
    # Blocks of this image have one facies, so their local deviation is tiny and the ratio beyond any float.
    image = gr.Raster(np.repeat([0.0, 1.0, 2.0], 600)[:, None].repeat(12, axis=1), categorical=True)
    grid, known = gr.Grid(10, 3), np.full((3, 10), np.nan)
    known[:, :5] = 0
    blocks = gr.Blocks.from_masks([np.ones((3, 10), bool)], [2.0], 0.01)
    with pytest.warns(gr.InputWarning):
        result = gr.simulate(gr.DirectSampling(image, scan_fraction=1, refine=0), grid, None, blocks, gr.Raster(known))
    assert (result[0].values[:, 5:] == 2).all()


@PROPERTY
@given(cases(), st.sampled_from([1, 1.5, 4]), st.sampled_from([0, 0, 0.4]), st.sampled_from([1, 5]))
def test_scan_and_fft_both_give_one_of_the_k_best(case, k, alpha, weight):
    images, grid, data, neighbors = case
    weights = np.array([weight, 1, 1][: len(neighbors)])
    method, replays = gr.QuickSampling(images, neighbors, k, alpha, 0, weights), []
    for by_fft in (False, True):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(matcher, "fft_is_cheaper", lambda *_, answer=by_fft: answer)
            replays.append(Replay(method, grid, data))
    assert replays[1].sampler.matcher.spectra is not None
    assert np.array_equal(replays[0].sources, replays[1].sources)

    chance = []
    for image, variable in zip(replays[0].images, method.variables):
        values = image[~np.isnan(image)]
        pairs = np.subtract.outer(values, values) / np.ptp(values)
        chance.append(np.mean(pairs != 0 if variable.categorical else pairs**2))
    for cell, site in replays[0].steps():
        distances, masses = replays[0].distances(cell, neighbors, squared=True, alpha=alpha)
        usable = np.isfinite(distances[0])
        errors = (weights * masses / chance) @ np.where(usable, distances, 0)
        assert usable[site]
        assert errors[site] <= np.sort(errors[usable])[: math.ceil(k)][-1] * (1 + 1e-4) + 1e-9


def picks(method, known, count):
    """The source column of the one empty cell, in many realizations of one row."""
    grid = gr.Grid(len(known), 1)
    ensemble = gr.simulate(method, grid, known=gr.Raster([known]), realizations=count, seed=1, threads=1)
    return np.array([int(item.values[np.isnan([known])][0]) for item in ensemble.variable("source column")])


def test_a_fractional_k_draws_the_ranks_as_in_the_paper():
    method = gr.QuickSampling(gr.Raster(np.arange(40.0)), 1, 3.2, sources=True, refine=0)
    columns = picks(method, [20.1, np.nan], 1600)
    counts = [(columns == column).sum() for column in (21, 22, 20, 23)]
    assert sum(counts) == 1600
    assert chisquare(counts, 1600 * np.array([0.3125, 0.3125, 0.3125, 0.0625])).pvalue > 0.01


@pytest.mark.parametrize(("categorical", "background"), [(True, 3000), (False, 3000), (True, 30)])
def test_ties_are_drawn_uniformly_whether_clustered_or_alone(categorical, background):
    # Twelve places follow a 1: nine in a clump, three far apart. With little background, random probes find them.
    row = np.zeros(background + 20)
    ones = [*range(3, 12), 15, background // 2 + 5, background + 10]
    row[ones] = 1
    columns = picks(
        gr.QuickSampling(gr.Raster(row, None, categorical), 1, 1.5, sources=True, refine=0), [1, np.nan], 900
    )
    counts = [(columns == one + 1).sum() for one in ones]
    assert sum(counts) == 900
    assert chisquare(counts).pvalue > 0.01


def test_splitting_takes_the_best_of_a_random_part():
    method = gr.QuickSampling(gr.Raster(np.arange(401.0)), 1, 4, split=True, sources=True, refine=0)
    columns = picks(method, [200, np.nan], 600)
    assert np.mean(columns == 201) == pytest.approx(0.25, abs=0.05)
    assert np.abs(columns - 201).max() > 100


def test_the_fft_serves_large_patterns_and_works_without_pyfftw(monkeypatch, braided):
    image, grid = gr.Raster(braided.values[:200, :200]), gr.Grid(9, 9)
    assert Replay(gr.QuickSampling(image, 80, refine=0), grid).sampler.matcher.spectra is None
    wide = gr.Grid(70, 70)
    known = np.where(np.random.default_rng(0).random(wide.shape) < 0.995, braided.values[:70, 300:370], np.nan)
    case = gr.QuickSampling(image, 3000, refine=0), wide, [Conditioning(known=gr.Raster(known))]
    first = Replay(*case)
    assert first.sampler.matcher.spectra is not None
    for name in ("pyfftw", "pyfftw.interfaces"):
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.setattr(fourier, "_backend", fourier._backend.__wrapped__)
    assert np.array_equal(first.sources, Replay(*case).sources)


@pytest.mark.filterwarnings("ignore::georealize.InputWarning")
@pytest.mark.parametrize(("facies", "gaps", "with_blocks"), [(2, 0, False), (5, 0, True), (5, 0.1, True)])
def test_refinement_finds_the_same_sites_in_bits_as_in_words(monkeypatch, facies, gaps, with_blocks):
    # In bits it tries the likeliest site of a tile first; in words it takes them in order.
    generator, grid = np.random.default_rng(2), gr.Grid(30, 24)
    field = gaussian_filter(generator.standard_normal((70, 81)), 2)
    values = np.digitize(field, np.quantile(field, np.arange(1, facies) / facies)) ** 1.5
    image = gr.Raster(np.where(generator.random(values.shape) < gaps, np.nan, values.round()), categorical=True)
    halves = [np.indices(grid.shape)[axis] < 14 for axis in range(2)]
    blocks = gr.Blocks.from_masks(halves, [2.1, 4.3], 0.02) if with_blocks else None

    def sources(refine):
        method = gr.DirectSampling(image, refine=refine, sources=True, levels=1)
        return bits(gr.simulate(method, grid, blocks=blocks, realizations=1, seed=1))

    in_bits = sources(2)
    assert in_bits != sources(0)
    monkeypatch.setattr(Packer, "suits_bits", lambda _: False)
    assert sources(2) == in_bits
