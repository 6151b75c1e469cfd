"""Properties within facies: a run whose cells each come from the run that belongs to their facies."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from ..data.raster import Raster
from ..errors import InputError, count, listing
from ..grids.variable import Variable, category_index
from ..notes import Grave
from ..progress import Task
from ..runs.ensemble.ensemble import Ensemble, derived
from ..runs.ensemble.reading import require_grid, watched


def merge_by_facies(
    facies: Ensemble, properties: Sequence[Ensemble], folder: str | os.PathLike[str], task: Task
) -> Ensemble:
    """Write the run. There is one run of the property for each facies, in the order of the codes."""
    _check(facies, properties)
    if any(first.seed == second.seed for first, second in combinations([facies, *properties], 2)):
        task.note("Two of the runs have the same seed, so they may not be independent. Give each a seed of its own.")
    if any(run.record.goals for run in properties):
        task.note("The block means of the property runs do not hold for the merged run.")

    def merge(codes: Raster, *layers: Raster) -> np.ndarray:
        owner = category_index(codes.values, facies.categories or ())
        return np.select([owner == place for place in range(len(layers))], [item.values for item in layers], np.nan)

    first = properties[0].shown
    if len(units := {run.shown.unit for run in properties} - {""}) > 1:
        task.note(
            Grave(f"The property runs are in different units ({listing(sorted(units))}), and were not converted.")
        )
    variable = Variable(first.name, unit=units.pop() if len(units) == 1 else "", title=first.title)
    merged = derived([watched(run, task) for run in (facies, *properties)], merge, variable)
    merged.record = replace(merged.record, title="Properties by facies")
    return merged.save(folder)


def _check(facies: Ensemble, properties: Sequence[Ensemble]) -> None:
    if facies.categories is None:
        raise InputError(f"Facies run: '{facies.shown.name}' is continuous. Choose a run of facies.")
    require_grid(facies, "Merging by facies")
    labels = [facies.shown.label(code) for code in facies.categories]
    if len(properties) != len(labels):
        raise InputError(
            f"The facies run has {len(labels)} facies ({listing(labels)}), but "
            f"{count(len(properties), 'property run')} came with it. Give one for each facies, in that order."
        )
    for label, run in zip(labels, properties):
        subject = f"The property run for facies {label}"
        require_grid(run, "Merging by facies")
        if run.shown.categorical:
            raise InputError(f"{subject} holds facies. Choose a run of continuous values.")
        if not run.grid.same_cells(facies.grid) or (facies.grid.active & ~run.grid.active).any():
            raise InputError(f"{subject} has other cells than the facies run. Copy its grid from a facies realization.")
        if len(run) < len(facies):
            raise InputError(
                f"{subject} has {count(len(run), 'realization')}, but {len(facies)} are needed. Extend it."
            )
