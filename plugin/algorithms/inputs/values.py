"""The values that an algorithm was given, as plain values and snapshots."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

from qgis.core import QgsMapLayer, QgsProcessingFeatureSourceDefinition, QgsRasterLayer

from ....core.errors import InputError, about
from ....core.formats.tables.table import parse_number
from ....core.parameters import Parameter, declared
from ...layers.reading.deferred import DeferredFeatures, is_large
from ...layers.reading.rasters import RasterSnapshot
from ...layers.reading.vectors import Features, is_null
from .definitions import BY_VARIABLE

Reader = TypeVar("Reader", bound=Callable[..., Any])


def _tagged(read: Reader) -> Reader:
    """Its errors are about the parameter that it reads."""

    @wraps(read)
    def tagged(values: Values, name: str, *more: Any) -> Any:
        with about(name):
            return read(values, name, *more)

    return cast(Reader, tagged)


class Values:
    def __init__(self, algorithm: Any, parameters: dict[str, Any], context: Any) -> None:
        self.algorithm, self.parameters, self.context = algorithm, parameters, context
        unknown = [name for name in parameters if algorithm.parameterDefinition(name) is None]
        if unknown:
            raise InputError(f"{algorithm.displayName()} has no parameter {', '.join(unknown)}. Check the spelling.")

    def read(self, kind: str, name: str) -> Any:
        """Processing's own conversion, such as read("Crs", "CRS")."""
        return getattr(self.algorithm, f"parameterAs{kind}")(self.parameters, name, self.context)

    def given(self, name: str) -> bool:
        value = self.parameters.get(name)
        if hasattr(value, "propertyType"):  # an expression, in a model or a batch
            value = self.read("String", name)
        return not (is_null(value) or (isinstance(value, (str, list)) and len(value) == 0))

    @_tagged
    def declared(self, name: str, parameter: Parameter) -> Any:
        if parameter.per_variable and self.given(name + BY_VARIABLE):
            words = self.read("String", name + BY_VARIABLE).replace(";", " ").split()
            return parameter.check(
                name + BY_VARIABLE, [parse_number(word.rstrip(","), parameter.label) for word in words]
            )
        if not self.given(name):
            return parameter.default
        self._require_valid(name, parameter)
        if parameter.choices:
            return parameter.choices[self.read("Enum", name)]
        return parameter.check(name, self.read("Boolean" if parameter.kind is bool else "Double", name))

    def _require_valid(self, name: str, parameter: Parameter) -> None:
        """Processing would quietly put the default in place of what it cannot convert."""
        value = self.parameters[name]
        if not isinstance(value, (str, int, float)) or parameter.kind is bool:
            return
        try:
            number = float(value)
        except ValueError:
            number = None
        if parameter.choices and number not in range(len(parameter.choices)):
            options = ", ".join(f"{index} ({choice})" for index, choice in enumerate(parameter.choices))
            raise InputError(f"{parameter.label} ({name}) must be one of {options}, not {value!r}.")
        if number is None:
            parameter.check(name, value)

    def arguments(self, owner: type) -> dict[str, Any]:
        """The declared parameters of a dataclass, as its keyword arguments."""
        return {name: self.declared(name.upper(), parameter) for name, parameter in declared(owner).items()}

    def text(self, name: str) -> str | None:
        return self.read("String", name) if self.given(name) else None

    def fields(self, name: str) -> list[str]:
        kind = "Strings" if hasattr(self.algorithm, "parameterAsStrings") else "Fields"
        return list(self.read(kind, name)) if self.given(name) else []

    def destination(self, name: str) -> str:
        """The path of a file or folder destination; a temporary one if none is given."""
        definition = self.algorithm.parameterDefinition(name)
        path = self.read("FileOutput", name) if self.given(name) else ""
        return str(path or definition.generateTemporaryDestination())

    @_tagged
    def raster(self, name: str) -> RasterSnapshot | None:
        layer = self._loaded("RasterLayer", name)
        if layer is not None and self.parameters[name] == layer.source() and Path(layer.styleURI()).is_file():
            project = self.context.project()
            if not (project and project.mapLayer(layer.id())):
                layer.loadDefaultStyle()  # Processing opens a file without it, and so without the names of its facies
        return None if layer is None else RasterSnapshot(layer, name)

    @_tagged
    def rasters(self, name: str) -> list[RasterSnapshot]:
        return [RasterSnapshot(layer, name) for layer in self._layers(name)]

    @_tagged
    def vectors(self, name: str) -> list[Features]:
        return [self._copy(layer, name) for layer in self._layers(name)]

    def _layers(self, name: str) -> list[Any]:
        layers = self._loaded("LayerList", name) or []
        given = self.parameters.get(name)
        if isinstance(given, list) and len(layers) < len(given):
            raise InputError(f"{self.label(name)}: only {len(layers)} of {len(given)} could be opened. Check them.")
        return layers

    @_tagged
    def features(self, name: str) -> Features | None:
        layer, selected_only = self._project_layer(name)
        if is_large(layer):
            return DeferredFeatures.of_layer(layer, selected_only, self.context.transformContext(), self._origin(name))
        source = self._loaded("Source", name)
        return None if source is None else self._copy(source, name)

    @_tagged
    def layer(self, name: str) -> RasterSnapshot | Features | None:
        layer = self._loaded("Layer", name)
        if layer is None:
            return None
        if isinstance(layer, QgsRasterLayer):
            return RasterSnapshot(layer, name)
        if is_large(self._project_layer(name)[0]):
            return self.features(name)
        return self._copy(layer, name)

    def _copy(self, source: Any, name: str) -> Features:
        return replace(Features.of_source(source, self.context.transformContext()), **self._origin(name))

    def _origin(self, name: str) -> dict[str, Any]:
        """The parameter of a layer, and those that chose its fields. None goes with the first that is left empty."""
        chosen: dict[str | None, str] = {}
        for item in self.algorithm.parameterDefinitions():
            if item.type() == "field" and item.parentLayerParameterName() == name:
                fields: list[str | None] = [*self.fields(item.name())]
                for field in fields or [None]:
                    chosen.setdefault(field, item.name())
        return {"input_name": name, "field_inputs": chosen}

    def label(self, name: str) -> str:
        return str(self.algorithm.parameterDefinition(name).description())

    def _project_layer(self, name: str) -> tuple[Any, bool]:
        """The layer of the project that a parameter names whole or by its selection, and which of the two."""
        value, selected_only, project = self.parameters.get(name), False, self.context.project()
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            if value.featureLimit != -1 or getattr(value, "filterExpression", ""):
                return None, False
            value, selected_only = value.source.staticValue(), value.selectedFeaturesOnly
        key = value.id() if isinstance(value, QgsMapLayer) else value
        return project.mapLayer(key) if project and isinstance(key, str) else None, selected_only

    def _loaded(self, kind: str, name: str) -> Any:
        if not self.given(name):
            return None
        found = self.read(kind, name)
        if found is None:
            raise InputError(f"{self.label(name)}: {self.parameters[name]!r} cannot be opened. Choose a valid layer.")
        return found
