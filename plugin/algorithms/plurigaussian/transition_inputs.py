"""How often facies follow one another: counted in a raster or in points, or typed."""

from __future__ import annotations

import re
from typing import Any

from ....core.data.boreholes.boreholes import Boreholes
from ....core.data.points import Points
from ....core.data.raster import Raster
from ....core.errors import InputError, about, count, listing
from ....core.formats.numerals import parse_number
from ....core.methods.plurigaussian.maps.transitions import ANGLE, AXES, TOLERANCE, Transitions
from ....core.parameters import Parameter
from ....core.progress import Task
from ..inputs.data import samples_section
from ..inputs.definitions import Section, define, raster_input, text_input
from ..inputs.values import Values
from .inputs import FaciesPoints

LAG = Parameter(
    "Lag",
    float,
    None,
    "The two places of a transition are this far apart, in map units. The default is one cell of the raster, or the "
    "typical spacing of the points.",
    minimum=0,
    unit="length",
    unset="from the data",
)
VERTICAL_LAG = Parameter(
    "Vertical lag (3-D)",
    float,
    None,
    "By default, it is the same as the lag.",
    minimum=0,
    advanced=True,
    unit="height",
    unset="as the lag",
)


def transitions_section() -> Section:
    rows = (
        "Separate the rows by semicolons, as in '0.9 0.1; 0.3 0.7'. Give probabilities that sum to 1 in each row, "
        "or counts."
    )
    definitions = [
        raster_input(
            "RASTER",
            "Facies raster",
            "The transitions are counted in this map, analogue or training image. Several bands are layers.",
        ),
        *samples_section(False).definitions,
        text_input(
            "FACIES",
            "Or type the facies",
            "To type the transitions yourself, give the names or codes of the facies, such as 'clay, sand'.",
        ),
        *(
            text_input(f"TRANSITIONS_{axis.upper()}", f"Transitions {way}", rows, shown_with=("FACIES",))
            for axis, way in zip(AXES, ("to the east", "to the north", "upwards"))
        ),
        define("LAG", LAG),
        define("VERTICAL_LAG", VERTICAL_LAG, ("POINTS", "FACIES")),
        define("LAG_TOLERANCE", TOLERANCE, ("POINTS",)),
        define("LAG_ANGLE", ANGLE, ("POINTS",)),
    ]
    return Section("Transitions", definitions)


def parse_table(text: str, subject: str) -> list[list[float]]:
    """From '0.9 0.1; 0.3 0.7'. Commas between numbers need a space after them, since 0,9 is a number too."""
    rows = [re.split(r",?\s+", row.strip(" \t\r,")) for row in re.split(r"[;\n]", text) if row.strip()]
    if len({len(row) for row in rows}) != 1 or len(rows[0]) != len(rows):
        sizes = listing(count(len(row), "number") for row in rows)
        raise InputError(f"{subject}: the rows hold {sizes}. Write a square table, as in '0.9 0.1; 0.3 0.7'.")
    return [[parse_number(word.replace(",", ".").removesuffix("%"), subject) for word in row] for row in rows]


@about("transitions")
class TransitionInputs:
    def __init__(self, values: Values) -> None:
        self.raster, self.points, self.facies = values.raster("RASTER"), FaciesPoints(values), values.text("FACIES")
        self.tables = {axis: text for axis in AXES if (text := values.text(f"TRANSITIONS_{axis.upper()}"))}
        if sum(map(bool, (self.raster, self.points.features, self.facies or self.tables))) != 1:
            raise InputError("Transitions: give one source, either a facies raster, or points, or typed tables.")
        self.lag, self.vertical = values.declared("LAG", LAG), values.declared("VERTICAL_LAG", VERTICAL_LAG)
        self.tolerances = values.declared("LAG_TOLERANCE", TOLERANCE), values.declared("LAG_ANGLE", ANGLE)

    def read(self, task: Task) -> tuple[Transitions, Raster | Points | None]:
        """The transitions, and the data that they were counted in."""
        lags = (self.lag, self.lag, self.lag if self.vertical is None else self.vertical)
        if self.raster is not None:
            image = self.raster.read().as_layers(True)
            step = 1 if self.lag is None else round(self.lag / image.grid.cell[0])
            if self.vertical is not None or step < 1:
                raise InputError(
                    "Transitions: a raster takes one lag, of a cell or more. Correct or clear the lags.",
                    about=("LAG", "VERTICAL_LAG"),
                )
            return Transitions.from_raster(image, step), image
        points = self.points.read(task)
        points = points.points() if isinstance(points, Boreholes) else points
        if points is None:
            if lags == (None,) * 3:
                raise InputError("Transitions: typed tables need their lag, in map units. Give it.", about="LAG")
            names: Any = [name.strip() for name in re.split(r"[,;\n]", self.facies or "") if name.strip()]
            tables: Any = {axis: parse_table(text, f"Transitions along {axis}") for axis, text in self.tables.items()}
            return Transitions(names, **tables, lag=lags), None
        transitions = Transitions.from_points(points, None if lags == (None,) * 3 else lags, *self.tolerances)
        for axis, pairs in zip(AXES, transitions.pairs):
            if pairs < 30:
                outcome = "its transitions are rough" if pairs else "that direction is left out"
                task.note(f"{points.subject} make {count(pairs, 'pair')} along {axis} at this lag, so {outcome}.")
        return transitions, points
