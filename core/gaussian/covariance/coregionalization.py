"""The linear model of coregionalization: several variables that share structures."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Union

import numpy as np

from ...errors import InputError, listing
from ...parameters import numbers, settle
from .fit_record import Fit, Fittable, edited
from .model import Covariance, Model, Nested, Nugget, SavedModel, model_lines, new_part, parse_model, part_text
from .model_file import parse_text, read_text, text_lines, write_lines

MOST_VARIABLES = 8


@dataclass(frozen=True)
class Coregionalization(Fittable):
    """The covariances of several variables. Most come from ``fit_covariance`` with a dict of Points.

    ``model[name]`` is the model of one variable.

    Parameters
    ----------
    names : sequence of str
        They name two to eight variables.
    terms : sequence of pairs
        Each is a Covariance or a Nugget, and the symmetric matrix that multiplies it. The diagonal holds the
        variables' own sills, and the rest their cross-sills. The matrix must be positive semi-definite.

    Attributes
    ----------
    sills : sequence of arrays
        These are the matrices of the structures, and last that of the nugget.
    correlation : array
        It holds the correlations between the variables at one place, or those of their residuals if there is a
        drift.
    mean, coefficients : dict
        A fitted model knows the mean of each variable, or the coefficients of its drift.

    Examples
    --------
    >>> terms = [(Covariance("spherical", scale=50), [[0.8, -0.6], [-0.6, 0.9]]), (Nugget(1), [[0.2, 0], [0, 0.1]])]
    >>> model = Coregionalization(["Fe", "SiO2"], terms)
    >>> float(model.correlation[0, 1]), str(model["Fe"])
    (-0.6, 'spherical sill=0.8 scale=50 + nugget sill=0.2')
    """

    names: Any
    terms: Any
    fit: Fit | None = None

    def __post_init__(self) -> None:
        names = tuple(map(str, self.names))
        if not 2 <= len(names) <= MOST_VARIABLES or len(set(names)) < len(names) or not all(names):
            raise InputError(f"Co-simulation takes 2 to {MOST_VARIABLES} variables of different names, not {names}.")
        settle(self, names=names)
        settle(self, terms=tuple(map(self._checked_term, self.terms)))
        if (flat := np.diag(self.total_sills) <= 0).any():
            raise InputError(
                f"Coregionalization: all sills of '{names[int(flat.argmax())]}' are 0. Give it a variance."
            )

    def _checked_term(self, term: Any) -> tuple[Covariance | Nugget, tuple[tuple[float, ...], ...]]:
        if not isinstance(term, (list, tuple)) or len(term) != 2 or not isinstance(term[0], (Covariance, Nugget)):
            raise InputError(f"Coregionalization: a term is a Covariance or a Nugget with a matrix, not {term!r:.80}.")
        part, size = term[0], len(self.names)
        subject = f"Coregionalization: the sills of '{part}'"
        if part.order >= 0:
            raise InputError(f"Co-simulation needs structures with a sill, but '{part}' is intrinsic. Choose another.")
        sills = numbers(term[1], subject) * part.sill
        if sills.shape != (size, size) or not np.isfinite(sills).all() or not np.allclose(sills, sills.T, 1e-9, 0):
            raise InputError(f"{subject} must be a symmetric matrix of {size} × {size} numbers.")
        deviations = np.sqrt(np.maximum(np.diag(sills), 1e-150))
        if np.linalg.eigvalsh(sills / np.outer(deviations, deviations))[0] < -1e-9:
            raise InputError(
                f"{subject} are not positive semi-definite, so no fields have them. Lower the cross-sills."
            )
        return replace(part, sill=1.0), tuple(map(tuple, sills.tolist()))

    @property
    def structures(self) -> tuple[Covariance, ...]:
        """Each with a sill of 1, and without the nugget."""
        return tuple(part for part, _ in self.terms if isinstance(part, Covariance))

    @property
    def sills(self) -> np.ndarray:
        """The matrices of the structures, and last that of the nugget."""
        nugget = sum(
            (np.array(sills) for part, sills in self.terms if isinstance(part, Nugget)), np.zeros(2 * [len(self.names)])
        )
        return np.array([*(sills for part, sills in self.terms if isinstance(part, Covariance)), nugget])

    @property
    def total_sills(self) -> np.ndarray:
        return self.sills.sum(axis=0)

    @property
    def correlation(self) -> np.ndarray:
        """Between the variables at one place; that of their residuals if there is a drift."""
        deviations = np.sqrt(np.diag(self.total_sills))
        return self.total_sills / np.outer(deviations, deviations)

    @property
    def order(self) -> int:
        return -1

    @property
    def mean(self) -> dict[str, float] | None:
        """The fitted means by name."""
        return dict(zip(self.names, self.fit.means)) if self.fit and self.fit.means else None

    def __getitem__(self, name: str) -> Model:
        """The model of one variable alone."""
        if name not in self.names:
            raise InputError(f"The model has no variable '{name}'. Its variables are {listing(self.names, 8)}.")
        own, fit = self.names.index(name), self.fit
        if fit:
            prefix = f"{name}: "
            terms = tuple(
                (term[len(prefix) :], value, error)
                for term, value, error in fit.coefficients
                if term.startswith(prefix)
            )
            fit = edited(replace(fit, means=fit.means[own : own + 1], coefficients=terms))
        return Nested(tuple(replace(part, sill=sills[own][own]) for part, sills in self.terms), fit)

    def check_dimension(self, ndim: int) -> None:
        Nested(self.structures).check_dimension(ndim)

    def matrix(self, first: Any, of_first: Any, second: Any, of_second: Any, nugget: bool = True) -> np.ndarray:
        """The covariances between two sets of points, given the position of each point's variable among the names."""
        (first, rows), (second, columns) = (np.unique(item, axis=0, return_inverse=True) for item in (first, second))
        total = np.zeros((rows.size, columns.size))
        for part, sills in self.terms:
            if nugget or isinstance(part, Covariance):
                shared = part.matrix(first, second)[np.ix_(rows.ravel(), columns.ravel())]
                total += shared * np.array(sills)[np.ix_(of_first, of_second)]
        return total

    def part_lines(self, spell: Callable[[float], str] = repr) -> list[str]:
        return [part_text(part, spell, np.ravel(sills).tolist()) for part, sills in self.terms]

    def save(self, path: str | os.PathLike[str], normal_scores: bool | None = None) -> None:
        """Write the model as text, with each matrix row by row."""
        write_lines(path, model_lines(self, normal_scores))

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Any:
        """Read a model that ``save`` or the fitting algorithm wrote."""
        return parse_any_model(*read_text(path)).model

    def __str__(self) -> str:
        lines = self.part_lines("{:.4g}".format)
        text = " + ".join(text_lines(lines, None, None, self.names))
        if "%" in text:  # the file's spelling of a name is not for reading
            text = f"variables {', '.join(map(repr, self.names))} + {' + '.join(lines)}"
        return text + self._drift_comment()


