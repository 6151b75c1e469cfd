"""The levels of a run: chosen from the training image, and laid out for the kernel."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....progress import Task
from ..settings import Matching
from . import template as shapes
from .image.coding import INVENTED, Coding, framed_codes
from .image.contacts import Depths, thinness
from .image.covariates import Covariates
from .image.frame import Frame
from .image.measures import PAIRS, chances_and_ranges, gaps, repeats
from .image.textures import GROUPS, textures
from .image.zones import Zones
from .index import Ruler, build_index, handicaps, patterns
from .state import COPIED, KNOWN, Level
from .template import LANES, Template

ROOM = 5  # first patches that fit along each side of the image, at least
NEIGHBORS = (28, 48, 96), (32, 48, 80)  # in 2-D and 3-D: of single cells, of patches, and of the first patches
KNOWN_NEIGHBORS = 12, 24  # of a covariate, which speaks mostly within the patch
DECAY = (0.5, 1.25), (0.5, 2.0)  # the power by which a slot's weight falls, around large and small patches; in 2-D, 3-D
SMALL = 8  # cells
CHARGE = 0.1  # for comparing with a gap or the margin, as a share of the difference between random cells
INSIDE = 2.0  # the weight of a known slot within the patch
EVENED = 1.5  # the power of its smoothness by which a variable weighs more than the others
COVARIATE = 2.0  # the weight of a variable that is known in most cells, against one that is only simulated
KNOWN_CELL = 8.0  # and that of any known neighbour of a single cell, so that data do not stand out as specks

# On later levels and on the first. Data that weighed more on the first would make the realizations too much alike.
DATA_GAIN = 1.0, 0.15
FACIES_DATA = 10.0  # times that; a body that misses a datum would later be stretched until it just touches it
DATA_REACH = 1.5, 2.5  # in patch sides
DATA_SCALE = 0.4  # where a datum has half its weight

# For QuickSampling and for Direct Sampling.
FIRST_BUDGET = 1024, 768  # sites that a patch of the first level tries
LEAF = 24, 16  # look-alikes that a single cell tries; a patch tries more
LARGEST_LEAF = 1024
INDEX_SITES = 16384, 32768  # for patches and for single cells
OUT_OF_PHASE = 10.0  # the handicap of a site whose patch reaches into the margin of a lattice
FIRST_SITES = 8192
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
        hard: np.ndarray,
        maps: np.ndarray,
        known: np.ndarray,
        task: Task,
    ) -> None:
        """The hard data are (variable, layer, row, column).

        known is, by variable, the share of the cells to simulate where it is known, or -1 if it is nowhere.
        """
        shape = hard.shape[1:]
        self.coding, self.matching, self.known = coding, matching, known
        self.generator = np.random.default_rng(0)
        sides = coding.images.shapes[coding.images.shapes.prod(axis=1).argmax()]
        self.zones, codes = Zones(maps, sides), coding.stack()
        self.chances, ranges = chances_and_ranges(coding, codes, self.generator)
        self.covariates = Covariates(coding, codes, ranges, hard, known > 0.5)
        largest = codes[(slice(None), coding.images.shapes.prod(axis=1).argmax(), *map(slice, sides))]
        self.lattice = bool((self.zones.matrices == np.eye(3)).all()) and repeats(largest[0])
        # Among thick bodies in 2-D a seam would outweigh the far slots, and more channels would end blind.
        self.seams = [
            thinness(image >> 10) ** 2 if facies and not self.lattice and sides.min() == 1 else 1.0
            for image, facies in zip(largest, coding.facies)
        ] * (known <= 0.5)
        self.ranges = self.zones.in_grid(ranges)
        grid_sides = np.array(shape, np.int64)
        self.reach = np.minimum(np.maximum(self.zones.in_grid(sides / 3), 1), grid_sides - 1).astype(np.int64)
        room = self.zones.in_grid(sides / (ROOM if levels is None and not self.lattice else 3))
        lengths = np.where(self.lattice, room, self.ranges)  # a patch must span a lattice's period to tell its phase
        self.patches = shapes.patches(shapes.first_patch(lengths, np.minimum(room, (grid_sides + 2) // 2), levels))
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
            gaps(coding, self.image[:, sample], self.image[:, sample + step]) for step in self.image_frame.strides[axes]
        ]
        # About the correlation of adjacent cells, by variable.
        self.smoothness = np.maximum(1 - (np.min([self.chances, *steps], axis=0) / self.chances) ** 2, 0)
        self.texture_count = GROUPS << len(offsets)
        self.depths = {}
        # A threshold is a share of cells with another facies, so it leaves no room for depths. In 3-D they wear thin
        # facies away.
        for variable in np.flatnonzero(coding.facies & (matching.thresholds is None and sides.min() == 1)):
            facies = (self.image[variable] >> 10).astype(np.uint8).reshape(-1, *self.image_frame.shape)
            self.depths[variable] = Depths(facies, sample, self.patches[0].max())
            self.image[variable] |= self.depths[variable].of_image
        self.stages = []
        for patch, item in zip(self.patches, places):
            task.update()
            self.stages.append(self._stage(patch, item, patch is self.patches[0]))

    def _places(self, patch: np.ndarray, first: bool) -> _Places:
        matching, axes = self.matching, np.count_nonzero(self.reach)
        counts = matching.neighbors
        if counts is None:
            counts = np.full(len(self.known), NEIGHBORS[int(axes == 3)][2 if first else int(patch.max() > 1)])
            counts[self.known > 0.5] = KNOWN_NEIGHBORS[int(axes == 3)]
        templates = [
            shapes.template(patch, self.reach, int(count), bool(share > 0), matching.kernel)
            for count, share in zip(counts, self.known)
        ]
        if matching.neighbors is None and matching.kernel is None:
            templates = [shapes.with_seam(item, patch, self.reach, seam) for item, seam in zip(templates, self.seams)]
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
                near = item.weights * np.maximum(((item.offsets * steps) ** 2).sum(axis=1), 1) ** -(
                    DECAY[int(self.reach.all())][int(patch.prod() <= SMALL)] / 2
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
        limits = self.coding.caps, (1 if self.lattice else CHARGE) * self.chances
        layout = np.column_stack([bounds[:-1], bounds[1:], *limits, self.coding.shifts, self.coding.masks]).astype(
            np.int64
        )
        thresholds, gains = np.zeros(len(totals)), matching.weights / matching.weights.mean() / self.chances
        if matching.thresholds is not None:
            thresholds = matching.thresholds * self.coding.caps
            gains = 1 / thresholds
        elif matching.neighbors is not None and not matching.direct:
            gains = gains * matching.neighbors
        offsets = self.zones.in_image(places.lags) @ strides
        if matching.thresholds is None and (self.known <= 0.5).sum() > 1:
            # A seam shows more in a smooth variable than in a rough one.
            alone = (Ruler(layout, weights[typical], row) for row in np.diag(1 / totals / self.chances))
            units = np.array([self._unit(places, offsets[0], ruler, 1.0) for ruler in alone])
            gains = gains * np.where(self.known <= 0.5, (np.exp(np.log(units).mean()) / units) ** EVENED, 1)
        gains = gains * np.where(self.known > 0.5, COVARIATE, 1)
        if matching.thresholds is None:
            gains = gains * self.covariates.weights
        ruler = Ruler(layout, weights[typical], gains / totals)
        unit = self._unit(places, offsets[0], ruler, float(gains @ self.chances))
        ruler.factors = ruler.factors / unit

        leaf = min(LARGEST_LEAF, int(LEAF[matching.direct] * patch.prod() ** 0.75))
        size = min(
            len(self.sites),
            max(2048, min(INDEX_SITES[int(patch.max() == 1)], INDEX_CODES // bounds[-1]) // len(offsets) ** 0.5),
        )
        # In 3-D no patch fits well, and the best of many would be the flattest.
        budget = FIRST_BUDGET[matching.direct] // (2 if self.reach.all() else 1) if first else leaf
        if matching.share is not None:
            share = math.ceil(matching.share * len(self.sites))
            budget = min(share, int(size)) if first else min(share, budget)
        elif first and self.lattice:
            budget = int(size)  # one phase fits, and it must be found
        elif first:
            size = min(size, FIRST_SITES)
        indices = []
        for zone in offsets:
            sites = self.sites[self.generator.choice(len(self.sites), int(size), replace=False)]
            rows = patterns(self.image, sites, zone, layout)
            indices.append(build_index(sites, rows, ruler, len(sites) if first else max(leaf, int(4 * matching.k))))
        sites, rows, pivots, splits = (np.array(part) for part in zip(*indices))
        by_site = np.empty(0, np.float32)
        if self.lattice and patch.max() > 1:
            # The mirror in the margin is out of phase.
            by_site = np.where(self.image_frame.holds(patch), np.float32(0), np.float32(OUT_OF_PHASE))
            by_site = np.tile(by_site, len(self.coding.images.shapes))
        elif first and matching.thresholds is None and len(offsets) == 1:
            by_entry = handicaps(rows[0], ruler, self.generator)
            by_site = np.full(self.image.shape[1], by_entry.mean(), np.float32)
            by_site[sites[0]] = by_entry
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
            by_site,
        )
        return Stage(patch, level, max(budget, int(4 * matching.k)))

    def _unit(self, places: _Places, offsets: np.ndarray, ruler: Ruler, chance: float) -> float:
        """The mismatch of the image with itself, shifted by a quarter of a patch or one cell."""
        shifts = self.zones.in_image(places.shifts)[0] @ self.image_frame.strides
        sites = self.sites[self.generator.integers(len(self.sites), size=PAIRS)]
        shifted = sites + np.resize(shifts[shifts != 0] if shifts.any() else shifts, PAIRS)
        here, there = (patterns(self.image, item, offsets, ruler.layout) for item in (sites, shifted))
        return max(float(ruler.between(here, np.arange(PAIRS, dtype=np.int64)[:, None], there).mean()), 1e-4 * chance)
