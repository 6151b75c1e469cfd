"""Circulant embedding: the public method."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ...contract import Sampler
from ...data.conditioning import Conditioning
from ...errors import InputError
from ...gaussian.covariance.fit_record import TREND
from ...gaussian.kriging.neighborhood import NEIGHBORS, OCTANTS, RADIUS
from ...grids.grid import Grid
from ...progress import Task
from .method import MODEL_MEAN, TOLERANCE_SIGMAS, GaussianMethod


@dataclass(frozen=True, eq=False)
class CirculantEmbedding(GaussianMethod):
    """Exact Gaussian simulation on a grid by Fourier transforms, conditioned by kriging.

    It knows only cells, so each point moves to the centre of its cell.

    Parameters
    ----------
    model, mean, transform
        They mean the same as for TurningBands, but the model must have a sill.

    References
    ----------
    Straubhaar, Renard and Mariethoz (2016), Spatial Statistics, doi:10.1016/j.spasta.2016.02.005, section 5.

    Examples
    --------
    >>> import georealize as gr
    >>> grid = gr.Grid(40, 40)
    >>> block = gr.Blocks.from_polygons(grid, [[(0, 0), (20, 0), (20, 20), (0, 20)]], [1.5], tolerance=0)
    >>> ensemble = gr.simulate(CirculantEmbedding(gr.Covariance("spherical", 1, 10)), grid, blocks=block)
    >>> ensemble.block_means().round(9).tolist()
    [[1.5]]
    """

    title = "Circulant embedding"

    model: Any
    mean: Any = MODEL_MEAN
    transform: Any = None
    neighbors: int | None = NEIGHBORS.field()
    radius: float | None = RADIUS.field()
    octants: bool = OCTANTS.field()
    tolerance_sigmas: float = TOLERANCE_SIGMAS.field()
    trend: int | None = TREND.field()
    from_model: Any = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        self.check()
        if self.model.order >= 0:
            raise InputError(f"Circulant embedding needs a sill, but '{self.model}' is intrinsic. Use turning bands.")

    def kriged_sampler(self, grid: Grid, data: Sequence[Conditioning], task: Task) -> Sampler:
        from .samplers import EmbeddingSampler  # numba loads with the first run, not with the plugin

        return EmbeddingSampler(self, grid, data, task)
