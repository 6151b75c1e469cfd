"""Training images for the checks of likeness: the public ones, and some made here."""

import importlib.util
import zipfile
from functools import cache
from tempfile import TemporaryDirectory

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.spatial import cKDTree

import georealize as gr
from support.data import data_file


def smooth_field(shape, width, seed=0):
    field = gaussian_filter(np.random.default_rng(seed).standard_normal(shape), width, mode="wrap")
    return field / field.std()


def lenses():
    """2 % of thin lenses."""
    values = np.zeros((200, 200))
    for row, column in np.random.default_rng(0).integers(0, 187, (20, 2)):
        values[row : row + 3, column : column + 13] = 1
    return gr.Raster(values, categorical=True)


def ordered_beds():
    """Three wavy beds of 20 rows, numbered from the top."""
    rows = np.arange(60)[:, None] + 2.5 * smooth_field((60, 90), (3, 5), 9)
    return gr.Raster(np.digitize(rows, (20, 40)), categorical=True)


def lognormal():
    return gr.Raster(np.exp(1.3 * smooth_field((200, 200), 2)))


def _polygons():
    """Cracks around polygons of three facies."""
    generator = np.random.default_rng(3)
    distances, nearest = cKDTree(generator.uniform(0, 260, (170, 2))).query(np.indices((260, 260)).T, 2)
    facies = generator.choice([1, 2, 3], 170, p=[0.65, 0.3, 0.05])[nearest[..., 0]]
    return gr.Raster(np.where(np.diff(distances)[..., 0] < 2, 0, facies), categorical=True)


def _folds():
    rows = np.arange(240)[:, None] + 9 * smooth_field((240, 300), (40, 16), 4)
    return gr.Raster(
        np.digitize(np.sin(rows / 3) + 0.5 * smooth_field((240, 300), (2, 12), 5), (-0.5, 0.6, 1.5)), None, True
    )


def _rain():
    """Zero in 60 % of the cells, and skewed in the rest."""
    return gr.Raster(np.maximum(smooth_field((300, 300), 5, 6) + 0.25 * smooth_field((300, 300), 1, 7) - 0.25, 0) ** 2)


def fractures(side=200):
    """Two sets of lines that are one cell wide and 60 long."""
    generator, values, along = np.random.default_rng(2), np.zeros((side, side)), np.linspace(-30, 30, 200)
    for number in range(side * side // 660):
        angle, (row, column) = np.radians((20, 110)[number % 2] + 3 * generator.normal()), generator.uniform(0, side, 2)
        values[
            (row + along * np.sin(angle)).astype(int) % side, (column + along * np.cos(angle)).astype(int) % side
        ] = 1
    return gr.Raster(values, categorical=True)


def _veins():
    """Thin veins along the zero lines of a field, with ore in them and an altered halo."""
    distance = np.abs(smooth_field((280, 280), (9, 6), 21))
    ore = (distance < 0.1) & (smooth_field((280, 280), 4, 22) > 0.5)
    return gr.Raster(np.where(ore, 3, np.digitize(-distance, (-0.3, -0.1))), categorical=True)


def _dunes():
    """Steep on one side, with ripples."""
    phase = (np.arange(300) / 22 + 0.6 * smooth_field((260, 300), 14, 23)) % 1
    return gr.Raster(np.minimum(phase / 0.8, (1 - phase) / 0.2) + 0.05 * smooth_field((260, 300), 1, 24))


def _pods():
    """Skewed grades in pods, and zero between them."""
    return gr.Raster(np.exp(smooth_field((250, 250), 1.5, 25)) * (smooth_field((250, 250), (3, 7), 26) > 0.6))


def _fluvsim():
    with zipfile.ZipFile(data_file("gslib/ti_fluvsim_big_channels3D.zip")) as packed, TemporaryDirectory() as folder:
        return gr.read_raster(packed.extract(packed.namelist()[0], folder), True)


def _herten(number):
    values = np.loadtxt(data_file(f"herten/profile{number}.vtk"), skiprows=10)
    return gr.Raster(values.reshape(140, 320)[::-1], categorical=True)


_MAKERS = {
    "strebelle": lambda: gr.read_raster(data_file("training/strebelle.tiff"), True),
    "stone": lambda: gr.read_raster(data_file("training/stone.tiff"), False),
    "concrete": lambda: gr.read_raster(data_file("gslib/concrete.gslib"), True),
    "walker": lambda: gr.read_raster(data_file("training/WalkerTI.tiff"), False),
    "fluvsim": _fluvsim,
    **{f"herten{number}": lambda number=number: _herten(number) for number in range(1, 7)},
    "lognormal": lognormal,
    "polygons": _polygons,
    "folds": _folds,
    "rain": _rain,
    "fractures": fractures,
    "veins": _veins,
    "dunes": _dunes,
    "pods": _pods,
    "beds": lambda: gr.Raster(np.exp(0.7 * smooth_field((48, 110, 110), (1.2, 6, 4), 8))),
}


@cache
def image(name):
    """With cells of 1, as the grids have."""
    made = _MAKERS[name]()
    return gr.Raster(made.values, categorical=made.categorical)


@cache
def _likeness_tool():
    spec = importlib.util.spec_from_file_location("likeness", data_file("../tools/likeness.py"))
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def likeness(raster, fields):
    """By the tool that lies beside the public data. It shares no code with the product."""
    return _likeness_tool().likeness(raster.values, fields, raster.categorical)


def held_in_gaps(fields, truth):
    """The share of the truth between the extremes of nine fields, which is 0.8 if it is like them.

    It takes each rank among equal values with the same chance, or plains of one value would always count as held.
    """
    assert len(fields) == 9
    fields, truth = fields.astype(np.float32), truth.astype(np.float32)
    below, ties = (fields < truth).sum(axis=0), (fields == truth).sum(axis=0)
    return 1 - np.mean((1 * (below == 0) + (below + ties == 9)) / (ties + 1))
