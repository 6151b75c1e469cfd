"""Sections of known 3-D fields, and the slices of realizations that they are compared with."""

from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter

import georealize as gr


@cache
def beds(seed=0, widths=(1.0, 4.0, 2.0)):
    """A Gaussian field of 64 × 160 × 160 cells, longest from south to north."""
    field = gaussian_filter(np.random.default_rng(seed).standard_normal((64, 160, 160)), widths, mode="wrap")
    return field / field.std()


def facies_beds():
    """Facies 1, 2 and 5, in that order across every contact."""
    return np.array([1.0, 2, 5])[np.digitize(beds(), (-0.3, 0.9))]


def cut(solid, categorical, row=-30, column=-30, layer=None):
    planes = {"xz": solid[:, row], "yz": solid[:, ::-1, column]}
    if layer is not None:
        planes["xy"] = solid[layer]
    return gr.Sections(**{plane: gr.Raster(values, categorical=categorical) for plane, values in planes.items()})


def slices(fields, plane):
    """All slices of stacked realizations in one plane, turned as its sections are."""
    turned = {"xz": np.moveaxis(fields, 2, 1), "yz": np.moveaxis(fields[:, :, ::-1], 3, 1), "xy": fields}[plane]
    return turned.reshape(-1, *turned.shape[2:])


def variogram(values, axis, lag, categorical):
    values = np.moveaxis(values, axis, 0)
    steps = values[lag:] - values[:-lag]
    return np.mean(steps != 0 if categorical else steps**2)


def boreholes(truth, number, seed=1):
    """Where they are, as a mask, and their cells as Points."""
    generator, drilled = np.random.default_rng(seed), np.zeros(truth.shape, bool)
    rows, columns = (generator.integers(1, size - 1, number) for size in truth.shape[1:])
    drilled[:, rows, columns] = True
    return drilled, gr.Points(gr.Grid(*truth.shape[::-1]).centres(np.flatnonzero(drilled)), truth[drilled])


def contrast(values, where, categorical):
    """Between chosen cells and their four level neighbours."""
    gaps = np.array([(values - np.roll(values, step, axis))[..., where] for step in (1, -1) for axis in (-1, -2)])
    return np.mean(gaps != 0 if categorical else gaps**2)
