"""How much the samples say about the model that was fitted to them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...data.boreholes.boreholes import hole_numbers
from ...data.points import Points
from ..covariance.coregionalization import AnyModel, marginals, sills_of
from ..covariance.fit_record import Uncertainty
from ..covariance.model import Model
from ..samples.observations import GaussianData

_HOLES, _DEPTHS = 30, 500  # that are looked at, at most
_FEWEST = 10  # samples; with fewer, the priors of the fit bound the sill more than a chi-square law does


def uncertainty_of(
    model: AnyModel, data: GaussianData, points: Sequence[Points], mean_errors: tuple[float, ...]
) -> Uncertainty:
    """The data are the points' scores. Bounds and large ties say little about a sill, so they are not counted."""
    structures, sills = sills_of(model)
    # The fit gives all its structures the same ratios and angles.
    shapes = max((len(set(part.scale)) - 1 + np.count_nonzero(part.angles) for part in structures), default=0)
    numbers = 1 + len(structures) + shapes + int(sills.any(axis=2)[:, 0].sum()) * sills.shape[1]
    counts = []
    for index, (own, item) in enumerate(zip(marginals(model), points)):
        rows, holes = data.variable == index, hole_numbers(item)
        counted = ~data.bounded[rows]
        counts.append(
            counted.sum() if holes is None else _in_holes(own, data.coordinates[rows][counted], holes[counted])
        )
    return Uncertainty(float(max(round(np.mean(counts)), _FEWEST)), float(numbers), mean_errors)


def _in_holes(model: Model, places: np.ndarray, holes: np.ndarray) -> float:
    """Samples down one hole repeat each other, so each hole counts by Satterthwaite's degrees of freedom."""
    names = np.unique(holes)
    some = names[:: 1 + len(names) // _HOLES]
    matrices = (model.matrix(places[holes == hole][:_DEPTHS]) for hole in some)
    return sum(matrix.trace() ** 2 / (matrix**2).sum() for matrix in matrices) * len(names) / max(len(some), 1)
