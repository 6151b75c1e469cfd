"""The bands of a file or a layer, and the choice of what they mean."""

from __future__ import annotations

import base64
import json
import math
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...data.colours import channels_of, painted_legend
from ...data.raster import MAX_CATEGORIES, Raster, looks_categorical
from ...errors import InputError, count, listing
from ...grids.grid import Grid
from ...grids.palettes import KINDS
from ...grids.variable import Legend, facies_entries
from ...parameters import Parameter, settle
from ...progress import Note
from ..stored_json import parse_json
from ..text import warn
from .limits import require_room
from .pictures import BYTES_PER_PIXEL, FEW_COLOURS, find_painting

_PICTURES = ("PNG", "JPEG", "GIF", "BMP", "WEBP")
LAYERS_TAG, BOTTOM_TAG, THICKNESS_TAG = "GEOREALIZE_LAYERS", "GEOREALIZE_BOTTOM", "GEOREALIZE_THICKNESS"
SURFACES_TAG, KIND_TAG = "GEOREALIZE_SURFACES", "GEOREALIZE_KIND"

BANDS = Parameter(
    "Several bands are",
    str,
    "automatic",
    "The bands of a raster may be variables that are simulated together, or the layers of a 3-D image, top first. "
    "Automatic takes a picture of few colours as one image of facies, and other bands as variables.",
    choices=("variables", "layers", "automatic"),
    advanced=True,
)


