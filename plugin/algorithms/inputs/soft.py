"""Soft data: a survey that the hard data calibrate, or layers of probabilities."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from qgis.core import QgsProcessing, QgsProcessingParameterMultipleLayers

from ....core.data.proportions import facies_of
from ....core.data.soft.soft_data import SoftData
from ....core.errors import InputError, about, listing
from ....core.grids.grid import Grid
from ....core.grids.variable import Variable
from ....core.progress import Task, Work
from ....core.workers import Workers
from ...common import tr
from ...layers.sections import onto
from .definitions import Section, described, field_input, point_input, raster_input, text_input
from .values import Values

TITLE = "Soft data"
_Z = "This field holds the elevation of each point. By default, the z of the geometries is used."


def survey_inputs() -> list[Any]:
    """One parameter for both kinds of layer would crash QGIS 3.22, when its field's list met a raster."""
    calibrated = "The facies of the points calibrate it."
    return [
        raster_input("SURVEY", "Survey", f"This raster holds a measured quantity, such as resistivity. {calibrated}"),
        described(point_input("SOUNDINGS", "Soundings"), f"This layer holds a survey as points. {calibrated}"),
        field_input("SOUNDING_FIELD", "Survey field", "SOUNDINGS", "This field holds what the soundings measured."),
        field_input("SOUNDING_Z", "Elevation field of the soundings (3-D)", "SOUNDINGS", _Z, advanced=True),
    ]


def soft_section() -> Section:
    rasters = QgsProcessingParameterMultipleLayers(
        "SOFT_RASTERS", tr("Probability rasters"), QgsProcessing.SourceType.TypeRaster, optional=True
    )
    return Section(
        TITLE,
        [
            *survey_inputs(),
            described(
                rasters, "In place of a survey, each band holds the probability of one facies. It may have gaps."
            ),
            described(
                point_input("SOFT_POINTS", "Probability points"),
                "In place of a survey, these points hold probabilities from 0 to 1, as doubtful logs do.",
            ),
            field_input(
                "SOFT_FIELDS", "Probability fields", "SOFT_POINTS", "Each is that of one facies.", several=True
            ),
            field_input("SOFT_Z", "Elevation field of the probabilities (3-D)", "SOFT_POINTS", _Z, advanced=True),
            text_input(
                "SOFT_FACIES",
                "Facies of the probabilities",
                "List the facies of the bands or the fields in their order, as in 'sand, gravel'. By default, each "
                "layer or field must have its facies in its name. The other facies share the rest.",
                shown_with=("SOFT_RASTERS", "SOFT_POINTS"),
            ),
        ],
    )


@about("soft")
class _Unnamed(InputError):
    """The name of a layer or a field does not tell its facies."""


