"""The defaults: realizations that look like the image, with each kind of data. tests/validation has the long runs."""

from contextlib import nullcontext

import numpy as np
import pytest
from numba import njit
from scipy.ndimage import label, median_filter

import georealize as gr
from georealize.core.data.conditioning import Conditioning
from georealize.core.methods.multipoint.levels.distance import ROWS, distance, distances
from georealize.core.progress import Monitor, Task
from georealize.core.runs.execution.runner import run
from georealize.core.runs.job import Job
from support.block_cases import square_blocks, stack
from support.bodies import conductivity, length, windows
from support.images import fractures, held_in_gaps, lenses, lognormal, smooth_field

both = pytest.mark.parametrize("method", [gr.DirectSampling, gr.QuickSampling])
on_any_levels = pytest.mark.parametrize("levels", [None, 1])


def simulate(method, grid, realizations, **data):
    return stack(gr.simulate(method, grid, realizations=realizations, seed=1, threads=1, **data))


def steps(values, axis=-1):
    return np.abs(np.diff(values, axis=axis)).mean()


@njit
def compare(rows, pattern, limits, found):
    found[0] = distance(rows, 64, pattern, 16, 64, limits)
    distances(rows, 64, pattern, 16, 64, limits, found, 1)


@pytest.mark.parametrize(("facies", "limits"), [(True, (512, 100)), (False, (32764, 900))])
def test_the_distance_is_its_formula(facies, limits):
    """Of 64 facies with their depths, and of values."""
    generator = np.random.default_rng(0)
    codes = generator.integers(64, size=(ROWS + 2, 64)) * 1024 + generator.integers(450, size=(ROWS + 2, 64))
    codes = codes if facies else codes // 2
    codes[1:, ::3] = codes[0, ::3] + generator.integers(2, size=(ROWS + 1, 1))
    rows, pattern = codes[1:].astype(np.uint16), np.array([codes[0], generator.integers(1365, size=64)], np.uint16)
    theirs, (ours, weights) = codes[2:, 16:], pattern[:, 16:].astype(np.int64)
    expected = np.minimum(np.abs(theirs - ours) + theirs % 2 * limits[1], limits[0]) @ weights
    found = np.zeros(ROWS + 1, np.int32)
    compare(rows, pattern, limits, found)
    assert found.tolist() == [expected[0], *expected]


@both
@on_any_levels
@pytest.mark.parametrize("spike", [False, True])
def test_a_skewed_image_keeps_its_structure(method, levels, spike):
    logs = np.log(lognormal().values)
    values = np.where(logs == logs.max(), 1e6, logs + 9) if spike else np.exp(logs)
    fields = simulate(method(gr.Raster(values), levels=levels), gr.Grid(50, 50), 4)
    found, wanted = (np.searchsorted(np.sort(values.ravel()), item) for item in (fields, values))
    assert steps(found) == pytest.approx(steps(wanted), rel=0.15 if levels is None else 0.5)  # noise has 3.3 times
    assert found.std() == pytest.approx(wanted.std(), rel=0.1 if levels is None else 0.2)


@both
def test_rare_lenses_keep_their_share_and_their_shape(method):
    image = lenses()
    fields = simulate(method(image), gr.Grid(100, 100), 20)
    assert fields.mean() == pytest.approx(image.values.mean(), rel=0.15)
    assert steps(fields) / fields.mean() == pytest.approx(steps(image.values) / image.values.mean(), rel=0.25)


@both
def test_fractures_stay_long(method):
    image = fractures()
    fields = simulate(method(image), gr.Grid(120, 120), 4)

    def length(values):
        """Cells for each piece."""
        return sum(item.sum() for item in values) / sum(label(item, np.ones((3, 3)))[1] for item in values)

    windows = [image.values[rows, columns] for rows in np.s_[:120, 80:] for columns in np.s_[:120, 80:]]
    assert length(fields) > 0.5 * length(windows)


