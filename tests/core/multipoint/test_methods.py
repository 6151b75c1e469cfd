"""Direct Sampling and QuickSampling as a user meets them."""

import time

import numpy as np
import pytest
from scipy.ndimage import label

import georealize as gr
from georealize.core.methods.multipoint.orientation import lag_maps
from support.block_cases import stack
from support.data import data_file
from support.plain_loop import plain_direct_sampling
from support.statistics import connectivity, isolated_cells, variogram, worst, z_scores

both = pytest.mark.parametrize("method", [gr.DirectSampling, gr.QuickSampling])
UNLIKE = pytest.mark.filterwarnings("ignore:The realizations of:georealize.InputWarning")


def bare(image, rows=None, columns=None):
    return gr.Raster(image.values[:rows, :columns], categorical=image.categorical)


@pytest.mark.parametrize(
    ("name", "cut", "parameters"), [("channels", 0.5, (24, 0.05, 0.25)), ("braided", -2.3, (12, 0.05, 0.1))]
)
@UNLIKE
def test_the_scan_has_the_statistics_of_the_plain_loop(name, cut, parameters):
    image = bare(gr.example_image(name), 130, 160)
    plain = [plain_direct_sampling(image.values, image.categorical, (60, 60), *parameters, seed) for seed in range(30)]
    runs = [gr.DirectSampling(image, *parameters, 0), gr.DirectSampling(image, parameters[0], 0.2, parameters[2], 0)]
    right, wrong = (gr.simulate(method, gr.Grid(60, 60), realizations=30, seed=1) for method in runs)
    assert worst(z_scores(right, plain, cut))[0] < 3.3  # one in a thousand, for each of 15 statistics
    assert worst(z_scores(wrong, plain, cut))[0] > 5


@both
@UNLIKE
@pytest.mark.parametrize("levels", [None, 1])
@pytest.mark.filterwarnings("ignore:.*has a trend from:georealize.InputWarning")
def test_the_same_seed_gives_the_same_bits_on_any_threads(method, levels, section):
    image = {"facies": bare(section, 60, 90), "depth": gr.Raster(np.cumsum(section.values[:60, :90], axis=0))}
    grid, wells = gr.Grid(110, 80), gr.Points([(3, 4), (50, 50)], [1, 4])
    runs = [
        gr.simulate(method(image, 12, levels=levels), grid, wells, realizations=n, seed=5, threads=t)
        for n, t in [(2, 1), (2, 2), (1, 4)]
    ]
    for name in image:
        first, *others = (stack(run.variable(name)) for run in runs)
        assert all(np.array_equal(first[: len(other)], other) for other in others)
        assert not np.array_equal(first[0], first[1])


@both
def test_a_periodic_image_is_continued_exactly_in_three_dimensions(method):
    layer, row, column = np.indices((12, 16, 20))
    image = (layer + 2 * row + 3 * column) % 7 * 1.1
    known = np.where(np.random.default_rng(0).random((5, 6, 7)) < 0.1, image[:5, :6, :7], np.nan)
    for categorical in (True, False):
        ensemble = gr.simulate(
            method(gr.Raster(image, None, categorical), 8), gr.Grid(7, 6, 5), known=gr.Raster(known), seed=1
        )
        assert np.array_equal(ensemble[0].values, image[:5, :6, :7])


@both
def test_data_are_kept_and_gaps_never_pasted(method, braided):
    holed = braided.values[:100, :120].copy()
    holed[30:60, 40:90] = holed[::7, ::5] = np.nan
    mask = np.indices((30, 40)).sum(axis=0) > 8
    grid = gr.Grid(40, 30, cell=2, origin=(5e6, 6e6), mask=mask)
    known = np.full(grid.shape, np.nan)
    known[20:25, 10:15] = braided.values[200:205, 10:15]
    wells = gr.Points([(5e6 + 80, 6e6), (5e6 + 41, 6e6 + 31)], [-2.123456789, 7.0])
    with pytest.warns(gr.InputWarning, match="outside the training image's range"):
        values = gr.simulate(method(gr.Raster(holed), refine=1), grid, wells, known=gr.Raster(known, grid), seed=1)[
            0
        ].values
    assert np.array_equal(np.isnan(values), ~mask)
    assert (values[29, 39], values[14, 20]) == (-2.123456789, 7.0)
    assert np.array_equal(values[20:25, 10:15], known[20:25, 10:15])
    assert np.isin(values[mask & np.isnan(known)], holed).sum() == (mask & np.isnan(known)).sum() - 2


