"""Comparing two sets of realizations."""

import numpy as np

from georealize.core.diagnostics.checks.spatial import connectivity_at, euler_number, variogram_at


def _offsets(ndim, lags, axis):
    return np.outer(list(lags), np.eye(ndim, dtype=np.int64)[axis])


def variogram(values, lags, axis):
    return variogram_at(values, _offsets(np.ndim(values), lags, axis))


def connectivity(phase, lags, axis):
    return connectivity_at(phase, _offsets(np.ndim(phase), lags, axis))


def signature(values, cut, lags=(1, 3, 8, 20)):
    """Statistics of one 2-D realization, by name. Cells above the cut form the phase."""
    phase = values > cut
    found = {"proportion": phase.mean(), "mean": values.mean(), "euler number": euler_number(phase)}
    for axis, name in enumerate("yx"):
        found.update({f"variogram {name} {lag}": value for lag, value in zip(lags, variogram(values, lags, axis))})
        far = lags[2:]
        found.update({f"connectivity {name} {lag}": value for lag, value in zip(far, connectivity(phase, far, axis))})
    return found


def z_scores(first, second, cut):
    """For each statistic, the difference of the two sets' means in standard errors."""
    tables = [[signature(getattr(item, "values", item), cut) for item in group] for group in (first, second)]
    scores = {}
    for name in tables[0][0]:
        a, b = (np.array([row[name] for row in table]) for table in tables)
        a, b = a[~np.isnan(a)], b[~np.isnan(b)]
        error = np.sqrt(a.var(ddof=1) / len(a) + b.var(ddof=1) / len(b))
        scores[name] = (a.mean() - b.mean()) / error if a.mean() != b.mean() else 0.0
    return scores


def worst(scores):
    name = max(scores, key=lambda key: abs(scores[key]))
    return abs(scores[name]), name


def isolated_cells(stack):
    """Per realization, the mean number of cells that differ from all four neighbours."""
    padded = np.pad(stack, ((0, 0), (1, 1), (1, 1)), mode="edge")
    others = padded[:, :-2, 1:-1], padded[:, 2:, 1:-1], padded[:, 1:-1, :-2], padded[:, 1:-1, 2:]
    return np.all([other != stack for other in others], axis=0).sum() / len(stack)
