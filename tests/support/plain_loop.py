"""Direct Sampling as section 2 of the paper writes it, with early exit. It shares no code with the product."""

import numpy as np
from numba import njit


def plain_direct_sampling(image, categorical, shape, neighbors, threshold, scan_fraction, seed):
    generator = np.random.default_rng(seed)
    low, span = (0.0, 1.0) if categorical else (image.min(), np.ptp(image))
    radii = np.minimum(np.array(image.shape) // 4, np.array(shape) - 1)
    lags = np.indices(2 * radii + 1).reshape(2, -1).T - radii
    lags = lags[np.lexsort((np.abs(lags @ (shape[1], 1)), (lags**2).sum(axis=1)))]
    rows, columns = np.divmod(generator.permutation(image.size).astype(np.int32), image.shape[1])
    path = generator.permutation(shape[0] * shape[1])
    starts = generator.integers(image.size, size=len(path))
    scaled = ((image - low) / span).astype(np.float32)
    budget = int(np.ceil(scan_fraction * image.size))
    sites = _loop(scaled, categorical, shape, lags, path, starts, rows, columns, neighbors, threshold, budget)
    return image.ravel()[sites]


@njit(nogil=True)
def _loop(image, categorical, shape, lags, path, starts, rows, columns, neighbors, threshold, budget):
    height, width = image.shape
    flat = image.ravel()
    sites = np.full(shape, -1)
    offsets, values = np.empty(neighbors, np.int64), np.empty(neighbors, np.float32)
    for turn in range(len(path)):
        y, x = divmod(path[turn], shape[1])
        n = top = bottom = left = right = 0
        for lag in range(len(lags)):
            dy, dx = lags[lag, 0], lags[lag, 1]
            if 0 <= y + dy < shape[0] and 0 <= x + dx < shape[1] and sites[y + dy, x + dx] >= 0:
                offsets[n], values[n] = dy * width + dx, flat[sites[y + dy, x + dx]]
                top, bottom, left, right = min(top, dy), max(bottom, dy), min(left, dx), max(right, dx)
                n += 1
                if n == neighbors:
                    break
        best, least, place = -1, np.float32(np.inf), starts[turn]
        for scanned in range(flat.size):
            if scanned >= budget and best >= 0:
                break
            place = place + 1 if place + 1 < flat.size else 0
            row, column = rows[place], columns[place]
            if row + top < 0 or row + bottom >= height or column + left < 0 or column + right >= width:
                continue
            site, total = row * width + column, np.float32(0)
            for i in range(n):
                other = flat[np.uint64(site + offsets[i])]
                total += np.float32(other != values[i]) if categorical else abs(other - values[i])
                if total >= least:
                    break
            if total < least:
                best, least = site, total
                if total <= threshold * n:
                    break
        sites[y, x] = best
    return sites
