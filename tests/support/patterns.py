"""The images of Ortiz, Lyster and Deutsch, and pattern counts by brute force."""

from collections import Counter

import numpy as np

import georealize as gr


def stripes():
    """Fig. 10: stripes two cells thick and six apart."""
    return gr.Raster(np.tile(np.isin(np.arange(200) % 8, (3, 4))[:, None], (1, 60)), categorical=True)


def squares(side, share, seed, size=1000):
    """Fig. 4: squares around Poisson points, as many as cover the share on average."""
    generator, cells = np.random.default_rng(seed), np.zeros((size + 2 * side,) * 2)
    number = round(-np.log(1 - share) * (size + side) ** 2 / side**2)
    for row, column in generator.integers(0, size + side, (number, 2)):
        cells[row : row + side, column : column + side] = 1
    return gr.Raster(cells[side:-side, side:-side], categorical=True)


def brute_force(values, mask, spacing=1):
    """Frequencies by the paper's index, one placement at a time."""
    values, mask = (np.reshape(item, (-1, *np.shape(item)[-2:])) for item in (values, mask))
    codes = np.unique(values[~np.isnan(values)]).tolist()
    nodes = sorted(map(tuple, np.argwhere(mask)), key=lambda node: (-node[0], -node[1], node[2]))
    counts = Counter()
    for corner in np.ndindex(*(np.subtract(values.shape, spacing * (np.array(mask.shape) - 1)))):
        found = [values[tuple(np.add(corner, np.multiply(spacing, node)))] for node in nodes]
        if not np.isnan(found).any():
            counts[1 + sum(codes.index(code) * len(codes) ** power for power, code in enumerate(found))] += 1
    return {index: number / sum(counts.values()) for index, number in counts.items()}


def by_index(histogram):
    return dict(zip(histogram.indices, histogram.frequencies))


def distance(first, second):
    """The share of one histogram that would have to move to give the other."""
    a, b = by_index(first), by_index(second)
    return sum(abs(a.get(index, 0) - b.get(index, 0)) for index in {*a, *b}) / 2


def mean_run(phase, axis):
    """The mean length of the phase's runs along an axis."""
    starts = np.diff(np.asarray(phase, int), axis=axis, prepend=0) == 1
    return phase.sum() / starts.sum()


def isolated(values):
    """Inner cells of a 2-D array whose four neighbours all differ from them."""
    inner = values[1:-1, 1:-1]
    around = values[:-2, 1:-1], values[2:, 1:-1], values[1:-1, :-2], values[1:-1, 2:]
    return np.pad(np.all([side != inner for side in around], axis=0), 1)
