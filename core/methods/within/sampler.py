"""Realizations: the parent's first, and then each child's in the cells that its unit has there."""

from __future__ import annotations

import math
import threading
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...contract import Draft, Method, Realization, Sampler
from ...data.conditioning import Conditioning, hard_data, points_in_cells
from ...data.points import Points, exact_codes
from ...data.raster import Raster
from ...data.soft.soft_data import SoftData
from ...errors import InputError, count, listing
from ...gaussian.samples.drift import Covariates
from ...grids.grid import Grid
from ...grids.variable import Variable, category_index, same_code
from ...inversion.composition import composed
from ...notes import about
from ...progress import Note, Task
from .automatic import Chooser, samples_of
from .fixed import Fixed
from .frames import Following, Frame
from .legends import codes_in, constant_facies, recoded

_TRIALS = 5  # realizations of the parent that show how thick its units are
_WITNESSES = 12  # that must agree on the unit of a datum, where none was logged
_PIECE = 1 << 17  # cells that a thread fills at once


class Part(NamedTuple):
    """The domains that one child fills."""

    label: str
    child: Any  # a method, a number, the name of a facies, or None to fit a model
    layering: str
    unit: float  # whose top and base its layers may follow
    domains: tuple[int, ...] = ()  # numbered through the combinations of the parent's facies
    names: tuple[str, ...] = ()  # that the child's variables have in the run

    @property
    def is_empty(self) -> bool:
        return isinstance(self.child, float) and math.isnan(self.child)


class Layout(NamedTuple):
    inherited: tuple[Variable, ...]
    own: tuple[Variable, ...]
    by: tuple[int, ...]  # the inherited variables that make the domains
    parts: list[Part]

    @property
    def variables(self) -> tuple[Variable, ...]:
        return tuple(sorted((*self.inherited, *self.own), key=lambda item: item.auxiliary))

    def split(
        self, data: Sequence[Conditioning], covariates: bool
    ) -> tuple[list[Conditioning], dict[str, Conditioning]]:
        """The parent's data, with the covariates if it takes them, and the others by variable."""
        inherited = sum(not item.auxiliary for item in self.inherited)
        outer = [item if covariates else replace(item, covariates=None) for item in data[:inherited]]
        return outer, dict(zip((item.name for item in self.own if not item.auxiliary), data[inherited:]))

    def owners(self, codes: Sequence[np.ndarray]) -> np.ndarray:
        """The part that has each combination of codes, or -1."""
        categories = [self.inherited[at].categories or () for at in self.by]
        parts = np.full([len(own) + 1 for own in categories], -1, np.int16)  # the last place is for no facies
        for number, item in enumerate(self.parts):
            parts[np.unravel_index(item.domains, list(map(len, categories)))] = number
        return parts[tuple(map(category_index, codes, categories))]


class _Placed(NamedTuple):
    """Points or known cells of one variable, each with its cell and its part, which is -1 where nothing tells."""

    points: Points | None  # None for known cells
    values: np.ndarray
    cells: np.ndarray
    owners: np.ndarray


class _Child(NamedTuple):
    frame: Frame
    sampler: Sampler | None
    constant: float = math.nan
    variables: tuple[Variable, ...] = ()
    words: str = ""


