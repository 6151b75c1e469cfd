"""Block data: target means over sets of cells."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...errors import InputError, count, listing, titled
from ...forward.means import MEANS, POWER, CellMeans
from ...forward.model import ForwardModel, Interleaved
from ...forward.rays.arrivals import FirstArrivals
from ...grids.footprints import Footprint, line_footprint, polygon_footprints, through_layers
from ...grids.grid import Grid
from ...grids.variable import Variable
from ...parameters import numbers
from ...progress import Task
from ..points import Points
from ..raster import Raster
from .coarse_cells import coarse_footprints
from .pumping_tests import discs, goals

ARRAYS = ("cells", "weights", "sizes", "targets", "tolerances", "labels")
OPTIONAL_ARRAYS = ("measured", "ends", "bent")  # None where no block has them
MEASURED_SIGMAS = 3  # half the interval of a measured block, in the block table
TOLERANCE_SIGMAS = 5.0  # in a tolerance, wherever one is read as a Gaussian error


@dataclass(frozen=True, eq=False, repr=False)
class Blocks:
    """Target means over sets of cells, which may have any shape and may overlap.

    Build them with the ``from_…`` methods, and join sets with ``+``. A tolerance is half the length of the interval in
    which a block's mean should end. Give one number, or one for each block. The blocks of measured travel times, from
    ``rays.blocks``, hold a standard deviation in its place.

    Attributes
    ----------
    targets, tolerances : array (block,)
        They hold the target and the tolerance of each block.
    sizes : array (block,)
        It holds the number of cells in each block.

    Examples
    --------
    >>> square = [(0, 0), (10, 0), (10, 10), (0, 10)]
    >>> Blocks.from_polygons(Grid(50, 50), [square], targets=[-2.0], tolerance=0.5).sizes.tolist()
    [100]
    """

    shape: tuple[int, ...]  # of the grid's arrays
    cells: np.ndarray  # flat indices, block after block
    weights: np.ndarray  # of those cells; within a block they average 1
    sizes: np.ndarray
    targets: np.ndarray
    tolerances: np.ndarray
    labels: np.ndarray = field(compare=False)
    power: float = 1.0  # of the mean: 1 arithmetic, 0 geometric, -1 harmonic
    grid: Grid | None = field(default=None, compare=False)
    name: str = field(default="", compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)  # what building left out; the run reports it
    measured: np.ndarray | None = None  # true where the tolerance is the standard deviation of a measurement
    ends: np.ndarray | None = None  # (block, 2, axis): the antennas of a travel time, and NaN for other blocks
    bent: np.ndarray | None = None  # true where the time is a first arrival; the cells are those of the straight ray
    holds: str = field(default="", compare=False)  # what pumping tests take a continuous run to hold, such as "log10"

    @classmethod
    def from_masks(cls, masks: Iterable[Any], targets: Any, tolerance: Any, *, name: str = "") -> Blocks:
        """Make one block from each boolean array of the grid's shape."""
        subject = titled("Blocks", name)
        shapes, footprints = set(), []
        for number, given in enumerate(masks, 1):
            mask = np.nan_to_num(numbers(given, f"{subject}: mask {number}"))
            if mask.ndim not in (2, 3) or not mask.any() or not np.isin(mask, (0, 1)).all():
                raise InputError(
                    f"{subject}: mask {number} must be a boolean array of the grid's shape with a true cell. "
                    "Give a list of such masks."
                )
            shapes.add(mask.shape[1:] if mask.shape[0] == 1 and mask.ndim == 3 else mask.shape)
            footprints.append(Footprint(np.flatnonzero(mask)))
        if len(shapes) > 1:
            raise InputError(f"{subject}: the masks have different shapes ({listing(shapes)}). Use the grid's.")
        return assemble(shapes.pop() if shapes else (), footprints, targets, tolerance, name)

    @classmethod
    def from_polygons(
        cls,
        grid: Grid,
        polygons: Iterable[Any],
        targets: Any,
        tolerance: Any,
        *,
        z_ranges: Any = None,
        weighted: bool = False,
        name: str = "",
        labels: Any = None,
    ) -> Blocks:
        """Make one block from each polygon, out of the cells whose centres it holds.

        A polygon is a ring of (x, y), GeoJSON, or a QGIS or Shapely geometry, in the grid's CRS. On a 3-D grid it
        reaches through all layers, or through its (bottom, top) in ``z_ranges``. With ``weighted``, every cell that it
        touches counts by the area covered.
        """
        subject = titled("Blocks", name)
        footprints = polygon_footprints(grid, polygons, subject, weighted)
        if grid.ndim == 3:
            ranges = numbers((-np.inf, np.inf) if z_ranges is None else z_ranges, f"{subject}: z_ranges")
            if ranges.shape not in ((2,), (len(footprints), 2)) or not (ranges[..., 0] <= ranges[..., 1]).all():
                raise InputError(f"{subject}: each polygon needs a bottom, and a top that is not below it.")
            ranges = np.broadcast_to(ranges, (len(footprints), 2))
            footprints = [through_layers(grid, footprint, *span) for footprint, span in zip(footprints, ranges)]
        elif z_ranges is not None:
            raise InputError(f"{subject}: bottoms and tops need a 3-D grid. Leave them out, or add layers.")
        return assemble(grid, footprints, targets, tolerance, name, labels)

    @classmethod
    def from_pumping_tests(
        cls,
        grid: Grid,
        tests: Points,
        radii: Any,
        conductivity: Any = "log10",
        *,
        factor: Any = 1.5,
        unit: str | None = None,
        image: Any = None,
        z_ranges: Any = None,
        weighted: bool = False,
        measured: bool = False,
    ) -> Blocks:
        """Make a disc around each tested well, whose geometric mean conductivity is that of the test.

        Parameters
        ----------
        grid, z_ranges, weighted
            They mean the same as in ``from_polygons``.
        tests : Points
            Their values are plain conductivities.
        radii : float or array
            Each test reached this far, in the units of the grid.
        conductivity : str or dict
            Say whether the run holds ``"log10"``, ``"ln"`` or the ``"values"`` themselves. For a run of two facies,
            give the conductivity of each.
        factor : float or array
            Each mean should end within this factor of its test.
        unit : str, optional
            The tests are converted from their own ``unit`` to this one of the run, such as ``"m/day"``.
        image : Raster, optional
            A run of facies needs its training image here.
        measured : bool
            The factor is then one standard deviation.
        """
        if not isinstance(tests, Points):
            raise InputError(f"Pumping tests must be given as Points, not as {type(tests).__name__}.")
        subject = titled("Pumping tests", tests.name)
        labels = np.asarray(np.arange(1, len(tests) + 1) if tests.labels is None else tests.labels).astype(str)
        facies = Variable(image.name, image.categories, image.legend) if isinstance(image, (Raster, Variable)) else None
        wanted = goals(tests, factor, conductivity, unit, facies, labels, subject)
        rings = discs(grid, tests, radii, labels, subject)
        blocks = cls.from_polygons(
            grid, rings, *wanted[:2], z_ranges=z_ranges, weighted=weighted, name=tests.name, labels=labels
        ).noting(*tests.notes)
        holds = conductivity if isinstance(conductivity, str) else ""
        return replace(
            blocks, power=wanted.power, holds=holds, measured=np.ones(len(blocks), bool) if measured else None
        )

    @classmethod
    def from_rays(
        cls,
        grid: Grid,
        sources: Any,
        receivers: Any,
        targets: Any,
        tolerance: Any,
        *,
        weighted: bool = False,
        name: str = "",
    ) -> Blocks:
        """Make one block from each straight ray, out of the cells that it crosses.

        The targets are mean slownesses. With ``weighted``, each cell counts by the length of the ray in it.
        """
        subject = titled("Blocks", name)
        starts, ends = (np.atleast_2d(numbers(ends, f"{subject}: the rays' ends")) for ends in (sources, receivers))
        if starts.shape != ends.shape or starts.shape[1:] != (grid.ndim,) or not np.isfinite(starts + ends).all():
            raise InputError(
                f"{subject}: sources {starts.shape} and receivers {ends.shape} must both be finite "
                f"(n, {grid.ndim}) arrays, one row for each ray."
            )
        footprints = [line_footprint(grid, [np.array(ray)], weighted) for ray in zip(starts, ends)]
        return assemble(grid, footprints, targets, tolerance, name)

    @classmethod
    def from_raster(cls, grid: Grid, coarse: Raster, tolerance: Any) -> Blocks:
        """Make one block from each cell of a coarse raster that has data.

        The tolerance may be an array of its shape.
        """
        if not isinstance(coarse, Raster):
            raise InputError(f"The coarse raster must be a Raster with its grid, not a {type(coarse).__name__}.")
        subject = titled("Coarse raster", coarse.name)
        used, footprints, labels = coarse_footprints(grid, coarse, subject)
        tolerances = numbers(tolerance, f"{subject}: the tolerance")
        if tolerances.size == coarse.grid.size:
            tolerances = tolerances.ravel()[used]
        blocks = assemble(grid, footprints, coarse.values.ravel()[used], tolerances, coarse.name, labels)
        unused = int((~np.isnan(coarse.values)).sum()) - len(used)
        return blocks.noting(f"{subject}: dropped {count(unused, 'cell')} outside the grid.") if unused else blocks

    @property
    def subject(self) -> str:
        return titled("Blocks", self.name)

    @property
    def starts(self) -> np.ndarray:
        """Where each block begins in ``cells``."""
        return np.cumsum(self.sizes) - self.sizes

    @property
    def is_measured(self) -> np.ndarray:
        return np.zeros(len(self), bool) if self.measured is None else self.measured

    @property
    def has_bent_rays(self) -> bool:
        return self.bent is not None and bool(self.bent.any())

    @property
    def has_times(self) -> bool:
        return bool(np.isfinite(self.lengths).any())

    def times(self, bent: bool | None = None) -> Blocks | None:
        """Those that are travel times: of bent rays, of straight ones, or of both."""
        keep = np.isfinite(self.lengths)
        if bent is not None:
            keep &= (False if self.bent is None else self.bent) == bent
        return self.select(keep) if keep.any() else None

    def deviations(self, tolerance_sigmas: float = TOLERANCE_SIGMAS) -> np.ndarray:
        """The standard deviation of each target's error."""
        return self.tolerances / np.where(self.is_measured, 1, tolerance_sigmas)

    @cached_property
    def forward(self) -> ForwardModel:
        """What predicts the targets from a field."""
        if self.bent is None or not self.bent.any():
            return CellMeans(self.cells, self.weights, self.sizes, self.power, math.prod(self.shape))
        if self.bent.all():
            return self.arrivals()
        return Interleaved(self.select(self.bent).forward, self.select(~self.bent).forward, self.bent)

    @property
    def lengths(self) -> np.ndarray:
        """From source to receiver for a travel time, whose target is the time over this. NaN for other blocks."""
        if self.ends is None:
            return np.full(len(self), np.nan)
        return np.linalg.norm(self.ends[:, 1] - self.ends[:, 0], axis=1)

    def optional_arrays(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in OPTIONAL_ARRAYS if getattr(self, key) is not None}

    def select(self, keep: np.ndarray) -> Blocks:
        """The blocks where a boolean array is true."""
        entries = np.repeat(keep, self.sizes)
        each = {key: getattr(self, key)[keep] for key in (*ARRAYS[2:], *self.optional_arrays())}
        return replace(self, cells=self.cells[entries], weights=self.weights[entries], **each)

    def members(self) -> list[np.ndarray]:
        """The cells of each block."""
        return np.split(self.cells, self.starts[1:])

    def sums(self, values: Any) -> np.ndarray:
        """The weighted sum of an array over each block."""
        return np.add.reduceat(np.asarray(values).ravel()[self.cells] * self.weights, self.starts)

    def means(self, values: Any, task: Task | None = None) -> np.ndarray:
        """Return the mean of a Raster or an array over each block.

        For a bent ray, it is the time over the straight length.
        """
        values = values.values if isinstance(values, Raster) else values
        if np.shape(values) != self.shape:
            raise InputError(f"{self.subject} need values of shape {self.shape}, not {np.shape(values)}.")
        return self.forward.predict(np.asarray(values, float).ravel(), task or Task())

    def arrivals(self) -> FirstArrivals:
        """The solver that bends the rays, if all blocks are travel times."""
        if self.grid is None or self.ends is None:
            raise InputError(f"{self.subject} are no travel times on a grid. Build them with rays.blocks(grid).")
        return FirstArrivals(self.grid, self.ends)

    def intervals(self) -> np.ndarray:
        """The (block, 2) bounds in which the means should end."""
        margins = self.tolerances * np.where(self.is_measured, MEASURED_SIGMAS, 1)
        return self.targets[:, None] + np.outer(margins, (-1, 1))

    def with_mean(self, kind: str | float) -> Blocks:
        """Return these blocks with "arithmetic", "geometric" or "harmonic" targets.

        A number gives the power mean with that exponent.
        """
        power = POWER.check("kind", MEANS.get(kind, kind) if isinstance(kind, str) else kind)
        if power != 1 and (self.targets <= 0).any():
            raise InputError(
                f"{self.subject}: only arithmetic means can have targets of 0 or less "
                f"({listing(self.labels[self.targets <= 0])}). For logarithms, use the arithmetic mean."
            )
        if power != 1 and self.has_times:
            raise InputError(f"{self.subject}: a travel time is an arithmetic mean of slownesses. Use that mean.")
        return replace(self, power=power)

    def noting(self, *notes: str) -> Blocks:
        return replace(self, notes=self.notes + notes)

    def on(self, grid: Grid) -> Blocks:
        """These blocks, checked against the grid of a run and cut to its mask."""
        if self.shape != grid.shape or (self.grid is not None and not self.grid.same_cells(grid)):
            raise InputError(f"{self.subject} were built for another grid. Build them on the grid of the run.")
        if grid.mask is None:
            return self
        active = grid.mask.ravel()
        footprints = [
            Footprint(cells[active[cells]], not active[cells].all(), False, weights[active[cells]])
            for cells, weights in zip(self.members(), np.split(self.weights, self.starts[1:]))
        ]
        cut = assemble(
            grid,
            footprints,
            self.targets,
            self.tolerances,
            self.name,
            self.labels,
            "the mask",
            **self.optional_arrays(),
        )
        return replace(cut, power=self.power, holds=self.holds, notes=self.notes + cut.notes)

    def __add__(self, other: Blocks) -> Blocks:
        if not isinstance(other, Blocks):
            return NotImplemented
        if self.shape != other.shape or (self.grid and other.grid and not self.grid.same_cells(other.grid)):
            raise InputError(f"{self.subject} and {other.subject} were built for different grids. Use one grid.")
        if self.power != other.power:
            raise InputError(f"{self.subject} and {other.subject} have different kinds of mean. Use one kind.")
        joined: dict[str, Any] = {key: np.concatenate([getattr(self, key), getattr(other, key)]) for key in ARRAYS}
        for key, given in {**self.optional_arrays(), **other.optional_arrays()}.items():
            blank = np.nan if key == "ends" else False
            joined[key] = np.concatenate(
                [
                    part.optional_arrays().get(key, np.full((len(part), *given.shape[1:]), blank))
                    for part in (self, other)
                ]
            )
        if len(set(joined["labels"])) < len(joined["labels"]):
            joined["labels"] = np.arange(1, len(joined["labels"]) + 1).astype(str)
        joined["holds"] = self.holds or other.holds
        name = " + ".join(filter(None, (self.name, other.name)))
        return replace(self, **joined, grid=self.grid or other.grid, name=name, notes=self.notes + other.notes)

    def __len__(self) -> int:
        return len(self.sizes)

    def __repr__(self) -> str:
        return f"<{self.subject}, {len(self)} on a grid of shape {self.shape}>"


