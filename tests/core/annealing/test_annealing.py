import time

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter, maximum_filter

import georealize as gr
from georealize.core.data.conditioning import Conditioning
from georealize.core.methods.annealing import annealer, strips
from georealize.core.methods.annealing.balancing import balanced
from georealize.core.methods.annealing.domain import thinned
from georealize.core.progress import Task
from support.patterns import brute_force, by_index, distance, isolated, mean_run, stripes
from support.statistics import variogram

count = gr.PatternHistogram.from_raster


@pytest.fixture(scope="module")
def patterns(channels):
    return count(channels)


def site(nx=80, ny=80, **options):
    return gr.Grid(nx, ny, cell=10, **options)


def anneal(patterns, grid, sweeps=100, **options):
    return gr.simulate(gr.Annealing(patterns, sweeps), grid, **{"seed": 1, "threads": 1, **options})


@pytest.fixture
def narrow_strips(monkeypatch):
    monkeypatch.setattr(annealer, "FEWEST_CELLS", 0)
    monkeypatch.setattr(strips, "_PART_CELLS", 50)


@pytest.mark.parametrize("cut", [False, True])
def test_incremental_counts_equal_a_count_from_scratch(request, cut):
    if cut:
        request.getfixturevalue("narrow_strips")
    generator, template = np.random.default_rng(0), [[1, 0, 1], [1, 1, 1], [0, 1, 0]]
    image = gr.Raster(np.digitize(gaussian_filter(generator.normal(size=(60, 60)), 2), (-0.05, 0.05)), None, True)
    histogram = gr.PatternHistogram(**{**vars(count(image, template, 1)), "placements": 0})
    stage = gr.Annealing(histogram).prepare(gr.Grid(123, 97), [Conditioning()], Task()).stages[0]
    start = stage.noise(generator)
    state = stage.begin(start, Task())
    stage.sweep(state, np.full(20, 0.5), 7, Task(threads=3), 1)
    assert bool(stage.strips) == cut
    assert (stage.values(state) != start).mean() > 0.3

    found, known = brute_force(np.pad(stage.values(state)[0] * 1.0, 1, "wrap"), template), by_index(histogram)
    expected = [found.get(index, 0) for index in known] + [sum(found[index] for index in found.keys() - known.keys())]
    counts = (state.excess + stage.terms.goals)[stage.terms.unknown[0] + 1 : stage.terms.unknown[1] + 1]
    assert counts == pytest.approx(np.multiply(expected, start.size), abs=1e-6)


@pytest.mark.parametrize("size", [2, 3, 4])
@pytest.mark.parametrize("share", [0.25, 0.3, 0.5])
def test_the_stripes(size, share):
    values = anneal(count(stripes(), (size, size), 1).scaled({1: share}), gr.Grid(64, 64), None)[0].values
    assert values.mean() == pytest.approx(share, abs=0.01)
    assert mean_run(values, axis=1) > 15
    assert mean_run(values, axis=0) == (pytest.approx(2, abs=0.2) if size > 2 else pytest.approx(3.5, abs=2))


def test_balancing_finds_the_stripes_that_an_image_can_have():
    histogram = count(stripes(), (2, 3), 1).scaled({1: 0.4})
    found = balanced(histogram, histogram.frequencies[None], np.array([[0.6, 0.4]]), Task())[0]
    assert found == pytest.approx([0.2] * 5, abs=0.01)  # two cells thick and three apart
    assert np.abs(histogram.frequencies - 0.2).max() > 0.05


def test_a_realization_has_the_scaled_histogram(patterns):
    scaled = patterns.scaled({"sand": 0.45})
    result = count(anneal(scaled, site(120, 120))[0], levels=4)
    assert result.proportions[1] == pytest.approx(0.45, abs=0.01)
    assert distance(result, scaled) < 0.05 < 0.15 < distance(result, patterns)


def test_grid_levels_give_long_structures(channels):
    lags = (4, 8, 12, 16)
    errors = []
    for levels in (1, 4):
        values = anneal(count(channels, levels=levels), site(150, 150))[0].values
        errors.append(np.abs(variogram(values, lags, 0) - variogram(channels.values, lags, 0)).max())
    assert errors[1] < 0.015 < 0.03 < errors[0]


def test_wells_are_kept_and_lie_within_bodies(patterns):
    grid = site(100, 100, origin=(400_000, 5_200_000))
    truth = gr.example_image("channels", seed=1).values[:100, :100].ravel()
    cells = np.random.default_rng(0).choice(grid.size, 60, replace=False)
    corner = gr.Points([grid.bounds[2:], *grid.centres(cells)], [1, *truth[cells]])
    for raster in anneal(patterns, grid, points=corner, proportions={1: 0.35}, realizations=3):
        assert np.array_equal(raster.values.ravel()[cells], truth[cells])
        assert raster.values[0, -1] == 1
        assert isolated(raster.values).ravel()[cells].sum() <= 1
        assert raster.values.mean() == pytest.approx(0.35, abs=0.01)


