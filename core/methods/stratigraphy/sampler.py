"""Draws the surfaces from the top down, cuts each off at the one above, and fills the cells between them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.ndimage import gaussian_filter
from scipy.spatial import cKDTree

from ...contract import Draft, Realization, Sampler
from ...data.points import Points
from ...errors import count, listing
from ...gaussian.fields.bands import BandFields
from ...gaussian.kriging.neighborhood import Neighborhood
from ...gaussian.samples.pairs import Terms
from ...gaussian.sites import add_to
from ...grids.crs import length_symbol
from ...grids.variable import Variable
from ...progress import Task
from ..shelf import Shelf
from .evidence import Evidence, Ground
from .faults import Fault, Faults
from .fitting import Fitter, Surface, further_step, structures_of
from .joint import JointSurfaces

_MODELS, _BOUNDS = 8, 6000  # Few data leave the model in doubt, and each realization takes one of several. Many do not.
_LINES = 500
_BLEND = 3  # columns, over which a surface bends to meet a hole exactly
_SIGNIFICANT = 4  # standard errors, by which the logs must differ from a given throw
_SPARSE = 0.1  # of the columns; fewer are drawn as scattered places
_FILM = 0.01  # of a layer: the least thickness of a unit where the map shows it


class _Field:
    """The Gaussian field of one surface under one model, given its values at the places."""

    def __init__(
        self, terms: Terms, sites: Any, places: np.ndarray, errors: np.ndarray, keep: bool, task: Task
    ) -> None:
        model, self.nugget, self.sites = structures_of(terms), float(terms.sills[-1, 0, 0]), sites
        self.errors, self.bands = errors + self.nugget, BandFields(model, sites, places, _LINES)
        self.kriging = Neighborhood().kriging(model, places, -1, Task(threads=task.threads), errors=self.errors)
        self.targets = self.kriging.onto(sites, task) if keep else None

    def draw(self, values: np.ndarray, rng: np.random.Generator, task: Task) -> np.ndarray:
        at_places, sample = self.bands.draw(rng, task)
        residuals = values - at_places[0] - np.sqrt(self.errors) * rng.standard_normal(len(values))
        field = sample(self.sites)[0]
        add_to(field, (self.targets or self.kriging.onto(self.sites, task)).interpolate(residuals, task), task)
        noise = rng.standard_normal(field.shape)
        if noise.ndim == 2:  # a white nugget would speckle the outlines of the units
            noise = gaussian_filter(noise, 1, mode="wrap") * 2 * np.sqrt(np.pi)
        add_to(field, noise, task, np.sqrt(self.nugget))
        return field.ravel()


class _Columns(NamedTuple):
    flat: np.ndarray  # the column of each site
    sites: np.ndarray  # (row, column) in the plan: its site, or -1


class _Pins:
    """A column that holds a place takes that place's own elevation, and those around it bend to meet it."""

    def __init__(
        self, rows: np.ndarray, sites: np.ndarray, ranks: np.ndarray, columns: _Columns, alone: np.ndarray
    ) -> None:
        """The sites are those of all places, or -1. The lowest rank wins a column.

        A place that is alone bends no other column.
        """
        rows = rows[sites[rows] >= 0]
        rows = rows[np.argsort(ranks[rows])]
        self.sites, first = np.unique(sites[rows], return_index=True)
        self.rows, pinned = rows[first], np.column_stack(np.divmod(columns.flat[self.sites], columns.sites.shape[1]))
        reach = np.minimum(cKDTree(pinned).query(pinned, 2)[0][:, 1:], _BLEND)
        steps = np.argwhere(np.ones((2 * _BLEND - 1,) * 2)) - (_BLEND - 1)
        near = np.pad(columns.sites, _BLEND, constant_values=-1)[tuple((pinned + _BLEND + steps[:, None]).T)]
        weights = np.maximum(1 - np.hypot(*steps.T) / reach, 0) ** 2 * ~alone[self.rows, None]
        used = near >= 0
        self.spread = sparse.csc_matrix(
            (weights[used], (near[used], np.nonzero(used)[0])), (len(columns.flat), len(self.sites))
        )

    def apply(self, surface: np.ndarray, elevations: np.ndarray) -> None:
        surface += self.spread @ (elevations[self.rows] - surface[self.sites])
        surface[self.sites] = elevations[self.rows]


