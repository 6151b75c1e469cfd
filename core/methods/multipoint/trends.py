"""A trend of the training image: the note that it is lost, and the run that keeps it.

To keep it, the place along its axis becomes a covariate, which runs from 0 to 1 in each image and in the grid.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from ...contract import Draft, Realization, Sampler
from ...data.conditioning import Conditioning
from ...data.images.sections import Sections
from ...data.images.trends import NOTICED, trend_share
from ...data.raster import Raster
from ...errors import listing
from ...grids.grid import Grid
from ...inversion.composition import composed
from ...parameters import declared
from ...progress import Note, Task
from .orientation import lag_maps
from .review import DENSE


def _shares(method: Any, grid: Grid) -> dict[int, float]:
    """By axis of the grid, the largest share of a variable's variance that a trend explains."""
    if isinstance(method.image, Sections):
        upright = [raster.values for plane in ("xz", "yz") for raster in method.image.planes[plane]]
        return {0: trend_share(upright, method.training.variables[0], 0)}
    images = zip(*([raster.values.reshape(raster.grid.shape3d) for raster in item] for item in method.training.images))
    pairs = list(zip(images, method.training.variables))
    return {axis: max(trend_share(*pair, axis) for pair in pairs) for axis in range(3) if grid.shape3d[axis] > 1}


def _directions(axes: Iterable[int], grid: Grid) -> str:
    names = (
        "from top to bottom",
        "from top to bottom" if grid.ndim == 2 else "from north to south",
        "from left to right",
    )
    return " and ".join(names[axis] for axis in axes)


def note_lost_trend(method: Any, grid: Grid, data: Sequence[Conditioning], note: Note) -> None:
    """Local proportions, a covariate or many known cells say by themselves what lies where."""
    local = any(not np.isscalar(share) for share in dict(data[0].proportions or {}).values())
    if local or any(item.known is not None and (~np.isnan(item.known.values)).mean() > DENSE for item in data):
        return
    if found := {axis: share for axis, share in _shares(method, grid).items() if share >= NOTICED}:
        subject = "The sections have" if isinstance(method.image, Sections) else f"{method.training.subject} has"
        note(
            f"{subject} a trend {_directions(found, grid)}, such as an order of beds, which explains "
            f"{listing(f'{share:.0%}' for share in found.values())} of the variance. The realizations may put the same "
            "patterns anywhere. If your ground has that trend too, choose Keep the image's trend (trend=True)."
        )


def extended(method: Any, further: list[dict[str, Raster]]) -> Any:
    """With further variables in each image. They take the first one's parameters."""
    names = [variable.name for variable in method.training.variables]
    images = [{**dict(zip(names, image)), **own} for image, own in zip(method.training.images, further)]
    given = {name: getattr(method, name) for name in declared(method)}
    longer = {name: value + value[:1] * len(further[0]) for name, value in given.items() if isinstance(value, tuple)}
    return replace(method, image=images, **longer)


class TrendSampler(Sampler):
    """Simulates with the places as further variables, and hides them."""

    def __init__(self, method: Any, grid: Grid, data: Sequence[Conditioning], task: Task) -> None:
        shares, training = _shares(method, grid), method.training
        axes = [axis for axis, share in shares.items() if share >= NOTICED] or [min(shares, default=1)]
        maps = lag_maps(grid, method.rotation, method.scaling)
        turned = maps.mean(axis=0, dtype=float) if len(maps) else np.eye(3)
        self.first, self.places = len(training.variables), np.array([_places(grid, turned[axis]) for axis in axes])
        further = [
            {f"place along axis {a}": Raster(_places(first.grid, np.eye(3)[a]), first.grid) for a in axes}
            for first, *_ in training.images
        ]
        known = [Conditioning(known=Raster(values, grid)) for values in self.places]
        self.inner = extended(method, further).sampler(grid, [*data[: self.first], *known], task)
        self.most_threads = self.inner.most_threads
        self.choices = f"{self.inner.choices} It keeps the image's trend {_directions(axes, grid)}."

    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        return self._hidden(self.inner.draw(seed, task))

    def knowing(self, first: int, maps: np.ndarray) -> TrendSampler:
        other = copy(self)
        other.inner = self.inner.knowing(first, maps)
        return other

    def _hidden(self, values: np.ndarray) -> np.ndarray:
        return np.delete(values, np.s_[self.first : self.first + len(self.places)], axis=0)

    def draft(self, seed: np.random.SeedSequence, task: Task) -> Draft:
        return composed([self.inner.draft(seed, task)], lambda drawn, _: Realization(self._hidden(drawn[0].values)))

    def review(self, realizations: Iterable[np.ndarray]) -> Iterable[str]:
        return self.inner.review(np.concatenate([item[: self.first], self.places]) for item in realizations)

    def intervals(self, variable: int) -> np.ndarray | None:
        return self.inner.intervals(variable)


def _places(grid: Grid, direction: np.ndarray) -> np.ndarray:
    """From 0 to 1, along a direction in (layer, row, column)."""
    along = sum(step * index for step, index in zip(direction.round(6), np.indices(grid.shape3d, sparse=True)))
    return ((along - np.min(along)) / (np.ptp(along) or 1)).reshape(grid.shape)  # type: ignore[no-any-return]
