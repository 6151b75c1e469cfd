"""Raster layers in, through their providers, so that the user's no-data settings count."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import Qgis, QgsRasterBlockFeedback, QgsRasterRange, QgsRectangle
from qgis.PyQt import sip

from ....core.data.raster import Raster
from ....core.errors import InputError, about, count, listing
from ....core.formats.grids.bands import LAYERS_TAG, Bands, fitting_tags, stacked
from ....core.formats.grids.geotiff import Description, describe, read_gdal
from ....core.formats.grids.lattice import Tick, idle
from ....core.formats.grids.limits import require_room
from ....core.formats.grids.netcdf.reading import lies_as_drawn, read_netcdf
from ....core.formats.grids.rasters import read_grid_file
from ....core.formats.nodata import doubt_small_codes, refuse_codes
from ....core.formats.text import warn
from ....core.grids.crs import crs_text, differ
from ....core.grids.grid import Grid
from ..crs import qgis_crs
from ..styles.rasters import legend_of

_TYPES = {"Byte": "u1", "Int8": "i1", "UInt16": "u2", "Int16": "i2", "UInt32": "u4", "Int32": "i4"}
_TYPES |= {"Float32": "f4", "Float64": "f8"}
_ENDS = QgsRasterRange.BoundsType
_ALPHA = 6  # the colour interpretation of a band that only masks the others


def read_bands(layer: Any) -> Bands:
    return RasterSnapshot(layer).read()


@about()
class RasterSnapshot:
    """Taken on the layer's thread; read on any, also after the layer is gone."""

    input_name = ""  # the parameter that it came from, which its errors are about

    def __init__(self, layer: Any, input_name: str = "") -> None:
        self.name, self.input_name = layer.name(), input_name
        self.notes: list[str] = []  # told when it is read
        self.subject = f"Layer '{self.name}'"
        if not layer.isValid() or layer.dataProvider().xSize() == 0:
            raise InputError(f"{self.subject} has no cells to read. Repair its source, or export it as a GeoTIFF.")
        self.extent, self.crs = layer.dataProvider().extent(), layer.crs()
        self.provider = layer.dataProvider().clone()
        sip.transferback(self.provider)  # or it is never deleted, and keeps its file open
        self.provider.enableProviderResampling(False)
        self.uri, self.source = layer.source(), Path(layer.source())
        self.legends = legend_of(layer)
        self.size = self.provider.xSize(), self.provider.ySize()
        self.file = describe(self.uri, self.subject) if layer.providerType() == "gdal" else Description([], {})
        if self.file.plan is not None and self.file.altered_by_qgis:
            self.size = self.file.plan.nx, self.file.plan.ny
            # A picture without georeferencing stays where QGIS draws it.
            if self.file.plan.has_units or any(self.file.plan.origin):
                self.extent = QgsRectangle(*self.file.plan.bounds)
        numbers = range(1, self.provider.bandCount() + 1)
        masks = [number for number in numbers if int(self.provider.colorInterpretation(number)) == _ALPHA]
        self.masks = masks if len(masks) < len(numbers) else []
        self.kept = [number for number in numbers if number not in self.masks]
        if self.file.turned:
            self.extent = QgsRectangle(0, -self.size[1], self.size[0], 0)
            self.notes.append(f"{self.subject} was turned as its camera noted, although QGIS draws it as it is stored.")
        self._by_content: Callable[[Tick], Bands] | None = None
        if (own := self._netcdf() if self.file.driver == "netCDF" else self._table()) is not None:
            self.size, self.extent = (own.plan.nx, own.plan.ny), QgsRectangle(*own.plan.bounds)
            self.file, self.kept = self.file._replace(tags=dict(own.tags)), list(range(1, len(own.values) + 1))

    def _netcdf(self) -> Bands | None:
        """The file as Python reads it, but without values yet. GDAL knows only some of the conventions."""
        part = re.fullmatch(r'NETCDF:"?(.+?)"?:/?([^:"]+)', self.uri, re.IGNORECASE)
        path, name = (Path(part[1]), part[2]) if part else (self.source, self.file.tags.get("NETCDF_VARNAME"))
        if not path.is_file():
            return None
        shown = crs_text(self.crs)
        assigned = shown if self.file.crs is None or differ(shown, self.file.crs) else None
        own = read_netcdf(path, self.notes.append, only=name, crs=assigned, filled=False)
        self._by_content = lambda tick: read_netcdf(path, lambda text: None, tick, name, crs=assigned)
        if own.plan.crs is None or shown is None or differ(shown, own.plan.crs):
            self.crs = qgis_crs(own.plan.crs)
        if not lies_as_drawn(own.plan, self.file.plan):
            self.notes.append(
                f"{self.subject} was placed by the coordinates in its file, which QGIS does not use to draw it. "
                "Import grid makes a copy that is drawn in its place."
            )
        return own

    def _table(self) -> Bands | None:
        """All columns of a table of cells, of which GDAL shows one."""
        if self.file.driver != "XYZ" or not self.source.is_file():
            return None
        bands = read_grid_file(self.source, [], note=self.notes.append)
        if len(bands.values) == 1:
            return None
        names = listing(bands.variable_names)
        self.notes.append(f"{self.subject} shows one column of its table, but all were read as bands ({names}).")
        self._by_content = lambda tick: replace(bands, values=bands.values.copy())
        self.crs = self.crs if self.crs.isValid() else qgis_crs(bands.plan.crs)
        return bands

    def plan(self) -> Grid:
        (nx, ny), extent = self.size, self.extent
        cell, origin = (extent.width() / nx, extent.height() / ny), (extent.xMinimum(), extent.yMinimum())
        return Grid(nx, ny, cell=cell, origin=origin, crs=self.crs)

    def tagged_grid(self) -> Grid:
        """With its layers, if the file says that it is 3-D."""
        tags = fitting_tags(self.file.tags, len(self.kept))
        return stacked(self.plan(), int(tags.get(LAYERS_TAG, 1)), tags)

    def with_layers_of(self, other: Grid) -> Grid:
        """This raster's cells, in its own layers or else in those of another grid."""
        own = self.tagged_grid()
        if own.ndim == 3 or other.ndim == 2:
            return own
        return _in_depth(own, other, other.nz)

    def read(self, categorical: bool | None = None) -> Bands:
        """The bands, or one band of facies for a picture of few colours, unless it is said to be continuous.

        A likely no-data code is refused, since the layer's properties can declare it.
        """
        bands = self.read_all()
        for variable in bands.values.reshape(-1, bands.depth, *bands.plan.shape):
            remedy = "Enter it under Layer Properties > Transparency as an additional no-data value, or recode it."
            refuse_codes(variable, self.subject, remedy)
            doubt_small_codes(variable, self.subject, "enter it under Layer Properties > Transparency.", warn)
        return bands if categorical is False else bands.as_painted(categorical, warn)

    def read_all(self, tick: Tick = idle) -> Bands:
        """The bands, with no no-data but what the file and the user declare."""
        require_room([*self.size, len(self.kept)], self.subject, self.file.stored)
        plan = self.plan()
        for text in self.notes:
            warn(text)
        if self._by_content is not None:
            own = self._by_content(tick)
            for number, band in enumerate(own.values[: self.provider.bandCount()], 1):
                self._blank_user_ranges(band, number)
            classes = {index: legend for index, legend in self.legends.items() if legend.blend == "exact"}
            return replace(own, plan=plan, name=self.name, legends={**self.legends, **own.legends, **classes})
        if self.file.altered_by_qgis:
            kept_as_data = [number for number in self.kept if self._shows_nodata(number)]
            values = read_gdal(self.uri, kept_as_data, tick).values
        else:
            values = np.empty((len(self.kept), *plan.shape))
            for band, number in zip(values, self.kept):
                tick((number - 1) / self.provider.bandCount())
                band[:] = self._band(number, plan)
            for number in self.masks:
                values[:, self._band(number, plan) == 0] = np.nan
        for band, number in zip(values, self.kept):
            self._blank_user_ranges(band, number)
        names = [self.file.names[number - 1] if number <= len(self.file.names) else "" for number in self.kept]
        return Bands(
            values,
            plan,
            self.name,
            names,
            self.file.tags,
            self.legends,
            self.file.driver,
            self.file.coloured,
            stored=self.file.stored,
        )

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
        bands = self.read(False)
        raster = bands.as_layers(False)
        if grid.ndim == 2 or LAYERS_TAG in bands.tags:
            return raster
        return replace(raster, grid=_in_depth(bands.plan, grid, len(bands.values)))

    def _band(self, number: int, plan: Grid) -> np.ndarray:
        feedback = QgsRasterBlockFeedback()
        block = self.provider.block(number, self.extent, plan.nx, plan.ny, feedback)
        if feedback.errors() or not block.isValid():
            raise InputError(f"{self.subject}: band {number} cannot be read. Check that its file is there and whole.")
        kinds = [code for name, code in _TYPES.items() if block.dataType() == getattr(Qgis.DataType, name, None)]
        if not kinds:
            raise InputError(f"{self.subject}: band {number} holds no real numbers. Export it as a GeoTIFF.")
        values = np.frombuffer(bytes(block.data()), kinds[0]).reshape(plan.shape).astype(float)
        if block.hasNoDataValue():
            values[values == self._as_stored(block.noDataValue(), number)] = np.nan
        return values

    def _shows_nodata(self, number: int) -> bool:
        """Whether the user has switched the file's own no-data value off."""
        return bool(self.provider.sourceHasNoDataValue(number) and not self.provider.useSourceNoDataValue(number))

    def _blank_user_ranges(self, values: np.ndarray, number: int) -> None:
        for span in self.provider.userNoDataValues(number):
            stored, low, high = (self._as_stored(item, number) for item in (values, span.min(), span.max()))
            # An open end is NaN, which compares false.
            below = stored < low if span.bounds() in (_ENDS.IncludeMinAndMax, _ENDS.IncludeMin) else stored <= low
            above = stored > high if span.bounds() in (_ENDS.IncludeMinAndMax, _ENDS.IncludeMax) else stored >= high
            values[~below & ~above] = np.nan

    def _as_stored(self, values: Any, number: int) -> Any:
        with np.errstate(over="ignore"):
            return np.float32(values) if self.provider.dataType(number) == Qgis.DataType.Float32 else values


def _in_depth(plan: Grid, solid: Grid, layers: int) -> Grid:
    thickness = solid.cell[2] * solid.nz / layers
    return replace(plan, nz=layers, cell=(*plan.cell, thickness), origin=(*plan.origin, solid.origin[2]))
