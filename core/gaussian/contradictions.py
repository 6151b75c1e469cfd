"""Data that the model makes absurd. Kriging honours them all the same, with a map that looks sound.

Each check divides differences by the standard deviations that the model gives them. The limits are wide: real data are
skewed and no model is exact, and none of the public data sets comes near them under a fitted model.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from ..data.blocks.blocks import Blocks
from ..data.points import Points
from ..errors import count, listing
from ..notes import Grave
from ..progress import Note
from .covariance.model import Model
from .kriging.system import System
from .samples.observations import GaussianData
from .samples.pairs import Terms

_USUAL, _FEW, _SINGLE = 5, 8, 10  # standard deviations: of all the data, of one or two alone, and of an outlier
_CLOSE = 2  # widens those for neighbours, since a model that lacks a small nugget is still of use
_LEAST_VARIANCE = 0.0025  # of the sill, added to that of a difference, for the same reason
_SCORE_OF_MEAN = 0.1  # the variance by which the score of a block's mean may differ from the mean of its scores
_MOST_POINTS, _MOST_BLOCKS = 20_000, 200  # more are sampled, for speed
_DOUBT = "The model makes that all but impossible, so do not trust the map."


def _absurd(deviations: np.ndarray, total: int, widening: float = 1) -> np.ndarray:
    """The positions of those to name, worst first. One of n data can lie √n deviations out under a fit to them."""
    sizes = np.abs(np.nan_to_num(deviations)) / widening
    together = sizes @ sizes > max(_USUAL**2 * len(sizes), _FEW**2)
    limit = _USUAL if together else max(_SINGLE, 2 * np.sqrt(total) / widening)
    return np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > limit)]


def _fitted(columns: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.linalg.lstsq(columns, values, rcond=None)[0] if columns.size else np.zeros(columns.shape[1])


def note_points(model: Model, points: Points, data: GaussianData, columns: np.ndarray, note: Note) -> None:
    """Of one variable. The columns are the functions of its mean whose coefficients are unknown."""
    known = ~data.bounded
    if columns.size and not known.any():
        return
    if model.order < 0:
        means = columns @ _fitted(columns[known], data.scores[known])
        deviations = (np.clip(means, data.lower, data.upper) - means) / np.sqrt(model.total_sill + data.errors)
        if len(far := _absurd(deviations, len(points))):
            note(
                Grave(
                    f"{points.subject}: at {len(far):,} of {count(len(points), 'point')} "
                    f"({listing(points.labels[far])}), the value lies up to {abs(deviations[far[0]]):.3g} standard "
                    f"deviations of the model from the mean. {_DOUBT} Check the mean and the sill, and those values "
                    "and their units, or use normal scores."
                )
            )
            return
    rows = np.flatnonzero(known)[:: 1 + len(points) // _MOST_POINTS]
    if model.order <= 0 and len(rows) > 1:
        _note_neighbors(model, points, data, columns, rows, note)


def _note_neighbors(
    model: Model, points: Points, data: GaussianData, columns: np.ndarray, rows: np.ndarray, note: Note
) -> None:
    places = Terms.of(model, data.coordinates.shape[1]).search_space(data.coordinates[rows])
    pairs = np.sort([rows, rows[cKDTree(places).query(places, 2)[1][:, 1]]], axis=0)
    first, second = np.divmod(np.unique(pairs[0] * len(points) + pairs[1]), len(points))
    least = _LEAST_VARIANCE * (model.total_sill if model.order < 0 else data.scores[rows].var())
    variances = 2 * model.variogram(data.coordinates[first] - data.coordinates[second]) + least
    spreads = np.sqrt(np.maximum(variances + data.errors[first] + data.errors[second], 1e-300))
    steps, slopes = (data.scores[first] - data.scores[second]) / spreads, columns[first] - columns[second]
    slopes /= spreads[:, None]
    deviations = steps - slopes @ _fitted(slopes, steps)
    if len(far := _absurd(deviations, len(points), _CLOSE)):
        named = listing((f"{points.labels[first[pair]]} and {points.labels[second[pair]]}" for pair in far), 3)
        note(
            Grave(
                f"{points.subject}: neighbours ({named}) differ by up to {abs(deviations[far[0]]):.3g} standard "
                f"deviations of the model. {_DOUBT} Check their values and places, give them measurement errors, or "
                "add a nugget."
            )
        )


def note_blocks(
    model: Model, blocks: Blocks, system: System, scores: Sequence[np.ndarray], transformed: bool, note: Note
) -> None:
    """Each block against its kriging from all else. The scores are those of the system's points, and of its blocks."""
    values, points = np.concatenate(scores), len(scores[0])
    weights = np.abs(system.dual(values)[0][points:])
    chosen = np.union1d(np.arange(0, len(blocks), 1 + len(blocks) // _MOST_BLOCKS), np.argsort(weights)[-10:])
    errors, variances = system.leave_one_out(values, points + chosen)
    least = _LEAST_VARIANCE * (model.total_sill if model.order < 0 else values.var()) + transformed * _SCORE_OF_MEAN
    deviations = errors / np.sqrt(variances + least)
    if len(far := _absurd(deviations, len(values))):
        others = ["the model", *["the points"] * (points > 0), *["the other blocks"] * (len(blocks) > 1)]
        source = " and ".join(filter(None, [", ".join(others[:-1]), others[-1]]))
        note(
            Grave(
                f"{blocks.subject}: the target of {listing(blocks.labels[chosen[far]])} lies up to "
                f"{abs(deviations[far[0]]):.3g} standard deviations from the mean that {source} would give it. "
                f"{_DOUBT} Check that the data and the model are of one quantity in one unit, or widen the tolerances."
            )
        )
