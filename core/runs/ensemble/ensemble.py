"""The realizations of a run, and the maps that summarize them."""

from __future__ import annotations

import operator
import os
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ...console import Progress, on_console, with_progress
from ...contract import Fit
from ...data.points import Points
from ...data.raster import Raster
from ...errors import InputError, listing, present
from ...formats.text import warn
from ...grids.grid import Grid
from ...grids.variable import Variable, checked_caption
from ...parameters import Parameter
from ...plotting.fits import plot_fit
from ...plotting.maps import picture, plot
from ...progress import Note, Task
from ...workers import Workers
from ..job import Job
from ..storage.folder import MemoryStore, RunFolder
from ..storage.record import NO_INPUTS, Record
from .block_report import BlockTally
from .coarsening import Coarsening
from .derivation import DOWN_TO, Derivation, depth_of, exact_depth_of, exact_thickness_of, thickness_of
from .difference import difference_of, shared_cells
from .exports import dataset_of, save_into
from .measurement_report import measurement_notes, measurement_table
from .overview import overview
from .statistics import Tally, quantile
from .summary_files import for_maps, write_summary_files

T = TypeVar("T")
_QUICK = 10**8  # values in a run that a notebook summarizes without being asked
_NEVER = 1e30  # the depth to what a column lacks; finite, so that quantiles can be interpolated


