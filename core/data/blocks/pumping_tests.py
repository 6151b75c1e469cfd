"""Pumping tests as discs, and their conductivities as means of what a run simulates."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, listing
from ...forward.flow.units import SPEED, size_of
from ...grids.crs import in_degrees
from ...grids.grid import Grid
from ...grids.variable import Variable
from ...parameters import numbers
from ..points import Points

LOGARITHMS: dict[str, np.ufunc] = {"log10": np.log10, "ln": np.log}
_RIM = np.exp(2j * np.pi * np.arange(256) / 256)


class Goals(NamedTuple):
    targets: np.ndarray
    tolerances: np.ndarray
    power: float = 1.0


def _each(given: Any, labels: np.ndarray, subject: str, noun: str, above: float, remedy: str) -> np.ndarray:
    values = numbers(given, f"{subject}: the {noun}")
    if values.shape not in ((), labels.shape):
        raise InputError(f"{subject}: give one {noun} for all, or one for each of the {len(labels)} tests.")
    values = np.broadcast_to(values, labels.shape)
    if (wrong := ~(np.isfinite(values) & (values > above))).any():
        raise InputError(
            f"{subject}: the {noun} is missing or not above {above} for {listing(labels[wrong])}. {remedy}"
        )
    return values


def discs(grid: Grid, tests: Points, radii: Any, labels: np.ndarray, subject: str) -> list[np.ndarray]:
    if in_degrees(grid.crs):
        raise InputError(f"{subject}: a radius needs cells in metres or feet, not in degrees. Use a projected CRS.")
    radii = _each(radii, labels, subject, "radius", 0, "Give the distance that each test reached.")
    rim = np.column_stack([_RIM.real, _RIM.imag])
    return [centre + radius * rim for centre, radius in zip(tests.in_crs(grid.crs).coordinates[:, :2], radii)]


def goals(
    tests: Points, factor: Any, holds: Any, unit: str | None, facies: Variable | None, labels: np.ndarray, subject: str
) -> Goals:
    """A test measures the geometric mean of the conductivity in its disc."""
    plain = "Give plain conductivities, not their logarithms or bounds."
    values = _each(tests.values, labels, subject, "conductivity", 0, plain) * _conversion(tests.unit, unit, subject)
    factors = _each(factor, labels, subject, "factor", 1, "A factor of 2 allows half to twice the conductivity.")
    if isinstance(holds, Mapping):
        return _of_codes(values, factors, holds, facies, labels, subject)
    if isinstance(holds, str) and holds in LOGARITHMS:
        return Goals(LOGARITHMS[holds](values), LOGARITHMS[holds](factors))
    if isinstance(holds, str) and holds == "values":  # an interval is symmetric, so the nearer limit serves for both
        return Goals(values, values * (1 - 1 / factors), 0.0)
    raise InputError(
        f"{subject}: say what the run holds: 'log10', 'ln', 'values', or a conductivity by facies, not {holds!r}."
    )


def _conversion(own: str, wanted: str | None, subject: str) -> float:
    if re.match(r"\w+ ?\^?[2²] ?/", own):
        raise InputError(f"{subject} are in {own}, which is a transmissivity. Divide it by the aquifer's thickness.")
    if not wanted:
        return 1.0
    sizes = [size_of(str(unit), SPEED) or 0.0 for unit in (own, wanted)]
    if not all(sizes):
        raise InputError(
            f"{subject} cannot be converted from {own or 'an unstated unit'} to {wanted}. "
            "State the unit of the tests and that of the run, such as m/s, cm/s, m/day or ft/day."
        )
    return sizes[0] / sizes[1]


def _of_codes(
    values: np.ndarray, factors: np.ndarray, given: Any, facies: Variable | None, labels: np.ndarray, subject: str
) -> Goals:
    """A block holds the mean of the codes. That gives the mean logarithm where the two lie on a line, as two do."""
    if facies is None or not facies.categorical:
        raise InputError(
            f"{subject}: conductivities by facies need a training image of facies. Give it, or clear them."
        )
    codes, table = np.array(facies.categories), {facies.code_of(key): value for key, value in given.items()}
    names = np.array([facies.label(code) for code in codes])
    if len(table) < len(given) or any(np.ndim(value) for value in table.values()):
        raise InputError(f"{subject}: give each facies one conductivity, which is the horizontal one.")
    own = [table.get(code, np.nan) for code in codes]
    logs = np.log10(_each(own, names, subject, "conductivity", 0, "Give one to every facies."))
    if not np.ptp(logs):
        raise InputError(f"{subject} say nothing about facies of equal conductivity. Give them different ones.")
    slope, offset = np.polyfit(codes, logs, 1)
    targets, tolerances = np.log10(values), np.log10(factors)
    if np.abs(slope * codes + offset - logs).max() > 0.1 * tolerances.min():
        pairs = ", ".join(f"{name} to {log:.3g}" for name, log in zip(names, logs))
        raise InputError(
            f"{subject}: a block holds the mean of the codes, which does not tell the conductivity of these "
            f"{len(codes)} facies. Reclassify the image and the hard data to log10 conductivities ({pairs})."
        )
    if (beyond := np.abs(targets - np.clip(targets, logs.min(), logs.max())) > tolerances).any():
        raise InputError(
            f"{subject}: no mixture of the facies, from {10 ** logs.min():g} to {10 ** logs.max():g}, has the "
            f"conductivity of {listing(labels[beyond])} ({listing(values[beyond].tolist())}). Check the units."
        )
    return Goals((targets - offset) / slope, tolerances / abs(slope))
