"""Rotation and scaling of the training image's structures."""

from __future__ import annotations

from typing import Any

from ....core.errors import InputError
from ....core.grids.grid import Grid
from ....core.methods.multipoint.orientation import ROTATION, SCALING
from ..inputs.definitions import define, raster_input
from ..inputs.values import Values

_PARAMETERS = {"ROTATION": ROTATION, "SCALING": SCALING}


def orientation_definitions() -> list[Any]:
    turning = (
        "This raster gives the rotation of each cell, in degrees clockwise. In 3-D, a second and third variable "
        "give the dip and the roll."
    )
    sizing = (
        "This raster gives the factor of each cell. Two or three bands give it along the training image's x, y and z."
    )
    return [
        define("ROTATION", ROTATION),
        raster_input("ROTATION_RASTER", "Rotation raster", turning, advanced=True),
        define("SCALING", SCALING),
        raster_input("SCALING_RASTER", "Scaling raster", sizing, advanced=True),
    ]


class OrientationInputs:
    def __init__(self, values: Values) -> None:
        self.numbers = {name: values.declared(name, parameter) for name, parameter in _PARAMETERS.items()}
        self.rasters = {name: values.raster(f"{name}_RASTER") for name in _PARAMETERS}
        for name, parameter in _PARAMETERS.items():
            if self.rasters[name] and self.numbers[name] != parameter.default:
                raise InputError(
                    f"{parameter.label} is given both as a number and as a raster. Clear one of the two.", about=name
                )

    def read(self, grid: Grid) -> dict[str, Any]:
        """The rotation and scaling arguments of a method."""
        arguments = {}
        for name, layer in self.rasters.items():
            given = layer.rasters_on(grid) if layer else [self.numbers[name]]
            arguments[name.lower()] = given[0] if len(given) == 1 else tuple(given)
        return arguments