@both
def test_a_lattice_is_continued_exactly(method):
    rows, columns = np.indices((110, 110))
    bricks = (rows % 9 == 0) | ((columns + 10 * (rows // 9 % 2)) % 20 == 0)
    fields = simulate(method(gr.Raster(bricks, categorical=True)), gr.Grid(150, 130), 12)
    assert np.array_equal(fields[:, 18:], fields[:, :-18])
    assert np.array_equal(fields[..., 20:], fields[..., :-20])
    assert fields.mean() == pytest.approx(bricks.mean(), rel=0.1)
    assert not np.array_equal(fields[0], fields[1])


@pytest.mark.parametrize("make", [lenses, fractures, lognormal, lambda: gr.Raster(np.indices((90, 90))[0] ** 0.5)])
def test_irregular_images_are_no_lattices(make):
    assert "lattice" not in gr.DirectSampling(make()).prepare(gr.Grid(20, 20), [Conditioning()], Task()).choices


@both
def test_a_smooth_variable_beside_a_rough_one_gets_no_seams(method):
    smooth = smooth_field((200, 200), 8, 3)
    image = {"rough": gr.Raster(smooth + smooth_field((200, 200), 1.5, 4)), "smooth": gr.Raster(smooth)}
    fields = stack(gr.simulate(method(image), gr.Grid(100, 100), realizations=4, seed=1).variable("smooth"))
    assert np.mean(np.diff(fields) ** 2) == pytest.approx(np.mean(np.diff(smooth) ** 2), rel=0.3)


@both
def test_a_trend_of_proportions_is_followed_with_whole_channels(method, channels):
    grid = gr.Grid(100, 150, cell=10)
    trend = np.broadcast_to(np.linspace(0.45, 0.12, 150)[:, None], grid.shape)
    fields = simulate(method(channels), grid, 16, proportions={1: gr.Raster(trend, grid)})
    assert np.abs((fields.mean(axis=0) - trend).reshape(5, -1).mean(axis=1)).max() < 0.025
    windows = np.lib.stride_tricks.sliding_window_view(channels.values, grid.shape)[::50, ::50].reshape(-1, *grid.shape)
    ours, theirs = (np.mean([label(values, np.ones((3, 3)))[1] for values in item]) for item in (fields, windows))
    assert ours < 2 * theirs  # quotas in small boxes break the channels into many times more pieces


def test_a_run_says_which_levels_it_chose():
    told = []
    monitor = type("Listener", (Monitor,), {"inform": lambda _, text: told.append(text)})()
    run(Job(gr.DirectSampling(lognormal()), gr.Grid(50, 50), seed=1), monitor)
    assert "The run has 5 levels, and begins with patches of 16 × 16 cells." in told


@both
def test_realizations_vary_as_windows_do_and_data_pull_them_away(method):
    values, grid = smooth_field((260, 260), 5) > 0.5, gr.Grid(48, 48)
    windows = np.lib.stride_tricks.sliding_window_view(values, (48, 48))[::7, ::7].mean(axis=(2, 3))
    method = method(gr.Raster(values, categorical=True))
    shares = simulate(method, grid, 30).mean(axis=(1, 2))
    assert shares.mean() == pytest.approx(values.mean(), rel=0.1)
    assert shares.std() == pytest.approx(np.std(windows), rel=0.35)
    wells = gr.Points(grid.centres(np.random.default_rng(0).choice(grid.size, 40, replace=False)), np.ones(40))
    with pytest.warns(gr.InputWarning, match="unlike the training image: they have 0% of facies 0|100% of facies 1"):
        assert simulate(method, grid, 6, points=wells).mean() > 2 * values.mean()


@both
def test_hard_data_are_no_specks_and_the_spread_around_them_is_honest(method):
    field, grid = smooth_field((200, 260), 2.5, 1), gr.Grid(60, 60)
    truth, cells = field[:60, :60], np.random.default_rng(0).choice(grid.size, 80, replace=False)
    fields = simulate(
        method(gr.Raster(field[:, 70:])), grid, 19, points=gr.Points(grid.centres(cells), truth.flat[cells])
    )
    bends = np.abs(4 * fields - sum(np.roll(fields, step, axis) for step in (1, -1) for axis in (1, 2)))[:, 1:-1, 1:-1]
    at_data = np.isin(np.arange(grid.size), cells).reshape(grid.shape)[1:-1, 1:-1]
    assert bends[:, at_data].mean() < 2 * bends[:, ~at_data].mean()  # data pasted on free realizations have 12 times
    low, high = np.sort(fields, axis=0)[[1, -2]]
    assert ((low <= truth) & (truth <= high)).mean() == pytest.approx(0.8, abs=0.07)
    places = np.indices(grid.shape).reshape(2, -1).T
    covariances = np.exp(-((places[:, None] - places[cells]) ** 2).sum(axis=2) / 25)
    kriged = covariances @ np.linalg.solve(covariances[cells], truth.flat[cells])  # the best that any method can do
    assert np.std(fields.mean(axis=0) - truth) < 1.2 * np.std(kriged - truth.ravel())


@both
@on_any_levels
def test_block_means_centre_on_their_targets_and_spread_over_the_intervals(method, levels):
    values, grid = np.exp(0.6 * smooth_field((200, 200), 3)), gr.Grid(60, 40)
    blocks = square_blocks(grid, values[:40, :60], 20, 0.2 * values.std())
    ensemble = gr.simulate(method(gr.Raster(values[40:]), levels=levels), grid, blocks=blocks, realizations=20, seed=1)
    errors = (ensemble.block_means() - blocks.targets) / blocks.tolerances
    assert np.abs(errors).max() <= 1
    assert np.sqrt(np.mean(errors.mean(axis=0) ** 2)) < 0.25
    assert 0.3 < errors.std(axis=0).mean() < 0.6
    assert ensemble.block_report()["lower"] == pytest.approx(blocks.targets - blocks.tolerances)


@both
def test_downscaling_a_skewed_image_makes_no_spikes(method):
    values, truth = np.exp(smooth_field((200, 200), 4, 4)), np.exp(smooth_field((60, 60), 4, 44))
    blocks = square_blocks(gr.Grid(60, 60), truth, 10, values.std() / 10)
    fields = simulate(method(gr.Raster(values)), gr.Grid(60, 60), 3, blocks=blocks)
    assert (fields > np.e * median_filter(fields, (1, 3, 3))).sum() <= 2
    assert fields.var() == pytest.approx(truth.var(), rel=0.25)


@both
def test_a_known_covariate_is_followed(method):
    field = smooth_field((200, 260), 4, 2)
    facies, seen = field > 0.6, np.clip(field + 0.5 * smooth_field(field.shape, 2, 3), -2.5, 2.5)
    image = {"facies": gr.Raster(facies[:, 70:], categorical=True), "seen": gr.Raster(seen[:, 70:])}
    fields = simulate(method(image), gr.Grid(60, 60), 4, known={"seen": gr.Raster(seen[:60, :60])})
    # Each cell drawn alone, from the image's share of the facies at its value of the covariate.
    bins = np.digitize(seen, np.linspace(-2.4, 2.4, 20))
    chances = (np.bincount(bins[:, 70:].ravel(), facies[:, 70:].ravel()) / np.bincount(bins[:, 70:].ravel()))[bins]
    assert (fields == facies[:60, :60]).mean() > np.where(facies, chances, 1 - chances)[:60, :60].mean()
    assert steps(fields) == pytest.approx(steps(1.0 * facies), rel=0.3)


def test_filled_gaps_vary_as_much_as_they_err():
    truth = np.exp(smooth_field((112, 112), 4, 5))
    gaps = np.broadcast_to((np.arange(112) % 14 < 5)[:, None], truth.shape)
    holed = gr.Raster(np.where(gaps, np.nan, truth))
    runs = (simulate(gr.DirectSampling(holed, refine=refine), holed.grid, 9, known=holed) for refine in (None, 1))
    default, swept = (held_in_gaps(fields[:, gaps], truth[gaps]) for fields in runs)
    assert 0.75 < default < 0.85
    assert swept + 0.05 < default


@both
def test_an_unrelated_covariate_does_no_harm(method):
    image = {"facies": lenses(), "seen": gr.Raster(smooth_field((200, 200), 3, 7))}
    seen = gr.Raster(np.clip(smooth_field((100, 100), 3, 8), -2.5, 2.5))
    fields = simulate(method(image), seen.grid, 12, known={"seen": seen})
    assert fields.mean() == pytest.approx(lenses().values.mean(), rel=0.2)
    assert steps(fields) == pytest.approx(steps(lenses().values), rel=0.3)


def test_a_covariate_moves_the_histogram_as_it_does_in_the_truth():
    def ground(shape, seed, shift):
        trend = smooth_field(shape, 12, seed) + shift
        seen = np.clip(trend + smooth_field(shape, 1, seed + 1), -3, 3)
        return gr.Raster(trend + smooth_field(shape, 3, seed + 2) > 0.7, categorical=True), gr.Raster(seen)

    (facies, seen), (truth, given) = ground((300, 300), 1, 0), ground((100, 100), 5, 0.2)
    with pytest.warns(gr.InputWarning, match="data of 'seen' are unlike"):
        fields = simulate(gr.DirectSampling({"facies": facies, "seen": seen}), given.grid, 8, known={"seen": given})
    assert abs(fields.mean() - truth.values.mean()) < abs(facies.values.mean() - truth.values.mean()) / 2


@pytest.mark.parametrize("factor", [1, 3])
def test_samples_that_are_unlike_the_image_are_reported(factor):
    image, truth = np.exp(smooth_field((200, 200), 3)), factor * np.exp(smooth_field((100, 100), 3, 1))
    grid, cells = gr.Grid(100, 100), np.random.default_rng(0).choice(10_000, 100, replace=False)
    samples = gr.Points(grid.centres(cells), np.minimum(truth.flat[cells], image.max()))
    with pytest.warns(gr.InputWarning, match="data of 'value' are unlike") if factor > 1 else nullcontext():
        notes = gr.simulate(gr.QuickSampling(gr.Raster(image)), grid, samples, realizations=2, seed=1).notes
    assert len(notes) == (factor > 1)


def test_a_raised_facies_does_not_gather_at_the_rim():
    fields = simulate(gr.QuickSampling(lenses()), gr.Grid(80, 80), 12, proportions={1: 0.06})
    rim = np.pad(np.zeros((78, 78), bool), 1, constant_values=True)
    assert fields.mean() == pytest.approx(0.06, abs=0.01)
    assert fields[:, rim].mean() < 1.6 * fields.mean()


@both
def test_a_facies_is_absent_where_its_target_is_zero(method, channels):
    grid = gr.Grid(60, 60, cell=10)
    target = gr.Raster(np.where(np.indices(grid.shape)[0] < 30, 0.3, 0.0), grid)
    fields = simulate(method(channels), grid, 3, proportions={1: target})
    assert not fields[:, 30:].any()
    assert fields[:, :30].mean() == pytest.approx(0.3, abs=0.04)


@both
def test_layers_keep_their_shape_in_three_dimensions(method):
    values = np.digitize(smooth_field((30, 70, 70), (1, 5, 3)), (0.3, 1.7))
    fields = simulate(method(gr.Raster(values, categorical=True)), gr.Grid(36, 36, 16), 6)
    for axis in (-1, -2, -3):
        assert steps(fields, axis) == pytest.approx(steps(values, axis), rel=0.2)
    assert (fields == 2).mean() == pytest.approx((values == 2).mean(), rel=0.25)


@pytest.mark.parametrize(("widths", "levels", "first"), [(3, 3, [4, 4]), (3, None, [16, 16]), ((2, 16), None, [8, 32])])
def test_the_first_patches_follow_the_levels_or_else_the_structures(widths, levels, first):
    method = gr.DirectSampling(gr.Raster(smooth_field((300, 300), widths)), levels=levels)
    patches = method.prepare(gr.Grid(200, 200), [Conditioning()], Task()).pyramid.patches
    assert (patches[0][1:].tolist(), patches[-1].tolist()) == (first, [1, 1, 1])


def test_the_published_method_has_one_level(channels):
    with pytest.raises(gr.InputError, match="refine=0 is the published method, which has one level"):
        gr.DirectSampling(channels, refine=0, levels=3)


@pytest.mark.parametrize(
    ("image", "given", "words"),
    [
        (lognormal, {"refine": 0}, r"rougher than the training image.*Leave the refinement sweeps \(refine\) unset"),
        (lognormal, {"threshold": 0.05}, "accepts nearly any place.*Leave the threshold unset"),
        (lenses, {"refine": 0}, r"% of facies 1, and the training image (1.9|2.0)%. No data explain that"),
    ],
)
def test_a_run_that_is_unlike_its_image_says_what_to_change(image, given, words):
    with pytest.warns(gr.InputWarning, match=words):
        ensemble = gr.simulate(gr.DirectSampling(image(), **given), gr.Grid(100, 100), realizations=12, seed=1)
    assert len(ensemble.notes) == 1


@both
@pytest.mark.parametrize("shape", [(1, 1), (1, 90), (70, 1), (2, 3), (17, 5)])
@pytest.mark.parametrize("image_shape", [(1, 120), (16, 16), (40, 3)])
@pytest.mark.filterwarnings("ignore::georealize.InputWarning")
def test_thin_grids_and_images_copy_real_cells(method, shape, image_shape):
    values = np.random.default_rng(0).permutation(np.prod(image_shape)).reshape(image_shape) + 1.0
    values[values % 7 == 0] = np.nan
    ensemble = gr.simulate(method(gr.Raster(values), sources=True), gr.Grid(*shape[::-1]), seed=1)
    row, column = (ensemble.variable(f"source {axis}")[0].values.astype(int) for axis in ("row", "column"))
    assert np.array_equal(ensemble[0].values, values[row, column])


def test_long_thin_bodies_are_measured_and_get_large_patches():
    line = np.zeros((30, 30), bool)
    line[np.arange(5, 25), np.arange(20) // 2] = True
    assert length(line) == 20
    layers = np.indices((8, 12))[0] % 2 == 0
    assert [conductivity(layers, axis, 9) for axis in (0, 1)] == pytest.approx([1.8, 5])
    fields = simulate(gr.DirectSampling(fractures()), gr.Grid(128, 128), 12)
    wanted = np.mean([length(window) for window in windows(fractures().values > 0, 128)])
    assert np.mean([length(field > 0) for field in fields]) > 0.86 * wanted