@both
def test_a_covariate_chooses_between_training_images(method):
    rows, columns = np.indices((40, 40))
    images = [
        {"facies": gr.Raster(lines // 2 % 2, categorical=True), "zone": gr.Raster(np.full((40, 40), zone), None, True)}
        for zone, lines in enumerate((rows, columns))
    ]
    zones = gr.Raster(np.indices((30, 60))[1] >= 30)
    ensemble = gr.simulate(method(images, (24, 9), sources=True), gr.Grid(60, 30), known={"zone": zones}, seed=1)
    west, east = ensemble[0].values[:, :25], ensemble[0].values[:, 35:]
    assert variogram(west, [1], 1) < 0.3 * variogram(west, [1], 0)
    assert variogram(east, [1], 0) < 0.3 * variogram(east, [1], 1)
    assert (ensemble.variable("source image")[0].values == zones.values).mean() > 0.95


def test_units_do_not_decide_between_variables(braided, section):
    def sources(factor):
        image = {"a": gr.Raster(factor * braided.values[:60, :80]), "b": bare(section, 60, 80)}
        return gr.simulate(gr.QuickSampling(image, 10, sources=True), gr.Grid(20, 20), seed=1).variable("source row")

    assert np.array_equal(sources(1)[0].values, sources(2.0**20)[0].values)


@UNLIKE
def test_a_given_kernel_equals_the_exponential_one_and_its_zeros_are_no_neighbours(braided):
    image, grid = bare(braided, 60, 60), gr.Grid(14, 14)
    kernel = np.exp(-0.25 * np.hypot(*(np.indices((31, 31)) - 15)))
    first, second = (
        gr.QuickSampling(image, 12, levels=1, **given) for given in ({"alpha": 0.25}, {"kernel": 4 * kernel})
    )
    assert np.array_equal(*(gr.simulate(method, grid, seed=1)[0].values for method in (first, second)))
    rows_only = gr.simulate(gr.QuickSampling(image, kernel=np.ones((1, 21))), gr.Grid(40, 40), seed=1)[0].values
    assert variogram(rows_only, [1], 0) > 0.7 * rows_only.var() > 3 * variogram(rows_only, [1], 1)


@UNLIKE
def test_sources_name_the_copied_cells_and_measure_verbatim_copy(braided):
    image, grid, shares = bare(braided, 120, 160), gr.Grid(36, 30), []
    for k in (1, 20):
        ensemble = gr.simulate(gr.QuickSampling(image, 60, k, sources=True, levels=1), grid, seed=1)
        row, column = (ensemble.variable(f"source {axis}")[0].values.astype(int) for axis in ("row", "column"))
        assert np.array_equal(ensemble[0].values, image.values[row, column])
        shift = (row - np.arange(30)[:, None]) * 1000 + column - np.arange(36)
        same = np.append(np.diff(shift, axis=0) == 0, np.diff(shift, axis=1) == 0)
        shares += [gr.verbatim_copy(ensemble)[0]]
        assert shares[-1] == pytest.approx(same.mean())
    assert shares[0] > 0.6 > 0.2 > shares[1]


STRIPES = gr.Raster(np.indices((96, 96))[0] // 4 % 2, categorical=True)  # west to east, 4 cells thick


def change(values, rows, columns):
    return (values != np.roll(values, (rows, columns), (0, 1)))[4:-4, 4:-4].mean()


@both
def test_rotation_is_clockwise_and_may_vary(method):
    turned = gr.simulate(method(STRIPES, 30, rotation=45), gr.Grid(50, 50), seed=1)[0].values
    assert change(turned, 3, 3) < 0.3 * change(turned, 3, -3)  # now from north-west to south-east
    angles = gr.Raster([[0, 90]], gr.Grid(2, 1, cell=(40, 40)))
    mixed = gr.simulate(method(STRIPES, 30, rotation=angles), gr.Grid(80, 40), seed=1)[0].values
    assert change(mixed[:, :36], 0, 2) < 0.3 * change(mixed[:, :36], 2, 0)
    assert change(mixed[:, 44:], 2, 0) < 0.3 * change(mixed[:, 44:], 0, 2)


@both
def test_scaling_enlarges_the_structures(method):
    factors = gr.Raster([[1], [2]], gr.Grid(1, 2, cell=(30, 80)))
    values = gr.simulate(method(STRIPES, 30, refine=1, scaling=(1, factors)), gr.Grid(30, 160), seed=1)[0].values
    assert change(values[:80], 1, 0) == pytest.approx(1 / 4, rel=0.2)
    assert change(values[80:], 1, 0) == pytest.approx(1 / 8, rel=0.35)


def test_angles_follow_gslib():
    x, y, z = 0.4698, 0.8138, 0.3420
    assert lag_maps(gr.Grid(3, 3, 3), (30.0, 20.0, 0.0), 1.0)[0] @ (-z, -y, x) == pytest.approx((0, -1, 0), abs=1e-3)


@pytest.fixture(scope="module")
def strebelle():
    return gr.read_raster(data_file("training/strebelle.tiff"), True)


@both
@pytest.mark.parametrize("share", [0.2, 0.4])
def test_proportions_are_met_with_connected_channels(method, share, strebelle):
    grid, wells = gr.Grid(150, 150), gr.Points([(10, 10), (75, 75), (140, 30)], [1, 0, 1])
    free, steered = (
        stack(gr.simulate(method(strebelle), grid, wells, proportions=target, realizations=4, seed=1))
        for target in (None, {1: share})
    )
    assert steered.mean(axis=(1, 2)) == pytest.approx(share, abs=0.02)
    assert np.mean([connectivity(values > 0, [20], 1) for values in steered]) > 0.9
    assert max(isolated_cells(steered), isolated_cells(free)) < 1  # the published methods leave dozens
    assert (steered.reshape(4, -1)[:, grid.locate(wells.coordinates)] == wells.values).all()


@both
def test_a_trend_in_proportions_is_followed(method, strebelle):
    grid = gr.Grid(100, 150)
    trend = np.broadcast_to(np.linspace(0.45, 0.12, 150)[:, None], grid.shape)
    ensemble = gr.simulate(method(strebelle), grid, proportions={1: gr.Raster(trend, grid)}, realizations=10, seed=1)
    assert ensemble.mean().values.reshape(5, -1).mean(axis=1) == pytest.approx(
        trend.reshape(5, -1).mean(axis=1), abs=0.05
    )


def test_proportions_of_five_facies_by_name(section):
    targets = {"sandy gravel": 0.3, "sand": 0.3, "silt": 0, "bimodal gravel": 0.2}
    values = gr.simulate(gr.DirectSampling(section), gr.Grid(120, 80, cell=0.05), proportions=targets, seed=1)[0].values
    assert np.bincount(values.astype(int).ravel()) / values.size == pytest.approx([0.3, 0.3, 0, 0.2, 0.2], abs=0.02)
    assert not (values == 2).any()


def test_proportions_that_the_hard_data_forbid_are_refused(channels):
    known = gr.Raster(np.where(np.indices((10, 10))[0] < 6, 1, np.nan))
    with pytest.raises(gr.InputError, match="hard data alone hold more sand"):
        gr.simulate(gr.DirectSampling(channels), gr.Grid(10, 10, cell=10), known=known, proportions={1: 0.2})


def test_suggested_parameters_predict_hidden_cells_from_elsewhere(channels):
    suggestion = gr.suggest_parameters(gr.DirectSampling(bare(channels, 120, 120), scan_fraction=0.5))
    errors = suggestion.errors
    assert suggestion.method.threshold == suggestion.parameters["threshold"] < 0.1
    assert suggestion.method.scan_fraction == 0.5
    assert (
        errors["error"][errors["threshold"] == 0.01].mean() < errors["error"][errors["threshold"] == 0.1].mean() < 0.6
    )
    # Noise cannot be predicted, unless the hidden cell's own place is allowed.
    noise = gr.Raster(np.random.default_rng(0).random((50, 50)))
    assert gr.suggest_parameters(gr.QuickSampling(noise)).errors["error"].min() > 0.85


@both
def test_cancel_acts_within_a_second_inside_one_large_realization(method, braided):
    asked = []

    def stop(fraction):
        if fraction > 0:
            asked.append(time.monotonic())
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        gr.simulate(method(bare(braided), 80), gr.Grid(1500, 1500), progress=stop)
    assert time.monotonic() - asked[0] < 1


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda image: gr.DirectSampling(image.values), "must be a Raster"),
        (lambda image: gr.DirectSampling(image, neighbors=2.5), r"Neighbours \(neighbors\) must be a whole number"),
        (lambda image: gr.DirectSampling(image, threshold=0), "Threshold"),
        (lambda image: gr.DirectSampling(image, scan_fraction=float("nan")), "Scan fraction"),
        (lambda image: gr.DirectSampling(image, neighbors=(4, 4)), "2 values for 1 variable"),
        (lambda image: gr.DirectSampling([image, gr.Raster(image.values)]), "categorical in one"),
        (lambda image: gr.DirectSampling({"a": image, "b": bare(image, 9)}), "differ in shape"),
        (lambda image: gr.DirectSampling(gr.Raster(np.full((9, 9), np.nan))), "no cell with data"),
        (lambda image: gr.QuickSampling(image, k=0.5), "Candidates"),
        (lambda image: gr.QuickSampling(image, kernel=np.ones((4, 4))), "odd sides"),
        (lambda image: gr.QuickSampling(image, alpha=1, kernel=np.ones((3, 3))), "Both alpha and a kernel"),
        (lambda image: gr.simulate(gr.QuickSampling(image), gr.Grid(4, 4, 4)), "is 2-D, but the grid has 4 layers"),
        (lambda image: gr.simulate(gr.QuickSampling(bare(image), rotation=(0, 9)), gr.Grid(4, 4)), "needs a 3-D grid"),
    ],
)
def test_bad_input_names_its_cause(channels, make, words):
    with pytest.raises(gr.InputError, match=words):
        make(channels)


