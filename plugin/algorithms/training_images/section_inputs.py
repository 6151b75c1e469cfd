"""Sections, in place of a 3-D training image."""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any

from qgis.core import QgsProcessing, QgsProcessingParameterMultipleLayers, QgsRectangle

from ....core.data.images.sections import PLANES, Sections
from ....core.data.raster import Raster
from ....core.errors import InputError, about
from ....core.grids.grid import Grid
from ...common import tr
from ..inputs.definitions import Section, described, raster_input
from ..inputs.values import Values
from .inputs import TrainingInputs, chosen_kind

TITLE = "3-D from sections"
_TEXTS = {
    "xz": (
        "West–east section",
        "Two vertical sections can take the place of a training image. This raster or picture has west on the left. "
        "It shows what the ground looks like, not what lies at a place, and is matched cell for cell.",
    ),
    "yz": (
        "South–north section",
        "This vertical section has south on the left. Where the ground has no direction, choose the same layer again.",
    ),
    "xy": (
        "Map view",
        "Add a level slice with north at the top, if you have one. It gives the bodies their shape in plan.",
    ),
}


def sections_section() -> Section:
    definitions = [raster_input(f"SECTION_{plane.upper()}", *_TEXTS[plane]) for plane in PLANES]
    for plane in PLANES:
        label = tr("{}, further ones").format(tr(_TEXTS[plane][0]))
        name, first = f"MORE_SECTIONS_{plane.upper()}", f"SECTION_{plane.upper()}"
        more = QgsProcessingParameterMultipleLayers(name, label, QgsProcessing.SourceType.TypeRaster, optional=True)
        definitions.append(described(more, "All sections of a plane are searched together.", True, (first,)))
    return Section(TITLE, definitions)


def _names(plane: str) -> tuple[str, str]:
    return f"SECTION_{plane.upper()}", f"MORE_SECTIONS_{plane.upper()}"


@about("SECTION_XZ", "SECTION_YZ")
class SectionInputs:
    def __init__(self, values: Values) -> None:
        for name in ("TRAINING_IMAGE", "MORE_IMAGES"):
            if values.given(name):
                raise InputError(
                    f"{values.label(name)}: sections take the place of an image. Clear one of the two.", about=name
                )
        self.layers = {}
        for plane in PLANES:
            first, more = _names(plane)
            self.layers[plane] = [layer for layer in (values.raster(first), *values.rasters(more)) if layer]
            if plane != "xy" and not self.layers[plane]:
                raise InputError(
                    f"{values.label(first)}: choose a raster layer. Both vertical sections are needed, "
                    "and they may be the same layer.",
                    about=first,
                )
        self.categorical = chosen_kind(values)

    @property
    def area(self) -> Any:
        """What gives the extent when nothing else does: the block that the first two sections span."""
        width, length = (self.layers[plane][0].extent.width() for plane in ("xz", "yz"))
        return SimpleNamespace(extent=QgsRectangle(0, 0, width, length), crs=None)

    def read(self) -> Sections:
        kind = self.categorical
        planes: dict[str, list[Raster]] = {}
        for plane, layers in self.layers.items():
            planes[plane] = []
            for layer in layers:
                planes[plane].append(_only_variable(layer, kind))
                kind = planes[plane][-1].categorical  # the first decides for all
        return Sections(**planes)


def _only_variable(layer: Any, categorical: bool | None) -> Raster:
    rasters = list(layer.read(categorical).as_variables(categorical).values())
    if len(rasters) > 1:
        raise InputError(
            f"Section '{layer.name}' has {len(rasters)} bands, but sections take one variable. Extract one."
        )
    return rasters[0]


def block_of(sections: Sections) -> Grid:
    """The grid whose cells and layers a run takes where the user gives none."""
    across, along = (sections.planes[plane][0].grid for plane in ("xz", "yz"))
    cell = across.cell[0], along.cell[0], across.cell[1]
    return Grid(across.nx, along.nx, across.ny, cell, (0, 0, across.origin[1] if across.has_units else 0))


def image_or_sections(values: Values, name: str = "TRAINING_IMAGE") -> TrainingInputs | SectionInputs:
    if any(values.given(parameter) for plane in PLANES for parameter in _names(plane)):
        return SectionInputs(values)
    return TrainingInputs(values, name)
