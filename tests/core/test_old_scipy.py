"""What stands in for the functions that came with scipy 1.7."""

import numpy as np
import pytest
from scipy import interpolate

from georealize.core.grids.surfaces import plain_interpolator
from georealize.core.methods.plurigaussian.maps.pattern_law import richtmyer_points


@pytest.mark.skipif(not hasattr(interpolate, "RBFInterpolator"), reason="compares with scipy 1.7")
@pytest.mark.parametrize("nearest", [None, 12])
def test_surfaces_are_those_of_scipy(nearest):
    rng = np.random.default_rng(1)
    sites, heights, places = rng.uniform(0, 900, (60, 2)), rng.normal(size=60), rng.uniform(0, 900, (50, 2))
    expected = interpolate.RBFInterpolator(sites, heights, nearest, kernel="linear", degree=0)(places)
    assert np.allclose(plain_interpolator(sites, heights, nearest)(places), expected)


def test_the_points_are_more_even_than_random_ones():
    size, points = 2**14, richtmyer_points(2**14, 10, np.random.default_rng(1)) < 0.5
    shares = (points.T @ points.astype(float) / size)[np.triu_indices(10, 1)]
    assert np.sqrt(np.mean((shares - 0.25) ** 2)) < np.sqrt(0.25 * 0.75 / size) / 3
