"""The data that a cross-validation hides: the points of a job, or else its blocks, or else its known cells."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from ...data.conditioning import Conditioning
from ...data.kinds import BLOCKS, KNOWN, POINTS, DataKind
from ...data.points import Points, exact_codes
from ...errors import InputError, count, listing
from ...gaussian.samples.drift import Covariates
from ...grids.grid import Grid
from ...progress import Note, Task
from ...runs.job import Job

MOST_CELLS = 20_000  # of a known raster that are scored; all of a fold are hidden


class Data(ABC):
    """One row for each datum. Those of the tested variable come first, and alone have measurements."""

    kind: ClassVar[DataKind]
    in_cells = True  # whether each datum is the value of one cell
    noun: ClassVar[str]
    usually_hidden: ClassVar[str] = "automatic"

    subject: str
    coordinates: np.ndarray  # of all rows, in the CRS of the grid
    groups: np.ndarray | None = None
    given: np.ndarray  # which of the data as the user gave them have a row
    values: np.ndarray  # NaN where only bounds are known
    lower: np.ndarray
    upper: np.ndarray
    errors: np.ndarray | None = None  # standard deviations
    labels: np.ndarray
    cells: np.ndarray  # under each point or known cell, where there is a grid
    scored: np.ndarray  # those that the map must predict

    def __init__(self, job: Job, position: int) -> None:
        self.job, self.position, self.variable = job, position, job.variables[position]
        self.space = job.space
        self.categories = self.variable.categories

    @abstractmethod
    def without(self, hidden: np.ndarray) -> Any:
        """The argument of simulate, less the hidden rows."""

    def reader(self, rows: np.ndarray) -> Callable[[np.ndarray, Task], np.ndarray]:
        """From a realization on the job's grid to its values at those rows."""
        return lambda values, _: values.ravel()[self.cells[rows]]

    def leave_out_gaps(self, note: Note) -> None:
        """A run gives no value where a covariate has none, at a datum or at the centre of its cell."""
        grid = self.job.grid.flat if isinstance(self.job.grid, Grid) else None
        covariates = Covariates(self.job.landed()[0].covariates, self.space.crs, grid)
        gaps = np.isnan(covariates.at(self.space.flatten(self.coordinates[: len(self.values), : self.space.ndim])))
        if grid is not None:
            gaps |= np.isnan(covariates.at(grid.centres(np.maximum(self.cells, 0))))
        for name, gap in zip(covariates.rasters, gaps.T):
            lost, self.scored = gap & self.scored, self.scored & ~gap
            where = f"in gaps of the covariate '{name}' or beyond it"
            if not self.scored.any():
                raise InputError(f"{self.subject}: all {self.noun}s lie {where}. Check its CRS and extent.")
            self._tell_left_out(lost, where, note)

    def _tell_left_out(self, lost: np.ndarray, where: str, note: Note) -> None:
        if lost.any():
            which = f"{count(int(lost.sum()), self.noun)} {where} ({listing(self.labels[lost])})"
            note(f"{self.subject}: the scores leave out {which}.")

    def _argument(self, by_position: dict[int, Any]) -> Any:
        """By variable, unless the user gave it alone."""
        named = {self.job.method.variables[position].name: item for position, item in by_position.items()}
        return self.kind.argument(named, getattr(self.job, self.kind.name))


class PointData(Data):
    kind, noun = POINTS, "point"

    def __init__(self, job: Job, position: int, data: list[Conditioning], note: Note) -> None:
        super().__init__(job, position)
        given = {index: item.points for index, item in enumerate(data) if item.points is not None}
        self.sets = {index: self._cleaned(given[index], note) for index in sorted(given, key=lambda i: i != position)}
        own, sets = self.sets[position], list(self.sets.values())
        self.given = ~np.isnan(given[position].values) | given[position].bounded
        ndim = min(item.coordinates.shape[1] for item in sets)
        self.coordinates = np.vstack([item.coordinates[:, :ndim] for item in sets])
        if all(item.groups is not None for item in sets):
            self.groups = np.concatenate([item.groups.astype(str) for item in sets])
        self.subject, self.labels, self.errors = own.subject, own.labels, own.errors
        self.values = exact_codes(own.values, self.variable, own.subject)
        self.lower, self.upper = own.limits() if own.bounded.any() else (self.values, self.values)
        self.scored = np.ones(len(own), bool)
        if isinstance(job.grid, Grid):
            self._place(job.grid, own, data[position], note)

    def _cleaned(self, points: Points, note: Note) -> Points:
        POINTS.on(points, self.space, note)  # refuses and tells what a run would
        return replace(points.informed(lambda text: None).in_crs(self.space.crs), notes=())

    def _place(self, grid: Grid, own: Points, data: Conditioning, note: Note) -> None:
        self.cells = cells = grid.locate(own.coordinates)
        outside = (cells < 0) | ~grid.active.ravel()[cells]
        given = np.zeros(len(own), bool)
        if data.known is not None:
            given = ~outside & ~np.isnan(data.known.values_on(grid, "Known raster").ravel()[cells])
        self.scored = ~(outside | given)
        if not self.scored.any():
            raise InputError(
                f"{own.subject}: no point lies in a simulated cell of the grid ({grid.describe_extent()}), so none "
                "can test the map. Check their CRS, or move the grid."
            )
        self._tell_left_out(outside, "outside the grid or its mask", note)
        self._tell_left_out(given, "in known cells", note)

    def without(self, hidden: np.ndarray) -> Any:
        parts = np.split(hidden, np.cumsum([len(item) for item in self.sets.values()])[:-1])
        kept = {index: item.select(~part) for (index, item), part in zip(self.sets.items(), parts) if not part.all()}
        return self._argument(dict(sorted(kept.items())))


