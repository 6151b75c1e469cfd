"""The plurigaussian model that a run fitted to its points, found again so that a check can draw it without them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...contract import Method, Sampler
from ...data.conditioning import Conditioning
from ...data.flattening import flattened
from ...errors import InputError
from ...grids.grid import Grid
from ...grids.variable import Variable
from ...methods.plurigaussian.method import Plurigaussian
from ...progress import Task
from ...runs.ensemble.ensemble import Ensemble


@dataclass(frozen=True, eq=False)
class FittedModel(Method):
    """The scales describe only what the proportions leave, so the two go together."""

    title = Plurigaussian.title
    accepts = ()

    method: Plurigaussian
    proportions: Any

    @property
    def variables(self) -> tuple[Variable, ...]:
        return self.method.variables

    def prepare(self, grid: Grid, data: Sequence[Conditioning], task: Task) -> Sampler:
        return self.method.prepare(grid, [replace(data[0], proportions=self.proportions)], task)


def with_fitted_scales(ensemble: Ensemble, given: Any, task: Task) -> Any:
    """The reference that is given, unless it or the run's own leaves its scales to the points."""
    recorded = ensemble.record.inputs.get("method", {})
    unfitted = isinstance(given, Plurigaussian) and given.models is None
    if not (unfitted or (given is None and "rule" in recorded and recorded.get("models") is None)):
        return given
    try:
        job = ensemble.job()
    except InputError:
        return given
    data = flattened(job.conditioning()[0].on(job.grid, lambda text: None), job.grid)
    unsettled: Any = given or job.method
    method, data = unsettled.settled(job.grid.flat, data, task)
    return FittedModel(method, data.proportions)
