"""The panels that show a run at a glance: its first realizations, and two summaries."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...errors import InputError, listing
from ...plotting.colour_scale import FaciesScale, ValueScale
from ...plotting.maps import Subplot, plan_view, section_view


def overview(
    runs: Sequence[Any], realizations: int, layer: int | None = None, points: Any = None, summarized: bool = True
) -> list[list[Subplot]]:
    """A row for each of the runs, which are the variables of one Ensemble. In 3-D, a row of sections follows each."""
    first, rows = runs[0], []
    data = points if isinstance(points, Mapping) else {first.shown.name: points}
    if unknown := [name for name in data if name not in first.variables]:
        raise InputError(f"The run has no variable '{unknown[0]}'. It has {listing(first.variables)}.")
    views: list[Any] = [None] if first.record.targets else [plan_view(first.grid, layer)]
    if first.grid.ndim == 3 and layer is None:
        views.append(section_view(first.grid, 0))
    for run in runs:
        maps, name = _maps(run, realizations, summarized), run.shown.name
        owner, own = f" of {run.shown.called}" * (len(first.variables) > 1 or bool(run.shown.title)), data.get(name)
        following = [*(scale for _, scale, _ in maps[1:]), None]
        panels = [
            Subplot(source, None, scale, title + owner, scale is not after, own)
            for (source, scale, title), after in zip(maps, following)
        ]
        rows += [[panel._replace(view=view) for panel in panels] for view in views]
    return rows


def _maps(run: Any, realizations: int, summarized: bool) -> list[tuple[Any, Any, str]]:
    """Each with its colours and its title. The realizations and their mean share one scale."""
    drawn, variable = run[:realizations], run.shown
    scale: FaciesScale | ValueScale
    if variable.categories:
        scale = FaciesScale(variable.categories, variable.legend)
    else:
        scale = ValueScale(np.array([item.values for item in drawn]), variable.kind, variable.legend, variable.unit)
    maps = [(item, scale, f"realization {index + 1}") for item, index in zip(drawn, run.indices)]
    if summarized and len(run) > 1:
        if not variable.categories:
            summaries = [(run.mean(), ""), (run.std(), "deviation")]
        elif len(variable.categories) == 2:  # far from data, the most likely of two facies is the same everywhere
            summaries = [(run.probability(variable.categories[1]), "probability"), (run.entropy(), "entropy")]
        else:
            summaries = [(run.most_likely(), ""), (run.entropy(), "entropy")]
        maps += [
            (item, ValueScale(item.values, kind, unit=item.unit) if kind else scale, item.name)
            for item, kind in summaries
        ]
    return maps
