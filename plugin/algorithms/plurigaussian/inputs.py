"""The inputs of the plurigaussian algorithms: the map, the latent covariances, and the facies at points."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterFile, QgsProcessingParameterFileDestination

from ....core.data.boreholes.boreholes import as_boreholes
from ....core.data.points import Points
from ....core.errors import InputError, about
from ....core.gaussian.covariance.model import Covariance, Model, parse_model
from ....core.methods.plurigaussian.maps.truncation_map import TruncationMap
from ....core.methods.plurigaussian.method import Plurigaussian
from ....core.methods.plurigaussian.models import latent_models, note_fitted
from ....core.notes import Grave
from ....core.parameters import Parameter
from ....core.progress import Task
from ...common import tr
from ..inputs.definitions import Section, define, described, text_input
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
        unit="length",
        unset="from the data",
    ),
    "SECOND_SCALE": Parameter(
        "Scale of the second field",
        float,
        None,
        "By default, it is the scale of the first field.",
        minimum=0,
        unit="length",
        unset="as the first",
    ),
}


def map_section(optional: bool = False) -> Section:
    file = QgsProcessingParameterFile("MAP", tr("Truncation map"), optional=optional, fileFilter=tr(MAP_FILES))
    text = "Choose a map that was estimated, or one made from proportions."
    if optional:
        text += " Without one, a rectangular map is made from the facies of the points or boreholes."
    return Section("Truncation map", [described(file, text)])


def map_destination() -> Any:
    file = QgsProcessingParameterFileDestination("OUTPUT", tr("Truncation map"), tr(MAP_FILES))
    return described(file, "This small text file holds the nodes, the facies and the latent covariances.")


@about("MAP")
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
        text_input("FIRST_MODEL", "First covariance as text", text, True, unset="from the data"),
        text_input(
            "SECOND_MODEL",
            "Second covariance as text",
            "By default, it is the same as the first.",
            True,
            ("FIRST_MODEL",),
            "as the first",
        ),
    ]
    return Section("Latent covariances", definitions)


@about("latent")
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
        from ....core.methods.plurigaussian.fitting.scales import IndicatorVariograms

        variograms = IndicatorVariograms.of(points, rule.variable, task)
        models = variograms.fit(rule, [Covariance(self.kind)] * 2, variograms.lags.shape[-1] == 3, task)
        note_fitted(models, points.crs, task)
        return models


class FaciesPoints:
    def __init__(self, values: Values) -> None:
        self.features, self.fields = values.features("POINTS"), (values.text("POINT_VALUE"), values.text("POINT_Z"))

    def read(self, task: Task, crs: str | None = None) -> Points | None:
        """In the CRS of a grid, or else in their own."""
        if self.features is None:
            return None
        if crs is None and self.features.crs.isGeographic():
            task.note(Grave("The points are in degrees, and so are the lags and scales. Reproject them, to UTM say."))
        features = self.features if crs is None else self.features.in_crs(crs)
        return features.points(*self.fields, categorical=True)