class WithinSampler(Sampler):
    def __init__(
        self, parent: Method, layout: Layout, refits: bool, grid: Grid, data: Sequence[Conditioning], task: Task
    ) -> None:
        self.layout, self.refits, self.grid, self.own = layout, refits, grid, {item.name: item for item in layout.own}
        self.fixed, self.salt = parent if isinstance(parent, Fixed) else None, zlib.crc32(layout.own[0].name.encode())
        outer, inside = layout.split(data, "covariates" in parent.accepts)
        self.parent = parent.prepared(grid, outer, task.part(0, 0.3))
        self._trials: list[np.ndarray] = []
        self.covariates, self.logged = data[0].covariates, self._logged(outer)
        self.placed = {name: self._placed(item, self.own[name], task.part(0.3, 0.3)) for name, item in inside.items()}
        self.frames = [self._frame(number, task.part(0.3, 0.3)) for number in range(len(layout.parts))]
        self.soft = {name: item.soft for name, item in inside.items() if item.soft is not None}
        self.children: dict[int, _Child] = {}
        self._lock, main = threading.Lock(), layout.own[0]
        samples = {
            part.label: points
            for number, part in enumerate(layout.parts)
            if (points := samples_of(self._data(number, main.name), self.frames[number].grid, main)) is not None
        }
        if not samples and any(part.child is None for part in layout.parts):
            raise InputError(
                f"No datum of '{main.name}' lies where the unit is known, so no model can be fitted. Give the parent "
                "the unit at those places, or give each unit a method."
            )
        self.chooser = Chooser(main, samples)
        # A model without data waits until its domain occurs, which most pairs of a unit and a facies never do.
        wanted = [at for at, part in enumerate(layout.parts) if part.child is not None or part.label in samples]
        wanted.sort(key=lambda at: -len(samples.get(layout.parts[at].label, ())))
        self.wanted = wanted
        for done, number in enumerate(wanted):
            self._child(number, task.part(0.3 + 0.7 * done / len(wanted), 0.3 + 0.7 * (done + 1) / len(wanted)))
        del self.logged
        self._trials = self._trials[: bool(self.soft)]  # a child that waits needs the first for its soft data
        samplers = [self.parent, *(child.sampler for child in self.children.values() if child.sampler)]
        self.most_threads = min((item.most_threads for item in samplers if item.most_threads), default=None)
        told = [
            f"In {layout.parts[at].label}, '{main.name}' is {own.words}"
            for at, own in self.children.items()
            if own.words
        ]
        self.choices = " ".join([self.parent.choices, *(f"{text.rstrip('.')}." for text in sorted(told))]).strip()

    def _trial(self, number: int, task: Task) -> np.ndarray:
        """(variable of the domains, cell) in a realization that does not depend on the run's seed."""
        sampler: Any = self.parent
        variables = self.layout.inherited
        wanted = [variables[at] for at in self.layout.by]
        while isinstance(sampler, WithinSampler) and all(item in sampler.layout.inherited for item in wanted):
            sampler, variables = sampler.parent, sampler.layout.inherited  # what is inside them is not needed
        while len(self._trials) <= number:
            values = sampler.draw(np.random.SeedSequence(0, spawn_key=(self.salt, len(self._trials))), task)
            codes = np.where(self.grid.active, values[list(map(variables.index, wanted))], np.nan)
            self._trials.append(codes.reshape(len(wanted), -1).astype(np.float32))
        return self._trials[number]

    def _logged(self, outer: list[Conditioning]) -> list[tuple[np.ndarray, Points | None]]:
        """For each variable of the domains, what the parent's data say of the cells, and its points."""
        found = []
        for position in self.layout.by:
            own = outer[position] if position < len(outer) else Conditioning()
            if own.points is not None and not own.cells(self.grid.flat)[self.grid.active.ravel()].any():
                own = replace(own, points=None)
            cells = hard_data(self.grid.flat, own, self.layout.inherited[position], lambda text: None)
            found.append((cells.ravel(), own.points))
        return found

    def _placed(self, data: Conditioning, variable: Variable, task: Task) -> list[_Placed]:
        found, grid = [], self.grid.flat
        if data.points is not None:
            points, cells = points_in_cells(grid, replace(data.points, notes=()), task.note)
            points = replace(points, values=exact_codes(points.values, variable, points.subject))
            found.append(_Placed(points, points.values, cells, self._owners(points.coordinates, cells, task)))
        if data.known is not None:
            values = hard_data(grid, Conditioning(known=data.known), variable, task.note).ravel()
            cells = np.flatnonzero(~np.isnan(values))
            found.append(_Placed(None, values[cells], cells, self._owners(None, cells, task)))
        for item in found:
            if (lost := item.owners < 0).any():
                subject = "Known cells" if item.points is None else item.points.subject
                which = "" if item.points is None else f" ({listing(item.points.labels[lost])})"
                remedy = "They are not used." if self.fixed else _UNKNOWN
                task.note(
                    f"{subject}: the unit is not known at {count(int(lost.sum()), 'datum', 'data')}{which}. {remedy}"
                )
        return found

    def _owners(self, places: np.ndarray | None, cells: np.ndarray, task: Task) -> np.ndarray:
        """The unit is what was logged at the very place, or else in its cell, or else what all trials agree on."""
        codes = np.array([logged[cells] for logged, _ in self.logged])
        for own, (_, points) in zip(codes, self.logged):
            if places is not None and (points is not None or self.fixed):
                exact = self.fixed.at(places, self.grid) if self.fixed else _at_places(points, places)
                own[:] = np.where(np.isnan(exact), own, exact)
        agreed = np.isnan(codes)
        for number in range(1 if self.fixed else _WITNESSES):
            if agreed.any():
                agreed &= self._trial(number, task)[:, cells] == self._trial(0, task)[:, cells]
        if agreed.any():
            codes[agreed] = self._trial(0, task)[:, cells][agreed]
        return self.layout.owners(list(codes))

    def _frame(self, number: int, task: Task) -> Frame:
        part = self.layout.parts[number]
        held = [item.cells[item.owners == number] for own in self.placed.values() for item in own]
        cells = np.concatenate([np.empty(0, np.int64), *held])
        if part.layering != "level":
            bodies = [same_code(self._trial(at, task)[0], part.unit) for at in range(1 if self.fixed else _TRIALS)]
            return Following(self.grid, part.layering, bodies, cells)
        if self.fixed is None:
            return Frame(self.grid)
        mask = self.layout.owners(list(self._trial(0, task))) == number
        mask[cells] = True
        return Frame(replace(self.grid, mask=mask.reshape(self.grid.shape)) if mask.any() else self.grid)

    def _data(self, number: int, name: str) -> Conditioning:
        """Of one variable in one part, on the child's grid and in the run's codes."""
        frame, found = self.frames[number], Conditioning(covariates=self.covariates)
        for item in self.placed.get(name, ()):
            if not (own := item.owners == number).any():
                continue
            if item.points is not None:
                points = item.points.select(own)
                found = replace(
                    found, points=replace(points, coordinates=frame.moved(points.coordinates, item.cells[own]))
                )
            else:
                values = np.full(frame.grid.size, np.nan)
                values[frame.of_data(item.cells[own])] = item.values[own]
                known = Raster(values.reshape(frame.grid.shape), frame.grid.flat, self.own[name].categorical)
                found = replace(found, known=known)
        return found

    def _child(self, number: int, task: Task) -> _Child:
        with self._lock:
            if number not in self.children:
                where = f"'{self.layout.own[0].name}' in {self.layout.parts[number].label}"
                try:
                    self.children[number] = self._prepared(number, _telling(task, where))
                except InputError as error:
                    raise InputError(f"{where}: {error}") from None
            return self.children[number]

    def _prepared(self, number: int, task: Task) -> _Child:
        part, frame, main = self.layout.parts[number], self.frames[number], self.layout.own[0]
        child, data, words = part.child, [self._data(number, name) for name in part.names], ""
        if self.covariates and (child is None or "covariates" in getattr(child, "accepts", ())):
            telling = _varying(self.covariates, samples_of(data[0], frame.grid, main), frame.grid, task.note)
            data = [replace(item, covariates=telling) for item in data]
        if child is None:
            child, data[0], words = self.chooser.choose(part.label, data[0], frame.grid, task)
        elif not isinstance(child, Method):
            child = float(codes_in(main, constant_facies(child))[0]) if isinstance(child, str) else child
            _note_unused(data[0], child, task.note)
        if not isinstance(child, Method):
            return _Child(frame, None, child, words=words)
        taking = [(name, own) for name, own in zip(part.names, child.variables) if not own.auxiliary]
        data = [_for_child(item, self.own[name], own, child) for item, (name, own) in zip(data, taking)]
        data = [replace(item, soft=self._soft(number, *pair, task)) for item, pair in zip(data, taking)]
        if self.refits and part.child is not None:
            child = _refitted(child, data, task)
        child.require_possible(frame.grid.flat, data)
        sampler = child.prepared(frame.grid, data, task)
        return _Child(
            frame,
            sampler,
            variables=child.variables,
            words=words or (sampler.choices and f"by {child.title}. {sampler.choices}"),
        )

    def _soft(self, number: int, name: str, own: Variable, task: Task) -> SoftData | None:
        """Of the child's facies, on its grid. Layers that follow a unit take them from where that usually lies."""
        if name not in self.soft or len(own.categories or ()) < 2:
            return None
        soft, merged, frame, trial = self.soft[name], self.own[name], self.frames[number], self._trial(0, task)
        inside = self.layout.owners(list(trial)) == number
        sources = cells = np.arange(self.grid.size)
        if isinstance(frame, Following):
            body = same_code(trial[0], self.layout.parts[number].unit)
            sources = np.flatnonzero(body)
            cells = frame.of_body(body)(sources)

        def moved(values: np.ndarray) -> np.ndarray:
            found = np.full(frame.grid.size, np.nan)
            found[cells] = values.ravel()[sources]
            return found.reshape(frame.grid.shape)

        given = dict(zip(soft.codes_in(merged), soft.probabilities.values()))
        maps = {
            its: moved(given[code].values)
            for its, code in zip(own.categories or (), codes_in(merged, own))
            if code in given
        }
        if all(np.isnan(values).all() for values in maps.values()):
            return None
        rasters = {code: Raster(values, frame.grid.flat) for code, values in maps.items()}
        return SoftData(rasters, unit_cells=moved(inside) == 1)

    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        return self.realize(seed, task).values

    def realize(self, seed: np.random.SeedSequence, task: Task) -> Realization:
        """The parent has the seed itself, so that its variables are those of a run of its own."""

        def drawn(number: int, sampler: Sampler, task: Task) -> np.ndarray:
            return sampler.draw(self._seed(seed, number), task)

        return self._filled(self.parent.realize(seed, task.part(0, 1 / (1 + len(self.layout.parts)))), drawn, task)

    def draft(self, seed: np.random.SeedSequence, task: Task) -> Draft:
        """A child that waits for its domain, and is not needed at the start, keeps one draw."""
        parent, children, late = self.parent.draft(seed, task), {}, {}

        def begun(number: int, sampler: Sampler, task: Task) -> np.ndarray:
            children[number] = child = sampler.draft(self._seed(seed, number), task)
            return child.realize(child.scores, task).values

        self._filled(parent.realize(parent.scores, task), begun, task)
        for number in self.wanted:
            if number not in children and (sampler := self.children[number].sampler):
                begun(number, sampler, task)

        def assemble(parts: list[Realization], task: Task) -> Realization:
            own = {number: part.values for number, part in zip(children, parts[1:])}

            def drawn(number: int, sampler: Sampler, task: Task) -> np.ndarray:
                if number not in own and number not in late:
                    late[number] = sampler.draw(self._seed(seed, number), task)
                return own[number] if number in own else late[number]

            return self._filled(parts[0], drawn, task)

        return composed([parent, *children.values()], assemble)

    def _seed(self, seed: np.random.SeedSequence, number: int) -> np.random.SeedSequence:
        return np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, self.salt, number))

    def _filled(self, parent: Realization, draw: Callable[[int, Sampler, Task], np.ndarray], task: Task) -> Realization:
        layout, steps, inherited = self.layout, 1 + len(self.layout.parts), parent.values.reshape(-1, self.grid.size)
        rows = {item.name: row for row, item in enumerate(layout.variables)}
        values, owners = np.empty((len(rows), self.grid.size)), np.empty(self.grid.size, np.int16)
        codes, active = [inherited[at] for at in layout.by], self.grid.active.ravel()

        def begin(piece: slice) -> np.ndarray:
            values[[rows[item.name] for item in layout.own], piece] = np.nan
            for variable, own in zip(layout.inherited, inherited):
                values[rows[variable.name], piece] = own[piece]
            owners[piece] = np.where(active[piece], layout.owners([own[piece] for own in codes]), -1)
            return np.bincount(owners[piece] + 1, minlength=steps)[1:]

        def fill(number: int, fields: dict[str, Any], sources: Any, piece: slice) -> None:
            """A field is a number, or a child's values with its variable."""
            cells = piece.start + np.flatnonzero(owners[piece] == number)
            places = sources(cells) if sources else cells
            for name, own in fields.items():
                values[rows[name]][cells] = self._picked(name, own, places) if isinstance(own, tuple) else own

        for number in np.flatnonzero(np.sum(task.slices(begin, len(owners), _PIECE), axis=0)).tolist():
            part, step = layout.parts[number], task.part((number + 1) / steps, (number + 2) / steps)
            child, sources = self._child(number, step), None
            lacking = [item for item in layout.own[1:] if item.categorical and item.name not in part.names]
            fields: dict[str, Any] = {item.name: codes_in(item, constant_facies(part.label))[0] for item in lacking}
            if child.sampler is None:
                fields[part.names[0]] = child.constant
            else:
                drawn = draw(number, child.sampler, _telling(step, f"'{layout.own[0].name}' in {part.label}"))
                fields.update(zip(part.names, zip(drawn.reshape(len(drawn), -1), child.variables)))
                if isinstance(child.frame, Following):
                    sources = child.frame.of_body(same_code(codes[0], part.unit) & active)
            task.slices(partial(fill, number, fields, sources), len(owners), _PIECE)
        for name, items in self.placed.items():
            for item in items[::-1]:
                kept = (item.owners < 0) & (owners[item.cells] >= 0) & ~np.isnan(item.values)
                values[rows[name], item.cells[kept]] = item.values[kept]
        return Realization(values.reshape(-1, *self.grid.shape), parent.surfaces)

    def _picked(self, name: str, field: tuple[Any, ...], cells: np.ndarray) -> np.ndarray:
        """Some of a child's values, in the run's codes."""
        values, variable = field
        if variable.categories is None:
            return values[cells]
        return recoded(values[cells], variable.categories, codes_in(self.own[name], variable))

    def review(self, realizations: Iterable[np.ndarray]) -> Iterable[str]:
        rows = [self.layout.variables.index(item) for item in self.layout.inherited]
        return self.parent.review(values[rows] for values in realizations)

    def intervals(self, variable: int) -> np.ndarray | None:
        return self.parent.intervals(variable)


