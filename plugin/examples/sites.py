"""The made-up layers and files of the examples. Each function writes one into a folder. The sites lie apart."""

from __future__ import annotations

from dataclasses import replace
from itertools import product
from math import gcd
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsCategorizedSymbolRenderer, QgsMarkerSymbol, QgsRendererCategory

from ...core.data.images.examples import example_image
from ...core.formats.tables.writing import write_csv
from ...core.gaussian.covariance.model import Covariance
from ...core.grids.grid import Grid
from ...core.grids.palettes import facies_colours
from .aquifer import CRS, SITE, aquifer, point_layer, raster_layer

PLAIN = Grid(160, 120, cell=10, origin=(410_000, 5_200_000), crs=CRS)
MEADOW = Grid(200, 150, cell=10, origin=(420_000, 5_200_000), crs=CRS)
_FLOODPLAIN = replace(MEADOW, origin=(430_000, 5_200_000))
_HILLS = replace(MEADOW, origin=(440_000, 5_200_000))
VELOCITIES = (0.09, 0.075, 0.06, 0.1, 0.12)  # of the pit's facies, in m/ns
_PICKING_ERROR = 0.8  # ns
_ROCKS = {"shale": 0.4, "sandstone": 0.35, "limestone": 0.25}


def extent_of(grid: Grid) -> str:
    west, south, east, north = grid.bounds
    return f"{west},{east},{south},{north} [{CRS}]"


def true_aquifer(folder: Path) -> Any:
    return raster_layer(folder, "True aquifer", aquifer())


def map_with_gaps(folder: Path) -> Any:
    whole, (row, column) = aquifer(), np.indices(SITE.shape)
    holes = [np.hypot(row - y, column - x) < radius for x, y, radius in ((45, 40, 16), (125, 65, 21), (195, 85, 14))]
    grid = replace(SITE, origin=(SITE.origin[0] + 2_000, SITE.origin[1]))
    values = np.where(np.any(holes, axis=0), np.nan, whole.values)
    return raster_layer(folder, "Map with gaps", replace(whole, values=values, grid=grid))


def coarse_map(folder: Path) -> Any:
    whole, grid = aquifer(), Grid(20, 12, cell=16, origin=(SITE.origin[0] + 680, SITE.origin[1] + 170), crs=CRS)
    means = whole.values[:96, :160].reshape(12, 8, 20, 8).mean(axis=(1, 3))
    return raster_layer(folder, "Coarse map", replace(whole, values=means, grid=grid))


def channel_image(folder: Path) -> Any:
    image = example_image("channels")
    beside = replace(image.grid, origin=(PLAIN.origin[0] - 2_700, PLAIN.origin[1] - 650), crs=CRS)
    return raster_layer(folder, "Channels", replace(image, grid=beside))


def boreholes(folder: Path) -> Any:
    truth, cells = example_image("channels", seed=1).values[: PLAIN.ny, : PLAIN.nx], _scattered(PLAIN, 90, 1)
    return point_layer(folder, "Boreholes", PLAIN.centres(cells), "facies:integer", truth.ravel()[cells].astype(int))


def soil_samples(folder: Path) -> Any:
    places = _FLOODPLAIN.centres(_scattered(_FLOODPLAIN, 160, 2))
    scores = 0.85 * wave_field(places, 220, 3) + 0.45 * wave_field(places, 50, 4)
    return point_layer(folder, "Soil samples", places, "zinc:double", np.round(200 * np.exp(0.6 * scores)))


def gardens(folder: Path) -> Any:
    places = _FLOODPLAIN.centres(_scattered(_FLOODPLAIN, 40, 5))
    layer = point_layer(folder, "Gardens", places, "plot:integer", np.arange(1, 41))
    # Open squares, through which the results show.
    layer.renderer().setSymbol(QgsMarkerSymbol.createSimple({"name": "square", "color": "0,0,0,0", "size": "4"}))
    return layer


