"""One unit for the values of files that give them in several."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np

from ....errors import InputError, count, listing
from ....notes import Aside
from ....progress import Note
from ...numerals import reading
from .log import Log

# The units of each quantity, in lower case and without spaces, dots or hyphens, and their sizes.
_QUANTITIES: list[dict[str, float]] = [
    {"pa": 1, "kpa|kn/m2": 1e3, "mpa|mn/m2|n/mm2": 1e6, "bar": 1e5, "psi": 6894.757, "tsf": 95_760.5},
    {"k(g)?/m3": 1, "gm?/c(c|m?3)|t/m3": 1000},
    {"%|pu|pct|perc(e?nt)?": 0.01, "v/v|dec[p]?|frac(tion)?|m3/m3|cfcf": 1},
    {"[uµ]s(ec)?/m": 1, "[uµ]s(ec)?/ft?": 1 / 0.3048},
    {"mm": 1, "cm": 10, "m": 1000, "in(ch(es)?)?": 25.4, "ft?": 304.8, "[uµ]m": 0.001},
    {"ppm|mg/kg|g/t": 1, "ppb|[uµ]g/kg": 0.001},
    {"mg/l": 1, "[uµ]g/l": 0.001},
    {"ms/m|mmhos?(/m)?": 1, "s/m": 1000},
    {"g?api(gr|u|units?)?": 1},
    {"ohms?/?m|ohmm2/m|ωm": 1},
    {"mv(olts?)?": 1},
]


def _size(unit: str) -> tuple[object, float]:
    """What a unit measures, and its size. An unknown one measures only itself."""
    key = re.sub(r"[\s.^-]", "", unit.lower()).replace("²", "2").replace("³", "3").replace("μ", "µ")
    for quantity, sizes in enumerate(_QUANTITIES):
        for spellings, size in sizes.items():
            if re.fullmatch(spellings, key):
                return quantity, size
    return key, 1.0


def in_one_unit(logs: list[Log], subject: str, note: Note) -> str:
    """Convert the values to the unit that most logs have, and return that. A log that states none has it too."""
    units = Counter(log.value_unit for log in logs if log.value_unit.strip(" -"))
    if len(units) < 2:
        return next(iter(units), "")
    usual = units.most_common(1)[0][0]
    sizes = {unit: _size(unit) for unit in units}
    quantity, size = sizes[usual]
    logs = [log for log in logs if log.value_unit in sizes]
    if odd := {f"'{log.value_unit}' in {log.path.name}": 0 for log in logs if sizes[log.value_unit][0] != quantity}:
        raise InputError(
            f"{subject} is mostly in '{usual}', to which {listing(odd)} cannot be converted. Leave those files out, "
            "or correct their unit."
        )
    changed = [log for log in logs if sizes[log.value_unit][1] != size]
    for log in changed:
        factor = sizes[log.value_unit][1] / size
        log.values = (
            log.values * factor if isinstance(log.values, np.ndarray) else [_times(cell, factor) for cell in log.values]
        )
    if changed:
        others = listing(dict.fromkeys(log.value_unit for log in changed))
        note(Aside(f"{subject} was converted from {others} to {usual} in {count(len(changed), 'hole')}."))
    return usual


def _times(cell: str, factor: float) -> str:
    """Also the number in a bound such as '<0.5'."""

    def scaled(found: re.Match[str]) -> str:
        number = reading(found[0], ".")
        return found[0] if number is None else f"{number * factor:.12g}"

    return re.sub(r"[\d.,]*\d(?:[eE][-+]?\d+)?", scaled, cell)
