import colorsys

import pytest
from matplotlib.colors import to_rgb

from georealize.core.grids.palettes import DEPTH, PROBABILITY, THICKNESS, UNCERTAINTY, facies_colours
from georealize.core.grids.variable import Legend, Variable
from support.eyes import least_difference


@pytest.mark.parametrize(
    "names",
    [
        list("01234567"),
        ["clay", "peat", "sand", "gravel", "silt"],
        ["shale", "sandstone", "limestone"],
        ["fine sand", "medium sand", "coarse sand", "clay", "sandy clay"],
    ],
)
def test_the_colour_blind_can_tell_facies_apart(names):
    assert least_difference(facies_colours(names)) > 0.12


def test_colours_suit_the_names_in_any_order():
    sand, peat, clay = facies_colours(["Coarse Sand", "peat", "sandy clay"])
    assert facies_colours(["clay", "sand", "peat"]) == [clay, sand, peat]
    hue, lightness, _ = colorsys.rgb_to_hls(*to_rgb(sand))
    assert (40 < 360 * hue < 60, lightness > 0.6) == (True, True)
    assert max(to_rgb(peat)) < 0.4


def is_blue(colour):
    hue, _, saturation = colorsys.rgb_to_hls(*to_rgb(colour))
    return 170 < 360 * hue < 255 and saturation > 0.15


def test_only_water_is_blue():
    *ground, water = facies_colours(["clay", "limestone", "basalt", *map(str, range(40)), "water"])
    assert [colour for colour in (*ground, *THICKNESS, *DEPTH, water) if is_blue(colour)] == [water]


def test_own_colours_stay_and_are_not_given_again():
    [yellow] = facies_colours(["sand"])
    legend = Legend(((0.0, yellow, "clay"), (1.0, "", "sand")))
    clay, sand = Variable(categories=(0.0, 1.0), legend=legend).colours()
    assert clay == yellow != sand
    assert len(set(facies_colours([str(code) for code in range(60)]))) == 60


@pytest.mark.parametrize("colour", [PROBABILITY[0], UNCERTAINTY[0], THICKNESS[0], DEPTH[0]])
def test_zero_is_not_the_white_of_an_empty_map(colour):
    assert least_difference([colour, "white"]) > 0.15
