"""Confined flow through one realization: its heads, the flows at its boundaries, and the effect of stresses."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...progress import Task
from .network import Network
from .solvers import Solve, solver


class Boundary(NamedTuple):
    """Cells that are held at a head, or that exchange water with one."""

    cells: np.ndarray
    heads: np.ndarray
    beds: np.ndarray | None = None  # the conductances of a river's bed
    axis: int = 0  # 1 or 2 where the head lies on a face across that axis

    @property
    def holds(self) -> bool:
        return self.beds is None and not self.axis


class Domain:
    """A network with its boundaries. Heads count from a datum among theirs, which keeps the round-off small."""

    def __init__(self, network: Network, boundaries: Sequence[Boundary]) -> None:
        self.network, self.boundaries, self.factor = network, boundaries, solver(network)
        self.datum = float(np.mean([item.heads.mean() for item in boundaries] or [0]))
        self.owners, self.held_heads = np.full(network.size, -1), np.zeros(network.size)
        for number, item in enumerate(boundaries):
            if item.holds:
                self.owners[item.cells], self.held_heads[item.cells] = number, item.heads - self.datum
        self.free = self.owners < 0
        self.open = self.free[network.first] & self.free[network.second]
        bodies = network.bodies()
        self.stranded = ~np.isin(bodies, bodies[np.concatenate([np.empty(0, int), *(b.cells for b in boundaries)])])


class Flow:
    def __init__(self, domain: Domain, conductivities: np.ndarray, task: Task) -> None:
        self.domain, self.network, self.conductivities, self.task = domain, domain.network, conductivities, task
        self.halves, self.faces = self.network.conductances(conductivities)
        self.links = [
            (number, item, self.halves[item.axis, item.cells] if item.beds is None else item.beds)
            for number, item in enumerate(domain.boundaries)
            if not item.holds
        ]
        self.diagonal = self.network.totals(self.faces)
        for _, item, conductances in self.links:
            self.diagonal += np.bincount(item.cells, conductances, self.network.size)
        self.diagonal[self.diagonal == 0] = self.halves[1, self.diagonal == 0] * 1e-30  # a cell on its own

    def factor(self, added: np.ndarray) -> Solve:
        """For changes of head, which are 0 in the held cells."""
        solve = self.domain.factor(self.faces * self.domain.open, self.diagonal + added, self.task)
        free = self.domain.free  # naming self below would keep the factor alive until a collection of cycles
        return lambda sources: solve(sources * free)

    @cached_property
    def steady(self) -> Solve:
        return self.factor(self.diagonal * self.domain.stranded)  # those have no solution, and are never read

    def heads(self, sources: np.ndarray) -> np.ndarray:
        """Steady, above the datum."""
        domain, size = self.domain, self.network.size
        sources = sources - self._outflows(domain.held_heads) if not domain.free.all() else sources
        for _, item, conductances in self.links:
            sources = sources + np.bincount(item.cells, conductances * (item.heads - domain.datum), size)
        return self.steady(sources[None])[0] + domain.held_heads

    def _outflows(self, heads: np.ndarray) -> np.ndarray:
        first, second, size = self.network.first, self.network.second, self.network.size
        flows = self.faces * (heads[first] - heads[second]) * (self.domain.free[first] | self.domain.free[second])
        return np.bincount(first, flows, size) - np.bincount(second, flows, size)

    def inflows(self, heads: np.ndarray, change: bool = False) -> np.ndarray:
        """From each boundary into the free cells, for heads above the datum, or for a change of heads."""
        domain = self.domain
        flows = np.bincount(domain.owners + 1, self._outflows(heads), len(domain.boundaries) + 1)[1:]
        for number, item, conductances in self.links:
            outside = 0 if change else item.heads - domain.datum
            flows[number] = (conductances * (outside - heads[item.cells])) @ domain.free[item.cells]
        return flows
