"""The units of quantities, and the depth and the density that turn areas into tonnes."""

from __future__ import annotations

import re
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ...data.raster import Raster
from ...errors import InputError, count, listing, titled
from ...formats.units import conversion
from ...grids.crs import converted_elevations, in_degrees, unit_sizes
from ...grids.grid import Grid
from ...grids.variable import Variable
from ...notes import Grave
from ...progress import Note

_DENSEST = 23.0  # t/m³, which is osmium
_USUAL_DENSITIES = 0.1, 6.0  # t/m³, from dry peat to massive ore
_LONG = 100.0  # metres in a unit of maps in which nobody gives depths
_DRY = re.compile(r"[\s(]+(?:d\.?[smw]\.?|ts|tm|ms|dry.*)\)?$", re.IGNORECASE)  # as laboratories add it to mg/kg


class Lengths(NamedTuple):
    """The units of a grid. Without a CRS they are unknown, unless the user names one."""

    across: str
    upward: str
    metres: tuple[float, float] | None  # in each of them

    @classmethod
    def of(cls, grid: Grid, given: str | None, solid: bool) -> Lengths:
        """A second unit in what is given is that of depths and elevations, which only solid ground needs."""
        if in_degrees(grid.crs):
            raise InputError(
                "The run's CRS is in degrees, in which cells have no one area. Simulate in a projected CRS such as UTM."
            )
        names = [name.strip() for name in given.split(",")] if isinstance(given, str) else []
        sizes = [size for name in names if (size := conversion(name, "m"))]
        if given is not None and not 0 < len(sizes) == len(names) < 3:
            raise InputError(
                f"The unit of length (length_unit) must be such as 'm', 'ft' or 'km, m', not {given!r:.40}."
            )
        if grid.crs:
            found = cls(grid.length_unit, grid.height_unit, own := unit_sizes(grid.crs))
            if any(abs(size / other - 1) > 1e-4 for size, other in zip(sizes, own)):
                units = " and ".join(dict.fromkeys(found[:2]))
                raise InputError(f"The unit of length is {given}, but the run's CRS counts in {units}. Clear it.")
            return found
        if solid and len(sizes) == 1 and sizes[0] > _LONG:
            raise InputError(
                f"The unit of length is {given}, in which depths and elevations are seldom given. Add their unit to "
                f"it, as in '{given}, m'."
            )
        return cls(names[0], names[-1], (sizes[0], sizes[-1])) if names else cls("", "", None)

    @property
    def area(self) -> str:
        return f"{self.across or 'map units'}²"

    @property
    def volume(self) -> str:
        return f"{self.across or 'map units'}³" if self.across == self.upward else "m³"

    @property
    def to_volume(self) -> float:
        """From an area times a height."""
        return 1.0 if self.across == self.upward else self.to_cubic_metres

    @property
    def to_cubic_metres(self) -> float:
        if self.metres is None:
            raise InputError(
                "The run has no CRS, so its cells may be in metres, feet or kilometres, and tonnes would be a guess. "
                "Give the unit of length (length_unit)."
            )
        return self.metres[0] ** 2 * self.metres[1]


def depth_on(ground: Grid, depth: Any, unit: str, note: Note) -> np.ndarray | None:
    if depth is None:
        return None
    if ground.ndim == 3:
        raise InputError("The depth is for a 2-D run, and this one has layers. Clear it, or give depth ranges instead.")
    values = _on_cells(ground, depth, "The depth", note)
    if not isinstance(depth, Raster):
        return values
    if depth.unit and (factor := conversion(depth.unit, unit)):
        return values * factor
    return converted_elevations(values, depth.grid.crs, ground.crs, "The depth")


def density_on(ground: Grid, density: Any, note: Note) -> np.ndarray | None:
    """In t/m³. One that depends on the facies is 1 here."""
    if density is None:
        return None
    if isinstance(density, Mapping):
        return np.ones(ground.size)
    return _possible(_on_cells(ground, density, "The density", note), note)


def densities_of(facies: Variable, density: Mapping[Any, Any], note: Note) -> np.ndarray:
    """For each of its categories."""
    given = {facies.code_of(key): _positive(value, f"The density of {key}", "") for key, value in density.items()}
    codes = facies.categories or ()
    if missing := [facies.label(code) for code in codes if code not in given]:
        raise InputError(f"The density is missing for {listing(missing, 12)}. Give one for each facies.")
    return _possible(np.array([given[code] for code in codes]), note)


def _possible(densities: np.ndarray, note: Note) -> np.ndarray:
    if (densities > _DENSEST).any():
        raise InputError(
            f"The density reaches {np.nanmax(densities):g}, which no ground has. Give it in t/m³, such as 1.6 for soil."
        )
    odd = densities[(densities > 0) & ((densities < _USUAL_DENSITIES[0]) | (densities > _USUAL_DENSITIES[1]))]
    if odd.size:
        note(
            Grave(
                f"A density of {odd[0]:g} t/m³ is rare in the ground. Check that it is not in ft³/ton or another unit."
            )
        )
    return densities


def _positive(value: Any, subject: str, other: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise InputError(f"{subject} must be a number above 0{other}, not {value!r:.60}.")
    return float(value)


def _on_cells(ground: Grid, given: Any, subject: str, note: Note) -> np.ndarray:
    if not isinstance(given, Raster):
        return np.full(ground.size, _positive(given, subject, ", or a Raster"))
    subject = titled(subject, given.name)
    values = np.where(ground.active, given.values_on(ground, subject), 0).ravel()
    if (values < 0).any():
        raise InputError(f"{subject} goes down to {np.nanmin(values):g}. Give values of 0 or more, or mark no data.")
    if gaps := int(np.isnan(values).sum()):
        note(f"{subject} has no data in {count(gaps, 'simulated cell')}. The figures that need it there are empty.")
    return values


def mass_fraction(grade: Variable, note: Note) -> float | None:
    """The tonnes in a tonne of ground at a grade of 1. None where the unit does not say."""
    ppm = conversion(_DRY.sub("", grade.unit), "ppm")
    if ppm is None and grade.kind == "value":
        cause = f"{grade.unit} is no share of the mass that can be converted"
        cause = cause if grade.unit else f"the unit of {grade.called} is not known"
        note(f"There is no contained mass, because {cause}. It needs a unit such as ppm, mg/kg, g/t or %.")
    return None if ppm is None else ppm * 1e-6
