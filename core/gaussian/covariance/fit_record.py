"""What a fitted model knows beyond its structures: its mean, units and drift, and how it was fitted."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from ...errors import InputError, listing
from ...parameters import Parameter, settle, validate
from .kinds import KINDS, reach

FITTED_KINDS = tuple(kind for kind in KINDS if kind != "spline")  # the spline has no variogram
TREND = Parameter(
    "Trend in the coordinates",
    int,
    None,
    "1 lets the mean slope across the area, and 2 lets it curve too. 0 is no trend. By default, a fitted model keeps "
    "the trend that it was fitted with.",
    minimum=0,
    maximum=2,
    unset="as the model",
)
LAGS = Parameter("Lag classes", int, 15, "The pairs of points are sorted into this many classes of distance.", 3, 200)
MAX_DISTANCE = Parameter(
    "Largest distance",
    float,
    None,
    "Pairs that lie farther apart are not used. The default is a third of the diagonal of the points' extent.",
    minimum=1e-12,
    unit="length",
    unset="from the data",
)
AZIMUTH = Parameter(
    "First direction",
    float,
    0.0,
    "It is given in degrees clockwise from north. Three more directions follow at steps of 45°, and each takes "
    "pairs within 22.5°.",
    minimum=0,
    maximum=180,
    advanced=True,
    unit="°",
)


@dataclass(frozen=True)
class FitOptions:
    """The arguments of fit_covariance. Cross-validation repeats the fit with them."""

    kinds: Any = None
    anisotropic: bool | None = Parameter("Anisotropy", bool, None, "").field()
    nugget: bool = Parameter("Nugget", bool, True, "").field()
    method: str = Parameter(
        "The fitting method", str, "likelihood", "", choices=("likelihood", "least_squares")
    ).field()
    lags: int = LAGS.field()
    max_distance: float | None = MAX_DISTANCE.field()
    azimuth: float = AZIMUTH.field()

    def __post_init__(self) -> None:
        validate(self)
        if self.kinds is not None:
            kinds = tuple(self.kinds) if isinstance(self.kinds, (list, tuple)) else (self.kinds,)
            if not 1 <= len(kinds) <= 3 or not all(kind in FITTED_KINDS for kind in kinds):
                raise InputError(f"kinds must be one to three of {listing(FITTED_KINDS, 15)}, not {self.kinds!r}.")
            settle(self, kinds=kinds)


@dataclass(frozen=True)
class Uncertainty:
    """How well the samples settle a fitted model."""

    samples: float = Parameter("The independent samples", float, 1.0, "", minimum=1).field()
    numbers: float = Parameter("The fitted numbers", float, 0.0, "", minimum=0).field()  # that bear on one variable
    mean_errors: tuple[float, ...] = ()  # by variable; none where the run estimates the mean

    def __post_init__(self) -> None:
        validate(self)


@dataclass(frozen=True)
class Fit:
    normal_scores: bool | None = None
    means: tuple[float, ...] = ()  # by variable; none under a drift, or without a sill
    unit: tuple[float, ...] = ()  # the metres on the ground in a unit of the scales, along x and y
    trend: int = 0
    covariates: tuple[str, ...] = ()
    coefficients: tuple[tuple[str, float, float], ...] = ()  # the drift's terms, with values and standard errors
    options: FitOptions | None = None  # None once the model was changed by hand
    uncertainty: Uncertainty | None = None  # likewise

    @property
    def has_drift(self) -> bool:
        return bool(self.trend or self.covariates)

    def describe_drift(self) -> str:
        return ", ".join(f"{term} {value:.4g} ± {error:.2g}" for term, value, error in self.coefficients)


def edited(fit: Fit | None) -> Fit | None:
    """A model that was changed by hand keeps its mean, units and drift, but no fit would give it again."""
    return fit and replace(fit, options=None, uncertainty=None)


class Fittable:
    """What the models of one variable and of several have in common."""

    fit: Fit | None = None

    @property
    def coefficients(self) -> dict[str, tuple[float, float]]:
        """The terms of the fitted drift, each with its coefficient and the standard error of that."""
        return {term: (value, error) for term, value, error in (self.fit.coefficients if self.fit else ())}

    def _drift_comment(self) -> str:
        return f"  # drift: {self.fit.describe_drift()}" if self.fit and self.fit.coefficients else ""


def shape_limits(kind: str) -> tuple[float, float, float]:
    """The least, a usual and the greatest shape that a fit may give."""
    return (0.05, 1.5, 1.95) if kind == "power" else KINDS[kind].shapes or (0.0, 0.0, 0.0)


@cache
def usual_reach(kind: str, shape: float | None) -> float:
    return 1.0 if KINDS[kind].intrinsic else reach(kind, shape or shape_limits(kind)[1], 0.05)
