"""Whether fitted realizations still differ from each other."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..contract import Sampler
from ..grids.grid import Grid
from ..grids.variable import Variable
from ..notes import Grave
from ..progress import Task

COLLAPSED = 0.02  # of the variance that the realizations have before they are fitted
_UNFITTED = 4  # realizations that show that variance


def collapse_notes(
    realizations: Sequence[np.ndarray], prior: Sampler, grid: Grid, variables: Sequence[Variable]
) -> Iterator[str]:
    if len(realizations) < 2:
        return
    unfitted = [prior.draw(seed, Task()) for seed in np.random.SeedSequence(0).spawn(_UNFITTED)]
    for row, variable in enumerate(variables):
        before, after = (
            _spread([item[row].ravel()[grid.active.ravel()] for item in own], variable)
            for own in (unfitted, realizations)
        )
        if not variable.auxiliary and after < COLLAPSED * before:
            yield Grave(
                f"The realizations of '{variable.name}' have collapsed onto each other: the fit left them "
                f"{after / before:.1%} of their variance. Unless the measurements really fix every cell, the maps are "
                "too sure of themselves. Check that the errors are not too small, and that the model has variety."
            )


def _spread(fields: Sequence[np.ndarray], variable: Variable) -> float:
    """How much each differs from the next. Squares of the cells would let a few skewed values rule it."""
    first, second = np.array(fields[:-1]), np.array(fields[1:])
    both = ~np.isnan(first + second)
    if variable.categorical:
        return float(np.sum(first[both] != second[both]) / len(first))
    return float(np.abs(first[both] - second[both]).sum() / len(first)) ** 2
