"""The rule that turns a pair of Gaussian values into a facies."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ....data.points import facies_codes
from ....data.proportions import target_proportions
from ....data.raster import MAX_CATEGORIES
from ....errors import InputError, count, listing
from ....grids.variable import Legend, Variable
from ....parameters import numbers, settle
from ....progress import Task
from ..models import latent_models
from . import rectangles
from .map_file import StoredMap, reading_map, write_map

MAX_NODES = 256
LEAST_SHARE = 1e-5
_CHUNK = 4096  # pairs whose distances stay in the cache


@dataclass(frozen=True, eq=False, repr=False)
class TruncationMap:
    """A rule that turns each pair of standard Gaussian values into a facies.

    A pair takes the facies of the node with the least squared distance minus weight, so the map is a coloured Voronoi
    tessellation. ``rule(first, second)`` returns the facies codes of two arrays of values.

    Parameters
    ----------
    nodes : array (n, 2)
        These are the places of the nodes in the plane of the two values.
    categories : sequence (n,)
        It gives the facies of each node, as a code or a name. Several nodes may share one.
    weights : array (n,), optional
        A heavier node has a larger cell. Cells stay convex.
    models : pair of Covariance, optional
        The map was made for these latent covariances. ``Plurigaussian`` takes them unless it is given others.

    Attributes
    ----------
    facies : tuple
        These are the distinct codes, in ascending order.
    proportions : dict
        It holds the exact probability of each facies, by code.

    Examples
    --------
    >>> rule = TruncationMap([(-1, 0), (1, 1), (1, -1)], ["clay", "sand", "silt"])
    >>> rule.facies, rule([-0.5, 2.0], [0.0, -0.1]).tolist()
    ((1.0, 2.0, 3.0), [1.0, 3.0])
    """

    nodes: np.ndarray
    categories: Any
    weights: Any = None
    models: Any = None
    legend: Legend | None = None
    order: Any = None  # of a rectangular rule, in codes: other proportions then move its thresholds
    name: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        nodes = numbers(self.nodes, "Truncation map: the nodes")
        if nodes.ndim != 2 or nodes.shape[1] != 2 or not 0 < len(nodes) <= MAX_NODES or not (abs(nodes) < 100).all():
            raise InputError(
                f"Truncation map: the nodes must be 1 to {MAX_NODES} pairs of Gaussian values, mostly from -4 to 4."
            )
        codes, legend = facies_codes(self.categories, "Truncation map")
        weights = np.zeros(len(nodes)) if self.weights is None else numbers(self.weights, "Truncation map: the weights")
        for noun, given in (("facies", codes), ("weight", weights)):
            if given.shape != (len(nodes),) or not np.isfinite(given).all():
                raise InputError(f"Truncation map: give one {noun} for each of its {count(len(nodes), 'node')}.")
        if len(np.unique(codes)) > MAX_CATEGORIES:
            raise InputError(f"Truncation map: the limit is {MAX_CATEGORIES} facies. Merge some.")
        if len(np.unique(nodes, axis=0)) < len(nodes):
            raise InputError("Truncation map: two nodes lie in the same place. Move or remove one of them.")
        for array in (nodes, codes, weights):
            array.flags.writeable = False
        settle(self, nodes=nodes, categories=codes, weights=weights, legend=legend or self.legend)
        if self.models is not None:
            settle(self, models=latent_models(self.models))
        if self.order is not None:
            if sorted(rectangles.leaves(self.order)) != list(self.facies):
                raise InputError("Truncation map: the order must hold each facies once. Use TruncationMap.rectangular.")
            settle(self, order=rectangles.renamed(self.order, {code: code for code in self.facies}))

    @classmethod
    def rectangular(cls, proportions: Mapping[Any, float], order: Any = None) -> TruncationMap:
        """Make the classic rule with straight thresholds.

        Parameters
        ----------
        proportions : dict
            It gives the share of each facies, by code or name. One may be left out, and takes the rest.
        order : list or str, optional
            It lists the facies from low to high values of the first field. A nested group shares one strip, and is
            cut along the second field, as in ``["clay", ["silt", "sand"]]`` or ``"clay, (silt, sand)"``. Groups may
            nest further. The default is the order of the proportions.
        """
        if not isinstance(proportions, Mapping) or not proportions:
            raise InputError("Proportions: give the share of each facies, as in {'clay': 0.6, 'sand': 0.4}.")
        order = rectangles.parse_order(order) if isinstance(order, str) else order
        order = list(proportions if order is None else order)
        names = list(rectangles.leaves(order))
        codes, legend = facies_codes(names, "Order of facies")
        if len(np.unique(codes)) < max(1, len(names)) or np.isnan(codes).any():
            raise InputError(f"Order of facies: name each facies once, not as in {listing(names, 12) or 'nothing'}.")
        variable = Variable("the order of facies", tuple(sorted(codes.tolist())), legend)
        return cls._of_boxes(rectangles.renamed(order, dict(zip(names, codes.tolist()))), variable, proportions)

    @classmethod
    def _of_boxes(cls, order: Any, variable: Variable, proportions: Mapping[Any, float]) -> TruncationMap:
        codes = variable.categories or ()
        thresholds = rectangles.boxes(order, codes, _positive_shares(proportions, variable)[:, None])
        nodes, index, weights = rectangles.weighted_nodes(thresholds)
        return cls(nodes, np.array(codes)[index], weights, legend=variable.legend, order=order)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> TruncationMap:
        """Read a file that ``write`` or a Processing algorithm made."""
        with reading_map(Path(path).expanduser()) as saved:
            if saved.proportions:
                rule = cls.rectangular(saved.proportions, saved.order)
            else:
                table = numbers(saved.nodes, "Truncation map: the nodes").reshape(-1, 4)
                rule = cls(table[:, :2], table[:, 2], table[:, 3])
            saved.require_facies(rule.facies)
            return replace(rule, legend=saved.legend, models=saved.models, name=Path(path).stem)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Save the map, with its names, colours and covariances, as a small JSON file."""
        nodes = np.column_stack([self.nodes, self.categories, self.weights]).tolist()
        stored = StoredMap(self.facies, self.legend, self.models, nodes, self.order, self.proportions)
        write_map(stored, Path(path).expanduser())

    @property
    def facies(self) -> tuple[float, ...]:
        """The distinct codes, ascending."""
        return tuple(np.unique(self.categories).tolist())

    @property
    def variable(self) -> Variable:
        return Variable("facies", self.facies, self.legend)

    @property
    def uses_both_fields(self) -> bool:
        return self.order is None or any(isinstance(item, tuple) for item in self.order)

    @property
    def colours(self) -> np.ndarray:
        """For each node, the position of its facies."""
        return np.searchsorted(self.facies, self.categories).astype(np.int64)

    @property
    def proportions(self) -> dict[float, float]:
        """The probability of each facies, by code."""
        from .polygons import masses

        mass = masses(self.nodes.copy(), self.weights.copy(), self.colours, len(self.facies))[0]
        return dict(zip(self.facies, np.maximum(mass, 0).tolist()))

    def with_proportions(self, proportions: Mapping[Any, float]) -> TruncationMap:
        """Return the map with the weights, or a rectangular rule with the thresholds, that give these proportions."""
        if self.order is not None:
            return replace(self._of_boxes(self.order, self.variable, proportions), models=self.models, name=self.name)
        shifts = self.weight_shifts(_positive_shares(proportions, self.variable)[:, None])[0]
        return replace(self, weights=self.weights + shifts[self.colours])

    def weight_shifts(self, shares: np.ndarray, task: Task | None = None) -> np.ndarray:
        """What to add to the weights of each facies, (place, facies), to get the shares, (facies, place)."""
        from . import polygons  # numba

        hidden = [self.variable.label(code) for code, share in self.proportions.items() if share < 1e-7]
        if hidden:
            raise InputError(
                f"Truncation map: {listing(hidden)} has next to no area. Move its nodes towards the centre."
            )
        targets = np.maximum(shares.T, LEAST_SHARE)
        targets = np.ascontiguousarray(targets / targets.sum(axis=1, keepdims=True))
        shifts, anchor, reach = np.empty_like(targets), np.zeros(len(shares)), 1e-3 if len(targets) == 1 else 0.04
        geometry = self.nodes.copy(), self.weights.copy(), self.colours
        for first, last in (task or Task()).chunks(len(targets)):
            if polygons.meet_proportions(*geometry, targets[first:last], reach, anchor, shifts[first:last]) > 0.05:
                raise InputError(
                    "Proportions: no weights give this map those shares. Use a map that is closer to them."
                )
        shifts[shares.T == 0] = polygons.ABSENT
        return shifts

    def __call__(self, first: Any, second: Any) -> np.ndarray:
        """The facies codes of pairs of Gaussian values; NaN where one is missing."""
        first, second = np.broadcast_arrays(numbers(first, "The first field"), numbers(second, "The second field"))
        codes = np.array(self.facies)[self.index(first.ravel(), second.ravel())].reshape(first.shape)
        return np.where(np.isnan(first + second), np.nan, codes)

    def index(self, first: np.ndarray, second: np.ndarray, shifts: np.ndarray | None = None) -> np.ndarray:
        """The position of each pair's facies. Shifts, (pair, facies), add to the weights."""
        colours, result = self.colours, np.empty(len(first), np.uint8)
        offsets = (self.weights - (self.nodes**2).sum(axis=1)) / 2
        for start in range(0, len(first), _CHUNK):
            part = slice(start, start + _CHUNK)
            nearness = np.column_stack([first[part], second[part]]) @ self.nodes.T + offsets
            if shifts is not None:
                nearness += shifts[part][:, colours] / 2
            result[part] = colours[nearness.argmax(axis=1)]
        return result

    def __repr__(self) -> str:
        names = listing(map(self.variable.label, self.facies), 12)
        return f"<TruncationMap, {'rectangular' if self.order else count(len(self.nodes), 'node')}: {names}>"


def _positive_shares(proportions: Mapping[Any, float], variable: Variable) -> np.ndarray:
    shares = target_proportions(proportions, variable)
    empty = [variable.label(code) for code, share in zip(variable.categories or (), shares) if share < 1e-6]
    if empty:
        raise InputError(f"Proportions: {listing(empty)} would vanish from the map. Give every facies a share above 0.")
    return shares
