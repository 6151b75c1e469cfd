"""The places where further samples would tell the most, and the curve of their gains."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from ...console import Progress, with_progress
from ...data.points import Points
from ...diagnostics.panels import COLOURS
from ...errors import InputError
from ...errors import count as counted
from ...grids.footprints import polygon_footprints
from ...grids.grid import Grid
from ...parameters import Parameter
from ...progress import Task
from ...runs.ensemble.ensemble import Ensemble
from ...runs.ensemble.reading import checked_ensemble, require_grid, stream
from .gains import Lattice, moments_of

COUNT = Parameter("Further samples", int, 10, "This many places are proposed, the best one first.", 1, 1000)
THRESHOLD = Parameter(
    "Threshold",
    float,
    None,
    "The samples are to tell where the values are above it. Without one, they are to improve the map of the mean.",
    unit="value",
)
_SLABS = 8  # a hole is read as the means over this many ranges of layers
_FEWEST, _FEW = 5, 20  # realizations

Reading = Callable[[np.ndarray], "tuple[np.ndarray, np.ndarray]"]


def next_samples(
    ensemble: Ensemble,
    count: int,
    threshold: float | None = None,
    facies: Any = None,
    within: Iterable[Any] | None = None,
    *,
    progress: Progress = None,
) -> Points:
    """Propose the places where further samples would tell the most, and return them as Points, the best one first.

    The value of each point is its gain: the share of the map's uncertainty that it is expected to remove, once the
    points before it have been sampled. In a 3-D run, each point is a vertical hole through the whole model.

    Parameters
    ----------
    ensemble : Ensemble
        It may be a run of any method on a grid, or be derived from one. It should have 50 realizations or more.
    count : int
        This many places are proposed.
    threshold : float, optional
        The samples are to tell where the values are above it. Without one, they are to improve the map of the mean.
    facies : float, str or list, optional
        The samples are to tell where this facies is, or any of a list. The default is to tell all facies apart.
    within : polygons, optional
        Places are proposed only inside these, which are given as in ``Blocks.from_polygons``. The gain is still that
        of the whole map.
    progress : bool or callable, optional
        It means the same as in ``simulate``.

    Examples
    --------
    >>> import georealize as gr
    >>> run = gr.simulate(gr.CirculantEmbedding(gr.Covariance("cubic", 1, 9)), gr.Grid(20, 20), realizations=50)
    >>> next_samples(run, 3, threshold=1).coordinates.shape
    (3, 2)
    """
    ensemble = checked_ensemble(ensemble)
    within = list(within) if isinstance(within, Iterator) else within  # it may read a live layer
    return with_progress(lambda task: proposed(ensemble, count, threshold, facies, within, task), progress)


def proposed(
    ensemble: Ensemble, count: int, threshold: float | None, facies: Any, within: Iterable[Any] | None, task: Task
) -> Points:
    require_grid(ensemble, "Proposing samples")
    count, grid = COUNT.check("count", count), ensemble.grid
    if len(ensemble) < _FEWEST:
        raise InputError(f"Proposing samples needs {_FEWEST} realizations, but the run has {len(ensemble)}. Draw 50.")
    if len(ensemble) < _FEW:
        task.note(f"With only {len(ensemble)} realizations, the places are partly chosen by chance. Draw 50 or more.")
    allowed = _allowed(grid, within)
    read, aim = _reading(ensemble, THRESHOLD.check("threshold", threshold), facies)
    moments = moments_of(map(read, stream(ensemble, task, 0, 0.4)))
    if moments.variance <= 0:
        raise InputError(f"All realizations agree on {aim}, so no sample would add anything. Ask for something else.")
    if not (allowed := allowed & (moments.weights > 0).any(axis=0)).any():
        raise InputError(f"No allowed polygon holds a simulated cell ({grid.describe_extent()}). Check their CRS.")
    lattice = Lattice(allowed, moments, len(ensemble))
    for values in stream(ensemble, task, 0.4, 0.85):
        lattice.add(np.nan_to_num(read(values)[0] - moments.means) / np.sqrt(len(ensemble) - 1))
    cells, gains = lattice.best(count, task.part(0.85, 1))
    if not cells:
        raise InputError(f"No place in the allowed polygons would tell anything about {aim}. Allow a larger area.")
    if len(cells) < count:
        task.note(f"Only {counted(len(cells), 'place')} would add anything, so no more are proposed.")
    return Points(grid.plan().centres(np.array(cells)), np.array(gains) / moments.variance, grid.crs, aim)


def _allowed(grid: Grid, within: Iterable[Any] | None) -> np.ndarray:
    allowed = np.full((grid.ny, grid.nx), within is None)
    for footprint in [] if within is None else polygon_footprints(grid, within, "Allowed polygons"):
        allowed.flat[footprint.cells] |= not footprint.enlarged  # a place lies at the centre of its cell
    return allowed


def _reading(ensemble: Ensemble, threshold: float | None, facies: Any) -> tuple[Reading, str]:
    """How a realization gives what samples would measure and what is asked, each as (slab, row, column)."""
    shown, grid = ensemble.shown, ensemble.grid
    firsts = np.linspace(0, grid.nz, min(grid.nz, _SLABS), endpoint=False).astype(np.int64)
    active = grid.active.reshape(grid.shape3d)
    cells = np.add.reduceat(active, firsts, dtype=np.int32)

    def slabs(values: np.ndarray) -> np.ndarray:
        """Scaled so that a slab weighs as much as its cells."""
        sums = np.add.reduceat(np.where(active, values.reshape(active.shape), 0), firsts, dtype=float)
        return np.where(cells > 0, sums, np.nan) / np.sqrt(np.maximum(cells, 1))

    if shown.categorical or facies is not None:
        if threshold is not None:
            raise InputError(f"'{shown.called}' takes a facies or a threshold, not both. Facies take no threshold.")
        codes, name = shown.group(facies) if facies is not None else ([], "each facies")
        groups = [codes] if codes else [[code] for code in shown.categories or ()]
        groups = groups[:1] if len(groups) == 2 else groups  # one of two facies tells the other

        def shares(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            found = np.concatenate([slabs(np.isin(values, group) + 0 * values) for group in groups])
            return found, found

        return shares, f"where {name} is"
    if shown.kind == "depth" and threshold is None:
        raise InputError(f"'{shown.called}' has no mean where the facies is absent. Give a threshold.")
    scores = _normal_scores(ensemble)

    def measures(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values = ensemble.ranked(values)
        return slabs(scores(values)), slabs(values if threshold is None else np.heaviside(values - threshold, 0))

    return (
        measures,
        f"the mean of {shown.called}"
        if threshold is None
        else f"where {shown.called} is above {shown.amount(threshold)}",
    )


def _normal_scores(ensemble: Ensemble) -> Callable[[np.ndarray], np.ndarray]:
    """Covariances of skewed values would follow a few extremes. The first realizations give the histogram."""
    from scipy.special import ndtri

    every = max(1, ensemble.grid.size // 20_000) | 1
    some = np.concatenate([ensemble.ranked(ensemble[index].values).flat[::every] for index in range(_FEWEST)])
    if np.isnan(some).all():
        return lambda values: values
    levels, ties = np.unique(np.quantile(some[~np.isnan(some)], np.linspace(0, 1, 201)), return_counts=True)
    table = ndtri((np.cumsum(ties) - ties / 2) / ties.sum())
    return lambda values: np.interp(values, levels, table) + 0 * values


def draw_gains(axes: Any, proposals: Points, tr: Callable[[str], str] = str) -> str:
    """The gain of each place as a bar, under the curve of their sum. Returns the same in words."""
    gains, order = 100 * proposals.values, np.arange(1, len(proposals) + 1)
    axes.bar(order, gains, color=COLOURS[0], label=tr("Each"))
    axes.plot(order, gains.cumsum(), color=COLOURS[1], marker="." * (len(gains) <= 40), label=tr("Together"))
    axes.set(xlabel=tr("Further samples"), ylabel=tr("Uncertainty removed (%)"))
    axes.locator_params(axis="x", integer=True)
    axes.legend(fontsize=8)
    text = tr("These samples should remove about {:.2g} % of the uncertainty about {}.").format(
        gains.sum(), proposals.name
    )
    return text + (" " + tr("The first removes {:.2g} %, and the last {:.2g} %.").format(*gains[[0, -1]])) * (
        len(gains) > 1
    )
