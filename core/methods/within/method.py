"""Within: the public method."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from numbers import Real
from typing import Any

import numpy as np

from ...contract import Method, Sampler
from ...data.boreholes.boreholes import Boreholes
from ...data.conditioning import Conditioning
from ...data.points import Points
from ...data.raster import Raster
from ...errors import InputError, listing
from ...grids.grid import Grid
from ...grids.layering import LAYERING
from ...grids.variable import Variable, category_index
from ...parameters import settle
from ...progress import Note, Task
from .fixed import Fixed, checked_domains
from .legends import checked_facies, constant_facies, free_name, merged_facies
from .logs import cut_at_contacts
from .sampler import Layout, Part, WithinSampler

_OF_CHILDREN = ("points", "known", "bounds", "errors", "covariates", "soft")
_FOLLOWS = {"top": "follow its top", "bottom": "follow its base", "proportional": "lie between its top and its base"}


@dataclass(frozen=True, eq=False)
class Within(Method):
    """A method or a constant inside each unit or facies of a parent, realization by realization.

    The run has the parent's variables, and then this one. Give the points as a dict by variable. Each child gets the
    data that lie in its own unit.

    Parameters
    ----------
    parent : method, Raster or dict
        It draws the units or facies, and may be another Within. A Raster of codes gives fixed domains, and so do
        polygons by name in the grid's CRS, as in ``{"ore": polygons, "waste": None}``, where None is the rest.
    children : dict, optional
        It gives a method, a number or the name of a facies for each unit. NaN leaves a unit empty. A unit that is
        left out gets a model that is fitted to its data.
    name : str
        This is the name of the new variable.
    facies : boreholes, Points or list of str, optional
        These are the facies of the new variable. They are needed only if a unit is left to its data.
    layering : str or dict
        The layers of a child are ``"level"`` like the grid's, or follow the ``"top"`` or the ``"bottom"`` that its
        unit has in each realization, or are ``"proportional"`` between them. A dict gives this by unit.
    by : str or tuple, optional
        This variable of the parent holds the units. The default is its last one of facies. With two, such as
        ``("unit", "facies")``, each pair has a model of its own, and a child is given for a pair, a unit or a facies.

    Examples
    --------
    >>> import georealize as gr
    >>> rule = gr.TruncationMap.rectangular({"clay": 0.6, "sand": 0.4}, "clay, sand")
    >>> facies = gr.Plurigaussian(rule, (gr.Covariance("cubic", scale=15),) * 2)
    >>> sand = gr.CirculantEmbedding(gr.Covariance("spherical", 0.2, 10), mean=-4)
    >>> run = gr.simulate(Within(facies, {"sand": sand, "clay": -8}, name="log_k"), gr.Grid(60, 40), seed=1)
    >>> run.variables, float(run.variable("log_k")[0].values.min())
    (('facies', 'log_k'), -8.0)
    """

    title = "Within"
    sees_layers = True

    parent: Any
    children: Any = None
    name: str = "value"
    facies: Any = None
    layering: Any = "level"
    by: Any = None
    refits: bool = field(default=False, repr=False)  # whether the children are fitted again, as in a fold

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"name must be a text, such as 'conductivity', not {self.name!r}.")
        if not isinstance(self.parent, Method):
            settle(self, parent=checked_domains(self.parent))
        if self.name in (names := [variable.name for variable in self.outer.variables]):
            raise InputError(f"The parent has the variables {listing(names)}. Give this one another name.")
        if not isinstance(self.children or {}, Mapping):
            raise InputError(
                f"children must be a dict by unit, such as {{'sand': method, 'clay': 1e-8}}, not {self.children!r:.80}."
            )
        settle(self, children={key: _checked_child(key, child) for key, child in (self.children or {}).items()})
        settle(self, facies=None if self.facies is None else checked_facies(self.facies))
        settle(self, by=tuple(self.by) if isinstance(self.by, list) else self.by)
        settle(self, layering=dict(self.layering) if isinstance(self.layering, Mapping) else self.layering)
        self.layout  # noqa: B018  # it refuses what does not fit the parent

    @cached_property
    def outer(self) -> Method:
        return self.parent if isinstance(self.parent, Method) else Fixed(self.parent)

    @cached_property
    def layout(self) -> Layout:
        inherited, by = self.outer.variables, self._positions()
        parts = self._parts([inherited[position] for position in by])
        own, parts = self._own_variables(parts)
        return Layout(inherited, own, by, parts)

    def _positions(self) -> tuple[int, ...]:
        variables = self.outer.variables
        coded = {item.name: at for at, item in enumerate(variables) if item.categorical}
        if not coded:
            raise InputError(f"The parent, {self.outer.title}, simulates no units or facies. Give one that does.")
        if self.by is None:
            return (max(coded.values(), key=lambda at: (not variables[at].auxiliary, at)),)
        names = self.by if isinstance(self.by, tuple) else (self.by,)
        if not 0 < len(names) == len(set(map(str, names)) & coded.keys()):
            raise InputError(f"by must name the parent's units or facies ({listing(coded)}), not {self.by!r}.")
        return tuple(coded[name] for name in names)

    def _parts(self, by: list[Variable]) -> list[Part]:
        """The domains that share a child and a layering are drawn as one."""
        patterns: dict[tuple[Any, ...], Any] = {}
        for key, child in self.children.items():
            if (pattern := _pattern(key, by)) in patterns:
                raise InputError(f"children: {key!r} is given twice. Keep one.")
            patterns[pattern] = child
        given = (
            self.layering if isinstance(self.layering, dict) else dict.fromkeys(by[0].categories or (), self.layering)
        )
        layerings = {by[0].code_of(unit): LAYERING.check("layering", own) for unit, own in given.items()}
        ranked = sorted(patterns, key=lambda pattern: (pattern.count(None), [code is None for code in pattern]))
        parts: dict[Any, Part] = {}
        for domain, codes in enumerate(product(*(item.categories or () for item in by))):
            fits = (own for own in ranked if all(wanted in (None, code) for wanted, code in zip(own, codes)))
            pattern = next(fits, codes)
            child, layering = patterns.get(pattern), layerings.get(codes[0], "level")
            layering = layering if child is None or isinstance(child, Method) else "level"
            named = pattern if layering == "level" else (codes[0], *pattern[1:])
            label = " in ".join(item.label(code) for item, code in list(zip(by, named))[::-1] if code is not None)
            earlier = parts.get((pattern, named), Part(label, child, layering, codes[0]))
            parts[pattern, named] = earlier._replace(domains=(*earlier.domains, domain))
        return list(parts.values())

    def _own_variables(self, parts: list[Part]) -> tuple[tuple[Variable, ...], list[Part]]:
        """The one that is named, and the further ones of the children. Those that share a name become one."""
        taken = [variable.name for variable in self.outer.variables]
        sources: dict[str, dict[str, Variable]] = {self.name: {}}
        for at, part in enumerate(parts):
            own = part.child.variables if isinstance(part.child, Method) else ()
            main = next((item for item in own if item.name == self.name), own[0] if own else None)
            names = [self.name if item is main else free_name(item.name, [*taken, self.name]) for item in own]
            for name, item in zip(names, own):
                sources.setdefault(name, {})[part.label] = item
            parts[at] = part._replace(names=tuple(names) or (self.name,))
        variables = tuple(self._merged(name, own, parts) for name, own in sources.items())
        return variables, parts

    def _merged(self, name: str, sources: dict[str, Variable], parts: list[Part]) -> Variable:
        main = name == self.name
        constants = {part.label: part.child for part in parts if main and isinstance(part.child, (str, float))}
        coded = [label for label, item in sources.items() if item.categorical]
        coded += [label for label, value in constants.items() if isinstance(value, str)]
        auxiliary = not main and all(item.auxiliary for item in sources.values())
        if not (coded or (main and self.facies)):
            first = next(iter(sources.values()), Variable())
            return Variable(name, auxiliary=auxiliary, kind=first.kind, unit=first.unit)
        if measured := [label for label, item in sources.items() if not item.categorical]:
            where = f" in {listing(coded)}" * bool(coded)
            raise InputError(
                f"'{name}' holds facies{where}, but continuous values in {listing(measured)}. Give all units one kind."
            )
        if main and not self.facies and (free := [part.label for part in parts if part.child is None]):
            raise InputError(
                f"'{name}' is left to its data in {listing(free)}. Give facies=holes, or a child for each."
            )
        # A unit that has no such facies is one of its own, since a gap would spoil the summaries around it.
        others = constants.values() if main else [part.label for part in parts if name not in part.names]
        plain = [constant_facies(item) for item in others if isinstance(item, str) or not math.isnan(item)]
        return replace(
            merged_facies(name, self.facies if main else None, [*sources.values(), *plain]), auxiliary=auxiliary
        )

    @property
    def variables(self) -> tuple[Variable, ...]:
        return self.layout.variables

    @property
    def soft_variable(self) -> Variable:
        return self.layout.own[0] if self.layout.own[0].categorical else self.outer.soft_variable

    @property
    def _methods(self) -> list[Part]:
        return [part for part in self.layout.parts if isinstance(part.child, Method)]

    @property
    def _inside_accepts(self) -> set[str]:
        accepted = {"points", "known", *(name for part in self._methods for name in part.child.accepts)}
        if any(part.child is None for part in self.layout.parts) and not self.layout.own[0].categorical:
            accepted.update(set(_OF_CHILDREN) - {"soft"})
        elif any(part.child is None for part in self.layout.parts):
            accepted.add("soft")
        return accepted.intersection(_OF_CHILDREN)

    @property
    def accepts(self) -> tuple[str, ...]:  # type: ignore[override]
        fitted = any(
            part.child is None or "measurements" in getattr(part.child, "accepts", ()) for part in self.layout.parts
        )
        return tuple(sorted({*self.outer.accepts, *self._inside_accepts, *["measurements"] * fitted} - {"targets"}))

    @property
    def needs_data(self) -> bool:  # type: ignore[override]
        return self.outer.needs_data

    @property
    def own_points(self) -> Any:  # type: ignore[override]
        return self.outer.own_points

    def points_of_run(self, given: Any, grid: Grid | None) -> Any:
        first, inherited = self.variables[0], [item.name for item in self.layout.inherited]
        if given is not None and not isinstance(given, Mapping):
            foreign = isinstance(given, Points) and first.name in inherited and not _may_be_of(given, first)
            given = {self.name if foreign else first.name: given}
        given = given or {}
        outer = self.outer.points_of_run({name: own for name, own in given.items() if name in inherited} or None, grid)
        points = {**given, **({first.name: outer} if isinstance(outer, Points) else outer or {})}
        for position, variable in product(self.layout.by, self.layout.own):
            holes, units = points.get(variable.name), points.get(self.layout.inherited[position].name)
            if position == 0 and not isinstance(units, Boreholes):  # those of a stored run are composites
                units = self.own_points
            if isinstance(holes, Boreholes) and isinstance(units, Boreholes) and grid is not None:
                points[variable.name] = cut_at_contacts(holes, units, grid, variable.categorical)
        return points or None

    def refusals(self, grid: Any, data: Sequence[Conditioning]) -> Iterator[str]:
        yield from super().refusals(grid, data)
        outer, inside = self.layout.split(data, "covariates" in self.outer.accepts)
        if "measurements" not in self.outer.accepts:  # then the children alone are fitted
            outer = [replace(item, measurements=None) for item in outer]
        yield from self.outer.refusals(grid, outer)
        accepted = {*self._inside_accepts, "covariates", "measurements"}
        for name, item in inside.items():
            demands = (demand for kind, own in item.items() for demand in kind.demands(own))
            yield from (
                f"{self.title} cannot honour, for '{name}', {why}" for key, why in demands if key not in accepted
            )
        main = inside[self.name]
        if (free := [part.label for part in self.layout.parts if part.child is None]) and not (
            main.points or main.known
        ):
            yield (
                f"'{self.name}' has no model in {listing(free)}, and no data to fit one to. Give each a method or a "
                f"constant, or give points={{'{self.name}': …}}."
            )
        for part in self.layout.parts:
            if part.layering == "level":
                continue
            if grid.ndim == 2:
                yield "Layers that follow a unit need a 3-D grid. Give it layers, or leave the layering level."
            if isinstance(part.child, Method) and part.child.own_points is not None:
                yield f"The model of {part.label} holds data at their true elevations, so its layering must be level."
            if any(isinstance(own, Raster) and own.grid.ndim == 3 for own in (main.covariates or {}).values()):
                yield f"The layers of {part.label} move with each realization, so a 3-D covariate does not fit them."

    def prepare(self, grid: Grid, data: Sequence[Conditioning], task: Task) -> Sampler:
        return WithinSampler(self.outer, self.layout, self.refits, grid, data, task)

    def in_words(self, grid: Grid) -> list[str]:
        variable, units = self.layout.own[0], " and ".join(self.layout.inherited[at].called for at in self.layout.by)
        words = [
            *self.outer.in_words(grid),
            f"In each realization, '{variable.called}' is then drawn for each {units} apart, from the data in it.",
        ]
        alike: dict[str, list[str]] = {}
        for part in self.layout.parts:
            if part.child is None:
                text = "The model is fitted to the data there."
            elif isinstance(part.child, Method):
                text = " ".join(part.child.in_words(grid))
            else:
                text = "It is left empty." if part.is_empty else f"It is {listing([part.child])} throughout."
            text += f" The layers {_FOLLOWS[part.layering]}." if part.layering in _FOLLOWS else ""
            alike.setdefault(text, []).append(part.label)
        return words + [f"In {listing(labels, len(labels))}: {text}" for text, labels in alike.items()]

    def settled(self, grid: Grid, data: Conditioning, task: Task) -> tuple[Method, Conditioning]:
        if self.outer is not self.parent:
            return self, data
        parent, data = self.parent.settled(grid, data, task)
        return replace(self, parent=parent), data

    def at_points(self, note: Note) -> Method:
        parent = self.parent.at_points(note) if self.outer is self.parent else self.parent
        children = {key: own.at_points(note) if isinstance(own, Method) else own for key, own in self.children.items()}
        return replace(self, parent=parent, children=children)

    def reference(self, variable: int, note: Note) -> Any:
        inherited = sum(not item.auxiliary for item in self.layout.inherited)
        return self.outer.reference(variable, note) if variable < inherited else None

    def refitted(self, points: Any, task: Task, covariates: Any = None) -> Method:
        """The children are fitted again when they prepare, since only then do the data have their units."""
        named = points if isinstance(points, Mapping) else {self.variables[0].name: points}
        own = {item.name: named[item.name] for item in self.layout.inherited if item.name in named}
        return replace(self, parent=self.parent.refitted(own, task, covariates) if own else self.parent, refits=True)


def _checked_child(key: Any, child: Any) -> Any:
    if child is None or isinstance(child, Method) or (isinstance(child, str) and child.strip()):
        return child
    if isinstance(child, Real) and not isinstance(child, bool) and not math.isinf(child):
        return float(child)
    raise InputError(f"The child of {key!r} must be a method, a number or the name of a facies, not {child!r:.80}.")


def _pattern(key: Any, by: list[Variable]) -> tuple[float | None, ...]:
    """The code that a key asks of each variable, or None where any will do."""
    if isinstance(key, tuple) and len(key) == len(by):
        return tuple(variable.code_of(own) for variable, own in zip(by, key))
    errors = []
    for at, variable in enumerate(by):
        try:
            return tuple(variable.code_of(key) if at == place else None for place in range(len(by)))
        except InputError as error:
            errors.append(str(error))
    raise InputError(f"children: {' '.join(errors)}")


def _may_be_of(points: Points, variable: Variable) -> bool:
    """Whether points that were given without a variable's name can be data of this one."""
    if variable.categories is None:
        return True
    try:
        values = points.coded_as(variable).values
    except InputError:
        return False
    return points.lower is None and bool((category_index(values[~np.isnan(values)], variable.categories) >= 0).all())
