import numpy as np
import pytest

import georealize as gr
from georealize.core.data.proportions import declustered_proportions, target_proportions
from georealize.core.grids.variable import Legend, Variable

FACIES = Variable("facies", (0.0, 2.0, 14.2), Legend(((0.0, "", "clay"), (2.0, "", "Sand"))))
GRID = gr.Grid(4, 2, cell=10, origin=(500_000, 5_000_000))


@pytest.mark.parametrize(
    "given",
    [{0: 0.5, 2: 0.3, 14.2: 0.2}, {"clay": 0.5, "sand": 0.3}, {np.float32(14.2): np.float64(0.2), "2": 0.3}],
)
def test_facies_are_named_by_code_or_label_and_one_takes_the_rest(given):
    assert target_proportions(given, FACIES) == pytest.approx([0.5, 0.3, 0.2])


def test_rounded_thirds_sum_to_one():
    assert target_proportions(dict.fromkeys(FACIES.categories, 0.33), FACIES) == pytest.approx([1 / 3] * 3)


def test_rasters_are_read_at_the_cells_and_mix_with_numbers():
    coarse = gr.Raster([[0.1, 0.7]], gr.Grid(2, 1, cell=20, origin=GRID.origin))
    table = target_proportions({"Sand": coarse, 14.2: 0.2}, FACIES, GRID)
    assert table[:, 1] == pytest.approx(np.repeat([[0.7, 0.1], [0.1, 0.7], [0.2, 0.2]], 2, axis=1))
    solid = gr.Grid(4, 2, 3, cell=(10, 10, 1), origin=(*GRID.origin, 0))
    assert np.array_equal(target_proportions({2: coarse, 14.2: 0.2}, FACIES, solid)[:, 2], table)


def test_rasters_need_no_data_outside_the_mask():
    values = np.array([[0.4, 0.2, np.nan, 70]] * 2)
    grid = gr.Grid(4, 2, mask=values < 1)
    table = target_proportions({0: gr.Raster(values), 2: 0.1}, FACIES, grid)
    assert table[0, 0] == pytest.approx([0.4, 0.2, 0.3, 0.3])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({0: 0.5, 2: 0.3, 14.2: 0.1}, "sum to 0.9, not to 1"),
        ({0: 0.8, 2: 0.4}, "sum to 1.2"),
        ({0: 50, 2: 30}, "from 0 to 1, not 50"),
        ({0: np.nan, 2: 0.3}, "from 0 to 1"),
        ({0: -0.1, 2: 0.3}, "from 0 to 1"),
        ({0: 0.5}, "Sand, 14.2 have no target"),
        ({0: 0.5, 1: 0.5}, "facies 1 is not in"),
        ({np.nan: 0.5, 2: 0.5}, "is not in"),
        ({0: 0.5, "clay": 0.5}, "given twice"),
        ([0.5, 0.3, 0.2], "must be a dict"),
        ({0: gr.Raster(np.full((2, 4), 40)), 2: 0.1}, "not percentages"),
        ({0: gr.Raster([[0.5, np.nan, 0.5, 0.5]] * 2), 2: 0.1}, "no data.*2 cells"),
        ({0: gr.Raster([[0.5, 0.95, 0.5, 0.5]] * 2), 2: 0.1}, "sum to 1.05 in 2 cells"),
    ],
)
def test_bad_targets(given, message):
    with pytest.raises(gr.InputError, match=message):
        target_proportions(given, FACIES, GRID)


def test_targets_that_do_not_apply():
    with pytest.raises(gr.InputError, match="is continuous"):
        target_proportions({0: 1}, Variable())
    with pytest.raises(gr.InputError, match="Give its mean"):
        target_proportions({0: gr.Raster([[0.5]]), 2: 0.1}, FACIES)
    twins = Variable("facies", (0.0, 1.0), Legend(((0.0, "", "sand"), (1.0, "", "sand"))))
    with pytest.raises(gr.InputError, match="several facies are labelled"):
        target_proportions({"sand": 0.4}, twins)


def test_declustering_undoes_drilling_in_the_sand():
    regular = gr.Grid(10, 10, cell=100).centres()
    infill = gr.Grid(10, 10, cell=10, origin=(100, 400)).centres()
    coordinates = np.vstack([regular, infill, [(5, 5)]])
    values = np.append(np.where(coordinates[:-1, 0] < 300, 2.0, 0.0), np.nan)
    notes = []
    found = declustered_proportions(gr.Points(coordinates, values), FACIES, None, notes.append)
    assert found == pytest.approx({0: 0.7, 2: 0.3, 14.2: 0}, abs=0.02)
    assert "leave out 1 point without a facies (201)" in notes[0]
    assert "Sand: 0.650, 14.2: 0.000) when counted alike" in notes[1]


def test_points_that_give_no_proportions():
    for values, message in (([np.nan], "no point has a facies"), ([5], "facies 5")):
        with pytest.raises(gr.InputError, match=message):
            declustered_proportions(gr.Points([(0, 0)], values), FACIES, None, print)
    assert declustered_proportions(gr.Points([(0, 0)] * 2, [0, 2]), FACIES, None, print) == {0: 0.5, 2: 0.5, 14.2: 0}
