"""What turning bands and circulant embedding have in common."""

from __future__ import annotations

from typing import Any

from ...errors import InputError
from ...model.method import Method
from ...model.variable import Variable
from ...parameters import Parameter, validate
from .covariance import Model, checked_model
from .kriging import Neighborhood
from .normal_scores import NormalScores

TOLERANCE_SIGMAS = Parameter(
    "Standard deviations in a tolerance",
    float,
    5.0,
    "A block's tolerance is read as this many standard deviations of a measurement error, so with 5 its mean nearly "
    "always ends within the tolerance. Give 1 if the tolerances are the standard deviations themselves. "
    "A tolerance of 0 is met exactly.",
    minimum=0.1,
    maximum=100,
)


class GaussianMethod(Method):
    accepts = ("points", "blocks", "known")

    model: Model
    mean: Any
    transform: NormalScores | None
    neighbors: int | None
    radius: float | None
    octants: bool
    tolerance_sigmas: float

    def check(self) -> None:
        validate(self)
        checked_model(self.model)
        if self.mean is not None:
            object.__setattr__(self, "mean", Parameter("The mean", float, 0.0, "").check("mean", self.mean))
        if self.transform is not None:
            if not isinstance(self.transform, NormalScores):
                raise InputError(f"transform must be NormalScores.from_points(points), not {self.transform!r}.")
            if self.mean:
                raise InputError("Normal scores have a mean of 0. Leave the mean at 0, or use no transform.")
            if self.model.order < 0 and not 0.2 <= self.model.total_sill <= 5:
                raise InputError(
                    f"Normal scores have a variance of 1, but the model's sill is {self.model.total_sill:g}. "
                    "Fit the model to the scores, or use no transform."
                )
        self.neighborhood()

    def neighborhood(self) -> Neighborhood:
        return Neighborhood(self.neighbors, self.radius, self.octants)

    @property
    def variables(self) -> tuple[Variable, ...]:
        return (Variable(),)
