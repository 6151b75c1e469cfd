"""The choice of a neighbourhood, and the kriging that follows from it.

``Neighborhood().kriging(model, coordinates, drift, task).onto(sites, task).interpolate(values, task)``
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...errors import InputError
from ...notes import Grave
from ...parameters import Parameter, chose, validate
from ...progress import Task
from ..covariance.model import Model

if TYPE_CHECKING:
    from ..samples.drift import Drift
    from .moving import MovingKriging
    from .unique import UniqueKriging

UNIQUE_UP_TO = 2000  # data
UNIQUE_PAIRS = 10**9  # of a datum and a target; a tenth of it for kinds whose covariances must be stored
USUAL_NEIGHBORS = 32

NEIGHBORS = Parameter(
    "Neighbours",
    int,
    None,
    "This many data of each variable serve each target in a moving neighbourhood, and 0 uses all of them at once. "
    f"By default, all are used up to {UNIQUE_UP_TO:,} data (fewer on a large grid), and {USUAL_NEIGHBORS} beyond.",
    minimum=0,
    maximum=500,
    advanced=True,
    unset="automatic",
)
RADIUS = Parameter(
    "Search radius",
    float,
    None,
    "Data farther than this along the major axis are not used. The ellipsoid has the anisotropy of the structure with "
    "the largest sill, or of the widest one in a fitted 3-D model. By default, there is no limit.",
    minimum=1e-12,
    advanced=True,
    unit="length",
    unset="no limit",
)
OCTANTS = Parameter(
    "Search by octants",
    bool,
    False,
    "The neighbours are taken from each octant (quadrant in 2-D) in turn, so that one borehole or cluster does not "
    "supply them all.",
    advanced=True,
)


@dataclass(frozen=True)
class Neighborhood:
    neighbors: int | None = NEIGHBORS.field()
    radius: float | None = RADIUS.field()
    octants: bool = OCTANTS.field()

    def __post_init__(self) -> None:
        validate(self)
        if self.neighbors == 0 and self.asks_to_move:
            raise InputError("A search radius and octants need a moving neighbourhood. Give more than 0 neighbours.")

    @property
    def asks_to_move(self) -> bool:
        return bool(self.neighbors or self.radius or self.octants)

    def kriging(
        self,
        model: Model,
        coordinates: np.ndarray,
        drift: int,
        task: Task,
        targets: int = 0,
        errors: Any = 0.0,
        external: Drift | None = None,
    ) -> UniqueKriging | MovingKriging:
        """Kriging from distinct points. The drift is -1 for simple kriging, 0 for ordinary, or a degree.

        A moving neighbourhood leaves an external drift to GlobalDriftKriging.
        """
        from .moving import MovingKriging
        from .search import NeighborSearch
        from .sums import is_compiled
        from .unique import UniqueKriging

        model.check_dimension(coordinates.shape[1])
        pairs = len(coordinates) * targets * (1 if all(map(is_compiled, model.structures)) else 10)
        few = len(coordinates) <= USUAL_NEIGHBORS or (len(coordinates) <= UNIQUE_UP_TO and pairs <= UNIQUE_PAIRS)
        if self.neighbors == 0 or (few and not self.asks_to_move):
            chose("neighbors", f"all {len(coordinates):,}")
            unique = UniqueKriging(model, coordinates, drift, task, point_errors=errors, external=external)
            note_redundancy(unique, task)
            return unique
        neighbors = chose("neighbors", self.neighbors or USUAL_NEIGHBORS)
        search = NeighborSearch(model, coordinates, neighbors, self.radius, self.octants)
        return MovingKriging(model, coordinates, drift, search, errors)


def note_redundancy(unique: UniqueKriging, task: Task) -> None:
    if unique.system.added:
        task.note(
            f"The model is so smooth that close data are almost redundant, so {unique.system.added:g} of the "
            "variance was added as a nugget. If the maps overshoot the data, give the model a real nugget."
        )


def note_overshoot(model: Model, data: np.ndarray, results: np.ndarray, mean: float | None, task: Task) -> None:
    """A model that is smoother than the data honours them by swinging wildly between them."""
    if model.order >= 0 or len(data) < 2:
        return
    known, margin = data if mean is None else np.append(data, mean), 8 * np.sqrt(model.total_sill) + np.ptp(data) / 4
    flat, least, most = results.reshape(-1), known.min() - margin, known.max() + margin
    if any(task.slices(lambda part: (flat[part] < least).any() or (flat[part] > most).any(), len(flat), 1 << 18)):
        task.note(
            Grave("The results swing far beyond the data, because the model is too smooth for them. Add a nugget.")
        )


def drift_of(model: Any, mean: Any) -> int:
    """Simple kriging with a mean, ordinary kriging without, and intrinsic kriging where the model needs it."""
    return max(model.order, 0 if mean is None else -1)
