"""The values of the sections as bytes, and their smoothed channels on the coarse levels."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import ndimage

from ....data.images.sections import PLANES, Sections
from ....data.images.stacked import filled
from ....grids.variable import category_index

TOP = 255
SMOOTHING = 0.3  # in cells of a level. More would erase the small bodies.


class CodedSection:
    """One section, turned so that its rows and columns run as the grid's arrays do."""

    def __init__(self, plane: str, informed: np.ndarray, codes: np.ndarray) -> None:
        self.plane, self.axes, self.informed = plane, PLANES[plane][1:], informed
        self.codes = filled(codes, ~informed)

    def steps(self, values: np.ndarray, axis: int, lag: int) -> np.ndarray:
        """(..., pair): the differences of values on this section, along an axis of the grid."""
        order = self.axes.index(axis) - 2
        informed, values = np.moveaxis(self.informed, order, -1), np.moveaxis(values, order, -1).astype(np.float32)
        differences = (values[..., lag:] - values[..., :-lag]).reshape(*values.shape[:-2], -1)
        return differences.compress((informed[:, lag:] & informed[:, :-lag]).ravel(), axis=-1)


class ByteCoding:
    """A facies is its index. A continuous value lies halfway between its rank and itself, which tames skew."""

    def __init__(self, sections: Sections) -> None:
        self.categories = sections.training.variables[0].categories
        self.channels = len(self.categories) if self.categories else 1
        arrays = [
            (plane, raster.values[:, ::-1] if plane == "yz" else raster.values)
            for plane, rasters in sections.planes.items()
            for raster in rasters
        ]
        self.sorted = np.sort(np.concatenate([values[~np.isnan(values)] for _, values in arrays]))
        self.sections = [
            CodedSection(plane, ~np.isnan(values), self.codes(np.nan_to_num(values))) for plane, values in arrays
        ]
        self.shares = self.averaged([self.amounts(item.codes[item.informed]) for item in self.sections])

    def positions(self, values: np.ndarray) -> np.ndarray:
        """Continuous values on the scale of bytes, unrounded."""
        known = self.sorted
        ranks = (np.searchsorted(known, values) + np.searchsorted(known, values, "right")) / (2 * len(known))
        return TOP * (ranks + np.clip((values - known[0]) / (np.ptp(known) or 1), 0, 1)) / 2

    def codes(self, values: np.ndarray) -> np.ndarray:
        found = category_index(values, self.categories) if self.categories else np.round(self.positions(values))
        return found.astype(np.uint8)

    def amounts(self, codes: np.ndarray) -> np.ndarray:
        """(channel, ...) from 0 to 1: the indicator of each facies, or the continuous value."""
        if self.categories:
            return np.equal.outer(np.arange(self.channels, dtype=np.uint8), codes).astype(np.float32)
        return codes[None] / np.float32(TOP)

    def averaged(self, samples: list[np.ndarray]) -> np.ndarray:
        """The mean of one (..., sample) array for each section. The planes count alike, however large they are."""
        sums = {item.plane: [0.0, 0] for item in self.sections}
        for item, sample in zip(self.sections, samples):
            sums[item.plane][0] += sample.sum(axis=-1, dtype=float)
            sums[item.plane][1] += sample.shape[-1]
        return np.mean([total / size for total, size in sums.values() if size] or [0.0], axis=0)

    def by_layer(self, layers: int) -> np.ndarray:
        """(channel, layer): the mean amounts of the vertical sections, each stretched over so many layers."""
        sums, counts = np.zeros((self.channels, layers)), np.zeros(layers)
        for item in (item for item in self.sections if item.plane != "xy"):
            edges = np.linspace(0, len(item.codes), layers + 1)
            rows = (np.concatenate([self.amounts(item.codes), [item.informed]]) * item.informed).sum(axis=2)
            parts = np.diff([np.interp(edges, np.arange(len(row) + 1), np.append(0, row.cumsum())) for row in rows])
            sums, counts = sums + parts[:-1], counts + parts[-1]
        # One cell of the overall shares leaves no layer empty, and no facies impossible.
        return (sums + self.shares[:, None]) / (counts + 1)

    def smoothed(self, section: CodedSection, steps: tuple[int, ...]) -> np.ndarray:
        """(channel, row, column) bytes. A root of the share keeps thin and rare facies in sight."""
        widths = [0, *(SMOOTHING * np.sqrt(steps[axis] ** 2 - 1) for axis in section.axes)]
        amounts = ndimage.gaussian_filter(self.amounts(section.codes), widths)
        return np.round(TOP * (np.sqrt(amounts) if self.categories else amounts)).astype(np.uint8)

    @property
    def byte_amounts(self) -> np.ndarray:
        """The amount that each byte of a smoothed channel stands for."""
        return (np.arange(TOP + 1) / TOP) ** (2 if self.categories else 1)

    def variogram(self, axis: int, lag: int) -> float:
        """Over the sill, along an axis of the grid."""
        squares = [
            (item.steps(self.amounts(item.codes), axis, lag) ** 2).sum(axis=0) if axis in item.axes else np.empty(0)
            for item in self.sections
        ]
        return float(self.averaged(squares)) / self._sill if self._sill > 1e-9 else 1.0

    @cached_property
    def _sill(self) -> float:
        amounts = (self.amounts(item.codes[item.informed]) for item in self.sections)
        return 2 * float(self.averaged([((item - self.shares[:, None]) ** 2).sum(axis=0) for item in amounts]))

    @cached_property
    def layered(self) -> float:
        """The part of the variance that lies between beds which run through the whole of the vertical sections."""
        widths = {item.axes[1]: item.codes.shape[1] for item in self.sections if item.plane != "xy"}
        return float(np.clip(1 - np.mean([self.variogram(axis, width // 3) for axis, width in widths.items()]), 0, 1))
