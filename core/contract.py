"""What a simulation method owes the runner."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .data.conditioning import Conditioning
from .data.targets import Targets
from .errors import InputError, listing
from .grids.grid import Grid
from .grids.variable import Variable
from .parameters import declared
from .progress import Note, Task


class Fit(NamedTuple):
    """How one realization met the Measurements."""

    computed: np.ndarray  # NaN if every call of the forward model failed
    calls: int
    failures: int
    cause: str  # of the first failure


class Realization(NamedTuple):
    values: np.ndarray  # (variable, *grid.shape)
    # True elevations, (surface, row, column). Each variable with a stack has its top, and then the base of each unit.
    surfaces: np.ndarray | None = None
    fit: Fit | None = None


class Draft(NamedTuple):
    """A realization that can be changed without leaving its method's law or its data. A fitter knows nothing else.

    Its Gaussian part is a flat array of scores, which may be mixed with other draws. The rest changes by patches.
    """

    realize: Callable[[np.ndarray, Task], Realization]  # from any scores, which it leaves as they are
    scores: np.ndarray = np.empty(0)
    other: Callable[[np.random.Generator, Task], np.ndarray] | None = None  # an independent draw of the scores
    # (done, place, rng, task) gives the draft with a patch drawn anew. Patches shrink as done goes from 0 to 1, and
    # the place is a share of the layers, the rows and the columns.
    redrawn: Callable[[float, np.ndarray, np.random.Generator, Task], Draft] | None = None


class Sampler(ABC):
    """A method made ready for one grid and its data. Several threads draw from it at once."""

    most_threads: int | None = None  # to keep memory in bounds; a number of threads that the user gives overrides it
    choices = ""  # what the defaults chose for this run, in a sentence for the log
    # (cells, seed, total, task) gives (total, cell), where that is cheaper than whole realizations. Each cell has its
    # right law, but the cells of one draw need not belong together.
    draw_at: Callable[..., np.ndarray] | None = None

    @abstractmethod
    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        """One realization, (variable, *grid.shape), that depends on the seed alone.

        It calls task.update several times a second: that is how a run is cancelled.
        """

    def realize(self, seed: np.random.SeedSequence, task: Task) -> Realization:
        """What draw gives, with the exact surfaces of a method whose variables have a stack."""
        return Realization(self.draw(seed, task))

    def draft(self, seed: np.random.SeedSequence, task: Task) -> Draft:
        """A realization to fit to Measurements. Unless the method accepts those, it cannot be changed."""
        realization = self.realize(seed, task)
        return Draft(lambda scores, task: realization)

    def review(self, realizations: Iterable[np.ndarray]) -> Iterable[str]:
        """Notes for the user on the first few finished realizations, which are read only if they are asked for."""
        return ()

    def intervals(self, variable: int) -> np.ndarray | None:
        """The (block, 2) bounds in which block means should end, where they are not target ± tolerance."""
        return None


class Method(ABC):
    """A frozen, validated dataclass. Its fields are recorded in run.json."""

    title: ClassVar[str]
    accepts: tuple[str, ...]  # kinds of data, "bounds", "errors" and "targets"; the others are refused by name
    cells_are_independent = False  # whether a cell has the same law, whichever others are simulated with it
    needs_data = False  # whether it must be settled before it can be drawn without data
    sees_layers = False  # whether it prepares on the grid with its surfaces. The data are flattened all the same.
    own_points: Any = None  # data that it holds. A job without points takes them for its first variable.

    @property
    def subject(self) -> str:
        """What a refusal calls it."""
        return self.title

    @property
    @abstractmethod
    def variables(self) -> tuple[Variable, ...]:
        """What it simulates."""

    @property
    def soft_variable(self) -> Variable:
        """The one to which a front end gives soft data."""
        return self.variables[0]

    def in_words(self, grid: Grid) -> list[str]:
        """The model for a report: a few short paragraphs of plain text that a client can follow.

        The grid gives the units of lengths. What a run's defaults chose is added from ``Sampler.choices``.
        """
        settings = [
            f"{parameter.label.lower()} {listing(value if isinstance(value, tuple) else [value])}"
            for name, parameter in declared(self).items()
            if (value := getattr(self, name)) is not None
        ]
        return [f"The method is {self.title}." + f" Its settings are: {'; '.join(settings)}." * bool(settings)]

    def points_of_run(self, given: Any, grid: Grid | None) -> Any:
        """The points that a job takes for those it was given, before logs become composites."""
        return self.own_points if given is None else given

    def refusals(self, grid: Grid | Targets, data: Sequence[Conditioning]) -> Iterator[str]:
        """Why it cannot do this run, each as a message with its remedy. It is asked before any work.

        There is one Conditioning per variable, as the user gave it. Only the first refusal is read.
        """
        given = [pair for item in data for pair in item.items()]
        yield from self.unmet(demand for kind, own in given for demand in kind.demands(own))
        if isinstance(grid, Targets) and "targets" not in self.accepts:
            yield f"{self.subject} simulates grids only. Give a Grid, or use TurningBands for scattered targets."
        elif isinstance(grid, Targets) and any(kind.needs_cells for kind, _ in given):
            yield "Blocks, known cells and measurements need a grid, but the targets are scattered. Leave them out."

    def unmet(self, demands: Iterable[tuple[str, str]]) -> Iterator[str]:
        """A refusal for each demand of the data that it does not accept."""
        return (f"{self.subject} cannot honour {words}" for name, words in demands if name not in self.accepts)

    def require_possible(self, grid: Grid | Targets, data: Sequence[Conditioning]) -> None:
        for refusal in self.refusals(grid, data):
            raise InputError(refusal)

    @abstractmethod
    def prepare(self, grid: Any, data: Sequence[Conditioning], task: Task) -> Sampler:
        """Do once what all realizations share, compilation included. The grid is flat, and the data are on it.

        A method that accepts scattered targets gets those in place of a grid, and draws them as a grid of one row.
        """

    def prepared(self, grid: Grid | Targets, data: Sequence[Conditioning], task: Task) -> Sampler:
        """Prepare on the form of the grid that the method works in."""
        return self.prepare(grid if self.sees_layers or isinstance(grid, Targets) else grid.flat, data, task)

    def settled(self, grid: Grid, data: Conditioning, task: Task) -> tuple[Method, Conditioning]:
        """The method and its first variable's data, with all that a run would take from those data filled in."""
        return self, data

    def at_points(self, note: Note) -> Method:
        """The method whose values are those of points, if its own are averages over cells."""
        return self

    def reference(self, variable: int, note: Note) -> Any:
        """What its realizations should resemble: a Raster, a method to draw without data, or None."""
        return None

    def refitted(self, points: Any, task: Task, covariates: Any = None) -> Method:
        """The method with all that was fitted to data fitted again to these Points, or Points by variable name.

        Cross-validation calls it in each fold. What was written by hand stays, so most methods return themselves.
        """
        return self
