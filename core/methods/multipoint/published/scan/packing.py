"""Training images in the forms that the kernels read.

A *site* is a flat index into the stacked images. The scan visits the sites 0, stride, 2·stride, … modulo their
number; a *slot* is a position in that order. Moving by a fixed lag adds a constant to the slot, so a neighbour of
consecutive slots is one vector load, although their sites are scattered over the whole image.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .....compiled import bits
from .....compiled.jit import step
from .....compiled.lanes import TABLE, WIDE_TABLE, WIDTH
from .....data.images.stacked import StackedImages
from .....data.raster import MAX_CATEGORIES
from .....forward.means import to_additive

GAP_CODE = 255
GAP_LEVEL = 65535
MOST_PLANE_BYTES = 1 << 28


class PackedImage(NamedTuple):
    """By site."""

    additive: np.ndarray  # (variable, site) what block means add up: the user's values, or a power of them
    values: np.ndarray  # (variable, site) float32: the category's index, or the value scaled to 0..1; NaN in gaps
    shapes: np.ndarray  # (image, 3)
    box: tuple[int, int, int]  # the shape to which each image is padded
    categories: np.ndarray  # (variable,) how many; 0 for a continuous variable
    codes: np.ndarray  # (variable, category) the additive value of each
    code_classes: np.ndarray  # (variable, category) and its class
    level_scales: np.ndarray  # (variable,) levels per unit of value
    chances: np.ndarray  # (variable,) about the distance between two cells drawn at random
    gaps: np.ndarray  # (variable,) whether there is no data inside an image
    holes: np.ndarray  # (variable,) whether any site has no data, padding included
    class_range: np.ndarray  # (variable, class, 2) the least and greatest additive value of each class of values
    grade_range: np.ndarray  # (variable, 2, grade) float32: the same for the byte sieve, in the units of values
    rarity: np.ndarray  # (variable, category) from 0 for the rarest to TABLE - 1


class Tiles(NamedTuple):
    """By slot, coarsened for the sieves. Rows run on past the last slot, so that a scan need not wrap."""

    classes: np.ndarray  # uint8, a row for each variable
    grades: np.ndarray  # the same for the classes of the byte sieve
    codes: np.ndarray  # uint8, a row for each categorical variable
    levels: np.ndarray  # uint16, a row for each continuous variable
    origins: np.ndarray  # (variable,) where its row begins in codes or levels
    planes: np.ndarray  # for the bit sieve instead: rows of "differs from this category", then blanks, then gaps
    stride: int
    inverse: int  # of the stride, modulo the number of sites
    eighth: int  # the inverse of 8


class Packer:
    def __init__(self, images: StackedImages, squared: bool, powers: Sequence[float]) -> None:
        """squared says whether distances will be squared, and powers are those of each variable's block means."""
        self.images, self.variables, cells = images, images.variables, images.cells
        # The bit sieve needs an odd number of sites. No pattern fits at the extra one.
        self.raw = np.pad(cells, ((0, 0), (0, 1 - cells.shape[1] % 2)), mode="edge")
        values = self.scaled(self.raw)
        additive = self.raw
        if any(power != 1 for power in powers):
            additive = np.array([to_additive(*pair) for pair in zip(self.raw, powers)])
        self.classes, class_range = zip(*(_classes(row, TABLE) for row in additive))
        self.grades, grade_range = zip(*(_classes(row.astype(float), WIDE_TABLE) for row in values))
        # Gaps, like unused grades, then cost nothing.
        spans = np.array(grade_range, np.float32).transpose(0, 2, 1)
        categories = np.array([len(variable.categories or ()) for variable in self.variables], np.int64)
        codes = np.zeros((len(cells), MAX_CATEGORIES))
        for row, variable, power, count in zip(codes, self.variables, powers, categories):
            row[:count] = to_additive(variable.categories or (), power)
        missing, chances = np.isnan(cells).sum(axis=1), images.training.random_mismatches()
        if images.ranked:
            variances = np.nanvar(values, axis=1, dtype=float)
            chances = np.where((categories == 0) & (variances > 0), 2 * variances, chances)
        self.mismatches = chances  # of two cells drawn at random
        self.image = PackedImage(
            additive=additive,
            values=values,
            shapes=images.shapes,
            box=images.stack.shape[2:],  # type: ignore[arg-type]
            categories=categories,
            codes=codes,
            code_classes=np.array([np.searchsorted(r[:, 1][r[:, 0] < np.inf], c) for r, c in zip(class_range, codes)]),
            level_scales=np.array([_level_scale(row, squared) for row in values]),
            chances=np.where(squared | (categories > 0), chances, np.sqrt(2 / np.pi * chances)),
            gaps=missing > cells.shape[1] - images.shapes.prod(axis=1).sum(),
            holes=missing > 0,
            class_range=np.array(class_range),
            grade_range=np.ascontiguousarray(np.where(np.isinf(spans), -spans, spans)),
            rarity=np.array([_rarity(*pair) for pair in zip(values, categories)], np.int64),
        )

    @property
    def sites(self) -> int:
        return int(self.raw.shape[1])

    def scaled(self, raw: np.ndarray) -> np.ndarray:
        """(variable, cell) values as PackedImage.values holds them."""
        images, values = self.images, np.empty(raw.shape, np.float32)
        for variable, row in enumerate(raw):
            if images.ranked or images.facies[variable]:
                values[variable] = images.scaled(variable, row)
            else:  # as published, data beyond the image's range are not cut off
                values[variable] = (row - images.lows[variable]) / images.spans[variable]
        return values

    def suits_bits(self) -> bool:
        return len(self.variables) == 1 and 0 < self.image.categories[0] * self.sites <= MOST_PLANE_BYTES

    def tiles(self, stride: int, in_bits: bool) -> Tiles:
        sites = self.sites
        order = np.arange(sites, dtype=np.int64) * stride % sites
        numbers = stride, pow(stride, -1, sites), pow(8, -1, sites)
        no_bytes, no_words = np.empty((0, 0), np.uint8), np.empty((0, 0), np.uint16)
        if in_bits:
            planes = _planes(self.image.values[0][order], self.image.categories[0])
            return Tiles(no_bytes, no_bytes, no_bytes, no_words, np.zeros(1, np.int64), planes, *numbers)
        length = 2 * sites + WIDTH
        codes: list[np.ndarray] = []
        levels: list[np.ndarray] = []
        origins = []
        for values, variable, gain in zip(self.image.values[:, order], self.variables, self.image.level_scales):
            if variable.categorical:
                origins.append(len(codes) * length)
                codes.append(np.resize(np.nan_to_num(values, nan=GAP_CODE).astype(np.uint8), length))
            else:
                origins.append(len(levels) * length)
                rounded = np.rint(values.astype(float) * gain) % 65536
                levels.append(np.resize(np.nan_to_num(rounded, nan=GAP_LEVEL).astype(np.uint16), length))
        classes = np.array([np.resize(row[order], length) for row in self.classes])
        grades = np.array([np.resize(row[order], length) for row in self.grades])
        rows = np.array(codes) if codes else no_bytes, np.array(levels) if levels else no_words
        return Tiles(classes, grades, *rows, np.array(origins, np.int64), no_bytes, *numbers)


