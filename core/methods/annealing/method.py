"""Simulated annealing to a pattern histogram: the public method."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ...contract import Method, Sampler
from ...data.conditioning import Conditioning
from ...errors import InputError, count
from ...grids.grid import Grid, cell_size_remark
from ...grids.variable import Variable
from ...parameters import Parameter, validate
from ...progress import Task
from ...wording import shares_of
from .pattern_histogram import PatternHistogram


@dataclass(frozen=True, eq=False)
class Annealing(Method):
    """Simulated annealing, which changes one cell at a time until the grid has the patterns of a histogram.

    It works through the histogram's grid levels, coarsest first. With ``proportions=`` in ``simulate``, the histogram
    is first scaled to them, zone by zone if there are rasters among them.

    Parameters
    ----------
    patterns : PatternHistogram
        The realizations get the frequencies of these patterns.
    sweeps : int, optional
        The finest level is passed over this many times. The default is 100, and up to 2,000 on small grids.

    Examples
    --------
    >>> import georealize as gr
    >>> patterns = gr.PatternHistogram.from_raster(gr.example_image("channels")).scaled({"sand": 0.4})
    >>> ensemble = gr.simulate(Annealing(patterns, sweeps=100), gr.Grid(80, 80, cell=10), seed=1)
    >>> round(float(ensemble[0].values.mean()), 2)
    0.4
    """

    title = "Annealing"
    accepts = ("points", "known", "proportions", "measurements")

    patterns: PatternHistogram
    sweeps: int | None = Parameter(
        "Sweeps",
        int,
        None,
        "The grid is passed over this many times while it cools. More give cleaner patterns, and take longer in "
        "proportion. The default is 100, and up to 2,000 on small grids.",
        minimum=1,
        maximum=1_000_000,
        unset="automatic",
    ).field()

    def __post_init__(self) -> None:
        if not isinstance(self.patterns, PatternHistogram):
            raise InputError(
                f"Annealing takes a PatternHistogram, not a {type(self.patterns).__name__}. "
                "Make one with PatternHistogram.from_raster(image)."
            )
        validate(self)

    @property
    def variables(self) -> tuple[Variable, ...]:
        return (self.patterns.variable,)

    def in_words(self, grid: Grid) -> list[str]:
        patterns = self.patterns
        shares = shares_of(patterns.proportions, patterns.variable.label)
        return [
            "The method is simulated annealing. It counts how often each small pattern of facies occurs in a training "
            "image, which is a picture of what the ground is thought to look like. Cells are then changed until a "
            "realization has those patterns about as often, and still agrees with the data.",
            f"{patterns.subject} has {count(len(patterns), 'pattern')}, and holds {shares}.",
        ]

    def refusals(self, grid: Any, data: Sequence[Conditioning]) -> Iterator[str]:
        yield from super().refusals(grid, data)
        subject, layers = self.patterns.subject, len(self.patterns.template)
        if layers == 1 and grid.ndim == 3:
            yield (
                f"{subject} has a flat template, but the grid has {grid.nz} layers. "
                "Use a 3-D image and template, or a grid of one layer."
            )
        if layers > 1 and grid.ndim == 2:
            yield f"{subject} has a 3-D template, but the grid has one layer. Use a flat one, such as 3x3."

    def prepare(self, grid: Grid, data: Sequence[Conditioning], task: Task) -> Sampler:
        from .annealer import Annealer  # numba loads with the first run, not with the plugin

        subject, cell = self.patterns.subject, self.patterns.cell
        if cell is not None and (remark := cell_size_remark(subject, cell, grid)):
            task.note(remark)
        return Annealer(self.patterns, self.sweeps, grid, data[0], task)
