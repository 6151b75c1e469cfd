"""Hydraulic conductivities from what a run holds: facies with a table, values, or logarithms."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ...errors import InputError, count, listing
from ...grids.variable import Variable, category_index
from ...parameters import Parameter, numbers

Convert = Callable[[np.ndarray], np.ndarray]  # from the values of n cells to (horizontal and vertical, n)
SCALES: dict[str, Convert] = {"values": np.array, "log10": lambda x: 10**x, "ln": np.exp}
ANISOTROPY = Parameter(
    "Horizontal over vertical conductivity",
    float,
    1.0,
    "This ratio holds within one cell of the run. It serves the facies that have no vertical conductivity of "
    "their own.",
    minimum=1e-6,
    advanced=True,
)


def checked_conductivity(given: Any) -> Any:
    """A scale, or a table of plain numbers, as a run can store it."""
    if isinstance(given, Mapping) and given:
        return {facies: _pair(value, f"The conductivity of {facies}") for facies, value in given.items()}
    if isinstance(given, str) and given in SCALES:
        return given
    raise InputError(
        f"The conductivity must be a table such as {{'sand': 1e-4, 'clay': 1e-8}}, or say what the run holds "
        f"({listing(map(repr, SCALES))}), not {given!r:.80}."
    )


def _pair(value: Any, subject: str) -> tuple[float, ...]:
    pair = numbers(value, subject).ravel()
    if len(pair) not in (1, 2) or not (np.isfinite(pair) & (pair > 0)).all():
        raise InputError(f"{subject} must be above 0: one number, or two, not {value!r}.")
    return tuple(pair.tolist())


def source_of(variables: Sequence[Variable], given: Any, name: str | None) -> int:
    """The position of the variable that gives the conductivities: facies for a table, and values for a scale."""
    names = [item.name for item in variables]
    if name:
        if name not in names:
            raise InputError(f"The conductivity: there is no variable '{name}'. The variables are {listing(names)}.")
        return names.index(name)
    main = [at for at, item in enumerate(variables) if not item.auxiliary]
    suited = [at for at in main if variables[at].categorical == isinstance(given, Mapping)] or main[:1]
    if len(suited) > 1:
        raise InputError(f"The conductivity: say which variable gives it ({listing(names[at] for at in suited)}).")
    return suited[0]


def converter(variable: Variable, given: Any, anisotropy: float) -> Convert:
    return (_by_facies if variable.categorical else _from_values)(variable, given, anisotropy)


def _by_facies(variable: Variable, given: Any, anisotropy: float) -> Convert:
    codes = variable.categories or ()
    if not isinstance(given, Mapping):
        example = ", ".join(f"'{variable.label(code)}': …" for code in codes)
        raise InputError(f"The run holds facies, so each needs a conductivity: {{{example}}}.")
    table = np.full((2, len(codes)), np.nan)
    for facies, value in given.items():
        index = codes.index(variable.code_of(facies))
        subject = f"The conductivity of {variable.label(codes[index])}"
        pair = _pair(value, subject)
        if not np.isnan(table[0, index]):
            raise InputError(f"{subject} is given twice. Keep one.")
        table[:, index] = pair if len(pair) == 2 else (pair[0], pair[0] / anisotropy)
    if lacking := [variable.label(code) for code, value in zip(codes, table[0]) if np.isnan(value)]:
        raise InputError(f"No conductivity is given for {listing(lacking, 12)}. Give one to every facies.")

    def convert(values: np.ndarray) -> np.ndarray:
        index = category_index(values, codes)
        if gaps := int((index < 0).sum()):
            raise InputError(f"No facies is given in {count(gaps, 'active cell')}. Mask them, and simulate again.")
        return table[:, index]

    return convert


def _from_values(variable: Variable, given: Any, anisotropy: float) -> Convert:
    name, scale = variable.name, "values" if given is None else given
    if not isinstance(scale, str) or scale not in SCALES:
        raise InputError(f"'{name}' is continuous, so say what it holds: {listing(map(repr, SCALES))}, not {given!r}.")

    def convert(values: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            across = SCALES[scale](np.asarray(values, float))
        if wrong := int((~((across > 0) & (across < 1e30))).sum()):
            raise InputError(
                f"'{name}', read as {scale}, gives no usable conductivity in {count(wrong, 'cell')}: it runs from "
                f"{np.fmin.reduce(values):.4g} to {np.fmax.reduce(values):.4g}. "
                f"Say whether it holds {listing(map(repr, SCALES))}."
            )
        return np.array([across, across / anisotropy])

    return convert