AnyModel = Union[Model, Coregionalization]


def sills_of(model: AnyModel) -> tuple[tuple[Covariance, ...], np.ndarray]:
    """The structures with sills of 1, and their matrices with the nugget's last. One variable has 1 × 1 matrices."""
    if isinstance(model, Coregionalization):
        return model.structures, model.sills
    sills = np.reshape([*(part.sill for part in model.structures), model.nugget], (-1, 1, 1))
    return tuple(replace(part, sill=1.0) for part in model.structures), sills


def names_of(model: AnyModel) -> tuple[str, ...]:
    return model.names if isinstance(model, Coregionalization) else ("value",)


def marginals(model: AnyModel) -> list[Model]:
    return [model[name] for name in model.names] if isinstance(model, Coregionalization) else [model]


def parse_any_model(text: str, subject: str = "Model") -> SavedModel:
    """The model of one variable or of several."""
    found = parse_text(text, subject, lambda kind, sill, **entries: (new_part(kind, sill=1.0, **entries), sill))
    if not found.names:
        return parse_model(text, subject)
    size = len(found.names)
    if any(np.size(sills) != size * size for _, sills in found.parts):
        raise InputError(f"{subject} has {size} variables, so each sill must be {size * size} numbers, row by row.")
    terms = [(part, np.reshape(sills, (size, size))) for part, sills in found.parts]
    return SavedModel(Coregionalization(found.names, terms, found.fit), found.normal_scores)
