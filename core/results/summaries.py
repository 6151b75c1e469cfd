"""What the realizations say about one cell, about every cell, and about polygons."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..console import Progress, with_progress
from ..data.raster import Raster
from ..errors import InputError, count, listing
from ..grids.crs import parse_crs
from ..grids.footprints import polygon_footprints, through_layers
from ..grids.grid import Grid
from ..grids.variable import same_code
from ..parameters import Parameter, numbers
from ..progress import Task
from ..runs.ensemble.ensemble import Ensemble
from ..runs.ensemble.reading import checked_ensemble, require_grid, stream, watched

STATISTIC = Parameter(
    "Map",
    str,
    "quantile",
    "Quantile, exceedance, mean and standard deviation are for continuous values. Probability, most likely facies and "
    "entropy are for facies. A 3-D run of facies also has the total thickness of a facies, and the depth to it.",
    choices=(
        "quantile",
        "exceedance",
        "probability",
        "mean",
        "standard deviation",
        "most likely facies",
        "entropy",
        "thickness",
        "depth",
    ),
)
QUANTILE = Parameter(
    "Quantile",
    float,
    None,
    "The quantile 0.9, for example, is exceeded in a tenth of the realizations. The default is 0.5, or the mean for a "
    "thickness.",
    0,
    1,
)
THRESHOLD = Parameter("Threshold", float, None, "In a run of continuous values, cells count where they are above it.")
FOR_FACIES = ("probability", "most likely facies", "entropy", "thickness", "depth")
ARGUMENTS = {  # the maps that each applies to
    "quantile": ("quantile", "thickness", "depth"),
    "threshold": ("exceedance",),
    "facies": ("probability", "thickness", "depth"),
}


def cell_values(ensemble: Ensemble, cell: int, task: Task) -> np.ndarray:
    """The value of each realization at a flat cell index."""
    return np.array([values.flat[cell] for values in stream(ensemble, task)])


def summary_map(ensemble: Ensemble, statistic: str, task: Task, **given: Any) -> Raster:
    """One of STATISTIC's maps. The keywords are quantile, threshold and facies."""
    require_grid(ensemble, "A summary map")
    for name, value in given.items():
        if value is not None and statistic not in ARGUMENTS[name]:
            raise InputError(f"The {name} does not apply to the map '{statistic}'. Clear it, or choose another map.")
    if (statistic in FOR_FACIES) != ensemble.shown.categorical:
        fitting = [name for name in STATISTIC.choices if (name in FOR_FACIES) == ensemble.shown.categorical]
        kind = "holds facies" if ensemble.shown.categorical else "is continuous"
        raise InputError(f"'{ensemble.shown.name}' {kind}, and has no map '{statistic}'. Choose {listing(fitting)}.")
    view, argument = watched(ensemble, task), given.get("threshold" if statistic == "exceedance" else "quantile")
    if statistic == "quantile":
        return view.quantile(0.5 if argument is None else argument)
    if statistic == "exceedance":
        if argument is None:
            raise InputError("An exceedance map needs a threshold. Give one.")
        return view.exceedance(argument)
    if statistic == "probability":
        return view.probability(_facies_group(ensemble, given.get("facies")))
    if statistic == "thickness":
        return view.thickness(_facies_group(ensemble, given.get("facies")), argument)
    if statistic == "depth":
        codes = _facies_group(ensemble, given.get("facies"))
        depths = view.depth_to(codes, 0.5 if argument is None else argument)
        if np.isnan(depths.values).all():
            raise InputError("Too few realizations hold that facies in any column to give a depth. Lower the quantile.")
        return depths
    usual = {"mean": view.mean, "standard deviation": view.std, "most likely facies": view.most_likely}
    return usual.get(statistic, view.entropy)()


def _facies_group(ensemble: Ensemble, text: Any) -> list[float]:
    """One facies, or several with commas between them. A name with a comma then stands in double quotes."""
    if not isinstance(text, str) or text in map(ensemble.shown.label, ensemble.categories or ()):
        return [ensemble.shown.code_of(text)]
    return [ensemble.shown.code_of(name.strip()) for name in next(csv.reader([text], skipinitialspace=True)) or [text]]


class PolygonStatistics(NamedTuple):
    """The result of ``polygon_statistics``.

    Areas are in squared map units, or are volumes on a 3-D grid. A polygon without a simulated cell has NaN, and so
    has one with a cell that a derived realization leaves empty.

    Attributes
    ----------
    covered : array (polygon,)
        This is the simulated area in each polygon.
    means : array (realization, polygon)
        This is the mean in each polygon, or the share of the facies.
    areas : array (realization, polygon)
        This is the area above the threshold, or that of the facies. It is None if neither was given.
    """

    covered: np.ndarray  # (polygon,): the simulated area in each
    means: np.ndarray  # (realization, polygon); for a facies, its share
    areas: np.ndarray | None  # (realization, polygon): above the threshold, or of the facies