def test_a_gap_takes_the_histogram_whatever_lies_far_from_it(patterns):
    known = np.ones((80, 160))
    known[:, :80] = np.nan
    values = anneal(patterns, site(160), known=gr.Raster(known, site(160)))[0].values
    assert (values[:, 80:] == 1).all()
    assert values[:, :80].mean() == pytest.approx(patterns.proportions[1], abs=0.02)


def test_nothing_left_to_simulate(patterns, channels):
    known = gr.Raster(channels.values[:20, :20], site(20, 20))
    with pytest.warns(gr.InputWarning, match="nothing is left to simulate"):
        assert np.array_equal(anneal(patterns, known.grid, known=known)[0].values, known.values)


def test_proportions_count_inside_the_mask_alone(patterns):
    mask = np.hypot(*(np.mgrid[:80, :80] - 40)) < 30
    mask[3] = True  # narrower than the template
    values = anneal(patterns, site(mask=mask), proportions={0: 0.6, 1: 0.4})[0].values
    assert np.array_equal(np.isnan(values), ~mask)
    assert np.nanmean(values) == pytest.approx(0.4, abs=0.01)


def test_the_edges_have_the_same_proportions_as_the_rest(patterns):
    sand = anneal(patterns, site(80, 48), 40, proportions={1: 0.45}, realizations=16).probability(1).values
    assert sand[[0, 1, -2, -1]].mean() == pytest.approx(0.45, abs=0.08)


def test_a_trend_is_followed(patterns):
    grid = site(120, 120)
    trend = gr.Raster(np.tile(np.linspace(0.55, 0.1, 120)[:, None], 120), grid)
    mean = anneal(patterns, grid, proportions={"sand": trend}, realizations=3).probability(1).values
    assert mean.reshape(5, -1).mean(axis=1) == pytest.approx(trend.values.reshape(5, -1).mean(axis=1), abs=0.05)


def test_a_facies_can_be_absent_from_a_region(section):
    grid = gr.Grid(80, 60, cell=0.05)
    north = np.tile(np.arange(60)[:, None] < 30, 80)
    shares = {1: 0.15, 2: gr.Raster(0.3 * north, grid), 3: 0.15, 4: 0.1}
    values = anneal(count(section), grid, proportions=shares)[0].values
    for part, silt in ((north, 0.3), (~north, 0)):
        found = np.bincount(values[part].astype(int), minlength=5) / part.sum()
        assert found == pytest.approx([0.6 - silt, 0.15, silt, 0.15, 0.1], abs=0.01)


def test_three_dimensions():
    field = gaussian_filter(np.random.default_rng(0).standard_normal((30, 60, 60)), (1.2, 2, 3.5))
    image = gr.Raster(np.where(field > 0.02, 7, 3), categorical=True)
    well = gr.Points([(5.5, 0.5, z + 0.5) for z in range(4)], [7, 7, 3, 3])
    ensemble = anneal(count(image, levels=2), gr.Grid(32, 30, 14), 50, points=well, realizations=3)
    stack = np.array([raster.values for raster in ensemble])
    assert stack[:, :-5:-1, -1, 5].tolist() == [[7, 7, 3, 3]] * 3
    for axis in range(3):
        assert variogram(stack, (1, 2), axis + 1) == pytest.approx(variogram(image.values, (1, 2), axis), rel=0.1)


@pytest.mark.parametrize("template", ["101", "1x3", "10/01", "010/101/010", "1001/0100", "2x5"])
def test_any_template(channels, template):
    patterns = count(channels, template, 2)
    result = anneal(patterns, site(70, 60), 60)[0]
    assert distance(count(result, template, 1), patterns) < 0.05


def test_the_seed_alone_decides(patterns):
    one, two = (anneal(patterns, site(40, 40), 30, realizations=3, threads=threads) for threads in (1, 2))
    assert all(np.array_equal(a.values, b.values) for a, b in zip(one, two))
    assert not np.array_equal(one[0].values, one[1].values)


