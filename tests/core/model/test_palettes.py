import colorsys
from itertools import combinations

import numpy as np
import pytest
from matplotlib.colors import to_rgb

from georealize.core.model.palettes import facies_colours
from georealize.core.model.variable import Legend, Variable

# Protanopia and deuteranopia after Machado et al. (2009), which is not the model that chooses the colours.
EYES = [
    np.eye(3),
    [[0.152286, 1.052583, -0.204868], [0.114503, 0.786281, 0.099216], [-0.003882, -0.048116, 1.051998]],
    [[0.367322, 0.860646, -0.227968], [0.280085, 0.672501, 0.047413], [-0.011820, 0.042940, 0.968881]],
]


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
    for eye in EYES:
        seen = [(eye @ np.array(to_rgb(colour)) ** 2.2).clip(0, 1) ** (1 / 2.2) for colour in facies_colours(names)]
        assert min(np.linalg.norm(first - second) for first, second in combinations(seen, 2)) > 0.12


def test_colours_suit_the_names_in_any_order():
    sand, peat, clay = facies_colours(["Coarse Sand", "peat", "sandy clay"])
    assert facies_colours(["clay", "sand", "peat"]) == [clay, sand, peat]
    hue, lightness, _ = colorsys.rgb_to_hls(*to_rgb(sand))
    assert (40 < 360 * hue < 60, lightness > 0.6) == (True, True)
    assert max(to_rgb(peat)) < 0.4


def test_own_colours_stay_and_are_not_given_again():
    [yellow] = facies_colours(["sand"])
    legend = Legend(((0.0, yellow, "clay"), (1.0, "", "sand")))
    clay, sand = Variable(categories=(0.0, 1.0), legend=legend).colours()
    assert clay == yellow != sand
    assert len(set(facies_colours([str(code) for code in range(60)]))) == 60
