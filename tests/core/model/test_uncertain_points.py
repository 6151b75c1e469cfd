"""Bounds, measurement errors and groups of points, and known cells that hold another quantity."""

import warnings

import numpy as np
import pytest

import georealize as gr

PLACES = [(0.5, 0.5), (3.5, 1.5), (6.5, 7.5), (8.5, 2.5)]


def test_text_bounds_become_bounds_and_follow_a_selection():
    points = gr.Points(PLACES, ["<0.5", 2, "≥ 3e1", ""], errors=[0, 0.1, np.nan, 0], groups=["a", "a", "b", "c"])
    assert points.legend is None
    notes = []
    kept = points.informed(notes.append).select(np.array([2, 0, 1]))
    assert notes == ["Points: dropped 1 point without a value (4)."]
    np.testing.assert_array_equal(kept.values, [np.nan, np.nan, 2])
    assert kept.lower.tolist() == [30, -np.inf, -np.inf]
    assert kept.upper.tolist() == [np.inf, 0.5, np.inf]
    assert kept.errors.tolist() == [0, 0, 0.1]
    assert kept.groups.tolist() == ["b", "a", "a"]


def test_bounds_hold_only_where_the_value_is_missing():
    points = gr.Points(PLACES, [np.nan, 2, np.nan, 4], lower=[0, 0, 0.5, 0], upper=0.5)
    assert points.bounded.tolist() == [True, False, False, False]
    assert points.values[2] == 0.5
    exact = gr.Points(PLACES, [1, 2, 3, 4], upper=0.5, errors=0)
    assert exact.lower is exact.upper is exact.errors is None


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"lower": 2, "upper": 1}, "no value fits between .* at 1"),
        ({"errors": [0, -1, 0, 0]}, "negative or infinite at 2"),
        ({"upper": [1, 2]}, "4 points but 2 numbers in upper"),
        ({"groups": [1]}, "4 points but 1 groups"),
    ],
)
def test_wrong_columns_are_refused(given, words):
    with pytest.raises(gr.InputError, match=words):
        gr.Points(PLACES, [np.nan, 2, 3, 4], **given)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ({"points": gr.Points(PLACES, ["<1", 2, 3, 4])}, "bounds, and Points give only a bound at 1"),
        ({"points": gr.Points(PLACES, [1, 2, 3, 4], errors=0.1)}, "the measurement errors"),
        ({"covariates": {"height": gr.Raster(np.eye(10))}}, "covariates"),
    ],
)
def test_a_method_refuses_by_name_what_it_cannot_honour(data, words):
    method = gr.DirectSampling(gr.Raster(np.arange(400.0).reshape(20, 20)))
    with pytest.raises(gr.InputError, match=f"Direct Sampling cannot honour {words}"):
        gr.simulate(method, gr.Grid(10, 10), **data)


def said(points, known):
    method = gr.CirculantEmbedding(gr.Covariance("spherical", 900, 5), mean=None)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gr.InputWarning)
        return " ".join(gr.simulate(method, gr.Grid(10, 10), points, known=gr.Raster(known), seed=1).notes)


def test_known_cells_of_another_quantity_are_pointed_out():
    heights = np.arange(100.0).reshape(10, 10)
    alike = heights.ravel()[gr.Grid(10, 10).locate(np.array(PLACES))]
    notes = said(gr.Points(PLACES, [500, 520, 510, 530]), heights)
    assert "nothing is left to simulate" in notes
    assert "plainly disagree" in notes
    heights[0, 0] = np.nan
    notes = said(gr.Points(PLACES, alike + 1), heights)
    assert "nothing is left" not in notes
    assert "plainly" not in notes
    heights[2:] = np.nan
    assert "plainly disagree" in said(gr.Points(PLACES, [500, 520, 510, 530]), heights)
