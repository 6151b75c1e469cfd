"""Straight rays across a vertical section, and the survey that joins two boreholes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError, count, titled
from ..model.blocks import Blocks, assemble
from ..model.footprints import line_footprint
from ..model.grid import Grid
from ..model.raster import Raster
from ..parameters import Parameter, numbers
from .coverage import coverage
from .reference import reference_means

MOST_RAYS = 200_000
MOST_ANTENNAS = 2_000

SPACING = Parameter(
    "Antenna spacing", float, 0.25, "The distance between antenna positions along each borehole.", minimum=0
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
    """Straight rays in a section whose y is elevation, from ``crosshole_survey`` or ``read_travel_times``."""

    sources: np.ndarray  # (ray, 2)
    receivers: np.ndarray
    times: np.ndarray  # NaN until they are measured
    errors: np.ndarray  # standard deviations of the times
    repeats: np.ndarray  # how many measurements each ray stands for
    labels: np.ndarray
    name: str = ""
    notes: tuple[str, ...] = ()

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

    def blocks(self, grid: Grid, *, weighted: bool = False) -> Blocks:
        """The rays as block data. With ``weighted``, each cell counts by the length of the ray in it."""
        if np.isnan(self.times).any():
            raise InputError(f"{titled('Rays', self.name)} have no travel times. Take them from a raster with through.")
        return self._blocks(grid, self.slownesses, self.tolerances, weighted).noting(*self.notes)

    def through(self, slowness: Raster, error: Any, *, weighted: bool = False) -> Rays:
        """These rays with the times that a raster of slownesses gives them, for a synthetic test."""
        subject = titled("Rays", self.name)
        blocks = self._blocks(slowness.grid, np.ones(len(self)), 0, weighted)
        means, gaps = reference_means(blocks, slowness)
        if blocks.notes or gaps.any():
            raise InputError(f"{subject} leave the raster's data ({slowness.grid.describe_extent()}). Shorten them.")
        errors = numbers(error, f"{subject}: the error")
        if errors.shape not in ((), (len(self),)) or not (errors >= 0).all():
            raise InputError(f"{subject}: the error must be 0 or more. Give one number, or one for each ray.")
        return replace(self, times=means * self.lengths, errors=np.full(len(self), errors))

    def coverage(self, grid: Grid, *, weighted: bool = False) -> Raster:
        """How many rays cross each cell or, with ``weighted``, their total length in it."""
        return coverage(grid, self._footprints(grid, weighted), titled("Rays", self.name))

    def _footprints(self, grid: Grid, weighted: bool) -> list[Any]:
        if grid.ndim != 2:
            raise InputError(f"{titled('Rays', self.name)} lie in a section, but the grid is 3-D. Use one layer.")
        return [line_footprint(grid, [np.array(ends)], weighted) for ends in zip(self.sources, self.receivers)]

    def _blocks(self, grid: Grid, targets: Any, tolerances: Any, weighted: bool) -> Blocks:
        timed = {"measured": np.ones(len(self), bool), "ends": np.stack([self.sources, self.receivers], axis=1)}
        return assemble(grid, self._footprints(grid, weighted), targets, tolerances, self.name, self.labels, **timed)

    def __len__(self) -> int:
        return len(self.sources)

    def __repr__(self) -> str:
        return f"<{titled('Rays', self.name)}, {len(self)}>"


def crosshole_survey(first: Any, second: Any, spacing: float = 0.25, largest_angle: float = 50.0) -> Rays:
    """The straight rays from each antenna position in one borehole to each in another.

    Parameters
    ----------
    first, second : sequence of (x, elevation)
        The vertices of each borehole. Its antennas start at the first vertex and follow it to the last.
    spacing : float
        Between antenna positions, along the borehole.
    largest_angle : float
        In degrees from the horizontal. Steeper rays are left out.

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
    stops = spacing * np.arange(int(along[-1] / spacing + 1e-6) + 1)
    return np.column_stack([np.interp(stops, along, axis) for axis in path.T])
