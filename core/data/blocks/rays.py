"""Rays between antennas, how densely they cover a grid, and the survey that joins two boreholes."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...console import Progress, with_progress
from ...errors import InputError, count, titled
from ...grids.footprints import Footprint, line_footprint
from ...grids.grid import Grid
from ...parameters import Parameter, numbers
from ...progress import Task
from ..raster import Raster
from .blocks import Blocks, assemble
from .reference import reference_means, require_slownesses

MOST_RAYS = 200_000
MOST_ANTENNAS = 2_000

SPACING = Parameter(
    "Antenna spacing", float, 0.25, "The antenna positions are this far apart along each borehole.", minimum=0
)
LARGEST_ANGLE = Parameter(
    "Largest angle (°)",
    float,
    50.0,
    "Rays steeper than this, measured from the horizontal, are left out. 0 keeps the level rays, and 90 keeps all.",
    minimum=0,
    maximum=90,
)


@dataclass(frozen=True, eq=False, repr=False)
class Rays:
    """Pairs of antennas, from ``crosshole_survey`` or ``read_travel_times``.

    They lie in 3-D, or in a section whose y is elevation.

    Attributes
    ----------
    sources, receivers : array (ray, 2 or 3)
        These are the places of the antennas.
    lengths, times, errors : array (ray,)
        These are the straight length, the travel time and the standard deviation of that. The times of a made-up
        survey are NaN.
    slownesses, tolerances : array (ray,)
        These are the time and its error, divided by the length.
    repeats, labels : array (ray,)
        They say how many measurements each ray stands for, and what messages call it.
    paths : tuple of arrays
        After ``through`` with ``bent=True``, it holds the vertices of each ray.
    """

    sources: np.ndarray  # (ray, 2 or 3)
    receivers: np.ndarray
    times: np.ndarray  # NaN until they are measured
    errors: np.ndarray  # standard deviations of the times
    repeats: np.ndarray  # how many measurements each ray stands for
    labels: np.ndarray
    name: str = ""
    notes: tuple[str, ...] = ()
    paths: tuple[np.ndarray, ...] | None = None  # of bent rays, from through

    @property
    def lengths(self) -> np.ndarray:
        return np.linalg.norm(self.receivers - self.sources, axis=1)

    @property
    def slownesses(self) -> np.ndarray:
        """The mean slowness along each ray: its target."""
        return self.times / self.lengths

    @property
    def tolerances(self) -> np.ndarray:
        """The error of each time, as a slowness."""
        return self.errors / self.lengths

    def blocks(self, grid: Grid, weighted: bool = False, bent: bool = False, *, progress: Progress = None) -> Blocks:
        """Return the rays as block data, whose errors every method takes as standard deviations.

        With ``bent``, the times are first arrivals, and each realization fits them through its own rays. Otherwise the
        rays are straight and, with ``weighted``, each cell counts by the length of the ray in it.
        """
        if np.isnan(self.times).any():
            raise InputError(f"{titled('Rays', self.name)} have no travel times. Take them from a raster with through.")
        given = grid, self.slownesses, self.tolerances, weighted, bent
        return with_progress(lambda task: self._blocks(*given, task), progress).noting(*self.notes)

    def through(
        self, slowness: Raster, error: Any, weighted: bool = False, bent: bool = False, *, progress: Progress = None
    ) -> Rays:
        """Return these rays with the times that a raster of slownesses gives them. No noise is added.

        With ``bent``, the times are first arrivals, and ``paths`` holds the vertices of each ray. ``progress`` means
        the same as in ``simulate``.
        """
        return with_progress(lambda task: self._through(slowness, error, weighted, bent, task), progress)

    def _through(self, slowness: Raster, error: Any, weighted: bool, bent: bool, task: Task) -> Rays:
        subject = titled("Rays", self.name)
        blocks = self._blocks(slowness.grid, np.ones(len(self)), 0, weighted, False, task.part(0, 0.5))
        means, gaps = reference_means(blocks, slowness)
        if blocks.notes or gaps.any():
            raise InputError(f"{subject} leave the raster's data ({slowness.grid.describe_extent()}). Shorten them.")
        errors = numbers(error, f"{subject}: the error")
        if errors.shape not in ((), (len(self),)) or not (errors >= 0).all():
            raise InputError(f"{subject}: the error must be 0 or more. Give one number, or one for each ray.")
        times, paths = means * self.lengths, None
        if bent:
            require_slownesses(slowness)
            arrivals = blocks.arrivals()
            times = arrivals.times(slowness.values, task)
            paths = tuple(arrivals.paths(slowness.values, task.part(0.5, 1)))
        return replace(self, times=times, errors=np.full(len(self), errors), paths=paths)

    def select(self, keep: Any) -> Rays:
        """Return the rays that a boolean array or a list of indices picks."""
        each = {
            key: getattr(self, key)[keep] for key in ("sources", "receivers", "times", "errors", "repeats", "labels")
        }
        paths = self.paths and tuple(self.paths[index] for index in np.arange(len(self))[keep])
        return replace(self, **each, paths=paths)

    def coverage(self, grid: Grid, *, weighted: bool = False, progress: Progress = None) -> Raster:
        """Map how many rays cross each cell or, with ``weighted``, their total length in it."""
        footprints = with_progress(lambda task: self._footprints(grid, weighted, task, self.paths), progress)
        return coverage(grid, footprints, titled("Rays", self.name))

    def _footprints(self, grid: Grid, weighted: bool, task: Task, paths: Any = None) -> list[Any]:
        subject = titled("Rays", self.name)
        if grid.ndim > self.sources.shape[1]:
            raise InputError(f"{subject} lie in a section, but the grid is 3-D. Use one layer.")
        if grid.ndim < self.sources.shape[1]:
            raise InputError(f"{subject} have x, y and z, but the grid is 2-D. Give it layers.")
        lines = paths or list(zip(self.sources, self.receivers))
        return [
            line_footprint(grid, [np.array(line)], weighted)
            for first, last in task.chunks(len(lines))
            for line in lines[first:last]
        ]

    def _blocks(self, grid: Grid, targets: Any, tolerances: Any, weighted: bool, bent: bool, task: Task) -> Blocks:
        timed = timed_arrays(np.stack([self.sources, self.receivers], axis=1), bent)
        footprints = self._footprints(grid, weighted or bent, task)
        return assemble(grid, footprints, targets, tolerances, self.name, self.labels, **timed)

    def __len__(self) -> int:
        return len(self.sources)

    def __repr__(self) -> str:
        return f"<{titled('Rays', self.name)}, {len(self)}>"


def coverage(
    grid: Grid, footprints: Iterable[Footprint], subject: str, note: Callable[[str], None] | None = None
) -> Raster:
    """The number of footprints on each cell, or the sum of their weights where they have them."""
    total, outside = np.zeros(grid.size), 0
    for footprint in footprints:
        total[footprint.cells] += 1 if footprint.weights is None else footprint.weights
        outside += len(footprint.cells) == 0
    if not total.any():
        raise InputError(f"{subject}: nothing overlaps the grid ({grid.describe_extent()}). Move the grid.")
    if outside and note:
        note(f"{subject}: left out {count(outside, 'feature')} outside the grid.")
    return Raster(np.where(grid.active, total.reshape(grid.shape), np.nan), grid, name="coverage", kind="coverage")


def timed_arrays(ends: np.ndarray, bent: bool) -> dict[str, Any]:
    """What marks blocks as travel times between these (ray, 2, axis) antennas."""
    return {"ends": ends, **{key: np.ones(len(ends), bool) for key in ("measured", "bent")[: 1 + bool(bent)]}}


def crosshole_survey(first: Any, second: Any, spacing: float = 0.25, largest_angle: float = 50.0) -> Rays:
    """Return the straight rays from each antenna position in one borehole to each in another.

    Parameters
    ----------
    first, second : sequence of (x, elevation)
        These are the vertices of each borehole. Its antennas start at the first vertex and follow it to the last.
    spacing : float
        The antenna positions are this far apart along the borehole.
    largest_angle : float
        Rays that are steeper than this many degrees from the horizontal are left out.

    Examples
    --------
    The survey of Straubhaar et al. (2016, section 6.2):

    >>> len(crosshole_survey([(0.025, 6.875), (0.025, 0.125)], [(3.975, 6.875), (3.975, 0.125)], 0.25, 50))
    694
    """
    spacing, limit = SPACING.check("spacing", spacing), LARGEST_ANGLE.check("largest_angle", largest_angle)
    sources, receivers = _antennas(first, spacing, "first"), _antennas(second, spacing, "second")
    across, up = np.abs(receivers[None] - sources[:, None]).transpose(2, 0, 1)
    if (np.hypot(across, up) < 1e-6 * spacing).any() or across.max() < 1e-6 * spacing:
        raise InputError("Crosshole survey: the two boreholes meet, or lie in line. Move them apart.")
    angles = np.degrees(np.arctan2(up, across))
    source, receiver = np.nonzero(angles <= limit + 1e-6)
    if len(source) == 0:
        raise InputError(
            f"Crosshole survey: the flattest ray has {angles.min():.3g}°, more than the largest angle. Raise it."
        )
    if len(source) > MOST_RAYS:
        raise InputError(
            f"Crosshole survey: {count(len(source), 'ray')} are more than the limit of {MOST_RAYS:,}. "
            "Widen the antenna spacing."
        )
    labels = np.array([f"S{a + 1}-R{b + 1}" for a, b in zip(source, receiver)])
    unknown = np.full(len(source), np.nan)
    return Rays(sources[source], receivers[receiver], unknown, unknown, np.zeros(len(source), int), labels, "survey")


def _antennas(borehole: Any, spacing: float, which: str) -> np.ndarray:
    subject = f"Crosshole survey: the {which} borehole"
    path = numbers(borehole, subject)
    if path.ndim != 2 or path.shape[1] != 2 or len(path) < 2 or not np.isfinite(path).all():
        raise InputError(f"{subject} needs two or more (x, elevation) vertices. Give its top and its bottom.")
    along = np.append(0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1)))
    if spacing == 0 or along[-1] > spacing * MOST_ANTENNAS:
        raise InputError(
            f"{subject} is {along[-1]:g} long, so a spacing of {spacing:g} gives more than {MOST_ANTENNAS:,} "
            "antennas. Widen the spacing, or check its units."
        )
    stops = spacing * np.arange(int(along[-1] / spacing + 1e-6) + 1.0)
    return np.column_stack([np.interp(stops, along, axis) for axis in path.T])
