"""A plurigaussian realization as a draft, whose scores are its latent fields."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...contract import Draft, Realization
from ...progress import Task

_CHAINS = 32  # that give the other draws their latent values at the data
_MOST_DATA, _CLOSEST = 1000, 0.9  # a number, and a correlation between two of them
_PULLS = 0.2, 0.4, 0.6, 0.8, 1.0


def draft_of(sampler: Any, seed: np.random.SeedSequence, task: Task) -> Draft:
    """Scattered data leave their latent values free within their facies, and those values rule the ground around them.

    So they are mixed too, and one that leaves its facies is pulled back. In logs, or other close data, that would tear
    the fields, so there the values stay.
    """
    generator, latent, cells = np.random.default_rng(seed), sampler.latent, sampler.cells
    own = latent.at_data(seed, generator, task)()[: len(sampler.free)] if latent else np.empty(0)
    free, chains = latent is not None and _scattered(sampler), {}

    def other(generator: np.random.Generator, task: Task) -> np.ndarray:
        number = int(generator.integers(_CHAINS))
        if free and number not in chains:
            its = np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, _CHAINS, number))
            chains[number] = latent.at_data(its, np.random.default_rng(its), task)()
        return np.concatenate(sampler.fields_given(lambda: chains.get(number, own), generator, task))

    def realize(scores: np.ndarray, task: Task) -> Realization:
        fields = scores.reshape(len(sampler.free), -1).copy()
        if free:
            now, wanted = fields[:, cells], fields[:, cells]
            for pull in _PULLS:
                if (wrong := sampler.facies_of(wanted, cells) != sampler.data.points.values).any():
                    wanted[:, wrong] = (now + pull * (own - now))[:, wrong]
                else:
                    break
            latent.add_kriged({field: own for field, own in enumerate(wanted - now) if own.any()}, fields, task)
        return Realization(sampler.mapped(list(fields), task))

    return Draft(realize, np.concatenate(sampler.fields_given(lambda: own, generator, task)), other)


def _scattered(sampler: Any) -> bool:
    if len(sampler.cells) > _MOST_DATA:
        return False
    places = sampler.grid.centres(sampler.cells)
    return all(np.triu(model.matrix(places), 1).max() < _CLOSEST for model in sampler.latent.models)