@dataclass(frozen=True, eq=False)
class Bands:
    values: np.ndarray  # (band, row, column)
    plan: Grid
    name: str
    band_names: Sequence[str]
    tags: Mapping[str, str] = field(default_factory=dict)
    legends: Mapping[int, Legend] = field(default_factory=dict)  # by band index
    driver: str = ""  # GDAL's name for the format
    coloured: bool = False  # the bands are red, green and blue
    painted: bool = False  # the one band holds the facies of a picture
    stored: float = math.inf  # the bytes of its file
    series: str = ""  # what the bands count, if it is not depth

    def __post_init__(self) -> None:
        settle(self, tags=fitting_tags(self.tags, len(self.values)))

    @property
    def depth(self) -> int:
        """The layers of each variable, where the file says that it has any."""
        return int(self.tags.get(LAYERS_TAG, 1))

    def placed(self, grid: Grid) -> Bands:
        """The same values on a grid that the user gives."""
        if grid.shape[-2:] != self.plan.shape or len(self.values) % grid.nz or self.depth not in (1, grid.nz):
            raise InputError(
                f"Raster '{self.name}' has {count(len(self.values), 'band')} of {self.plan.nx} × {self.plan.ny}, "
                f"but the grid given has {grid.nx} × {grid.ny} × {grid.nz}. Correct that grid, or leave it out."
            )
        return replace(self, plan=grid.plan(), tags=depth_tags(grid) or self.tags)

    def as_painted(self, categorical: bool | None, note: Note) -> Bands:
        """A picture of few colours as one band of facies. Anything else stays as it is."""
        channels = self._channels(categorical)
        if channels is None:
            return self
        indexed = len(self.values) == 1 and not np.array_equal(channels[0], self.values[0], equal_nan=True)
        lossy = self.driver in ("JPEG", "WEBP")
        found = find_painting(channels, lossy, bool(categorical))
        if found is None:
            if categorical and self.coloured and self.driver in _PICTURES:
                raise InputError(
                    f"Picture '{self.name}' is shaded like a photograph, or too blurred to tell its facies apart. "
                    "Read it as continuous, or paint each facies in one colour and save it as PNG."
                )
            if indexed:
                note(
                    f"Picture '{self.name}' is not painted in a few colours, so its values are the numbers in its "
                    "palette. If those mean nothing, save it as an RGB or a grey picture."
                )
            return self
        grey = not self.coloured and not indexed
        codes = found.colours[:, 0] if grey else np.arange(1.0, len(found.colours) + 1)
        legend = painted_legend(codes.tolist(), found.colours)
        text = f"Picture '{self.name}' was read as the facies "
        text += listing((f"{name} ({code:g})" for code, _, name in legend.entries), 12)
        if found.snapped:
            share = found.snapped / (found.index >= 0).sum()
            note(f"{text}. Smoothed edges or noise in {share:.1%} of its cells were snapped to these main colours.")
            if lossy:
                note(f"Picture '{self.name}': JPEG blurs thin and rare facies away. If one is missing, use a PNG.")
        elif len(codes) == 1 and (found.index < 0).any():
            note(f"{text}, and its transparent cells as no data. If they are a facies too, give them a colour.")
        elif len(codes) > 12:
            note(f"{text}. If some of them only smooth the edges, paint it with hard edges.")
        elif self.driver not in _PICTURES:
            note(f"{text}. If its three bands are no colours, say that they are layers or variables.")
        values = np.append(codes, np.nan)[found.index][None]
        return replace(self, values=values, band_names=[""], legends={0: legend}, coloured=False, painted=True)

    def _channels(self, categorical: bool | None) -> np.ndarray | None:
        """Red, green and blue, if the bands may be a painting."""
        if self.painted or LAYERS_TAG in self.tags or np.isnan(self.values).all():
            return None
        if self.coloured and len(self.values) == 3:
            top = np.nanmax(self.values)
            # GDAL calls any three bands of bytes colours, also three layers of facies codes.
            if self.driver not in _PICTURES and top < MAX_CATEGORIES:
                return None
            self._require_room_to_paint()
            return np.round(self.values / 257) if top > 255 else self.values
        # A few greys, or a few entries of a palette, are codes already.
        if self.driver not in _PICTURES or len(self.values) > 1:
            return None
        shades = np.unique(self.values[~np.isnan(self.values)])
        if len(shades) <= FEW_COLOURS or shades[0] < 0 or shades[-1] > 255:
            return None
        palette = np.repeat(np.append(np.arange(256.0), np.nan)[:, None], 3, axis=1)
        legend = self.legends.get(0)
        for code, colour, _ in facies_entries(legend):
            if colour and 0 <= code < 256:
                palette[int(code)] = channels_of([colour])
        # Greys may be measurements, but the numbers in a palette of colours are as arbitrary as the colours.
        if categorical is False and not np.ptp(palette[shades.astype(int)], axis=1).any():
            return None
        self._require_room_to_paint()
        return np.moveaxis(palette[np.nan_to_num(self.values[0], nan=256).astype(int)], -1, 0)

    def _require_room_to_paint(self) -> None:
        require_room([self.plan.nx, self.plan.ny], f"Picture '{self.name}'", self.stored, BYTES_PER_PIXEL)

    def read(
        self, categorical: Any, band: int | str | None, bands: str | None, note: Note = warn
    ) -> Raster | dict[str, Raster]:
        """What read_raster's arguments ask for."""
        if bands is None or bands == "automatic":
            if band is None and categorical in (None, True, False):
                picture = self.as_painted(categorical, note)
                if picture.painted:
                    return picture.as_layers(True)
            several = band is None and LAYERS_TAG in self.tags and self.depth < len(self.values)
            bands = "variables" if several else "layers"
            if self.series and (band is None or f"{band} 1" in self.variable_names):
                note(
                    f"Raster '{self.name}': the steps of {self.series} were read as layers, with the first on top. "
                    "If they are no layers, choose one band, or read the bands as variables."
                )
        if BANDS.check("bands", bands) == "variables":
            if band is not None:
                raise InputError(f"Raster '{self.name}': give either band or bands='variables', not both.")
            return self.as_variables(categorical)
        if isinstance(band, str):
            return self.named(band, categorical)
        return self.as_layers(categorical) if band is None else self.band(band, categorical)

    @property
    def variable_names(self) -> list[str]:
        """Distinct names: the file's own, or else "band 1", "band 2", …"""
        firsts = range(0, len(self.values), self.depth)
        names = [self.band_names[first].removesuffix(", layer 1") for first in firsts]
        return names if len(set(filter(None, names))) == len(names) else [f"band {first + 1}" for first in firsts]

    def named(self, name: str, categorical: bool | None) -> Raster:
        names = [own.casefold() for own in self.variable_names]
        if name.casefold() not in names:
            if self.series and names[0] == f"{name.casefold()} 1":
                return self.as_layers(categorical)
            raise InputError(
                f"Raster '{self.name}' has no variable '{name}'. It has {listing(self.variable_names, 20)}."
            )
        index = self.variable_names.index(name) if name in self.variable_names else names.index(name.casefold())
        return self._raster(index * self.depth, self.depth, categorical)

    def band(self, number: int, categorical: bool | None) -> Raster:
        Parameter(f"Raster '{self.name}': the band", int, 1, "", 1, len(self.values)).check("band", number)
        return self._raster(int(number) - 1, 1, categorical)

    def as_layers(self, categorical: bool | None) -> Raster:
        if LAYERS_TAG in self.tags and self.depth != len(self.values):
            raise InputError(
                f"Raster '{self.name}' holds several variables ({listing(self.variable_names)}). "
                "Read its bands as variables."
            )
        return self._raster(0, len(self.values), categorical)

    def as_variables(self, categorical: bool | Sequence[bool] | None) -> dict[str, Raster]:
        """One Raster for each band, or for each stack of layers where the file marks them."""
        firsts = range(0, len(self.values), self.depth)
        kinds = list(categorical) if isinstance(categorical, Sequence) else [categorical] * len(firsts)
        if len(kinds) != len(firsts):
            raise InputError(f"Raster '{self.name}' has {len(firsts)} variables; categorical has {len(kinds)}.")
        names = self.variable_names if len(firsts) > 1 else [self.name]
        return {name: self._raster(first, self.depth, kind) for name, first, kind in zip(names, firsts, kinds)}

    def _raster(self, first: int, depth: int, categorical: bool | None) -> Raster:
        if categorical not in (None, True, False):
            raise InputError(f"Raster '{self.name}': categorical must be True or False, not {categorical!r}.")
        values = self.values[first : first + depth]
        grid = stacked(self.plan, depth, self.tags)
        kind = self.tags[KIND_TAG] if self.tags.get(KIND_TAG) in KINDS else "value"
        if categorical is None:
            categorical = kind == "value" and (self.painted or looks_categorical(values))
        return Raster(values, grid, categorical, self.name, self.legends.get(first), kind)


