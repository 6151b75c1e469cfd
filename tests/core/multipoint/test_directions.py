import numpy as np
import pytest

import georealize as gr
from georealize.core.methods.multipoint.orientation import lag_maps

GRID = gr.Grid(60, 60, cell=10, origin=(-300, -300))
X, Y = GRID.centres().T.reshape(2, 60, 60)
TURNS = np.linspace(-0.3, 4.6, 80)
ARC = 200 * np.column_stack([np.cos(TURNS), np.sin(TURNS)])
NEAR = (np.abs(np.hypot(X, Y) - 200) < 50) & (np.arctan2(Y, X) % (2 * np.pi) < 4.3)


def off(angles, wanted):
    return np.abs((angles - wanted + 90) % 180 - 90)


@pytest.mark.parametrize("own", [0, 90, 37])
def test_a_step_along_the_valley_is_a_step_along_the_bodies_of_the_image(own):
    maps = lag_maps(GRID, gr.directions(ARC, GRID, own).rotation, 1.0).reshape(60, 60, 3, 3)
    _, south, east = np.einsum("rcij,jrc->irc", maps, [0 * X, -X, -Y])  # of the circle's tangent
    assert off(np.degrees(np.arctan2(east, -south)), own)[NEAR].max() < 2


def test_parts_may_run_either_way_and_leave_no_seam():
    whole = gr.directions(ARC, GRID, 90, smoothing=40).rotation.values
    parts = {"type": "MultiLineString", "coordinates": [ARC[50:].tolist(), ARC[:21][::-1], ARC[20:51][::-1]]}
    for axis in (ARC[::-1], parts):
        assert np.abs(gr.directions(axis, GRID, 90, smoothing=40).rotation.values - whole)[NEAR].max() < 1
    steps = np.abs((np.diff(whole, axis=0) + 180) % 360 - 180)
    assert steps[NEAR[1:] & NEAR[:-1]].max() < 5


def test_parts_that_meet_at_a_right_angle_turn_through_the_diagonal():
    for second in ([(5, 5), (5, 300)], [(5, 300), (5, 5)]):
        rotation = gr.directions([[(-300, 5), (5, 5)], second], GRID, 0, smoothing=40).rotation.values
        assert off(rotation[29, 30], 45) < 3


def test_azimuths_on_both_sides_of_north_average_to_north():
    points = gr.Points([(-205, 5), (215, 5), (5, 2000)], [170, 10, 360])
    rotation = gr.directions(points, GRID, 0).rotation.values[29]
    assert rotation[[9, 30, 51]] == pytest.approx([-10, 0, 10], abs=2.5)


def test_the_trend_runs_from_the_axis_to_the_edge_and_carries_shares():
    axis = [(-300, 0), (300, 0)]
    valley = gr.Grid(60, 60, cell=10, origin=(-300, -300), mask=(Y < 200) & (Y > -100))
    found = gr.directions(axis, valley, 90, shares=({"sand": 0.5}, {"sand": 0.1}))
    wanted = (abs(Y) / (abs(Y) + np.minimum(200 - Y, Y + 100)))[valley.mask]
    assert found.trend.values[valley.mask] == pytest.approx(wanted, abs=0.01)
    assert found.proportions["sand"].values[valley.mask] == pytest.approx(0.5 - 0.4 * wanted, abs=0.01)
    assert gr.directions(axis, GRID, 90, width=300).trend.values == pytest.approx(np.minimum(abs(Y) / 150, 1), abs=0.01)


def test_the_direction_of_an_image_is_measured_or_asked_for(channels):
    north = [(0, -300), (0, 300)]
    for image, own in ((channels, 90), (gr.make_image("braided", azimuth=150, size=1200, cell_size=10), 150)):
        assert off(gr.directions(north, GRID, image).rotation.values, -own).max() < 4
    with pytest.raises(gr.InputError, match="no clear direction"):
        gr.directions(north, GRID, gr.make_image("lenses", width=100, length=100, cell_size=20))


@pytest.mark.parametrize(
    ("axis", "arguments", "message"),
    [
        ([(0, 0), (0, 0)], {}, "no length"),
        ("river", {}, "must be a line"),
        ({"type": "Polygon", "coordinates": []}, {}, "not a Polygon"),
        (ARC + 1e5, {}, "Check its CRS"),
        (gr.Points([(0, 0)], [700]), {}, "no azimuths"),
        (gr.Points([(0, 0)], [70]), {"shares": ({1: 0.5}, {1: 0.1})}, "need an axis"),
        (ARC, {"shares": ({1: 0.5}, {2: 0.1})}, "at both places"),
    ],
)
def test_bad_input(axis, arguments, message):
    with pytest.raises(gr.InputError, match=message):
        gr.directions(axis, GRID, 90, **arguments)
