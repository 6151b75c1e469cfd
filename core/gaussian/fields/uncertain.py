"""Unconditional fields that carry the uncertainty of a fitted model."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...progress import Task
from ..covariance.coregionalization import AnyModel, sills_of
from ..covariance.fit_record import Uncertainty
from .bands import Drawn


class UncertainFields:
    """Each draw has a sill and a mean of its own. Neither changes the kriging weights, so it costs no more.

    The sill is drawn as that of a normal sample. It is raised, as in Akaike's final prediction error, since the fitted
    numbers suit the samples better than they suit the rest of the ground.
    """

    def __init__(self, fields: Any, model: AnyModel, uncertainty: Uncertainty, means: bool) -> None:
        """The means are drawn only if they are those of the fit."""
        self.fields, self.uncertainty, sills = fields, uncertainty, sills_of(model)[1].sum(axis=0)
        sizes, directions = np.linalg.eigh(sills / np.sqrt(np.outer(np.diag(sills), np.diag(sills))))
        errors = np.array(uncertainty.mean_errors if means and uncertainty.mean_errors else [0.0] * len(sills))
        self.loadings = errors[:, None] * directions * np.sqrt(np.maximum(sizes, 0))

    def draw(self, rng: np.random.Generator, task: Task) -> Drawn:
        at_places, sample = self.fields.draw(rng, task)
        samples, numbers = self.uncertainty.samples, self.uncertainty.numbers
        scale = np.sqrt((samples + numbers) / rng.chisquare(samples))
        means = self.loadings @ rng.standard_normal(len(self.loadings))

        def changed(field: np.ndarray) -> np.ndarray:
            flat = field.reshape(len(means), -1)

            def change(part: slice) -> None:
                flat[:, part] *= scale
                flat[:, part] += scale * means[:, None]

            task.slices(change, flat.shape[1])
            return flat.reshape(field.shape)

        return changed(at_places.copy()), lambda sites: changed(sample(sites))
