"""The histogram that a realization is steered to.

Best matches favour common patterns, so rare facies and extreme values would fade. Each realization therefore takes
the histogram of a random window of the image as its goal, and a class that is over its goal costs a little more. On
the coarse levels only the cells far from data count. The finest levels keep what the data made of it.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ....grids.grid import Grid
from ....progress import Task
from ..blocks.table import BlockTable
from ..review import MISS
from .image.coding import INVENTED, SPAN
from .image.frame import by_strips
from .image.textures import GROUPS, UNCOUNTED
from .pyramid import Pyramid
from .state import EMPTY, PaddedField
from .template import box, spread

SURPLUS_COST = 12.0  # of a class that is twice as common as its goal. Checked on the fractures.
# A layer is over its goal long before it is complete. So the cost falls as if the goal were larger by this many bodies,
# though by no more than a multiple of itself. Chosen against layers that were cut off; checked on the trend.
BODIES, MOST_EASED = 14, 4
TAIL = 0.03  # rarer facies and values drift most, and keep their full cost. Unproven.
RAREST = 0.003  # rarer classes cost as if they had this share. Chosen to keep thin rare facies; unproven.
RAREST_TEXTURE = 0.02  # the same for textures. Unproven.
WITH_COVARIATE = 0.05  # the least share of the cost, where a covariate says nearly all. Unproven.
# The weight of the outermost cells, and the first patches over which it rises to 1. Chosen since the rim gathered
# whatever the histogram lacked; unproven.
RIM, RIM_WIDTH = 0.2, 0.5
REGION_STEP = 0.08  # how far local targets differ within a region. Chosen to keep channels whole; checked on the trend.
LOCAL = 0.6  # of the cost, for local surpluses, which are partly the structures themselves. Checked on the trend.

MOST_REGIONS = 32
WINDOW_CELLS = 60_000  # of a window, that are counted
BOXES = 100  # in which bodies are measured
DITHER = 4099  # the length of the run of classes that is repeated over the empty cells
IRRATIONALS = np.array([7**0.5, 3**0.5, (1 + 5**0.5) / 2, 2**0.5])


def window_place(seed: np.random.SeedSequence) -> np.ndarray:
    """Which image, and where along each axis, from 0 to 1.

    Each place is uniform. Those of a run's realizations also spread evenly, so a few dozen have the image's histogram.
    """
    number = seed.spawn_key[-1] if seed.spawn_key else 0
    return (np.random.default_rng(seed.entropy).random(4) + number * IRRATIONALS) % 1  # type: ignore[no-any-return]


def touching(cells: np.ndarray) -> np.ndarray:
    """Those of the marked 3-D cells that follow another one along both the rows and the columns."""
    return cells & np.roll(cells, 1, 1) & np.roll(cells, 1, 2)  # type: ignore[no-any-return]


class HistogramGoals:
    def __init__(
        self, pyramid: Pyramid, grid: Grid, blocks: BlockTable, hard: np.ndarray, targets: np.ndarray | None, task: Task
    ) -> None:
        self.pyramid, frame, coding = pyramid, pyramid.frame, pyramid.coding
        variables = coding.images.variables
        self.classes = max(len(item.categories) if item.categories else (SPAN >> 11) + 1 for item in variables)
        self.missing = np.isnan(hard) & grid.active.ravel()
        self.counted = frame.padded(self.missing, False)
        self.wanted = self.counted.any(axis=0)
        self.textures = pyramid.texture_count
        self.overall = self._shares(pyramid.sites[:: 1 + len(pyramid.sites) // 500_009])
        self.bodies = self._bodies()
        self.window = np.abs(pyramid.zones.matrices).mean(axis=0) @ grid.shape3d
        self.targets = targets
        self.rim = self._rim(len(hard) + 1)
        self.rim_weights = np.empty(0, np.float32)
        if targets is not None:  # they count every cell in full, and only their cost is lower at the rim
            self.rim_weights, self.rim[0] = self.rim[0].copy(), 1
        self.weights = self._weights(grid, blocks, hard, task)
        self.barred = np.empty(0, np.uint64)
        if self.targets is not None and (self.targets == 0).any():
            bits = (self.targets == 0) @ (np.uint64(1) << np.arange(self.targets.shape[1], dtype=np.uint64))
            self.barred = frame.padded(np.broadcast_to(bits, grid.size))

    def _shares(self, sites: np.ndarray) -> np.ndarray:
        """Of each variable's classes, and then of the textures, in one row for each row of sites."""
        pyramid, lead = self.pyramid, sites.shape[:-1]
        classes = [codes.take(sites) >> shift for codes, shift in zip(pyramid.image, pyramid.coding.shifts.tolist())]
        rows = np.arange(math.prod(lead), dtype=np.int64).reshape(*lead, 1)
        sizes = [self.classes] * len(classes) + [self.textures]
        counts = [
            np.bincount((rows * size + item).ravel(), minlength=rows.size * size).reshape(*lead, size)
            for item, size in zip([*classes, pyramid.textures.take(sites)], sizes)
        ]
        return np.concatenate(counts, axis=-1) / max(1, sites.shape[-1])  # type: ignore[no-any-return]

    def _bodies(self) -> np.ndarray:
        """The cells in a body of each class and texture, from how its share varies among boxes of two first patches."""
        pyramid = self.pyramid
        sides = np.where(pyramid.reach > 0, 2 * pyramid.patches[0], 1)
        lags = box(spread(sides, 8 if pyramid.in_3d else 16))
        offsets = pyramid.offsets(lags)[0]
        sites = np.random.default_rng(0).choice(pyramid.sites, BOXES)
        shares = self._shares(np.clip(sites[:, None] + offsets, 0, len(pyramid.textures) - 1))
        bodies = sides.prod() * shares.var(axis=0) / np.maximum(shares.mean(axis=0), 1e-9)
        bodies[: -self.textures] *= self.overall[: -self.textures] >= TAIL
        return bodies  # type: ignore[no-any-return]

    def _rim(self, rows: int) -> np.ndarray:
        """Cells at the grid's rim have few neighbours, so full costs would gather the lacking classes there."""
        frame, factors = self.pyramid.frame, []
        for side, margin, patch in zip(frame.inner, frame.margins, self.pyramid.patches[0]):
            inward = np.minimum(np.arange(side), np.arange(side)[::-1]) / (RIM_WIDTH * patch)
            factor = np.minimum(RIM + (1 - RIM) * inward, 1)
            factors.append(np.pad(factor / factor.max(), margin, "edge").astype(np.float32))
        return (np.tile(np.outer(*factors[:2]).reshape(-1, 1), (rows, 1)) * factors[2]).reshape(rows, -1)  # type: ignore[no-any-return]

    def _weights(self, grid: Grid, blocks: BlockTable, hard: np.ndarray, task: Task) -> np.ndarray:
        """From 0 at data of any variable but a covariate to 1 beyond the length of the structures."""
        from scipy.ndimage import distance_transform_edt

        def away_from(cells: np.ndarray) -> np.ndarray:
            def of_strip(rows: Any) -> np.ndarray:
                if not cells[rows].any():
                    return np.ones(cells[rows].shape, np.float32)
                return np.minimum(distance_transform_edt(~cells[rows], 1 / ranges) / 2, 1) ** 2  # type: ignore[no-any-return]

            return by_strips(of_strip, cells.shape, np.float32, task, int(2 * ranges[1]) + 1).ravel()

        ranges = self.pyramid.ranges
        informed = ~np.isnan(hard)[~self.pyramid.is_covariate].all(axis=0)
        informed[blocks.cells] = True
        if not informed.any():
            return self.rim
        weights = np.tile(away_from(informed.reshape(grid.shape3d)), (len(hard) + 1, 1))
        # Only known cells that touch each other say anything of textures.
        cells = ~np.isnan(hard[self.pyramid.textured]).reshape(grid.shape3d)
        weights[-1] = away_from(touching(cells))
        if self.targets is not None:
            weights[0] = 1
        return self.rim * self.pyramid.frame.padded(weights)  # type: ignore[no-any-return]

    def _window_shares(self, place: np.ndarray) -> np.ndarray:
        """Windows wrap around, so that every cell is as likely. A grid beyond half the image varies less than they."""
        shapes, frame = self.pyramid.coding.images.shapes, self.pyramid.image_frame
        sizes = shapes.prod(axis=1)
        number = np.searchsorted(np.cumsum(sizes), place[0] * sizes.sum(), side="right")
        sides = shapes[number]
        window = np.clip(np.rint(self.window), 1, sides)
        window = np.ceil(window * min(1, (0.5 * sizes.sum() / window.prod()) ** (1 / max(1, (window > 1).sum()))))
        step = int(np.ceil((window.prod() / WINDOW_CELLS) ** (1 / max(1, (window > 1).sum()))))
        firsts = (place[1:] * sides).astype(np.int64)
        axes = [np.arange(first, first + int(n), step) % side for first, n, side in zip(firsts, window, sides)]
        z, y, x = ((along + margin) * stride for along, margin, stride in zip(axes, frame.margins, frame.strides))
        sites = (number * frame.size + z[:, None, None] + y[:, None] + x).ravel()
        real = self.pyramid.image[0, sites] & INVENTED == 0
        weight = np.sqrt(min(1.0, real.mean() * window.prod() / self.window.prod()))
        return self.overall + weight * (self._shares(sites[real]) - self.overall)

    def begin(self, field: PaddedField, place: np.ndarray, generator: np.random.Generator, task: Task) -> PaddedField:
        """Draw the goals, and give the empty cells classes that meet them."""
        shares, regions = self._window_shares(place), np.empty(0, np.int32)
        goals, texture_goal = shares[: -self.textures].reshape(-1, self.classes), shares[-self.textures :]
        covariates, overall = self.pyramid.covariates, self.overall[: -self.textures].reshape(goals.shape)
        for variable, shift in covariates.shifts.items():
            # The covariate takes the place of chance, as far as it explains the variable.
            goal = goals[variable]
            goal[:] = overall[variable] + (goal - overall[variable]) * np.sqrt(1 - covariates.explained[variable])
            goal[: len(shift)] += shift
            goal[:] = np.maximum(goal, 0) / np.maximum(goal, 0).sum()
        if self.targets is not None:
            targets = np.pad(self.targets, ((0, 0), (0, self.classes - self.targets.shape[1])))
            goals[0] = targets[self.missing[0]].mean(axis=0) if len(targets) > 1 else targets[0]
            if len(targets) > 1:
                regions = self._regions(self.targets, generator)
                own = regions[self.missing[0]]
                local = np.transpose([np.bincount(own, row, regions.max() + 1) for row in targets[self.missing[0]].T])
                goals = np.vstack([goals, local / np.maximum(local.sum(axis=1, keepdims=True), 1e-9)])
                regions = self.pyramid.frame.padded(regions + len(self.missing)).astype(np.int32)
        runs = [_dither(goal, generator) << shift for goal, shift in zip(goals, self.pyramid.coding.shifts)]
        textures = self._fill(field, np.array(runs, np.uint16), _dither(texture_goal, generator).astype(np.uint8), task)
        if len(regions) and self.targets is not None:
            levels = generator.random((len(self.targets), 1), np.float32)
            classes = (np.cumsum(self.targets[:, :-1], axis=1) < levels).sum(axis=1).astype(np.uint16)
            np.copyto(field.codes[0], self.pyramid.frame.padded(classes << 10, 0) | EMPTY, where=self.counted[0])
        field = field._replace(
            weights=self.weights, rim_weights=self.rim_weights, regions=regions, barred=self.barred, textures=textures
        )
        groups = texture_goal.reshape(GROUPS, -1)
        field = field._replace(texture_shares=(groups / np.maximum(groups.sum(axis=1, keepdims=True), 1e-12)).ravel())
        counts, texture_counts = self._counts(field, task)
        field = field._replace(
            surpluses=counts - goals * counts.sum(axis=1, keepdims=True),
            texture_surpluses=texture_counts - texture_goal * texture_counts.sum(),
        )
        return self._with_unit_costs(field, counts, texture_counts)

    def _fill(self, field: PaddedField, codes: np.ndarray, textures: np.ndarray, task: Task) -> np.ndarray:
        """Repeat runs of codes and of textures over the empty cells. Returns the textures."""
        codes, textures, result = np.tile(codes, 16), np.tile(textures, 16), np.empty(len(self.wanted), np.uint8)

        def fill(cells: slice) -> None:
            size = cells.stop - cells.start
            field.codes[:, cells] |= codes[:, :size] * self.counted[:, cells]
            result[cells] = textures[:size] | ~self.wanted[cells] * np.uint8(UNCOUNTED)

        task.slices(fill, len(result), len(textures))
        return result

    def _regions(self, targets: np.ndarray, generator: np.random.Generator) -> np.ndarray:
        """Cells with similar targets. The limits lie elsewhere in each realization, and leave no trace in the mean."""
        shifts, step = generator.random(targets.shape[1]), REGION_STEP
        mixers = generator.integers(1 << 40, size=targets.shape[1], dtype=np.int64)
        while True:
            keys, regions = np.unique((targets / step + shifts).astype(np.int64) @ mixers, return_inverse=True)
            if len(keys) <= MOST_REGIONS:
                return regions
            step *= 1.3

    def _counts(self, field: PaddedField, task: Task) -> tuple[np.ndarray, np.ndarray]:
        """(histogram, class) and (texture,) sums of the weights."""
        variables, shifts = len(self.counted), self.pyramid.coding.shifts.tolist()
        histograms = int(field.regions.max(initial=variables - 1)) + 1

        def count(cells: slice) -> tuple[np.ndarray, np.ndarray]:
            counts, counted = np.zeros((histograms, self.classes)), self.counted[:, cells]
            for variable, shift in enumerate(shifts):
                classes, weights = field.codes[variable, cells] >> shift, field.weights[variable, cells]
                counts[variable] = np.bincount(classes, weights * counted[variable], self.classes)
            if len(field.regions):
                places = field.regions[cells] * self.classes + (field.codes[0, cells] >> 10)
                counts += np.bincount(places[counted[0]], minlength=counts.size).reshape(counts.shape)
            textures = np.bincount(field.textures[cells], field.weights[-1, cells], UNCOUNTED + 1)
            textures[UNCOUNTED] = 0
            return counts, textures[: self.textures]

        counts, textures = zip(*task.slices(count, len(self.wanted)))
        return np.sum(counts, axis=0), np.sum(textures, axis=0)

    def _with_unit_costs(self, field: PaddedField, counts: np.ndarray, textures: np.ndarray) -> PaddedField:
        """The cost of a class is its relative surplus, as in a chi-square, so that rare classes are kept too."""

        def unit_costs(counts: np.ndarray, surpluses: np.ndarray, rarest: float, bodies: np.ndarray) -> np.ndarray:
            totals = np.maximum(counts.sum(axis=-1, keepdims=True), self.pyramid.patches[0].prod())
            goals = np.maximum(counts - surpluses, 0)
            return SURPLUS_COST / (goals + rarest * totals + np.minimum(BODIES * bodies, MOST_EASED * goals))  # type: ignore[no-any-return]

        bodies = np.zeros_like(counts)
        steered = int(self.targets is not None)
        eased = self.bodies * (not self.pyramid.in_3d)  # in 3-D, rare facies need the full cost
        bodies[steered : len(self.counted)] = eased[: -self.textures].reshape(-1, self.classes)[steered:]
        bodies[len(self.counted) :] = self.bodies[: self.classes]
        by_class = unit_costs(counts, field.surpluses, RAREST, bodies)
        by_class[len(self.counted) :] *= LOCAL
        unexplained = np.maximum((1 - self.pyramid.covariates.explained) ** 2, WITH_COVARIATE)
        by_class[steered : len(self.counted)] *= unexplained[steered:, None]
        by_texture = unit_costs(textures, field.texture_surpluses, RAREST_TEXTURE, eased[-self.textures :])
        by_texture *= self.targets is None  # other proportions than the image's need other textures
        return field._replace(unit_costs=by_class, texture_unit_costs=by_texture)

    def keep(self, field: PaddedField, task: Task) -> PaddedField:
        """From now on cells near data count too, and the goal is the present histogram less the present surplus."""
        field = field._replace(weights=self.rim)
        return self._with_unit_costs(field, *self._counts(field, task))

    def barred_cells(self, field: PaddedField) -> np.ndarray:
        """The cells that hold a facies whose target is 0 there."""
        if len(self.barred) == 0:
            return np.zeros_like(self.wanted)
        return self.counted[0] & (self.barred >> (field.codes[0] >> 10).astype(np.uint64) & np.uint64(1) > 0)  # type: ignore[no-any-return]

    def miss(self, field: PaddedField) -> float:
        """The largest error in the target proportions, over the most that goes without a note."""
        if self.targets is None:
            return 0.0
        return float(np.abs(field.surpluses[0]).max() / max(1, MISS * self.missing[0].sum()))


def _dither(shares: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """A short shuffled run of classes with these shares."""
    return np.searchsorted(np.cumsum(shares)[:-1] / shares.sum(), (generator.permutation(DITHER) + 0.5) / DITHER)
