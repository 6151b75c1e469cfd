"""Small logs for tests."""

import numpy as np

import georealize as gr
from georealize.core.data.boreholes.boreholes import Boreholes
from support.data import data_file

CLASSES = {"sand": ["Z", "G"], "clay": ["K", "L"], "peat": ["V"]}


def utrecht():
    return gr.read_boreholes(data_file("boreholes/utrecht.csv"), "lith", classes=CLASSES, crs="EPSG:28992")


def logs(*holes):
    """Each hole is (x, y, z, [(thickness, value), ...]), or has its direction as a fifth item."""
    rows = []
    for number, (x, y, z, beds, *direction) in enumerate(holes):
        down, depth = np.array(direction[0] if direction else (0, 0, -1.0)), 0
        for thickness, value in beds:
            middle = depth + thickness / 2
            rows.append(((x, y, z) + middle * down, value, f"H{number}", thickness * down, middle))
            depth += thickness
    places, values, names, spans, depths = map(list, zip(*rows))
    return Boreholes(places, values, labels=names, groups=names, spans=spans, depths=depths)


def wedge(layering, nz=10):
    """From west to east the top falls from 20 to 12, and the bottom rises from 0 through it."""
    plan = gr.Grid(8, 3, cell=10)
    top, bottom = (np.tile(np.linspace(*ends, 8), (3, 1)) for ends in ((20, 12), (0, 14)))
    grid = gr.Grid(8, 3, nz, cell=(10, 10, 20 / nz))
    return grid.between(gr.Raster(top, plan), gr.Raster(bottom, plan), layering), top, bottom


def drillers_logs(holes, side):
    """Vertical holes at random in a square, each with 20 beds of three facies over a depth of 50."""
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, side, (2, holes, 1))
    beds = rng.uniform(0.3, 2, (holes, 20))
    beds *= 50 / beds.sum(axis=1, keepdims=True)
    tops = 50 + 2 * np.sin(x / 900) + 2 * np.cos(y / 1300)
    z = tops - beds.cumsum(axis=1) + beds / 2
    waves = np.sin(z / 2 + x / 700) + np.cos(z / 3.3 + y / 900) + 0.5 * rng.normal(size=z.shape)
    facies = np.array(["clay", "silt", "sand"])[np.digitize(waves, [-2 / 3, 2 / 3])]
    return logs(*((*own[:3], list(zip(*own[3:]))) for own in zip(x[:, 0], y[:, 0], tops[:, 0], beds, facies)))
