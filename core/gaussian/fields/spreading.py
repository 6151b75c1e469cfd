"""Kernels that spread lines over points and over the rows of a grid."""

from __future__ import annotations

import math

import numpy as np

from ...compiled.jit import kernel, step
from ...compiled.random import random_bits
from .lines import CUBIC, RAMP, STEP, TERMS, WALK, Intervals, Polynomials, Waves

STRIP = 1024  # columns summed at once: the jumps stay in the cache, and their powers of the column stay small
_BLOCK = 4096  # cells of several short rows, whose jumps are held at once
DENSE = 0.3  # intervals per cell above which evaluating every cell is quicker than visiting the breakpoints
_RAMP, _CUBIC = math.sqrt(12), math.sqrt(210)  # give the profiles a variance of 1
_COSINE = tuple((-1) ** n * (2 * math.pi) ** (2 * n) / math.factorial(2 * n) for n in range(12, -1, -1))
_SIGN = np.uint64(1 << 63)
_FUSE = {"contract"}


@step
def _signed(amplitude: float, key: int, interval: int) -> float:
    """The top bit goes straight into the sign. A choice would become a branch, which is mispredicted half the time."""
    sign = ~random_bits(key, interval) & _SIGN
    return float(np.uint64(np.float64(amplitude).view(np.uint64) ^ sign).view(np.float64))


@step
def _level(lines: Intervals, line: int, interval: int) -> float:
    """What multiplies the profile on an interval."""
    if lines.profile == WALK:
        return lines.amplitudes[line] * lines.walks[line, min(max(interval, 0), lines.walks.shape[1] - 1)]
    return _signed(lines.amplitudes[line], lines.keys[line], interval)


@step
def _add_line(lines: Intervals, line: int, t: np.ndarray, out: np.ndarray) -> None:
    """One loop for each profile, so that each becomes SIMD."""
    amplitude, key = lines.amplitudes[line], lines.keys[line]
    if lines.profile == RAMP:
        for i in range(len(out)):
            start = np.floor(t[i])
            out[i] += _signed(_RAMP * amplitude, key, int(start)) * (t[i] - start - 0.5)
    elif lines.profile == CUBIC:
        for i in range(len(out)):
            start = np.floor(t[i])
            u = t[i] - start
            out[i] += _signed(_CUBIC * amplitude, key, int(start)) * u * (1 - u) * (1 - 2 * u)
    elif lines.profile == STEP:
        for i in range(len(out)):
            out[i] += _signed(amplitude, key, int(np.floor(t[i])))
    else:
        for i in range(len(out)):
            out[i] += _level(lines, line, int(np.floor(t[i])))


@step
def _project(vector: np.ndarray, offset: float, points: np.ndarray, t: np.ndarray) -> None:
    a, b, c = vector[0], vector[1], vector[2]
    x, y, z = points[0], points[1], points[2]
    for i in range(len(t)):
        t[i] = offset + a * x[i] + b * y[i] + c * z[i]


@kernel(fastmath=_FUSE)
def intervals_at(lines: Intervals, points: np.ndarray, out: np.ndarray) -> None:
    """Add the lines at points, given as (3, n)."""
    t = np.empty(len(out))
    for line in range(len(lines.keys)):
        _project(lines.vectors[line], lines.offsets[line], points, t)
        _add_line(lines, line, t, out)


@step
def _add_jumps(lines: Intervals, line: int, start: float, rate: float, width: int, jumps: np.ndarray) -> None:
    """Along a row, t = start + rate × column. Record how the line's polynomial in the column changes."""
    interval = int(np.floor(start))
    u, spacing = start - interval, 1 / max(rate, 1e-300)
    pieces, column = int(u + rate * (width - 1)) + 1, 0
    c0 = c1 = c2 = c3 = 0.0
    for piece in range(pieces):
        level, at = _level(lines, line, interval + piece), np.uint64(column)
        if lines.profile == RAMP:
            n0, n1 = level * _RAMP * (u - 0.5), level * _RAMP * rate
            jumps[at, 0] += n0 - c0
            jumps[at, 1] += n1 - c1
            c0, c1 = n0, n1
        elif lines.profile == CUBIC:
            level *= _CUBIC
            n0, n1 = level * u * (1 - u) * (1 - 2 * u), level * rate * (1 + 6 * u * (u - 1))
            n2, n3 = level * rate * rate * (6 * u - 3), level * rate * rate * rate * 2
            jumps[at, 0] += n0 - c0
            jumps[at, 1] += n1 - c1
            jumps[at, 2] += n2 - c2
            jumps[at, 3] += n3 - c3
            c0, c1, c2, c3 = n0, n1, n2, n3
        else:
            jumps[at, 0] += level - c0
            c0 = level
        u -= 1
        column = int(min(1 - u * spacing, width))


