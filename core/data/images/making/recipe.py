"""What a geologist says about the bodies of an image, and the cells that follow from it."""

from __future__ import annotations

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, NamedTuple

from ....errors import InputError
from ....grids.grid import Grid, round_size
from ....memory import require_memory
from ....parameters import Parameter, chose, declared, validate


class Kind(NamedTuple):
    """What is usual for a kind of body. The length and the thickness are in widths."""

    width: float
    length: float
    thickness: float
    shares: dict[str, float]
    own: dict[str, Any]  # the numbers that only some kinds have
    cells: float = 6  # across a body, on a map
    storeys: float = 10  # the height of an image, in thicknesses
    background: str = "clay"


KINDS = {
    "meandering": Kind(60, 11, 1 / 15, {"sand": 0.3}, {"sinuosity": 1.5, "spread": 2}),
    "braided": Kind(30, 13, 1 / 15, {"gravel": 0.45}, {"sinuosity": 1.12, "spread": 3}),
    "lenses": Kind(100, 2.5, 1 / 40, {"sand": 0.25}, {"spread": 8}, 12),
    "lobes": Kind(300, 1.8, 1 / 60, {"sand": 0.35}, {"spread": 15}, 24),
    "beds": Kind(100, 2, 1 / 100, {"sand": 0.4}, {"dip": 0}, 40, 25),
    "fractures": Kind(2, 50, 25, {"fracture": 0.12}, {"dip": 90, "spread": 4, "second_azimuth": None}, 2, 2, "rock"),
}
KIND = Parameter(
    "Bodies",
    str,
    "meandering",
    "They are meandering or braided channels, lenses, lobes, beds or fractures.",
    choices=tuple(KINDS),
)
_SPECIAL = {name for kind in KINDS.values() for name in kind.own}
_BYTES_PER_CELL = 60


def _size(label: str, text: str, advanced: bool = False, unit: str = "length") -> Any:
    return Parameter(label, float, None, text, minimum=0, advanced=advanced, unit=unit, unset="automatic").field()


@dataclass(frozen=True)
class Recipe:
    """Sizes are in map units."""

    kind: str
    view: str = Parameter(
        "View",
        str,
        "automatic",
        "A map is 2-D, a block is 3-D, and a section is vertical, from west to east. Automatic gives a block with "
        "boreholes, a section for beds, and otherwise a map.",
        choices=("automatic", "map", "section", "block"),
    ).field()
    width: float | None = _size("Width", "This is the mean width of one channel, lens, lobe or fracture zone.")
    length: float | None = _size(
        "Length",
        "This is the mean length of a body, or the wavelength of the bends of channels and of the swells of beds. By "
        "default, it suits the width.",
    )
    thickness: float | None = _size(
        "Thickness",
        "This is the mean thickness of a bed, that of a body where it is thickest, or the height of a fracture. By "
        "default, it follows from the boreholes, or suits the width.",
        unit="height",
    )
    azimuth: float | None = Parameter(
        "Azimuth",
        float,
        None,
        "Channels run, lobes spread, and beds and fractures strike this many degrees clockwise from north. The default "
        "is 90, or 0 in a section, which then cuts across them.",
        minimum=-360,
        maximum=360,
        unit="°",
        unset="automatic",
    ).field()
    second_azimuth: float | None = Parameter(
        "Second azimuth",
        float,
        None,
        "Half of the fractures strike this way.",
        minimum=-360,
        maximum=360,
        unit="°",
        unset="none",
    ).field()
    dip: float | None = Parameter(
        "Dip",
        float,
        None,
        "Beds and fractures dip this many degrees, to the right of their strike. By default, beds are level and "
        "fractures upright.",
        minimum=0,
        maximum=90,
        unit="°",
        unset="automatic",
    ).field()
    sinuosity: float | None = Parameter(
        "Sinuosity",
        float,
        None,
        "A channel is this many times as long as its valley. The default is 1.5 if it meanders, and 1.12 if braided.",
        minimum=1,
        maximum=3,
        unset="automatic",
    ).field()
    variation: float = Parameter(
        "Variation of sizes",
        float,
        0.2,
        "This is the standard deviation of the sizes, as a share of their mean.",
        minimum=0,
        maximum=1,
        advanced=True,
    ).field()
    spread: float | None = Parameter(
        "Spread of directions",
        float,
        None,
        "This is the standard deviation of the azimuths, in degrees. The default is from 2 to 15, by the kind of body.",
        minimum=0,
        maximum=90,
        unit="°",
        unset="automatic",
        advanced=True,
    ).field()
    cell_size: float | None = _size(
        "Cell size",
        "Give that of the grid that you will simulate, since patterns are copied cell for cell. By default, a body is "
        "several cells wide.",
    )
    layer_thickness: float | None = _size(
        "Layer thickness",
        "Give that of the grid that you will simulate. By default, a body has about five layers.",
        unit="height",
    )
    size: float | None = _size("Side of the image", "By default, the image holds some dozens of bodies.", True)
    height: float | None = _size("Height of the image", "By default, it is that of about ten bodies.", True, "height")
    seed: int = Parameter(
        "Seed", int, 0, "Another seed gives another image of the same geology.", minimum=0, advanced=True
    ).field()

    def __post_init__(self) -> None:
        KIND.check("kind", self.kind)
        validate(self)
        for name, item in declared(self).items():
            if getattr(self, name) == 0 and item.maximum is None and item.kind is float:
                raise InputError(
                    f"{item.label} ({name}) must be more than 0. Give a size, or leave it out.", about=name
                )
            if getattr(self, name) is not None and name in unused(self.kind, "block"):
                raise InputError(f"{item.label} ({name}) does not apply to {self.kind}. Leave it out.", about=name)

    def completed(self, logged: float | None = None) -> Numbers:
        """With a number for all that was left out. Logged is the thickness of the beds in boreholes."""
        kind, flat = KINDS[self.kind], self.kind != "fractures"
        view = view_of(self.kind, self.view, logged is not None)
        width = self.width or (self.length / kind.length if self.length else kind.width)
        length = self.length or kind.length * width
        thickness = self.thickness or logged or (kind.thickness * width if flat else length / 2)
        cells = {"map": kind.cells, "section": max(kind.cells, 15), "block": min(kind.cells, 12)}[view] if flat else 2
        cell = self.cell_size or round_size(min(width, length) / cells, up=flat)
        layer = self.layer_thickness or (round_size(thickness / 8, up=True) if flat else cell)
        fewest, most, widths, lengths = {"map": (250, 500, 12, 5), "section": (300, 600, 15, 2)}.get(
            view, (80, 140, 8, 2)
        )
        usual = {
            **kind.own,
            "azimuth": 0 if view == "section" else 90,
            "size": min(max(fewest * cell, widths * width, lengths * length), most * cell),
            "height": min(max(30 * layer, kind.storeys * thickness), most * layer / 2),
        }
        missing = {name: value for name, value in usual.items() if getattr(self, name) is None}
        sizes = {"width": width, "length": length, "thickness": thickness, "cell_size": cell, "layer_thickness": layer}
        given = {name: getattr(self, name) for name in declared(self)}
        taken = {**missing, **sizes}
        for name in taken.keys() - ({"thickness"} if logged else set()):  # that is not yet the bodies' own
            chose(name, taken[name])
        return Numbers(kind=self.kind, **{**given, **taken, "view": view})