class UnitSampler(Sampler):
    def __init__(
        self,
        variable: Variable,
        ground: Ground,
        evidence: Evidence,
        eroding: Sequence[int],
        faults: Sequence[Fault],
        mapped: np.ndarray,
        points: Points | None,
        task: Task,
    ) -> None:
        """Mapped holds the position of the unit at the top of each column, or -1. The points are flattened."""
        self.variable, self.evidence, self.grid, plan = variable, evidence, ground.grid, ground.plan
        self.columns = np.flatnonzero(self.grid.active.any(axis=0))
        centres, self.top, self.air = plan.centres(self.columns), ground.top[self.columns], ground.air
        corners = np.vstack([np.reshape(plan.bounds, (2, 2)), evidence.places])
        traces = Faults(faults, corners.min(axis=0), corners.max(axis=0), max(plan.cell))
        self.steps, self.place_steps = traces.at(centres, task), traces.at(evidence.places, task)
        extent = float(np.hypot(plan.nx * plan.cell[0], plan.ny * plan.cell[1]))
        fitter = Fitter(evidence, self.place_steps, traces.weights, extent, _usual_thickness(evidence, self.grid))
        models = int(np.clip(_BOUNDS // max(evidence.reached.sum(), 1), 1, _MODELS))
        self.surfaces = fitter.surfaces(eroding, models, task.part(0, 0.8))
        self.models = max((len(surface.models) for surface in self.surfaces), default=1)
        self.whole = len(self.columns) > _SPARSE * plan.size
        self.sites = plan if self.whole else centres
        self.prepared = Shelf(self.models * (1 + len(self.surfaces)))
        if self.models == 1:  # otherwise each is prepared when a realization first takes it
            self._under(0, task)
        self._pin(plan, centres, mapped, traces, task)
        self._hold(points)
        self.choices = self._summary(traces)
        self._note_slips(task)
        self._note_faults(traces, task)

    def _pin(self, plan: Any, centres: np.ndarray, mapped: np.ndarray, traces: Faults, task: Task) -> None:
        evidence = self.evidence
        self.site_of = np.full(plan.size + 1, -1)  # by column, and for none
        self.site_of[self.columns] = np.arange(len(self.columns))
        sites = self.site_of[plan.locate(evidence.places)]
        columns = _Columns(self.columns, self.site_of[:-1].reshape(plan.shape))
        away = np.linalg.norm(evidence.places - centres[sites], axis=1)
        ranks = np.argsort(np.lexsort((away, -evidence.exact.sum(axis=0))))
        # What parts such a place from the centre of its column is a throw or a slip, which the next columns lack.
        parted, self.pins = traces.between(evidence.places, centres[sites], task), []
        for surface in self.surfaces:
            alone = parted | np.isin(np.arange(len(sites)), surface.rows[surface.gross])
            self.pins.append(_Pins(surface.rows, sites, ranks, columns, alone))
        lost = np.zeros(len(sites), bool)
        for exact, pins in zip(evidence.exact, self.pins):
            lost |= exact & (sites >= 0) & ~np.isin(np.arange(len(sites)), pins.rows)
        if lost.any():
            names = list(dict.fromkeys(evidence.names[lost]))
            task.note(
                f"Some logs or points share a column with another ({listing(names)}). All shape the surfaces, but a "
                "column shows the contacts of only one. Smaller cells keep them apart."
            )
        self.mapped = mapped[self.columns]
        own = (sites >= 0) & (evidence.names != "the map")
        units, lower = self.mapped[sites], np.vstack([evidence.lower, np.full(len(sites), -np.inf)])
        covered = (np.arange(len(lower) - 1)[:, None] < units) & (evidence.upper < evidence.ground)
        against = (
            own & (units >= 0) & (covered.any(axis=0) | (lower[units, np.arange(len(sites))] >= evidence.ground - 1e-6))
        )
        self.mapped[sites[against]] = -1
        if against.any():
            which = listing(dict.fromkeys(evidence.names[against]))
            task.note(f"Some logs begin in another unit than the geological map shows ({which}). The logs were kept.")

    def _hold(self, points: Points | None) -> None:
        """The cells of the data and the top cells of the map, with their units."""
        grid, shown = self.grid, np.flatnonzero(self.mapped >= 0)
        size, stack = grid.nx * grid.ny, self.variable.stack
        cells = grid.active.reshape(grid.nz, -1)[:, self.columns[shown]].argmax(axis=0) * size + self.columns[shown]
        units = self.mapped[shown]
        if points is not None:
            own = grid.flat.locate(points.coordinates)
            kept = (own >= 0) & grid.active.ravel()[own] & np.isin(points.values, stack)
            cells = np.append(cells, own[kept])
            units = np.append(units, np.array([stack.index(code) for code in points.values[kept]], np.int64))
        layers, columns = np.divmod(cells, size)
        planes, rows = grid.columns.interfaces(columns), np.arange(len(cells))
        self.held = cells, units, columns, planes[layers, rows], planes[layers + 1, rows]

    def _summary(self, traces: Faults) -> str:
        label, stack = self.variable.label, self.variable.stack
        words = [f"The units from the top down are {listing(map(label, stack), len(stack))}."]
        across, down = (f" {length_symbol(self.grid.crs, vertical)}".rstrip() for vertical in (False, True))
        for code, surface, exact in zip(stack, self.surfaces, self.evidence.exact):
            share, reach = 1 + surface.coefficients[1], np.median([_range(terms) for terms in surface.models])
            manner = (
                "does not follow" if surface.level or share < 0.25 else "partly follows" if share < 0.75 else "follows"
            )
            words.append(
                f"The base of {label(code)} has {count(int(exact.sum()), 'contact')}, {manner} the surface above, and "
                f"varies over about {float(f'{reach:.2g}'):g}{across}."
            )
        if traces.numbers and self.surfaces and (last := self.surfaces[-1]).drift.faulted:
            throws = (last.drift.throws + last.coefficients[3:]) * (traces.weights == 1)
            listed = (f"{throw:.3g}{down} on fault {number}" for number, throw in zip(traces.numbers, throws) if throw)
            words.append(f"The fitted throws of the lowest base, down to the right, are about {listing(listed, 20)}.")
        return " ".join(words)

    def _note_slips(self, task: Task) -> None:
        slips = [
            f"{self.variable.label(code)} in {name}"
            for code, surface in zip(self.variable.stack, self.surfaces)
            for name in self.evidence.names[surface.rows[surface.gross]]
        ]
        if slips:
            task.note(
                f"{count(len(slips), 'base lies', 'bases lie')} far from what the neighbouring holes show "
                f"({listing(slips)}). Each is kept in its own column, and hardly bends the surface around it. Check "
                "those depths and places, or draw a fault."
            )

    def _note_faults(self, traces: Faults, task: Task) -> None:
        if traces.outside:
            task.note(
                f"{count(len(traces.outside), 'fault lies', 'faults lie')} outside the grid and the holes, and can cut "
                f"nothing (number {listing(traces.outside)}). Check the coordinates and their CRS."
            )
        for (number, throw), step in traces.given_at(self.evidence.places, task).items():
            for index, surface in enumerate(self.surfaces):
                more, error = further_step(surface, self.evidence, index, step)
                if abs(more) > max(abs(throw) / 2, _SIGNIFICANT * error):
                    unit, shown = self.variable.label(self.variable.stack[index]), round(throw + more, 1) + 0.0
                    task.note(
                        f"Fault {number} was given a throw of {throw:g}, but the base of {unit} shows about {shown:g}. "
                        "A throw is how far the side to the right of the line has gone down. Correct it, or leave it "
                        "to be fitted. If the unit is younger than the fault, mark the lowest such unit as eroding."
                    )
                    break

    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        return self.realize(seed, task).values

    def realize(self, seed: np.random.SeedSequence, task: Task) -> Realization:
        return self._realization(self.planes(np.random.default_rng(seed), task), task)

    def draft(self, seed: np.random.SeedSequence, task: Task) -> Draft:
        """The model, the drift and the elevations at the holes stay. The scores are the fields between the holes."""
        rng, given = np.random.default_rng(seed), []
        law = self._law(rng, task)

        def noted(index: int, field: _Field, values: np.ndarray) -> np.ndarray:
            given.append((field, values))
            return np.zeros(self.grid.nx * self.grid.ny if self.whole else len(self.columns))

        def other(rng: np.random.Generator, task: Task) -> np.ndarray:
            return np.concatenate([field.draw(values, rng, task) for field, values in given])

        def realize(scores: np.ndarray, task: Task) -> Realization:
            return self._realization(self._stacked(law, lambda at, *_: scores.reshape(len(given), -1)[at], task), task)

        self._stacked(law, noted, task)
        return Draft(realize, other(rng, task), other) if given else Draft(realize)

    def _realization(self, own: np.ndarray, task: Task) -> Realization:
        grid = self.grid
        planes = np.full((len(own), grid.nx * grid.ny), np.nan)
        planes[:, self.columns] = own
        return Realization(self._cells(planes, task)[None], planes.reshape(-1, grid.ny, grid.nx))

    def planes(self, rng: np.random.Generator, task: Task) -> np.ndarray:
        """The top, the bases and the bottom in the columns that have cells."""
        return self._stacked(self._law(rng, task), lambda _, field, values: field.draw(values, rng, task), task)

    def _law(self, rng: np.random.Generator, task: Task) -> tuple[Any, ...]:
        """The fields of a model, and under it the elevations at the places and the coefficients of the drift."""
        law, fields = self._under(int(rng.integers(self.models)), task)
        return (fields, *law.draw(rng, task))

    def _under(self, model: int, task: Task) -> tuple[JointSurfaces, list[_Field]]:
        quiet = task.silent()

        def field(index: int, own: int) -> _Field:
            item = self.surfaces[index]
            keep = len(item.models) == 1 or len(item.rows) > 1000
            return _Field(item.models[own], self.sites, self.evidence.places[item.rows], item.errors, keep, quiet)

        keys = [(index, model % len(item.models)) for index, item in enumerate(self.surfaces)]
        law = self.prepared.order(model, partial(JointSurfaces, self.evidence, self.surfaces, model, quiet), task)
        fields = [self.prepared.order(key, partial(field, *key), task) for key in keys]
        return law(), [made() for made in fields]

    def _stacked(self, law: Any, draw: Callable[[int, _Field, np.ndarray], np.ndarray], task: Task) -> np.ndarray:
        (fields, elevations, coefficients), ground = law, self.evidence.ground
        planes, above, at_places, lowest = [self.top], self.top, ground, ground
        base = self.top
        for index, surface in enumerate(self.surfaces):
            task.update(index / len(self.surfaces))
            if surface.level:
                above, at_places = np.zeros(len(above)), np.zeros(len(ground))
            elif surface.uncut:
                above, at_places = base, elevations[index - 1]
            rows, own = surface.rows, elevations[index]
            drift = _drift(surface, coefficients[index], at_places[rows], ground[rows], self.place_steps.at(rows))
            field = draw(index, fields[index], own[rows] - drift)
            base = self._base(surface, coefficients[index], above, field, task)
            pins = self.pins[index]
            pins.apply(base, own)
            # The ground at a hole is not quite that of its column, and a unit that the hole lacks must stay absent.
            absent = pins.sites[own[pins.rows] >= lowest[pins.rows]]
            base[absent] = np.maximum(base[absent], planes[-1][absent])
            self._keep_to_map(index, base)
            planes.append(np.minimum(base, planes[-1]))
            above, at_places = np.minimum(base, above), np.minimum(own, at_places)
            lowest = np.minimum(lowest, own)
        return np.array([*planes, np.minimum(planes[-1], self.grid.columns.bottom[self.columns])])

    def _base(self, surface: Surface, coefficients: Any, above: np.ndarray, field: np.ndarray, task: Task) -> Any:
        base = np.empty(len(above))

        def fill(part: slice) -> None:
            base[part] = _drift(surface, coefficients, above[part], self.top[part], self.steps.at(part))
            base[part] += field[self.columns[part] if self.whole else part]

        task.slices(fill, len(base))
        return base

    def _keep_to_map(self, index: int, base: np.ndarray) -> None:
        """Only some columns of the map were data, so the others may need a little help."""
        np.maximum(base, self.top, out=base, where=self.mapped > index)
        np.minimum(base, self.top - _FILM * self.grid.cell[2], out=base, where=self.mapped == index)

    def _cells(self, planes: np.ndarray, task: Task) -> np.ndarray:
        grid, codes = self.grid, np.array([np.nan, *self.variable.stack])
        air = self.air + grid.cell[2] * grid.columns.stretch / 2.001
        units, values = np.empty((grid.nz, planes.shape[1]), np.uint8), np.empty(grid.size)

        def stack(part: slice) -> None:
            tops = planes[:-1, part]
            flat = grid.columns.unbounded(np.where(tops == tops[0], air[part], tops), part)
            firsts = np.ceil(grid.nz - (flat - grid.origin[2]) / grid.cell[2] - 0.5 - 1e-9)  # layers, of each unit
            firsts = np.clip(np.nan_to_num(firsts, nan=grid.nz), 0, grid.nz).astype(np.int64)
            sizes = np.diff(firsts, axis=0, prepend=0, append=grid.nz)
            own = np.repeat(np.tile(np.arange(len(codes), dtype=np.uint8), sizes.shape[1]), sizes.T.ravel())
            units[:, part] = own.reshape(-1, grid.nz).T

        task.slices(stack, planes.shape[1], 1 << 13)
        task.slices(lambda part: codes.take(units.reshape(-1)[part], out=values[part], mode="clip"), grid.size, 1 << 18)
        cells, held, columns, tops, bottoms = self.held
        reaches = np.minimum(planes[held, columns], tops) > np.maximum(planes[held + 1, columns], bottoms)
        values[cells[reaches]] = codes[held[reaches] + 1]
        return values.reshape(grid.shape)


def _drift(surface: Surface, coefficients: np.ndarray, above: np.ndarray, ground: np.ndarray, steps: Any) -> np.ndarray:
    terms = zip(coefficients, surface.drift.columns(above, ground, steps))
    return sum((weight * column for weight, column in terms), surface.drift.start(above, steps))


def _range(terms: Terms) -> float:
    """The practical one of the larger structure, along its major axis."""
    return max(structures_of(terms).structures, key=lambda part: part.sill).practical_range


def _usual_thickness(evidence: Evidence, grid: Any) -> float:
    """Between one contact and the next, or else a share of the model's height."""
    contacts = np.vstack([evidence.ground, np.where(evidence.exact, evidence.lower, np.nan)])
    sizes = -np.diff(np.fmin.accumulate(contacts), axis=0)
    return float(np.median(sizes[sizes > 0])) if (sizes > 0).any() else grid.nz * grid.cell[2] / len(contacts)
