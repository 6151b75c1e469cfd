"""A covariance model in words that need no geostatistics."""

from __future__ import annotations

import math

import numpy as np

from ...grids.grid import Grid
from ...wording import enumerated, measure, percent
from .kinds import reach
from .model import Covariance, Model
from .units import in_map_units

_BEARINGS = ("north–south", "northeast–southwest", "east–west", "southeast–northwest")


def likeness(model: Model, grid: Grid, subject: str = "values") -> str:
    """How far the subject, a plural, stays alike."""
    model = in_map_units(model, grid.crs, grid.centres(np.array([grid.size // 2]))[0])
    parts = sorted(model.structures, key=lambda part: part.practical_range)
    if not parts:
        return f"The {subject} are unrelated even at neighbouring places."
    if model.order >= 0:
        return f"The {subject} differ ever more with the distance between two places, without a limit."
    text = f"The {subject} are alike over {_extent(parts[0], grid)}."
    if len(parts) > 1:
        shares = (f"{percent(part.sill / model.total_sill)} extends over {_extent(part, grid)}" for part in parts)
        text = f"The {subject} vary at several scales. Of that variation, {'; '.join(shares)}."
    if model.nugget >= 0.005 * model.total_sill:
        share = percent(model.nugget / model.total_sill)
        text += f" A share of {share} is noise, or changes over distances too short to be mapped (the nugget)."
    return text


def _extent(part: Covariance, grid: Grid) -> str:
    ranges = part.scales * reach(part.kind, part.shape, 0.05)
    units = (grid.length_unit, grid.length_unit, grid.height_unit)
    major, minor, third = (
        f"about {measure(size, unit or 'map units', 2)}" if math.isfinite(size) else "any distance"
        for size, unit in zip(ranges, units)
    )
    azimuth, tilted = part.angles[0] % 180, any(part.angles[1:])
    if len(set(part.scale)) == 1 or (grid.ndim == 2 and ranges[0] == ranges[1]):
        return major
    ways = [f"{major} {'along the bedding' if tilted else 'horizontally'}"]
    if ranges[0] != ranges[1]:
        ways = [f"{major} {_BEARINGS[round(azimuth / 45) % 4]} (azimuth {azimuth:.0f}°)", f"{minor} across that"]
    if grid.ndim == 3:
        ways.append(f"{third} {'through the tilted bedding' if tilted else 'vertically'}")
    return enumerated(ways)
