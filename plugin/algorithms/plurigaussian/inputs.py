"""The inputs of the plurigaussian algorithms: the map, the latent covariances, and facies with their transitions."""

from __future__ import annotations

import re
from typing import Any

from qgis.core import QgsProcessingParameterFile, QgsProcessingParameterFileDestination, QgsProcessingParameterString

from ....core.errors import InputError, count, listing
from ....core.formats.numerals import parse_number
from ....core.methods.gaussian.covariance import Covariance, Model, parse_model
from ....core.methods.plurigaussian.method import Plurigaussian
from ....core.methods.plurigaussian.models import latent_models
from ....core.methods.plurigaussian.transitions import ANGLE, AXES, TOLERANCE, Transitions
from ....core.methods.plurigaussian.truncation_map import TruncationMap
from ....core.model.boreholes import Boreholes, as_boreholes
from ....core.model.points import Points
from ....core.model.raster import Raster
from ....core.parameters import Parameter
from ....core.progress import Task
from ...common import tr
from ..gaussian.inputs import samples_section
from ..inputs.definitions import Section, define, described, raster_input
from ..inputs.values import Values

MAP_FILES = "Truncation maps (*.json)"
KIND = Parameter(
    "Kind",
    str,
    "cubic",
    "Both latent covariances are of this kind. Cubic and Gaussian give smooth borders between facies; spherical and "
    "exponential give ragged ones. Where scales are fitted to logs, spherical takes the place of cubic.",
    choices=("cubic", "gaussian", "spherical", "exponential"),
)
_SCALES = {
    "FIRST_SCALE": Parameter(
        "Scale of the first field",
        float,
        None,
        "It is given in map units, and is the range of a spherical or cubic covariance. By default, it comes from the "
        "map's file, or else is fitted to the data.",
        minimum=0,
    ),
    "SECOND_SCALE": Parameter(
        "Scale of the second field", float, None, "By default, it is the scale of the first field.", minimum=0
    ),
}
LAG = Parameter(
    "Lag",
    float,
    None,
    "The two places of a transition are this far apart, in map units. The default is one cell of the raster, or the "
    "typical spacing of the points.",
    minimum=0,
)
VERTICAL_LAG = Parameter(
    "Vertical lag (3-D)", float, None, "By default, it is the same as the lag.", minimum=0, advanced=True
)


def _text(name: str, label: str, text: str, advanced: bool = False, shown_with: tuple[str, ...] = ()) -> Any:
    return described(QgsProcessingParameterString(name, tr(label), optional=True), text, advanced, shown_with)


def map_section(optional: bool = False) -> Section:
    file = QgsProcessingParameterFile("MAP", tr("Truncation map"), optional=optional, fileFilter=tr(MAP_FILES))
    text = "Choose a map that was estimated, or one made from proportions."
    if optional:
        text += " Without one, a rectangular map is made from the facies of the points or boreholes."
    return Section("Truncation map", [described(file, text)])


def map_destination() -> Any:
    file = QgsProcessingParameterFileDestination("OUTPUT", tr("Truncation map"), tr(MAP_FILES))
    return described(file, "This small text file holds the nodes, the facies and the latent covariances.")


def read_map(values: Values) -> TruncationMap:
    path = values.text("MAP")
    if not path:
        raise InputError("Choose a truncation map: estimate one, or make a rectangular one from proportions.")
    return TruncationMap.read(path)


def latent_section() -> Section:
    text = (
        "For anisotropy or several structures, type a model such as: cubic sill=0.9 scale=50/20 angles=30 + "
        "nugget sill=0.1"
    )
    definitions = [
        define("KIND", KIND),
        define("FIRST_SCALE", _SCALES["FIRST_SCALE"]),
        define("SECOND_SCALE", _SCALES["SECOND_SCALE"], ("FIRST_SCALE",)),
        _text("FIRST_MODEL", "First covariance as text", text, True),
        _text(
            "SECOND_MODEL",
            "Second covariance as text",
            "By default, it is the same as the first.",
            True,
            ("FIRST_MODEL",),
        ),
    ]
    return Section("Latent covariances", definitions)


