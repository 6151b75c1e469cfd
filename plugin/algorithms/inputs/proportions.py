"""Target proportions of facies: typed, from a raster, or from points."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import Any

from qgis.core import QgsProcessingParameterString

from ....core.errors import InputError, count
from ....core.formats.bands import LAYERS_TAG
from ....core.model.grid import Grid
from ....core.model.proportions import declustered_proportions, facies_of
from ....core.model.variable import Variable
from ....core.parameters import Parameter
from ...common import tr
from ...layers.results import log_warning
from .definitions import Section, define, described, field_input, point_input, raster_input
from .values import Values

TITLE = "Target proportions"
DECLUSTERING_CELL = Parameter(
    "Declustering cell",
    float,
    None,
    "Points within one cell of this size share one weight. In the units of the point layer. "
    "Left out, the spacing of the sparsely sampled parts.",
    minimum=0,
    advanced=True,
)
# A comma is a decimal mark where the number can end after it, as in '0: 0,6, 1: 0,4'.
_ITEM = re.compile(r"([^:=;\n]+?)\s*[:=]\s*((?:\d*[.,]\d+|\d+\.?)(?:[eE][-+]?\d+)?)(\s*%)?(?:[\s,;]+|$)")


def proportions_section(local: bool = True) -> Section:
    """With local=False there is no raster, for what takes one number for each facies."""
    text = described(
        QgsProcessingParameterString("PROPORTIONS", tr("Proportions"), optional=True),
        "The share of each facies, by code or label, such as 'sand: 0.4, clay: 0.6' or '1: 40%'. "
        "One facies may be left out, and takes the rest.",
    )
    raster = raster_input(
        "PROPORTION_RASTER",
        "Proportion raster",
        "Shares from 0 to 1 that vary in space: a band for each facies, in the order of their codes. "
        "The band of the lowest code may be left out.",
    )
    layer = "PROPORTION_POINTS"
    points = described(
        point_input(layer, "From points"),
        "Takes the shares from wells or samples, declustered: points count less where they crowd. "
        "To keep their facies as well, also choose the layer as hard data.",
    )
    from_points = [
        points,
        field_input("PROPORTION_FIELD", "Facies field", layer, "The facies code of each point."),
        field_input(
            "PROPORTION_Z", "Elevation field, for declustering", layer, "Left out, the z of the geometries.", True
        ),
        define("PROPORTION_CELL", DECLUSTERING_CELL, (layer,)),
    ]
    return Section(TITLE, [text, *([raster] if local else []), *from_points])


def parse_proportions(text: str) -> dict[str, float]:
    """From 'sand: 0.4, clay: 60%'."""
    shares: dict[str, float] = {}
    rest = text.strip()
    while rest:
        match = _ITEM.match(rest)
        if not match or match[1] in shares:
            raise InputError(f"Proportions: cannot read {rest!r}. Write each facies once, as in '0: 0.6, 1: 0.4'.")
        shares[match[1]] = float(match[2].replace(",", ".")) / (100 if match[3] else 1)
        rest = rest[match.end() :]
    return shares


def format_proportions(shares: Mapping[float, float]) -> str:
    """What parse_proportions reads."""
    return "; ".join(f"{code:.9g}: {share:.6g}" for code, share in shares.items())


class ProportionInputs:
    def __init__(self, values: Values) -> None:
        self.text, self.raster = (values.text("PROPORTIONS") or "").strip(), values.raster("PROPORTION_RASTER")
        self.points = values.features("PROPORTION_POINTS")
        self.fields = values.text("PROPORTION_FIELD"), values.text("PROPORTION_Z")
        self.cell = values.declared("PROPORTION_CELL", DECLUSTERING_CELL)
        sources = {"as numbers": self.text, "as a raster": self.raster, "from points": self.points}
        given = [name for name, source in sources.items() if source]
        if len(given) > 1:
            raise InputError(f"Proportions are given {' and '.join(given)}. Keep one, and clear the rest.")

    def read(
        self, grid: Grid | None, variable: Variable, note: Callable[[str], None] = log_warning
    ) -> dict[Any, Any] | None:
        """The proportions argument of a Job. Pass task.note, so that the user sees what points gave."""
        if self.points is not None:
            in_degrees = grid is not None and self.points.crs.isGeographic() and self.cell is None
            points = self.points.in_crs(grid.crs) if grid and in_degrees else self.points
            return declustered_proportions(points.points(*self.fields), variable, self.cell, note)
        if self.raster is None:
            return parse_proportions(self.text) if self.text else None
        codes, file = facies_of(variable), self.raster.read(False)
        # A file that does not mark its layers holds a map for each facies, or else a stack of layers for each.
        stacks = grid is not None and LAYERS_TAG not in file.tags and len(file.values) > len(codes)
        bands = self.raster.rasters_on(grid) if grid and stacks else list(file.as_variables(False).values())
        if len(bands) not in (len(codes), len(codes) - 1):
            raise InputError(
                f"Layer '{self.raster.name}' has {count(len(bands), 'band')}, but there are {len(codes)} facies. "
                "Give a band for each, or for all but the lowest code."
            )
        return dict(zip(codes[::-1], bands[::-1]))
