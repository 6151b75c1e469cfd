"""Logged intervals along boreholes."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...errors import InputError, count, titled
from ...grids.crs import elevation_scale, reproject
from ...grids.grid import Grid
from ...grids.variable import Variable
from ...parameters import Parameter, numbers, settle
from ..compositing import along_holes, in_cells
from ..points import Points
from ..raster import Raster
from .grid import model_grid, usual_thickness
from .vertical_proportions import logged_curve

_LENGTH = Parameter("The length of a composite", float, None, "", minimum=1e-9)


@dataclass(frozen=True, eq=False, repr=False)
class Boreholes(Points):
    """Logged intervals, as ``read_boreholes`` gives them. Every method takes them in place of Points.

    Each interval is a straight piece of hole, and the intervals of a hole follow one another from the collar down.

    Attributes
    ----------
    coordinates, values, groups : array
        They hold the middle, the value and the hole of each interval. A value of NaN is unknown.
    spans, depths : array
        They hold the vector from the top of each interval to its bottom, and the distance of its middle from the
        collar.
    """

    spans: Any = None
    depths: Any = None
    categorical: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        spans, depths = (numbers(getattr(self, name), f"{self.subject}: the {name}") for name in ("spans", "depths"))
        if spans.shape != (len(self), 3) or depths.shape != (len(self),) or self.groups is None:
            raise InputError(f"{self.subject}: each interval needs a hole, a span and a depth. Use read_boreholes.")
        if not (np.isfinite(spans).all() and np.isfinite(depths).all() and spans.any(axis=1).all()):
            raise InputError(f"{self.subject}: an interval has no length or no depth. Import the logs again.")
        named = self.legend is not None
        settle(self, spans=spans, depths=depths, categorical=named or bool(self.categorical))

    @property
    def subject(self) -> str:
        return titled("Boreholes", self.name)

    @cached_property
    def lengths(self) -> np.ndarray:
        return np.linalg.norm(self.spans, axis=1)

    @cached_property
    def _holes(self) -> tuple[np.ndarray, np.ndarray]:
        return np.unique(self.groups, return_inverse=True)

    @property
    def names(self) -> np.ndarray:
        """Of the holes, sorted."""
        return self._holes[0]

    @property
    def hole_numbers(self) -> np.ndarray:
        """For each interval, the position of its hole among the names."""
        return self._holes[1]

    @property
    def variable(self) -> Variable:
        codes = tuple(np.unique(self.values[~np.isnan(self.values)]).tolist())
        return (
            Variable("facies", codes, self.legend) if self.categorical else Variable(unit=self.unit, title=self.title)
        )

    def select(self, keep: np.ndarray) -> Boreholes:
        columns = {name: getattr(self, name) for name in ("lower", "upper", "errors")}
        columns.update({name: getattr(self, name) for name in ("coordinates", "values", "labels", "groups")})
        columns.update(spans=self.spans, depths=self.depths)
        return replace(self, **{name: column[keep] for name, column in columns.items() if column is not None})

    def _reprojected(self, crs: str | None) -> dict[str, Any]:
        ends = (self.coordinates + side * self.spans for side in (-0.5, 0.5))
        tops, bottoms = (reproject(end, self.crs, crs, self.subject) for end in ends)
        scale = elevation_scale(self.crs, crs)
        spans = np.column_stack([(bottoms - tops)[:, :2], self.spans[:, 2] * scale])
        return {**super()._reprojected(crs), "spans": spans, "depths": self.depths * scale}

    def surface(self) -> Points:
        """Return the collars, as Points whose values are their elevations.

        ``Grid.between`` kriges the ground from them.
        """
        order = np.lexsort((self.depths, self.hole_numbers))
        first = order[np.r_[True, np.diff(self.hole_numbers[order]) > 0]]
        places = self.coordinates[first] - self.spans[first] * (self.depths / self.lengths)[first, None]
        return Points(places[:, :2], places[:, 2], self.crs, self.name, self.labels[first], groups=self.names)

    def points(self, length: float | None = None) -> Points:
        """Return composites of one length along the holes, as Points that are grouped by hole.

        Each takes the facies with the most length in it, or the mean weighted by length. The default length suits the
        beds.
        """
        length = _LENGTH.check("length", length)
        return along_holes(self, length or usual_thickness(self, float((self.depths + self.lengths / 2).max())))

    def composites(self) -> Points:
        return self.points()

    def for_run(self, variable: Variable, grid: Any) -> Points:
        return self.points() if grid is None else in_cells(self.coded_as(variable), grid, variable.categorical)

    def in_cells(self, grid: Grid) -> Points:
        """Return the composites that a run on this grid takes, one for each cell that the logs pass through."""
        return in_cells(self, grid, self.categorical)

    def grid(
        self,
        cell: float | None = None,
        thickness: float | None = None,
        top: Any = None,
        bottom: Any = None,
        layering: str = "level",
    ) -> Grid:
        """Return a 3-D grid around the holes.

        Parameters
        ----------
        cell, thickness : float, optional
            These are the width of the cells and the thickness of the layers. By default they follow the spacing of
            the holes and the thickness of the beds.
        top, bottom : Raster, Points or float, optional
            By default the top is kriged from the collars, and the bottom is the elevation that a tenth of the holes
            reach.
        layering : {"level", "top", "bottom", "proportional"}
            It means the same as in ``Grid.between``.
        """
        return model_grid(self, cell, thickness, top, bottom, layering)

    def shares(self) -> dict[str, float]:
        """Return the share of each facies in the logged length."""
        variable, known = self.variable, ~np.isnan(self.values)
        if variable.categories is None:
            raise InputError(f"{self.subject} hold numbers, not facies. Give classes to read them as facies.")
        total = self.lengths[known].sum()
        return {variable.label(c): float(self.lengths[self.values == c].sum() / total) for c in variable.categories}

    def proportions(self, grid: Grid, by: str = "layer") -> dict[Any, Any]:
        """Return the shares of the facies by "layer" or by "elevation", for the ``proportions`` of ``simulate``.

        By layer, each facies has an array with a share for each layer, top first, which you may edit.
        """
        return logged_curve(self, self.variable, grid, by).on(grid)

    def plot_section(
        self, raster: Raster, line: Any, distance: float | None = None, exaggeration: float | None = None
    ) -> Any:
        """Return the Figure of ``raster.plot_section`` with these logs."""
        return raster.plot_section(line, self, distance=distance, exaggeration=exaggeration)

    def __repr__(self) -> str:
        return f"<{self.subject}, {count(len(self.names), 'hole')} with a length of {self.lengths.sum():.6g}>"


def hole_numbers(points: Points, short: bool = False) -> np.ndarray | None:
    """The hole of each point if the points are logs: most follow one another down a group, or share x and y.

    With short, groups of one or two points count too, as pits and thick layers leave them.
    """
    if points.coordinates.shape[1] < 3:
        return None
    for keys in (points.groups, points.coordinates[:, :2]):
        if keys is not None:
            holes = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
            order = np.lexsort((points.coordinates[:, 2], holes))
            steps = np.diff(points.coordinates[order], axis=0)[np.diff(holes[order]) == 0]
            total = max(len(steps), 1) if short and keys is points.groups else len(points)
            if (steps[:, 2] > 0.3 * np.hypot(steps[:, 0], steps[:, 1])).sum() >= 0.6 * total:
                return holes
    return None


def as_boreholes(points: Points, categorical: bool = False) -> Boreholes | None:
    """Boreholes as they are, logs of samples as intervals round each sample, and None for other points."""
    if isinstance(points, Boreholes):
        return replace(points, categorical=True) if categorical and not points.categorical else points
    holes = hole_numbers(points)
    if holes is None:
        return None
    order = np.lexsort((-points.coordinates[:, 2], holes))
    points, holes = points.select(order), holes[order]
    places, begins = points.coordinates, np.r_[True, np.diff(holes) > 0]
    steps = np.diff(places, axis=0, prepend=places[:1])
    gaps = np.where(begins, 0, np.linalg.norm(steps, axis=1))
    usual = np.full(holes.max() + 1, np.median(gaps[gaps > 0]))
    for hole, own in enumerate(np.split(gaps, np.flatnonzero(begins)[1:])):
        usual[hole] = np.median(own[own > 0]) if own.any() else usual[hole]
    # A sample reaches half-way to the next, unless samples are missing in between.
    reach = np.where((gaps > 0) & (gaps < 1.5 * usual[holes]), gaps, np.nan) / 2
    above, below = (np.where(np.isnan(side), usual[holes] / 2, side) for side in (reach, np.roll(reach, -1)))
    down = np.where(begins[:, None], 0, steps) + np.roll(np.where(begins[:, None], 0, steps), -1, axis=0)
    down = np.where(down.any(axis=1, keepdims=True), down, (0, 0, -1))
    down /= np.linalg.norm(down, axis=1, keepdims=True)
    along = np.cumsum(gaps)
    along += (above - along)[begins][holes]
    return Boreholes(
        **{
            **{item.name: getattr(points, item.name) for item in fields(points)},
            "coordinates": places + down * (below - above)[:, None] / 2,
            "groups": np.char.add("hole ", (holes + 1).astype(str)) if points.groups is None else points.groups,
        },
        spans=down * (above + below)[:, None],
        depths=along + (below - above) / 2,
        categorical=categorical,
    )
