"""What a report is asked to show, and the runs that stand behind its ensemble."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...grids.variable import checked_caption
from ...parameters import numbers
from ...runs.ensemble.derivation import Derivation
from ...runs.ensemble.ensemble import Ensemble
from ...runs.job import Job
from ..quantities.request import Request


@dataclass(frozen=True, eq=False)
class Brief:
    """The arguments of ``write_report``."""

    ensemble: Ensemble
    request: Request = field(default_factory=Request)
    heading: str = ""
    lines: Any = None
    holes: Any = None
    cutting: Mapping[str, Any] = field(default_factory=dict)  # further keywords of section_views
    samples: Any = None  # how many to propose, or the Points that were proposed
    within: Any = None  # the polygons in which they may lie
    validate: bool = False  # whether to test a run that has no trial
    trials: Sequence[Any] = ()  # cross-validations that may be of this run, the newest last

    @property
    def thresholds(self) -> list[float]:
        given = self.request.thresholds
        return [] if given is None else list(dict.fromkeys(np.ravel(numbers(given, "The thresholds")).tolist()))

    @property
    def facies(self) -> list[Any]:
        """Each is one facies, or a list of those that are taken together."""
        given = self.request.facies
        return [] if given is None else list(given) if isinstance(given, (list, tuple, set, np.ndarray)) else [given]


class Origin(NamedTuple):
    """A run that was simulated, or a derived one that was saved without its sources."""

    run: Ensemble
    job: Job | None  # None where its inputs are lost
    problem: str = ""  # why


def lineage(ensemble: Ensemble) -> Iterator[Ensemble]:
    """The ensemble, and then all that it is derived from."""
    yield ensemble
    for source in ensemble.store.sources if isinstance(ensemble.store, Derivation) else ():
        yield from lineage(source)


def origins_of(ensemble: Ensemble) -> list[Origin]:
    runs = {id(run.store): run for run in lineage(ensemble) if not isinstance(run.store, Derivation)}
    found = []
    for run in runs.values():
        try:
            found.append(Origin(run, run.job()))
        except InputError as error:
            found.append(Origin(run, None, str(error)))
    return found


def renamed(ensemble: Ensemble, title: Any, unit: Any) -> Ensemble:
    """A view whose variable has this title and unit, and so has the same variable in the runs behind it."""
    old = ensemble.shown
    given = {key: text for key, text in checked_caption("The report", title, unit).items() if text}
    if old.categorical and "unit" in given:
        raise InputError(f"'{old.called}' holds facies, which have no unit. Leave the unit out.")

    def relabelled(run: Ensemble) -> Ensemble:
        view = copy(run)
        variables = (
            replace(item, **given) if (item.name, item.caption) == (old.name, old.caption) else item  # type: ignore[arg-type]
            for item in run.record.variables
        )
        view.record = replace(run.record, variables=tuple(variables))
        if isinstance(run.store, Derivation):
            view.store = copy(run.store)
            view.store.sources = list(map(relabelled, run.store.sources))
        return view

    return relabelled(ensemble)
