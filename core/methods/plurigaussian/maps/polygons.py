"""The convex cells of a weighted Voronoi map, their Gaussian masses, and weights that meet proportions."""

from __future__ import annotations

import math

import numpy as np

from ....compiled.jit import kernel

BOX = 10.0  # cells are cut off at this many standard deviations
ABSENT = -1e6  # the weight shift that removes a facies
_FAR = 6.0  # beyond it the Gaussian density counts as zero
_ABSCISSAE, _WEIGHTS = np.polynomial.legendre.leggauss(6)


@kernel
def cells(nodes: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each node: its corners counter-clockwise, the node across each edge (-1: none), and their number."""
    total = len(nodes)
    corners = np.zeros((total, total + 4, 2))
    across = np.zeros((total, total + 4), np.int64)
    sizes = np.zeros(total, np.int64)
    work = np.empty((2, 2 * total + 8, 3))
    for own in range(total):
        size, side = 4, 0
        for corner in range(4):
            work[0, corner, 0] = BOX if corner in (1, 2) else -BOX
            work[0, corner, 1] = BOX if corner > 1 else -BOX
            work[0, corner, 2] = -1
        for other in range(total):
            if other == own:
                continue
            a, b = nodes[other, 0] - nodes[own, 0], nodes[other, 1] - nodes[own, 1]
            c = a * (nodes[other, 0] + nodes[own, 0]) + b * (nodes[other, 1] + nodes[own, 1])
            c = (c + weights[own] - weights[other]) / 2
            old, new, kept = work[side], work[1 - side], 0
            for here in range(size):
                there = here + 1 if here + 1 < size else 0
                first, second = c - a * old[here, 0] - b * old[here, 1], c - a * old[there, 0] - b * old[there, 1]
                if first >= 0:
                    for part in range(3):
                        new[kept, part] = old[here, part]
                    kept += 1
                if (first >= 0) != (second >= 0):
                    for part in range(2):
                        new[kept, part] = old[here, part] + (old[there, part] - old[here, part]) * (
                            first / (first - second)
                        )
                    new[kept, 2] = other if first >= 0 else old[here, 2]
                    kept += 1
            size, side = kept, 1 - side
        found = work[side]
        for here in range(size):
            there = here + 1 if here + 1 < size else 0
            if abs(found[here, 0] - found[there, 0]) + abs(found[here, 1] - found[there, 1]) > 1e-11:
                slot = sizes[own]
                corners[own, slot, 0], corners[own, slot, 1] = found[here, 0], found[here, 1]
                across[own, slot] = int(found[here, 2])
                sizes[own] += 1
        if sizes[own] < 3:
            sizes[own] = 0
    return corners, across, sizes


@kernel
def _wedge(height: float, start: float, end: float) -> float:
    """The signed mass of the triangle between the origin and a stretch of a line at that height."""
    angle = math.atan2(height * (end - start), height * height + start * end)
    low, high = max(start, -_FAR), min(end, _FAR)
    if abs(height) < 1e-14:
        return 0.0
    if abs(height) < _FAR and low < high:
        angle -= math.atan2(height * (high - low), height * height + low * high)
        pieces = int((high - low) / 2) + 1
        half = (high - low) / pieces / 2
        for piece in range(pieces):
            for index in range(len(_WEIGHTS)):
                square = height * height + (low + half * (2 * piece + 1 + _ABSCISSAE[index])) ** 2
                angle -= half * _WEIGHTS[index] * height * math.expm1(-square / 2) / square
    return angle / (2 * math.pi)


@kernel
def masses(nodes: np.ndarray, weights: np.ndarray, colours: np.ndarray, total: int) -> tuple[np.ndarray, np.ndarray]:
    """The probability of each colour, and its derivatives by a shift in the weights of each colour."""
    corners, across, sizes = cells(nodes, weights)
    mass, slope = np.zeros(total), np.zeros((total, total))
    for own in range(len(nodes)):
        for here in range(sizes[own]):
            other, there = across[own, here], (here + 1) % sizes[own]
            if other >= 0 and colours[other] == colours[own]:
                continue  # its two sides cancel
            x, y = corners[own, here, 0], corners[own, here, 1]
            dx, dy = corners[own, there, 0] - x, corners[own, there, 1] - y
            length = math.hypot(dx, dy)
            height, start = (x * dy - y * dx) / length, (x * dx + y * dy) / length
            mass[colours[own]] += _wedge(height, start, start + length)
            if other >= 0:
                along = math.erf((start + length) / math.sqrt(2)) - math.erf(start / math.sqrt(2))
                apart = math.hypot(nodes[other, 0] - nodes[own, 0], nodes[other, 1] - nodes[own, 1])
                flux = along * math.exp(-height * height / 2) / (4 * math.sqrt(2 * math.pi) * apart)
                slope[colours[own], colours[own]] += flux
                slope[colours[own], colours[other]] -= flux
    return mass, slope


@kernel
def _newton_step(slope: np.ndarray, target: np.ndarray, mass: np.ndarray) -> np.ndarray:
    """Solves slope × step = target − mass, with the last colour held still. The matrix needs no pivoting."""
    free = len(mass) - 1
    matrix, step = slope.copy(), target.copy()
    for row in range(free):
        step[row] -= mass[row]
        matrix[row, row] += 1e-12
    step[free] = 0.0
    for pivot in range(free):
        for row in range(free):
            if row != pivot:
                factor = matrix[row, pivot] / matrix[pivot, pivot]
                step[row] -= factor * step[pivot]
                for column in range(pivot, free):
                    matrix[row, column] -= factor * matrix[pivot, column]
    for row in range(free):
        step[row] /= matrix[row, row]
    return step


@kernel
def meet_proportions(
    nodes: np.ndarray,
    weights: np.ndarray,
    colours: np.ndarray,
    targets: np.ndarray,
    reach: float,
    anchor: np.ndarray,
    shifts: np.ndarray,
) -> float:
    """Fill shifts, (place, colour), so that each place has its positive targets. Returns the worst relative miss.

    Damped Newton steps lead from the anchor, the shifts last evaluated, until every mass is within the relative
    reach of its target; one linear step does the rest. Smooth targets thus need few evaluations.
    """
    total, worst = len(anchor), 0.0
    moved = weights.copy()
    for node in range(len(nodes)):
        moved[node] += anchor[colours[node]]
    mass, slope = masses(nodes, moved, colours, total)
    for place in range(len(targets)):
        target, miss = targets[place], 0.0
        for _ in range(200):
            step, miss = _newton_step(slope, target, mass), 0.0
            for colour in range(total):
                miss = max(miss, abs(target[colour] - mass[colour]) / target[colour])
                shifts[place, colour] = anchor[colour] + step[colour]
            if miss <= reach:
                break
            for halving in range(80):
                for node in range(len(nodes)):
                    moved[node] = weights[node] + anchor[colours[node]] + step[colours[node]] * 0.5**halving
                new_mass, new_slope = masses(nodes, moved, colours, total)
                gain, alive = 0.0, True
                for colour in range(total):
                    gain += (target[colour] - mass[colour]) ** 2 - (target[colour] - new_mass[colour]) ** 2
                    alive &= new_mass[colour] > min(mass[colour], target[colour]) / 2
                if alive and gain > 0:
                    for colour in range(total):
                        anchor[colour] += step[colour] * 0.5**halving
                    mass, slope = new_mass, new_slope
                    break
            else:
                break
        worst = max(worst, miss)
    return worst