_UNKNOWN = (
    "A measured value keeps its own cell, but tells nothing of the cells around it. To use them fully, give the parent "
    "the unit at those places too."
)


def _telling(task: Task, where: str) -> Task:
    """The same task, whose notes say which child they are about."""
    part = task.part(0, 1)
    part.note = lambda text: task.note(about(where, text))
    return part


def _at_places(points: Any, places: np.ndarray) -> np.ndarray:
    """The value of the point at each place, or NaN."""
    known = dict(zip(map(tuple, points.coordinates.tolist()), points.values.tolist()))
    return np.array([known.get(place, np.nan) for place in map(tuple, places.tolist())])


def _varying(covariates: Mapping[str, Raster], points: Points | None, grid: Grid, note: Note) -> Any:
    """The covariates whose effect these data can show. A map of the geology, say, is often even within a unit."""
    seen = np.zeros((1, len(covariates)))
    if points is not None:
        seen = Covariates(covariates, grid.crs, grid.flat).at(points.coordinates)
    even = [name for name, own in zip(covariates, seen.T) if len(np.unique(own[~np.isnan(own)])) < 2]
    if even:
        note(f"The data there cannot show the effect of {listing(even)}, so its mean does not follow that.")
    return {name: raster for name, raster in covariates.items() if name not in even} or None