def polygon_statistics(
    ensemble: Ensemble,
    polygons: Iterable[Any],
    threshold: float | None = None,
    facies: float | str | None = None,
    z_ranges: Any = None,
    *,
    progress: Progress = None,
) -> PolygonStatistics:
    """Find the mean in each polygon and realization, and the area above a threshold or of a facies.

    Each cell counts by the part of it that the polygon covers.

    Parameters
    ----------
    ensemble : Ensemble
        It must be a run on a grid.
    polygons, z_ranges
        They are given as in ``Blocks.from_polygons``.
    threshold : float, optional
        In a run of continuous values, the area above it is measured.
    facies : float or str, optional
        In a run of facies, the share and the area of this one are measured.
    progress : bool or callable, optional
        It means the same as in ``simulate``.

    Examples
    --------
    >>> import georealize as gr
    >>> ensemble = gr.simulate(gr.CirculantEmbedding(gr.Covariance("cubic", 1, 5)), gr.Grid(20, 20), realizations=9)
    >>> found = polygon_statistics(ensemble, [[(0, 0), (5, 0), (0, 5)]], threshold=1)
    >>> found.covered.round(6).tolist(), found.areas.shape
    ([12.5], (9, 1))
    """
    ensemble = checked_ensemble(ensemble)
    if isinstance(polygons, Iterator):  # it may read a live layer, which only this thread may do
        polygons = list(polygons)
    return with_progress(lambda task: measure_polygons(ensemble, polygons, threshold, facies, z_ranges, task), progress)


def measure_polygons(
    ensemble: Ensemble,
    polygons: Iterable[Any],
    threshold: float | None,
    facies: float | str | None,
    z_ranges: Any,
    task: Task,
    labels: Sequence[str] | None = None,
) -> PolygonStatistics:
    require_grid(ensemble, "A summary by polygon")
    threshold = THRESHOLD.check("threshold", threshold)
    if ensemble.shown.categorical and threshold is not None:
        raise InputError(f"'{ensemble.shown.name}' holds facies, which take no threshold. Give a facies instead.")
    code = ensemble.shown.code_of(facies) if ensemble.shown.categorical or facies is not None else None
    weights = _cover(ensemble.grid, polygons, z_ranges, labels, task)
    covered = weights @ np.ones(ensemble.grid.size)
    blank = np.where(covered > 0, 0, np.nan)
    means, areas = [], []
    for values in stream(ensemble, task):
        if code is not None:
            values = np.where(np.isnan(values), np.nan, same_code(values, code))
        means.append(weights @ values.ravel() / (covered + blank))
        if code is not None or threshold is not None:
            counted = values if threshold is None else np.heaviside(ensemble.ranked(values) - threshold, 0)
            areas.append(weights @ counted.ravel() + blank)
    if gaps := int((np.isnan(means).any(axis=0) & (covered > 0)).sum()):
        task.note(f"Some realizations lack a value in part of {count(gaps, 'polygon')}, and give no mean there.")
    return PolygonStatistics(covered, np.array(means), np.array(areas) if areas else None)


def _cover(grid: Grid, polygons: Iterable[Any], z_ranges: Any, labels: Sequence[str] | None, task: Task) -> Any:
    """The sparse (polygon, cell) matrix of the simulated areas or volumes."""
    from scipy.sparse import csr_matrix

    footprints = polygon_footprints(grid, _cancellable(polygons, task), "Polygons", weighted=True)
    if not footprints:
        raise InputError("Polygons: there are none. Give a list of polygons.")
    if grid.ndim == 3:
        spans = numbers((-np.inf, np.inf) if z_ranges is None else z_ranges, "Polygons: the bottoms and tops")
        if spans.shape not in ((2,), (len(footprints), 2)) or not (spans[..., 0] < spans[..., 1]).all():
            raise InputError("Polygons: each needs a bottom, and a top above it. Correct them.")
        spans = np.broadcast_to(spans, (len(footprints), 2))
        footprints = [through_layers(grid, footprint, *span) for footprint, span in zip(footprints, spans)]
    elif z_ranges is not None:
        raise InputError("Polygons: bottoms and tops need a 3-D run. Leave them out.")
    active, cells, shares, partial = grid.active.ravel(), [], [], []
    for footprint in footprints:
        kept = active[footprint.cells] & (not footprint.enlarged)  # a span that only touches the grid holds nothing
        cells.append(footprint.cells[kept])
        shares.append(np.empty(0) if footprint.weights is None else footprint.weights[kept])
        partial.append(kept.any() and (footprint.clipped or not kept.all()))
    sizes = np.array([len(part) for part in cells])
    if not sizes.any():
        raise InputError(f"Polygons: none covers a simulated cell ({grid.describe_extent()}). Check their CRS.")
    names = np.array(range(1, len(sizes) + 1) if labels is None else labels)
    for which, text in (
        (sizes == 0, "No simulated cell lies in {}, so the figures are empty."),
        (np.array(partial), "Only part of {} was simulated, and the figures are of that part."),
    ):
        if which.any():
            task.note(text.format(f"{count(int(which.sum()), 'polygon')} ({listing(names[which])})"))
    if grid.crs and parse_crs(grid.crs).is_geographic:
        task.note("The run's CRS is in degrees, so the areas are in square degrees.")
    entries = np.concatenate(shares) * np.prod(grid.cell), np.concatenate(cells), np.r_[0, np.cumsum(sizes)]
    return csr_matrix(entries, (len(sizes), grid.size))


def _cancellable(items: Iterable[Any], task: Task) -> Iterable[Any]:
    for item in items:
        task.update()
        yield item