@pytest.mark.parametrize(
    ("shape", "reach"), [((1, 70, 40), (0, 4, 4)), ((1, 70, 8), (0, 1, 1)), ((9, 20, 50), (2, 3, 3))]
)
def test_no_placement_holds_cells_of_two_parts_that_move(narrow_strips, shape, reach):
    inside = np.pad(np.random.default_rng(0).random(shape) < 0.9, [(size, size) for size in reach])
    cells, owners = strips.parts_of(np.flatnonzero(inside), shape, np.array(reach), 0), np.full(inside.shape, -1)
    assert len(cells) == 8
    assert sorted(np.concatenate(cells)) == [*np.flatnonzero(inside)]
    for number, own in enumerate(cells):
        owners.flat[own] = number
    owners = owners[tuple(slice(size, size + side) for size, side in zip(reach, shape))]
    placements = np.array([maximum_filter(owners == n, 2 * np.array(reach) + 1, mode="wrap") for n in range(8)])
    assert placements[::2].sum(axis=0).max() == placements[1::2].sum(axis=0).max() == 1


def test_strips_keep_the_patterns_and_the_data_on_any_threads(patterns, narrow_strips):
    grid, wanted = site(160, 160), patterns.scaled({1: 0.35})
    wells = gr.Points(grid.centres(np.arange(30) * 811), np.arange(30) % 2)
    alone, shared = (anneal(wanted, grid, 60, points=wells, threads=threads)[0] for threads in (1, 5))
    np.testing.assert_array_equal(alone.values, shared.values)
    assert (alone.values.flat[np.arange(30) * 811] == wells.values).all()
    assert alone.values.mean() == pytest.approx(0.35, abs=0.005)
    assert distance(count(alone, levels=1), wanted) < 0.03


@pytest.mark.parametrize("shape", [(1, 1), (2, 1), (1, 9)])
def test_grids_smaller_than_the_template(patterns, shape):
    assert np.isin(anneal(patterns, site(*shape))[0].values, (0, 1)).all()


def test_a_constant_image():
    image = gr.Raster(np.full((9, 9), 4), categorical=True)
    assert (anneal(count(image), gr.Grid(10, 10))[0].values == 4).all()


def test_cancelling_is_quick(patterns):
    anneal(patterns, site(20, 20))
    asked = []

    def stop(fraction):
        if fraction > 0:
            asked.append(time.monotonic())
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        anneal(patterns, site(500, 500), 100_000, progress=stop)
    assert time.monotonic() - asked[0] < 1


def test_hard_data_in_every_cell_are_kept_and_missed_targets_are_noted(patterns):
    known = gr.Raster(np.indices((80, 80))[0] < 40, site())
    with pytest.warns(gr.InputWarning) as told:
        ensemble = gr.simulate(gr.Annealing(patterns, sweeps=1), site(), known=known, proportions={1: 0.3}, seed=1)
    assert np.array_equal(ensemble[0].values, known.values)
    assert any("from a target proportion" in str(item.message) for item in told)


def test_what_cannot_work_is_refused(patterns, channels):
    sand = gr.Raster(np.where(np.arange(6400).reshape(80, 80) < 3200, 1, np.nan), site())
    blocks = gr.Blocks.from_masks([np.ones((80, 80))], [0.3], 0.1)
    rich = gr.Raster(np.tile(np.linspace(0.1, 0.9, 80), (80, 1)))
    for call, message in [
        (lambda: gr.Annealing(channels), "takes a PatternHistogram"),
        (lambda: anneal(patterns, site(), blocks=blocks), "cannot honour blocks"),
        (lambda: anneal(patterns, gr.Grid(9, 9, 9, cell=10)), "flat template"),
        (lambda: anneal(patterns, site(), points=gr.Points([(5, 5)], [2])), "facies 2"),
        (lambda: anneal(patterns, site(), known=sand, proportions={1: 0.3}), "already make 0.500"),
        (lambda: anneal(count(stripes()), gr.Grid(80, 80), proportions={1: rich}), "in part of the grid"),
    ]:
        with pytest.raises(gr.InputError, match=message):
            call()


def test_what_falls_short_is_reported(patterns):
    with pytest.warns(gr.InputWarning, match="has cells of 10 × 10"):
        anneal(patterns, gr.Grid(20, 20))
    spot = np.full((40, 40), 0.2)
    spot[:5, :5] = 0.9
    with pytest.warns(gr.InputWarning, match="25 cells were averaged"):
        anneal(patterns, site(40, 40), proportions={1: gr.Raster(spot, site(40, 40))})
    wells = gr.Points(site(20, 20).centres(np.arange(300)), np.ones(300))
    with pytest.warns(gr.InputWarning, match="from a target proportion"):
        anneal(patterns, site(20, 20), points=wells)


def test_thinning_takes_the_label_nearest_to_the_centre():
    labels = np.full((1, 4, 9), -1, np.int8)
    labels[0, 0, 0], labels[0, 2, 1], labels[0, 3, 8] = 5, 6, 7
    assert thinned(labels, np.array([1, 4, 4])).tolist() == [[[6, -1, 7]]]