def assemble(
    where: Grid | tuple[int, ...],
    footprints: Sequence[Footprint],
    targets: Any,
    tolerance: Any,
    name: str,
    labels: Any = None,
    area: str = "the grid",
    **optional: np.ndarray,
) -> Blocks:
    """Blocks from footprints: the one place that checks targets and counts what was lost."""
    subject, total = titled("Blocks", name), len(footprints)
    grid, shape = (where, where.shape) if isinstance(where, Grid) else (None, where)
    if total == 0:
        raise InputError(f"{subject}: there are no blocks. Add some, or leave the blocks out.")
    labels = np.asarray(np.arange(1, total + 1) if labels is None else labels).astype(str)
    targets = np.atleast_1d(numbers(targets, f"{subject}: the targets"))
    tolerances = numbers(tolerance, f"{subject}: the tolerance")
    tolerances = np.full(total, tolerances) if tolerances.ndim == 0 else tolerances
    for noun, given in (("targets", targets), ("tolerances", tolerances), ("labels", labels)):
        if given.shape != (total,):
            raise InputError(f"{subject}: {count(total, 'block')} but {given.size} {noun}. Give one for each.")
    for wrong, problem in (
        (~np.isfinite(targets), "the target is missing"),
        (~np.isfinite(tolerances) | (tolerances < 0), "the tolerance is missing or negative"),
    ):
        if wrong.any():
            raise InputError(f"{subject}: {problem} for {listing(labels[wrong])}. Fill it in, or remove the block.")

    sizes = np.array([len(footprint.cells) for footprint in footprints])
    keep = sizes > 0
    if not keep.any():
        extent = f" ({grid.describe_extent()})" if grid else ""
        raise InputError(f"{subject}: no block overlaps {area}{extent}. Check their CRS, or move the grid.")
    clipped, enlarged = np.array([footprint[1:3] for footprint in footprints], bool).T & keep
    if "bent" in optional:
        _check_bent(grid, optional["ends"], optional["bent"], clipped | ~keep, labels, subject, area)
    notes = tuple(
        f"{subject}: {text.format(count(int(which.sum()), 'block'))} ({listing(labels[which])})."
        for which, text in (
            (~keep, f"dropped {{}} outside {area}"),
            (clipped, f"the target of {{}} partly outside {area} applies to the part inside"),
            (enlarged, "the target of {} without a cell centre applies to the cells touched"),
        )
        if which.any()
    )
    cells = np.concatenate([footprint.cells for footprint in footprints]).astype(np.int64)
    weights = np.concatenate([_even_weights(footprint) for footprint in footprints])
    kept = sizes[keep], targets[keep], tolerances[keep], labels[keep]
    further: dict[str, Any] = {key: array[keep] for key, array in optional.items()}
    return Blocks(shape, cells, weights, *kept, grid=grid, name=name, notes=notes, **further)


def _check_bent(
    grid: Any, ends: np.ndarray, bent: np.ndarray, cut: np.ndarray, labels: np.ndarray, subject: str, area: str
) -> None:
    """Part of a first arrival has no meaning."""
    if grid.top is not None:
        raise InputError(
            f"{subject}: bent rays need a plain grid, not one between surfaces. Use a mask in their place."
        )
    outside = bent & (cut | (grid.locate(ends[:, 0]) < 0) | (grid.locate(ends[:, 1]) < 0))
    if outside.any():
        raise InputError(
            f"{subject}: bent rays must lie wholly inside {area} ({grid.describe_extent()}), and "
            f"{count(int(outside.sum()), 'ray')} ({listing(labels[outside])}) would not. Enlarge it so that it "
            "holds the straight line between the antennas of each ray, or leave them out."
        )


def _even_weights(footprint: Footprint) -> np.ndarray:
    weights = footprint.weights
    return np.ones(len(footprint.cells)) if weights is None or len(weights) == 0 else weights / weights.mean()