class LatentInputs:
    def __init__(self, values: Values) -> None:
        self.kind = values.declared("KIND", KIND)
        scales = [values.declared(*item) for item in _SCALES.items()]
        texts = [values.text("FIRST_MODEL"), values.text("SECOND_MODEL")]
        if any(texts) and (scales != [None, None] or self.kind != KIND.default):
            raise InputError("Latent covariances: both a text and a kind or scale are given. Clear one of the two.")
        given: list[Any] = [text and parse_model(text, "Latent covariance").model for text in texts]
        if not any(texts):
            given = [None if scale is None else Covariance(self.kind, scale=scale) for scale in scales]
        if given[1] and not given[0]:
            raise InputError("Latent covariances: the second is given without the first. Give both, or the first.")
        self.one_scale = scales[0] is not None
        self.models = latent_models((given[0], given[1] or given[0])) if given[0] else None

    def method(
        self, rule: TruncationMap, points: Points | None, solid: bool, task: Task, **arguments: Any
    ) -> Plurigaussian:
        """Scales that are left to the points are fitted by the run, which knows its layers and its proportions."""
        ranges = arguments["horizontal_scale"] or arguments["vertical_scale"]
        if ranges and self.models:
            raise InputError("Latent covariances: their scales are given twice. Clear these, or the two 3-D scales.")
        if self.one_scale and solid and points is not None and as_boreholes(points) is not None:
            task.note(
                "The scale of a field serves both along and through the layers, but beds are seldom as thick as they "
                "are wide. Clear it, and give a horizontal and a vertical scale, or leave both to the logs."
            )
        if self.models or rule.models or (points is None and not ranges):
            return Plurigaussian(rule, self.for_map(rule, points, task), **arguments)
        return Plurigaussian(rule, kind=None if self.kind == KIND.default else self.kind, **arguments)

    def for_map(self, rule: TruncationMap, points: Points | None, task: Task) -> tuple[Model, ...]:
        """Those that were given, or else the map's, or else some that fit the points."""
        if self.models is None and rule.models is not None and self.kind != KIND.default:
            raise InputError(f"Latent covariances: the {self.kind} kind needs a scale to replace the map's. Give one.")
        if self.models or rule.models:
            return self.models or rule.models  # type: ignore[no-any-return]
        if points is None:
            raise InputError("Latent covariances: the map keeps none, and there are no points to fit. Give a scale.")
        from ....core.methods.plurigaussian.scales import IndicatorVariograms

        variograms = IndicatorVariograms.of(points, rule.variable, task)
        models = variograms.fit(rule, [Covariance(self.kind)] * 2, variograms.lags.shape[-1] == 3, task)
        task.note(f"No latent covariances were given, so these were fitted to the points: {models[0]}; {models[1]}")
        return models


class FaciesPoints:
    def __init__(self, values: Values) -> None:
        self.features, self.fields = values.features("POINTS"), (values.text("POINT_VALUE"), values.text("POINT_Z"))

    def read(self, task: Task, crs: str | None = None) -> Points | None:
        """In the CRS of a grid, or else in their own."""
        if self.features is None:
            return None
        if crs is None and self.features.crs.isGeographic():
            task.note("The points are in degrees, and so are the lags and scales. Reproject them, to UTM say.")
        features = self.features if crs is None else self.features.in_crs(crs)
        return features.points(*self.fields, categorical=True)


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
        _text(
            "FACIES",
            "Or type the facies",
            "To type the transitions yourself, give the names or codes of the facies, such as 'clay, sand'.",
        ),
        *(
            _text(f"TRANSITIONS_{axis.upper()}", f"Transitions {way}", rows, shown_with=("FACIES",))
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
                raise InputError("Transitions: a raster takes one lag, of a cell or more. Correct or clear the lags.")
            return Transitions.from_raster(image, step), image
        points = self.points.read(task)
        points = points.points() if isinstance(points, Boreholes) else points
        if points is None:
            if lags == (None,) * 3:
                raise InputError("Transitions: typed tables need their lag, in map units. Give it.")
            names: Any = [name.strip() for name in re.split(r"[,;\n]", self.facies or "") if name.strip()]
            tables: Any = {axis: parse_table(text, f"Transitions along {axis}") for axis, text in self.tables.items()}
            return Transitions(names, **tables, lag=lags), None
        transitions = Transitions.from_points(points, None if lags == (None,) * 3 else lags, *self.tolerances)
        for axis, pairs in zip(AXES, transitions.pairs):
            if pairs < 30:
                outcome = "its transitions are rough" if pairs else "that direction is left out"
                task.note(f"{points.subject} make {count(pairs, 'pair')} along {axis} at this lag, so {outcome}.")
        return transitions, points