def test_another_cell_size_is_pointed_out(channels):
    with pytest.warns(gr.InputWarning, match="'channels' has cells of 10 × 10, and the grid of 25 × 25"):
        gr.simulate(gr.DirectSampling(channels), gr.Grid(5, 5, cell=25))


def test_the_examples_look_like_their_geology(channels, braided, section):
    bodies = label(channels.values)[0]
    assert len(set(bodies[:, 0]) & set(bodies[:, -1]) - {0}) >= 4  # channels cross the image
    middle, low, high = (np.mean(np.abs(braided.values - level) < 0.2) for level in (-2.25, -3.1, -1.45))
    assert middle < 0.5 * min(low, high)
    assert len(section.categories) == 5
    assert variogram(section.values, [1], 0) > 2 * variogram(section.values, [1], 1)


def test_a_filled_gap_has_the_roughness_of_its_surroundings(braided):
    values = braided.values[:110, :160].copy()
    values[30:80, 50:110] = np.nan
    holed = gr.Raster(values)
    filled = stack(gr.simulate(gr.QuickSampling(holed), holed.grid, known=holed, realizations=3, seed=1))
    assert variogram(filled[:, 29:81, 49:111], [1], 2) == pytest.approx(variogram(values, [1], 1), rel=0.5)


@pytest.mark.parametrize("as_points", [False, True])
def test_a_grid_that_the_data_fill_is_reported_once(as_points):
    image, grid = gr.example_image("channels"), gr.Grid(6, 5)
    values = image.values[:5, :6]
    data = {"points": gr.Points(grid.centres(), values.ravel())} if as_points else {"known": gr.Raster(values, grid)}
    with pytest.warns(gr.InputWarning):
        ensemble = gr.simulate(gr.DirectSampling(gr.Raster(image.values, categorical=True)), grid, **data, seed=1)
    assert sum("a value to every cell" in note for note in ensemble.notes) == 1
    assert np.array_equal(ensemble[0].values, values)
