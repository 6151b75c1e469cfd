"""Conditional realizations: an unconditional field, plus the kriging of what it lacks at the data (Eq. 33)."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from ...contract import Draft, Realization, Sampler
from ...data.conditioning import Conditioning
from ...data.targets import Targets
from ...errors import InputError
from ...gaussian.array_store import ArrayStore
from ...gaussian.covariance.coregionalization import Coregionalization, marginals
from ...gaussian.fields.uncertain import UncertainFields
from ...gaussian.fields.unconditional import BandFields, EmbeddedFields, MixedFields
from ...gaussian.kriging.neighborhood import note_overshoot
from ...gaussian.kriging.unique import convolved_data
from ...gaussian.sites import Sites, add_to, coinciding, shape_of, wanted_count
from ...gaussian.transforms.lookup import Lookup
from ...grids.grid import Grid
from ...notes import Aside
from ...progress import Task
from .method import GaussianMethod
from .problem import Problem

CELLS_AT_ONCE = 30_000_000  # in the realizations under way, each of which holds about 30 bytes a cell


class _Conditional(Sampler):
    """The layouts are sets of sites of one shape, whose values are averaged: one set, or the points of each cell."""

    def __init__(self, problem: Problem, layouts: list[Any], task: Task) -> None:
        self.layouts, self.data, self.goals, self.means = layouts, problem.data, problem.goals, problem.means
        self.model, self.has_drift = problem.model, problem.has_drift
        self.lookups = [transform and Lookup(transform) for transform in problem.method.transforms]
        self.places, self.place = self.data.coordinates, np.arange(len(self.data.scores))
        if len(self.means) > 1 and len(self.places):
            self.places, place = np.unique(self.places, axis=0, return_inverse=True)
            self.place = place.ravel()
        self.shared = [coinciding(layout, self.places) for layout in layouts]
        self.exact = [problem.exact_sites(layout) for layout in layouts]
        summed = 1 - len(convolved_data(self.model, layouts[0], self.places)[1]) / max(len(self.places), 1)
        kriging = problem.kriging(round((len(layouts) - 1 + summed) * wanted_count(problem.sites)), self.data.errors)
        self.truncated = problem.truncated(kriging)
        self.most_threads = max(2, CELLS_AT_ONCE // len(self.means) // int(np.prod(shape_of(problem.sites))))
        array_store = ArrayStore()
        self.targets = [kriging and kriging.onto(layout, task, array_store) for layout in layouts]

    def _draw_from(self, fields: Any, problem: Problem) -> None:
        """Without data, a run is to show the model itself."""
        self.fields, fit = fields, self.model.fit
        if fit and fit.uncertainty and len(self.places):
            own = np.array_equal(problem.method.means, fit.means)
            self.fields = UncertainFields(fields, self.model, fit.uncertainty, own)

    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        rng = np.random.default_rng(seed)
        scores, residuals, fields = self._unconditional(rng, task)
        return self._averaged(self._all_conditioned(fields, residuals, scores, rng, task), task)

    def draft(self, seed: np.random.SeedSequence, task: Task) -> Draft:
        """The values at bounded data stay. Blocks of transformed values are not linear, so are met after the mixing."""
        rng, late = np.random.default_rng(seed), bool(self.goals and self.goals.transform)
        at_data = self.data.scores if self.truncated is None else self.truncated.draw(rng, task)
        shape, key = (len(self.layouts), len(self.means), *shape_of(self.layouts[0])), rng.integers(1 << 31)

        def other(rng: np.random.Generator, task: Task) -> np.ndarray:
            _, residuals, fields = self._unconditional(rng, task, at_data)
            fields = fields if late else self._all_conditioned(fields, residuals, at_data, rng, task)
            return np.concatenate([residuals, *(field.ravel() for field in fields)])

        def realize(scores: np.ndarray, task: Task) -> Realization:
            residuals, fields = scores[: len(at_data)], scores[len(at_data) :].reshape(shape).copy()
            if late:
                fields = self._all_conditioned(fields, residuals, at_data, np.random.default_rng(key), task)
            return Realization(self._averaged(fields, task))

        return Draft(realize, other(rng, task), other)

    def _unconditional(self, rng: Any, task: Task, scores: Any = None) -> tuple[np.ndarray, np.ndarray, Any]:
        """The scores of the data, what a new field lacks of them, and that field at one layout after another."""
        data = self.data
        at_places, sample = self.fields.draw(rng, task)
        if scores is None:
            scores = data.scores if self.truncated is None else self.truncated.draw(rng, task)
        residuals = scores - at_places[data.variable, self.place]
        if data.errors.any():  # the unconditional field is measured as badly as the ground was
            residuals -= np.sqrt(data.errors) * rng.standard_normal(len(residuals))

        def at(index: int) -> np.ndarray:
            task.update(index / len(self.layouts))
            field, (sites, places) = sample(self.layouts[index]), self.shared[index]
            field.reshape(len(field), -1)[:, sites] = at_places[:, places]
            return field

        return scores, residuals, map(at, range(len(self.layouts)))

    def _all_conditioned(self, fields: Any, *arguments: Any) -> Any:
        return (self._conditioned(field, targets, *arguments) for field, targets in zip(fields, self.targets))

    def _averaged(self, fields: Iterable[np.ndarray], task: Task) -> np.ndarray:
        total = np.empty(0)
        for index, field in enumerate(fields):
            values = self._values(field, task)
            values.reshape(-1)[self.exact[index][0]] = self.exact[index][1]  # without the round-off
            total = values if index == 0 else np.add(total, values, out=total)
        return total if len(self.layouts) == 1 else total / len(self.layouts)

    def _conditioned(
        self, field: np.ndarray, targets: Any, residuals: np.ndarray, scores: np.ndarray, rng: Any, task: Task
    ) -> np.ndarray:
        if self.goals:
            return self.goals.condition(field[0], residuals, targets, rng, task)[None]
        if targets:
            add_to(field := np.ascontiguousarray(field), targets.interpolate(residuals, task), task)
            for index, model in enumerate([] if self.has_drift else marginals(self.model)):
                # The mean of 0 also covers masked cells, which stay unconditional.
                note_overshoot(model, scores[self.data.variable == index], field[index], 0.0, task)
        return field

    def _values(self, field: np.ndarray, task: Task) -> np.ndarray:
        """From the Gaussian scale back to the data's, in place."""
        field = np.ascontiguousarray(field)
        flat = field.reshape(len(field), -1)

        def back(part: slice) -> None:
            for own, lookup, mean in zip(flat, self.lookups, self.means):
                if lookup is not None:
                    lookup.backward(own[part])
                elif mean:
                    own[part] += mean

        task.slices(back, flat.shape[1], 1 << 17)
        return field

    def intervals(self, variable: int) -> np.ndarray | None:
        return self.goals.intervals() if self.goals else None