class Ensemble:
    """The result of ``simulate``, which is a sequence of Rasters with their summaries.

    ``ensemble[i]`` reads one realization, and ``len(ensemble)`` counts them. A notebook shows the run as a picture.
    With several variables, the realizations and summaries are those of the first, and ``variable(name)`` gives the
    others. A run at scattered targets gives Points wherever a run on a grid gives Rasters.

    The summaries read every realization, so they take ``progress``, which means the same as in ``simulate``.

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

    def __init__(self, record: Record, store: RunFolder | MemoryStore | Derivation) -> None:
        self.record = record
        self.store = store
        self.indices = [index for index in store.finished() if index < record.realizations]
        self.position = 0  # of the variable shown
        self.task: Task | None = None  # told of each reading, which it may cancel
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
        return self._map(self.read(self.indices[item])[self.position], self.shown)

    def read(self, index: int) -> np.ndarray:
        """All variables of the realization with this index in the store."""
        if self.task:
            self.task.update(max(self.task.fraction, index / self.record.realizations))
        return self.store.read(index, self.record)

    def __iter__(self) -> Iterator[Raster]:
        return (self[position] for position in range(len(self)))

    def __repr__(self) -> str:
        where = f"at {self.grid.nx} points" if self.record.targets else f"shape {self.grid.shape}"
        return f"<Ensemble of {len(self)} by {self.record.title}, {where}, seed {self.seed}>"

    def derive(
        self, function: Callable[[Any], Any], name: str = "", categorical: bool = False, *, unit: str = ""
    ) -> Ensemble:
        """Return an Ensemble whose realizations are a function of these, with all the summaries of a run.

        Each is computed whenever it is read, so only one is in memory. Use ``save`` to compute them once. A summary
        is NaN in a cell that is NaN in any realization.

        Parameters
        ----------
        function : callable
            It gets the Raster of one realization, and must give the same result each time. It returns an array of the
            same shape, an array of (row, column) for the plan of a 3-D run, or a Raster on any one grid. At scattered
            targets it gets Points, and returns Points or a value for each.
        name : str
            Plots and layers call the result by this name.
        categorical : bool
            Set it if the results are facies codes, or return a categorical Raster, whose legend names them. All
            realizations are then computed once, to find the codes.
        unit : str
            They show this unit after the name.

        Examples
        --------
        >>> import georealize as gr
        >>> run = gr.simulate(gr.CirculantEmbedding(gr.Covariance("cubic", 1, 5)), gr.Grid(20, 20), realizations=3)
        >>> run.derive(lambda raster: raster.values > 0, "ore", categorical=True).categories
        (0.0, 1.0)
        """
        if not callable(function):
            raise InputError(f"derive needs a function of one realization, not {function!r:.80}.")
        if not isinstance(name, str):
            raise InputError(f"derive: the name must be text, not {name!r:.80}.")
        unit = checked_caption("derive", name, unit)["unit"]
        return derived([self], function, Variable(name, () if categorical else None, unit=unit))

    def thicknesses(self, facies: float | str | Sequence[float | str], down_to: float | None = None) -> Ensemble:
        """Derive the total thickness of a facies, or of a list of them, in each column of a 3-D run.

        With ``down_to``, only what lies within that depth of the ground counts. That of a unit of ``Stratigraphy`` is
        exact, and counts what lies under the grid. The lowest unit ends with the grid.
        """
        codes, name = self._group(facies, "thickness")
        if (limit := DOWN_TO.check("down_to", down_to)) is None:
            limit = np.inf
        else:
            name += f" in the top {limit:g} {self.grid.height_unit}".rstrip()
        function = exact_thickness_of(self.stack, codes, limit) if self.stack else thickness_of(self.grid, codes, limit)
        return derived([self._exact()], function, self._length(f"thickness of {name}", "thickness"))

    def depths(self, facies: float | str | Sequence[float | str]) -> Ensemble:
        """Derive the depth from the top of a 3-D run to the first cell of a facies, or of a list of them.

        A column that lacks the facies is NaN, and counts as deeper than any other. So it exceeds every threshold, and
        a quantile is NaN only where it falls among such columns. The mean and the deviation are NaN where there is one.
        The depth to a unit of ``Stratigraphy`` is exact, also under the grid.
        """
        codes, name = self._group(facies, "depth")
        function = exact_depth_of(self.stack, codes) if self.stack else depth_of(self.grid, codes)
        return derived([self._exact()], function, self._length(f"depth to {name}", "depth"))

    def bases(self, unit: float | str) -> Ensemble:
        """Derive the elevation of the base of a unit of ``Stratigraphy``. It is exact, not rounded to the layers.

        Where the unit is absent, its base is that of the unit above, or the ground.
        """
        if not self.stack:
            raise InputError(f"'{self.shown.name}' has no surfaces. Bases need a run of Stratigraphy; use depths.")
        code = self.shown.code_of(unit)
        name, below = self.shown.label(code), self.stack.index(code) + 1
        if below == len(self.stack):
            raise InputError(f"'{name}' is the lowest unit, so it has no base. Its top is the base of the unit above.")
        return derived([self._exact()], lambda planes: planes[below], self._length(f"base of {name}", "elevation"))

    def coarsened(self, cell: Any, *, origin: Any = None) -> Ensemble:
        """Derive the means, or the commonest facies, in larger blocks, such as those that are dug or mined.

        Each cell counts by the volume that it has in a block. A block at the edge holds the mean of its simulated part,
        and ``quantities`` counts only that part. Blocks follow the layers where those follow a surface.

        Parameters
        ----------
        cell : float or tuple
            One number, or (dx, dy), keeps the layers of a 3-D run. Give (dx, dy, dz) for thicker ones.
        origin : tuple, optional
            It is a corner of any block. By default the corners lie at multiples of the size.
        """
        if self.record.targets:
            raise InputError("Blocks need a run on a grid, but this one is at scattered points. Simulate on a grid.")
        if self.shown.auxiliary:
            raise InputError(f"'{self.shown.name}' is a by-product of the run, and has no means. Choose a variable.")
        store = Coarsening(self, cell, origin)
        blocks = Ensemble(store.record, store)
        blocks.position, blocks._chosen = store.kept.index(self.position), self._chosen
        return blocks

    def minus(self, other: Ensemble) -> Ensemble:
        """Derive each realization less the one of the same number in another run, on the cells that both have.

        Its mean is the difference of the two means. Its spread is that of two independent runs only if their seeds
        differ. The other run needs at least as many realizations.
        """
        if not isinstance(other, Ensemble):
            raise InputError(f"minus needs another Ensemble, not {other!r:.80}. Use derive for any other sum.")
        if any(run.shown.categorical or run.record.targets for run in (self, other)):
            raise InputError("A difference needs two runs of continuous values on grids. Compare their maps instead.")
        if len(other) < len(self):
            raise InputError(f"The other run has {len(other)} realizations, but {len(self)} are needed. Extend it.")
        grid, moved = shared_cells(self.grid, other.grid)
        held = difference_of(self.shown, other.shown)
        return derived([self, other], lambda own, its: Raster(own.values - moved(its.values), grid), held)

    def _length(self, name: str, kind: str) -> Variable:
        if self.record.ground is not None:  # blocks reach above the ground
            raise InputError(f"The {name} is measured in the simulated cells. Derive it first, and coarsen the result.")
        return Variable(name, kind=kind, unit=self.grid.height_unit)

    @property
    def stack(self) -> tuple[float, ...]:
        """The codes of the units from the top down, if the run has their exact surfaces."""
        return () if self.record.sources else self.shown.stack

    def surfaces(self, position: int) -> np.ndarray:
        """The top and the base of each unit in ``self[position]``, as (surface, row, column)."""
        first = sum(len(item.stack) + 1 for item in self.record.variables[: self.position] if item.stack)
        return present(self.read_surfaces(self.indices[position]))[first : first + len(self.stack) + 1]

    def read_surfaces(self, index: int) -> np.ndarray | None:
        if isinstance(self.store, Derivation) or not self.record.surface_names:
            return None
        return self.store.read_surfaces(index, self.record)

    def _exact(self) -> Ensemble:
        """The source of thicknesses and depths: the surfaces, where there are any."""
        if not self.stack:
            return self
        view = _Surfaces(self.record, self.store)
        view.indices, view.position = self.indices, self.position
        return view

    def mean(self, *, progress: Progress = None) -> Raster:
        """Return the mean of each cell."""
        return self._map(self._tallied(progress).mean.reshape(self.grid.shape), self.shown.summary("mean"))

    def std(self, *, progress: Progress = None) -> Raster:
        """Return the standard deviation of each cell, with the number of realizations as divisor."""
        values = self._tallied(progress).deviation(self._working)
        return self._map(values, self.shown.summary("standard deviation", "deviation"))

    def quantile(self, level: float, *, progress: Progress = None) -> Raster:
        """Return the quantile of each cell, interpolated linearly. The level runs from 0 to 1."""
        level = Parameter("The quantile", float, 0.5, "", 0, 1).check("level", level)
        values = self._pass(lambda each: quantile(each, len(self), self.grid.size, level), progress)
        if self.shown.kind == "depth":
            values[values > _NEVER * 1e-20] = np.nan  # also where it has only a small weight
        return self._map(values.reshape(self.grid.shape), self.shown.summary(f"quantile {level:g}"))

    def exceedance(self, threshold: float, *, progress: Progress = None) -> Raster:
        """Return the share of the realizations that are strictly above the threshold."""
        threshold = Parameter("The threshold", float, 0.0, "").check("threshold", threshold)
        above = self._pass(lambda each: sum(np.heaviside(values - threshold, 0) for values in each), progress)
        return self._map(above / len(self), self.shown.above(threshold))

    def _pass(self, summary: Callable[[Iterator[np.ndarray]], Any], progress: Progress) -> np.ndarray:
        return self._followed(lambda view: summary(self.ranked(raster.values) for raster in view), progress)

    def _followed(self, work: Callable[[Ensemble], T], progress: Progress) -> T:
        """The work gets a view whose readings are told. Without progress, the task that is set goes on watching."""
        if progress is None:
            return work(self)

        def follow(task: Task) -> T:
            view = copy(self)
            view.task = task
            return work(view)

        return with_progress(follow, progress)

    def ranked(self, values: np.ndarray) -> np.ndarray:
        """A realization as it is compared with others, or with a threshold."""
        return np.where(np.isnan(values) & self.grid.active, _NEVER, values) if self.shown.kind == "depth" else values

    def probability(self, category: float | str | Sequence[float | str], *, progress: Progress = None) -> Raster:
        """Return the share of the realizations that have a facies, or any of a list. Give codes or names."""
        codes, name = self._group(category, "probability")
        positions = [self._facies("probability").index(code) for code in codes]
        shares = self._tallied(progress).probability(positions, self._working)
        return self._map(shares, Variable(f"probability of {name}", kind="probability"))

    def thickness(
        self, facies: float | str | Sequence[float | str], quantile: float | None = None, *, progress: Progress = None
    ) -> Raster:
        """Map the mean of ``thicknesses(facies)``, or a quantile if you ask for one."""
        return self.thicknesses(facies)._typical(quantile, progress)

    def depth_to(
        self, facies: float | str | Sequence[float | str], quantile: float = 0.5, *, progress: Progress = None
    ) -> Raster:
        """Map the median of ``depths(facies)``, or another quantile. It is NaN where too many lack the facies."""
        return self.depths(facies)._typical(quantile, progress)

    def _typical(self, level: float | None, progress: Progress) -> Raster:
        raster = self.mean(progress=progress) if level is None else self.quantile(level, progress=progress)
        which = "" if level is None else ", median" if level == 0.5 else f", {raster.name}"
        return replace(raster, grid=self.grid.plan(), name=self.shown.name + which, title="")

    def _group(self, given: Any, asked: str) -> tuple[list[float], str]:
        self._facies(asked)
        return self.shown.group(given)

    def most_likely(self, *, progress: Progress = None) -> Raster:
        """Return the most frequent facies of each cell. On a tie, the lowest code wins."""
        self._facies("most_likely")
        codes = self._tallied(progress).most_likely(self._working)
        return self._map(codes, replace(self.shown, name="most likely facies", title=""))

    def entropy(self, *, progress: Progress = None) -> Raster:
        """Return Shannon's entropy of the facies in bits. It is 0 where all realizations agree."""
        self._facies("entropy")
        return self._map(self._tallied(progress).entropy(self._working), Variable("entropy", kind="entropy"))

    def velocity(self) -> Raster:
        """Return the mean over the realizations of one over the slowness, in a run with travel times."""
        if "velocity" not in self.summary_names():
            raise InputError(f"The run has no travel times for '{self.shown.name}', so it has no velocity.")
        return self._map(self._block_tally().velocities / len(self), Variable("velocity", kind="velocity"))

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

    def computed(self) -> np.ndarray:
        """Return what the forward model of the Measurements gave, as an array of (realization, measurement)."""
        return np.array([fit.computed for fit in self._fits()])

    def measurement_report(self) -> np.ndarray:
        """Return a structured array with a row for each of the Measurements.

        Its fields are label, kind, x, y, z, measured, error, computed (the mean over the realizations), p10, p90, and
        miss (computed less measured, in errors).
        """
        computed = self.computed()
        return measurement_table(present(self.record.measured), computed)

    def plot_measurements(self) -> Any:
        """Draw computed against measured values with matplotlib, and return the axes, one for each kind."""
        return plot_fit(self.measurement_report())

    def _fits(self) -> list[Fit]:
        if self.record.measured is None or isinstance(self.store, Derivation):
            remedy = " Ask the run that it was derived from." * bool(self.record.sources)
            raise InputError(f"The run has no measurements.{remedy}")
        return [self.store.read_fit(index) for index in self.indices]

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

    def to_xarray(self, *, progress: Progress = None) -> Any:
        """Read all realizations into an ``xarray.Dataset``. It needs the package xarray.

        It holds every variable, unless ``variable(name)`` has chosen one. The first dimension is ``realization``,
        numbered from 1 like the files of the run. The others are those of ``Raster.to_xarray``, or ``point`` in a
        run at scattered targets.
        """
        positions = [self.position] if self._chosen else list(range(len(self.variables)))
        return self._followed(lambda view: dataset_of(view, positions), progress)

    def _repr_png_(self) -> bytes | None:
        quick = len(self) * self._values_read() <= _QUICK
        return picture(lambda: overview(self._pictured(), 2, summarized=quick))

    def _values_read(self) -> int:
        """For one realization, with those that it is derived from."""
        sources = self.store.sources if isinstance(self.store, Derivation) else ()
        return len(self.variables) * self.grid.size + sum(source._values_read() for source in sources)

    def _pictured(self) -> list[Ensemble]:
        if self._chosen:
            return [self]
        return [self.variable(item.name) for item in self.record.variables if not item.auxiliary]

    def save(self, folder: str | os.PathLike[str], *, progress: Progress = None) -> Ensemble:
        """Write the run into a new or empty folder, and return the ensemble that lives there."""

        def write(workers: Workers, task: Task) -> Ensemble:
            with workers.writing(task):  # so that the folder is free again when a cancel returns
                return self._save(folder, task)

        if progress is None:
            return self._save(folder, Task())
        return on_console(
            lambda workers, _: workers.one(partial(write, workers), workers.monitor.progress), progress=progress
        )

    def _save(self, folder: str | os.PathLike[str], task: Task) -> Ensemble:
        saved: Ensemble = save_into(
            self, RunFolder(folder), self._fits() if self.record.measured else (), Ensemble, task
        )
        saved.position, saved._chosen = self.position, self._chosen
        return saved

    def inputs(self) -> dict[str, Any]:
        """Return the arguments of ``simulate`` that gave this run, as a dict."""
        return self.job().arguments()

    def job(self) -> Job:
        if isinstance(self.store, Derivation):
            raise InputError(NO_INPUTS)
        return self.store.read_job()

    def summaries(self) -> dict[str, Callable[[], Raster]]:
        """What makes each map that a run folder holds for the variable shown, by the name of its file."""
        goals = self.record.goals.get(self.position)
        maps: dict[str, Callable[[], Raster]] = {"mean": self.mean, "std": self.std}
        if self.categories is not None:
            maps = {"most_likely": self.most_likely, "entropy": self.entropy}
            maps.update({f"probability_{code:.8g}": partial(self.probability, code) for code in self.categories})
        if goals and goals.blocks.has_times:
            maps["velocity"] = self.velocity
        return {} if self.shown.auxiliary else maps

    def summary_names(self) -> list[str]:
        return list(self.summaries())

    def write_summaries(self, folder: RunFolder, task: Task, thresholds: Sequence[float] = ()) -> None:
        self.tally(task)
        write_summary_files(self, folder, task, thresholds)

    def misses(self, task: Task | None = None) -> list[str]:
        """The notes on how each variable met its blocks, and the run its measurements."""
        views = (self.variable(self.variables[index]) for index in self.record.goals)
        notes = [text for view in views for text in view._block_tally().notes(task or Task())]
        if measured := self.record.measured:
            notes += measurement_notes(measured, self._fits(), self.indices)
        return notes

    def tally(self, task: Task) -> None:
        """Pass once over the realizations for the moments, counts and block means of all variables."""
        if self._tallies:
            return
        goals, shape = self.record.goals, self.grid.shape
        tallies = [Tally(item, shape, goals.get(index), task) for index, item in enumerate(self.record.variables)]
        readers = for_maps(task, self.grid.size * len(tallies)) if self.folder else Task()  # others may run user code
        for done, variables in enumerate(readers.map(self.read, self.indices)):
            task.update(done / len(self))
            for tally, values in zip(tallies, variables):
                tally.add(values, task)
        self._tallies[:] = tallies  # in place: the views share the list

    @property
    def _working(self) -> Task:
        return self.task or Task()

    @property
    def _tally(self) -> Tally:
        self.tally(Task())
        return self._tallies[self.position]

    def _tallied(self, progress: Progress) -> Tally:
        return self._followed(lambda view: view._tally, progress)

    def _block_tally(self) -> BlockTally:
        if self.position not in self.record.goals or self._tally.blocks is None:
            remedy = " Ask the run that it was derived from." * bool(self.record.sources)
            raise InputError(f"The run has no block data for '{self.shown.name}'.{remedy}")
        return self._tally.blocks

    def _facies(self, asked: str) -> tuple[float, ...]:
        if self.categories is None:
            raise InputError(
                f"{asked} needs facies, but '{self.shown.name}' is continuous. Use exceedance or quantile."
            )
        return self.categories

    def _map(self, values: np.ndarray, held: Variable) -> Any:
        if targets := self.record.targets:
            names = held.legend if held.categorical else None
            caption: dict[str, Any] = {"title": held.title, "unit": held.unit}
            return Points(targets.coordinates, values.ravel(), targets.crs, held.name, legend=names, **caption)
        return Raster(values, self.grid, held.categorical, held.name, held.legend, held.kind, held.unit, held.title)


class _Surfaces(Ensemble):
    def __getitem__(self, item: Any) -> Any:
        return self.surfaces(item)


def derived(sources: Sequence[Ensemble], function: Callable[..., Any], variable: Variable) -> Ensemble:
    """The function gets a realization of each source. The caller sees to it that none has fewer than the first."""
    store = Derivation(sources, function, variable)
    return Ensemble(store.record, store)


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
    again = "Derive and save it again" if ensemble.record.sources else "Run it again"
    if len(ensemble) == 0:
        raise InputError(f"The run in '{store.path}' has no finished realization. {again} to resume it.")
    if len(ensemble) < (asked := ensemble.record.realizations):
        note(f"The run in '{store.path}' has {len(ensemble)} of its {asked} realizations. {again} to finish it.")
    return ensemble