def _note_unused(data: Conditioning, constant: float, note: Note) -> None:
    known = np.empty(0) if data.known is None else data.known.values[~np.isnan(data.known.values)]
    lower, upper = np.hstack([[known, known], data.points.limits() if data.points else np.empty((2, 0))])
    if other := int((~same_code(np.clip(constant, lower, upper), constant)).sum()):
        note(f"It was given a constant, so {count(other, 'datum', 'data')} there that differ from it are not used.")


def _for_child(data: Conditioning, merged: Variable, own: Variable, child: Method) -> Conditioning:
    """In the child's codes, and without covariates unless it takes them."""
    data = data if "covariates" in child.accepts else replace(data, covariates=None)
    if own.categories is None:
        return data
    changed = {}
    for name, item in (("points", data.points), ("known", data.known)):
        if item is None:
            continue
        values = recoded(item.values, codes_in(merged, own).tolist(), own.categories)
        if (foreign := np.isnan(values) & ~np.isnan(item.values)).any():
            which = f" ({listing(item.labels[foreign])})" if isinstance(item, Points) else ""
            raise InputError(
                f"The data there hold {listing(map(merged.label, np.unique(item.values[foreign])))}{which}, but its "
                f"model has only {listing(map(own.label, own.categories), 12)}. Correct the data, or change the model."
            )
        changed[name] = replace(item, values=values, legend=own.legend)
    return replace(data, **changed)  # type: ignore[arg-type]


def _refitted(child: Method, data: list[Conditioning], task: Task) -> Method:
    points = {own.name: item.points for own, item in zip(child.variables, data) if item.points is not None}
    try:
        return child.refitted(points, task, data[0].covariates) if points else child
    except InputError as error:
        task.note(f"Its model stays as it was fitted to all the data, which flatters it. {error}")
        return child