def fitting_tags(tags: Mapping[str, str], bands: int) -> Mapping[str, str]:
    """Tools that extract some bands copy the tags, which then no longer describe the file."""
    layers = tags.get(LAYERS_TAG, "1")
    return tags if layers.isdecimal() and int(layers) > 0 and bands % int(layers) == 0 else {}


def depth_tags(grid: Grid) -> dict[str, str]:
    """What a file must say about a grid beyond its plan."""
    if grid.ndim == 2:
        return {}
    tags = {LAYERS_TAG: str(grid.nz), BOTTOM_TAG: repr(grid.origin[2]), THICKNESS_TAG: repr(grid.cell[2])}
    if grid.top is not None:
        packed = base64.b64encode(zlib.compress(np.array([grid.top, grid.bottom], "<f8").tobytes(), 1)).decode()
        plan = {"nx": grid.nx, "ny": grid.ny, "cell": grid.cell[:2], "origin": grid.origin[:2]}
        tags[SURFACES_TAG] = json.dumps({"layering": grid.layering, "plan": plan, "top and bottom": packed})
    return tags


def stacked(plan: Grid, layers: int, tags: Mapping[str, str]) -> Grid:
    """A plan with layers, as thick and as high as the file's tags say."""
    bottom, thickness = float(tags.get(BOTTOM_TAG, 0)), float(tags.get(THICKNESS_TAG, 1))
    grid = replace(plan, nz=layers, cell=(*plan.cell, thickness), origin=(*plan.origin, bottom))
    if SURFACES_TAG not in tags or tags.get(LAYERS_TAG) != str(layers):
        return grid
    try:
        saved = parse_json(tags[SURFACES_TAG])
        own = Grid(**saved["plan"])  # a tool that clips or resamples the file copies its tags
        require_room([own.nx, own.ny], "Its tag", len(tags[SURFACES_TAG]))
        packed = zlib.decompressobj().decompress(base64.b64decode(saved["top and bottom"]), 16 * own.size)
        surfaces = np.frombuffer(packed, "<f8").reshape(2, *own.shape)
        high, low = (Raster(surface, own).values_on(plan, "The surface") for surface in surfaces)
        return replace(grid, top=high, bottom=low, layering=saved["layering"])
    except (ValueError, KeyError, TypeError, zlib.error) as error:
        raise InputError(
            f"The raster's top and bottom surfaces do not fit its cells ({error}). If it was reprojected, use the "
            f"original file, or remove its {SURFACES_TAG} tag to read it with level layers."
        ) from None
