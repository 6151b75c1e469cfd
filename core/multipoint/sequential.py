"""Sequential simulation along a random path: the set-up around the kernel."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..errors import InputError, count
from ..model.conditioning import Conditioning, hard_data
from ..model.grid import Grid
from ..running.method import Sampler
from ..running.progress import Task
from .bit_sieve import MOST_NEIGHBORS
from .block_ledger import build_ledger, powers_of
from .contrast import build_contrast
from .method import TrainingMethod
from .neighbors import NEVER, Canvas, build_search, reach
from .orientation import lag_maps
from .packing import Packer, scattering_stride
from .passes import State, run_pass
from .pattern import Metric
from .refinement import PATIENCE, Refiner
from .servo import MISS, build_servo, is_missed, restarted
from .spectra import Spectra, fft_is_cheaper
from .visit import Plan, Rule, new_desk, visit


class SequentialSampler(Sampler):
    def __init__(self, method: TrainingMethod, grid: Grid, data: Sequence[Conditioning], task: Task) -> None:
        training, matching = method.training, method.matching()
        training.check_against(grid, task.note)
        self.grid, self.source_axes = grid, method.source_axes
        self.quick = matching.thresholds is None
        self.packer = packer = Packer(training, self.quick, powers_of(training, data))
        self.hard = np.array([hard_data(grid, *pair, task.note).ravel() for pair in zip(data, training.variables)])
        self.missing = np.isnan(self.hard) & grid.active.ravel()
        self._check_data(task)
        self.ledger, self._intervals = build_ledger(grid, packer, data, self.hard, method.activation, task)
        self.servo = build_servo(grid, data[0], training.variables[0], self.hard[0])

        longest = reach(training.shapes)
        if ((longest == 0) & (np.array(grid.shape3d) > 1)).any():
            task.note(f"{training.subject} is under three cells thick along an axis, and gives no structure along it.")
        if matching.kernel is not None and matching.kernel.shape[0] > 1 and grid.ndim == 2:
            raise InputError("The kernel is 3-D, but the grid is 2-D. Give a kernel of one layer.")
        maps = lag_maps(grid, method.rotation, method.scaling)
        self.search = build_search(grid.shape3d, longest, matching.neighbors, maps, matching.alpha, matching.kernel)
        thresholds = np.zeros(len(data)) if matching.thresholds is None else matching.thresholds
        self.metric = Metric(thresholds, matching.gains, self.quick, self.quick)
        self.rule = Rule(math.ceil(matching.share * packer.sites), matching.k, self.quick, self.quick)

        self.in_bits = packer.suits_bits() and len(self.search.weights) == 0 and matching.neighbors[0] <= MOST_NEIGHBORS
        # A full scan is fastest in the image's own order, where nearby sites share cache lines and fail together.
        self.tiles = packer.tiles(1, self.in_bits) if self.quick else None
        by_fft = self.quick and fft_is_cheaper(packer.image, matching.neighbors * matching.share, self.in_bits)
        self.spectra = Spectra(packer.image) if by_fft else None
        self.refiner = Refiner(method.refine, packer, self.ledger, self.servo, self.in_bits)
        if self.refiner.sweeps:
            self.ledger = self.ledger._replace(patience=PATIENCE)
        self.contrast = build_contrast(packer.image, self.refiner.sweeps > 0)
        task.update()
        plan, state = self.begin(np.random.default_rng(0))
        visit(plan, *state, new_desk(plan, self.ledger), 0)  # compiles

    def _check_data(self, task: Task) -> None:
        packer = self.packer
        if not self.missing.any():
            task.note("Every cell is already known, so there is nothing to simulate.")
        for values, variable, low, high in zip(self.hard, packer.variables, packer.lows, packer.highs):
            slack = 1e-6 * max(abs(low), abs(high))
            beyond = int(((values < low - slack) | (values > high + slack)).sum())
            if beyond:
                task.note(
                    f"The hard data of '{variable.name}' lie outside the training image's range, {low:g} to {high:g}, "
                    f"in {count(beyond, 'cell')}. They are kept, but the cells around them stay within that range."
                )

    def intervals(self, variable: int) -> np.ndarray | None:
        return self._intervals.get(variable)

    def begin(self, generator: np.random.Generator) -> tuple[Plan, State]:
        """Everything that one realization needs, before its first cell."""
        packer, ledger = self.packer, self.ledger
        tiles = self.tiles or packer.tiles(scattering_stride(packer.sites, generator), self.in_bits)
        plan = Plan(packer.image, tiles, self.search, self.metric, self.rule, int(generator.integers(1 << 63)))
        path = generator.permutation(np.flatnonzero(self.missing.any(axis=0)))
        order = np.full(self.grid.size, NEVER, np.int32)
        order[path] = np.arange(len(path))
        turns = np.where(np.isnan(self.hard), order, np.int32(-1))
        sources = np.full(self.grid.size, -1, np.int32)
        return plan, State(
            Canvas(self.grid.shape3d, path, np.zeros(1, np.int64), turns, packer.scaled(self.hard), sources),
            ledger._replace(sums=ledger.sums.copy(), masses=ledger.masses.copy(), counts=ledger.counts.copy()),
            restarted(self.servo),
            self.contrast._replace(gains=self.contrast.gains.copy(), steps=np.zeros(1)),
        )

    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        generator = np.random.default_rng(seed)
        plan, state = self.begin(generator)
        first_part = 0.6 if self.refiner.sweeps else 1.0
        run_pass(plan, state, task, 0.0, first_part, self.spectra)
        self.refiner.refine(plan, state, generator, task, first_part)
        if is_missed(state.servo):
            task.note(
                f"Proportions: at least one realization misses a target by more than {MISS:g}. "
                "The patterns, the hard data or the blocks do not allow it; use targets nearer to the image's."
            )
        sources = state.canvas.sources
        values = np.where(self.missing, self.packer.raw[:, sources], self.hard)
        if self.source_axes:
            image, layer, row, column = np.unravel_index(np.maximum(sources, 0), self.packer.stack.shape[1:])
            places = {"image": image, "layer": layer, "row": row, "column": column}
            values = np.vstack([values, *(np.where(sources < 0, np.nan, places[axis]) for axis in self.source_axes)])
        return values.reshape(-1, *self.grid.shape)
