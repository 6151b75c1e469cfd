"""Tiny runs that have numba compile a method, or load it from its cache, before the user asks for it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..methods.annealing.method import Annealing
from ..methods.annealing.pattern_histogram import PatternHistogram
from ..methods.gaussian.circulant import CirculantEmbedding
from ..methods.gaussian.covariance import Covariance
from ..methods.gaussian.turning_bands import TurningBands
from ..methods.multipoint.direct_sampling import DirectSampling
from ..methods.multipoint.quick_sampling import QuickSampling
from ..methods.plurigaussian.method import Plurigaussian
from ..methods.plurigaussian.truncation_map import TruncationMap
from ..model.grid import Grid
from ..model.points import Points
from ..model.raster import Raster
from ..progress import Task
from .job import Job
from .simulator import Simulator

WarmUp = Callable[[Task], None]


def direct_sampling(task: Task) -> None:
    for categorical in (True, False):
        _draw(DirectSampling(_image(categorical)), task)


def quick_sampling(task: Task) -> None:
    for categorical in (True, False):
        _draw(QuickSampling(_image(categorical)), task)


def annealing(task: Task) -> None:
    _draw(Annealing(PatternHistogram.from_raster(_image(True), (2, 2)), sweeps=2), task)


def turning_bands(task: Task) -> None:
    for kind in ("spherical", "gaussian"):  # lines of intervals, and of waves
        _draw(TurningBands(Covariance(kind, 1, 8), 20), task)


def circulant_embedding(task: Task) -> None:
    _draw(CirculantEmbedding(Covariance("spherical", 1, 8)), task)


def plurigaussian(task: Task) -> None:
    model = Covariance("spherical", 1, 8)
    _draw(Plurigaussian(TruncationMap.rectangular({0: 0.5, 1: 0.5}, [0, 1]), (model, model)), task)


def _image(categorical: bool) -> Raster:
    waves = (1 + np.sin(np.add.outer(np.arange(64) / 2, 2 * np.sin(np.arange(64) / 5)))) / 2
    return Raster(waves.round() if categorical else waves, categorical=categorical)


def _draw(method: Any, task: Task) -> None:
    task.update()
    points = Points(np.array([(3.2, 4.7), (20.6, 9.1), (11.3, 27.4)]), np.array([0, 1, 0]))
    Simulator(Job(method, Grid(32, 32), points, seed=0), task).draw(0, task)
