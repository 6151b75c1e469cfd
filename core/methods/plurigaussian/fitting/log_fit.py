"""What a 3-D run takes from its logs: the proportions, the covariances, and others that the logs allow as well."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ....data.boreholes.boreholes import hole_numbers
from ....data.compositing import majority
from ....data.conditioning import Conditioning
from ....data.points import Points
from ....data.raster import Raster
from ....gaussian.covariance.model import Covariance, Model
from ....grids.grid import Grid
from ....grids.variable import category_index
from ....progress import Task
from ..latent.observations import in_codes
from ..latent.sizes import resampled_models
from ..maps.local_maps import LocalMaps
from ..maps.truncation_map import TruncationMap
from .log_scales import Logs, with_ranges
from .log_structures import LogStructures, swings
from .log_trend import LogTrend

_SPECKLED = 1 / 3  # the correlation of neighbouring cells in a layer


def logs_in_cells(rule: TruncationMap, grid: Grid, points: Points | None) -> Points | None:
    """The points as a run will see them, one at the centre of each cell, or None unless they are logs in the grid."""
    if points is None or (holes := hole_numbers(points, short=True)) is None:
        return None
    points = replace(in_codes(points, rule.variable), groups=holes)
    cells = grid.locate(points.coordinates)
    inside = (cells >= 0) & grid.active.ravel()[cells] & ~np.isnan(points.values)
    if not inside.any():
        return None
    points, (cells, group) = points.select(inside), np.unique(cells[inside], return_inverse=True)
    points = points.select(majority(group, points.values, np.ones(len(points))))
    return replace(points, coordinates=grid.centres(cells))


class LogFit:
    """Resample 0 is the best fit. The others weigh the holes anew, and come in opposite pairs."""

    def __init__(self, method: Any, grid: Grid, logs: Points, proportions: Any, task: Task) -> None:
        """The method is a Plurigaussian without models, and the logs are in cells."""
        rule, kind = method.rule, method.kind or "spherical"
        ranges = method.horizontal_scale, method.vertical_scale
        self.rule, self.grid, self.size, self.trend, self.structures = rule, grid, len(logs), None, None
        cells, holes = grid.locate(logs.coordinates), np.unique(logs.groups, return_inverse=True)[1]
        self.holes = int(holes.max()) + 1
        if method.by_layer and proportions is None:
            facies = category_index(logs.values, rule.facies)
            # Any other map takes a search for each set of shares, and with depth there are thousands.
            self.trend = LogTrend(grid, cells, facies, holes, len(rule.facies), rule.order is not None)
            self.best = LocalMaps(rule, self.trend.shares(), task, self.trend.places)
        else:
            self.best = LocalMaps.of(rule, proportions, grid, task)
        if all(ranges):
            self.given = with_ranges(Covariance(kind), *ranges)
        else:
            samples = Logs(logs, holes, rule.variable, self.best.shares[:, self.best.places(cells)])
            self.structures = LogStructures(samples, rule, kind, ranges, task)
            self.structures.tell(task)
            if method.horizontal_scale is None:
                self._note_speckle(logs.subject, task)

    def _note_speckle(self, subject: str, task: Task) -> None:
        """The range that a run names may belong to a small part of a field, and then says little of its look."""
        lag = np.array([[min(self.grid.cell[:2]), 0, 0]])
        models = self.models(0, task)[: 1 + self.rule.uses_both_fields]
        if max(model.covariance(lag)[0] for model in models) < _SPECKLED:
            task.note(
                f"{subject}: the logs differ so much over short distances that neighbouring cells are hardly alike, "
                "and the realizations are speckled. If you know that the beds are wider, set the horizontal scale, "
                "and check the odds by cross-validation."
            )

    def models(self, resample: int, task: Task) -> tuple[Model, Model]:
        return (self.given, self.given) if self.structures is None else self.structures.models(resample, task)

    def maps(self, resample: int, task: Task) -> LocalMaps:
        if not resample or self.trend is None:
            return self.best
        return LocalMaps(self.rule, self.trend.shares(swings(self.holes)[resample]), task, self.trend.places)

    def completed(self, data: Conditioning) -> Conditioning:
        """With the proportions that fit best."""
        if self.trend is None:
            return data
        shares: Any = self.best.shares
        if self.trend.uses_depth:
            places = self.trend.places(np.arange(self.grid.size)).reshape(self.grid.shape)
            shares = [Raster(own[places], self.grid) for own in shares]
        return replace(data, proportions=dict(zip(self.rule.facies, shares)))

    @property
    def members(self) -> int:
        return 1 if self.trend is None and self.structures is None else resampled_models(self.size)

    def choices(self) -> list[str]:
        """What was chosen, but for the covariances."""
        sentences, trend = [], self.trend
        if trend is not None:
            by = ["from layer to layer", "with the depth below the top"]
            used = " and ".join(by) if trend.factors is not None else by[trend.axis]
            sentences.append(f"The proportions of the facies change {used}, as they do in the logs.")
        if self.members > 1:
            fitted = " and ".join(["proportions"] * (trend is not None) + ["scales"] * (self.structures is not None))
            sentences.append(f"The {fitted} vary between realizations, as far as the logs leave them open.")
        return sentences
