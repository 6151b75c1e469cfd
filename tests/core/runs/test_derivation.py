"""Derived ensembles, against the same sums on whole arrays."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

import georealize as gr
from georealize.core.grids.variable import Legend, Variable
from georealize.core.runs.ensemble.ensemble import derived
from support.made_runs import made_run

VALUES = np.random.default_rng(1).normal(size=(7, 4, 6))
MASK = np.tile(np.arange(6) > 0, (4, 1))
GRID = gr.Grid(6, 4, cell=(10, 5), origin=(5e5, 5e6), crs="EPSG:32632", mask=MASK)
SOLID = gr.Grid(6, 4, 5, (10, 5, 0.1), (5e5, 5e6, 101.3), "EPSG:32632", MASK)
ROCK = Variable("rock", (1.0, 2.0), Legend(((1.0, "", "clay"), (2.0, "", "sand"))))
SAND = (np.random.default_rng(2).random((7, *SOLID.shape)) < 0.3) & MASK
DEPTHS = np.where(SAND.any(axis=1), SAND.argmax(axis=1) / 10, np.inf)
WHOLE = [[(5e5 + 10, 5e6), (5e5 + 60, 5e6), (5e5 + 60, 5e6 + 20), (5e5 + 10, 5e6 + 20)]]


def same(found, expected, mask=MASK):
    expected = np.where(mask & np.isfinite(expected), expected, np.nan)
    np.testing.assert_allclose(getattr(found, "values", found), expected, rtol=0, atol=1e-12)


def stack(run):
    return np.array([item.values for item in run])


@pytest.fixture(params=["lazy", "saved"])
def kept(request, tmp_path):
    """A derived run answers the same when it is opened from its folder."""
    yield lambda run: run if request.param == "lazy" else gr.open_ensemble(run.save(tmp_path / run.variables[0]).folder)
    pyplot.close("all")


def test_values_have_every_summary_and_can_be_derived_again(kept):
    run, expected = kept(made_run(VALUES, GRID).derive(lambda raster: 10**raster.values, "k")), 10**VALUES
    assert (run.variables, run.grid, run.categories, len(run)) == (("k",), GRID, None, 7)
    same(run.mean(), expected.mean(axis=0))
    same(run.std(), expected.std(axis=0))
    same(run.quantile(0.3), np.quantile(expected, 0.3, axis=0))
    same(run.exceedance(2), (expected > 2).mean(axis=0))
    same(stack(run.derive(lambda raster: np.log10(raster.values))), VALUES)
    assert gr.polygon_statistics(run, WHOLE).means[:, 0] == pytest.approx(expected[:, MASK].mean(axis=1))
    pytest.importorskip("xarray")
    same(run.to_xarray()["k"], expected)


def test_a_realization_is_computed_when_it_is_read():
    seen = []
    run = made_run(VALUES).derive(lambda raster: seen.append(raster.values[0, 0]) or raster)
    same(run[4], VALUES[4], True)
    assert seen == [VALUES[0, 0, 0], VALUES[4, 0, 0]]


def test_facies_are_found_in_all_realizations_and_keep_their_names_and_place(kept):
    codes = np.digitize(VALUES, [0, VALUES[0].max() + 1e-9]) * MASK
    assert codes[0].max() < codes.max()

    def classify(raster):
        values = np.digitize(raster.values, [0, VALUES[0].max() + 1e-9])
        return gr.Raster(values, categorical=True, legend={0: "waste", 1: "ore", 2: "rich"})

    run = kept(made_run(VALUES, GRID).derive(classify))
    assert (run.categories, run.grid) == ((0, 1, 2), GRID)
    shares = np.array([(codes == code).mean(axis=0) for code in range(3)])
    same(run.probability("rich"), shares[2])
    same(run.most_likely(), shares.argmax(axis=0))
    same(run.entropy(), -(shares * np.log2(shares + (shares == 0))).sum(axis=0))


def test_the_result_may_lie_on_the_plan_or_on_a_grid_of_its_own(kept):
    run, line = made_run(SAND + 1.0, SOLID, [ROCK]), [(5e5, 5e6 + 7), (5e5 + 60, 5e6 + 7)]
    same(
        kept(run.derive(lambda raster: (raster.values == 2).sum(axis=0), "beds")).mean(), SAND.sum(axis=1).mean(axis=0)
    )
    cut, expected = kept(run.derive(lambda raster: raster.section(line))), run.probability("sand").section(line)
    assert cut.grid == expected.grid
    same(cut.probability("sand"), expected.values, True)


def test_thicknesses_of_whole_layers_do_not_exceed_themselves(kept):
    run = kept(made_run(SAND + 1.0, SOLID, [ROCK]).thicknesses("sand"))
    same(stack(run), SAND.sum(axis=1) / 10)
    for layers in range(4):
        same(run.exceedance(layers / 10), (SAND.sum(axis=1) > layers).mean(axis=0))
    labels = [axes.child_axes[0].get_ylabel() for axes in run.plot(1) if axes.child_axes]
    assert labels == ["Thickness (m)", "Standard deviation (m)"]


def test_a_column_without_the_facies_is_deeper_than_any_other(kept):
    run = kept(made_run(SAND + 1.0, SOLID, [ROCK]).depths("sand"))
    assert 0 < np.isinf(DEPTHS).any(axis=0)[MASK].mean() < 1
    same(stack(run), DEPTHS)
    same(run.mean(), DEPTHS.mean(axis=0))
    ordered = np.sort(DEPTHS, axis=0)
    same(run.quantile(0.5), ordered[3])
    same(run.quantile(0.75), (ordered[4] + ordered[5]) / 2)
    for limit in (0.1, 99):
        same(run.exceedance(limit), (limit < DEPTHS).mean(axis=0))
    with pytest.warns(gr.InputWarning, match="lack a value in part of 1 polygon"):
        found = gr.polygon_statistics(run, WHOLE, threshold=0.1)
    same(found.means[:, 0], DEPTHS[:, MASK].mean(axis=1), True)
    assert found.areas[:, 0] == pytest.approx(50 * (DEPTHS[:, MASK] > 0.1).sum(axis=1))
    heights = run.derive(lambda raster: replace(raster, values=-raster.values))  # no depth, so its gaps are unknown
    same(heights.exceedance(-0.15), (DEPTHS < 0.15).mean(axis=0), MASK & np.isfinite(DEPTHS).all(axis=0))


def test_what_a_map_holds_travels_with_its_file_and_its_section(tmp_path):
    run = made_run(SAND + 1.0, SOLID, [ROCK])
    maps = {"Thickness": run.thickness(2), "Depth": run.depth_to(2), "Probability": run.probability(2)}
    for heading, raster in {**maps, "Entropy (bits)": run.entropy().section([(5e5, 5e6), (5e5 + 60, 5e6 + 9)])}.items():
        gr.write_raster(raster, tmp_path / "map.tif")
        bar = gr.read_raster(tmp_path / "map.tif").plot(layer=0).child_axes[0]
        assert (bar.get_ylabel(), bar.get_ylim()[0]) == (heading, 0)
    assert gr.Raster([[3, 8]], name="probability, in per cent").plot().child_axes[0].get_ylim()[1] > 7
    pyplot.close("all")


def test_scattered_targets(kept):
    method = gr.TurningBands(gr.Covariance("spherical", 1, 5))
    run = gr.simulate(method, [(0, 0), (3, 1), (9, 4)], realizations=6, seed=1)
    doubled = kept(run.derive(lambda points: 2 * points.values))
    same(doubled.std(), 2 * stack(run).std(axis=0), True)
    signs = kept(run.derive(lambda points: points.values > 0, "sign", categorical=True))
    same(signs.probability(1), (stack(run) > 0).mean(axis=0), True)
    assert signs.most_likely().coordinates.tolist() == [[0, 0], [3, 1], [9, 4]]
    assert len(signs.plot()) == 4


def test_several_variables_and_several_runs(kept):
    run = made_run(np.stack([VALUES, VALUES**2], axis=1), GRID, [Variable("a"), Variable("b")])
    same(stack(kept(run.variable("b").derive(lambda raster: raster.values + 1))), VALUES**2 + 1)
    change = derived([run.variable("b"), run], lambda new, old: new.values - old.values, Variable("change"))
    same(kept(change).mean(), (VALUES**2 - VALUES).mean(axis=0))


def test_the_numbers_of_a_stopped_run_are_kept(tmp_path):
    (made_run(VALUES).save(tmp_path / "run").folder / "realization_00002.tif").unlink()
    with pytest.warns(gr.InputWarning, match="6 of its 7"):
        run = gr.open_ensemble(tmp_path / "run")
    folder = run.derive(lambda raster: -raster.values).save(tmp_path / "negative").folder
    same(gr.read_raster(folder / "realization_00003.tif"), -VALUES[2], True)


def test_what_only_a_simulation_has_is_refused(kept):
    run = kept(made_run(VALUES, GRID).derive(lambda raster: raster))
    for ask in (run.inputs, run.block_report, run.block_means, lambda: gr.check_ensemble(run)):
        with pytest.raises(gr.InputError, match="the run that it was derived from"):
            ask()


def test_saving_overwrites_neither_the_source_nor_another_derivation(tmp_path):
    run = made_run(VALUES).save(tmp_path / "run")
    twice = run.derive(lambda raster: 2 * raster.values).save(tmp_path / "twice")
    for other, folder in ((twice, run.folder), (run, twice.folder), (run.derive(lambda raster: raster), twice.folder)):
        with pytest.raises(gr.InputError, match=r"holds a run that differs in: \w"):
            other.save(folder)


def moving(raster):
    return gr.Raster(raster.values, gr.Grid(6, 4, origin=(raster.values[0, 1], 0)))


@pytest.mark.parametrize(
    ("function", "categorical", "text"),
    [
        (3, False, "needs a function"),
        (lambda raster: None, False, "realization 1 is None"),
        (lambda raster: raster.values.T, False, r"shape \(6, 4\), not \(4, 6\)"),
        (lambda raster: gr.Raster(raster.values[::2]), False, "a Raster with its grid"),
        (lambda raster: 1.5, False, r"shape \(\)"),
        (lambda raster: "clay", False, "real numbers"),
        (lambda raster: raster.values + np.inf, False, "infinite"),
        (moving, False, "realization 2 has another grid"),
        (lambda raster: raster.values, True, "whole numbers"),
        (lambda raster: (1e3 * raster.values).round(), True, "at most 64"),
        (lambda raster: raster.values * np.nan, True, "only NaN"),
    ],
)
def test_bad_functions_are_named(function, categorical, text):
    with pytest.raises(gr.InputError, match=text):
        made_run(VALUES, GRID).derive(function, categorical=categorical).mean()


def test_a_merge_that_release_0_2_0_wrote_opens(tmp_path):
    """Its two facies had the means -10 and 10."""
    folder = shutil.copytree(Path(__file__).parent / "merged_by_0.2.0", tmp_path / "run")
    assert json.loads((folder / "run.json").read_text())["version"] == "0.2.0"
    run = gr.open_ensemble(folder)
    assert (len(run), run.grid.shape) == (2, (4, 6))
    assert abs(stack(run)) == pytest.approx(np.full((2, 4, 6), 10), abs=4)
    np.testing.assert_allclose(run.mean().values, gr.read_raster(folder / "mean.tif").values, atol=1e-6)
    same(run.derive(lambda raster: raster.values > 0).mean(), run.exceedance(0).values, True)
    with pytest.warns(gr.InputWarning, match="does not keep a training image or model"):
        gr.check_ensemble(run)


@pytest.mark.parametrize("codes", [np.array([1, 2]), range(1, 3)])
def test_a_group_of_facies_may_be_an_array_or_a_range(codes):
    same(made_run(1.0 + SAND, SOLID, [ROCK]).thicknesses(codes).mean(), np.full(MASK.shape, 0.5))


def test_a_condition_that_never_holds_has_the_probability_0():
    run = gr.simulate(gr.CirculantEmbedding(gr.Covariance("spherical", 1, 3)), gr.Grid(5, 4), realizations=2, seed=1)
    assert not run.derive(lambda raster: raster.values > 50, categorical=True).probability(1).values.any()