def outcrops(folder: Path) -> Any:
    places = _HILLS.centres(_scattered(_HILLS, 200, 6))
    first, second = wave_field(places, 190, 7), wave_field(places, 190, 8)
    rocks = np.where(first < -0.25, "shale", np.where(second < 0.21, "sandstone", "limestone"))
    return paint_facies(point_layer(folder, "Outcrops", places, "rock:string", rocks), "rock", rocks)


def paint_facies(layer: Any, field: str, values: np.ndarray) -> Any:
    """Points in the colours that a run gives to their facies."""
    names = sorted(set(values.tolist()))
    classes = [
        QgsRendererCategory(name, QgsMarkerSymbol.createSimple({"color": colour, "size": "2.2"}), name)
        for name, colour in zip(names, facies_colours(names))
    ]
    layer.setRenderer(QgsCategorizedSymbolRenderer(field, classes))
    return layer


def rock_map(folder: Path) -> str:
    from ...core.methods.plurigaussian.maps.truncation_map import TruncationMap

    rule, path = TruncationMap.rectangular(_ROCKS, "shale, (sandstone, limestone)"), folder / "rocks.json"
    replace(rule, models=(Covariance("cubic", scale=600),) * 2).write(path)
    return str(path)


def pit_section(folder: Path) -> Any:
    return raster_layer(folder, "Gravel pit", example_image("section"))


def travel_times(folder: Path) -> str:
    grid, levels = Grid(80, 140, cell=0.05), np.arange(0.375, 7, 0.5)
    rays = np.array([(0.025, a, 3.975, b) for a in levels for b in levels if abs(a - b) <= 3])
    slowness = 1 / np.array(VELOCITIES)[example_image("section", seed=1).values[:, : grid.nx].astype(int)]
    sources, receivers = grid.locate(rays[:, :2]), grid.locate(rays[:, 2:])
    times = _first_arrivals(slowness * grid.cell[0], sources, receivers)
    times += np.random.default_rng(9).normal(0, _PICKING_ERROR, len(rays))
    path, header = folder / "travel_times.csv", ["source_x", "source_z", "receiver_x", "receiver_z", "time", "error"]
    write_csv(path, header, np.column_stack([rays, times, np.full(len(rays), _PICKING_ERROR)]).round(3))
    return str(path)


def _first_arrivals(crossing: np.ndarray, sources: np.ndarray, receivers: np.ndarray) -> np.ndarray:
    """The quickest paths in steps of up to four cells, from the time to cross each cell. This needs no compiling."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    (row, column), (rows, columns) = np.indices(crossing.shape), crossing.shape
    edges = []
    for down, across in product(range(5), range(-4, 5)):
        if gcd(down, across) == 1 and (down, across) != (0, -1):
            fits = (row + down < rows) & (column + across >= 0) & (column + across < columns)
            starts = np.flatnonzero(fits)
            passed = [round(down * part) * columns + round(across * part) for part in (np.arange(12) + 0.5) / 12]
            times = crossing.ravel()[starts[:, None] + passed].mean(axis=1) * np.hypot(down, across)
            edges.append((times, starts, starts + down * columns + across))
    times, starts, ends = map(np.concatenate, zip(*edges))
    shots, shot_of = np.unique(sources, return_inverse=True)
    graph = csr_matrix((times, (starts, ends)), (crossing.size, crossing.size))
    return np.asarray(dijkstra(graph, directed=False, indices=shots)[shot_of, receivers])


def _scattered(grid: Grid, count: int, seed: int) -> np.ndarray:
    return np.random.default_rng(seed).choice(grid.size, count, replace=False)


def wave_field(places: np.ndarray, scale: float, seed: int) -> np.ndarray:
    """A smooth standard Gaussian field as a sum of waves, which needs no compiling."""
    generator = np.random.default_rng(seed)
    waves, phases = generator.normal(0, 1 / scale, (2, 200)), generator.uniform(0, 2 * np.pi, 200)
    values = np.cos(places @ waves + phases).sum(axis=1)
    return np.asarray((values - values.mean()) / values.std())
