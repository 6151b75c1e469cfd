"""Target proportions of facies: typed, from a raster, or from points."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from qgis.core import QgsProcessingParameterString

from ....core.data.boreholes.boreholes import Boreholes
from ....core.data.boreholes.vertical_proportions import ProportionCurve, logged_curve
from ....core.data.compositing import in_cells
from ....core.data.proportions import declustered_proportions, facies_of, target_proportions
from ....core.errors import InputError, about, count
from ....core.formats.grids.bands import LAYERS_TAG
from ....core.formats.numerals import parse_number
from ....core.grids.grid import Grid
from ....core.grids.variable import Variable
from ....core.notes import Aside
from ....core.parameters import Parameter
from ...common import tr
from ...layers.boreholes import is_borehole_layer
from ...layers.results import log_warning
from .definitions import Section, define, described, field_input, marked, point_input, raster_input
from .values import Values

TITLE = "Target proportions"
DECLUSTERING_CELL = Parameter(
    "Declustering cell",
    float,
    None,
    "Points within one cell of this size share one weight. It is given in the units of the point layer. The default "
    "is the spacing of the sparsely sampled parts.",
    minimum=0,
    advanced=True,
    unset="from the data",
)
TREND = Parameter(
    "From the logs (3-D)",
    str,
    "automatic",
    "Proportions that change from top to bottom are taken from the logs in the hard data. By layer and by elevation "
    "differ only where the layers are not level. Automatic is by layer for boreholes, unless others are given.",
    choices=("automatic", "none", "by layer", "by elevation"),
    added_later=True,
)
# A comma is a decimal mark where the number can end after it, as in '0: 0,6, 1: 0,4'.
_ITEM = re.compile(r"([^:=;\n]+?)\s*[:=]\s*((?:\d*[.,]\d+|\d+\.?)(?:[eE][-+]?\d+)?)(\s*%)?(?:[\s,;]+|$)")


def proportions_section(local: bool = True) -> Section:
    """With local=False there is no raster, for what takes one number for each facies."""
    text = described(
        QgsProcessingParameterString("PROPORTIONS", tr("Proportions"), optional=True),
        "Give the share of each facies by code or label, as in 'sand: 0.4, clay: 0.6' or '1: 40%'. One facies may be "
        "left out, and takes the rest.",
    )
    raster = raster_input(
        "PROPORTION_RASTER",
        "Proportion raster",
        "This raster holds shares from 0 to 1 that vary in space. It has a band for each facies, in the order of "
        "their codes. The band of the lowest code may be left out.",
    )
    layer = "PROPORTION_POINTS"
    points = described(
        point_input(layer, "From points"),
        "The shares are taken from these wells or samples. They are declustered, so points count less where they "
        "crowd. To keep their facies as well, also choose the layer as hard data.",
    )
    from_points = [
        points,
        field_input("PROPORTION_FIELD", "Facies field", layer, "This field holds the facies of each point."),
        field_input(
            "PROPORTION_Z",
            "Elevation field, for declustering",
            layer,
            "This field holds the elevation of each point. By default, the z of the geometries is used.",
            True,
        ),
        define("PROPORTION_CELL", DECLUSTERING_CELL, (layer,)),
    ]
    curve = described(
        QgsProcessingParameterString("PROPORTION_CURVE", tr("Edited curve"), optional=True),
        "List the facies, and then their shares at some elevations, as in 'clay, sand; 0: 0.8 0.2; -10: 0.1 0.9'. By "
        "layer, the elevations are the layers' mean ones. Dragging in the dock's plot fills it in.",
    )
    varying = [raster, define("PROPORTION_TREND", TREND), marked(curve, three_d=True)] if local else []
    return Section(TITLE, [text, *varying, *from_points])


def parse_curve(text: str, variable: Variable, by: str) -> ProportionCurve:
    head, *rows = filter(None, map(str.strip, re.split(r"[;\n]", text)))
    names, found = [name.strip() for name in head.split(",")], {}
    for row in rows or [head]:
        level, *shares = row.replace(":", " ").split()
        if len(shares) != len(names) or ":" not in row:
            raise InputError(
                f"The curve: cannot read {row[:60]!r}. Write it as in 'clay, sand; 0: 0.8 0.2; -10: 0.1 0.9'."
            )
        numbers = [parse_number(word, "The curve") for word in (level, *shares)]
        if numbers[0] in found:
            raise InputError(f"The curve: the elevation {level} is given twice. Keep one.")
        found[numbers[0]] = target_proportions(dict(zip(names, numbers[1:])), variable)
    levels = sorted(found, reverse=True)
    return ProportionCurve(variable, np.array(levels), np.array([found[level] for level in levels]), by)


def format_curve(curve: ProportionCurve) -> str:
    """What parse_curve reads."""
    codes = facies_of(curve.variable)
    names = list(map(curve.variable.label, codes))
    if len(set(names)) < len(names) or re.search(r"[,;\n]", "".join(names)):
        names = [f"{code:.9g}" for code in codes]
    rows = (f"{z:.7g}: {' '.join(f'{share:.4f}' for share in own)}" for z, own in zip(curve.levels, curve.shares))
    return "; ".join([", ".join(names), *rows])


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


@about("proportions")
class ProportionInputs:
    def __init__(self, values: Values) -> None:
        self.text, self.raster = (values.text("PROPORTIONS") or "").strip(), values.raster("PROPORTION_RASTER")
        self.points = values.features("PROPORTION_POINTS")
        self.fields = values.text("PROPORTION_FIELD"), values.text("PROPORTION_Z")
        self.cell = values.declared("PROPORTION_CELL", DECLUSTERING_CELL)
        sources: dict[str, Any] = {"as numbers": self.text, "as a raster": self.raster, "from points": self.points}
        self.fixed, self.edited = any(sources.values()), (values.text("PROPORTION_CURVE") or "").strip()
        self.trend = values.declared("PROPORTION_TREND", TREND)
        self.by = "elevation" if self.trend == "by elevation" else "layer"
        logs = values.read("Source", "POINTS") if values.given("POINTS") else None
        self.boreholes = is_borehole_layer(logs)
        sources["from the logs"] = bool(self.edited) or self.trend.startswith("by")
        given = [name for name, source in sources.items() if source]
        if len(given) > 1:
            raise InputError(f"Proportions are given {' and '.join(given)}. Keep one, and clear the rest.")

    @property
    def follow_logs(self) -> bool:
        """Whether nothing is given, and the points are boreholes."""
        return self.trend == "automatic" and self.boreholes and not (self.fixed or self.edited)

    def curve(self, grid: Grid, variable: Variable, logs: Any) -> ProportionCurve:
        """At every layer, to be plotted: the one that was edited, or else the one that a run would take."""
        facies_of(variable)
        if isinstance(logs, Boreholes):
            logs = in_cells(logs.coded_as(variable), grid, True)
        curve = logged_curve(logs, variable, grid, self.by)
        if not self.edited:
            return curve
        return curve._replace(shares=parse_curve(self.edited, variable, self.by).at(curve.levels).T)

    def read(self, grid: Grid | None, variable: Variable, note: Callable[[str], None] = log_warning) -> Any:
        """The proportions argument of a Job. Pass task.note, so that the user sees what points gave."""
        if grid is not None and not self.fixed:
            if self.edited:
                return parse_curve(self.edited, variable, self.by).on(grid)
            usual = self.follow_logs and variable.categorical and grid.ndim == 3
            if usual:
                note(Aside("The proportions of the facies follow the logs from layer to layer."))
            return self.by if usual or self.trend.startswith("by") else None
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
