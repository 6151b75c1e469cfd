"""georealize:turningbands"""

from __future__ import annotations

from typing import Any

from ....core.methods.gaussian.turning_bands import TurningBands
from ....core.parameters import Parameter
from ..inputs.definitions import define
from ..inputs.values import Values
from .base import GaussianAlgorithm

DISCRETIZATION = Parameter(
    "Points per cell side",
    int,
    1,
    "For a change of support, each cell becomes the mean of this many points along each axis, in the units of the "
    "values. With 1 it is the value at its centre.",
    minimum=1,
    maximum=16,
    advanced=True,
)
DISCRETIZATION_Z = Parameter(
    "Points per cell height (3-D)",
    int,
    None,
    "By default, there are as many as along the sides.",
    1,
    16,
    advanced=True,
    unset="as the sides",
)


class TurningBandsAlgorithm(GaussianAlgorithm):
    key = "turningbands"
    title = "Turning bands"
    method_class = TurningBands
    summary = (
        "Draws equally likely maps of a continuous variable from a covariance model, conditioned to points and to "
        "means over polygons, rays or coarse cells. With points alone it fits the model, transforms to normal scores "
        "and back, and can map the probability of exceeding a threshold. It takes any of fifteen models, on 2-D and "
        "3-D grids."
    )

    def parameter_definitions(self) -> list[Any]:
        support = [define("DISCRETIZATION", DISCRETIZATION), define("DISCRETIZATION_Z", DISCRETIZATION_Z)]
        return [*super().parameter_definitions(), *support]

    def method_arguments(self, values: Values) -> dict[str, Any]:
        side = values.declared("DISCRETIZATION", DISCRETIZATION)
        height = values.declared("DISCRETIZATION_Z", DISCRETIZATION_Z)
        return {**super().method_arguments(values), "discretization": side if height is None else (side, side, height)}
