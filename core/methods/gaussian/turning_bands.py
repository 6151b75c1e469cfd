"""Turning bands: the public method."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...contract import Sampler
from ...data.conditioning import Conditioning
from ...data.targets import Targets
from ...errors import InputError
from ...gaussian.covariance.fit_record import TREND
from ...gaussian.kriging.neighborhood import NEIGHBORS, OCTANTS, RADIUS
from ...notes import Aside
from ...parameters import Parameter, settle
from ...progress import Note, Task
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
        kriging. The default is the mean of a fitted model, or 0 for a model written by hand. It follows
        the model through ``dataclasses.replace``, as a fitted trend does.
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
        unset="automatic",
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
    from_model: Any = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        self.check()
        counts = Parameter("The discretization", int, 1, "", 1, 16, per_variable=True)
        settle(self, discretization=counts.check("discretization", self.discretization))
        if self.snap and np.prod(self.discretization) > 1:
            raise InputError("A cell that is an average cannot show a point's value. Turn off snap or discretization.")

    @property
    def accepts(self) -> tuple[str, ...]:  # type: ignore[override]
        return (*super().accepts, "targets")

    def refusals(self, grid: Any, data: Sequence[Conditioning]) -> Iterator[str]:
        yield from super().refusals(grid, data)
        averaged = np.prod(self.discretization) > 1
        if isinstance(grid, Targets) and (self.snap or averaged):
            yield "Scattered targets have no cells. Leave out snap and discretization, or use a grid."
        if averaged and any(kind.needs_cells for item in data for kind, _ in item.items()):
            yield (
                "Block data and known cells are values of cells, so they do not go with a discretization. "
                "Leave it at 1, and use smaller cells."
            )

    def at_points(self, note: Note) -> TurningBands:
        if np.prod(self.discretization) == 1:
            return self
        note(Aside("The cells of this map are averages, but the data are points. So the test simulates points."))
        return replace(self, discretization=1)

    def kriged_sampler(self, grid: Any, data: Sequence[Conditioning], task: Task) -> Sampler:
        from .samplers import BandSampler, ScatteredSampler  # numba loads with the first run, not with the plugin

        return (ScatteredSampler if isinstance(grid, Targets) else BandSampler)(self, grid, data, task)
