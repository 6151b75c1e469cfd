"""georealize:makeimage"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .....core.data.images.examples import example_image
from .....core.data.images.making.image import made
from .....core.data.images.making.recipe import KIND, Recipe
from .....core.data.raster import Raster
from .....core.errors import InputError
from .....core.formats.numerals import parse_number
from .....core.parameters import Parameter
from .....core.progress import Task, Work
from .....core.workers import Workers
from ....layers.new_layers import Paint
from ....layers.styles.rasters import OWN_AZIMUTH
from ...inputs.data import point_source
from ...inputs.definitions import Section, define, elevation_field, field_input, from_declarations, text_input
from ...inputs.proportions import parse_proportions
from ...inputs.values import Values
from ...layer_algorithm import RasterAlgorithm

BUILT_IN = Parameter(
    "Built-in image",
    str,
    "none",
    "This takes the place of all else. They are sand channels, the log₁₀ permeability of a braided river, and a "
    "section through five facies of a gravel pit.",
    choices=("none", "channels", "braided", "section"),
    advanced=True,
)
_CELLS = ("CELL_SIZE", "LAYER_THICKNESS", "SIZE", "HEIGHT", "SEED")


class MakeImageAlgorithm(RasterAlgorithm):
    key = "makeimage"
    title = "Make a training image"
    subject = "Training images"
    product = "Training image"
    summary = (
        "Draws a 2-D or 3-D image of channels, lenses, lobes, beds or fractures from their sizes, directions and "
        "shares. The facies, their shares and their thicknesses can be taken from your wells or boreholes."
    )

    def input_sections(self) -> list[Section]:
        numbers = from_declarations(Recipe)
        facies = [
            point_source(
                "POINTS",
                "From wells",
                "The image takes the facies of these wells or boreholes, and their shares unless you give some. "
                "Boreholes also give the thicknesses.",
                optional=True,
            ),
            field_input("POINT_VALUE", "Facies field", "POINTS", "This field holds the facies of each point."),
            elevation_field(),
            text_input(
                "SHARES",
                "Shares",
                "Give the share of each facies, as in 'sand: 0.3, silt: 0.1'. The background takes the rest.",
                unset="automatic",
            ),
            text_input(
                "BACKGROUND",
                "Background",
                "The bodies lie in this facies. By default, it is a fine-grained one.",
                unset="automatic",
            ),
            text_input(
                "LEVEE",
                "Levees",
                "This facies lies along the banks of channels, or around other bodies, as widely as its share allows.",
                unset="none",
            ),
        ]
        bodies = [define("BODIES", KIND), *(item for item in numbers if item.name() not in _CELLS)]
        return [
            Section("Geology", [*bodies, define("BUILT_IN", BUILT_IN)]),
            Section("Facies", facies),
            Section("Cells", [item for item in numbers if item.name() in _CELLS]),
        ]

    def drawing(self, values: Values) -> Callable[[Task], Raster]:
        recipe, built_in = (
            Recipe(values.declared("BODIES", KIND), **values.arguments(Recipe)),
            values.declared("BUILT_IN", BUILT_IN),
        )
        self.azimuth = 90.0 if recipe.azimuth is None else recipe.azimuth
        if built_in != "none":
            if recipe != Recipe(recipe.kind, seed=recipe.seed) or any(map(values.given, ("POINTS", "SHARES"))):
                raise InputError(
                    "Built-in image: it takes no sizes, shares or wells. Clear them, or choose none.", about="built_in"
                )
            return lambda task: example_image(built_in, recipe.seed)
        layer, fields = values.features("POINTS"), (values.text("POINT_VALUE"), values.text("POINT_Z"))
        text, background, levee = (
            (values.text(name) or "").strip() or None for name in ("SHARES", "BACKGROUND", "LEVEE")
        )
        shares = text and typed_shares(text, "Shares")
        return lambda task: made(recipe, shares, background, levee, layer and layer.points(*fields, True), task)

    def snapshot(self, values: Values) -> Work:
        draw = self.drawing(values)
        return lambda monitor: Workers(monitor).one(draw, monitor.progress)

    def painter(self, outcome: Raster) -> Paint:
        paint, azimuth = super().painter(outcome), self.azimuth

        def mark(layer: Any) -> None:
            paint(layer)
            layer.setCustomProperty(OWN_AZIMUTH, azimuth)

        return mark


def typed_shares(text: str, label: str) -> Any:
    """By facies, or one number."""
    if ":" not in text and "=" not in text:
        return parse_number(text.rstrip("% "), label) / (100 if text.endswith("%") else 1)
    try:
        return parse_proportions(text)
    except InputError as error:
        raise InputError(str(error).replace("Proportions", label, 1)) from None
