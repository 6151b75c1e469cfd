"""Small helpers for the tests of groundwater flow."""

import numpy as np

import georealize as gr
from georealize.core.progress import Task


def predictor(measurements, ground, notes=None):
    task = Task(note=None if notes is None else notes.append)
    predict = measurements.function.bound(ground.grid, [ground.variable], task)
    return lambda values=ground.values: predict(np.asarray(values, float)[None], task)


def computed(measurements, ground, notes=None):
    return predictor(measurements, ground, notes)()


def drawdowns(test, ground):
    """Those of one test, without their logarithm."""
    return 10 ** computed(test, ground) - test.function.readings[0].floor


def unread(places):
    return gr.Points(places, np.ones(len(places)))


def smooth(shape, width, seed):
    """A field of variance 1, made by none of the methods."""
    from scipy.ndimage import gaussian_filter

    field = gaussian_filter(np.random.default_rng(seed).standard_normal(shape), width, mode="wrap")
    return (field - field.mean()) / field.std()
