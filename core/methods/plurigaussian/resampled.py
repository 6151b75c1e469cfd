"""Realizations that take turns among several models, each fitted to resampled holes."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...compiled.floats import WIDTH
from ...contract import Draft, Sampler
from ...data.conditioning import Conditioning
from ...progress import Note, Task
from ..shelf import Shelf
from .fitting.log_fit import LogFit
from .fitting.log_structures import RESAMPLES
from .latent.sizes import kept_models
from .sampler import FaciesSampler
from .settings import FaciesModel

_DRAWS = 5  # at chosen cells, from one model in a row, at least


class ResampledSampler(Sampler):
    """A model is prepared when it is first needed. After a batch of chains from each, other resamples take over."""

    steering: Any = None

    def __init__(self, settings: FaciesModel, fit: LogFit, data: Conditioning, lenient: bool, task: Task) -> None:
        self.settings, self.fit, self.data = settings, fit, data
        self.samplers = Shelf(kept_models(fit.size, fit.grid.size))
        self._sampler(0, task, task.note, lenient)

    def _sampler(self, member: int, task: Task, note: Note = lambda text: None, lenient: bool = True) -> FaciesSampler:
        """All have the same to say about the data, so only the first one does, or refuses them."""
        fit, own = self.fit, task.part(task.fraction, task.fraction)
        own.note = note

        def prepared() -> FaciesSampler:
            settings, maps = self.settings._replace(models=fit.models(1 + member, own)), fit.maps(1 + member, own)
            if self.steering:
                settings, maps = self.steering(settings, maps, own)
            return FaciesSampler(settings, fit.grid, self.data, own, maps.lenient() if lenient else maps)

        return self.samplers.order(member, prepared, task)()  # type: ignore[no-any-return]

    def steered(self, steering: Any, data: Conditioning, task: Task) -> ResampledSampler:
        """From now on, soft data change each model and its maps."""
        self.steering, self.samplers = steering, Shelf(kept_models(self.fit.size, self.fit.grid.size))
        return self

    def _in_turn(self, seed: np.random.SeedSequence, task: Task) -> tuple[FaciesSampler, np.random.SeedSequence]:
        """The sampler of a realization, and its seed there."""
        turn, place = divmod(_number(seed), self.fit.members)
        member = (place + turn // WIDTH * self.fit.members) % RESAMPLES
        own = np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key[1:], member, turn))
        return self._sampler(member, task), own

    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        sampler, own = self._in_turn(seed, task)
        return sampler.draw(own, task)

    def draft(self, seed: np.random.SeedSequence, task: Task) -> Draft:
        sampler, own = self._in_turn(seed, task)
        return sampler.draft(own, task)

    def draw_at(self, cells: np.ndarray, seed: np.random.SeedSequence, total: int, task: Task) -> np.ndarray:
        row, drawn = max(_DRAWS, total // self.fit.members), []
        members = (_number(seed) + np.arange(total)) // row % self.fit.members
        for member, draws in zip(*(own.tolist() for own in np.unique(members, return_counts=True))):
            own = np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, member))
            drawn.append(self._sampler(member, task).draw_at(cells, own, draws, task))
        return np.vstack(drawn)


def _number(seed: np.random.SeedSequence) -> int:
    """That of the realization."""
    return int(seed.spawn_key[0] if seed.spawn_key else seed.generate_state(1)[0])