@step
def _add_polynomials(jumps: np.ndarray, cells: np.ndarray) -> None:
    c0 = c1 = c2 = c3 = 0.0
    for i in range(len(cells)):
        c0, c1, c2, c3 = c0 + jumps[i, 0], c1 + jumps[i, 1], c2 + jumps[i, 2], c3 + jumps[i, 3]
        cells[i] += c0 + i * (c1 + i * (c2 + i * c3))


@kernel(fastmath=_FUSE)
def intervals_on_rows(lines: Intervals, starts: np.ndarray, cell: float, out: np.ndarray) -> None:
    """Add the lines to rows of cells that begin at starts (row, 3), all at one x. The cost follows the breakpoints."""
    height = max(1, _BLOCK // out.shape[1])
    jumps, t = np.empty((height, min(STRIP, out.shape[1]) + 1, 4)), np.empty(STRIP)
    long = lines.profile == RAMP and lines.vectors[:, 0].max() * cell * out.shape[1] < 1  # a range beyond the rows
    for top in range(0, len(out), height):
        rows, y, z = min(height, len(out) - top), starts[top, 1], starts[top, 2]
        south = north = down = up = 0.0  # how far the other rows lie from the first
        for row in range(top, top + rows):
            south, north = min(south, starts[row, 1] - y), max(north, starts[row, 1] - y)
            down, up = min(down, starts[row, 2] - z), max(up, starts[row, 2] - z)
        for first in range(0, out.shape[1], STRIP):
            width, x = min(STRIP, out.shape[1] - first), starts[top, 0] + first * cell
            jumps[:] = 0
            plane = by_column = by_y = by_z = 0.0  # the sum of the ramps that do not break in these rows
            for line in range(len(lines.keys)):
                a, b, c = lines.vectors[line, 0], lines.vectors[line, 1], lines.vectors[line, 2]
                corner, rate = lines.offsets[line] + a * x + b * y + c * z, a * cell
                least = np.floor(corner + min(b * south, b * north) + min(c * down, c * up))
                most = corner + rate * (width - 1) + max(b * south, b * north) + max(c * down, c * up)
                if long and most < least + 1:
                    level = _RAMP * _level(lines, line, int(least))
                    plane, by_column = plane + level * (corner - least - 0.5), by_column + level * rate
                    by_y, by_z = by_y + level * b, by_z + level * c
                    continue
                # A line cuts neighbouring rows alike, so the processor foresees its branches.
                for row in range(top, top + rows):
                    start = (
                        lines.offsets[line]
                        + a * (starts[row, 0] + first * cell)
                        + b * starts[row, 1]
                        + c * starts[row, 2]
                    )
                    if rate < DENSE:
                        _add_jumps(lines, line, start, rate, width, jumps[row - top])
                    else:
                        for i in range(width):
                            t[i] = start + rate * i
                        _add_line(lines, line, t, out[row, first : first + width])
            for row in range(top, top + rows):
                jumps[row - top, 0, 0] += plane + by_y * (starts[row, 1] - y) + by_z * (starts[row, 2] - z)
                jumps[row - top, 0, 1] += by_column
                _add_polynomials(jumps[row - top], out[row, first : first + width])


@step
def _cosine(turns: float) -> float:
    """cos(2π turns) to 1e-13, in a form that becomes SIMD."""
    square, total = (turns - np.rint(turns)) ** 2, 0.0
    for coefficient in _COSINE:
        total = total * square + coefficient
    return total


@kernel(fastmath=_FUSE)
def waves_at(lines: Waves, points: np.ndarray, out: np.ndarray) -> None:
    t = np.empty(len(out))
    for line in range(len(lines.offsets)):
        _project(lines.vectors[line], lines.offsets[line], points, t)
        amplitude = lines.amplitudes[line]
        for i in range(len(out)):
            out[i] += amplitude * _cosine(t[i])


@kernel(fastmath=_FUSE)
def wave_table(
    vectors: np.ndarray, offsets: np.ndarray, sizes: np.ndarray, points: np.ndarray, out: np.ndarray
) -> None:
    """The cosines and sines, (point, 2, line), of lines whose vectors are given as (3, line)."""
    t = np.empty(len(offsets))
    for point in range(len(points)):
        _project(points[point], 0.0, vectors, t)
        cosines, sines = out[point, 0], out[point, 1]
        for line in range(len(t)):
            cosines[line] = sizes[line] * _cosine(t[line] + offsets[line])
        for line in range(len(t)):
            sines[line] = sizes[line] * _cosine(t[line] + offsets[line] - 0.25)


@kernel(fastmath=_FUSE)
def polynomials_at(lines: Polynomials, points: np.ndarray, out: np.ndarray) -> None:
    t, total = np.empty(len(out)), np.empty(len(out))
    for line in range(len(lines.vectors)):
        _project(lines.vectors[line], 0.0, points, t)
        total[:] = 0
        for degree in range(TERMS - 1, -1, -1):
            coefficient = lines.coefficients[line, degree]
            for i in range(len(out)):
                total[i] = total[i] * t[i] + coefficient
        for i in range(len(out)):
            out[i] += total[i]
