"""Bodies are as long, and conduct as well, as in windows of the image. Only the first two images served tuning."""

import numpy as np
import pytest

import georealize as gr
from support.block_cases import stack
from support.bodies import conductivity, length, windows
from support.images import image
from support.targets import at_most, judge

SIDE = 128
# Each image, with the facies that do not conduct.
CASES = {
    "strebelle": (lambda: image("strebelle"), [0]),
    "fractures": (lambda: image("fractures"), [0]),
    "channels": (lambda: gr.Raster(gr.example_image("channels").values, categorical=True), [0]),
    "veins": (lambda: image("veins"), [0]),
    "polygons": (lambda: image("polygons"), [1, 2, 3]),
}
# The ceilings of the known misses, for the errors of the length and of the conductivity.
CEILINGS = {
    "strebelle": (0.09, 0.16),
    "fractures": (0.11, None),
    "channels": (None, 0.15),
    "polygons": (0.15, 0.27),
}


def measures(maps):
    """The conductivity is from west to east, over the share that conducts, since the windows' differs by chance."""
    logs = [np.log(conductivity(body, 1) / body.mean()) for body in maps]
    return np.array([np.mean([length(body) for body in maps]), np.exp(np.mean(logs))])


@pytest.mark.parametrize("name", CASES)
def test_lengths_and_conductivity(name):
    raster, tight = CASES[name][0](), CASES[name][1]
    run = gr.simulate(gr.DirectSampling(raster), gr.Grid(SIDE, SIDE), realizations=96, seed=3)
    ratios = measures(~np.isin(stack(run), tight)) / measures(windows(~np.isin(raster.values, tight), SIDE))
    print(f"\n{name}: length {ratios[0]:.3f} and conductivity {ratios[1]:.3f} of the windows'", end="")
    rows = zip(("length", "conductivity"), np.abs(ratios - 1), CEILINGS.get(name, (None, None)))
    judge(*(at_most(f"the error of the {measure}", error, 0.05, ceiling) for measure, error, ceiling in rows))
