"""What a user types and reads: a range in a model's text, and a printed grid."""

import numpy as np
import pytest

import georealize as gr
from georealize.core.gaussian.covariance.model import parse_model


@pytest.mark.parametrize(
    ("text", "at_range"), [("spherical", 1), ("exponential", 0.95), ("gaussian", 0.95), ("stable shape=1.5", 0.95)]
)
def test_a_range_is_where_the_variogram_levels_off(text, at_range):
    model = parse_model(f"{text} sill=1 range=300/100 angles=90").model
    assert model.variogram([(300, 0), (0, 100)]) == pytest.approx([at_range] * 2, abs=1e-3)
    assert model.variogram([(280, 0)])[0] < at_range - 1e-3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("linear sill=1 range=5", "no range"),
        ("cubic sill=1 range=5 scale=5", "both"),
        ("cubical sill=1 range=5", "no kind"),
        ("stable sill=1 range=5 shape=9", "shape"),
    ],
)
def test_a_range_that_means_nothing_is_refused(text, cause):
    with pytest.raises(gr.InputError, match=cause):
        parse_model(text)


def test_a_printed_grid_is_one_line():
    flat = gr.Grid(30, 20, cell=5, crs="EPSG:32632")
    assert str(flat) == "Grid(nx=30, ny=20, nz=1, cell=(5.0, 5.0), origin=(0.0, 0.0), crs='EPSG:32632')"
    text = str(gr.Grid(30, 20, 10).between(gr.Raster(np.full((20, 30), 6.0), gr.Grid(30, 20)), 2))
    assert text.endswith("mask=<2,400 of 6,000 cells>, top=<6 to 6>, bottom=<2 to 2>, layering='level')")
