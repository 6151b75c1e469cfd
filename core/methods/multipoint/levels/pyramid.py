"""What all levels of a run share: the coded image with its statistics, the patches, and the places around them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....progress import Task
from ..settings import Matching
from . import template as shapes
from .image.coding import INVENTED, WordCoding, framed
from .image.contacts import Depths, body_length, has_specks, thinness
from .image.covariates import CovariateRegression
from .image.frame import Frame
from .image.measures import PAIRS, chances_and_ranges, gaps, repeats
from .image.textures import GROUPS, textures
from .image.zones import OrientationZones
from .template import Template

ROOM = 5  # first patches that fit along each side of the image, at least. Unproven.
THIN_RANGE = 16  # the range that long bodies of one cell in width count as. Checked on the bodies of the fractures.
# In 2-D and 3-D: of single cells, of patches, and of the first patches. Checked on Strebelle.
NEIGHBORS = (28, 48, 96), (32, 48, 80)
KNOWN_NEIGHBORS = 12, 24  # of a covariate, which speaks mostly within the patch. Checked on the covariate.
DATA_REACH = 1.5, 2.5  # in patch sides, on later levels and on the first. Unproven.
DATA_SCALE = 0.4  # where a datum has half its weight. Checked on points in stone.


class Places(NamedTuple):
    """Those around the patch of one level."""

    patch: np.ndarray
    first: bool  # whether it is the coarsest level
    templates: list[Template]
    lags: np.ndarray  # as Level.steps
    starts: tuple[int, int, int]
    data_lags: np.ndarray
    data_weights: np.ndarray
    shifts: np.ndarray  # the small shifts that give the unit of errors


class Pyramid:
    def __init__(
        self,
        coding: WordCoding,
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
        self.coding, self.matching, self.known, self.is_covariate = coding, matching, known, known > 0.5
        self.generator = np.random.default_rng(0)
        sides, codes = coding.images.sides, coding.stack(task)
        largest, flat = codes[(slice(None), coding.images.largest, *map(slice, sides))], sides.min() == 1
        self.zones = OrientationZones(maps, sides)
        (self.chances, ranges), self.lattice = task.each(
            lambda measure: measure(),
            [
                lambda: chances_and_ranges(coding, codes, self.generator),
                lambda: bool((self.zones.matrices == np.eye(3)).all()) and repeats(largest[0]),
            ],
        )
        self.ranges = self.zones.in_grid(ranges)
        self.covariates = CovariateRegression(coding, codes, ranges, hard, self.is_covariate)
        # Among thick bodies in 2-D a seam would outweigh the far slots, and more channels would end blind.
        self.seams = ~self.is_covariate * [
            thinness(image >> 10) ** 2 if facies and not self.lattice and flat else 1.0
            for image, facies in zip(largest, coding.facies)
        ]
        # The range of thin bodies is their width. Each seam may cut one, so long ones need larger patches.
        thin = coding.facies & (flat and not self.lattice) & (self.seams > 0.5)
        long = [
            seam * (body_length(image >> 10) > 2 * THIN_RANGE) for image, seam in zip(largest[thin], self.seams[thin])
        ]
        lengths = np.maximum(self.ranges, THIN_RANGE * max(long, default=0))
        self.enlarged = bool((lengths > self.ranges).any())
        self._choose_patches(sides, lengths, np.array(hard.shape[1:], np.int64), levels)
        self.places = task.each(lambda patch: self._places(patch, patch is self.patches[0]), self.patches)
        self._frame(codes, hard.shape[1:])
        self._classify_textures(ranges, np.flatnonzero(sides > 1), task)
        sample = self.sites[:: 1 + len(self.sites) // PAIRS]
        self.smoothness = self._smoothness(sample)
        self.without_specks = len(codes) == 1 and bool(coding.facies[0]) and not has_specks(largest[0] >> 10)
        self.depths = {}
        # A threshold is a share of cells with another facies, so it leaves no room for depths. In 3-D they wear thin
        # facies away.
        for variable in np.flatnonzero(coding.facies & (matching.thresholds is None and flat)):
            facies = (self.image[variable] >> 10).astype(np.uint8).reshape(-1, *self.image_frame.shape)
            self.depths[variable] = Depths(facies, sample, self.patches[0].max())
            self.image[variable] |= self.depths[variable].of_image

    def _choose_patches(
        self, sides: np.ndarray, lengths: np.ndarray, grid_sides: np.ndarray, levels: int | None
    ) -> None:
        self.reach = np.minimum(np.maximum(self.zones.in_grid(sides / 3), 1), grid_sides - 1).astype(np.int64)
        self.in_3d = bool(self.reach.all())
        room = self.zones.in_grid(sides / (ROOM if levels is None and not self.lattice else 3))
        lengths = np.where(self.lattice, room, lengths)  # a patch must span a lattice's period to tell its phase
        self.patches = shapes.patches(shapes.first_patch(lengths, np.minimum(room, (grid_sides + 2) // 2), levels))

    def _frame(self, codes: np.ndarray, shape: tuple[int, ...]) -> None:
        """Give the grid and the image margins that no lag of any level crosses."""
        images = self.coding.images
        lags = np.concatenate([lags for item in self.places for lags in (item.lags, item.data_lags)])
        self.frame = Frame(shape, np.abs(lags).max(axis=0) + self.patches[0] // 2 + (np.array(shape) > 1))
        longest = (np.abs(self.zones.in_image(item)).max(axis=(0, 1)) for item in (lags, self.places[0].shifts))
        self.image_frame = Frame(codes.shape[2:], sum(longest))
        invented = self.image_frame.padded(images.gaps.reshape(len(images.shapes), -1), True).ravel()
        self.image = framed(codes, images, self.image_frame)
        np.bitwise_or(self.image, INVENTED, out=self.image, where=invented)
        self.sites = np.flatnonzero(~invented)

    def _classify_textures(self, ranges: np.ndarray, axes: np.ndarray, task: Task) -> None:
        """Those of the first simulated variable, from the next site and from one half a structure away."""
        self.textured = variable = int(self.is_covariate.argmin())
        far = np.clip(np.rint(ranges[axes] / 2), 3, np.maximum(self.image_frame.margins[axes], 1)).astype(np.int64)
        strides = self.image_frame.strides[axes]
        offsets = np.append(strides, far * strides).tolist()
        self.textures = textures(self.image[variable], self.sites, self.coding.facies[variable], offsets, task)
        self.texture_count = GROUPS << len(offsets)

    def _smoothness(self, sites: np.ndarray) -> np.ndarray:
        """About the correlation of adjacent cells, by variable."""
        strides = self.image_frame.strides[self.image_frame.margins > 0]
        steps = [gaps(self.coding, self.image[:, sites], self.image[:, sites + stride]) for stride in strides]
        return np.maximum(1 - (np.min([self.chances, *steps], axis=0) / self.chances) ** 2, 0)  # type: ignore[no-any-return]

    def offsets(self, lags: np.ndarray) -> np.ndarray:
        """(zone, lag): lags in the grid as differences of sites."""
        return self.zones.in_image(lags) @ self.image_frame.strides

    def _places(self, patch: np.ndarray, first: bool) -> Places:
        matching, counts = self.matching, self.matching.neighbors
        if counts is None:
            usual = NEIGHBORS[self.in_3d][2 if first else int(patch.max() > 1)]
            counts = np.where(self.is_covariate, KNOWN_NEIGHBORS[self.in_3d], usual)
        templates = [
            shapes.template(patch, self.reach, int(count), bool(share > 0), matching.kernel)
            for count, share in zip(counts, self.known)
        ]
        adapted = matching.neighbors is None and matching.kernel is None
        if adapted and self.lattice and first:
            templates = [shapes.scattered(item, patch, self.reach) for item in templates]
        elif adapted:
            templates = [shapes.with_seam(item, patch, self.reach, seam) for item, seam in zip(templates, self.seams)]
        slots = [np.pad(item.lags, ((0, item.slots - len(item.lags)), (0, 0))) for item in templates]
        around = shapes.box([np.array([0, -side, side] if far else [0]) for side, far in zip(patch, self.reach)])
        hints = around[np.argsort(np.count_nonzero(around, axis=1), kind="stable")][: 7 if self.in_3d else 9]
        parts = [np.concatenate(slots), shapes.samples(patch), hints, shapes.footprint(patch)]
        radii = np.minimum(np.ceil(patch * DATA_REACH[first]), self.reach).astype(np.int64)
        data_lags, distances = shapes.around(patch, radii * ((self.known >= 0).any() and patch.max() > 1))
        near = (distances <= DATA_REACH[first]) & (patch.max() > 1)
        weights = 1 / (1 + (distances[near] / DATA_SCALE) ** 4)
        shifts = np.diag(np.maximum(patch // 4, 1) * (self.reach > 0))
        starts = tuple(np.cumsum([len(part) for part in parts[:3]]).tolist())
        return Places(patch, first, templates, np.concatenate(parts), starts, data_lags[near], weights, shifts)
