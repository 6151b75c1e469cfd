"""The realizations of a run, and the maps that summarize them."""

from __future__ import annotations

import operator
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...data.points import Points
from ...data.raster import Raster
from ...errors import InputError, listing
from ...formats.text import warn
from ...grids.grid import Grid
from ...grids.variable import Variable
from ...grids.xarrays import data_array, load_xarray
from ...parameters import Parameter
from ...plotting.maps import picture, plot
from ...progress import Note, Task
from ..storage.folder import MemoryStore, RunFolder
from ..storage.record import Record, differences
from ..storage.run_file import write_run_file
from .beds import depth_map, thickness_map
from .block_report import BlockTally
from .overview import overview
from .statistics import Tally, quantile
from .summary_files import write_summary_files

_QUICK = 10**8  # values in a run that a notebook summarizes without being asked


class Ensemble:
    """The result of ``simulate``, which is a sequence of Rasters with their summaries.

    ``ensemble[i]`` reads one realization, and ``len(ensemble)`` counts them. A notebook shows the run as a picture.
    With several variables, the realizations and summaries are those of the first, and ``variable(name)`` gives the
    others. A run at scattered targets gives Points wherever a run on a grid gives Rasters.

    Attributes
    ----------
    grid, seed
        These are the grid and the seed of the run.
    variables : tuple of str
        These are the names of the variables.
    categories : tuple or None
        These are the facies codes, or None for a continuous variable.
    notes : tuple of str
        They say what was dropped, merged or missed.
    folder : Path or None
        The run is stored here, unless it is only in memory.

    Examples
    --------
    >>> import georealize as gr
    >>> method = gr.DirectSampling(gr.example_image("channels"))
    >>> ensemble = gr.simulate(method, gr.Grid(40, 30, cell=10), realizations=4, seed=1)
    >>> len(ensemble), ensemble.probability(1).values.shape
    (4, (30, 40))
    """

    def __init__(self, record: Record, store: RunFolder | MemoryStore) -> None:
        self.record = record
        self.store = store
        self.indices = [index for index in store.finished() if index < record.realizations]
        self.position = 0  # of the variable shown
        self._chosen = False  # whether variable() has singled it out
        self._tallies: list[Tally] = []

    @property
    def grid(self) -> Grid:
        return self.record.grid

    @property
    def seed(self) -> int:
        return self.record.seed

    @property
    def notes(self) -> tuple[str, ...]:
        """What was dropped, merged or missed."""
        return self.record.notes

    @property
    def folder(self) -> Path | None:
        return self.store.path if isinstance(self.store, RunFolder) else None

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(variable.name for variable in self.record.variables)

    @property
    def shown(self) -> Variable:
        return self.record.variables[self.position]

    @property
    def categories(self) -> tuple[float, ...] | None:
        return self.shown.categories

    def variable(self, name: str) -> Ensemble:
        """Return the same run, showing another of its variables."""
        if name not in self.variables:
            raise InputError(f"The run has no variable '{name}'. It has {listing(self.variables)}.")
        view = copy(self)
        view.position, view._chosen = self.variables.index(name), True
        return view

    def __len__(self) -> int:
        return len(self.indices)

    def __getitem__(self, item: Any) -> Any:
        if isinstance(item, slice):
            return [self[position] for position in range(len(self))[item]]
        if not -len(self) <= operator.index(item) < len(self):
            raise IndexError(f"There is no realization {item}; the run has {len(self)}.")
        values = self.store.read(self.indices[item], self.record)[self.position]
        if self.record.targets:
            return self._map(values, self.shown.name)
        return Raster(values, self.grid, self.shown.categorical, self.shown.name, self.shown.legend)

    def __iter__(self) -> Iterator[Raster]:
        return (self[position] for position in range(len(self)))

    def __repr__(self) -> str:
        where = f"at {self.grid.nx} points" if self.record.targets else f"shape {self.grid.shape}"
        return f"<Ensemble of {len(self)} by {self.record.title}, {where}, seed {self.seed}>"

    def mean(self) -> Raster:
        """Return the mean of each cell."""
        return self._map(self._tally.mean, "mean")

    def std(self) -> Raster:
        """Return the standard deviation of each cell, with the number of realizations as divisor."""
        return self._map(np.sqrt(self._tally.squares / len(self)), "standard deviation")

    def quantile(self, level: float) -> Raster:
        """Return the quantile of each cell, interpolated linearly. The level runs from 0 to 1."""
        level = Parameter("The quantile", float, 0.5, "", 0, 1).check("level", level)
        values = quantile((raster.values for raster in self), len(self), self.grid.size, level)
        return self._map(values.reshape(self.grid.shape), f"quantile {level:g}")

    def exceedance(self, threshold: float) -> Raster:
        """Return the share of the realizations that are strictly above the threshold."""
        threshold = Parameter("The threshold", float, 0.0, "").check("threshold", threshold)
        above = sum((np.heaviside(raster.values - threshold, 0) for raster in self), np.zeros(self.grid.shape))
        return self._map(above / len(self), f"probability above {threshold:g}")

    def probability(self, category: float | str | Sequence[float | str]) -> Raster:
        """Return the share of the realizations that have a facies, or any of a list. Give codes or names."""
        codes, name = self._group(category, "probability")
        shares = sum(self._tally.hits[self._facies("probability").index(code)] for code in codes) / len(self)
        return self._map(self._tally.masked(np.asarray(shares)), f"probability of {name}")

    def thickness(self, facies: float | str | Sequence[float | str], quantile: float | None = None) -> Raster:
        """Map the total thickness of a facies, or of a list of them, in a 3-D run.

        The map holds the mean over the realizations, unless you ask for a quantile.
        """
        return thickness_map(self.grid, self, len(self), *self._group(facies, "thickness"), quantile)

    def depth_to(self, facies: float | str | Sequence[float | str], quantile: float = 0.5) -> Raster:
        """Map the depth from the top of a 3-D run to the first cell of a facies, or of a list of them.

        It is the median over the realizations, or another quantile, and NaN where too many of them lack the facies.
        """
        return depth_map(self.grid, self, len(self), *self._group(facies, "depth_to"), quantile)

    def _group(self, given: Any, asked: str) -> tuple[list[float], str]:
        """The distinct codes of one or more facies, and their name."""
        self._facies(asked)
        wanted = given if isinstance(given, (list, tuple, set)) and given else [given]
        codes = list(dict.fromkeys(map(self.shown.code_of, wanted)))
        return codes, " or ".join(map(self.shown.label, codes))

    def most_likely(self) -> Raster:
        """Return the most frequent facies of each cell. On a tie, the lowest code wins."""
        codes = np.array(self._facies("most_likely"))[self._tally.hits.argmax(axis=0)]
        return Raster(self._tally.masked(codes), self.grid, True, "most likely facies", self.shown.legend)

    def entropy(self) -> Raster:
        """Return Shannon's entropy of the facies in bits. It is 0 where all realizations agree."""
        bits = np.zeros(self.grid.shape)
        for index in range(len(self._facies("entropy"))):
            share = self._tally.probability(index)
            bits -= share * np.log2(np.where(share > 0, share, 1))
        return self._map(bits, "entropy")

    def velocity(self) -> Raster:
        """Return the mean over the realizations of one over the slowness, in a run with travel times."""
        if "velocity" not in self.summary_names():
            raise InputError(f"The run has no travel times for '{self.shown.name}', so it has no velocity.")
        return self._map(self._block_tally().velocities / len(self), "velocity")

    def block_means(self) -> np.ndarray:
        """Return the means that were achieved, as an array of (realization, block)."""
        return self._block_tally().means()

    def block_report(self) -> np.ndarray:
        """Return a structured array with a row for each block.

        Its fields are block, cells, target, tolerance, lower and upper (the interval), achieved (the mean over the
        realizations), minimum, maximum, and inside (the share of realizations within the interval). Travel times add
        time, time_error and computed_time (the mean over the realizations).
        """
        return self._block_tally().report()

    def plot(self, realizations: int = 2, *, layer: int | None = None, points: Any = None) -> Any:
        """Draw the first realizations and two summaries with matplotlib, and return the array of axes.

        Values are summarized by their mean and standard deviation. Facies are summarized by the most likely one, or
        by the probability of the second if there are only two, and by the entropy. Each variable has a row, unless
        ``variable(name)`` has chosen one. A 3-D run shows one layer, with a vertical section under it.

        Parameters
        ----------
        realizations : int
            This many realizations are shown.
        layer : int, optional
            Show only this layer of a 3-D run. Layer 0 is on top.
        points : Points, boreholes or dict, optional
            Draw these data over the maps of a grid. A dict gives them by variable name.
        """
        count = Parameter("The number of realizations", int, 2, "", 1, 12).check("realizations", realizations)
        return plot(overview(self._pictured(), count, layer, points))

    def to_xarray(self) -> Any:
        """Read all realizations into an ``xarray.Dataset``. It needs the package xarray.

        It holds every variable, unless ``variable(name)`` has chosen one. The first dimension is ``realization``,
        numbered from 1 like the files of the run. The others are those of ``Raster.to_xarray``, or ``point`` in a
        run at scattered targets.
        """
        xarray, targets = load_xarray(), self.record.targets
        positions = [self.position] if self._chosen else list(range(len(self.variables)))
        shape = (self.grid.size,) if targets else self.grid.shape
        values = np.empty((len(positions), len(self), *shape))
        for place, index in enumerate(self.indices):
            values[:, place] = self.store.read(index, self.record)[positions].reshape(-1, *shape)
        numbers, variables = [index + 1 for index in self.indices], [self.record.variables[at] for at in positions]
        arrays = [data_array(own, item, targets or self.grid, numbers) for own, item in zip(values, variables)]
        return xarray.Dataset(
            {item.name: item for item in arrays}, attrs={"method": self.record.title, "seed": str(self.seed)}
        )

    def _repr_png_(self) -> bytes | None:
        quick = len(self) * len(self.variables) * self.grid.size <= _QUICK
        return picture(lambda: overview(self._pictured(), 2, summarized=quick))

    def _pictured(self) -> list[Ensemble]:
        if self._chosen:
            return [self]
        return [self.variable(item.name) for item in self.record.variables if not item.auxiliary]

    def save(self, folder: str | os.PathLike[str]) -> Ensemble:
        """Write the run into a new or empty folder, and return the ensemble that lives there."""
        target, own = RunFolder(folder), {**self.record.inputs, "seed": self.seed}

        def changes(saved: dict[str, Any]) -> list[str]:
            return differences({**saved["inputs"], "seed": saved["seed"]}, own)

        with target.claimed(warn):
            earlier = target.earlier_run(changes) or {}
            total = max(self.record.realizations, earlier.get("realizations", 0))
            record = replace(self.record, realizations=total, summarized=0)
            target.write_record(record)
            with suppress(InputError):  # the realizations are worth saving without their inputs
                write_run_file(target.job_file, self.store.read_job())
            for index in self.indices:
                target.write(index, self.store.read(index, record), record)
            saved = Ensemble(record, target)
            saved.write_summaries(target, Task())
            saved.record = replace(record, summarized=len(saved))
            target.write_record(saved.record)
        saved.position, saved._chosen = self.position, self._chosen
        return saved

    def inputs(self) -> dict[str, Any]:
        """Return the arguments of ``simulate`` that gave this run, as a dict."""
        return self.store.read_job().arguments()

    def summary_names(self) -> list[str]:
        """The summaries that a run folder holds for the variable shown."""
        if self.shown.auxiliary:
            return []
        goals = self.record.goals.get(self.position)
        velocity = ["velocity"] if goals and goals.blocks.ends is not None else []
        if self.categories is None:
            return ["mean", "std", *velocity]
        return ["most_likely", "entropy", *(f"probability_{code:.8g}" for code in self.categories), *velocity]

    def write_summaries(self, folder: RunFolder, task: Task, thresholds: Sequence[float] = ()) -> None:
        self.tally(task)
        write_summary_files(self, folder, task, thresholds)

    def misses(self, task: Task | None = None) -> list[str]:
        """The notes on how each variable met its blocks."""
        views = (self.variable(self.variables[index]) for index in self.record.goals)
        return [text for view in views for text in view._block_tally().notes(task or Task())]

    def tally(self, task: Task) -> None:
        """Pass once over the realizations for the moments, counts and block means of all variables."""
        if self._tallies:
            return
        goals = self.record.goals
        tallies = [Tally(item, self.grid.shape, goals.get(index)) for index, item in enumerate(self.record.variables)]
        for done, index in enumerate(self.indices):
            task.update(done / len(self))
            for tally, values in zip(tallies, self.store.read(index, self.record)):
                tally.add(values)
        self._tallies[:] = tallies  # in place: the views share the list

    @property
    def _tally(self) -> Tally:
        self.tally(Task())
        return self._tallies[self.position]

    def _block_tally(self) -> BlockTally:
        if self.position not in self.record.goals or self._tally.blocks is None:
            raise InputError(f"The run has no block data for '{self.shown.name}'.")
        return self._tally.blocks

    def _facies(self, asked: str) -> tuple[float, ...]:
        if self.categories is None:
            raise InputError(
                f"{asked} needs facies, but '{self.shown.name}' is continuous. Use exceedance or quantile."
            )
        return self.categories

    def _map(self, values: np.ndarray, name: str) -> Any:
        targets = self.record.targets
        if targets:
            return Points(targets.coordinates, values.ravel(), targets.crs, name)
        return Raster(values, self.grid, name=name)


def open_ensemble(folder: str | os.PathLike[str]) -> Ensemble:
    """Open a run folder, and return its Ensemble.

    Parameters
    ----------
    folder : path
        A run that was stopped opens with the realizations that it finished, and with a warning.
    """
    return opened(RunFolder(folder), warn)


def opened(store: RunFolder, note: Note) -> Ensemble:
    ensemble = Ensemble(store.read_record(), store)
    if len(ensemble) == 0:
        raise InputError(f"The run in '{store.path}' has no finished realization. Run it again to resume it.")
    if len(ensemble) < (asked := ensemble.record.realizations):
        note(f"The run in '{store.path}' has {len(ensemble)} of its {asked} realizations. Run it again to finish it.")
    return ensemble
