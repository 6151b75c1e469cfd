"""Processing parameter definitions, from the engine's declarations."""

from __future__ import annotations

from typing import Any, NamedTuple

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from ....core.parameters import Parameter, declared
from ...common import tr

ADVANCED = QgsProcessingParameterDefinition.Flag.FlagAdvanced
OPTIONAL = QgsProcessingParameterDefinition.Flag.FlagOptional
BY_VARIABLE = "_BY_VARIABLE"
THREE_D = "(3-D)"  # a label that ends so is shown by the dock when the data have elevations


class Section(NamedTuple):
    title: str
    definitions: list[Any]


def described(definition: Any, text: str, advanced: bool = False, shown_with: tuple[str, ...] = ()) -> Any:
    """Give a definition its help. The dock hides it until one of the parameters in shown_with has a value."""
    definition.setHelp(tr(text))
    if advanced:
        definition.setFlags(definition.flags() | ADVANCED)
    return marked(definition, shown_with=list(shown_with))


def marked(definition: Any, **marks: Any) -> Any:
    """Note on a definition what the dock needs to know of it. Marks that are false or empty are left out."""
    definition.setMetadata({**definition.metadata(), **{name: mark for name, mark in marks.items() if mark}})
    return definition


def define(name: str, parameter: Parameter, shown_with: tuple[str, ...] = ()) -> Any:
    label, default = tr(parameter.label), parameter.default
    if parameter.choices:
        options = [tr(choice.capitalize()) for choice in parameter.choices]
        definition = QgsProcessingParameterEnum(name, label, options, False, parameter.choices.index(default))
    elif parameter.kind is bool:
        definition = QgsProcessingParameterBoolean(name, label, default)
    else:
        kind = (
            QgsProcessingParameterNumber.Type.Integer
            if parameter.kind is int
            else QgsProcessingParameterNumber.Type.Double
        )
        definition = QgsProcessingParameterNumber(name, label, kind, default, default is None)
        if parameter.minimum is not None:
            definition.setMinimum(parameter.minimum)
        if parameter.maximum is not None:
            definition.setMaximum(parameter.maximum)
    marked(definition, added_later=parameter.added_later, three_d=parameter.label.endswith(THREE_D))
    marked(definition, unit=parameter.unit, unset=parameter.unset * (default is None))
    return described(definition, parameter.help, parameter.advanced, shown_with)


def from_declarations(owner: type) -> list[Any]:
    """A definition for each declared parameter of a dataclass, named in capitals."""
    definitions = []
    for name, parameter in declared(owner).items():
        definitions.append(define(name.upper(), parameter))
        if parameter.per_variable:
            label = tr("{}, by variable").format(tr(parameter.label))
            each = QgsProcessingParameterString(name.upper() + BY_VARIABLE, label, optional=True)
            text = "Give one number for each variable, separated by spaces. It replaces the single number."
            definitions.append(described(each, text, advanced=True))
    return definitions


def raster_input(name: str, label: str, text: str, optional: bool = True, advanced: bool = False) -> Any:
    return described(QgsProcessingParameterRasterLayer(name, tr(label), optional=optional), text, advanced)


def text_input(
    name: str, label: str, text: str, advanced: bool = False, shown_with: tuple[str, ...] = (), unset: str = ""
) -> Any:
    """`unset` is what the dock shows while it is empty."""
    return described(
        marked(QgsProcessingParameterString(name, tr(label), optional=True), unset=unset), text, advanced, shown_with
    )


def point_input(name: str, label: str, optional: bool = True) -> Any:
    """A point layer, or a table with coordinate fields. Only the type of all vector layers lets QGIS offer tables."""
    definition = QgsProcessingParameterFeatureSource(
        name, tr(label), [QgsProcessing.SourceType.TypeVector], optional=optional
    )
    return marked(definition, points=True)


def field_input(name: str, label: str, layer: str, text: str, advanced: bool = False, several: bool = False) -> Any:
    """An optional field of any type: tables often hold their numbers as text."""
    definition = QgsProcessingParameterField(name, tr(label), None, layer, allowMultiple=several, optional=True)
    return described(marked(definition, three_d=label.endswith(THREE_D)), text, advanced, (layer,))


def elevation_field() -> Any:
    text = "This field holds the elevation of each point. By default, the z of the geometries is used."
    return field_input("POINT_Z", "Elevation field (3-D)", "POINTS", text, advanced=True)
