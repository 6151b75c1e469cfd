"""The paper's cases. tests/validation repeats them with more realizations."""

import numpy as np
import pytest
from scipy.stats import gmean, hmean

import georealize as gr
from support import block_cases as cases

METHODS = [gr.DirectSampling, gr.QuickSampling]
MAY_MISS = pytest.mark.filterwarnings("ignore:.*ended outside the interval:georealize.InputWarning")
ORDERED = pytest.mark.filterwarnings("ignore:.*has a trend from:georealize.InputWarning")
FAR_TARGETS = pytest.mark.filterwarnings("ignore:.*no area of the training image:georealize.InputWarning")


@MAY_MISS
@pytest.mark.parametrize("refine", [0, None])
@pytest.mark.parametrize("case", [cases.downscaling, cases.discs])
def test_blocks_end_inside_and_their_errors_centre_on_zero(braided, case, refine):
    blocks = case(0.5)
    ensemble = gr.simulate(gr.DirectSampling(braided, refine=refine), cases.SITE, blocks=blocks, realizations=4, seed=1)
    means = np.array([[values.ravel()[cells].mean() for cells in blocks.members()] for values in cases.stack(ensemble)])
    report, errors = ensemble.block_report(), means - blocks.targets
    # As published, the last cells of a block can leave it a hair outside.
    slack = 0.005 if refine == 0 else 1e-9
    assert ((means >= report["lower"] - slack) & (means <= report["upper"] + slack)).all()
    assert abs(errors.mean()) < 0.05
    # Symmetric intervals would leave extreme targets short, for a slope near -1.
    assert abs(np.polyfit(blocks.targets, errors.mean(axis=0), 1)[0]) < 0.2


@ORDERED
def test_refinement_meets_the_rays_of_the_herten_case():
    images, grid, truth, rays = cases.herten()
    wells = gr.Points(grid.centres(np.arange(40, grid.size, 800)), truth.ravel()[40::800])
    ensemble = gr.simulate(gr.DirectSampling(images, 36), grid, wells, rays, realizations=6, seed=1)
    stack = cases.stack(ensemble)
    assert ensemble.block_report()["inside"].mean() >= 0.99
    assert cases.contacts(stack) == pytest.approx(cases.contacts(truth), rel=0.1)
    assert (stack == truth).mean() >= 0.75
    assert (stack[0] != stack[1]).mean() > 0.1
    assert (stack.reshape(6, -1)[:, 40::800] == wells.values).all()


@ORDERED
def test_missed_blocks_are_always_reported():
    images, grid, _, rays = cases.herten()
    with pytest.warns(gr.InputWarning, match=r"of 694 .* ended outside the interval"):
        ensemble = gr.simulate(gr.DirectSampling(images, 36, refine=0), grid, blocks=rays, seed=1)
    assert 0.5 < ensemble.block_report()["inside"].mean() < 0.9


def test_refinement_keeps_the_variance_that_the_published_method_loses():
    image, grid, blocks = cases.gaussian_case(0.5)
    exact, variances = cases.cokriged_fields(blocks, 40, 3).var(), []
    for refine in (0, None):
        ensemble = gr.simulate(gr.DirectSampling(image, 12, 0.01, 0.1, refine), grid, None, blocks, None, None, 4, 1)
        variances.append(cases.stack(ensemble).var() / exact)
    assert variances[0] < 0.85
    assert 0.9 <= variances[1] <= 1.1


@FAR_TARGETS
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("kind", "mean"), [("geometric", gmean), ("harmonic", hmean), (1 / 3, lambda k: np.mean(np.cbrt(k)) ** 3)]
)
def test_power_means_of_permeability(braided, method, kind, mean):
    image, grid = gr.Raster(10 ** braided.values[:120, :160]), gr.Grid(48, 24)
    west = np.broadcast_to(np.arange(48) < 24, grid.shape)
    blocks = gr.Blocks.from_masks([west, ~west], [0.002, 0.006], [1e-4, 3e-4]).with_mean(kind)
    ensemble = gr.simulate(method(image), grid, blocks=blocks, seed=1)
    values = ensemble[0].values
    assert [mean(values[west]), mean(values[~west])] == pytest.approx(ensemble.block_report()["achieved"])
    assert [mean(values[west]), mean(values[~west])] == pytest.approx([0.002, 0.006], rel=0.1)


def test_power_means_refuse_logarithms(braided):
    blocks = gr.Blocks.from_masks([np.ones((5, 5), bool)], [1.0], 0.1).with_mean("geometric")
    with pytest.raises(gr.InputError, match="only arithmetic means"):
        gr.simulate(gr.DirectSampling(braided), gr.Grid(5, 5, cell=2), blocks=blocks)


@FAR_TARGETS
@pytest.mark.parametrize("method", METHODS)
def test_blocks_in_three_dimensions_on_the_second_variable(method):
    from scipy.ndimage import gaussian_filter

    field = gaussian_filter(np.random.default_rng(0).standard_normal((16, 24, 24)), 1.5)
    field /= field.std()
    image, grid = {"facies": gr.Raster(field > 0, categorical=True), "k": gr.Raster(field)}, gr.Grid(10, 9, 8)
    square = [(0, 0), (10, 0), (10, 9), (0, 9)]
    blocks = gr.Blocks.from_polygons(grid, [square] * 2, [0.5, -0.5], 0.05, z_ranges=[(4, 8), (0, 4)])
    ensemble = gr.simulate(method(image, 12), grid, blocks={"k": blocks}, seed=1)
    values = ensemble.variable("k")[0].values
    assert [values[:4].mean(), values[4:].mean()] == pytest.approx([0.5, -0.5], abs=0.1)
    assert np.array_equal(ensemble[0].values, values > 0)


def test_contradictory_blocks_end_with_a_report(braided):
    blocks = gr.Blocks.from_masks([np.ones((20, 20), bool)] * 2, [-2.8, -2.0], 0.05)
    with pytest.warns(gr.InputWarning, match="ended outside the interval"):
        ensemble = gr.simulate(gr.DirectSampling(braided), gr.Grid(20, 20, cell=2), blocks=blocks, seed=1)
    assert -2.8 < ensemble[0].values.mean() < -2.0


@pytest.mark.parametrize(
    ("target", "tolerance", "words"), [(3, 0.1, "'tests'.*cannot reach.*units"), (-2, 0, "above 0")]
)
def test_impossible_blocks_are_refused(braided, target, tolerance, words):
    blocks = gr.Blocks.from_masks([np.ones((5, 5), bool)], [target], tolerance, name="tests")
    with pytest.raises(gr.InputError, match=words):
        gr.simulate(gr.DirectSampling(braided), gr.Grid(5, 5, cell=2), blocks=blocks)
