import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.stats import truncnorm

import georealize as gr
from georealize.core.methods.multipoint.blocks.statistics import Placer, Sample, local_deviations, same_shapes
from georealize.core.methods.multipoint.published.block_sums import target_intervals
from support.block_cases import survey


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ((0, 1, 0, 0.5), (-0.5, 0.5)),
        ((0, 1, 1, 0.5), (0.585941, 1.585941)),
        ((0, 0.3, 0.6, 0.5), (0.471566, 1.471566)),
        ((0, 0.3, -0.6, 2), (-4.471557, -0.471557)),
        ((0, 0.1, 4, 0.5), (3.997502, 4.997502)),
        ((3, 0, 5, 0.5), (4.5, 5.5)),
    ],
)
def test_reference_intervals(given, expected):
    assert target_intervals(*given)[0] == pytest.approx(expected, abs=1e-6)


def test_the_truncated_law_has_the_target_as_its_mean():
    mean, deviation, target, tolerance = np.random.default_rng(0).uniform((-1, 0.2, -3, 0.01), (1, 2, 3, 3), (200, 4)).T
    lower, upper = target_intervals(mean, deviation, target, tolerance).T
    assert upper - lower == pytest.approx(2 * tolerance)
    laws = truncnorm((lower - mean) / deviation, (upper - mean) / deviation, mean, deviation)
    assert laws.mean() == pytest.approx(target, abs=1e-6)


def test_placements_equal_a_sliding_window_that_avoids_gaps():
    generator = np.random.default_rng(0)
    image, shape = 1e6 + generator.random((6, 20, 25)), generator.random((3, 4, 5)) < 0.6
    image[2, 8, 9] = np.nan
    sample = Placer(image[None], np.array([image.shape])).sample(np.argwhere(shape))
    windows = sliding_window_view(image, shape.shape)[..., shape].reshape(-1, shape.sum())
    windows = windows[~np.isnan(windows).any(axis=1)]
    assert not sample.cropped
    assert sample.means == pytest.approx(windows.mean(axis=1), abs=1e-7)
    assert sample.deviations == pytest.approx(windows.std(axis=1), abs=1e-7)


def test_the_local_deviation_is_the_kernel_estimate():
    generator = np.random.default_rng(0)
    means = generator.normal(size=5000)
    deviations = 1 + np.sin(2 * means) + generator.random(5000)
    width = 0.9 * min(means.std(), np.subtract(*np.quantile(means, (0.75, 0.25))) / 1.34) * 5000**-0.2
    targets = np.linspace(-2, 2, 9)
    kernel = np.exp(-(((targets[:, None] - means) / width) ** 2) / 2)
    sample = Sample(means, deviations, False)
    assert local_deviations(sample, targets) == pytest.approx(kernel @ deviations / kernel.sum(axis=1), rel=1e-3)
    assert local_deviations(sample, np.array([1e3])) == pytest.approx(deviations[means.argmax()])


def test_blocks_of_one_shape_share_their_statistics():
    grid = gr.Grid(80, 140)
    rays = survey(grid, np.ones(grid.shape), 0.1)
    assert (len(rays), len(same_shapes(grid, rays))) == (694, 37)


def test_a_block_larger_than_the_image_is_estimated_from_the_part_that_fits(braided):
    grid = gr.Grid(50, 50)
    blocks = gr.Blocks.from_masks([np.ones(grid.shape, bool)], [-2.4], 0.1)
    with pytest.warns(gr.InputWarning, match="too small for 1 block"):
        ensemble = gr.simulate(gr.DirectSampling(gr.Raster(braided.values[:40, :45])), grid, blocks=blocks, seed=1)
    assert ensemble.block_report()["inside"] == 1
