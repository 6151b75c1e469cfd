"""Turning bands: the public method."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...contract import Sampler
from ...data.conditioning import Conditioning
from ...data.targets import Targets
from ...errors import InputError
from ...gaussian.covariance.fit_record import TREND
from ...gaussian.kriging.neighborhood import NEIGHBORS, OCTANTS, RADIUS
from ...grids.grid import Grid
from ...parameters import Parameter, settle
from ...progress import Task
from .method import MODEL_MEAN, TOLERANCE_SIGMAS, GaussianMethod


@dataclass(frozen=True, eq=False)
class TurningBands(GaussianMethod):
    """Gaussian simulation by turning bands, on a grid or at scattered points, conditioned by kriging.

    Parameters
    ----------
    model : Covariance, a sum of structures, or Coregionalization
        It describes the values, or their normal scores if there is a transform. With several variables, the points,
        the mean and the transform are dicts by name.
    mean : float or None
        A number conditions by simple kriging, and None by ordinary kriging. An intrinsic model uses intrinsic
        kriging. The default is the mean of a fitted model, or 0 for a model written by hand.
    transform : NormalScores, optional
        It turns the data into scores, and the realizations back into values.
    discretization : int or tuple
        Each cell is the mean of this many points along x, y and z, taken after the transform.

    References
    ----------
    Emery and Lantuéjoul (2006), Computers & Geosciences, doi:10.1016/j.cageo.2006.03.001.

    Examples
    --------
    >>> import georealize as gr
    >>> method = TurningBands(gr.Covariance("spherical", 0.9, 50) + gr.Nugget(0.1))
    >>> well = gr.Points([(0.5, 0.5)], [2])
    >>> float(gr.simulate(method, gr.Grid(60, 40), points=well)[0].values[-1, 0])
    2.0
    """

    title = "Turning bands"

    model: Any
    lines: int | None = Parameter(
        "Lines",
        int,
        None,
        "Each structure is drawn from this many lines, and too few leave stripes. The default is 20 for each cell in "
        "the range (500 to 20,000), or 1,000 for the models that have no such rule.",
        minimum=1,
        maximum=100_000,
        advanced=True,
    ).field()
    mean: Any = MODEL_MEAN
    transform: Any = None
    discretization: Any = 1
    snap: bool = Parameter(
        "Move points to cell centres",
        bool,
        False,
        "Each point's cell then shows its value in every realization. Otherwise points act from their true places, "
        "and a cell shows the value at its centre.",
    ).field()
    neighbors: int | None = NEIGHBORS.field()
    radius: float | None = RADIUS.field()
    octants: bool = OCTANTS.field()
    tolerance_sigmas: float = TOLERANCE_SIGMAS.field()
    trend: int | None = TREND.field()

    def __post_init__(self) -> None:
        self.check()
        counts = Parameter("The discretization", int, 1, "", 1, 16, per_variable=True)
        settle(self, discretization=counts.check("discretization", self.discretization))
        if self.snap and np.prod(self.discretization) > 1:
            raise InputError("A cell that is an average cannot show a point's value. Turn off snap or discretization.")

    def prepare(self, grid: Grid, data: Sequence[Conditioning], task: Task) -> Sampler:
        from .samplers import BandSampler  # numba loads with the first run, not with the plugin

        return BandSampler(self, grid, data, task, self.lines, self.snap, self.discretization)

    def prepare_at(self, targets: Targets, data: Sequence[Conditioning], task: Task) -> Sampler:
        from .samplers import ScatteredSampler

        if self.snap or np.prod(self.discretization) > 1:
            raise InputError("Scattered targets have no cells. Leave out snap and discretization, or use a grid.")
        return ScatteredSampler(self, targets, data, task, self.lines)
