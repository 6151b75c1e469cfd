"""A trend of the training image is noticed, and kept on request."""

import numpy as np
import pytest

import georealize as gr
from georealize.core.data.images.trends import trend_share
from georealize.core.grids.variable import Variable
from support.block_cases import stack
from support.images import image, ordered_beds, smooth_field

GRID = gr.Grid(40, 30)  # half as high as the image


def draw(method, grid=GRID, realizations=6, **data):
    return stack(gr.simulate(method, grid, realizations=realizations, seed=1, threads=1, **data))


def in_order(fields):
    """The share of the cells in the middle of each third of the first axis that hold that third's bed."""
    return np.mean([fields[:, fields.shape[1] * (2 * bed + 1) // 6] == bed for bed in range(3)])


def test_the_share_is_that_of_the_variance():
    """Six even steps, each of which holds a sixth of the ranks, explain 35/36 of their variance."""
    steps = np.arange(60)[:, None] // 10 + np.random.default_rng(0).random((60, 80))
    assert trend_share([steps], Variable("v"), 0) == pytest.approx(35 / 36, abs=0.01)
    assert trend_share([steps], Variable("v"), 1) == 0
    steps[:25, :30] = np.nan
    assert trend_share([steps, np.full((30, 30), np.nan)], Variable("v"), 0) > 0.7


def test_large_bodies_are_seldom_a_trend():
    """Each image shows only two or three along a side, so some do run through it."""
    fields = [smooth_field((200, 200), 6, seed)[:48, :48] for seed in range(40)]
    assert sum(trend_share([field], Variable("v"), axis) > 0 for field in fields for axis in (0, 1)) <= 8
    assert trend_share([image("folds").values], Variable("v", (0, 1, 2, 3)), 0) == 0


def test_a_lost_trend_is_noted():
    with pytest.warns(gr.InputWarning, match=r"trend from top to bottom.*trend=True"):
        assert in_order(draw(gr.DirectSampling(ordered_beds()))) < 0.7
    with pytest.warns(gr.InputWarning, match="trend from left to right"):
        draw(gr.DirectSampling(gr.Raster(ordered_beds().values.T, categorical=True)), realizations=1)


def test_local_proportions_need_no_note():
    shares = {bed: gr.Raster(1.0 * (np.indices(GRID.shape)[0] // 10 == bed)) for bed in range(3)}
    assert in_order(draw(gr.DirectSampling(ordered_beds()), realizations=1, proportions=shares)) == 1


@pytest.mark.parametrize("method", [gr.DirectSampling, gr.QuickSampling])
@pytest.mark.parametrize("categorical", [True, False])
def test_the_order_is_kept_on_a_grid_of_another_height(method, categorical):
    fields = draw(method(gr.Raster(ordered_beds().values, categorical=categorical), trend=True))
    assert in_order(fields) > 0.9
    assert (fields[1:] != fields[0]).any(axis=(1, 2)).all()


def test_a_trend_turns_with_the_image():
    """Turned clockwise, its top lies in the east."""
    fields = draw(gr.DirectSampling(ordered_beds(), rotation=90, trend=True), gr.Grid(48, 30))
    assert in_order(fields.swapaxes(1, 2)[:, ::-1]) > 0.9


def test_the_place_is_no_variable_of_the_run(tmp_path):
    beds = ordered_beds()
    both = {"bed": beds, "k": gr.Raster(beds.values + smooth_field((60, 90), 2) / 9)}
    method = gr.QuickSampling(both, neighbors=(30, 20), sources=True, trend=True)
    wells = {"bed": gr.Points([(20.5, 18.5)], [0])}
    gr.simulate(method, GRID, wells, realizations=2, seed=1, output=tmp_path / "run")
    run = gr.open_ensemble(tmp_path / "run")
    assert list(run.variables) == ["bed", "k", "source column", "source row"]
    assert run.inputs()["method"].trend
    rows, columns = (stack(run.variable(f"source {axis}")).astype(int) for axis in ("row", "column"))
    assert stack(run.variable("k")) == pytest.approx(both["k"].values[rows, columns], abs=1e-5)
    assert (stack(run)[:, 11, 20] == 0).all()


@pytest.mark.parametrize("categorical", [True, False])
def test_sections_keep_their_order(categorical):
    beds, grid = gr.Raster(ordered_beds().values[::2, :60], categorical=categorical), gr.Grid(16, 16, 24)
    with pytest.warns(gr.InputWarning, match="sections have a trend from top to bottom"):
        draw(gr.DirectSampling(gr.Sections(beds, beds)), grid, 1)
    method = gr.DirectSampling(gr.Sections(beds, beds), trend=True)
    assert draw(method, grid, 2).mean(axis=(0, 2, 3))[4::8] == pytest.approx([0, 1, 2], abs=0.2)
    if categorical:
        with pytest.raises(gr.InputError, match="both set the shares"):
            draw(method, grid, proportions={0: 0.3, 1: 0.3})
