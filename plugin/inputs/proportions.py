"""Target proportions of facies."""

from __future__ import annotations

import re
from typing import Any

from qgis.core import QgsProcessingParameterString

from ...core.errors import InputError, count
from ...core.formats.tables import parse_number
from ...core.model.grid import Grid
from ...core.model.variable import Variable
from ..common import tr
from .definitions import Section, described, raster_input
from .values import Values


def proportions_section() -> Section:
    return Section(
        "Target proportions",
        [
            described(
                QgsProcessingParameterString("PROPORTIONS", tr("Proportions"), optional=True),
                "The share of each facies, by code or label, such as 'sand: 0.4, clay: 0.6' or '1: 40%'. "
                "One facies may be left out, and takes the rest.",
            ),
            raster_input(
                "PROPORTION_RASTER",
                "Proportion raster",
                "Shares from 0 to 1 that vary in space: a band for each facies, in the order of their codes. "
                "The band of the lowest code may be left out.",
            ),
        ],
    )


def parse_proportions(text: str) -> dict[str, float]:
    """From 'sand: 0.4, clay: 60%'."""
    shares = {}
    for item in filter(str.strip, re.split(r"[;\n]|,(?=[^,;:=]*[:=])(?!\d+%?\s)", text)):
        match = re.fullmatch(r"\s*(.+?)\s*[:=]\s*([^:=%]+?)\s*(%?)\s*", item)
        if not match or match[1] in shares:
            raise InputError(
                f"Proportions: cannot read {item.strip()!r}. Write each facies once, as in '0: 0.6, 1: 0.4'."
            )
        shares[match[1]] = parse_number(match[2].replace(",", "."), "Proportions") / (100 if match[3] else 1)
    return shares


class ProportionInputs:
    def __init__(self, values: Values) -> None:
        self.text, self.raster = values.text("PROPORTIONS"), values.raster("PROPORTION_RASTER")
        if self.text and self.raster:
            raise InputError("Proportions are given both as numbers and as a raster. Clear one of the two.")

    def read(self, grid: Grid, variable: Variable) -> dict[Any, Any] | None:
        """The proportions argument of a Job."""
        if self.raster is None:
            return parse_proportions(self.text) if self.text else None
        bands, codes = list(self.raster.read().as_variables(False).values()), variable.categories or ()
        if codes and len(bands) not in (len(codes), len(codes) - 1):
            raise InputError(
                f"Layer '{self.raster.name}' has {count(len(bands), 'band')}, but there are {len(codes)} facies. "
                "Give a band for each, or for all but the lowest code."
            )
        return dict(zip(codes[::-1], bands[::-1]))
