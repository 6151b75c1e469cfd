"""How long the bodies of a map are, and how well they conduct. None of it shares code with the product."""

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve


def conductivity(sand, axis, contrast=1000.0):
    """The effective one along an axis, by finite volumes. The rest of the ground has 1."""
    k = np.where(np.moveaxis(sand, axis, 0), contrast, 1.0)
    cells = np.arange(k.size).reshape(k.shape)
    first = np.concatenate([cells[:-1].ravel(), cells[:, :-1].ravel()])
    second = np.concatenate([cells[1:].ravel(), cells[:, 1:].ravel()])
    links = sparse.coo_matrix((2 / (1 / k.flat[first] + 1 / k.flat[second]), (first, second)), (k.size, k.size))
    ends, inflow = np.zeros(k.shape), np.zeros(k.shape)
    ends[[0, -1]], inflow[0] = 2 * k[[0, -1]], 2 * k[0]
    links = links + links.T
    matrix = sparse.diags(np.ravel(links.sum(axis=1)) + ends.ravel()) - links
    heads = spsolve(matrix.tocsc(), inflow.ravel(), permc_spec="MMD_AT_PLUS_A").reshape(k.shape)
    return (2 * k[-1] * heads[-1]).sum() * k.shape[0] / k.shape[1]


def path_lengths(body, axis):
    """For each cell of a body, the longest path through it that advances one cell along the axis with each step."""
    body = np.moveaxis(body, axis, 0)
    runs = np.zeros((2, *body.shape))
    for run, cells in ((runs[0], body), (runs[1, ::-1], body[::-1])):
        run[0] = cells[0]
        for row in range(1, len(cells)):
            run[row] = cells[row] * (1 + ndimage.maximum_filter1d(run[row - 1], 3, mode="constant"))
    return np.moveaxis((runs.sum(axis=0) - 1) * body, 0, axis)


def length(body):
    """The mean over the cells of bodies of their longest path, along whichever axis."""
    return np.maximum(path_lengths(body, 0), path_lengths(body, 1))[body].mean()


def windows(values, side, count=4):
    """Evenly spread over an image, count × count of them."""
    rows, columns = (np.linspace(0, size - side, count).astype(int) for size in values.shape)
    return [values[row : row + side, column : column + side] for row in rows for column in columns]
