"""What the parameters of Direct Sampling and QuickSampling mean with sections, and which cannot work."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ....errors import InputError
from ..orientation import differs

SIDE = 8  # of a window, in cells of its level
WINDOW = SIDE * SIDE
LAGS = np.arange(SIDE) - 3  # of a window's rows and columns from its anchor


class Options(NamedTuple):
    """None is a parameter that the user left out."""

    neighbors: int | None = None
    threshold: float | None = None
    scan_fraction: float | None = None
    k: float = 1.0
    alpha: float = 0.0
    refine: int | None = None
    levels: int | None = None
    trend: bool = False


def options_of(method: Any) -> Options:
    """Raises an InputError that names what sections cannot do."""
    refused = {
        "rotation": (differs(method.rotation, 0), "Draw the sections along the grid's axes."),
        "scaling": (differs(method.scaling, 1), "Resample the sections instead."),
        "sources": (method.sources, "No cell is copied from a single place, so leave it out."),
        "activation": (method.activation > 0, "It is for blocks, so leave it out."),
        "kernel": (getattr(method, "kernel", None) is not None, "Use alpha instead."),
        "refine=0": (method.refine == 0, "They need at least one sweep."),
    }
    for name, (given, remedy) in refused.items():
        if given:
            raise InputError(f"{method.title} from sections cannot take {name}. {remedy}")
    values = {name: getattr(method, name) for name in Options._fields if hasattr(method, name)}
    options = Options(**{name: value[0] if isinstance(value, tuple) else value for name, value in values.items()})
    if options.neighbors is not None and options.neighbors > WINDOW:
        raise InputError(
            f"{method.title} from sections takes at most {WINDOW} neighbours (neighbors) in each plane, "
            f"not {options.neighbors}. Leave the number out."
        )
    return options
