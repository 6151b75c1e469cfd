"""One Markov chain of truncation maps."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ....parameters import chose
from ....progress import Task
from ..maps import polygons
from ..maps.pattern_law import arm_tables, latent_patterns, maximum_entropy, pattern_offsets
from ..maps.transitions import Transitions
from ..maps.truncation_map import TruncationMap
from . import map_moves
from .map_moves import BLOCK, SLOTS, Labels, MapState, Target
from .search import MapSearch


def prepare_target(transitions: Transitions, models: Any, search: MapSearch, seed: Any) -> Target:
    """The law to reproduce and the latent sample. A missing direction leaves its two cells out of the pattern."""
    arms = arm_tables(transitions.consistent())
    size = -(-search.samples // BLOCK) * BLOCK
    values = latent_patterns(models, pattern_offsets(list(transitions.tables), transitions.lag), size, seed)
    strips = values[0, 0].argsort().argsort() * round(math.sqrt(size / BLOCK)) // size
    values = values[:, :, np.lexsort((values[1, 0] * (-1) ** strips, strips))]
    blocks = values.reshape(2, len(arms) + 1, -1, BLOCK).transpose(0, 2, 1, 3).reshape(2, size // BLOCK, -1)
    counts = np.arange(size + 1.0)
    first, second = (np.ascontiguousarray(field, np.float32) for field in blocks)
    log_law = np.log(np.maximum(maximum_entropy(arms).ravel(), 1e-300))
    # A model's transitions are the same in both senses, so their mean is the nearest that it can come.
    log_pairs = np.ascontiguousarray(np.log([(arm + arm.T) / 2 for arm in arms]))
    # A node must gain one unit of the data's log likelihood, or few pairs would be fitted with their noise.
    node_cost = search.pair_weight * size / sum(transitions.pairs) if transitions.pairs else 0.0
    entropy = counts * np.log(np.maximum(counts, 1))
    return Target(first, second, log_law, log_pairs, entropy, search.pair_weight, node_cost)


class MapChain:
    def __init__(
        self, target: Target, transitions: Transitions, models: Any, search: MapSearch, seed: Any, number: int
    ) -> None:
        self.target, self.transitions, self.models, self.search = target, transitions, models, search
        generator, total = (
            np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,))),
            len(transitions.categories),
        )
        size = int(np.clip(generator.poisson(search.nodes), total, SLOTS))
        colours = np.full(SLOTS, -1, np.int64)
        colours[:size] = np.r_[np.arange(total), generator.integers(total, size=size - total)]
        self.key = int(generator.integers(2**63))
        self.latest = generator.standard_normal((SLOTS, 2)), colours  # replaced whole, so that others may read it
        self.done = 0
        self._trace = np.zeros((search.iterations, 2))

    def run(self, task: Task) -> None:
        target, search = self.target, self.search
        state = MapState(
            self.latest[0].copy(),
            self.latest[1].copy(),
            np.zeros(len(target.log_law), np.int32),
            np.zeros(target.log_pairs.shape, np.int64),
            np.zeros(2),
            np.zeros(len(target.first), np.int64),
        )
        labels, trial = (
            Labels(*(np.zeros(target.first.shape, kind) for kind in (np.float32, np.int32, np.uint8))) for _ in range(2)
        )
        map_moves.begin(target, state, labels)
        hastings = search.variant == "metropolis"
        cooling = chose("cooling", search.cooling or math.exp(-4.5 / search.iterations))
        hottest = chose("temperature", search.temperature or 500 + 125 * search.pair_weight)
        temperatures = np.maximum(hottest * cooling ** np.arange(search.iterations, dtype=float), 1e-300)
        settings = np.ones_like(temperatures) if hastings else temperatures, search.nodes, search.small_moves, hastings
        for first, last in task.chunks(search.iterations):
            map_moves.advance(target, state, labels, trial, self.key, *settings, self._trace, first, last)
            self.latest, self.done = (state.nodes.copy(), state.colours.copy()), last

    @property
    def trace(self) -> np.ndarray:
        """The mismatch and the number of nodes, (iteration, 2), so far."""
        return self._trace[: self.done] / (len(self.target.entropy) - 1, 1)

    @property
    def mismatch(self) -> float:
        return self._trace[self.done - 1, 0] / (len(self.target.entropy) - 1) if self.done else math.inf

    def rule(self, keep: np.ndarray | slice = slice(None)) -> TruncationMap:
        nodes, colours = self.latest
        codes = np.array(self.transitions.categories)[colours[colours >= 0]]
        return TruncationMap(nodes[colours >= 0][keep], codes[keep], None, self.models, self.transitions.legend)

    def simplified(self) -> TruncationMap:
        """The same map without the nodes whose cells touch no other facies."""
        rule = self.rule()
        _, across, sizes = polygons.cells(rule.nodes.copy(), rule.weights.copy())
        colours = rule.colours
        neighbours = (others[:size][others[:size] >= 0] for others, size in zip(across, sizes))
        return self.rule(np.array([(colours[others] != own).any() for others, own in zip(neighbours, colours)]))
