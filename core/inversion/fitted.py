"""Realizations of any method that fit Measurements. The method is known only by its drafts."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..contract import Draft, Fit, Realization, Sampler
from ..data.measurements import Measurements, Predict, cause, predicted
from ..errors import Cancelled, InputError, listing, present
from ..grids.grid import Grid
from ..grids.variable import Variable
from ..notes import Grave
from ..progress import Task
from .collapse import collapse_notes
from .doubts import DRAWS, doubts
from .metropolis import annealed
from .mixing import mixed
from .trials import Trial, Trials, child

_STARTS = 20  # that are tried, until the forward model can compute one
_PATCHES = 0.6  # their share of the calls, where a draft has scores too
_SALT = 0x6D656173  # sets these seeds apart from those that a method spawns


class FittedSampler(Sampler):
    def __init__(
        self,
        prior: Sampler,
        measurements: Measurements,
        predict: Predict,
        grid: Grid,
        variables: Sequence[Variable],
        task: Task,
    ) -> None:
        self.prior, self.measurements, self.predict = prior, measurements, predict
        self.grid, self.variables, self.most_threads = grid, variables, prior.most_threads
        self.choices = (
            f"{prior.choices} Each realization is then fitted to the measurements, in up to {measurements.calls:,} "
            "calls of their forward model."
        ).strip()
        trials = self._trials(task)
        if self._start(np.random.SeedSequence(_SALT), trials)[1].computed is None:
            raise InputError(
                f"Measurements: the forward model failed on each of {trials.calls} realizations ({trials.cause}). "
                "Try it on a realization of a run without measurements, and mend it."
            )

    def compute(self, values: np.ndarray, task: Task) -> np.ndarray | str:
        """What the forward model gives, or why it failed."""
        values = values.view() if self.grid.mask is None else np.where(self.grid.mask, values, np.nan)
        values.flags.writeable = False
        try:
            return predicted(self.predict(values, task), len(self.measurements))
        except Cancelled:
            raise
        except (Exception, SystemExit) as error:
            return cause(error)

    def doubt_notes(self, task: Task) -> Iterator[str]:
        """On the measurements that are probably wrong. It needs no fitted realization."""
        measured = self.measurements.measured(self.grid.crs)
        found = doubts(self._unfitted(task), len(measured.values))
        foretold = measured.values.copy()
        for at, miss, _ in found:
            foretold[at] += miss * measured.errors[at]
        read, told = measured.as_read(measured.values), measured.as_read(foretold)
        errors, digits = measured.errors * measured.slopes(foretold), np.where(np.isnan(measured.floors), 6, 3)
        words = [
            f"{measured.named(at)} is {read[at]:.{digits[at]}g} where they foretell {told[at]:.{digits[at]}g} ± "
            f"{deviation * errors[at]:.2g}"
            for at, _, deviation in found
        ]
        if words:
            yield Grave(
                f"Measurements: some are in doubt, judged by the model and the other data: {listing(words, 4)}. The "
                "fit bends the ground to meet even a wrong value. Check the values and their places, and whether the "
                "model allows such ground."
            )

    def _unfitted(self, task: Task) -> Iterator[np.ndarray]:
        """The misses of realizations that ignore the measurements."""
        trials = self._trials(task)
        for seed in np.random.SeedSequence(_SALT).spawn(min(DRAWS, self.measurements.calls)):
            task.update()
            realization = self.prior.realize(seed, trials.inner)
            if not isinstance(computed := self.compute(realization.values, trials.inner), str):
                yield trials.judged(realization, computed).misses

    def _trials(self, task: Task) -> Trials:
        return Trials(self.compute, self.measurements, task)

    def _start(self, seed: np.random.SeedSequence, trials: Trials) -> tuple[Draft, Trial]:
        for attempt in range(_STARTS):
            draft = self.prior.draft(_beside(seed, attempt) if attempt else seed, trials.inner)
            if (trial := trials.of(draft, draft.scores)).computed is not None:
                break
        return draft, trial

    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        return self.realize(seed, task).values

    def realize(self, seed: np.random.SeedSequence, task: Task) -> Realization:
        trials, rng = self._trials(task), np.random.default_rng(_beside(seed, 0))
        draft, trial = self._start(seed, trials)
        if trial.computed is not None and draft.redrawn:
            draft, trial = self._patched(draft, trial, trials, rng)
        if trial.computed is not None and draft.other:
            trial = mixed(draft, trial, trials, rng)
        computed = np.full(len(self.measurements), np.nan) if trial.computed is None else trial.computed
        return trial.realization._replace(fit=Fit(computed, trials.calls, trials.failures, trials.cause))

    def _patched(self, draft: Draft, trial: Trial, trials: Trials, rng: np.random.Generator) -> tuple[Draft, Trial]:
        """Patches must not be bent to explain what the scores can explain, which are fitted after them."""
        calls = int(trials.left * (_PATCHES if draft.other else 1))
        if draft.other:
            trials.allow_for([trials.of(draft, draft.other(child(rng), trials.inner)) for _ in range(calls // 30)])
            trial = trials.judged(trial.realization, present(trial.computed))
        draft, trial = annealed(draft, trial, trials, calls, self.grid, rng)
        trials.allow_for([])
        return draft, trials.judged(trial.realization, present(trial.computed))

    def review(self, realizations: Iterable[np.ndarray]) -> Iterator[str]:
        realizations = list(realizations)
        yield from self.prior.review(realizations)
        yield from collapse_notes(realizations, self.prior, self.grid, self.variables)

    def intervals(self, variable: int) -> np.ndarray | None:
        return self.prior.intervals(variable)


def _beside(seed: np.random.SeedSequence, number: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(seed.entropy, spawn_key=(_SALT, number, *seed.spawn_key))
