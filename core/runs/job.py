"""Everything that defines a run, checked."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..contract import Method
from ..data.blocks.blocks import Blocks
from ..data.boreholes.boreholes import Boreholes
from ..data.boreholes.vertical_proportions import logged_curve
from ..data.compositing import in_cells
from ..data.conditioning import Conditioning, checked_covariates
from ..data.points import Points
from ..data.raster import Raster
from ..data.targets import Targets, checked_targets
from ..errors import InputError, listing
from ..parameters import SEED, THREADS, Parameter, settle, validate

_KINDS: dict[str, type] = {"points": Points, "blocks": Blocks, "known": Raster, "proportions": Mapping}
MAX_BLOCKS = 1_000_000  # of one variable


@dataclass(frozen=True, eq=False)
class Job:
    method: Method
    grid: Any  # a Grid, or scattered Targets
    points: Any = None
    blocks: Any = None
    known: Any = None
    proportions: Any = None
    realizations: int = Parameter(
        "Realizations", int, 1, "This many equally likely maps are drawn. Summaries settle with 50 or more.", 1, 99_999
    ).field()
    seed: int | None = SEED.field()
    threads: int | None = THREADS.field()
    output: str | os.PathLike[str] | None = None
    thresholds: tuple[float, ...] = ()  # the folder gets a map of the probability above each
    notes: tuple[str, ...] = ()  # what reading the inputs had to say
    covariates: Any = None  # Rasters by name, for all variables

    def __post_init__(self) -> None:
        if not isinstance(self.method, Method):
            raise InputError(f"method must be a method such as DirectSampling(image), not {self.method!r}.")
        settle(self, grid=checked_targets(self.grid))
        validate(self)
        settle(self, covariates=checked_covariates(self.covariates))
        for kind in (*_KINDS, "covariates"):
            if getattr(self, kind) is not None and kind not in self.method.accepts:
                raise InputError(f"{self.method.title} cannot honour {kind}. Leave them out, or use another method.")
        for points in self.points.values() if isinstance(self.points, Mapping) else [self.points]:
            if isinstance(points, Points):
                points.require_exact(self.method.title, self.method.accepts)
        if isinstance(self.grid, Targets) and (self.blocks is not None or self.known is not None):
            raise InputError("Blocks and known cells need a grid, but the targets are scattered. Leave them out.")
        self._settle_logs()

    def _settle_logs(self) -> None:
        """Boreholes become the composites of the grid's cells."""
        first, variables = self.method.variables[0], {variable.name: variable for variable in self.method.variables}

        def composites(name: str, data: Any) -> Any:
            if not isinstance(data, Boreholes) or name not in variables:
                return data
            if isinstance(self.grid, Targets):
                return data.points()
            return in_cells(data.coded_as(variables[name]), self.grid, variables[name].categorical)

        if isinstance(self.points, Mapping):
            settle(self, points={name: composites(name, data) for name, data in self.points.items()})
        else:
            settle(self, points=composites(first.name, self.points))

    def shares(self) -> Any:
        """The proportions. Those by "layer" or by "elevation" come from the points."""
        if not isinstance(self.proportions, str):
            return self.proportions
        first = self.method.variables[0]
        logs = self.points.get(first.name) if isinstance(self.points, Mapping) else self.points
        return logged_curve(logs, first, self.grid, self.proportions).on(self.grid)

    def arguments(self) -> dict[str, Any]:
        """Those of simulate that decide the result."""
        names = ["method", "grid", *_KINDS, "realizations", "seed"] + ["covariates"] * bool(self.covariates)
        return {name: getattr(self, name) for name in names}

    def conditioning(self) -> list[Conditioning]:
        """The data of each variable. Data given without a variable's name belong to the first."""
        names = [variable.name for variable in self.method.variables if not variable.auxiliary]
        fields: dict[str, dict[str, Any]] = {name: {} for name in names}
        for kind, expected in _KINDS.items():
            given = self.shares() if kind == "proportions" else getattr(self, kind)
            if given is None:
                continue
            by_name = given if isinstance(given, Mapping) and kind != "proportions" else {names[0]: given}
            for name, data in by_name.items():
                if name not in fields:
                    raise InputError(f"{kind}: there is no variable '{name}'. The variables are {listing(names)}.")
                if not isinstance(data, expected):
                    raise InputError(f"{kind} must be given as {expected.__name__}, not as {type(data).__name__}.")
                if isinstance(data, Blocks) and len(data) > MAX_BLOCKS:
                    raise InputError(
                        f"{data.subject}: {len(data):,} blocks are more than the limit of {MAX_BLOCKS:,}. "
                        "Use larger blocks, or a smaller extent."
                    )
                variable = self.method.variables[names.index(name)]
                fields[name][kind] = data.coded_as(variable) if isinstance(data, Points) else data
        return [Conditioning(**fields[name], covariates=self.covariates) for name in names]