class Numbers(SimpleNamespace):
    """The fields of a Recipe, with none left open."""

    def grid(self) -> Grid:
        """A section is a block of one row here."""
        self._check_cells()
        side = max(2, round(min(self.size / self.cell_size, 1e9)))
        layers = 1 if self.view == "map" else max(2, round(min(self.height / self.layer_thickness, 1e9)))
        rows = 1 if self.view == "section" else side
        remedy = "Use larger cells or a smaller image."
        require_memory(_BYTES_PER_CELL * side * rows * layers, "The image", remedy)
        return Grid(side, rows, layers, cell=(self.cell_size, self.cell_size, self.layer_thickness))

    def _check_cells(self) -> None:
        sizes = [("Cell size", self.cell_size, "length", self.length)]
        if self.kind != "beds":
            sizes.append(("Cell size", self.cell_size, "width", self.width))
        if self.view != "map":
            sizes.append(("Layer thickness", self.layer_thickness, "thickness", self.thickness))
        for label, cell, name, size in sizes:
            if cell > size:
                raise InputError(
                    f"{label}: cells of {cell:g} cannot show bodies with a {name} of {size:.3g}. Use smaller cells, or "
                    "larger bodies.",
                    about=(label.lower().replace(" ", "_"), name),
                )
        if self.kind == "beds" and self.view == "map" and self.dip == 0:
            raise InputError(
                "View: a map of level beds shows only one. Choose a section or a block, or give a dip.", about="view"
            )
        if self.sinuosity and self.length < 2 * self.width:
            raise InputError(
                f"Length: a channel that is {self.width:g} wide cannot bend with a wavelength of {self.length:g}. Give "
                "at least twice the width; rivers have about ten times.",
                about="length",
            )


def view_of(kind: str, view: str, logged: bool) -> str:
    return view if view != "automatic" else "block" if logged else "section" if kind == "beds" else "map"


def unused(kind: str, view: str) -> set[str]:
    """The numbers that have no effect on such an image."""
    names = _SPECIAL - KINDS[kind].own.keys()
    if kind == "beds":
        return names | {"width"} | ({"layer_thickness", "height"} if view == "map" else set())
    return names | ({"thickness", "dip", "layer_thickness", "height"} if view == "map" else set())
