"""The levels of a run: chosen from the training image, and laid out for the kernel."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....progress import Task
from ..settings import Matching
from . import template as shapes
from .coding import FACIES_STEP, INVENTED, SPAN, Coding, framed_codes
from .frame import Frame
from .index import Ruler, build_index, patterns
from .state import COPIED, KNOWN, Level
from .template import LANES, Template
from .textures import GROUPS, textures
from .zones import Zones

PAIRS = 4000  # of sites, for the image's statistics
UNLIKE = 0.55  # the length of the structures is the lag at which differences reach this share of chance
ROOM = 5  # first patches that fit along each side of the image, at least
NEIGHBORS = (28, 48, 96), (32, 48, 80)  # in 2-D and 3-D: of single cells, of patches, and of the first patches
DECAY = 0.5, 1.25  # the power of its distance by which a slot's weight falls, around large and small patches
SMALL = 8  # cells
CHARGE = 0.1  # for comparing with a gap or the margin, as a share of the difference between random cells
INSIDE = 2.0  # the weight of a known slot within the patch
COVARIATE = 6.0  # the weight of a variable that is known in most cells, against one that is only simulated
KNOWN_CELL = 8.0  # and that of any known neighbour of a single cell, so that data do not stand out as specks

# On later levels and on the first. Data that weighed more on the first would make the realizations too much alike.
DATA_GAIN = 1.0, 0.15
FACIES_DATA = 10.0  # times that; a body that misses a datum would later be stretched until it just touches it
DATA_REACH = 1.5, 2.5  # in patch sides
DATA_SCALE = 0.4  # where a datum has half its weight

# For QuickSampling and for Direct Sampling.
FIRST_BUDGET = 2048, 1024  # sites that a patch of the first level tries
LEAF = 24, 16  # look-alikes that a single cell tries; a patch tries more
LARGEST_LEAF = 1024
INDEX_SITES = 16384, 32768  # for patches and for single cells
INDEX_CODES = 1 << 24  # in the index of one level, at most


class Stage(NamedTuple):
    """One level."""

    patch: np.ndarray
    level: Level
    budget: int  # look-alikes that a patch tries


class _Places(NamedTuple):
    templates: list[Template]
    lags: np.ndarray  # as Level.steps
    starts: tuple[int, int, int]
    data_lags: np.ndarray
    data_weights: np.ndarray
    shifts: np.ndarray  # the small shifts that give the unit of errors


class Pyramid:
    def __init__(
        self,
        coding: Coding,
        matching: Matching,
        levels: int | None,
        shape: tuple[int, int, int],
        maps: np.ndarray,
        known: np.ndarray,
        task: Task,
    ) -> None:
        """known is, by variable, the share of the cells to simulate where it is known, or -1 if it is nowhere."""
        self.coding, self.matching, self.known = coding, matching, known
        self.generator = np.random.default_rng(0)
        sides = coding.images.shapes[coding.images.shapes.prod(axis=1).argmax()]
        self.zones, codes = Zones(maps, sides), coding.stack()
        self.caps = np.where(coding.facies, FACIES_STEP, SPAN)
        self.chances, ranges = self._statistics(codes)
        self.ranges = self.zones.in_grid(ranges)
        grid_sides = np.array(shape, np.int64)
        self.reach = np.minimum(np.maximum(self.zones.in_grid(sides / 3), 1), grid_sides - 1).astype(np.int64)
        room = np.minimum(self.zones.in_grid(sides / (ROOM if levels is None else 3)), (grid_sides + 2) // 2)
        self.patches = shapes.patches(shapes.first_patch(self.ranges, room, levels))
        places = [self._places(patch, patch is self.patches[0]) for patch in self.patches]
        lags = np.concatenate([lags for item in places for lags in (item.lags, item.data_lags)])
        self.frame = Frame(shape, np.abs(lags).max(axis=0) + self.patches[0] // 2 + (grid_sides > 1))
        margins = np.add(*(np.abs(self.zones.in_image(item)).max(axis=(0, 1)) for item in (lags, places[0].shifts)))
        self.image_frame = Frame(codes.shape[2:], margins)
        self.image = framed_codes(codes, coding.images.shapes, self.image_frame)
        self.sites = np.flatnonzero(self.image[0] & INVENTED == 0)
        self.textured = first = int(np.argmax(known <= 0.5))  # the variable whose textures are kept
        axes = np.flatnonzero(sides > 1)
        lags = [
            np.clip(np.rint(ranges[axes] * share), least, np.maximum(margins[axes], 1))
            for share, least in ((0, 1), (0.5, 3))
        ]
        offsets = (np.array(lags, np.int64) * self.image_frame.strides[axes]).ravel().tolist()
        self.textures = textures(self.image[first], self.sites, coding.facies[first], offsets)
        sample, axes = self.sites[:: 1 + len(self.sites) // PAIRS], np.flatnonzero(margins)
        steps = [
            self._gaps(self.image[:, sample], self.image[:, sample + step]) for step in self.image_frame.strides[axes]
        ]
        # About the correlation of adjacent cells, by variable.
        self.smoothness = np.maximum(1 - (np.min([self.chances, *steps], axis=0) / self.chances) ** 2, 0)
        self.texture_count = GROUPS << len(offsets)
        self.stages = []
        for patch, item in zip(self.patches, places):
            task.update()
            self.stages.append(self._stage(patch, item, patch is self.patches[0]))

    def _gaps(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The mean distance between (variable, pair) codes."""
        gaps = np.minimum(np.abs(first.astype(float) - second), self.caps[:, None])
        return gaps.mean(axis=1)

    def _statistics(self, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distance between random cells by variable, and the length of the structures along each axis."""
        flat, sides = codes.reshape(len(codes), -1), codes.shape[2:]
        real = np.flatnonzero(flat[0] & INVENTED == 0)
        sites = real[self.generator.integers(len(real), size=8 * PAIRS)]
        chances = self._gaps(flat[:, sites], flat[:, sites[::-1]])
        ranges, varying = np.ones(3), chances > 0
        for axis, along in enumerate(np.unravel_index(sites, codes.shape[1:])[1:]):
            for lag in np.unique(np.rint(2 ** np.arange(0, math.log2(max(1, sides[axis] / 2)), 0.5)).astype(np.int64)):
                first = sites[along + lag < sides[axis]]
                second = first + lag * math.prod(sides[axis + 1 :])
                both = flat[0, second] & INVENTED == 0
                ranges[axis] = lag
                if both.any() and varying.any():
                    shares = self._gaps(flat[:, first[both]], flat[:, second[both]])[varying] / chances[varying]
                    # Mean differences grow as the root of mean squares.
                    if np.mean(shares ** np.where(self.coding.facies[varying], 1, 2)) >= UNLIKE:
                        break
        return np.where(varying, chances, 1.0), ranges

    def _places(self, patch: np.ndarray, first: bool) -> _Places:
        matching, axes = self.matching, np.count_nonzero(self.reach)
        counts = matching.neighbors
        if counts is None:
            counts = np.full(len(self.known), NEIGHBORS[int(axes == 3)][2 if first else int(patch.max() > 1)])
        templates = [
            shapes.template(patch, self.reach, int(count), bool(share > 0), matching.kernel)
            for count, share in zip(counts, self.known)
        ]
        slots = [
            np.pad(item.lags, ((0, -len(item.lags) % LANES or LANES * (len(item.lags) == 0)), (0, 0)))
            for item in templates
        ]
        around = shapes.box([np.array([0, -side, side] if far else [0]) for side, far in zip(patch, self.reach)])
        hints = around[np.argsort(np.count_nonzero(around, axis=1), kind="stable")][: 7 if axes == 3 else 9]
        parts = [np.concatenate(slots), shapes.samples(patch), hints, shapes.footprint(patch)]
        radii = np.minimum(np.ceil(patch * DATA_REACH[first]), self.reach).astype(np.int64)
        data_lags, distances = shapes.around(patch, radii * ((self.known >= 0).any() and patch.max() > 1))
        near = (distances <= DATA_REACH[first]) & (patch.max() > 1)
        weights = 1 / (1 + (distances[near] / DATA_SCALE) ** 4)
        shifts = np.diag(np.maximum(patch // 4, 1) * (self.reach > 0))
        starts = tuple(np.cumsum([len(part) for part in parts[:3]]).tolist())
        return _Places(templates, np.concatenate(parts), starts, data_lags[near], weights, shifts)

    def _weights(self, templates: list[Template], patch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The (state, slot) weights, up to 1, and the (variable + 1,) bounds of the slots."""
        parts, matching, single = [], self.matching, patch.max() == 1
        # Along an axis where the image changes slowly, a neighbour says more and a seam shows more.
        steps = np.where(self.reach > 0, np.maximum(patch // 2, 1) / self.ranges, np.inf)
        steps = np.where(self.reach > 0, steps / min(steps.min(), 1e9), 0)
        for item in templates:
            near = item.weights * np.exp(-matching.alpha * np.sqrt((item.offsets**2).sum(axis=1)))
            if matching.neighbors is None and matching.alpha == 0 and matching.kernel is None:
                near = np.maximum(((item.offsets * steps) ** 2).sum(axis=1), 1) ** -(
                    DECAY[int(patch.prod() <= SMALL)] / 2
                )
            part = np.zeros((4, max(LANES, len(near) + -len(near) % LANES)))
            part[COPIED, : len(near)] = np.where(item.inside, 0, near)
            part[KNOWN, : len(near)] = near * np.where(item.inside, INSIDE, 1) * (KNOWN_CELL if single else 1)
            parts.append(part / max(part.max(), 1e-300))
        return np.hstack(parts), np.cumsum([0, *(part.shape[1] for part in parts)])

    def _stage(self, patch: np.ndarray, places: _Places, first: bool) -> Stage:
        matching, strides = self.matching, self.image_frame.strides
        masses, bounds = self._weights(places.templates, patch)
        weights = np.rint(65535 * masses).astype(np.uint16)
        typical = np.repeat(np.where(self.known > 0.5, KNOWN, COPIED), np.diff(bounds)), np.arange(bounds[-1])
        totals = np.maximum(np.add.reduceat(masses[typical], bounds[:-1]), 1e-12)
        limits = self.caps, CHARGE * self.chances
        layout = np.column_stack([bounds[:-1], bounds[1:], *limits, self.coding.shifts]).astype(np.int64)
        thresholds, gains = np.zeros(len(totals)), matching.weights / matching.weights.mean() / self.chances
        if matching.thresholds is not None:
            thresholds = matching.thresholds * self.caps
            gains = 1 / thresholds
        elif matching.neighbors is not None and not matching.direct:
            gains = gains * matching.neighbors
        gains = gains * np.where(self.known > 0.5, COVARIATE, 1)
        offsets = self.zones.in_image(places.lags) @ strides
        ruler = Ruler(layout, weights[typical], gains / totals)
        unit = self._unit(places, offsets[0], ruler, float(gains @ self.chances))
        ruler.factors = ruler.factors / unit

        leaf = min(LARGEST_LEAF, int(LEAF[matching.direct] * patch.prod() ** 0.75))
        size = min(
            len(self.sites),
            max(2048, min(INDEX_SITES[int(patch.max() == 1)], INDEX_CODES // bounds[-1]) // len(offsets) ** 0.5),
        )
        # In 3-D no patch fits well, and the best of many would be the flattest.
        budget = FIRST_BUDGET[matching.direct] // (4 if self.reach.all() else 1) if first else leaf
        if matching.share is not None:
            share = math.ceil(matching.share * len(self.sites))
            budget = min(share, int(size)) if first else min(share, budget)
        indices = []
        for zone in offsets:
            sites = self.sites[self.generator.choice(len(self.sites), int(size), replace=False)]
            rows = patterns(self.image, sites, zone, layout)
            indices.append(build_index(sites, rows, ruler, len(sites) if first else max(leaf, int(4 * matching.k))))
        sites, rows, pivots, splits = (np.array(part) for part in zip(*indices))
        data_gains = np.where((self.known >= 0) & (self.known <= 0.5), DATA_GAIN[first] * gains / unit, 0)
        data_gains = data_gains * np.where(self.coding.facies, FACIES_DATA, 1)
        level = Level(
            self.image,
            self.textures,
            layout,
            np.column_stack([gains / unit, thresholds, data_gains]),
            weights,
            places.lags @ self.frame.strides,
            offsets,
            places.starts,
            places.data_lags @ self.frame.strides,
            self.zones.in_image(places.data_lags) @ strides,
            places.data_weights,
            sites,
            rows.ravel(),
            pivots,
            splits,
        )
        return Stage(patch, level, max(budget, int(4 * matching.k)))

    def _unit(self, places: _Places, offsets: np.ndarray, ruler: Ruler, chance: float) -> float:
        """The mismatch of the image with itself, shifted by a quarter of a patch or one cell."""
        shifts = self.zones.in_image(places.shifts)[0] @ self.image_frame.strides
        sites = self.sites[self.generator.integers(len(self.sites), size=PAIRS)]
        shifted = sites + np.resize(shifts[shifts != 0] if shifts.any() else shifts, PAIRS)
        here, there = (patterns(self.image, item, offsets, ruler.layout) for item in (sites, shifted))
        return max(float(ruler.between(here, np.arange(PAIRS, dtype=np.int64)[:, None], there).mean()), 1e-4 * chance)
