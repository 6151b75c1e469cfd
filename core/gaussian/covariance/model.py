"""Covariance models: basic structures and a nugget, which add."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, listing
from ...parameters import Parameter, numbers, settle
from .fit_record import Fit, Fittable, edited
from .kinds import KINDS, order_of, reach
from .model_file import parse_text, part_line, read_text, text_lines, write_lines

_SILL = Parameter("The sill", float, 1.0, "", minimum=0)


class Model(Fittable):
    """What a structure, a nugget and their sums have in common."""

    @property
    def parts(self) -> tuple[Covariance | Nugget, ...]:
        return (self,)  # type: ignore[return-value]

    @property
    def structures(self) -> tuple[Covariance, ...]:
        """The parts that contribute, without the nugget."""
        return tuple(part for part in self.parts if isinstance(part, Covariance) and part.sill > 0)

    @property
    def nugget(self) -> float:
        return float(sum(part.sill for part in self.parts if isinstance(part, Nugget)))

    @property
    def total_sill(self) -> float:
        """The variance, if the model is stationary. The slopes of intrinsic structures count as sills."""
        return float(sum(part.sill for part in self.parts))

    @property
    def order(self) -> int:
        """-1 for a stationary model; k for an intrinsic model of order k."""
        return max((order_of(part.kind, part.shape) for part in self.structures), default=-1)

    @property
    def mean(self) -> float | None:
        """That of the data to which the model was fitted. None for a model written by hand, or with a drift."""
        return self.fit.means[0] if self.fit and self.fit.means else None

    def covariance(self, lags: Any, nugget: bool = True) -> np.ndarray:
        """Return the covariance at separation vectors (..., 2 or 3). That of an intrinsic model is generalized."""
        lags = np.asarray(lags, float)
        if lags.ndim == 0 or lags.shape[-1] not in (2, 3):
            raise InputError(f"Lags must be vectors, of shape (..., 2) or (..., 3), not {lags.shape}.")
        total = self.nugget * ~lags.any(axis=-1) if nugget else np.zeros(lags.shape[:-1])
        for part in self.structures:
            reduced = part.reduced(lags)
            total = total + part.at(np.sqrt(np.einsum("...i,...i", reduced, reduced)))
        return total

    def variogram(self, lags: Any) -> np.ndarray:
        """Return half the variance of the increments over separation vectors (..., 2 or 3)."""
        if self.order > 0:
            raise InputError(f"An intrinsic model of order {self.order} has no variogram. Use its covariance.")
        return self.covariance(np.zeros(2)) - self.covariance(lags)

    def matrix(self, first: Any, second: Any = None, nugget: bool = True) -> np.ndarray:
        """Return the covariances between two sets of points (n, 2 or 3), or within one.

        Equal points share the nugget.
        """
        from scipy.spatial.distance import cdist

        first = np.asarray(first, float)
        second = first if second is None else np.asarray(second, float)
        first, second = first - first[:1], second - first[:1]  # before scaling, or UTM coordinates lose digits
        total = np.zeros((len(first), len(second)))
        rows = max(1, 32_768 // max(1, len(second)))  # pieces that stay in the cache
        for part in self.structures:
            here, there = part.reduced(first), part.reduced(second)
            for row in range(0, len(first), rows):
                total[row : row + rows] += part.at(cdist(here[row : row + rows], there))
        if nugget and self.nugget:
            total[cdist(first, second, "chebyshev") == 0] += self.nugget
        return total

    def scaled(self, factor: float) -> Model:
        """Return the same model with every sill multiplied by the factor."""
        return Nested(tuple(replace(part, sill=part.sill * factor) for part in self.parts), edited(self.fit))

    def check_dimension(self, ndim: int) -> None:
        for part in self.structures:
            if ndim == 3 and len(part.scale) == 2:
                raise InputError(
                    f"The {part.kind} structure has two scales, but the run is 3-D. Give (major, minor, vertical)."
                )

    def save(self, path: str | os.PathLike[str], normal_scores: bool | None = None) -> None:
        """Write the model as text. normal_scores tells Processing whether it describes scores or raw values."""
        write_lines(path, model_lines(self, normal_scores))

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Model:
        """Read a model that ``save`` or the fitting algorithm wrote."""
        return read_model(path).model

    def __add__(self, other: Model) -> Nested:
        if not isinstance(other, Model):
            return NotImplemented
        return Nested(self.parts + other.parts, edited(self.fit or other.fit))

    def part_lines(self, spell: Callable[[float], str] = repr) -> list[str]:
        return [part_text(part, spell) for part in self.parts]

    def __str__(self) -> str:
        return " + ".join(self.part_lines("{:.4g}".format)) + self._drift_comment()


@dataclass(frozen=True)
class Covariance(Model):
    """One basic structure of a covariance model. Add structures and a Nugget with ``+``.

    A sum of structures, and the model that ``fit_covariance`` returns, have the same methods. They also have all the
    attributes but ``practical_range``.

    Parameters
    ----------
    kind : str
        It is spherical, exponential, gamma, stable, cubic, gaussian, cardinal_sine, j_bessel, k_bessel, cauchy or
        exponential_sine, or one of the intrinsic kinds linear, power, mixed_power and spline.
    sill : float
        This is the variance, or the slope of an intrinsic model.
    scale : float or tuple
        Distances are divided by it. Give one number in map units, or (major, minor) or (major, minor, vertical). An
        infinite scale makes the anisotropy zonal.
    shape : float, optional
        This is the b of the formula, for the kinds that have one.
    angles : float or tuple
        These are the azimuth of the major axis clockwise from north, the dip positive upward, and the roll. They
        are in degrees, as in GSLIB.

    Attributes
    ----------
    structures : tuple of Covariance
        These are the parts of the model, without the nugget.
    nugget, total_sill : float
        These are the nugget and the whole variance. The slopes of intrinsic structures count as sills.
    practical_range : float
        This is the range along the major axis, or else where the correlation falls under 5 % for good.
    mean : float or None
        A fitted model knows the mean of its data. It is None for a model written by hand, or with a drift.
    coefficients : dict
        For each term of a fitted drift, it holds the coefficient and the standard error of that.

    Examples
    --------
    >>> model = Covariance("spherical", sill=0.9, scale=50) + Nugget(0.1)
    >>> model.variogram([(0, 0), (25, 0), (0, 80)]).round(5).tolist()
    [0.0, 0.71875, 1.0]
    """

    kind: str
    sill: float = 1.0
    scale: Any = 1.0
    shape: float | None = None
    angles: Any = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        kind = str(self.kind).strip().lower().replace("-", "_").replace(" ", "_")
        if kind not in KINDS:
            raise InputError(f"Covariance: there is no kind {self.kind!r}. Choose from {listing(KINDS, 15)}.")
        scale = np.atleast_1d(numbers(self.scale, "Covariance: the scale"))
        if scale.ndim > 1 or not 1 <= len(scale) <= 3 or not (scale > 0).all() or np.isinf(scale).all():
            raise InputError(
                f"Covariance: the scale must be one to three positive numbers, not all infinite, not {self.scale!r}."
            )
        angles = np.atleast_1d(numbers(self.angles, "Covariance: the angles"))
        if angles.ndim > 1 or len(angles) > 3 or not np.isfinite(angles).all():
            raise InputError(f"Covariance: the angles must be azimuth, dip and roll in degrees, not {self.angles!r}.")
        if len(scale) == 2 and angles[1:].any():
            raise InputError("Covariance: a dip or a roll needs three scales. In 2-D, give the azimuth alone.")
        settle(self, kind=kind, sill=_SILL.check("sill", self.sill), scale=tuple(scale.tolist()))
        settle(self, angles=(*angles.tolist(), 0.0, 0.0, 0.0)[:3], shape=self._checked_shape())

    def _checked_shape(self) -> float | None:
        shapes = KINDS[self.kind].shapes
        if shapes is None:
            if self.shape is not None:
                raise InputError(f"Covariance: the {self.kind} model has no shape. Leave it out.")
            return None
        label = f"The shape of the {self.kind} model"
        shape = Parameter(label, float, shapes[1], "", shapes[0], shapes[2]).check("shape", self.shape)
        if self.kind == "spline" and shape % 2:
            raise InputError(f"{label} must be 2, 4 or 6, not {shape:g}.")
        return shape

    @property
    def scales(self) -> np.ndarray:
        """Along the three axes."""
        return np.array((self.scale + self.scale[-1:] * 2)[:3])

    @property
    def practical_range(self) -> float:
        """Along the major axis: the range, or where the correlation falls under 5 % for good."""
        return float(self.scale[0] * reach(self.kind, self.shape, 0.05))

    @property
    def axes(self) -> np.ndarray:
        """The major, minor and third axis as rows of x, y and z."""
        return _axes(*(self.angles if len(set(self.scale)) > 1 else (0, 0, 0))).copy()

    @property
    def stretch(self) -> np.ndarray:
        """The matrix that takes a lag to the space in which the structure is isotropic with a scale of 1."""
        return self.axes / self.scales[:, None]

    def reduced(self, lags: np.ndarray) -> np.ndarray:
        return lags @ self.stretch[:, : lags.shape[-1]].T

    def at(self, distances: np.ndarray) -> np.ndarray:
        """The covariance at reduced distances."""
        return self.sill * KINDS[self.kind].function(distances, self.shape)


def from_metric(kind: str, sill: float, metric: np.ndarray, shape: float | None = None) -> Covariance:
    """The structure whose reduced distance at a lag h is the root of hᵀ metric h."""
    rates, axes = np.linalg.eigh(metric)
    with np.errstate(divide="ignore"):
        scales = np.where(rates > 1e-15 * rates[-1], rates, 0) ** -0.5
    if rates[0] > (1 - 1e-9) * rates[-1]:
        return Covariance(kind, sill, scales[0], shape)
    third = int(np.abs(axes[2]).argmax()) if len(metric) == 3 else 2
    order = [axis for axis in range(len(metric)) if axis != third] + [third] * (len(metric) == 3)
    major, minor = (np.append(axes[:, axis], 0)[:3] for axis in order[:2])
    if math.isclose(scales[order[0]], scales[order[1]], rel_tol=1e-9) and abs(major[2]) + abs(minor[2]) < 1e-12:
        return Covariance(kind, sill, scales[order], shape)
    major *= -1 if (major[0], major[1]) < (0, 0) else 1
    azimuth = math.atan2(major[0], major[1])
    level = np.array([-math.cos(azimuth), math.sin(azimuth), 0.0])
    roll = math.atan2(minor @ np.cross(major, level), minor @ level)
    angles = np.degrees([azimuth, math.asin(np.clip(major[2], -1, 1)), (roll + math.pi / 2) % math.pi - math.pi / 2])
    return Covariance(kind, sill, scales[order], shape, angles.round(9)[: 1 if len(metric) == 2 else 3] + 0.0)


@lru_cache(maxsize=256)
def _axes(*angles: float) -> np.ndarray:
    """Each piece of a large job asks for them."""
    azimuth, dip, roll = np.radians(angles)
    major = np.array([math.sin(azimuth) * math.cos(dip), math.cos(azimuth) * math.cos(dip), math.sin(dip)])
    level = np.array([-math.cos(azimuth), math.sin(azimuth), 0.0])
    return np.vstack([major, _turn(roll) @ [level, np.cross(major, level)]])


def _turn(angle: float) -> np.ndarray:
    return np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])


@dataclass(frozen=True)
class Nugget(Model):
    """White noise, to be added to a Covariance. Data are still honoured exactly at their own places.

    Parameters
    ----------
    sill : float
        This is the variance of the noise.
    """

    sill: float

    def __post_init__(self) -> None:
        settle(self, sill=_SILL.check("sill", self.sill))


@dataclass(frozen=True)
class Nested(Model):
    terms: tuple[Covariance | Nugget, ...]
    fit: Fit | None = None

    def __post_init__(self) -> None:
        if not all(isinstance(term, Model) for term in self.terms):
            raise InputError("A nested model is a sum of Covariance and Nugget terms.")
        settle(self, terms=tuple(part for term in self.terms for part in term.parts))

    @property
    def parts(self) -> tuple[Covariance | Nugget, ...]:
        return self.terms

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.terms))


def checked_model(model: Any, name: str = "model") -> Model:
    if not isinstance(model, Model):
        raise InputError(f"{name} must be a model such as Covariance('spherical', 1, 50), not {model!r}.")
    if model.total_sill == 0:
        raise InputError(f"{name}: all its sills are 0. Give it a variance.")
    return model


class SavedModel(NamedTuple):
    model: Any
    normal_scores: bool | None  # None where the text does not say


def model_lines(model: Any, normal_scores: bool | None = None) -> list[str]:
    """Of one variable or of several."""
    return text_lines(model.part_lines(), normal_scores, model.fit, getattr(model, "names", ()))


def read_model(path: str | os.PathLike[str]) -> SavedModel:
    return parse_model(*read_text(path))


def parse_model(text: str, subject: str = "Model") -> SavedModel:
    if names := parse_text(text, subject, lambda kind, **entries: None).names:
        raise InputError(f"{subject} describes several variables ({listing(names, 8)}). Give a model of one.")
    parts, normal_scores, _, fit = parse_text(text, subject, new_part)
    model = parts[0] if len(parts) == 1 and fit is None else Nested(tuple(parts), fit)
    return SavedModel(checked_model(model, subject), normal_scores)


def new_part(kind: str, **entries: Any) -> Covariance | Nugget:
    return Nugget(**entries) if kind == "nugget" else Covariance(kind, **entries)


def part_text(part: Covariance | Nugget, spell: Callable[[float], str], sills: Sequence[float] = ()) -> str:
    entries: dict[str, Sequence[float]] = {"sill": sills or (part.sill,)}
    if isinstance(part, Nugget):
        return part_line("nugget", entries, spell)
    entries["scale"] = part.scale
    if part.shape is not None:
        entries["shape"] = (part.shape,)
    if any(part.angles):
        entries["angles"] = part.angles if any(part.angles[1:]) else part.angles[:1]
    return part_line(part.kind, entries, spell)