class BandSampler(_Conditional):
    def __init__(
        self, method: Any, sites: Sites, data: Sequence[Conditioning], task: Task, crs: str | None = None
    ) -> None:
        """The method is a TurningBands."""
        layouts = _shifted(sites, method.discretization) if isinstance(sites, Grid) else [sites]
        super().__init__(problem := Problem(method, sites, data, method.snap, task, crs), layouts, task)
        self._draw_from(_band_fields(self.model, sites, self.places, method.lines), problem)


class ScatteredSampler(BandSampler):
    """Targets in one place get one value, nugget and all."""

    def __init__(self, method: GaussianMethod, targets: Targets, data: Sequence[Conditioning], task: Task) -> None:
        distinct, target = np.unique(targets.coordinates, axis=0, return_inverse=True)
        super().__init__(method, distinct, data, task, targets.crs)
        self.target = target.ravel()

    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        return super().draw(seed, task)[:, None, self.target]


class EmbeddingSampler(_Conditional):
    def __init__(self, method: GaussianMethod, grid: Grid, data: Sequence[Conditioning], task: Task) -> None:
        super().__init__(problem := Problem(method, grid, data, True, task), [grid], task)
        make: Any = MixedFields.of_embeddings if isinstance(self.model, Coregionalization) else EmbeddedFields
        try:
            fields = make(self.model, grid, self.places, task)
        except InputError:
            if self.model.fit is None:
                raise
            task.note(  # the user did not choose this range, so a refusal would leave no way on
                Aside(
                    "The fitted model's range is too long beside this grid for circulant embedding, so turning bands "
                    "drew the fields. They have the same covariance."
                )
            )
            fields = _band_fields(self.model, grid, self.places, None)
        self._draw_from(fields, problem)


def _band_fields(model: Any, sites: Sites, places: np.ndarray, lines: int | None) -> Any:
    make: Any = MixedFields.of_bands if isinstance(model, Coregionalization) else BandFields
    return make(model, sites, places, lines)


def _shifted(grid: Grid, discretization: Any) -> list[Grid]:
    """A copy of the grid for each point of a cell. Memory then does not grow with their number."""
    counts = discretization if isinstance(discretization, tuple) else (discretization,) * grid.ndim
    if len(counts) < grid.ndim or np.prod(counts[grid.ndim :]) > 1:
        raise InputError(f"The discretization {counts} must be one number, or {grid.ndim} for a {grid.ndim}-D grid.")
    shifts = [((np.arange(n) + 0.5) / n - 0.5) * size for n, size in zip(counts, grid.cell)]
    if np.prod(counts) == 1:
        return [grid]
    return [replace(grid, origin=np.add(grid.origin, shift)) for shift in product(*shifts)]
