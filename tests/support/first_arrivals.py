"""First arrivals by Dijkstra's shortest paths. It shares neither code nor method with the product's solver."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

import georealize as gr
from support.block_cases import herten_sections


def graph_times(slowness, sources, receivers, parts=6):
    """Through a raster of a section, with `parts` nodes along each side of a cell (Moser 1991).

    With six, times in even ground are late by 0.3 % at most.
    """
    grid, values = slowness.grid, slowness.values[::-1]
    width = grid.nx * parts + 1
    rim = np.array([(j, i) for j in range(parts + 1) for i in range(parts + 1) if {j, i} & {0, parts}])
    size = np.array(grid.cell[::-1]) / parts
    row, column = np.indices(values.shape).reshape(2, -1)
    nodes = (row[:, None] * parts + rim[:, 0]) * width + column[:, None] * parts + rim[:, 1]
    used, nodes = np.unique(nodes, return_inverse=True)
    nodes = nodes.reshape(grid.size, -1)
    padded = np.pad(values, 1, constant_values=np.inf)
    links = []
    for a, b in combinations(range(len(rim)), 2):
        side = [axis for axis in (0, 1) if rim[a, axis] == rim[b, axis] and rim[a, axis] in (0, parts)]
        speed, cells = values.ravel(), slice(None)
        if side:  # along a side, a wave takes the faster of two cells; one of the two lists the link
            if np.abs(rim[a] - rim[b]).sum() > 1:
                continue
            shift = np.eye(2, dtype=int)[side[0]] * (1 if rim[a, side[0]] else -1)
            other = padded[row + 1 + shift[0], column + 1 + shift[1]]
            speed, cells = np.minimum(speed, other), np.isinf(other) | (shift.sum() > 0)
        links.append((nodes[cells, a], nodes[cells, b], speed[cells] * np.hypot(*(rim[a] - rim[b]) * size)))
    antennas, which = np.unique(np.vstack([sources, receivers]), axis=0, return_inverse=True)
    for number, place in enumerate((antennas - grid.origin)[:, ::-1] / grid.cell[::-1]):
        for cell in np.flatnonzero((abs(row + 0.5 - place[0]) < 0.500001) & (abs(column + 0.5 - place[1]) < 0.500001)):
            lags = (rim - (place - (row[cell], column[cell])) * parts) * size
            # An antenna in two cells gets each shared link twice; the shorter is kept below.
            links.append((np.full(len(rim), len(used) + number), nodes[cell], values.flat[cell] * np.hypot(*lags.T)))
    first, second, times = map(np.concatenate, zip(*links))
    total, own = len(used) + len(antennas), np.flatnonzero(first >= len(used))
    own = own[np.argsort(times[own])]
    keep = first < len(used)
    keep[own[np.unique(first[own] * total + second[own], return_index=True)[1]]] = True
    graph = coo_matrix((times[keep] + 1e-12, (first[keep], second[keep])), (total, total)).tocsr()
    starts, ends = np.split(len(used) + which.ravel(), 2)
    distinct, source = np.unique(starts, return_inverse=True)
    return dijkstra(graph, directed=False, indices=distinct)[source, ends]


def survey(spacing=0.25):
    """That of Straubhaar et al. (2016), across a section of 4 × 7 m."""
    return gr.crosshole_survey([(0.025, 6.875), (0.025, 0.125)], [(3.975, 6.875), (3.975, 0.125)], spacing, 50)


def picked(rays, truth, noise, seed):
    """The rays with noisy first arrivals through the truth."""
    times = graph_times(truth, rays.sources, rays.receivers) + np.random.default_rng(seed).normal(0, noise, len(rays))
    return replace(rays, times=times, errors=np.full(len(rays), noise))


def herten_window(column):
    """Sections 2 to 6 as training images, and 80 columns of section 1 as the truth."""
    first, *others = herten_sections()
    truth = gr.Raster(first[:, column : column + 80], gr.Grid(80, 140, cell=0.05))
    return [gr.Raster(section, categorical=True) for section in others], truth


def by_rows(images, truth):
    """The Brier score of the images' shares of the facies in each row."""
    together = np.hstack([image.values for image in images])
    codes = np.union1d(together, truth)[:, None, None]
    return (((together == codes).mean(axis=2, keepdims=True) - (truth == codes)) ** 2).sum(axis=0).mean()


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))
