"""gr.quantities: one pass over the realizations for all zones, facies and thresholds."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...console import Progress, with_progress
from ...data.raster import Raster
from ...errors import InputError, listing
from ...grids.variable import UNNAMED, Variable, category_index
from ...notes import Grave
from ...progress import Task
from ...runs.ensemble.ensemble import Ensemble
from ...runs.ensemble.reading import checked_ensemble, require_grid
from .amounts import Lengths, densities_of, density_on, depth_on, mass_fraction
from .cover import Cover, Span, overlap, pieces_of, polygon_zones, whole_site
from .request import PERCENTILES, Classes, Request, listed_numbers, named_polygons, spans_of
from .result import ALL_DEPTHS, ALL_POLYGONS, WHOLE_SITE, Curves, Measure, Quantities
from .unsampled import unsampled_part

_FEWEST_CELLS = 9  # in a block; with fewer, over a ninth of the nugget stays in its mean
_MOST_CURVES = 50  # polygons; with more, only the totals keep theirs


def quantities(
    ensemble: Ensemble,
    thresholds: Any = None,
    facies: Any = None,
    polygons: Any = None,
    *,
    depth: float | Raster | None = None,
    density: float | Raster | Mapping[Any, float] | None = None,
    depth_ranges: Any = None,
    elevation_ranges: Any = None,
    z_ranges: Any = None,
    names: Sequence[Any] | None = None,
    by: str | None = None,
    percentiles: Any = PERCENTILES,
    unit: str | None = None,
    length_unit: str | None = None,
    progress: Progress = None,
) -> Quantities:
    """Sum the area, volume, tonnes, mean grade and contained mass in each realization, with their percentiles.

    Each cell counts by the part of it that lies in a polygon and a range. To measure the blocks that are dug or mined,
    pass ``ensemble.coarsened(size)``.

    Parameters
    ----------
    ensemble : Ensemble
        It must be a run on a grid.
    thresholds : float or list, optional
        The ground strictly above each is measured. Without any, all the ground is.
    facies : str, float or list, optional
        Each of these facies or units is measured, and a list within the list is taken together. A run of facies has
        all of them measured by default.
    polygons : list or dict, optional
        They are given as in ``Blocks.from_polygons``, or in a dict by their names.
    depth : float or Raster, optional
        It gives a 2-D run its volume, and is in the unit of the run's elevations.
    density : float, Raster or dict, optional
        It is the dry bulk density in t/m³, also on a grid in feet. A dict gives one for each facies.
    depth_ranges, elevation_ranges : list, optional
        Each pair of depths below the ground, or of elevations, is measured too. A plain list such as ``[0, 1, 3]``
        gives the ends of ranges that follow each other.
    z_ranges : array, optional
        It holds the elevations of the bottom and the top of each polygon.
    names : list, optional
        They name a list of polygons. Polygons of one name are added up.
    by : str, optional
        This other variable of the run holds the facies, by which the grades are then given. It is needed only where
        ``facies`` or ``density`` do not make that plain.
    percentiles : list
        P10 is the low figure, which a tenth of the realizations fall below. Petroleum reserves are named the other way
        round.
    unit : str, optional
        It is the unit of the values, if the run does not know it. Contained mass needs one such as ppm, g/t or %.
    length_unit : str, optional
        Give ``"m"`` or ``"ft"`` to get tonnes from a run without a CRS. With ``"km, m"``, x and y are in kilometres,
        and depths and elevations in metres.
    progress : bool or callable, optional
        It means the same as in ``simulate``.

    Examples
    --------
    >>> import georealize as gr
    >>> grid = gr.Grid(20, 20, cell=10, crs="EPSG:28992")
    >>> run = gr.simulate(gr.CirculantEmbedding(gr.Covariance("cubic", 900, 50), mean=400), grid, realizations=9)
    >>> found = quantities(run.coarsened(50), [0, 420], depth=0.5, density=1.6, unit="ppm")
    >>> found.tonnes.shape, found.tonnes[0, 0, 0].round().item()
    ((9, 1, 2), 32000.0)
    """
    ensemble = checked_ensemble(ensemble)
    if isinstance(polygons, Iterator):  # it may read a live layer, which only this thread may do
        polygons = list(polygons)
    ranges = depth_ranges, elevation_ranges, z_ranges
    request = Request(thresholds, facies, polygons, depth, density, *ranges, names, by, percentiles, unit, length_unit)
    return with_progress(lambda task: measure(ensemble, request, task), progress)


def measure(ensemble: Ensemble, request: Request, task: Task) -> Quantities:
    require_grid(ensemble, "A table of quantities")
    percentiles = listed_numbers(request.percentiles, "The percentiles")
    if not percentiles or not all(0 <= level <= 100 for level in percentiles) or 0 < max(percentiles) < 1:
        raise InputError(f"The percentiles must run from 0 to 100, as in 10, 50, 90, not {listing(percentiles)}.")
    return _Measuring(ensemble, request, task).result(tuple(sorted(percentiles)))


class _Measuring:
    def __init__(self, ensemble: Ensemble, request: Request, task: Task) -> None:
        self.ensemble, self.request, self.task = ensemble, request, task
        self.notes: list[str] = []
        self.classes, pieces = Classes(ensemble, request), pieces_of(ensemble)
        ground = pieces.ground
        if ensemble.shown.kind == "thickness" and (request.depth is not None or request.density is not None):
            raise InputError(
                f"The {ensemble.shown.called} gives areas, and takes no depth or density. Clear them. For the volume "
                "and the tonnes of a facies, measure the simulated values."
            )
        self.layered, self.solid = ground.ndim == 3, ground.ndim == 3 or request.depth is not None
        self.lengths = Lengths.of(ground, request.length_unit, self.solid)
        depth = depth_on(ground, request.depth, self.lengths.upward, self.note)
        density = density_on(ground, request.density, self.note)
        self.spans = [Span(), *spans_of(request.depth_ranges, True), *spans_of(request.elevation_ranges, False)]
        if ground.ndim == 2 and request.elevation_ranges is not None:
            raise InputError("Elevation ranges need a 3-D run. Clear them, or give depth ranges instead.")
        if not self.solid and (density is not None or len(self.spans) > 1):
            raise InputError("A 2-D run needs a depth before it can have tonnes or depth ranges. Give the depth.")
        if ground.ndim == 3 and ground.top is None and request.depth_ranges is not None:
            self.note("The run has no ground surface, so depths count from the top of its grid.")
        cells = np.prod(np.divide(ensemble.grid.cell, ground.cell[: ensemble.grid.ndim]))
        cells *= ground.nz if ensemble.grid.ndim < ground.ndim else 1
        if ensemble.record.ground is not None and self.classes.thresholds and cells < _FEWEST_CELLS - 1e-6:
            self.note(
                f"A block holds only {cells:.2g} cells, so its mean varies more than that of the true block. Simulate "
                "on cells of at most a quarter of its side."
            )
        if (
            ensemble.record.ground is not None
            and (np.divide(ensemble.grid.cell[:2], ground.cell[:2]) > (ground.nx, ground.ny)).all()
        ):
            self.note(
                Grave(
                    f"A block is larger than the whole site ({ground.describe_extent()}). Check the unit of its size."
                )
            )
        self.densities = None
        if isinstance(request.density, Mapping) and self.classes.source is not None:
            self.densities = densities_of(self.classes.source.shown, request.density, self.note)
        self.fraction = None
        if density is not None:
            density = density * self.lengths.to_cubic_metres
            self.fraction = mass_fraction(self.classes.grade, self.note) if self.classes.grade else None
        shapes, names = named_polygons(request)
        zones = [] if shapes is None else polygon_zones(pieces, shapes, request.z_ranges, task)
        self.exact = bool(ensemble.stack) and self.classes.source is ensemble
        self.cover = Cover(pieces, ensemble, [*zones, whole_site(pieces)], task, self.spans, depth, density, self.exact)
        if zones:
            self.cover.tell(names, ground.describe_extent(), self.note)
        if self.cover.empty.all():
            raise InputError("The depth is 0 in every simulated cell, so there is no ground to measure. Check it.")
        positions = {name: position for position, name in enumerate(dict.fromkeys(names))}
        self.owners, self.polygons = np.array([positions[name] for name in names], np.int64), tuple(positions)
        if len(zones) > 1 and overlap(zones):
            self.note("Some polygons overlap. The ground that they share counts twice where they are added up.")
        for span, empty in zip(self.spans, self.cover.empty[-1]):
            if empty:
                self.note(f"No simulated ground lies in the range {self._span_name(span)}, so its figures are empty.")
            elif depth is not None and np.inf > span.high > (deepest := np.nanmax(depth)):
                end = f"{deepest:g} {self.lengths.upward}".strip()
                self.note(f"The range {self._span_name(span)} is measured only down to the depth of {end}.")

    def note(self, text: str) -> None:
        self.notes.append(text)
        self.task.note(text)

    def _span_name(self, span: Span) -> str:
        if span == Span():
            return ALL_DEPTHS
        kind = "depth" if span.below_ground else "elevation"
        return f"{kind} {span.low:g} to {span.high:g} {self.lengths.upward}".strip()

    def _by_place(self, sums: np.ndarray) -> np.ndarray:
        """From the zones to the polygons by name, their total if there are several, and the whole site."""
        named = np.zeros((len(self.polygons), *sums.shape[1:]))
        np.add.at(named, self.owners, sums[:-1])
        return np.concatenate([named, named.sum(axis=0, keepdims=True)[: len(named) > 1], sums[-1:]])

    def _sums(self, values: np.ndarray, levels: np.ndarray) -> dict[str, np.ndarray]:
        """Of one realization, each as (place, span, group, level). The first level lets all the ground pass."""
        cover, classes, total = self.cover, self.classes, len(levels) + 1
        own = values[self.ensemble.position]
        ranked = self.ensemble.ranked(own).ravel()
        ranks, gaps = (np.searchsorted(levels, ranked) + 1)[cover.cells], np.isnan(ranked)[cover.cells]
        unknown = np.zeros(len(ranks), bool)  # of the facies, which may then be any
        weights = {"volume": cover.sizes * self.lengths.to_volume} if self.solid else {}
        if self.request.density is not None:
            weights["tonnes"] = cover.masses
        if classes.source is not None:
            codes = classes.source.categories or ()
            facies = category_index(values[classes.source.position].ravel(), codes)[cover.cells]
            unknown = facies < 0
            if self.densities is not None:
                weights["tonnes"] = cover.masses * self.densities[facies]
        basis = weights.get("tonnes", weights.get("volume", cover.sizes))
        if classes.grade is not None:
            weights["product"] = basis * own.ravel()[cover.cells]
        found: dict[str, list[np.ndarray]] = {name: [] for name in ("area", *weights)}
        for group, _ in classes.groups:
            self.task.update()
            member = True if group is None else np.isin(codes, group)[facies]
            passed = ranks * member
            blank = np.where(cover.sums((gaps & member) | unknown) > 0, np.nan, 0)[..., None]
            found["area"].append(cover.areas_above(passed, total) + blank)
            for name, weight in weights.items():
                found[name].append(cover.sums_above(passed, total, weight) + blank)
        return {name: self._by_place(np.stack(parts, axis=2)) for name, parts in found.items()}

    def _exact_sums(self, surfaces: np.ndarray) -> dict[str, np.ndarray]:
        """The same for stratigraphic units, between their surfaces. A bed thinner than a layer may have no cell."""
        cover, stack, codes = self.cover, self.ensemble.stack, self.ensemble.categories or ()
        found: dict[str, list[np.ndarray]] = {}
        for group, _ in self.classes.groups:
            self.task.update()
            shares, masses = np.zeros((2, len(cover.sizes)))
            for unit in np.flatnonzero(np.isin(stack, group or ())):
                own = cover.shares_between(surfaces[unit], surfaces[unit + 1])
                shares += own
                masses += own * (1 if self.densities is None else self.densities[codes.index(stack[unit])])
            sums = {
                "area": cover.areas_above((shares > 0).astype(np.int64), 1),
                "volume": cover.sums(shares * cover.sizes * self.lengths.to_volume)[..., None],
            }
            if self.request.density is not None:
                sums["tonnes"] = cover.sums(masses * cover.masses)[..., None]
            for name, item in sums.items():
                found.setdefault(name, []).append(item)
        return {name: self._by_place(np.stack(parts, axis=2)) for name, parts in found.items()}

    def _figures(self, sums: dict[str, np.ndarray], covered: np.ndarray) -> dict[str, np.ndarray]:
        size = sums.get("volume", sums["area"])
        with np.errstate(invalid="ignore", divide="ignore"):
            sums["share"] = 100 * size / covered[..., None, None]
            if (product := sums.pop("product", None)) is not None:
                sums["grade"] = product / sums.get("tonnes", size)
                if self.fraction is not None:
                    sums["contained"] = product * self.fraction
        return {name: np.where((covered == 0)[..., None, None], np.nan, item) for name, item in sums.items()}

    def result(self, percentiles: tuple[float, ...]) -> Quantities:
        ensemble, classes = self.ensemble, self.classes
        levels = classes.curve_levels()
        chosen = np.searchsorted(levels, classes.thresholds) + 1 if classes.thresholds else [0]
        covered = self._by_place(self.cover.covered) * (self.lengths.to_volume if self.solid else 1)
        drawn = slice(None) if len(self.polygons) <= _MOST_CURVES else slice(-2, None)
        tables, curves = [], []
        for done, index in enumerate(ensemble.indices):
            self.task.update(done / len(ensemble))
            sums = self._exact_sums(ensemble.surfaces(done)) if self.exact else self._sums(ensemble.read(index), levels)
            figures = self._figures(sums, covered)
            tables.append({name: item[..., chosen].reshape(*covered.shape, -1) for name, item in figures.items()})
            curves.append({name: item[drawn, 0, :, 1:].copy() for name, item in figures.items()})
        own = (f"{name} (polygon)" if name in (ALL_POLYGONS, WHOLE_SITE) else name for name in self.polygons)
        places = (*own, *(ALL_POLYGONS,) * (len(self.polygons) > 1), WHOLE_SITE)
        amounts, along = (
            {name: np.array([row[name] for row in rows]) for name in rows[0]} for rows in (tables, curves)
        )
        lacking = (np.isnan(amounts["area"]).any(axis=(0, 3)) & (covered > 0)).any(axis=1)
        if lacking.any():
            where = listing(np.array(places)[lacking])
            self.note(f"Some realizations lack a value in part of {where}, so those figures are empty.")
        groups = tuple(name for _, name in classes.groups)
        unsampled = "" if self.polygons else unsampled_part(ensemble)
        return Quantities(
            places=places,
            polygons=self.polygons,
            ranges=tuple(map(self._span_name, self.spans)),
            classes=classes.names,
            measures={name: item for name, item in self._measures().items() if name in amounts},
            amounts=amounts,
            percentiles=percentiles,
            numbers=tuple(index + 1 for index in ensemble.indices),
            curves=None
            if classes.grade is None or not len(levels)
            else Curves(classes.grade, levels, tuple(classes.thresholds), groups, len(places[drawn]), along),
            basis=(*self._basis(), *[unsampled] * bool(unsampled)),
            unsampled=unsampled,
            notes=tuple(self.notes),
        )

    def _measures(self) -> dict[str, Measure]:
        grade = self.classes.grade or Variable()
        return {
            "area": Measure("Area in plan" if self.layered else "Area", self.lengths.area),
            "volume": Measure("Volume", self.lengths.volume),
            "share": Measure("Share of the volume" if self.solid else "Share of the area", "%"),
            "tonnes": Measure("Tonnage", "t"),
            "grade": Measure(f"Mean {grade.called}", grade.unit),
            "contained": Measure(f"Contained {grade.called}" if grade.called not in UNNAMED else "Contained mass", "t"),
        }

    def _basis(self) -> Iterator[str]:
        """What a reader of the table must know, in sentences."""
        ensemble, depth, density = self.ensemble, self.request.depth, self.request.density
        units = (self.lengths.across, self.lengths.across, self.lengths.upward)[: ensemble.grid.ndim]
        units = units if len(set(units)) > 1 else (*[""] * (len(units) - 1), units[0])
        size = " × ".join(f"{side:.4g} {unit}".strip() for side, unit in zip(ensemble.grid.cell, units))
        support = f"on {'cells' if ensemble.record.ground is None else 'blocks'} of {size}"
        if self.exact:
            support = "between the exact surfaces of the units, down to the bottom of the grid"
        yield f"The figures are summed in each of {len(ensemble):,} realizations, {support}."
        if isinstance(density, Mapping) and self.classes.source is not None:
            facies = self.classes.source.shown
            each = (f"{value:g} t/m³ for {facies.label(facies.code_of(key))}" for key, value in density.items())
            yield f"The density is {', '.join(each)}."
        for name, given, own in (("depth", depth, self.lengths.upward), ("density", density, "t/m³")):
            if isinstance(given, Raster):
                yield f"The {name} is that of the raster{f' {given.name!r}' * bool(given.name)}."
            elif given is not None and not isinstance(given, Mapping):
                yield f"The {name} is {given:g} {own}".strip() + "."
