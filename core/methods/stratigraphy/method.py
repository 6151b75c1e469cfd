"""Stratigraphic units from boreholes: the public method."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...contract import Method, Sampler
from ...data.boreholes.boreholes import Boreholes, as_boreholes
from ...data.conditioning import Conditioning
from ...data.points import Points, exact_codes
from ...data.targets import Targets
from ...errors import InputError, count, listing
from ...grids.crs import converted_elevations
from ...grids.footprints import polygon_parts
from ...grids.grid import Grid
from ...grids.variable import UNNAMED, Legend, Variable, facies_entries
from ...parameters import Parameter, settle, validate
from ...progress import Note, Task
from .evidence import Evidence, Gathering, Ground, mapped_units
from .faults import checked_faults
from .logs import Logs, as_picks, in_order, inferred_order, logs_of, logs_of_points, undecided

_GROUND = "ground"  # among the eroding units
_COVER = "cover"  # what lies above the highest formation top
_DEEP = 0.05  # of the depth of its end; a log that begins lower leaves the ground open
_IN_LINE = 8  # places at least, in a strip that the grid is so many times as wide as
TOPS = Parameter(
    "The logs are formation tops",
    bool,
    False,
    "Each top is then a contact, also the first of a hole, and a top that a hole lacks is unknown. The ground above "
    "the highest top becomes a unit, 'cover'.",
)


class _HeldLogs(Boreholes):
    def for_run(self, variable: Variable, grid: Any) -> Points:
        """The surfaces use the whole logs, so what the cells lose of them is not worth telling."""
        return replace(super().for_run(variable, grid), notes=self.notes)


@dataclass(frozen=True, eq=False)
class Stratigraphy(Method):
    """Stratigraphic units from boreholes, between surfaces that never cross.

    The base of each unit is a Gaussian surface that follows the one above as far as the data show, and is cut off
    there. Contacts, absent units, gaps and holes that stop short all count. The top is that of the grid, or else comes
    from the collars. The run keeps the exact surfaces, for ``bases``, ``thicknesses`` and ``depths``.

    Parameters
    ----------
    holes : Boreholes
        Their values are the units. Give the method's run no points, unless there are others.
    order : list, optional
        It names all the units from the top down. By default it is the order that the fewest holes contradict.
    eroding : list
        The bases of these units cut into the older ones, which then do not follow them. Add ``"ground"`` if the
        present ground does that too.
    faults : list, optional
        Each vertical fault is a line in the CRS of the grid, or a pair of a line and its throw. The throw is how far
        the side to the right of the line has gone down, and is fitted if there is none. A fault dies out at an end
        inside the model. Faults cut all the bases, or only those under the highest erosion if there is one.
    contacts : dict, optional
        By unit, it holds further Points on the base of that unit. Their values are the elevations.
    outcrops : dict, optional
        This is a geological map. By unit, it lists the polygons in which that unit is at the ground, in the CRS of
        the grid.
    tops : bool
        The logs are formation tops. Each top is then a contact, also the first of a hole, and one that a hole lacks is
        unknown. The ground above the highest top becomes a unit, ``"cover"``.

    Attributes
    ----------
    units : tuple of str
        These are the names of the units from the top down.
    remarks : tuple of str
        They name the holes that repeat a unit or contradict the order. A run says the same.

    Examples
    --------
    >>> import georealize as gr
    >>> logs = {"hole": list("aabb"), "x": [5, 5, 85, 85], "y": [5, 5, 45, 45], "surface": [20, 20, 21, 21]}
    >>> logs.update(top=[0, 4.2, 0, 7], bottom=[4.2, 15, 7, 15], unit=["till", "rock", "till", "rock"])
    >>> holes = gr.read_boreholes(logs, "unit")
    >>> method = Stratigraphy(holes)
    >>> ensemble = gr.simulate(method, gr.Grid(9, 5, 20, cell=(10, 10, 1), origin=(0, 0, 2)), realizations=3)
    >>> method.units, round(float(ensemble.bases("till").mean().values[-1, 0]), 6)
    (('till', 'rock'), 15.8)
    """

    title = "Stratigraphy"
    accepts = ("points", "measurements")
    sees_layers = True
    cells_are_independent = True

    holes: Any
    order: Any = None
    eroding: Any = ()
    faults: Any = None
    contacts: Any = None
    outcrops: Any = None
    tops: bool = TOPS.field()
    hidden: Any = None  # the holes of which cross-validation has left only the collars

    def __post_init__(self) -> None:
        validate(self)
        holes = as_boreholes(self.holes, categorical=True) if isinstance(self.holes, Points) else None
        if holes is None:
            raise InputError(
                f"Stratigraphy needs logs of units, not {self.holes!r:.80}. Read them with read_boreholes."
            )
        codes = np.unique(holes.values[~np.isnan(holes.values)])
        if len(codes) > 64 or (holes.legend is None and (codes % 1).any()) or holes.lower is not None:
            raise InputError(f"{holes.subject} hold measurements, not units. Read the column that names the units.")
        settle(self, holes=holes, faults=checked_faults(self.faults))
        settle(self, order=_names(self.order, "order") or None, eroding=_names(self.eroding, "eroding"))
        settle(self, contacts=_by_unit(self.contacts, "contacts", _contacts))
        settle(self, outcrops=_by_unit(self.outcrops, "outcrops", _polygons))
        if len(self._named.categories or ()) < 2:
            raise InputError(f"{holes.subject} hold fewer than two units, so there is no surface. Read another column.")
        stack = self.variables[0].stack
        for name in (*(self.contacts or ()), *(self.outcrops or ())):
            self._code(name, "contacts and outcrops")
        if self.hidden is None and any(self._code(name, "contacts") == stack[-1] for name in self.contacts or ()):
            raise InputError(
                f"contacts: '{self.units[-1]}' is the lowest unit, so it has no base. Give the points as the base of "
                "the unit above, or end the order with a further unit."
            )
        self._erosions()

    @cached_property
    def _named(self) -> Variable:
        """The units of the logs, and those of the order that only the other data know."""
        logged = self.holes.variable
        names = {code: logged.label(code) for code in logged.categories}
        others = {*(self.contacts or ()), *(self.outcrops or ())}
        listed = (*self._cover, *(self.order or ()))
        for above, name in zip((None, *listed), listed):
            if (name in (*others, *self._cover) or above in (self.contacts or ())) and _find(name, names) is None:
                names[max([*names, *(code for code, _, _ in facies_entries(logged.legend))], default=0) + 1.0] = name
        legend = Legend(tuple((code, logged.colour(code), name) for code, name in names.items()))
        return Variable("unit" if self.holes.title in UNNAMED else self.holes.title, tuple(names), legend)

    @cached_property
    def _cover(self) -> tuple[str, ...]:
        """The name of the unit above formation tops, if there is one."""
        logged, name = self.holes.variable, _COVER
        while name in [logged.label(code).casefold() for code in logged.categories]:
            name = f"above {name}"
        return (name,) if self.tops else ()

    def _code(self, name: str, argument: str) -> float:
        names = {code: self._named.label(code) for code in self._named.categories or ()}
        if (code := _find(name, names)) is None:
            raise InputError(
                f"{argument}: no log has the unit '{name}'. The units are {listing(names.values(), 20)}. A unit that "
                "only contacts or outcrops show needs its place in the order."
            )
        return code

    @cached_property
    def own_points(self) -> Boreholes:  # type: ignore[override]
        hidden = np.isin(self.holes.groups.astype(str), self.hidden or ())
        parts: dict[str, Any] = {item.name: getattr(self.holes, item.name) for item in fields(self.holes)}
        return _HeldLogs(**{**parts, "values": np.where(hidden, np.nan, self.holes.values)})

    @cached_property
    def _logs(self) -> Logs:
        return logs_of(self.own_points)

    @cached_property
    def _stack(self) -> tuple[float, ...]:
        cover = [self._code(name, "order") for name in self._cover]
        if self.order is None:
            return (*cover, *inferred_order(self._logs))
        stack, label = [self._code(name, "order") for name in self.order], self._named.label
        stack = cover + [code for code in stack if code not in cover]
        if twice := {label(code) for code in stack if stack.count(code) > 1}:
            raise InputError(f"order: {listing(sorted(twice))} is named twice. Name each unit once, from the top down.")
        if lacking := [label(code) for code in self._named.categories or () if code not in stack]:
            raise InputError(
                f"order: it lacks {listing(lacking, 20)}. Name all the units from the top down, or leave some out of "
                "the classes with which the logs are read."
            )
        return tuple(stack)

    @property
    def variables(self) -> tuple[Variable, ...]:
        named, codes = self._named, dict.fromkeys([*self._stack, *(self._named.categories or ())])
        legend = Legend(tuple((code, named.colour(code), named.label(code)) for code in codes))  # from the top down
        return (replace(named, legend=legend, stack=self._stack),)

    @property
    def units(self) -> tuple[str, ...]:
        return tuple(map(self._named.label, self._stack))

    def _erosions(self) -> list[int]:
        """Their positions in the stack, with -1 for the ground."""
        known = [self._named.label(code).casefold() for code in self._named.categories or ()]
        ground = [name for name in self.eroding if name.casefold() == _GROUND and _GROUND not in known]
        codes = [self._code(name, "eroding") for name in self.eroding if name not in ground]
        return [-1] * bool(ground) + [at for at, code in enumerate(self._stack[:-1]) if code in codes]

    @cached_property
    def remarks(self) -> tuple[str, ...]:
        texts: list[str] = []
        self._usable(self._logs, texts.append)
        label = self._named.label
        for upper, lower in undecided(self._logs, self._stack[len(self._cover) :]) if self.order is None else ():
            texts.append(
                f"The logs do not say whether {label(upper)} lies above {label(lower)}. It was put there because it is "
                "the shallower. Give the order if that is wrong."
            )
        collars = _collars(self.holes)
        depths = np.array(
            [collars[name] - (runs[0].path[0, 2], runs[-1].path[-1, 2]) for name, runs in self._logs.items()]
        )
        if (
            not self.tops
            and len(depths)
            and (deep := int((depths[:, 0] > _DEEP * depths[:, 1]).sum())) > len(depths) / 2
        ):
            texts.append(
                f"{deep} of the {len(depths)} logs begin well below their collars. Their first depths are no contacts, "
                f"and {self.units[0]} is taken up to the ground. If they are formation tops, tick '{TOPS.label}' "
                "(tops=True)."
            )
        return tuple(texts)

    def _usable(self, logs: Logs, note: Note) -> Logs:
        kept, faults = {}, {True: [], False: []}  # type: tuple[Logs, dict[bool, list[str]]]
        for name, runs in logs.items():
            kept[name], lost = in_order(runs, self._stack)
            if lost:
                which = " and ".join(dict.fromkeys(self._named.label(run.code) for run in lost))
                faults[len({run.code for run in runs}) < len(runs)].append(f"{name}: {which}")
        for repeats, verbs in (
            (True, ("repeats a unit", "repeat a unit")),
            (False, ("contradicts the order", "contradict the order")),
        ):
            if own := faults[repeats]:
                note(
                    f"{self.holes.subject}: {count(len(own), f'hole {verbs[0]}', f'holes {verbs[1]}')}. The greatest "
                    f"length that keeps to the order is used, and the rest counts as a gap ({listing(own, 30)})."
                )
        return kept

    def in_words(self, grid: Grid) -> list[str]:
        words = [
            f"The ground is divided into {count(len(self.units), 'unit')}. From the top down they are "
            f"{listing(self.units, 64)}. They are logged in {count(len(self._logs), 'hole')}.",
            "The base of each unit is a random surface that passes through the logged contacts. It also lies below the "
            "end of a hole that stops in the unit, and leaves no room for the unit where a hole lacks it. How rough it "
            "is, and how closely it follows the surface above, is fitted to the logs. Surfaces never cross, so a unit "
            "may thin out and vanish between the holes.",
        ]
        extras = [
            "The logs are formation tops, so one that a hole lacks is unknown there, and not absent." * self.tops,
            f"Erosion has cut into the older units under: {listing(self.eroding, 64)}." * bool(self.eroding),
            f"The bases step across {count(len(self.faults or ()), 'vertical fault')}." * bool(self.faults),
            f"Further points lie on the bases of {listing(self.contacts or (), 64)}." * bool(self.contacts),
            "A geological map gives the unit at the ground." * bool(self.outcrops),
        ]
        return [*words, *filter(None, [" ".join(filter(None, extras))])]

    def refusals(self, grid: Grid | Targets, data: Sequence[Conditioning]) -> Iterator[str]:
        yield from super().refusals(grid, data)
        if isinstance(grid, Grid) and grid.ndim == 2:
            yield "Stratigraphy needs a 3-D grid. Give it several layers, or use the grid of the holes."

    def refitted(self, points: Any, task: Task, covariates: Any = None) -> Method:
        """The surfaces are fitted by each run anyway."""
        kept = points.get(self._named.name) if isinstance(points, Mapping) else points
        if kept is None:
            return self
        names = set() if kept.groups is None else set(kept.groups.astype(str).tolist())
        hidden = set(self.holes.names.astype(str).tolist()) - names
        if self.order is None and len(hidden) == len(self.holes.names):
            raise InputError("The points are not those of the method's holes. Leave them out to test on the holes.")
        return replace(self, hidden=tuple(sorted(hidden)))

    def prepare(self, grid: Grid, data: Sequence[Conditioning], task: Task) -> Sampler:
        from .sampler import UnitSampler  # numba loads with the first run, not with the plugin

        holes: Any = self.own_points.in_crs(grid.crs)
        points, stack = data[0].points, self._stack
        if points is not None:
            points = replace(points, values=exact_codes(points.values, self._named, points.subject))
        for text in self.remarks:
            task.note(text)
        logs = self._logs if holes is self.own_points else logs_of(holes)
        logs = self._with_points(logs, holes, points, grid, task.note)
        ground = Ground(grid, holes, task)
        gathering = Gathering(ground, stack, task.note)
        gathering.add_logs(logs)
        for unit, own in self._positions(self.contacts).items():
            own = own.informed(task.note)
            heights = converted_elevations(own.values, own.crs, grid.crs, own.subject)
            gathering.add_contacts(unit, replace(own.in_crs(grid.crs), values=heights))
        mapped = mapped_units(self._positions(self.outcrops), ground.plan, task.note)
        gathering.add_map(mapped)
        faults, evidence = self.faults or (), gathering.evidence()
        _note_hidden_neighbours(holes, self.hidden or (), evidence, ground.plan, task.note)
        _note_one_line(evidence, ground.plan, task.note)
        return UnitSampler(self.variables[0], ground, evidence, self._erosions(), faults, mapped, points, task)

    def _positions(self, by_unit: Mapping[str, Any] | None) -> dict[int, Any]:
        pairs = ((self._code(name, "units"), item) for name, item in (by_unit or {}).items())
        return {self._stack.index(code): item for code, item in pairs if code in self._stack}

    def _with_points(self, logs: Logs, holes: Boreholes, points: Points | None, grid: Grid, note: Note) -> Logs:
        """The usable logs, and those that the run's points add. A hole that is partly hidden is only its points."""
        logs = self._usable(logs, lambda text: None)
        if self.tops:
            collars = _collars(holes)
            logs = {name: as_picks(runs, self._stack, collars[name]) for name, runs in logs.items()}
        if points is None:
            return logs
        if self.hidden is not None and logs:
            own = holes.in_cells(grid)
            partly = own.groups[~np.isin(grid.locate(own.coordinates), grid.flat.locate(points.coordinates))]
            logs = {name: runs for name, runs in logs.items() if name not in set(partly.astype(str))}
        others = np.isin(points.values, self._stack)
        if points.groups is not None:
            others &= ~np.isin(points.groups.astype(str), list(logs))
        if not others.any():
            return logs
        points = points.select(others)
        places = points.coordinates.copy()
        places[:, 2] = grid.columns.elevation(places[:, 2], grid.column_of(places))
        return {**logs, **self._usable(logs_of_points(points, places), note)}


