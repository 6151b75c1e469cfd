"""Simulation on several levels: large patches lay out the structures, and ever smaller ones mend the seams."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from ....data.conditioning import Conditioning
from ....errors import count
from ....grids.grid import Grid
from ....parameters import chose
from ....progress import Task
from ..blocks.table import MOST_REPAIRS, repairs_are_over
from ..image_sampler import ImageSampler
from ..review import MISSED
from ..settings import ImageSettings
from .block_means import BlockMeans
from .histograms import HistogramGoals, touching, window_place
from .image.coding import WordCoding
from .image.frame import by_strips
from .paths import Patches, Path
from .pyramid import NEIGHBORS, Pyramid
from .residuals import bend
from .rounds import Visitor
from .stage import Stage, build_stage, plan_stage
from .state import DATA_GAIN, EMPTY, KNOWN, OUTSIDE, SweepRule, blank_field

SETTLED = 4  # hard data move the histogram freely down to patches of this many cells. Unproven.
FIRST_HINTED = 0.25  # the share of the first patches that may continue their neighbours. Checked on the fractures.
# An error too small to mend, and Direct Sampling's threshold unless the user gives one. It saves time.
SMALL_ERROR = 0.1
EXACT = 1e-3  # the same for a lattice, whose faults would show. Unproven.
# The best of many sites fits the rim of a gap better than the truth does, and is the same in all realizations. So this
# many times fewer are tried there. Chosen on stone, Walker Lake and the lognormal image; checked on gaps in stone.
GAP_THINNING = 8

# The most that textures may add to an error, on later levels and on the first. Unproven.
TEXTURE_LIMIT = 0.3, 0.7
FADING = 128  # it is lower for patches of fewer cells, against specks. Unproven.

# With target proportions. All are unproven.
TARGET_LIMIT = 1.0, 3.0  # as TEXTURE_LIMIT
SINGLE_CELL_LIMIT = 0.3  # of that, on single cells, against specks
AGAINST_TARGETS = 2.0  # times the weight of data. Chosen so that no datum is left alone in another facies.

# With blocks.
STEERED_SWEEPS = 3  # on each level, also with proportions. Checked on blocks in Strebelle.
RANDOM_TRIES = 12  # sites from the whole index, for facies only. Checked on blocks in Strebelle.
WEIGHT_GROWTH = 4.0  # of a squared miss, over the sweeps of a level. Checked on blocks in Strebelle.
OVERSHOOT = 0.7  # see _overshoot. Checked on lognormal blocks.
LARGEST_OVERSHOOTING = 64  # cells of the patches that do. Unproven.
LAST_FACIES_WEIGHT = 0.2  # of a squared miss on single cells, against specks of another facies. Unproven.
WEIGHT_DECAY = 0.1  # its power of a patch's size. Chosen against variance added by extreme patches; unproven.
REPAIRING = 3  # the last levels on which continuous blocks are repaired. Chosen against spikes; unproven.


class _Tuning(NamedTuple):
    cost_limit: tuple[float, float]  # as TEXTURE_LIMIT, for the image's histogram
    first_sweeps: int
    renewed: int  # patches of this many cells are chosen anew, or the inside of a large first patch would stay a copy


# Thin facies wear away under low limits. In 3-D, matches are so loose that the first level must do most of the work.
# Checked in 2-D: the limits on stone and the fractures, and the sweeps of facies on Strebelle.
CONTINUOUS = _Tuning((0.4, 1.0), 2, 256), _Tuning((0.3, 3.0), 4, 4096)  # in 2-D and 3-D
FACIES = _Tuning((0.9, 1.6), 2, 256), _Tuning((0.8, 4.0), 2, 256)
THIN_RENEWED = 64  # where the first patches were enlarged for thin bodies. Checked on the fractures.


class LevelSampler(ImageSampler):
    def __init__(self, settings: ImageSettings, grid: Grid, data: Sequence[Conditioning], task: Task) -> None:
        super().__init__(settings, grid, data, task)
        self.matching, self.refine = settings.matching, settings.refine
        known, wanted = ~np.isnan(self.hard), self.missing.any(axis=0)
        self.cells = np.count_nonzero(wanted)
        shares = np.array([np.count_nonzero(row & wanted) / max(1, self.cells) if row.any() else -1.0 for row in known])
        coding = WordCoding(self.images)
        hard = self.hard.reshape(-1, *grid.shape3d)
        given = known[(shares >= 0) & (shares <= 0.5)].any(axis=0).reshape(grid.shape3d)
        # Around a gap so much is known that sweeps would bring all realizations to the same values.
        solid = given.any() and 2 * np.count_nonzero(touching(given)) > np.count_nonzero(given)
        self.sweeps_for_data = given.any() and (coding.facies.any() or not solid or min(grid.shape3d[1:]) == 1)
        self.thinning = GAP_THINNING if given.any() and not self.sweeps_for_data and self.refine is None else 1
        self.pyramid = pyramid = Pyramid(coding, self.matching, settings.levels, hard, self.maps, shares, task)
        self.blocks = BlockMeans(pyramid, self.block_table, self.hard)
        self.histograms, self.codes, *self.stages = task.each(
            lambda build: build(),
            [
                partial(HistogramGoals, pyramid, grid, self.block_table, self.hard, self.targets, task),
                partial(self._coded_data, known),
                *(partial(build_stage, pyramid, plan_stage(pyramid, places)) for places in pyramid.places),
            ],
        )
        if self.targets is not None:
            for stage in self.stages:  # or the proportions would leave a datum alone in another facies
                stage.level.metric[:, DATA_GAIN] *= AGAINST_TARGETS
        self.wanted, zones = self.histograms.wanted, pyramid.zones.of_cells
        self.zones = pyramid.frame.padded(zones) if len(zones) else zones
        self.choices = _described(pyramid, grid)
        blank = self.blocks.begin(blank_field()._replace(zones=self.zones), np.random.default_rng(0))[0]
        Visitor(self.stages[0], blank, SweepRule()).visit([np.empty(0, np.int64)], 1.0, task.silent())  # compiles

    def _coded_data(self, known: np.ndarray) -> np.ndarray:
        """PaddedField.codes before the first patch."""
        pyramid, shape = self.pyramid, self.grid.shape3d
        codes = np.where(self.missing, np.uint16(EMPTY), np.uint16(OUTSIDE))
        for variable in np.flatnonzero(known.any(axis=1)):
            cells = known[variable]
            codes[variable, cells] = pyramid.coding.encode(variable, self.hard[variable, cells]) | np.uint16(KNOWN)
            if variable in pyramid.depths:
                facies = (codes[variable] >> 10).reshape(shape)
                codes[variable] |= pyramid.depths[variable].of_data(facies, cells.reshape(shape)).ravel()
        return pyramid.frame.padded(codes, OUTSIDE)

    def knowing(self, first: int, maps: np.ndarray) -> ImageSampler:
        other = cast(LevelSampler, super().knowing(first, maps))
        other.codes = other._coded_data(~np.isnan(other.hard))
        return other

    def sources(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        if not self.cells:
            return np.full(self.grid.size, -1, np.int64)
        drawing, frame = _Drawing(self, seed, task), self.pyramid.frame
        drawing.draw()
        sites, wanted = (item.reshape(frame.shape)[frame.inside] for item in (drawing.field.sources, self.wanted))
        bare = self.pyramid.image_frame.bare
        sources = by_strips(lambda rows: np.where(wanted[rows], bare(sites[rows]), -1), sites.shape, np.int64, task)
        return sources.ravel()


def _described(pyramid: Pyramid, grid: Grid) -> str:
    sides = " × ".join(map(str, pyramid.patches[0][::-1][: grid.ndim]))
    levels = chose("levels", int(pyramid.patches[0].max()).bit_length())
    fewest, *_, most = NEIGHBORS[pyramid.in_3d]
    chose("neighbors", f"{fewest} to {most}, by level")
    for name in ("scan_fraction", "refine"):
        chose(name, "varies by level")
    chose("threshold", "none: the best match")
    lattice = " The image repeats itself exactly, so its lattice is continued." * pyramid.lattice
    return f"The run has {count(levels, 'level')}, and begins with patches of {sides} cells.{lattice}"


class _Drawing:
    """One realization."""

    def __init__(self, sampler: LevelSampler, seed: np.random.SeedSequence, task: Task) -> None:
        generator = np.random.default_rng(seed)
        self.sampler, self.generator, self.task = sampler, generator, task
        self.pyramid, self.blocks, self.histograms = sampler.pyramid, sampler.blocks, sampler.histograms
        sources = np.full(len(sampler.wanted), -1, np.int32)
        field = blank_field()._replace(codes=sampler.codes.copy(), sources=sources, zones=sampler.zones)
        field = self.histograms.begin(field, window_place(seed), generator, task)
        self.field, self.goals = self.blocks.begin(field, generator)
        self.steered = bool(len(self.goals)) or self.histograms.targets is not None
        self.done = 0.0
        self.tuning = (FACIES if self.pyramid.coding.facies.any() else CONTINUOUS)[self.pyramid.in_3d]
        if self.pyramid.enlarged:
            self.tuning = self.tuning._replace(renewed=THIN_RENEWED)
        # Among continuous values, the random site that suits a block best is a spike.
        self.tries_random = bool(self.blocks.of_facies.all())

    def draw(self) -> None:
        sampler, stages, generator = self.sampler, self.sampler.stages, self.generator
        facies = self.blocks.of_facies.any()
        shift = generator.integers(stages[0].patch)
        for stage in stages:
            first = stage is stages[0]
            patches = self._patches(stage, sampler.wanted, shift)
            sweeps = self._sweeps(stage)
            if not first:
                bend(self.pyramid, self.field, stage.patch, self.task)
            weight = LAST_FACIES_WEIGHT if facies and stage is stages[-1] else stage.patch.prod() ** -WEIGHT_DECAY
            for number in range(1 + sweeps):
                if first and number == 0:
                    path = patches.growing(generator, self.pyramid.lattice)
                else:
                    path = patches.shuffled(generator, self.task)
                self.field.miss_weights[:] = (
                    weight * self.blocks.miss_weights * WEIGHT_GROWTH ** (number / max(1, sweeps))
                )
                self.sweep(stage, path, number, 0.95 / len(stages) / (1 + sweeps))
                if len(self.goals) and stage.patch.prod() <= LARGEST_OVERSHOOTING:
                    self._overshoot()
            settled = self.pyramid.known.max() < 0 or stage.patch.prod() <= SETTLED
            if settled and self.field.weights is not self.histograms.rim:
                self.field = self.histograms.keep(self.field, self.task)
        if self.steered:
            self._repair(stages[-1 if self.tries_random else -REPAIRING :], shift)

    def _patches(self, stage: Stage, wanted: np.ndarray, shift: np.ndarray) -> Patches:
        return Patches(self.pyramid.frame, wanted, stage.patch, shift, stage.reach, self.blocks.span)

    def _sweeps(self, stage: Stage) -> int:
        """After a level's first pass. Each one smooths a little, so there are only those that are needed."""
        if self.sampler.refine is not None:
            return self.sampler.refine
        if self.steered:
            return STEERED_SWEEPS
        if stage is self.sampler.stages[0]:
            return self.tuning.first_sweeps
        return int(
            stage.patch.prod() >= self.tuning.renewed
            or self.sampler.sweeps_for_data
            or self.sampler.matching.thresholds is not None
        )

    def _overshoot(self) -> None:
        """A squared miss gives way to the patterns. Aiming beyond the goal by what is still lacking makes up for it."""
        lack = self.blocks.means(self.field.amounts) - self.goals
        self.field.misses[:] = lack + OVERSHOOT * self.field.misses

    def _repair(self, stages: list[Stage], shift: np.ndarray) -> None:
        blocks, field, history = self.blocks, self.field, []
        for number in range(MOST_REPAIRS):
            excesses, miss = blocks.excesses(field), self.histograms.miss(field)
            barred = self.histograms.barred_cells(field)
            history.append(excesses.sum() + max(0.0, miss - 0.5) + barred.sum())
            if repairs_are_over(history):
                break
            missed = excesses > 0
            # The goals of blocks that overlap may not be met together, as their targets can.
            self.goals[missed] += 0.5 * (blocks.targets - self.goals)[missed]
            field.misses[missed] = (blocks.means(field.amounts) - self.goals)[missed]
            field.miss_weights[missed] *= 2
            wanted = self.sampler.wanted if miss > 0.5 else self.sampler.wanted & (blocks.cells_of(missed) | barred)
            for stage in stages:
                path = self._patches(stage, wanted, shift).shuffled(self.generator, self.task)
                self.sweep(stage, path, 1, 0.05 / MOST_REPAIRS / len(stages), 1.3**number if miss > 0.5 else 0.0)
        if self.histograms.miss(field) > 1:
            self.task.note(MISSED)

    def sweep(self, stage: Stage, path: Path, number: int, span: float, force: float = 0.0) -> None:
        """Visit a path for the first time (number 0) or again. A force steers the proportions in every patch."""
        matching, first, cells = self.sampler.matching, stage is self.sampler.stages[0], int(stage.patch.prod())
        cost_limit = (self.tuning.cost_limit if self.histograms.targets is None else TARGET_LIMIT)[first]
        # A lattice keeps its histogram by itself, and only by continuing what it began.
        lattice = self.pyramid.lattice and self.histograms.targets is None
        if self.histograms.targets is not None and cells == 1:
            cost_limit *= force or SINGLE_CELL_LIMIT
        rule = SweepRule(
            key=int(self.generator.integers(1 << 63)),
            # The second best of one leaf is far worse than the image's, so later levels round k down.
            k=1.0 if number or lattice else matching.k if first else float(int(matching.k)),
            budget=stage.budget,
            known_budget=max(math.ceil(matching.k), stage.budget // self.sampler.thinning),
            random_tries=RANDOM_TRIES * self.tries_random,
            hinted=1.0 if number > 0 or lattice else FIRST_HINTED if first else float(cells < self.tuning.renewed),
            enough=EXACT if lattice else SMALL_ERROR * matching.direct,
            kept_error=-1.0 if force else SMALL_ERROR,
            tolerance=float(number == 0),
            cost_limit=0.0 if lattice else cost_limit,
            exact_penalty=np.inf if self.pyramid.lattice else 0.0,
            texture_limit=0.0 if lattice else TEXTURE_LIMIT[first] * min(1.0, math.sqrt(cells / FADING)),
            no_specks=cells == 1 and self.pyramid.without_specks and not self.steered,
        )
        visitor, sizes = Visitor(stage, self.field, rule), [sum(map(len, parts)) for parts in path]
        total = max(1, sum(sizes))
        for parts, size in zip(path, sizes):
            visitor.visit(parts, size / total, self.task.part(self.done, self.done + span * size / total))
            self.done += span * size / total