def _planes(values: np.ndarray, categories: int) -> np.ndarray:
    """Bit b of byte j is slot 8j + b, modulo the number of sites. That number is odd, so every slot begins a byte."""
    gaps = np.isnan(values)
    flags = [*((values != category) & ~gaps for category in range(categories)), np.zeros_like(gaps), gaps]
    length = len(values) + len(values) // 8 + 2 * bits.WIDTH // 8
    return np.array([np.packbits(np.resize(row, 8 * length), bitorder="little") for row in flags])


@step
def remainder(number: int, modulus: int) -> int:
    """number % modulus without a 64-bit division."""
    rest = number - int(np.rint(number * (1.0 / modulus))) * modulus
    return rest + modulus if rest < 0 else rest


def scattering_stride(sites: int, generator: np.random.Generator) -> int:
    """A random stride that visits every site, and spreads any run of slots evenly over them."""
    strides = [int(stride) for stride in generator.integers(1, max(2, sites), 64) if math.gcd(int(stride), sites) == 1]
    return min(strides[:8], key=lambda stride: _largest_quotient(sites, stride), default=1)


def _largest_quotient(whole: int, part: int) -> int:
    """A large term in the continued fraction of part / whole means that the multiples of part bunch up."""
    largest = 0
    while part:
        largest, whole, part = max(largest, whole // part), part, whole % part
    return largest


def _level_scale(values: np.ndarray, squared: bool) -> float:
    """Levels per unit. Squares of small steps would round to 0, so smooth images are magnified until levels wrap."""
    steps = np.abs(np.diff(values))
    if not squared or not (steps > 0).any():
        return 32767.0
    return max(32767.0, float(min(1000 / np.nanmean(steps), 12_000 / np.nanstd(values), 1e7)))


def _classes(raw: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Sort the values into classes, the last of which is for gaps. An empty class has the range (inf, -inf)."""
    last = count - 1
    informed = np.sort(raw[~np.isnan(raw)])
    edges = informed[np.diff(informed, prepend=-np.inf) > 0]
    if len(edges) > last:
        # Halfway between equal counts and equal widths, so that neither the tails nor the modes are coarse.
        blend = np.linspace(0, 1, len(informed)) + (informed - informed[0]) / (informed[-1] - informed[0])
        edges = np.unique(informed[np.searchsorted(blend, np.arange(last) * 2 / last)])
    ranges = np.tile([np.inf, -np.inf], (count, 1))
    ranges[: len(edges), 0] = edges
    ranges[: len(edges), 1] = informed[np.append(np.searchsorted(informed, edges[1:]), len(informed)) - 1]
    classes = np.where(np.isnan(raw), last, np.searchsorted(edges, raw, side="right") - 1)
    return classes.astype(np.uint8), ranges


def _rarity(values: np.ndarray, categories: int) -> np.ndarray:
    if not categories:
        return np.zeros(MAX_CATEGORIES)
    counts = np.bincount(values[~np.isnan(values)].astype(np.int64), minlength=MAX_CATEGORIES)
    return (counts / counts.max() * (TABLE - 1)).round()
