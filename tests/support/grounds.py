"""Made-up grounds that no truncated Gaussian field gave, as arrays (layer, row, column) of facies from 0."""

import numpy as np
from scipy.ndimage import gaussian_filter

import georealize as gr

GRID = gr.Grid(60, 60, 30, cell=(10, 10, 1), origin=(0, 0, -30))
_Z, _Y, _X = np.ogrid[:30, :60, :60]


def lenses(rng):
    """Ellipsoids of two facies and of very different sizes, in a third."""
    ground = np.zeros(GRID.shape, int)
    for _ in range(900):
        (z, y, x), size = rng.uniform(-0.3, 1.3, 3) * GRID.shape, np.exp(rng.normal(1.9, 0.5))
        ground[((_X - x) ** 2 + (_Y - y) ** 2) / size**2 + (_Z - z) ** 2 / (size / 2) < 1] = 1 + (rng.random() < 0.3)
    return ground


def beds(rng):
    """Sheets of four facies that swell, thin and pinch out."""
    ground, top = np.zeros(GRID.shape, int), np.full(GRID.shape[1:], -5.0)
    for facies in rng.choice(4, 40, p=(0.4, 0.3, 0.2, 0.1)):
        swell = gaussian_filter(rng.normal(size=top.shape), 7, mode="wrap")
        ground[top <= _Z] = facies
        top = top + np.maximum(rng.exponential(2) + 1.2 * swell / swell.std(), 0)
    return ground


def channels(rng):
    """Winding channels in clay, which are more common at depth."""
    ground = np.zeros(GRID.shape, int)
    for _ in range(70):
        middle = rng.uniform(-10, 70) + rng.normal(0, 0.3) * (_X - 30) + 5 * np.sin(_X / 7 + rng.uniform(0, 7))
        below = _Z - (34 * np.sqrt(rng.random()) - 4)
        ground[(below >= 0) & (below < 4 * (1 - ((_Y - middle) / 6) ** 2))] = 1
    return ground


def mislogged(rng):
    """Sheets, of whose facies half of the columns have one under the name of another."""
    ground = beds(rng)
    wrong, name = rng.integers(4, size=(2, *GRID.shape[1:]))
    return np.where((ground == wrong) & (rng.random(GRID.shape[1:]) < 0.5), name, ground)


def drilled(ground, columns):
    """Samples in every layer of some columns, grouped by hole."""
    cells = (np.arange(GRID.nz)[:, None] * GRID.nx * GRID.ny + columns).ravel()
    return gr.Points(GRID.centres(cells), ground.ravel()[cells], groups=cells % (GRID.nx * GRID.ny))
