"""The terms of the annealing objective, as the tables that the kernel reads."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .counting import distinct, strides
from .moves import TermTables
from .pattern_histogram import PatternHistogram
from .templates import central_node, node_positions, template_parts

EVEN = 0.02  # patterns rarer than this weigh alike; commoner ones weigh as in a chi-square
UNKNOWN = 0.4  # the weight of unknown patterns; more would wall in the first bodies that form
RARE, POOLED = 4.5, 0.02  # patterns counted fewer times are pooled, if together they have this share
# A few specks hardly show in a histogram, so each is penalized. Wells would otherwise end as specks in another facies.
SPECK = 0.5  # for a pattern that must not occur
ODD, ODD_PENALTY = 1e-4, 4.0  # beside hard data, for one that is rarer than this
SHARE_WEIGHT = 10.0  # the weight of the proportions


class Term(NamedTuple):
    offsets: np.ndarray  # (node, 3) from the placement
    patterns: np.ndarray
    frequencies: np.ndarray  # (zone, pattern)
    weight: float

    def stretched(self, spacing: int) -> Term:
        return self._replace(offsets=self.offsets * spacing)


def level_terms(level: PatternHistogram, frequencies: np.ndarray) -> list[Term]:
    """The term of a histogram with these frequencies (zone, pattern), then those that it implies for its parts.

    Far from the goal nearly every large pattern is unknown, and only the parts tell a good move from a bad one.
    """
    nodes, terms = node_positions(level.template), []
    for places in template_parts(nodes):
        found, bins = distinct(np.vstack([level.patterns[:, place] for place in places]), len(level.categories))
        implied = np.array([np.bincount(bins, np.tile(zone, len(places))) / len(places) for zone in frequencies])
        # Where the image shows many patterns only a few times, it lacks as many that are just as good. Shunning
        # those would favour plain patterns, so the rare ones are pooled with the unknown ones.
        rare = implied.mean(axis=0) * level.placements < RARE
        if level.placements and implied[:, rare].sum(axis=1).mean() > POOLED:
            found, implied = found[~rare], implied[:, ~rare]
        own = nodes[places[0]]
        terms.append(Term(own - central_node(own), found, implied, 1 / len(own)))
    return terms


def essential(terms: list[Term]) -> list[Term]:
    """What a level needs to hold its structures once they stand: the whole template, unless much of it is pooled."""
    return terms[:1] if terms[0].frequencies.sum(axis=1).mean() > 0.7 else terms


def share_term(targets: np.ndarray, parts: np.ndarray) -> Term:
    """The proportions (zone, facies) as a template of one node, with bins for each part (zone, role) of a zone."""
    shares = (parts[:, :, None] * targets[:, None]).reshape(len(targets), -1)
    return Term(np.zeros((1, 3), np.int64), np.arange(shares.shape[1])[:, None], shares, SHARE_WEIGHT)


def tabulate(terms: Sequence[Term], sizes: np.ndarray, shape: tuple[int, ...]) -> TermTables:
    """The tables for a padded grid of this shape, whose zones have these numbers of cells."""
    generator = np.random.default_rng(0)
    factors = [generator.integers(0, 2**64, len(term.offsets), np.uint64) | np.uint64(1) for term in terms]
    unknown = np.cumsum([len(term.patterns) + 1 for term in terms]) - 1
    tables = [_hash_table(term.patterns, own, last) for term, own, last in zip(terms, factors, unknown)]
    shares = [np.column_stack([term.frequencies, np.maximum(1 - term.frequencies.sum(axis=1), 0)]) for term in terms]
    weights = [term.weight / (share + EVEN) for term, share in zip(terms, shares)]
    for weight in weights:
        weight[:, -1] *= UNKNOWN
    return TermTables(
        first_node=np.cumsum([0, *map(len, factors)]),
        steps=np.concatenate([term.offsets @ strides(shape) for term in terms]),
        factors=np.concatenate(factors),
        first_entry=np.cumsum([0, *(len(keys) for _, keys, _ in tables)])[:-1],
        shifts=np.array([shift for shift, _, _ in tables], np.uint64),
        entry_keys=np.concatenate([keys for _, keys, _ in tables]),
        entry_bins=np.concatenate([bins for _, _, bins in tables]),
        unknown=unknown.astype(np.int32),
        weights=(np.hstack(weights) / np.maximum(sizes, 1)[:, None]).ravel(),
        goals=(np.hstack(shares) * sizes[:, None]).ravel(),
        penalties=np.hstack([_penalties(term, share) for term, share in zip(terms, shares)]).reshape(-1, 2),
    )


def _penalties(term: Term, shares: np.ndarray) -> np.ndarray:
    return np.stack([SPECK * (shares < 1e-9), ODD_PENALTY * (shares < ODD)], axis=-1) / len(term.offsets)


def _hash_table(patterns: np.ndarray, factors: np.ndarray, unknown: int) -> tuple[int, np.ndarray, np.ndarray]:
    """Open addressing, at most an eighth full. The patterns take the bins just before the unknown one."""
    keys = np.zeros(len(patterns), np.uint64)
    for facies, factor in zip(patterns.T, factors):
        keys += facies.astype(np.uint64) * factor
    bits = max(9, len(keys).bit_length() + 3)
    order, rank = np.argsort(keys), np.arange(len(keys))
    homes = (keys[order] >> np.uint64(64 - bits)).astype(np.int64)
    entries = np.maximum.accumulate(homes - rank) + rank  # each key's home, or the first free entry after it
    size = max(2**bits, entries.max(initial=0) + 2)
    entry_keys, entry_bins = np.zeros(size, np.uint64), np.full(size, unknown, np.int32)
    entry_keys[entries], entry_bins[entries] = keys[order], unknown - len(keys) + order
    return 64 - bits, entry_keys, entry_bins
