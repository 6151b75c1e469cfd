import numpy as np
import pytest

import georealize as gr
from georealize.core.data.conditioning import Conditioning, hard_data
from georealize.core.grids.variable import Legend, Variable
from georealize.core.methods.plurigaussian.latent.observations import distinct_points

PLACES = np.arange(10.0).reshape(5, 2)
ROCKS = Variable("rocks", (0.0, 4.0, 7.0), Legend(((0.0, "", "Sand"), (4.0, "", "silt"), (7.0, "", "clay"))))


def test_names_become_codes_and_blanks_are_missing():
    points = gr.Points(PLACES, ["sand ", None, "clay", np.nan, " "])
    assert np.array_equal(points.values, [2, np.nan, 1, np.nan, np.nan], equal_nan=True)
    assert points.select(points.values == 2).legend == Legend(((1.0, "", "clay"), (2.0, "", "sand")))


def test_numbers_written_as_text_stay_numbers():
    points = gr.Points(PLACES, ["10", "", "2.5", 3, None])
    assert np.array_equal(points.values, [10, np.nan, 2.5, 3, np.nan], equal_nan=True)
    assert points.legend is None


def test_a_model_is_matched_by_name_not_by_code():
    points = gr.Points(PLACES, ["sand", "clay", "clay", "", "sand"])
    assert np.array_equal(points.coded_as(ROCKS).values, [0, 7, 7, np.nan, 0], equal_nan=True)


def test_names_that_the_model_cannot_take_are_refused():
    points = gr.Points(PLACES, ["sand", "peat", "clay", "peat", "sand"], labels=list("ABCDE"))
    with pytest.raises(gr.InputError, match=r"'peat' \(at B, D\) is not in 'rocks'"):
        points.coded_as(ROCKS)
    with pytest.raises(gr.InputError, match="'zinc' is continuous"):
        points.coded_as(Variable("zinc"))
    with pytest.raises(gr.InputError, match="100 distinct texts"):
        gr.Points(np.zeros((100, 2)), [f"well {number}" for number in range(100)])


def test_a_raster_takes_the_names_that_the_points_need():
    points, codes = gr.Points(PLACES[:2], ["sand", "clay"]), [[3, 1, 2]]
    with pytest.raises(
        gr.InputError, match=r"which has 1, 2, 3\. Give the points those codes, or give the codes names"
    ):
        points.coded_as(Variable("image", (1.0, 2.0, 3.0)))
    image = gr.Raster(codes, categorical=True, legend={3: "sand", 1: "clay"})
    assert points.coded_as(Variable("image", image.categories, image.legend)).values.tolist() == [3, 1]
    for legend in (["sand", "clay"], {"sand": 1}):
        with pytest.raises(gr.InputError, match="legend"):
            gr.Raster(codes, categorical=True, legend=legend)


def test_messages_show_facies_by_their_names():
    grid = gr.Grid(10, 10)
    with pytest.raises(gr.InputError, match=r"which has Sand \(0\), silt \(4\), clay \(7\)"):
        hard_data(grid, Conditioning(gr.Points([(1, 1)], [5])), ROCKS, print)
    with pytest.raises(gr.InputError, match=r"in the same place \(silt, clay\)"):
        distinct_points(gr.Points([(1, 1), (1, 1)], [4, 7]), ROCKS, print)
    with pytest.raises(gr.InputError, match="facies silt has the velocity -1"):
        gr.to_slowness(gr.Raster([[0, 4, 7]], categorical=True, legend=ROCKS.legend), {4: -1})
