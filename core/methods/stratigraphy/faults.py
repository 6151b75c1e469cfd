"""Vertical faults, as functions that step across a trace and are smooth everywhere else.

A piece of trace lifts each place by the angle under which it is seen from there. That is the displacement around a
dislocation in an elastic plate: it jumps by the throw, fades round the tips, and suits a trace of any shape.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...grids.section import line_vertices, projected, stations
from ...progress import Task

_PIECES = 48  # along a trace, besides its own vertices
_FAR = 1000  # diagonals, to which a fault that leaves the model goes on
_SHAPES = 3  # of a fitted throw along its trace: even, rising to one end, and bulging
Fault = tuple[np.ndarray, Any]  # its vertices, and its throw or None


def checked_faults(given: Any) -> tuple[Fault, ...] | None:
    if given is None:
        return None
    if isinstance(given, (str, Mapping)) or not hasattr(given, "__iter__"):
        raise InputError("faults must be a list of lines, or of pairs of a line and its throw.")
    faults = []
    for number, item in enumerate(given, 1):
        paired = isinstance(item, (list, tuple)) and len(item) == 2 and (item[1] is None or isinstance(item[1], Real))
        line, throw = item if paired else (item, None)
        try:
            vertices = line_vertices(line)
        except InputError:
            raise InputError(
                f"Fault {number} must be one line of two or more different points. Give a list of lines, such as "
                "[[(0, 0), (500, 200)]], or of pairs of a line and its throw."
            ) from None
        if throw is not None and np.isinf(throw):
            raise InputError(f"Fault {number} has an infinite throw. Give a number, or none to have it fitted.")
        faults.append((vertices, None if throw is None or np.isnan(throw) else float(throw)))
    return tuple(faults) or None


class Steps(NamedTuple):
    """At some places."""

    given: np.ndarray  # the sum of the faults whose throws are given
    fitted: np.ndarray  # (place, function). Each steps down by at most 1 to the right of its trace.

    def at(self, rows: Any) -> Steps:
        return Steps(self.given[rows], self.fitted[rows])


class Faults:
    def __init__(self, faults: Sequence[Fault], low: np.ndarray, high: np.ndarray, cell: float) -> None:
        """A fault dies out at an end that lies inside the box, unless it meets another fault there."""
        self.traces: list[tuple[np.ndarray, np.ndarray, Any]] = []
        self.numbers: list[int] = []  # of the fault of each fitted function
        self.outside: list[int] = []  # the numbers of those that miss the box
        weights = []
        for number, (line, throw) in enumerate(faults, 1):
            length, ends = stations(line)[-1], line[[0, -1]]
            along = np.union1d(stations(line) / length, (1 - np.cos(np.linspace(0, np.pi, _PIECES + 1))) / 2)
            path = np.column_stack([np.interp(along * length, stations(line), axis) for axis in line.T])
            starts, stops = np.minimum(path[:-1], path[1:]), np.maximum(path[:-1], path[1:])
            if not ((starts <= high) & (stops >= low)).all(axis=1).any():
                self.outside.append(number)
            closed = bool((ends[0] == ends[1]).all())
            leaves = ((ends < low + cell) | (ends > high - cell)).any(axis=1) & (not closed)
            tips = ~leaves & (not closed)
            for other, _ in faults[: number - 1] + faults[number:]:  # type: ignore[operator]
                tips &= projected(other, ends)[1] > cell
            middles = along[1:] + along[:-1] - 1
            profile = np.sqrt(1 - np.where(tips[(middles > 0) * 1], middles, 0) ** 2)
            shapes = np.polynomial.chebyshev.chebvander(middles, _SHAPES - 1 if throw is None else 0) * profile[:, None]
            away = ends + _FAR * (ends - (low + high) / 2)
            path = np.vstack([away[:1][leaves[:1]], path, away[1:][leaves[1:]]])
            shapes = np.vstack([shapes[:1][leaves[:1]], shapes, shapes[-1:][leaves[1:]]])
            self.traces.append((path @ (1, 1j), shapes, throw))
            if throw is None:
                self.numbers += [number] * _SHAPES
                weights += [1.0, *[0.4] * (_SHAPES - 1)]
        self.weights = np.array(weights)  # how large each fitted function is expected to be, beside the others

    def at(self, places: np.ndarray, task: Task) -> Steps:
        given, fitted = np.zeros(len(places)), [np.empty((len(places), 0))]
        for path, shapes, throw in self.traces:
            steps = _steps(path, shapes, places, task)
            if throw is None:
                fitted.append(steps)
            else:
                given += throw * steps[:, 0]
        return Steps(given, np.hstack(fitted))

    def given_at(self, places: np.ndarray, task: Task) -> dict[tuple[int, float], np.ndarray]:
        """By the number and the throw of each fault that has one, its step for a throw of 1."""
        return {
            (number, throw): _steps(path, shapes, places, task)[:, 0]
            for number, (path, shapes, throw) in enumerate(self.traces, 1)
            if throw and number not in self.outside
        }

    def between(self, places: np.ndarray, others: np.ndarray, task: Task) -> np.ndarray:
        """Whether a fault parts each place from its other, which lies close by."""
        parted = np.zeros(len(places), bool)
        for path, shapes, _ in self.traces:
            even = np.ones((len(shapes), 1))
            parted |= np.abs(_steps(path, even, places, task) - _steps(path, even, others, task))[:, 0] > 0.5
        return parted


def _steps(path: np.ndarray, shapes: np.ndarray, places: np.ndarray, task: Task) -> np.ndarray:
    # The nudge puts a place that lies on a trace on one side of it.
    spots, steps = places @ (1, 1j) + (1e-6 + 0.7e-6j), np.empty((len(places), shapes.shape[1]))
    for first in range(0, len(spots), 1024):
        task.update()
        rays = path - spots[first : first + 1024, None]
        steps[first : first + 1024] = np.angle(rays[:, 1:] * rays[:, :-1].conj()) @ shapes / (2 * np.pi)
    return steps