def _collars(holes: Boreholes) -> dict[str, Any]:
    return dict(zip(map(str, holes.names), holes.surface().values))


def _note_hidden_neighbours(holes: Any, hidden: Sequence[str], evidence: Evidence, plan: Grid, note: Note) -> None:
    columns, shown = plan.locate(holes.coordinates), plan.locate(evidence.places[evidence.exact.any(axis=0)])
    names = holes.groups.astype(str)
    if shared := np.unique(names[np.isin(names, hidden) & (columns >= 0) & np.isin(columns, shown)]).tolist():
        note(
            f"Some hidden holes share a column with a kept one ({listing(shared)}). They are given its contacts "
            "without any spread, which makes the model seem too sure. Smaller cells keep them apart."
        )


def _note_one_line(evidence: Evidence, plan: Grid, note: Note) -> None:
    places = evidence.places
    if len(places) < _IN_LINE:
        return
    across = np.linalg.eigh(np.cov(places.T))[1][:, 0]
    west, south, east, north = plan.bounds
    corners = np.array([(west, south), (west, north), (east, south), (east, north)])
    if np.ptp(corners @ across) > _IN_LINE * max(np.ptp(places @ across), *plan.cell):
        note(
            "The holes lie along one line, so they show no dip across it. Beside the line the bases are a guess, and "
            "their spread may be too small. Add points on the bases there, or use only the section along the line."
        )


