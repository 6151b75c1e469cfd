"""Direct Sampling with block data: the public method."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import InputError, count
from ..model.conditioning import Conditioning
from ..model.grid import Grid
from ..model.variable import Variable
from ..parameters import Parameter, settle, validate
from ..running.method import Method, Sampler
from ..running.progress import Task
from .training import Training


@dataclass(frozen=True, eq=False)
class DirectSampling(Method):
    """Direct Sampling, conditioned to points and to block means.

    Each cell copies the first place of the training image whose surroundings match its own informed neighbours
    and whose value suits the blocks that hold the cell.

    Parameters
    ----------
    image : Raster, dict or list
        A training image; a dict of Rasters for several variables; a list of either for several images.
    neighbors : int or sequence
        Cells in a pattern. A sequence gives one number for each variable.
    threshold : float or sequence
        The largest accepted distance between patterns: the share of differing facies, or the mean absolute
        difference over the image's range.
    scan_fraction : float
        The share of the image that is searched for each cell.
    activation : float
        The share of a block's cells that must be informed before it constrains the rest.

    References
    ----------
    Straubhaar, Renard and Mariethoz (2016), Spatial Statistics, doi:10.1016/j.spasta.2016.02.005.

    Examples
    --------
    >>> import georealize as gr
    >>> DirectSampling(gr.example_image("channels"), neighbors=36).threshold
    0.05
    """

    title = "Direct Sampling"
    accepts = ("points", "blocks", "known")

    image: Any
    neighbors: Any = Parameter(
        "Neighbours",
        int,
        24,
        "How many nearby informed cells make up a pattern. More keep long structures such as channels connected, "
        "and take longer.",
        minimum=1,
        maximum=1000,
        per_variable=True,
    ).field()
    threshold: Any = Parameter(
        "Threshold",
        float,
        0.05,
        "The largest accepted difference between two patterns: the share of cells with another facies, or the mean "
        "difference over the image's range. Lower is more faithful, and slower.",
        minimum=1e-6,
        maximum=1,
        per_variable=True,
    ).field()
    scan_fraction: float = Parameter(
        "Scan fraction",
        float,
        0.25,
        "The share of the training image that is searched for each cell before the best match so far is taken. "
        "Values near 1 copy whole pieces of the image.",
        minimum=1e-6,
        maximum=1,
    ).field()
    activation: float = Parameter(
        "Block activation fraction",
        float,
        0.0,
        "The share of a block's cells that must be informed before its target constrains the rest. "
        "Higher values leave more freedom, and miss more targets.",
        minimum=0,
        maximum=1,
        advanced=True,
    ).field()
    training: Training = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        validate(self)
        settle(self, training=Training.of(self.image))
        for name in ("neighbors", "threshold"):
            self._for_each_variable(name)

    @property
    def variables(self) -> tuple[Variable, ...]:
        return self.training.variables

    def _for_each_variable(self, name: str) -> np.ndarray:
        value, wanted = getattr(self, name), len(self.variables)
        if isinstance(value, tuple) and len(value) != wanted:
            raise InputError(f"{name} has {count(len(value), 'value')} for {count(wanted, 'variable')}. Give one each.")
        return np.full(wanted, value, np.int64 if name == "neighbors" else float)

    def prepare(self, grid: Grid, data: Sequence[Conditioning], task: Task) -> Sampler:
        from .sequential import DirectSampler  # numba loads with the first run, not with the plugin

        neighbors, thresholds = self._for_each_variable("neighbors"), self._for_each_variable("threshold")
        return DirectSampler(
            self.training, grid, data, neighbors, thresholds, self.scan_fraction, self.activation, task
        )
