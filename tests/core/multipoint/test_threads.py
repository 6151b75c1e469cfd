"""One realization on several threads. tests/benchmarks/bench_threads.py has the gains."""

import numpy as np
import pytest
from scipy.ndimage import maximum_filter

import georealize as gr
from georealize.core.methods.multipoint.levels import paths
from georealize.core.methods.multipoint.levels.image import frame
from georealize.core.methods.multipoint.levels.template import box, footprint
from georealize.core.methods.multipoint.sections import sweeps
from georealize.core.methods.multipoint.sections.kernels import SliceWindows
from georealize.core.progress import Task
from support.images import smooth_field
from support.runs import bits
from support.sections import beds, boreholes, cut, facies_beds

pytestmark = pytest.mark.filterwarnings("ignore::georealize.InputWarning")


@pytest.fixture
def small_parts(monkeypatch):
    for name, value in {"PART_CELLS": 500, "PART_PATCHES": 4, "TILE": 64}.items():
        monkeypatch.setattr(paths, name, value)


@pytest.mark.parametrize("growing", [False, True])
@pytest.mark.parametrize(
    ("shape", "patch"), [((1, 90, 130), (1, 4, 8)), ((21, 30, 40), (2, 4, 1)), ((70, 1, 130), (1, 1, 1))]
)
def test_a_path_covers_the_grid_once_and_no_part_reads_what_another_writes(small_parts, shape, patch, growing):
    generator, patch = np.random.default_rng(1), np.array(patch)
    lags = box([np.arange(-2 * side - 1, 2 * side) * (size > 1) for side, size in zip(patch, shape)])
    padded = frame.Frame(shape, 4 * patch)
    wanted = padded.padded(generator.random(np.prod(shape)) < 0.3, False)
    patches = paths.Patches(padded, wanted, patch, generator.integers(patch), paths.reach_of(lags, patch))
    path = patches.growing(generator, False) if growing else patches.shuffled(generator, Task())
    reads, writes = (np.unique(item @ padded.strides) for item in (lags, footprint(patch)))
    written = np.concatenate([part for parts in path for part in parts])[:, None] + writes
    assert (np.bincount(written.ravel(), minlength=padded.size)[wanted] == 1).all()
    assert wanted[written].any(axis=1).all()
    assert max(map(len, path)) > 2
    for parts in path:
        owners = np.full(padded.size, -1)
        for number, part in enumerate(parts):
            owners[part[:, None] + writes] = number
        assert all(set(np.unique(owners[part[:, None] + reads])) <= {number, -1} for number, part in enumerate(parts))


@pytest.mark.parametrize(("shape", "facies"), [((90, 110), False), ((14, 30, 36), True)])
def test_threads_and_strips_change_no_bit(small_parts, monkeypatch, shape, facies):
    field, grid = smooth_field([min(side, 50) for side in shape], 2), gr.Grid(*shape[::-1])
    image = gr.Raster(field > 0, categorical=True) if facies else gr.Raster(field)
    cells = np.random.default_rng(0).choice(grid.size, 30, replace=False)
    data = {
        "points": gr.Points(grid.centres(cells), image.values.flat[:30]),
        "proportions": {1: 0.4} if facies else None,
    }
    alone = gr.simulate(gr.DirectSampling(image), grid, seed=1, threads=1, **data)
    monkeypatch.setattr(frame, "STRIP", 1)
    assert bits(gr.simulate(gr.DirectSampling(image), grid, seed=1, threads=5, **data)) == bits(alone)
    assert not facies or alone[0].values.mean() == pytest.approx(0.4, abs=0.02)


@pytest.mark.parametrize("growing", [False, True])
@pytest.mark.parametrize(("side", "shared"), [(21, True), (60, False)])
def test_no_block_lies_in_two_parts_of_a_round(small_parts, side, shared, growing):
    generator, patch, shape = np.random.default_rng(1), np.array([1, 2, 4]), (1, 150, 170)
    padded, span = frame.Frame(shape, 4 * patch), np.array([0, side - 1, side - 1])
    wanted = padded.padded(np.ones(150 * 170, bool), False)
    patches = paths.Patches(padded, wanted, patch, generator.integers(patch), np.array([0, 1, 1]), span)
    path = patches.growing(generator, False) if growing else patches.shuffled(generator, Task())
    assert (max(map(len, path)) > 2) == shared
    for parts in path:
        cells = np.zeros((len(parts), padded.size), bool)
        for own, part in zip(cells, parts):
            own[part[:, None] + footprint(patch) @ padded.strides] = True
        assert maximum_filter(cells.reshape(-1, *padded.shape), (1, 1, side, side)).sum(axis=0).max() == 1


def test_blocks_are_met_with_the_same_bits_on_any_threads(small_parts):
    image, grid = gr.Raster(smooth_field((80, 80), 2)), gr.Grid(96, 96)
    means = smooth_field((96, 96), 2, 1).reshape(12, 8, 12, 8).mean(axis=(1, 3))
    blocks = gr.Blocks.from_raster(grid, gr.Raster(means, gr.Grid(12, 12, cell=8)), 0.1)
    alone, shared = (gr.simulate(gr.DirectSampling(image), grid, blocks=blocks, seed=1, threads=n) for n in (1, 5))
    assert bits(shared) == bits(alone)
    assert np.abs(alone[0].values.reshape(12, 8, 12, 8).mean(axis=(1, 3)) - means).max() <= 0.1


def test_lone_cells_of_an_image_are_as_common_in_its_realizations():
    """Images without any skip the cells amid their own facies."""

    def lone(values):
        return np.all([values != np.roll(values, by, axis) for by in (1, -1) for axis in (0, 1)], axis=0).mean()

    image = (smooth_field((120, 120), 4) > 0) ^ (np.random.default_rng(0).random((120, 120)) < 0.03)
    drawn = gr.simulate(gr.DirectSampling(gr.Raster(image, categorical=True)), gr.Grid(150, 150), seed=1)[0].values
    assert lone(drawn) == pytest.approx(lone(image), rel=0.3)


@pytest.mark.parametrize("facies", [True, False])
def test_threads_change_no_bit_of_a_solid_from_sections(monkeypatch, facies):
    monkeypatch.setattr(sweeps, "BLOCK_WINDOWS", 1)
    solid = facies_beds() if facies else beds()
    method, points = gr.DirectSampling(cut(solid, facies)), boreholes(solid[:12, :20, :24], 3)[1]
    alone, shared = (gr.simulate(method, gr.Grid(24, 20, 12), points, seed=1, threads=count) for count in (1, 5))
    assert bits(shared) == bits(alone)


@pytest.mark.parametrize("shift", range(4))
def test_blocks_of_slices_hold_each_window_once_and_touch_none_of_their_set(shift):
    sets = sweeps.blocks_of(SliceWindows(np.zeros(23 * 600), None, 20, 30), shift)
    assert sorted(index for blocks in sets for block in blocks for index in range(23 * 600)[block]) == [
        *range(23 * 600)
    ]
    assert all(len(blocks) > 2 for blocks in sets)
    assert all(a.stop + 600 <= b.start for blocks in sets for a in blocks for b in blocks if a.start < b.start)
