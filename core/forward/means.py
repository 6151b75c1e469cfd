"""Power means, as arithmetic means of a transform that rises with the value."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..parameters import Parameter

MEANS = {"arithmetic": 1.0, "geometric": 0.0, "harmonic": -1.0}
POWER = Parameter(
    "Exponent of the power mean",
    float,
    None,
    "1 is the arithmetic mean, 0 the geometric and -1 the harmonic. About 1/3 suits permeability in 3-D.",
    minimum=-4,
    maximum=4,
    advanced=True,
)


def to_additive(values: Any, power: float) -> np.ndarray:
    values = np.asarray(values, float)
    if power == 1:
        return values
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(values) if power == 0 else np.sign(power) * values**power


def from_additive(values: np.ndarray, power: float) -> np.ndarray:
    if power == 1:
        return values
    with np.errstate(divide="ignore"):
        return np.exp(values) if power == 0 else np.abs(values) ** (1 / power)
