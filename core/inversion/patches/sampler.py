"""Realizations of a training image that fit measured times, by redrawing ever smaller patches while the errors shrink.

It is the sequential Gibbs sampler of Hansen, Cordua and Mosegaard (2012) with many proposals at once. Those are weighed
through the realization's present rays, which are traced again between sweeps.

One pass chooses its large bodies before it has seen what the times resolve, and small patches cannot undo that. So a
short first pass only yields a blurred guide, and the final pass starts with large patches that resemble the guide.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...contract import Draft, Sampler
from ...data.conditioning import Conditioning, hard_data
from ...data.images.training import Training
from ...errors import present
from ...grids.grid import Grid
from ...progress import Task
from ..blocks import BlockMeasurements
from ..collapse import collapse_notes
from .kernel import GradedField, LinearData, redraw
from .library import TRIES, PatchLibrary

FIRST_SWEEPS, SWEEPS = 50, 80  # of the two passes
GUIDED = 0.4  # the share of the final sweeps that follow the guide
COVER = 0.5  # the share of the grid that one sweep redraws
FEWEST_CELLS = 8000  # a smaller grid is redrawn more often while the errors are wide, or it would try too few patches
STRICTNESS = 1.0  # the energy of one mismatch on a patch's rim
MEMORY = 0.75  # the share of the earlier rays in the derivatives, which widens the rays where their paths are in doubt
HEAT = 3.0  # the errors start this many times wider than the first misses, and shrink until COOLED of the sweeps
COOLED = 0.8
SLACK = 0.35  # in widened errors: a change of the times that ends their solver, which then has about as much left
WIDE = 2.5  # while the errors are so many times wider, the rays are traced only at every third sweep
LAST_SWEEPS = {2: 25, 3: 60}  # at most, each undone unless it fits better; in 3-D, rays slip by on more sides
FITTED = 1.1  # the RMS miss, in deviations, that ends those
SLOW = 1.2  # times the usual slowness
_UNSEEN = "first arrivals go round a small slow lens, so a probability of 0 does not rule one out."


class PatchSampler(Sampler):
    def __init__(
        self, prior: Any, training: Training, grid: Grid, data: Sequence[Conditioning], variable: int, task: Task
    ) -> None:
        """The prior, an ImageSampler, draws the realization that is then fitted to the blocks of the variable."""
        blocks = present(data[variable].blocks)
        self.prior, self.grid, self.variable = prior, grid, variable
        self.measurements, self.most_threads = BlockMeasurements.of_blocks(blocks, grid), prior.most_threads
        self.choices = f"{prior.choices} Patches of it are then redrawn to fit the measurements."
        self.variables, self.bent = training.variables, blocks.has_bent_rays
        self.choices += f" Note that {_UNSEEN}" * self.bent
        hard = [hard_data(grid, *pair, task.note).ravel() for pair in zip(data, training.variables)]
        self.library = PatchLibrary(training, grid, variable, blocks.cells, len(blocks), task)
        self.free = np.isnan(hard) & self.library.near
        self._compile(task)

    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        own, patches = seed.spawn(2)
        values = self.prior.draw(own, task.part(0, 0.05)).reshape(-1, self.grid.size)
        field, rng = self._field(values), np.random.default_rng(patches)
        means, slopes = self.measurements.linearize(field.values.astype(float), task)
        misses = np.abs(means - self.measurements.values) / self.measurements.errors
        hottest = HEAT * max(1.0, float(np.median(misses)))
        slopes = self._anneal(field, slopes.tocsc(), hottest, rng, task.part(0.05, 0.25), final=False)
        first = np.where(self.measurements.active, field.values, np.nan)
        field.grades[-1] = self.library.guide.grades(first.reshape(field.shape))
        self._anneal(field, slopes, hottest, rng, task.part(0.25, 1), final=True)
        sites = field.sites
        return np.where(self.free & (sites >= 0), self.library.values[:, sites], values).reshape(-1, *self.grid.shape)

    def draft(self, seed: np.random.SeedSequence, task: Task) -> Draft:
        return self.prior.draft_of(self.draw(seed, task), task)

    def review(self, realizations: Iterable[np.ndarray]) -> Iterable[str]:
        realizations = list(realizations)
        yield from self.prior.review(realizations)
        yield from collapse_notes(realizations, self.prior, self.grid, self.variables)
        if self.bent:
            yield from self._slow_ground(realizations)

    def _slow_ground(self, realizations: list[np.ndarray]) -> Iterable[str]:
        """The times fit as well without a lens that the rays go round, and the patches then tend to drop it."""
        image = self.library.values[self.variable, self.library.informed]
        slow = image.max() if self.variables[self.variable].categorical else np.quantile(image, 0.95)
        expected = np.mean(image >= slow)
        found = np.mean([item[self.variable].ravel()[self.library.near] >= slow for item in realizations])
        if slow > SLOW * np.median(image) and found < expected / 2:
            yield (
                f"Ground with a slowness of {slow:.4g} or more fills {expected:.1%} of the training image, but only "
                f"{found:.1%} of the surveyed ground in the realizations. It may be that rare. But {_UNSEEN}"
            )

    def _field(self, values: np.ndarray) -> GradedField:
        """With a last variable for the guide, which is fixed in every cell."""
        grid, measured = self.grid, np.nan_to_num(values[self.variable]).astype(np.float32)
        grades, free = (np.pad(rows, ((0, 1), (0, 0))) for rows in (self.library.grade(values), self.free))
        return GradedField(grid.shape3d, self.library.seen, free, grades, measured, np.full(grid.size, -1, np.int32))

    def _compile(self, task: Task) -> None:
        library, nothing = self.library, np.empty((0, 3), np.int64)
        field = self._field(np.zeros(self.free.shape) + library.values[:, library.informed[:1]])
        means, slopes = self.measurements.linearize(field.values.astype(float), task)
        fit = _fit(slopes.tocsc(), means, np.ones(len(means)), np.zeros(256))
        redraw(library.image, library.patches[0], field, fit, nothing, np.empty(0, np.int64), 1, 0.0)

    def _anneal(
        self, field: GradedField, slopes: Any, hottest: float, rng: np.random.Generator, task: Task, *, final: bool
    ) -> Any:
        """One pass, which changes the field and returns the last derivatives."""
        grid, library, measurements = self.grid, self.library, self.measurements
        plain = field._replace(free=field.free[:-1], grades=field.grades[:-1])
        sweeps, tries = (SWEEPS, library.tries) if final else (FIRST_SWEEPS, TRIES[0])
        expected, drift = None, np.zeros(len(measurements.values))
        total = sweeps + LAST_SWEEPS[grid.ndim] * (final and not measurements.forward.is_linear)
        best: list[np.ndarray] = []
        closest = math.inf
        for number in range(total):
            done = min(1, number / (sweeps - 1))
            widening = hottest ** max(0, 1 - done / COOLED)
            if expected is not None and widening > WIDE and number % 3:
                misses = expected + drift
            else:
                means, latest = measurements.linearize(field.values.astype(float), task, SLACK * widening)
                slopes = slopes if measurements.forward.is_linear else _blend(slopes, latest.tocsc())
                misses = means - measurements.values
            if number >= sweeps:
                miss = math.sqrt(np.mean(misses**2 * measurements.precisions(misses)))
                if miss < closest:
                    best, closest = [part.copy() for part in (field.grades, field.values, field.sites, misses)], miss
                else:  # the derivatives keep the short cuts that spoilt this sweep, so the next one avoids them
                    field.grades[:], field.values[:], field.sites[:], misses[:] = best
                if closest < FITTED or number == total - 1:
                    break
                expected, drift = None, 0 * drift
            scales = np.sqrt(measurements.precisions(misses, widening))
            if expected is not None:
                # Rays find short cuts that their derivatives do not foresee, so each sweep aims off by the usual gain.
                drift = 0.7 * drift + 0.3 * (misses - expected)
            patch = library.patch(done, number) if number < sweeps else library.patches[-1 - number % 3]
            fit = _fit(slopes, misses + drift, scales, library.grade_costs(field.grades[self.variable], patch))
            cover = COVER * min(1, 0.15 + (1 - done) / (1 - COOLED))  # the last changes must not outrun the rays
            cover *= max(1, FEWEST_CELLS / grid.size) if widening > WIDE else 1
            centres = _centres(grid, patch.lags[: patch.size], cover, rng)
            keys = rng.integers(1 << 62, size=len(centres), dtype=np.int64)
            image, seen = (library.guided_image, field) if final and done < GUIDED else (library.image, plain)
            for first, last in task.chunks(len(centres), number / total, (number + 1) / total):
                redraw(image, patch, seen, fit, centres[first:last], keys[first:last], tries, STRICTNESS)
            expected = fit.misses / scales - drift
        return slopes


def _fit(by_cell: Any, misses: np.ndarray, scales: np.ndarray, grade_costs: np.ndarray) -> LinearData:
    entries = by_cell.indptr.astype(np.int64), by_cell.indices.astype(np.int32, copy=False)
    slopes = (by_cell.data * scales.take(by_cell.indices)).astype(np.float32)
    return LinearData(*entries, slopes, misses * scales, grade_costs.astype(np.float32))


def _blend(earlier: Any, latest: Any) -> Any:
    """It spoils both, which saves two copies."""
    earlier.data *= MEMORY
    latest.data *= 1 - MEMORY
    latest.sum_duplicates()
    slopes = earlier + latest
    slopes.data *= slopes.data >= 0.1 * np.median(latest.data[::16])
    slopes.eliminate_zeros()
    return slopes


def _centres(grid: Grid, lags: np.ndarray, cover: float, rng: np.random.Generator) -> np.ndarray:
    """Random places, some beyond the grid, so that its edges are redrawn as often as its middle."""
    margins = np.abs(lags).max(axis=0) // 2
    sides = np.array(grid.shape3d, np.int64) + 2 * margins
    return rng.integers(sides, size=(math.ceil(cover * sides.prod() / len(lags)), 3), dtype=np.int64) - margins
