"""What the logs say about the order of the units, and which of their parts agree with an order."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...data.boreholes.boreholes import Boreholes
from ...data.points import Points

_TOUCHING = 1e-4  # of a length; the depths of a layer of boreholes are rounded


class Run(NamedTuple):
    """The part of a hole that lies in one unit, with any gaps inside it."""

    code: float
    path: np.ndarray  # (vertex, 3), from its top down
    length: float


Logs = dict[str, list[Run]]  # by the name of the hole


def logs_of(holes: Boreholes) -> Logs:
    """Runs that touch share their vertex exactly. A hole that was drilled upwards is read from its end."""
    order = np.lexsort((holes.depths, holes.hole_numbers))
    order = order[~np.isnan(holes.values[order])]
    ends = holes.coordinates[:, None] + np.array([-0.5, 0.5])[:, None] * holes.spans[:, None]
    logs: Logs = {}
    for rows in np.split(order, np.flatnonzero(np.diff(holes.hole_numbers[order])) + 1) if len(order) else ():
        paths, lengths = ends[rows], holes.lengths[rows]
        touching = np.linalg.norm(paths[1:, 0] - paths[:-1, 1], axis=1) < _TOUCHING * (1 + lengths[1:] + lengths[:-1])
        paths[1:, 0][touching] = paths[:-1, 1][touching]
        cuts = [0, *(np.flatnonzero(np.diff(holes.values[rows])) + 1), len(rows)]
        runs = [
            Run(float(holes.values[rows[first]]), paths[first:last].reshape(-1, 3), float(lengths[first:last].sum()))
            for first, last in zip(cuts, cuts[1:])
        ]
        rising = paths[-1, 1, 2] > paths[0, 0, 2]
        logs[str(holes.groups[rows[0]])] = [run._replace(path=run.path[::-1]) for run in runs[::-1]] if rising else runs
    return logs


def logs_of_points(points: Points, places: np.ndarray) -> Logs:
    """Points that lie above each other are one log, whose runs do not touch. The places are their true ones."""
    logs: Logs = {}
    names: dict[Any, str] = {}
    for row in np.argsort(-places[:, 2], kind="stable"):
        name = names.setdefault(tuple(places[row, :2]), f"point {points.labels[row]} ({len(names) + 1})")
        logs.setdefault(name, []).append(Run(float(points.values[row]), places[row, None], 1.0))
    return logs


def as_picks(runs: list[Run], stack: Sequence[float], collar: float) -> list[Run]:
    """Only the tops of a log that keeps to the order. Each under the collar is the base of the unit before it."""
    picks: list[Run] = []
    for run in runs:
        if not picks or picks[-1].code != run.code:
            buried = bool(picks or run.path[0, 2] < collar - _TOUCHING * (1 + run.length))
            codes = [stack[stack.index(run.code) - 1]] * buried + [run.code]
            picks += [Run(code, run.path[:1], 0.0) for code in codes]
    return picks


def times_above(logs: Logs, codes: Sequence[float]) -> np.ndarray:
    """How many holes have the unit of each row above that of each column."""
    index, votes = {code: at for at, code in enumerate(codes)}, np.zeros((len(codes), len(codes)))
    for runs in logs.values():
        units = [index[run.code] for run in runs]
        # Where a unit is repeated, the thicker runs have more to say.
        lengths, pairs = np.array([run.length for run in runs]), np.zeros(votes.shape)
        np.add.at(pairs, np.ix_(units, units), np.triu(np.outer(lengths, lengths), 1))
        votes += pairs / np.maximum(pairs + pairs.T, 1e-300)
    np.fill_diagonal(votes, 0)
    return votes


def inferred_order(logs: Logs) -> tuple[float, ...]:
    """The order that the fewest holes contradict. Where no hole decides, the unit that lies deeper is the lower."""
    depths: dict[float, list[float]] = {}
    for runs in logs.values():
        for run in runs:
            depths.setdefault(run.code, []).append(runs[0].path[0, 2] - run.path[:, 2].mean())
    codes = sorted(depths, key=lambda code: (np.median(depths[code]), code))
    votes = times_above(logs, codes)
    lead, order, left = votes - votes.T, [], list(range(len(codes)))
    while left:  # next comes the unit that the others least often lie above
        order.append(left.pop(int(np.maximum(lead[np.ix_(left, left)], 0).sum(axis=0).argmin())))
    moved = True
    while moved:
        moved = False
        for old, new in product(range(len(order)), repeat=2):
            passed = order[new:old] if new < old else order[old + 1 : new + 1]
            if np.sign(old - new) * lead[order[old], passed].sum() > 1e-9:
                order.insert(new, order.pop(old))
                moved = True
    return tuple(codes[at] for at in order)


def undecided(logs: Logs, stack: Sequence[float]) -> Iterator[tuple[float, float]]:
    """The neighbours in the stack that as many holes have one way round as the other, which mostly is none."""
    votes = times_above(logs, stack)
    return (pair for at, pair in enumerate(zip(stack, stack[1:])) if votes[at, at + 1] <= votes[at + 1, at])


def in_order(runs: list[Run], stack: Sequence[float]) -> tuple[list[Run], list[Run]]:
    """The greatest length of a log that keeps to the order, and the runs that are left out."""
    ranks = np.array([stack.index(run.code) for run in runs])
    if (np.diff(ranks) >= 0).all():
        return runs, []
    totals, before = np.array([run.length for run in runs]), np.full(len(runs), -1)
    for at in range(1, len(runs)):
        earlier = np.where(ranks[:at] <= ranks[at], totals[:at], 0)
        if earlier.any():
            before[at] = earlier.argmax()
            totals[at] += earlier.max()
    kept, at = set(), int(totals.argmax())
    while at >= 0:
        kept.add(at)
        at = int(before[at])
    return [runs[at] for at in sorted(kept)], [run for at, run in enumerate(runs) if at not in kept]
