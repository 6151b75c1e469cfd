"""How much of a site lies beyond its samples. The default grid is a rectangle, which the samples seldom fill."""

from __future__ import annotations

import numpy as np

from ...data.points import Points
from ...errors import InputError
from ...runs.ensemble.ensemble import Ensemble
from ...wording import percent

_WORTH_TELLING = 1 / 3
_MOST_CELLS = 20_000  # that are tried


def unsampled_part(ensemble: Ensemble) -> str:
    """A sentence, if much of the grid is outside the convex outline of the points, and nothing else informs it."""
    from scipy.spatial import ConvexHull

    try:
        job = ensemble.job()
    except InputError:  # a derived run, or one that has lost its inputs
        return ""
    given = job.points.values() if isinstance(job.points, dict) else [job.points]
    places = [item.in_crs(ensemble.grid.crs).coordinates[:, :2] for item in given if isinstance(item, Points)]
    if not places or any(item is not None for item in (job.known, job.blocks, job.soft, job.measurements)):
        return ""
    grid = ensemble.grid
    try:
        sides = ConvexHull(np.vstack(places) - grid.origin[:2]).equations
    except RuntimeError:  # Qhull's: fewer than three places, or all on a line
        return ""
    columns = np.flatnonzero(np.reshape(grid.active, grid.shape3d).any(axis=0))
    cells = grid.centres(columns[:: 1 + len(columns) // _MOST_CELLS])[:, :2] - grid.origin[:2]
    share = float(np.mean((cells @ sides[:, :2].T + sides[:, 2]).max(axis=1) > 0))
    if share < _WORTH_TELLING:
        return ""
    return (
        f"The whole site is the run's grid, and {percent(share)} of that lies outside the outline of the samples, "
        "where little is known. Give polygons to measure your own site."
    )