class SoftInputs:
    def __init__(self, values: Values) -> None:
        self.survey, self.soundings = values.raster("SURVEY"), values.features("SOUNDINGS")
        self.survey_fields = values.text("SOUNDING_FIELD"), values.text("SOUNDING_Z")
        self.rasters, self.points = values.rasters("SOFT_RASTERS"), values.features("SOFT_POINTS")
        self.fields, self.z = values.fields("SOFT_FIELDS"), values.text("SOFT_Z")
        self.facies = values.text("SOFT_FACIES")
        sources: dict[str, Any] = {"a survey": self.survey, "soundings": self.soundings}
        sources.update({"probability rasters": self.rasters, "probability points": self.points})
        self.given = [name for name, source in sources.items() if source]
        if len(self.given) > 1:
            raise InputError(f"Soft data are given as {' and '.join(self.given)}. Keep one, and clear the rest.")

    def calibrated(self, grid: Grid | None, holes: Any) -> SoftData:
        """Only a stack of bands that does not state its layers needs the grid."""
        if holes is None:
            raise InputError("Survey: wells must calibrate it. Choose them as Points, or give probabilities instead.")
        if self.soundings is not None:
            soundings = self.soundings if grid is None else onto(grid, self.soundings)
            return SoftData.calibrated(soundings.points(*self.survey_fields), holes)
        if self.survey is None:
            raise InputError("Survey: choose a raster, or a layer of soundings.", about="SURVEY")
        first, *others = self.survey.rasters_on(grid or self.survey.plan())
        if others:
            raise InputError(f"Survey: layer '{self.survey.name}' has {1 + len(others)} bands. Give one of them alone.")
        return SoftData.calibrated(replace(first, name=self.survey.name), holes)

    def _probabilities(self, grid: Grid, variable: Variable) -> SoftData:
        named: list[tuple[str, Any]] = []
        for layer in self.rasters:
            bands = layer.rasters_on(grid)
            named += [(band.name if bands[1:] else layer.name, replace(band, name=layer.name)) for band in bands]
        if self.points is not None:
            points = onto(grid, self.points)
            named = [(field or points.name, points.points(field, self.z)) for field in self.fields or [None]]  # type: ignore[list-item]
        facies = [name.strip() for name in re.split("[,;]", self.facies or "") if name.strip()]
        with suppress(_Unnamed):
            own = [_facies_in(name, variable) for name, _ in named]
            if own != facies and sorted(own) == sorted(facies):
                raise InputError(
                    f"Facies of the probabilities: the list has {listing(facies)}, but the layers or fields come as "
                    f"{listing(own)}. Clear the list, or rename them."
                )
        facies = facies or [_facies_in(name, variable) for name, _ in named]
        if len(set(facies)) != len(named) or len(facies) != len(named):
            raise InputError(
                f"Facies of the probabilities: {listing(facies)} do not suit the {len(named)} bands or fields. "
                "List a different facies for each."
            )
        return SoftData({key: source for key, (_, source) in zip(facies, named)})

    def added_to(self, arguments: dict[str, Any]) -> dict[str, Any]:
        """The arguments of a Job, with the soft data. They are of the innermost facies of a nested method."""
        if not self.given:
            return arguments
        method, grid, points = arguments["method"], arguments["grid"], arguments.get("points")
        variable = method.soft_variable
        if not variable.categorical:
            raise InputError(f"Soft data need facies, but '{variable.name}' is continuous. Mark it categorical.")
        holes = points.get(variable.name) if isinstance(points, Mapping) else points
        soft = self.calibrated(grid, holes) if self.survey or self.soundings else self._probabilities(grid, variable)
        earlier = arguments.get("soft") or {}  # those of a parent run
        earlier = earlier if isinstance(earlier, Mapping) else {method.variables[0].name: earlier}
        return {**arguments, "soft": {**earlier, variable.name: soft}}


def calibrating(values: Values) -> Work:
    """The calibration that a simulation would make, from its survey and its wells alone."""
    inputs, of_units = SoftInputs(values), values.algorithm.parameterDefinition("FACIES") is not None
    wells = values.features("FACIES" if of_units else "POINTS")
    fields = (values.text("FACIES_VALUE"), None) if of_units else (values.text("POINT_VALUE"), values.text("POINT_Z"))
    stacked = inputs.survey is not None and len(inputs.survey.kept) > inputs.survey.tagged_grid().nz
    read_grid = values.algorithm.snapshot_grid(values) if stacked else None

    def calibrate(task: Task) -> SoftData:
        holes = None if wells is None else wells.points(*fields, categorical=True)
        return inputs.calibrated(read_grid(task) if read_grid else None, holes)

    return lambda monitor: Workers(monitor).one(calibrate)


def _facies_in(name: str, variable: Variable) -> str:
    """The longest name of a facies that stands in the name of a layer or a field."""
    labels, words = [variable.label(code) for code in facies_of(variable)], re.sub("_", " ", name)
    found = [own for own in labels if re.search(rf"\b{re.escape(own.replace('_', ' '))}\b", words, re.IGNORECASE)]
    found.sort(key=len, reverse=True)
    if not found or any(other.casefold() not in found[0].casefold() for other in found):
        raise _Unnamed(
            f"Facies of the probabilities: '{name}' does not name one of {listing(labels, 12)}. List the facies."
        )
    return found[0]
