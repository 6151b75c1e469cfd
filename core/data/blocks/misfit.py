"""How far the realizations are from their blocks, and what a run must tell about that."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...errors import count, listing, present
from ...notes import Grave
from ...progress import Task
from .blocks import Blocks

UNFIT_SIGMAS = 4  # noise alone puts one measurement in 16,000 this far out
_FALSE_ALARMS = 0.01  # at most this share of runs names a measurement whose miss is mere noise
POOR_FIT = 2.0  # the RMS miss, in deviations, from which the whole fit is in doubt


def outlying(sigmas: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """Which misses are more than noise. Each has its usual size and its usual square, in deviations."""
    # Where all are fitted a little loosely, a sound one may well be four deviations out.
    usual = np.sqrt(np.minimum(squares, UNFIT_SIGMAS**2).mean()) if len(squares) >= 10 else 1
    # Among hundreds of sound measurements, the worst is farther out too.
    limit = max(UNFIT_SIGMAS, np.sqrt(2 * np.log(max(1, len(sigmas)) / _FALSE_ALARMS)))
    return np.abs(sigmas) > limit * np.clip(usual, 1, POOR_FIT)


def fit_notes(blocks: Blocks, achieved: np.ndarray, squares: np.ndarray) -> list[str]:
    """From each block's mean over the realizations, and its mean squared miss. Misses of a deviation are normal."""
    measured = blocks.is_measured & (blocks.tolerances > 0)
    deviations, noun = blocks.tolerances[measured], "ray" if blocks.has_times else "block"
    sigmas = (achieved - blocks.targets)[measured] / deviations
    notes: list[str] = []
    ratios = squares[measured] / deviations**2
    unfit = outlying(sigmas, ratios)
    if unfit.any():
        worst = np.argsort(-np.abs(sigmas))[: unfit.sum()]
        notes.append(
            Grave(
                f"{blocks.subject}: the realizations cannot fit {count(len(worst), noun)} of {len(sigmas):,} "
                f"({listing(blocks.labels[measured][worst])}), and miss by {UNFIT_SIGMAS} standard deviations or more, "
                f"up to {round(np.abs(sigmas).max(), 1):g}. Check those measurements and their positions."
            )
        )
    few = unfit.mean() < 0.05 if len(unfit) else True
    ratios = ratios[~(unfit & few)]
    if len(ratios) >= 10 and (ratio := np.sqrt(ratios.mean())) > POOR_FIT:
        notes.append(
            Grave(
                f"{blocks.subject}: the realizations miss the {noun}s by {round(ratio, 1):g} times their errors (RMS), "
                "where about 1 is right. The errors may be understated, or the model may not suit this ground."
            )
        )
    return notes


def bending_note(blocks: Blocks, realizations: Sequence[np.ndarray], task: Task) -> str | None:
    """Whether straight rays were good enough, judged by the first arrivals through the run's own realizations."""
    grid, rays = blocks.grid, blocks.times(bent=False)
    if grid is None or rays is None or grid.top is not None or any((item <= 0).any() for item in realizations):
        return None
    cells = grid.locate(present(rays.ends).reshape(-1, grid.ndim)).reshape(-1, 2)
    inside = ((cells >= 0) & grid.active.ravel()[cells]).all(axis=1)
    if not inside.any() or not realizations:
        return None
    rays = rays.select(inside)
    arrivals, lengths = rays.arrivals(), rays.lengths
    errors = [rays.means(item, task) * lengths - arrivals.times(item, task) for item in realizations]
    error, noise = (np.sqrt(np.mean(np.square(item))) for item in (errors, rays.tolerances * lengths))
    if error <= max(noise, 1e-3 * np.median(rays.targets * lengths)):
        return None
    return (
        f"{blocks.subject}: straight rays are too crude for this ground. Through the realizations, first arrivals "
        f"differ from the straight rays' times by {error:.2g} (root mean square), which exceeds the times' error of "
        f"{noise:.2g}. If the times were measured, the maps are biased and too sure of themselves. Use bent rays."
    )


def misfits(means: np.ndarray, intervals: np.ndarray) -> np.ndarray:
    """The RMS distance of (realization, block) means from the middle of each interval, in half-lengths of it.

    It lies between -1 and 1 when every realization is inside, and is negative where the means are too low on
    average. Misses on opposite sides do not cancel.
    """
    lower, upper = intervals.T
    # An exact target has no length; round-off is then the unit, as it is in the block table.
    half = np.maximum((upper - lower) / 2, 1e-6 * (np.abs(intervals).max() or 1))
    offsets = (means - (lower + upper) / 2) / half
    return np.where(offsets.mean(axis=0) < 0, -1, 1) * np.sqrt((offsets**2).mean(axis=0))