class BlockData(Data):
    kind, noun, in_cells = BLOCKS, "block", False
    usually_hidden = "points"  # blocks above each other are no borehole

    def __init__(self, job: Job, position: int, data: list[Conditioning], note: Note) -> None:
        super().__init__(job, position)
        self.sets = {index: item.blocks for index, item in enumerate(data) if item.blocks is not None}
        self.blocks = blocks = BLOCKS.on(self.sets[position], job.grid, note)
        self.given = np.isin(self.sets[position].labels, blocks.labels)
        centres = job.grid.centres(blocks.cells) * blocks.weights[:, None]
        self.coordinates = np.add.reduceat(centres, blocks.starts) / blocks.sizes[:, None]
        self.subject, self.labels, self.categories = blocks.subject, blocks.labels, None
        self.values = self.lower = self.upper = blocks.targets
        self.errors = blocks.tolerances * blocks.is_measured
        self.scored = np.ones(len(blocks), bool)

    def reader(self, rows: np.ndarray) -> Callable[[np.ndarray, Task], np.ndarray]:
        return self.blocks.select(np.isin(np.arange(len(self.values)), rows)).means

    def without(self, hidden: np.ndarray) -> Any:
        return self._argument({**self.sets, self.position: replace(self.blocks.select(~hidden), notes=())})


class KnownData(Data):
    kind, noun = KNOWN, "known cell"
    usually_hidden = "areas"  # a single cell is all but given by its neighbours

    def __init__(self, job: Job, position: int, data: list[Conditioning], note: Note) -> None:
        super().__init__(job, position)
        self.sets = {index: item.known for index, item in enumerate(data) if item.known is not None}
        known = KNOWN.on(self.sets[position], job.grid, note)
        self.known, self.subject = known, "Known raster"
        self.cells = cells = KNOWN.cells(known, job.grid)
        if not len(cells):
            raise InputError("The known raster has no data over the grid, so there is nothing to hide. Give points.")
        self.given = ~np.isnan(known.values).ravel()
        self.coordinates, self.labels = job.grid.centres(cells), cells + 1
        self.values = self.lower = self.upper = exact_codes(known.values.ravel()[cells], self.variable, self.subject)
        self.scored = np.random.default_rng(0).permutation(len(cells)) < MOST_CELLS

    def without(self, hidden: np.ndarray) -> Any:
        values = self.known.values.copy()
        values.reshape(-1)[self.cells[hidden]] = np.nan
        return self._argument({**self.sets, self.position: replace(self.known, values=values)})


def data_of(job: Job, variable: str | None, note: Note) -> Data:
    """Without a name, of the first variable that has points, or else blocks, or else known cells."""
    data = job.conditioning
    names = [item.name for item in job.method.variables[: len(data)]]
    if variable is not None and variable not in names:
        raise InputError(f"There is no variable '{variable}'. The variables are {listing(names)}.")
    kinds: tuple[Any, ...] = (PointData, BlockData, KnownData)
    for hider in kinds:
        for position, item in enumerate(data):
            if variable in (None, names[position]) and getattr(item, hider.kind.name) is not None:
                found: Data = hider(job, position, data, note)
                if job.covariates and found.in_cells:
                    found.leave_out_gaps(note)
                return found
    owner = "there are none" if variable is None else f"'{variable}' has none"
    raise InputError(f"Cross-validation hides data and predicts them, but {owner}. Give points, blocks or known cells.")