def _name(given: Any) -> str:
    return given.strip() if isinstance(given, str) else f"{given:g}"


def _names(given: Any, argument: str) -> tuple[str, ...]:
    try:
        return tuple(map(_name, [given] if np.isscalar(given) else () if given is None else given))
    except (TypeError, ValueError):
        raise InputError(f"{argument} must be a list of the names of units, not {given!r:.80}.") from None


def _find(name: str, names: Mapping[float, str]) -> float | None:
    """The code of a unit, by its name, by its name in any case, or by its code."""
    spellings = (names, {code: own.casefold() for code, own in names.items()}, {code: f"{code:g}" for code in names})
    wanted = (name, name.casefold(), name)
    return next((code for own, key in zip(spellings, wanted) for code in own if own[code] == key), None)


def _by_unit(given: Any, argument: str, checked: Any) -> dict[str, Any] | None:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{argument} must be a dict by the names of units, not {type(given).__name__}.")
    return {name: checked(item, name) for name, item in zip(_names(given, argument), (given or {}).values())} or None


def _contacts(points: Any, unit: str) -> Points:
    if not isinstance(points, Points) or isinstance(points, Boreholes) or points.legend is not None:
        raise InputError(f"contacts: the base of '{unit}' needs Points whose values are its elevations.")
    points.require_exact("Stratigraphy")
    return replace(points, coordinates=points.coordinates[:, :2], name=points.name or f"base of {unit}")


def _polygons(polygons: Any, unit: str) -> tuple[dict[str, Any], ...]:
    """As plain GeoJSON, which a run file can hold."""
    alone = isinstance(polygons, Mapping) or hasattr(polygons, "__geo_interface__")
    if not alone and (isinstance(polygons, str) or not hasattr(polygons, "__len__") or not len(polygons)):
        raise InputError(f"outcrops: '{unit}' needs a list of polygons.")
    subject = f"outcrops: a polygon of '{unit}'"
    return tuple(
        {"type": "MultiPolygon", "coordinates": polygon_parts(item, subject)}
        for item in ([polygons] if alone else polygons)
    )
