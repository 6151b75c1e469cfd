"""Example training images, drawn from simple models of rivers and strata."""

from __future__ import annotations

import numpy as np

from ...grids.grid import Grid
from ...grids.variable import Legend
from ...parameters import Parameter
from ..raster import Raster


def example_image(name: str, seed: int = 0) -> Raster:
    """Return a built-in training image.

    Parameters
    ----------
    name : {"channels", "braided", "section"}
        The first has sinuous sand channels in clay, on 250 × 250 cells of 10 m. The second is the log10
        permeability of a braided river, on 500 × 240 cells of 2 m. The third is a vertical section through five
        facies of a gravel pit, on 320 × 140 cells of 5 cm.
    seed : int
        Another seed gives another image of the same geology.

    Examples
    --------
    >>> example_image("section").categories
    (0.0, 1.0, 2.0, 3.0, 4.0)
    """
    makers = {"channels": _channels, "braided": _braided, "section": _section}
    name = Parameter("The example", str, "", "", choices=tuple(makers)).check("name", name)
    return makers[name](np.random.default_rng(Parameter("Seed", int, 0, "", minimum=0).check("seed", seed)))


def _noise(generator: np.random.Generator, shape: tuple[int, ...], scale: float | tuple[float, ...]) -> np.ndarray:
    from scipy.ndimage import gaussian_filter

    field = gaussian_filter(generator.standard_normal(shape), scale, mode="wrap")
    return (field - field.mean()) / field.std()


def _channels(generator: np.random.Generator) -> Raster:
    from scipy.ndimage import distance_transform_edt

    size, rivers = 250, 8
    along = np.arange(0, 2 * size, 0.5)
    dry = np.ones((size + 40, size + 40), bool)
    for river in range(-1, rivers + 1):
        # A sine-generated curve: the heading swings from side to side, with a drifting wavelength and swing.
        pace = 2 * np.pi / 85 * (1 + 0.25 * _noise(generator, along.shape, 60))
        swing = 0.75 + 0.2 * _noise(generator, along.shape, 80)
        heading = swing * np.sin(np.cumsum(pace) * 0.5 + generator.uniform(0, 2 * np.pi))
        x, y = np.cumsum(np.cos(heading)) * 0.5, np.cumsum(np.sin(heading)) * 0.5
        y += 20 + (river + generator.uniform(0.3, 0.7)) * size / rivers - np.polyval(np.polyfit(x, y, 1), x)
        inside = (x < size + 40) & (y >= 0) & (y < size + 40)
        dry[y[inside].astype(int), x[inside].astype(int)] = False
    sand = distance_transform_edt(dry)[20:-20, 20:-20] <= 3.7
    legend = Legend(((0.0, "#5b6b57", "clay"), (1.0, "#f0d58c", "sand")))
    return Raster(sand, Grid(size, size, cell=10), True, "channels", legend)


def _braided(generator: np.random.Generator) -> Raster:
    shape = (240, 500)
    # The zero lines of a smooth field split and rejoin around bars, as the threads of a braided river do.
    threads = np.minimum(np.abs(_noise(generator, shape, (4, 14))), 0.1 + np.abs(_noise(generator, shape, (7, 26))))
    width = 0.33 + 0.12 * _noise(generator, shape, (14, 35))
    channel = 1 / (1 + np.exp((threads - width) / 0.035))
    bar = -3.0 - 0.25 * np.tanh(2 * (threads - 0.7)) + 0.14 * _noise(generator, shape, (2, 6))
    gravel = -1.45 + 0.16 * _noise(generator, shape, (1.5, 7))
    colours = ("#2f4a38", "#5f8560", "#b3bd8e", "#fee391", "#d95f0e")
    legend = Legend(tuple((-3.5 + 0.625 * step, colour, "") for step, colour in enumerate(colours)), "linear")
    values = (bar + channel * (gravel - bar)).astype(np.float32)
    return Raster(values, Grid(*shape[::-1], cell=2), False, "braided", legend)


def _section(generator: np.random.Generator) -> Raster:
    rows, columns = 140, 320
    height, x = np.arange(rows)[::-1, None], np.arange(columns)
    facies = np.zeros((rows, columns))
    level, bed = -12.0, 0
    while level < rows + 10:
        # Each bed buries the older ones; now and then a scour cuts into them and fills with cross-beds.
        facies[height >= level + 1.8 * _noise(generator, (columns,), 28)] = (0, 1, 0, 2)[bed % 4]
        level += generator.uniform(*((7, 14), (3, 7), (6, 12), (3, 6))[bed % 4])
        for _ in range(generator.poisson(1.1)):
            middle, half, depth = generator.uniform(0, columns), generator.uniform(30, 65), generator.uniform(9, 17)
            scour = (height >= level - depth * (1 - ((x - middle) / half) ** 2)) & (np.abs(x - middle) < half)
            foresets = np.where((x + 2.5 * height + generator.uniform(0, 20)) % 20 < 9, 4, 3)
            facies[scour] = foresets[scour]
        bed += 1
    names = ("sandy gravel", "sand", "silt", "bimodal gravel", "open gravel")
    colours = ("#c9a66b", "#f4e3a1", "#6f7f6a", "#b5651d", "#7a4a78")
    legend = Legend(tuple(zip(map(float, range(5)), colours, names)))
    return Raster(facies, Grid(columns, rows, cell=0.05), True, "section", legend)
