"""What a reader of boreholes is told about its tables."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ...parameters import Parameter
from ..tables.cells import Censoring
from ..tables.table import Table

DIPS = Parameter(
    "Dips are",
    str,
    "automatic",
    "Straight down is 90 below the horizontal, -90 above the horizontal, and 0 from the vertical. Automatic takes "
    "the sign of most dips for downward, and an inclination that begins under 45 degrees as from the vertical.",
    choices=("automatic", "below the horizontal", "above the horizontal", "from the vertical"),
    advanced=True,
    added_later=True,
)
PLACES = Parameter(
    "Rows are placed by their",
    str,
    "automatic",
    "Where each interval has its own x, y and z, this says which point of it they give. Automatic takes the one that "
    "fits the depths.",
    choices=("automatic", "middle", "top", "bottom"),
    advanced=True,
    added_later=True,
)


def below_horizontal(angles: Any, measured: str, otherwise: str = "") -> Any:
    """Dips that are measured in one of the ways of DIPS, or in the other if that is automatic."""
    way = otherwise if measured == "automatic" else measured
    return {"above the horizontal": -angles, "from the vertical": 90 - angles}.get(way, angles)


@dataclass(frozen=True, eq=False)
class Given:
    """The arguments of read_boreholes that say what the tables hold. What is None is guessed."""

    value: Any = None
    hole: Any = None
    top: Any = None
    bottom: Any = None
    thickness: Any = None
    depth: Any = None
    surface: Any = None
    x: Any = None
    y: Any = None
    z: Any = None
    total_depth: Any = None
    collar_hole: Any = None
    survey_hole: Any = None
    survey_depth: Any = None
    dip: Any = None
    azimuth: Any = None
    crs: Any = None
    elevations: bool | None = None
    dem: Any = None
    dips: str = "automatic"
    places: str = "automatic"
    depth_unit: str | None = None
    sheet: Any = None
    collar_sheet: Any = None
    survey_sheet: Any = None
    encoding: str | None = None
    decimal: str | None = None
    separator: str | None = None
    header: int | None = None
    censoring: Censoring = field(default_factory=Censoring)
    surveyed: bool = False  # whether a table of surveys takes the place of the directions in log files

    def __post_init__(self) -> None:
        DIPS.check("dips", self.dips)
        PLACES.check("places", self.places)


@dataclass(frozen=True, eq=False)
class LogTables:
    """The tables that every source of boreholes is turned into."""

    given: Given
    intervals: Table
    collars: Table | None = None
    surveys: Table | None = None
    headers: Table | None = None  # the collars that log files state, where a table of collars takes their place
    coded: bool = False  # whether the files say that the values are codes, even if those are numbers
