"""Tiny runs that have numba compile a method, or load it from its cache, before the user asks for it."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

from ...contract import Method
from ...data.points import Points
from ...forward.rays.arrivals import FirstArrivals
from ...gaussian.covariance.model import Covariance
from ...gaussian.fitting.fit import FitOptions, Samples
from ...grids.grid import Grid
from ...methods.gaussian.estimation import estimate, leave_one_out
from ...methods.gaussian.turning_bands import TurningBands
from ...methods.listing import METHODS, waves
from ...methods.plurigaussian.fitting.search import MapSearch
from ...methods.plurigaussian.maps.transitions import Transitions
from ...progress import Task
from ..job import Job
from .simulator import Simulator

WarmUp = Callable[[Task], None]


@cache
def of_method(kind: type[Method]) -> WarmUp:
    listed = METHODS[kind.__name__]

    def warm_up(task: Task) -> None:
        points = Points(np.array([(3.2, 4.7), (20.6, 9.1), (11.3, 27.4)]), np.array([1, 2, 1]))
        for method in listed.examples():
            task.update()
            job = Job(method, Grid(12, 12, 12), seed=0) if listed.solid else Job(method, Grid(32, 32), points, seed=0)
            Simulator(job, task).draw(0, task)
        if listed.fits_model:
            fitting(task)

    return warm_up


def kriging(task: Task) -> None:
    fitting(task)
    for neighbors in (None, 8):  # a unique neighbourhood, and a moving one
        settings = TurningBands(Covariance("spherical", 1, 8), neighbors=neighbors)
        estimate(settings, Grid(32, 32), _samples(40), None, None, task)


def fitting(task: Task) -> None:
    """Only the likelihood of many samples has kernels of its own."""
    task.update()
    samples = Samples(_samples(401), None, None, 0, task)
    leave_one_out(samples, samples.fit(FitOptions("spherical", False)), 0, task)


def first_arrivals(task: Task) -> None:
    task.update()
    arrivals = FirstArrivals(Grid(8, 8), np.array([[(0.5, 0.5), (7.5, 6.5)]]))
    arrivals.times(np.ones((8, 8)), task)
    arrivals.trace(np.ones((8, 8)), task)


def truncation_map(task: Task) -> None:
    from ...methods.plurigaussian.fitting.map_chain import (  # numba loads here, not with the plugin
        MapChain,
        prepare_target,
    )

    task.update()
    transitions, models = Transitions.from_raster(waves(True)), (Covariance("spherical", 1, 8),) * 2
    search = MapSearch(iterations=10, samples=1000)
    chain = MapChain(prepare_target(transitions, models, search, 0), transitions, models, search, 0, 0)
    chain.run(task)
    rule = chain.simplified()
    rule.with_proportions(rule.proportions)  # a search ends by giving the facies their shares


def _samples(total: int) -> Points:
    places = np.random.default_rng(0).uniform(0, 32, (total, 2))
    return Points(places, np.sin(places / 4).sum(axis=1))
