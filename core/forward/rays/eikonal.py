"""First-arrival times by fast sweeping, for many sources at once, and the rays that follow their gradient.

Slownesses belong to cells and times to their corners. A corner holds the square of its time, in one lane for each
source. Around a point source in even ground that square is a quadratic, so the updates here are exact for it, and
need no special care near the source. Positions are (layer, row, column) in cells; a section has one plane of corners.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...compiled.jit import kernel, step

LANES = 32  # sources that are solved together, by SIMD
UNREACHED: Any = np.float32(1e15)
STRIDE = 0.6  # of a ray, in cells
_SETTLED = np.float32(1 - 2e-4)  # a square that shrinks by less does not wake its neighbours
_SINGLE: Any = np.float32  # a Python number would turn the sums into double precision, and halve the lanes
_ZERO, _HALF, _ONE, _TWO = _SINGLE(0), _SINGLE(0.5), _SINGLE(1), _SINGLE(2)

Triple = Any  # a value for each axis


class Ground(NamedTuple):
    slowness: np.ndarray  # (layer, row, column) float32, scaled to about 1
    cell: np.ndarray  # its size along those axes, scaled to about 1; 0 across a section
    strides: np.ndarray  # between corners along those axes; 0 across a section


@step
def _least(first: float, second: float) -> float:
    return first if first < second else second


@step
def _root(square: float) -> float:
    return np.sqrt(square if square > _ZERO else _ZERO)


@step
def _past_side(beside: float, opposite: float, along: float, across: float, inverse: float) -> float:
    """Through the side between two corners, from the point source that explains both (Schneider et al. 1992).

    `along` and `across` are the times to cross the cell, and `inverse` is 1 / (2 × across).
    """
    offset = (beside - opposite + across * across) * inverse
    offset = offset if offset > _ZERO else _ZERO
    distance = _root(beside - offset * offset)
    square = beside + along * (_TWO * distance + along)
    return square if offset * along <= across * (distance + along) else UNREACHED


@step
def _update_in_section(squares: np.ndarray, here: int, west: int, north: int, width: float, height: float) -> int:
    """From the three other corners of one cell. Returns how many lanes changed."""
    at, a, b, c = np.uint64(here), np.uint64(west), np.uint64(north), np.uint64(west + north - here)
    diagonal, by_width, by_height = np.sqrt(width * width + height * height), _HALF / width, _HALF / height
    changed: Any = np.int32(0)
    for lane in range(LANES):
        i = np.uint64(lane)
        old, opposite = squares[at + i], squares[c + i]
        new = _least(
            _past_side(squares[a + i], opposite, width, height, by_height),
            _past_side(squares[b + i], opposite, height, width, by_width),
        )
        new = _least(new, opposite + diagonal * (_TWO * np.sqrt(opposite) + diagonal))
        changed = np.int32(changed + np.int32(new < old * _SETTLED))
        squares[at + i] = _least(old, new)
    return changed


@step
def _through_face(near: float, first: float, second: float, far: float, along: float, one: float, two: float) -> float:
    """Through the face of four corners, of which `near` lies next to the corner that is updated.

    `along` is the time to that corner, and `one` and `two` are those from `near` to `first` and `second`. The point
    source that explains these three corners tells where the ray crosses the face, and the time is that of this path.
    """
    a, b = (near - first + one * one) * (_HALF / one), (near - second + two * two) * (_HALF / two)
    a, b = a if a > _ZERO else _ZERO, b if b > _ZERO else _ZERO
    share = along / (_root(near - a * a - b * b) + along)
    u, v = _least(a * share * (_ONE / one), _ONE), _least(b * share * (_ONE / two), _ONE)
    a, b = u * one, v * two
    square = (_ONE - v) * ((_ONE - u) * near + u * first) + v * ((_ONE - u) * second + u * far)
    square -= a * (one - a) + b * (two - b)  # the curvature of a front in this cell
    square, rest = square if square > _ZERO else _ZERO, along * along + a * a + b * b
    return square + rest + _TWO * np.sqrt(square * rest)


@step
def _update_in_volume(squares: np.ndarray, here: int, steps: Triple, times: Triple) -> int:
    """From the seven other corners of one cell. Returns how many lanes changed."""
    (dz, dy, dx), (depth, height, width) = steps, times
    at, z, y, x = np.uint64(here), np.uint64(here - dz), np.uint64(here - dy), np.uint64(here - dx)
    zy, zx, yx = np.uint64(here - dz - dy), np.uint64(here - dz - dx), np.uint64(here - dy - dx)
    zyx = np.uint64(here - dz - dy - dx)
    changed: Any = np.int32(0)
    for lane in range(LANES):
        i = np.uint64(lane)
        old, far = squares[at + i], squares[zyx + i]
        new = _least(
            _through_face(squares[z + i], squares[zy + i], squares[zx + i], far, depth, height, width),
            _through_face(squares[y + i], squares[zy + i], squares[yx + i], far, height, depth, width),
        )
        new = _least(new, _through_face(squares[x + i], squares[zx + i], squares[yx + i], far, width, depth, height))
        changed = np.int32(changed + np.int32(new < old * _SETTLED))
        squares[at + i] = _least(old, new)
    return changed


@step
def _cells_at(position: float, cells: int) -> range:
    """A point on a face lies in the cells on both sides."""
    return range(max(0, math.floor(position - 1e-4)), min(cells, math.floor(position + 1e-4) + 1))


@kernel
def start(ground: Ground, sources: np.ndarray, squares: np.ndarray, stamps: np.ndarray) -> None:
    """Give the corners around each source their times. A stamp is the last sweep that changed its corner."""
    slowness, cell, strides = ground
    squares[:] = UNREACHED
    stamps[:] = -100
    for lane in range(len(sources)):
        z, y, x = sources[lane, 0], sources[lane, 1], sources[lane, 2]
        for layer in _cells_at(z, slowness.shape[0]):
            for row in _cells_at(y, slowness.shape[1]):
                for column in _cells_at(x, slowness.shape[2]):
                    for corner in range(8):
                        k, j, i = layer + (corner >> 2), row + (corner >> 1 & 1), column + (corner & 1)
                        square = ((k - z) * cell[0]) ** 2 + ((j - y) * cell[1]) ** 2 + ((i - x) * cell[2]) ** 2
                        node = k * strides[0] + j * strides[1] + i
                        at, stamps[node] = node * LANES + lane, 0
                        squares[at] = min(squares[at], square * slowness[layer, row, column] ** 2)


@kernel(allocates=False, fastmath={"contract"})
def sweep(ground: Ground, squares: np.ndarray, stamps: np.ndarray, number: int) -> bool:
    """One pass over the cells, in the direction whose turn it is. Returns whether any time changed."""
    slowness, cell, strides = ground
    layers, rows, columns = slowness.shape
    directions = 8 if strides[0] else 4
    turn = number % directions
    south, east, down = 1 - (turn & 1), 1 - (turn >> 1 & 1), 1 - (turn >> 2 & 1)
    dz, dy, dx = (2 * down - 1) * strides[0], (2 * south - 1) * strides[1], 2 * east - 1
    depth, height, width = np.float32(cell[0]), np.float32(cell[1]), np.float32(cell[2])
    changes = False
    for k in range(layers):
        layer = k if down else layers - 1 - k
        for j in range(rows):
            row = j if south else rows - 1 - j
            for i in range(columns):
                column = i if east else columns - 1 - i
                node = (layer + down) * strides[0] + (row + south) * strides[1] + column + east
                latest = max(stamps[node - dx], stamps[node - dy], stamps[node - dx - dy])
                if dz:
                    above = node - dz
                    latest = max(latest, stamps[above], stamps[above - dx], stamps[above - dy], stamps[above - dx - dy])
                if latest <= number - directions:
                    continue
                s, here = slowness[layer, row, column], node * LANES
                if dz:
                    steps, times = (dz * LANES, dy * LANES, dx * LANES), (s * depth, s * height, s * width)
                    changed = _update_in_volume(squares, here, steps, times)
                else:
                    changed = _update_in_section(
                        squares, here, here - dx * LANES, here - dy * LANES, s * width, s * height
                    )
                if changed:
                    stamps[node], changes = number, True
    return changes


@step
def _cell_of(ground: Ground, z: float, y: float, x: float) -> tuple[int, int, int]:
    layers, rows, columns = ground.slowness.shape
    return min(int(z), layers - 1), min(int(y), rows - 1), min(int(x), columns - 1)


@step
def _in_plane(squares: np.ndarray, first: int, below: int, v: float, u: float) -> tuple[float, float, float]:
    """The bilinear value between four corners, and its slopes along rows and columns."""
    a, b = squares[np.uint64(first)], squares[np.uint64(first + LANES)]
    c, d = squares[np.uint64(first + below)], squares[np.uint64(first + below + LANES)]
    upper, lower = a + u * (b - a), c + u * (d - c)
    return upper + v * (lower - upper), lower - upper, b - a + v * (d - c - b + a)


@step
def _interpolate(
    ground: Ground, squares: np.ndarray, sources: np.ndarray, lane: int, z: float, y: float, x: float
) -> tuple[float, float, float, float]:
    """The squared time at a point, and its slopes per cell. The known curvature corrects the linear terms."""
    slowness, cell, strides = ground
    layer, row, column = _cell_of(ground, z, y, x)
    w, v, u, s = z - layer, y - row, x - column, slowness[layer, row, column]
    first = (layer * strides[0] + row * strides[1] + column) * LANES + lane
    value, by_row, by_column = _in_plane(squares, first, strides[1] * LANES, v, u)
    by_layer = 0.0
    if strides[0]:
        other, other_row, other_column = _in_plane(squares, first + strides[0] * LANES, strides[1] * LANES, v, u)
        by_layer = other - value
        value, by_row = value + w * by_layer, by_row + w * (other_row - by_row)
        by_column += w * (other_column - by_column)
    dz, dy, dx = (z - sources[lane, 0]) * cell[0], (y - sources[lane, 1]) * cell[1], (x - sources[lane, 2]) * cell[2]
    bend = _least(s * s, value / (dz * dz + dy * dy + dx * dx + 1e-12))  # one slow cell does not curve the front
    cz, cy, cx = bend * cell[0] ** 2, bend * cell[1] ** 2, bend * cell[2] ** 2
    value -= cz * w * (1 - w) + cy * v * (1 - v) + cx * u * (1 - u)
    return value, by_layer + cz * (2 * w - 1), by_row + cy * (2 * v - 1), by_column + cx * (2 * u - 1)


@kernel(allocates=False)
def read_times(
    ground: Ground, squares: np.ndarray, lanes: np.ndarray, sources: np.ndarray, receivers: np.ndarray, out: np.ndarray
) -> None:
    for ray in range(len(lanes)):
        z, y, x = receivers[ray, 0], receivers[ray, 1], receivers[ray, 2]
        square = _interpolate(ground, squares, sources, lanes[ray], z, y, x)[0]
        out[ray] = math.sqrt(max(square, 0.0))


@kernel(fastmath={"contract"})
def trace(
    ground: Ground, squares: np.ndarray, lanes: np.ndarray, sources: np.ndarray, receivers: np.ndarray, keep: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Walk down the times from each receiver to its source.

    Returns the number of strides of each ray, and for each stride its cell, its length and, with `keep`, its end.
    Without `keep`, the strides in one cell are joined.
    """
    slowness, cell, _ = ground
    layers, rows, columns = slowness.shape
    patience = int(2 * (layers + rows + columns) / STRIDE)  # a ray that needs more is lost, and goes straight home
    room = len(lanes) * (2 * patience + 2)
    counts, cells, lengths = np.zeros(len(lanes), np.int64), np.empty(room, np.int32), np.empty(room, np.float32)
    points, total = np.empty((room if keep else 0, 3)), 0
    gz, gy, gx = 1 / cell[0] ** 2 if cell[0] else 0.0, 1 / cell[1] ** 2, 1 / cell[2] ** 2
    for ray in range(len(lanes)):
        z, y, x = receivers[ray, 0], receivers[ray, 1], receivers[ray, 2]
        source, arrived, strides = sources[lanes[ray]], False, 0
        while not arrived:
            dz, dy, dx = source[0] - z, source[1] - y, source[2] - x
            reach = max(abs(dz), abs(dy), abs(dx))
            arrived = reach <= STRIDE
            if reach > 1.5 and strides < patience:
                _, sz, sy, sx = _interpolate(ground, squares, sources, lanes[ray], z, y, x)
                if sz != 0 or sy != 0 or sx != 0:
                    dz, dy, dx = -sz * gz, -sy * gy, -sx * gx
                    reach = max(abs(dz), abs(dy), abs(dx))
            scale = 1.0 if arrived else STRIDE / reach
            nz = min(max(z + scale * dz, 0.0), layers)
            ny, nx = min(max(y + scale * dy, 0.0), rows), min(max(x + scale * dx, 0.0), columns)
            layer, row, column = _cell_of(ground, (z + nz) / 2, (y + ny) / 2, (x + nx) / 2)
            passed = (layer * rows + row) * columns + column
            if keep or not counts[ray] or cells[total - 1] != passed:
                cells[total], lengths[total] = passed, 0
                counts[ray] += 1
                total += 1
            lengths[total - 1] += math.sqrt(
                ((nz - z) * cell[0]) ** 2 + ((ny - y) * cell[1]) ** 2 + ((nx - x) * cell[2]) ** 2
            )
            z, y, x, strides = nz, ny, nx, strides + 1
            if keep:
                points[total - 1, 0], points[total - 1, 1], points[total - 1, 2] = z, y, x
    return counts, cells[:total].copy(), lengths[:total].copy(), points[:total].copy()
