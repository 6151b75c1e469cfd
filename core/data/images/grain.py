"""The direction in which the bodies of a training image run."""

from __future__ import annotations

import numpy as np

from ...errors import InputError, titled
from ..raster import Raster

_MOST_LAYERS = 12
# The mean resultant of the directions, under which an image has none. Made images of round lenses, of crossing
# fractures and of channels with a sinuosity of 2.2 stay below 0.25. Long lenses reach 0.4, and braided channels 0.7.
_CLEAR = 0.3


def image_azimuth(image: Raster) -> float:
    """From 0 to 180. It is where the covariance reaches farthest, since the banks of meanders face every way."""
    from scipy.fft import irfft2, next_fast_len, rfft2
    from scipy.ndimage import map_coordinates

    grid = image.grid
    layers = image.values.reshape(grid.shape3d)[:: -(-grid.nz // _MOST_LAYERS)]
    shape, known = [next_fast_len(3 * side // 2 + 2) for side in layers.shape[1:]], ~np.isnan(layers)
    power = np.zeros((shape[0], shape[1] // 2 + 1))
    for channel in (layers == code for code in image.categories) if image.categorical else [layers] * known.any():
        power += (np.abs(rfft2(np.where(known, channel - channel[known].mean(), 0), shape)) ** 2).sum(axis=0)
    angles = np.radians(np.arange(180.0))
    lags = np.linspace(0, min(grid.nx * grid.cell[0], grid.ny * grid.cell[1]) / 2, 200)
    places = -np.outer(np.cos(angles), lags) / grid.cell[1], np.outer(np.sin(angles), lags) / grid.cell[0]
    covariances = map_coordinates(irfft2(power, shape), places, order=1, mode="grid-wrap")
    tapers = np.maximum(1 - np.outer(lags / lags[-1], (1, 2, 4, 8)), 0)
    weights = np.maximum(covariances @ tapers, 0) ** 2
    resultant = max(np.exp(2j * angles) @ weights / np.maximum(weights.sum(axis=0), 1e-300), key=abs)
    if abs(resultant) < _CLEAR:
        raise InputError(
            f"{titled('Training image', image.name)} shows no clear direction. Give the azimuth of its bodies.",
            about="azimuth",
        )
    return float(np.degrees(np.angle(resultant)) / 2 % 180)
