"""Raster layers in, through their providers, so that the user's no-data settings count."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import Qgis

from ..core.errors import InputError, count
from ..core.formats.bands import LAYERS_TAG, Bands, stacked
from ..core.formats.geotiff import read_labels
from ..core.model.grid import Grid
from ..core.model.raster import Raster
from .styles import legend_of

_TYPES = {"Byte": "u1", "Int8": "i1", "UInt16": "u2", "Int16": "i2", "UInt32": "u4", "Int32": "i4"}
_TYPES |= {"Float32": "f4", "Float64": "f8"}
_ALPHA = 6  # the colour interpretation of a band that only masks the others


def read_bands(layer: Any) -> Bands:
    return RasterSnapshot(layer).read()


class RasterSnapshot:
    """Taken on the layer's thread; read on any, also after the layer is gone."""

    def __init__(self, layer: Any) -> None:
        self.name = layer.name()
        if not layer.isValid() or layer.dataProvider().xSize() == 0:
            raise InputError(f"Layer '{self.name}' has no cells to read. Repair its source, or export it as a GeoTIFF.")
        self.extent, self.crs = layer.dataProvider().extent(), layer.crs()
        self.provider = layer.dataProvider().clone()
        self.source = Path(layer.source())
        self.legends = legend_of(layer)

    def plan(self) -> Grid:
        nx, ny, extent = self.provider.xSize(), self.provider.ySize(), self.extent
        cell, origin = (extent.width() / nx, extent.height() / ny), (extent.xMinimum(), extent.yMinimum())
        return Grid(nx, ny, cell=cell, origin=origin, crs=self.crs)

    def tagged_grid(self) -> Grid:
        """With its layers, if the file says that it is 3-D."""
        tags = read_labels(self.source)[1]
        return stacked(self.plan(), int(tags.get(LAYERS_TAG, 1)), tags)

    def with_layers_of(self, other: Grid) -> Grid:
        """This raster's cells, in its own layers or else in those of another grid."""
        own = self.tagged_grid()
        if own.ndim == 3 or other.ndim == 2:
            return own
        return _in_depth(own, other, other.nz)

    def read(self) -> Bands:
        plan, numbers = self.plan(), range(1, self.provider.bandCount() + 1)
        masks = [number for number in numbers if int(self.provider.colorInterpretation(number)) == _ALPHA]
        kept = [number for number in numbers if number not in masks]
        values = np.array([self._band(number, plan) for number in kept])
        for number in masks:
            values[:, self._band(number, plan) == 0] = np.nan
        names, tags = read_labels(self.source)
        names = [names[number - 1] if number <= len(names) else "" for number in kept]
        return Bands(values, plan, self.name, names, tags, self.legends)

    def rasters_on(self, grid: Grid) -> list[Raster]:
        """One Raster for each band or, for a 3-D grid, for each stack of as many bands as it has layers."""
        bands = self.read()
        if grid.ndim == 2 or LAYERS_TAG in bands.tags or len(bands.values) == 1:
            return list(bands.as_variables(False).values())
        if len(bands.values) % grid.nz:
            raise InputError(
                f"Layer '{self.name}' has {count(len(bands.values), 'band')}, but the grid has {grid.nz} layers. "
                "Give one band for each layer."
            )
        solid = _in_depth(bands.plan, grid, grid.nz)
        return [Raster(values, solid, name=self.name) for values in bands.values.reshape(-1, *solid.shape)]

    def spanning(self, grid: Grid) -> Raster:
        """All bands as layers that, unless the file places them, share the depth of the grid."""
        bands = self.read()
        raster = bands.as_layers(False)
        if grid.ndim == 2 or LAYERS_TAG in bands.tags:
            return raster
        return replace(raster, grid=_in_depth(bands.plan, grid, len(bands.values)))

    def _band(self, number: int, plan: Grid) -> np.ndarray:
        block = self.provider.block(number, self.extent, plan.nx, plan.ny)
        kinds = [code for name, code in _TYPES.items() if block.dataType() == getattr(Qgis.DataType, name, None)]
        if not block.isValid() or not kinds:
            raise InputError(f"Layer '{self.name}': band {number} holds no real numbers. Export it as a GeoTIFF.")
        stored = np.frombuffer(bytes(block.data()), kinds[0]).reshape(plan.shape)
        values = stored.astype(float)

        def as_stored(limit: float) -> float:
            with np.errstate(over="ignore"):
                return float(np.float32(limit)) if kinds[0] == "f4" else limit

        if block.hasNoDataValue():
            values[values == as_stored(block.noDataValue())] = np.nan
        for span in self.provider.userNoDataValues(number):
            values[~(values < as_stored(span.min())) & ~(values > as_stored(span.max()))] = np.nan
        return values


def _in_depth(plan: Grid, solid: Grid, layers: int) -> Grid:
    thickness = solid.cell[2] * solid.nz / layers
    return replace(plan, nz=layers, cell=(*plan.cell, thickness), origin=(*plan.origin, solid.origin[2]))
