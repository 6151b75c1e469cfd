"""A covariance model of the slowness from the travel times alone, by restricted maximum likelihood."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...data.blocks.blocks import Blocks
from ...errors import InputError, titled
from ...forward.rays.arrivals import FirstArrivals
from ...grids.grid import Grid
from ...progress import Task
from ..covariance.model import Covariance

FEWEST_RAYS, MOST_RAYS = 10, 400  # beyond the most, an even sample serves
_CELLS = 900  # in each plane of rays
_BENDINGS = 6
_MISPICKED = 6  # times the usual miss of a ray that is predicted from the others
_VAGUENESS = 1.2  # of the logarithms of the scales. It decides only what the times leave open.


def fit_to_times(timed: Any, task: Task) -> Covariance:
    """An exponential model with a horizontal and a vertical scale, from Rays or their Blocks.

    The rays bend through a smooth, coarse tomogram. What that, or an understated error, leaves unexplained goes into a
    factor on the errors, and not into the model.
    """
    from scipy.linalg import cho_factor, cho_solve
    from scipy.optimize import minimize
    from scipy.sparse import csr_matrix
    from scipy.spatial import cKDTree
    from scipy.spatial.distance import cdist

    ends, slownesses, deviations = _sample(timed)
    spans = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    span = float(np.median(spans))
    grid, cells, averaging = _lattice(ends)
    centres = grid.centres(cells) - grid.origin
    level, upright = (cdist(part, part, "sqeuclidean").astype(np.float32) for part in np.hsplit(centres, [-1]))

    def correlations(across: float, down: float) -> np.ndarray:
        return np.exp(-np.sqrt(level / across**2 + upright / down**2))

    smooth = 2 * correlations(span / 2, span / 4)
    sound = _sound(slownesses, deviations, averaging @ (averaging @ smooth.astype(float)).T)
    ends, slownesses, deviations, spans, averaging = (
        each[sound] for each in (ends, slownesses, deviations, spans, averaging)
    )
    unit = max(float(slownesses.std()), float(np.median(deviations)), 1e-3 * float(slownesses.mean()))
    variances, usual = (deviations / unit) ** 2 + 1e-4, np.log([span / 2, span / 4])

    # Straight rays would take the early arrivals for strong contrasts, and give several times the true variance.
    arrivals = FirstArrivals(grid, ends)
    nearest = cKDTree(centres).query(grid.centres() - grid.origin)[1]  # stands for a cell that no straight ray crosses
    gathering = csr_matrix((np.ones(grid.size), nearest, np.arange(grid.size + 1)), (grid.size, len(cells)))
    for _ in range(_BENDINGS):
        with_cells = averaging @ (smooth + 1).astype(float)  # the 1 leaves the mean free
        misses = (slownesses - averaging @ np.full(len(cells), slownesses.mean())) / unit
        weights = np.linalg.solve(averaging @ with_cells.T + np.diag(variances + 0.01), misses)
        tomogram = np.maximum(slownesses.mean() + unit * weights @ with_cells, 0.2 * slownesses.mean())
        lengths = arrivals.trace(tomogram[nearest], task).lengths @ gathering
        averaging = ((averaging + lengths.multiply(1 / spans[:, None])) / 2).tocsr().astype(np.float32)
    detours = averaging @ np.ones(len(cells))
    sides = np.column_stack([(slownesses - slownesses.mean() * detours) / unit, detours])

    def cost(guess: np.ndarray) -> float:
        task.update()
        sill, across, down, widening = np.exp(guess).tolist()
        among = averaging @ (averaging @ correlations(across, down)).T
        factor = cho_factor(sill * among.astype(float) + np.diag(max(1, widening) * variances), check_finite=False)
        (own, cross), (_, ones) = sides.T @ cho_solve(factor, sides, check_finite=False)
        doubt = (((guess[1:3] - usual) / _VAGUENESS) ** 2).sum() + (guess[0] / 3) ** 2 + guess[3] ** 2
        return float(2 * np.log(np.diag(factor[0])).sum() + np.log(ones) + own - cross**2 / ones + doubt)

    start = np.array([0.7, *usual, 0.0])
    options = {
        "initial_simplex": np.vstack([start, start + 0.7 * np.eye(4)]),
        "xatol": 0.1,
        "fatol": 0.1,
        "maxfev": 150,
    }
    bounds = [(-5, 5), *((middle - 3, middle + 3) for middle in usual), (-1, 8)]
    sill, across, down, _ = np.exp(minimize(cost, start, method="Nelder-Mead", bounds=bounds, options=options).x)
    sill, across, down = (float(f"{value:.3g}") for value in (sill * unit**2, across, down))
    if ends.shape[2] == 3:
        return Covariance("exponential", sill, (across, across, down))
    return Covariance("exponential", sill, (across, down), angles=90)


def _sound(slownesses: np.ndarray, deviations: np.ndarray, among: np.ndarray) -> np.ndarray:
    """The indices of the rays that the others bear out. One mispick would pass for a huge variance at a tiny scale."""
    middle = float(np.median(slownesses))
    unit = max(1.5 * float(np.median(np.abs(slownesses - middle))), float(np.median(deviations)), 1e-3 * middle)
    kept, data = np.arange(len(slownesses)), (slownesses - middle) / unit
    inverse = np.linalg.inv(among + 1 + np.diag((deviations / unit) ** 2 + 0.01))
    while len(kept) > 0.9 * len(slownesses):
        pulls, diagonal = np.abs(inverse @ data[kept]), np.diag(inverse)
        scores = pulls / np.sqrt(diagonal)  # each ray's miss when it is left out, in deviations of that
        worst = int(scores.argmax())
        if scores[worst] <= _MISPICKED * max(1.5 * float(np.median(scores)), 0.7):
            break
        inverse = inverse - np.outer(inverse[worst], inverse[worst]) / diagonal[worst]
        kept, inverse = np.delete(kept, worst), np.delete(np.delete(inverse, worst, 0), worst, 1)
    return kept


def _sample(timed: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    if isinstance(timed, Blocks):
        ends, slownesses = timed.ends, timed.targets + 0 * timed.lengths
    else:
        ends, slownesses = np.stack([timed.sources, timed.receivers], axis=1), timed.slownesses
    used = np.flatnonzero(np.isfinite(slownesses))
    if ends is None or len(used) < FEWEST_RAYS:
        raise InputError(
            f"{titled('Rays', timed.name)}: a model needs at least {FEWEST_RAYS} travel times, but there are "
            f"{len(used)}. Give the model yourself."
        )
    used = np.random.default_rng(0).permutation(used)[:MOST_RAYS]
    return ends[used], slownesses[used], timed.tolerances[used]


def _lattice(ends: np.ndarray) -> tuple[Grid, np.ndarray, Any]:
    """A coarse grid, the cells that the straight rays cross, and the rays' shares in those."""
    from scipy.sparse import csr_matrix

    low, sides = ends.min(axis=(0, 1)), np.ptp(ends, axis=(0, 1))
    width = np.linalg.norm(sides[:-1])
    size = max(np.sqrt(width * sides[-1] / _CELLS), max(width, sides[-1]) / 200)
    while True:
        nx, ny, nz = [*((sides / size).astype(np.int64) + 2).tolist(), 1][:3]
        grid = Grid(nx, ny, nz, cell=size, origin=low - size / 2)
        rays = Blocks.from_rays(grid, ends[:, 0], ends[:, 1], np.ones(len(ends)), 0, weighted=True)
        cells, columns = np.unique(rays.cells, return_inverse=True)
        if len(cells) <= 1.5 * _CELLS:
            break
        size *= 1.15
    shares = (rays.weights / np.repeat(rays.sizes, rays.sizes)).astype(np.float32)
    return grid, cells, csr_matrix((shares, columns, np.append(rays.starts, len(shares))))
