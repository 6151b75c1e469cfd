"""What can be made of each realization before it is summarized: the one table behind Processing and the dock."""

from __future__ import annotations

import csv
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from ..errors import InputError
from ..parameters import Parameter
from ..runs.ensemble.ensemble import Ensemble


class Source(NamedTuple):
    derive: Callable[..., Ensemble]  # from the run and its argument
    suits: Callable[[Ensemble], bool]
    needs: str = ""  # what it suits
    argument: str = ""  # "facies" for one or more, "unit" for one, or "run"

    @property
    def takes_facies(self) -> bool:
        return self.argument in ("facies", "unit")


def _has_layers(run: Ensemble) -> bool:
    return run.shown.categorical and run.grid.ndim == 3 and run.record.ground is None


VALUES, THICKNESS, DIFFERENCE = "simulated values", "thickness of a facies", "difference in each realization"
SOURCES = {  # Processing knows them by their positions, so a new one goes last
    VALUES: Source(lambda run, _: run, lambda run: True),
    THICKNESS: Source(Ensemble.thicknesses, _has_layers, "a 3-D run of facies", "facies"),
    "depth to a facies": Source(Ensemble.depths, _has_layers, "a 3-D run of facies", "facies"),
    "base of a unit": Source(Ensemble.bases, lambda run: bool(run.stack), "a run of Stratigraphy", "unit"),
    DIFFERENCE: Source(Ensemble.minus, lambda run: not run.shown.categorical, "continuous values", "run"),
}
SOURCE = Parameter(
    "Source",
    str,
    VALUES,
    "This is worked out in each realization, and summarized afterwards. Thickness and depth need a 3-D run of facies, "
    "and a base needs a run of Stratigraphy. The difference subtracts the realizations of the other run one by one.",
    choices=tuple(SOURCES),
    added_later=True,
)


def from_source(
    runs: Sequence[Ensemble],
    source: str,
    facies: str | None,
    block: Any = None,
    origin: Any = None,
    down_to: float | None = None,
) -> list[Ensemble]:
    """The derived Ensemble of one run, or those of two that are compared. A difference makes one of the two."""
    derive, suits, needs, argument = SOURCES[source]
    for run in runs:
        if not suits(run):
            raise InputError(f"The source '{source}' needs {needs}, which '{run.shown.called}' is not. Choose another.")
    if block is None and origin is not None:
        raise InputError("The block origin needs a block size. Give one, or clear the origin.")

    if down_to is not None:
        if source != THICKNESS:
            raise InputError(f"Down to depth: it applies only to the source '{THICKNESS}'. Clear it.")
        derive = partial(derive, down_to=down_to)

    def in_blocks(run: Ensemble) -> Ensemble:
        return run if block is None else run.coarsened(block, origin=origin)

    if argument == "run":
        if len(runs) < 2:
            raise InputError("A difference needs the other run. Choose one.")
        return [derive(*map(in_blocks, runs))]  # blocks first, which gives runs on different grids the same cells
    given = [facies_group(run, facies) if argument == "facies" else facies for run in runs]
    return [in_blocks(derive(run, own)) for run, own in zip(runs, given)]


def facies_names(text: str, labels: Sequence[str]) -> list[str]:
    """One facies, or several with commas between them. A name with a comma then stands in double quotes."""
    if text in labels:
        return [text]
    return [name.strip() for name in next(csv.reader([text.replace("\n", " ")], skipinitialspace=True)) or [text]]


def facies_group(ensemble: Ensemble, text: Any) -> list[float]:
    labels = list(map(ensemble.shown.label, ensemble.categories or ()))
    return list(map(ensemble.shown.code_of, facies_names(text, labels) if isinstance(text, str) else [text]))
