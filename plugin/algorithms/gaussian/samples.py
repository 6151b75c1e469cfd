"""The samples of the Gaussian algorithms, with their errors, bounds and further variables, and the covariates."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsProcessing, QgsProcessingParameterMultipleLayers

from ....core.data.points import Points
from ....core.data.raster import Raster
from ....core.errors import InputError, about, count, listing
from ....core.gaussian.covariance.fit_record import TREND
from ....core.grids.grid import Grid
from ...common import tr
from ...layers.sections import onto
from ..inputs.definitions import Section, define, described, field_input, point_input
from ..inputs.values import Values

_BOUND = (
    "Where the value is empty, this field holds the {} that it can be. A text such as {} in the value field says "
    "the same without this field."
)


def with_sample_details(section: Section) -> Section:
    """A section of points, with what only the Gaussian methods can use."""
    more = (
        "These fields hold other quantities in the same layer. All are modelled together, so each helps to map the "
        "others. A value may be empty where only some were measured."
    )
    errors = (
        "These fields hold the standard deviation of each value's error, in its units. Choose one for each variable, "
        "in their order. The maps then pass near such a value rather than through it."
    )
    other = "This second layer of samples holds variables that were measured at other places."
    definitions = [
        field_input("POINT_MORE_VALUES", "More variables", "POINTS", more, several=True),
        field_input("POINT_ERRORS", "Measurement error fields", "POINTS", errors, True, True),
        field_input("POINT_LOWER", "Lower bound field", "POINTS", _BOUND.format("least", "'>30'"), True),
        field_input("POINT_UPPER", "Upper bound field", "POINTS", _BOUND.format("most", "'<0.5'"), True),
        described(point_input("OTHER_POINTS", "Points of other variables"), other, True, ("POINTS",)),
        field_input(
            "OTHER_VALUES", "Their value fields", "OTHER_POINTS", "Choose one field for each variable.", True, True
        ),
    ]
    return Section(section.title, [*section.definitions, *definitions])


def drift_section() -> Section:
    def layers(name: str, label: str, text: str) -> Any:
        return described(
            QgsProcessingParameterMultipleLayers(name, tr(label), QgsProcessing.SourceType.TypeRaster, optional=True),
            text,
        )

    continuous = (
        "The mean follows these rasters of other quantities, such as elevation for rainfall. Their effects are "
        "estimated from the data. They must cover the points and the area to be mapped."
    )
    classes = "These rasters hold classes, such as soil or rock types. Each class gets a mean of its own."
    rasters = [layers("COVARIATES", "Continuous", continuous), layers("CLASS_COVARIATES", "Categorical", classes)]
    return Section("Covariates", [*rasters, define("TREND", TREND)])


class SampleInputs:
    def __init__(self, values: Values) -> None:
        self.features, self.other = values.features("POINTS"), values.features("OTHER_POINTS")
        self.fields = [values.text("POINT_VALUE"), *values.fields("POINT_MORE_VALUES")]
        self.other_fields, self.errors = values.fields("OTHER_VALUES"), values.fields("POINT_ERRORS")
        self.z, self.bounds = (
            values.text("POINT_Z"),
            {key: values.text(f"POINT_{key.upper()}") for key in ("lower", "upper")},
        )
        self.layers = [
            (layer, kind)
            for name, kind in (("COVARIATES", False), ("CLASS_COVARIATES", True))
            for layer in values.rasters(name)
        ]
        if self.other is not None and (self.features is None or not self.other_fields):
            raise InputError(
                "Points of other variables need the first points and their own value fields. Choose both.",
                about=("OTHER_POINTS", "OTHER_VALUES"),
            )
        if len(self.errors) > len(self.fields):
            raise InputError(
                f"There are {len(self.errors)} measurement error fields, but {count(len(self.fields), 'variable')}. "
                "Give one for each.",
                about="POINT_ERRORS",
            )
        names = [] if self.features is None else [*self.fields, *self.other_fields]  # left over without their layer
        if repeated := sorted({str(name) for name in names if names.count(name) > 1}):
            raise InputError(
                f"The field {listing(repeated)} is chosen twice. Each variable needs a name of its own.",
                about=("POINT_VALUE", "POINT_MORE_VALUES"),
            )

    def points(self, space: Grid | None = None) -> dict[str, Points]:
        """By the name of their field, and in the CRS of the space."""
        if self.features is None:
            return {}
        first, other = self.features, self.other
        if space is not None:
            first, other = onto(space, first), other and onto(space, other)
        errors = [*self.errors, *[None] * len(self.fields)]
        found = [first.points(field, self.z, errors=error) for field, error in zip(self.fields, errors)]
        for key, field in self.bounds.items():
            if field is not None:
                column, stated = first.points(field, self.z).values, getattr(found[0], key)
                column = column if stated is None else np.where(np.isfinite(stated), stated, column)  # '<0.5' stands
                found[0] = replace(found[0], **{key: column})  # type: ignore[arg-type]
        if other is not None:
            found += [other.points(field, self.z if self.z in other.fields else None) for field in self.other_fields]
        names = [str(name) for name in (*self.fields, *self.other_fields)]
        return {
            name: replace(item, name=f"{item.name}: {name}") if len(names) > 1 else item
            for name, item in zip(names, found)
        }

    @about("covariates")
    def covariates(self) -> dict[str, Raster] | None:
        """Each band is one, unless the file says that its bands are the layers of a 3-D grid."""
        found: dict[str, Raster] = {}
        for layer, categorical in self.layers:
            rasters = layer.read(categorical).as_variables(categorical)
            for band, raster in rasters.items():
                name = layer.name if len(rasters) == 1 else f"{layer.name}: {band}"
                if name in found:
                    raise InputError(f"Two covariates are called '{name}'. Choose each once, or rename one layer.")
                found[name] = raster
        return found or None
