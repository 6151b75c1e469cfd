"""What the realizations say about one cell, about every cell, and about polygons."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..console import Progress, with_progress
from ..data.raster import Raster
from ..errors import InputError, count, listing
from ..grids.crs import in_degrees
from ..grids.variable import same_code
from ..notes import Grave
from ..parameters import Parameter
from ..progress import Task
from ..runs.ensemble.difference import map_less
from ..runs.ensemble.ensemble import Ensemble
from ..runs.ensemble.reading import checked_ensemble, require_grid, stream, watched
from .quantities.cover import Cover, pieces_of, polygon_zones
from .sources import facies_group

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
    unset="automatic",
)
THRESHOLD = Parameter(
    "Threshold", float, None, "In a run of continuous values, cells count where they are above it.", unit="value"
)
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
        fitting = fitting_maps(ensemble.shown.categorical, ensemble.grid.ndim == 3)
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
        return view.probability(facies_group(ensemble, given.get("facies")))
    if statistic == "thickness":
        return view.thickness(facies_group(ensemble, given.get("facies")), argument)
    if statistic == "depth":
        codes = facies_group(ensemble, given.get("facies"))
        depths = view.depth_to(codes, 0.5 if argument is None else argument)
        if np.isnan(depths.values).all():
            raise InputError("Too few realizations hold that facies in any column to give a depth. Lower the quantile.")
        return depths
    usual = {"mean": view.mean, "standard deviation": view.std, "most likely facies": view.most_likely}
    return usual.get(statistic, view.entropy)()


def compared_map(runs: Sequence[Ensemble], statistic: str, task: Task, **given: Any) -> Raster:
    """The map of one run, or that of the first of two less that of the second."""
    maps = [
        summary_map(run, statistic, task.part(done / len(runs), (done + 1) / len(runs)), **given)
        for done, run in enumerate(runs)
    ]
    return maps[0] if len(maps) == 1 else map_less(*maps)


def fitting_maps(categorical: bool, layered: bool = True) -> list[str]:
    lacking = () if layered else ("thickness", "depth")
    return [name for name in STATISTIC.choices if (name in FOR_FACIES) == categorical and name not in lacking]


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
    pieces = pieces_of(ensemble)
    zones = polygon_zones(pieces, polygons, z_ranges, task)
    cover = Cover(pieces, ensemble, zones, task)
    cover.tell(labels or [str(number + 1) for number in range(len(zones))], ensemble.grid.describe_extent(), task.note)
    if in_degrees(ensemble.grid.crs):
        task.note(Grave("The run's CRS is in degrees, so the areas are in square degrees."))
    covered = cover.covered[:, 0]
    blank = np.where(covered > 0, 0, np.nan)

    def summed(values: np.ndarray) -> np.ndarray:
        return cover.sums(cover.sizes * values.ravel()[cover.cells])[:, 0] + blank

    means, areas = [], []
    for values in stream(ensemble, task):
        if code is not None:
            values = np.where(np.isnan(values), np.nan, same_code(values, code))
        means.append(summed(values) / (covered + blank))
        if code is not None or threshold is not None:
            areas.append(summed(values if threshold is None else np.heaviside(ensemble.ranked(values) - threshold, 0)))
    if gaps := int((np.isnan(means).any(axis=0) & (covered > 0)).sum()):
        task.note(f"Some realizations lack a value in part of {count(gaps, 'polygon')}, and give no mean there.")
    return PolygonStatistics(covered, np.array(means), np.array(areas) if areas else None)
