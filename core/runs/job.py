"""Everything that defines a run, checked."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ..contract import Method
from ..data.boreholes.vertical_proportions import logged_curve
from ..data.conditioning import Conditioning
from ..data.kinds import KINDS, PROPORTIONS, DataKind
from ..data.targets import Targets, checked_targets
from ..errors import InputError, about, listing
from ..grids.grid import Grid
from ..grids.variable import UNNAMED, Variable, checked_caption
from ..parameters import SEED, THREADS, Parameter, settle, validate
from ..progress import Note

_IF_GIVEN = ("covariates", "measurements", "soft", "title", "unit")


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
    title: str = ""  # of the first variable, in place of what its data say
    unit: str = ""
    measurements: Any = None
    soft: Any = None

    def __post_init__(self) -> None:
        if not isinstance(self.method, Method):
            raise InputError(f"method must be a method such as DirectSampling(image), not {self.method!r}.")
        settle(self, grid=checked_targets(self.grid), **checked_caption("The run", self.title, self.unit))
        validate(self)
        variables, cells = self._variables, self.grid if isinstance(self.grid, Grid) else None
        settle(self, points=self.method.points_of_run(self.points, cells))
        for kind in KINDS:
            if (given := getattr(self, kind.name)) is not None:
                own = kind.by_variable(given, list(variables))
                if unknown := [name for name in own if name not in variables]:
                    raise InputError(
                        f"{kind.name}: there is no variable '{unknown[0]}'. The variables are {listing(variables)}."
                    )
                with about(kind.name):
                    stored = {name: kind.stored(data, variables[name], cells) for name, data in own.items()}
                settle(self, **{kind.name: kind.argument(stored, given)})
        self.method.require_possible(self.grid, self.conditioning)

    @property
    def _variables(self) -> dict[str, Variable]:
        return {variable.name: variable for variable in self.method.variables if not variable.auxiliary}

    @property
    def variables(self) -> tuple[Variable, ...]:
        """The method's, with the titles and the units that the user or the data give them."""
        data = dict(zip(self._variables, self.conditioning))
        variables: list[Variable] = []
        for variable in self.method.variables:
            stated = [kind.caption(own) for kind, own in data.get(variable.name, Conditioning()).items()]
            titles = [title for title, _ in stated if title.lower() not in UNNAMED]
            if len(data) > 1 and variable.name not in UNNAMED:  # the user chose these names, to tell them apart
                titles = [title for title in titles if variable.name.startswith(title)]
            titles, units = [*titles, variable.title], [*(unit for _, unit in stated), variable.unit]
            if not variables:
                titles, units = [self.title, *titles], [self.unit, *units]
            title, unit = (next(filter(None, texts), "") for texts in (titles, units))
            variables.append(replace(variable, title=title, unit="" if variable.categorical else unit))
        return tuple(variables)

    @property
    def space(self) -> Grid:
        """The grid onto which data are brought."""
        return self.grid.space if isinstance(self.grid, Targets) else self.grid

    def arguments(self) -> dict[str, Any]:
        """Those of simulate that decide the result, or name it."""
        names = ["method", "grid", *(kind.name for kind in KINDS), "realizations", "seed", "title", "unit"]
        return {name: getattr(self, name) for name in names if name not in _IF_GIVEN or getattr(self, name)}

    @cached_property
    def conditioning(self) -> list[Conditioning]:
        """The data of each variable."""
        variables = self._variables
        fields: dict[str, dict[str, Any]] = {name: {} for name in variables}
        for kind in KINDS:
            given = getattr(self, kind.name)
            for name, data in {} if given is None else kind.by_variable(given, list(variables)).items():
                for refusal in self.method.unmet([kind.demand]):  # first, since no other form of them would help
                    raise InputError(refusal, about=kind.name)
                with about(kind.name):
                    if kind is PROPORTIONS and isinstance(data, str):  # by "layer" or "elevation", from the points
                        curve = logged_curve(fields[name].get("points"), variables[name], self.space, data)
                        data = curve.on(self.space)
                    fields[name][kind.name] = kind.checked(data, variables[name])
        return [Conditioning(**own) for own in fields.values()]

    def landed(self, note: Note = lambda text: None) -> list[Conditioning]:
        """The data of each variable as the method sees them."""
        return [item.on(self.space, note) for item in self.conditioning]

    def data_arguments(self, data: Sequence[Conditioning]) -> dict[str, Any]:
        """Other data of each variable as arguments of a job, by name where this job's are."""
        found: dict[DataKind, dict[str, Any]] = {kind: {} for kind in KINDS}
        for name, item in zip(self._variables, data):
            for kind, own in item.items():
                found[kind][name] = own
        return {kind.name: kind.argument(own, getattr(self, kind.name)) for kind, own in found.items()}
