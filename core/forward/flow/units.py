"""The sizes of the units of groundwater flow: durations, rates and conductivities."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

DURATIONS = {"days": 86_400.0, "seconds": 1.0, "minutes": 60.0, "hours": 3600.0, "years": 31_557_600.0}
_TIMES = {
    "days": "d|days?|tage?|j|jours?",
    "seconds": "s|secs?|seconds?",
    "minutes": "mins?|minutes?",
    "hours": "h|hrs?|hours?",
    "years": "a|y|yrs?|years?",
}
_LENGTHS = {"m|met(?:er|re)s?": 1.0, "cm": 0.01, "mm": 0.001, "ft|feet": 0.3048}
_VOLUMES = {f"(?:{names})3": size**3 for names, size in _LENGTHS.items()}
_VOLUMES |= {"l|lit(?:er|re)s?": 1e-3, "cbm": 1.0, "dam3": 1e3, "(?:us ?)?gal(?:lons?)?": 3.785411784e-3}
_AMOUNTS = {0: {"1?": 1.0}, 1: _LENGTHS, 3: _VOLUMES}  # by the power of the length
_SHORT = {"lps": "l/s", "lpm": "l/min", "gpm": "gal/min", "gpd": "gal/d", "cfs": "ft3/s", "cfd": "ft3/d"}
_SHORT |= {"ml/d": "dam3/d", "ml/day": "dam3/d", "md": ""}  # megalitres, and millidarcies, which are no speed


class Quantity(NamedTuple):
    lengths: int  # the power of the unit of length
    times: int
    example: str


LENGTH, DURATION = Quantity(1, 0, "m or ft"), Quantity(0, 1, "min, h or d")
RATE, SPEED, LEAKANCE = Quantity(3, -1, "m3/d or L/s"), Quantity(1, -1, "m/d or m/s"), Quantity(0, -1, "1/d or 1/s")


def size_of(unit: str, quantity: Quantity) -> float | None:
    """In metres and seconds, if it is a unit of that quantity, such as 'L/s', 'm³ d⁻¹' or 'm3_per_day' of a rate."""
    text = re.sub(r"\^|\.$", "", unicodedata.normalize("NFKC", unit).casefold().replace("−", "-").strip())
    text = _SHORT.get(text, text)
    if quantity == LEAKANCE and not re.search("1|per", text):  # as the d of bed_d
        return None
    for name, spellings in _TIMES.items():
        if quantity.times > 0 and re.fullmatch(spellings, text):
            return DURATIONS[name]
        found = quantity.times < 0 and re.fullmatch(rf"(.*?)(?:[ /_.·*]|per)*(?:{spellings})(?:-1)?", text)
        for names, amount in _AMOUNTS[quantity.lengths].items():
            if found and re.fullmatch(names, found[1]):
                return amount / DURATIONS[name]
    return None
