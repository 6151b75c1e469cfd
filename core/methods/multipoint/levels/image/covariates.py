"""What the variables that are known nearly everywhere say about the others, by a regression within the image.

A covariate that says little must weigh little, or its patterns would be matched at the cost of those that matter.
"""

from __future__ import annotations

import numpy as np

from .coding import INVENTED, WordCoding

SITES = 20_000  # in the regression
# The rest were chosen so that an unrelated covariate does not cost rare facies their share. Only TELLING is checked.
BINS = 12  # of a continuous covariate, and of its moving mean
TELLING = 0.5  # a covariate that explains this share of the variance has its full weight. Checked on the covariate.
LEAST_WEIGHT = 0.05  # its patterns may say what its values do not
RAREST = 0.002  # rarer facies would seem explained by chance


class CovariateRegression:
    """With none, the weights are 1 and nothing is explained."""

    def __init__(
        self, coding: WordCoding, codes: np.ndarray, ranges: np.ndarray, hard: np.ndarray, which: np.ndarray
    ) -> None:
        """The image's codes and ranges, the (variable, layer, row, column) data, and which variables are covariates."""
        self.weights, self.explained = np.ones(len(which)), np.zeros(len(which))
        self.shifts: dict[int, np.ndarray] = {}  # of each simulated variable's class shares, from the image's
        if not which.any() or which.all():
            return
        generator, real = np.random.default_rng(0), codes[0] & INVENTED == 0
        sites = generator.choice(np.flatnonzero(real), SITES)
        sides = 2 * np.minimum(ranges, np.array(hard.shape[1:]) // 8).astype(np.int64) + 1
        features, departures = {}, []
        for variable in np.flatnonzero(which):
            known = ~np.isnan(hard[variable])
            cells, given = generator.choice(np.flatnonzero(known), SITES), coding.encode(variable, hard[variable])
            pairs = [(codes[variable], given), (_mean(codes[variable], real, (1, *sides)), _mean(given, known, sides))]
            columns = []
            for number, (in_image, in_grid) in enumerate(pairs):
                ours, theirs = in_image.ravel()[sites], in_grid.ravel()[cells]
                by_facies = coding.facies[variable] and number == 0
                edges = np.unique(ours if by_facies else np.quantile(ours, np.arange(1, BINS) / BINS))
                above = ours[:, None] > edges
                columns.append(above - above.mean(axis=0))
                departures.append((theirs[:, None] > edges).mean(axis=0) - above.mean(axis=0))
            features[variable] = np.hstack(columns)
        self.weights[which] = LEAST_WEIGHT
        together = np.hstack(list(features.values()))
        for variable in np.flatnonzero(~which):
            values = codes[variable].ravel()[sites]
            classes = np.eye((values >> coding.shifts[variable]).max() + 1)[values >> coding.shifts[variable]]
            targets = classes[:, classes.mean(axis=0) >= RAREST] if coding.facies[variable] else 1.0 * values[:, None]
            self.explained[variable] = _explained(together, targets)
            self.shifts[variable] = np.concatenate(departures) @ _coefficients(together, classes)
            # Zones of an image may differ in their textures alone. Those are moving means, so chance explains some.
            roughness = _roughness(codes[variable], real, coding.caps[variable], sides, sites)
            for other, own in features.items():
                chance = min(0.5, own.shape[1] * sides.prod() / real.sum())
                told = max(_explained(own, targets), (_explained(own, roughness) - chance) / (1 - chance))
                self.weights[other] = np.clip(told / TELLING, self.weights[other], 1)


def _mean(values: np.ndarray, real: np.ndarray, sides: np.ndarray | tuple[int, ...]) -> np.ndarray:
    """A moving mean of the real cells."""
    from scipy.ndimage import uniform_filter

    sums, counts = (uniform_filter(item.astype(np.float32), tuple(sides)) for item in (values * real, real))
    return sums / np.maximum(counts, 1e-6)  # type: ignore[no-any-return]


def _roughness(codes: np.ndarray, real: np.ndarray, cap: int, sides: np.ndarray, sites: np.ndarray) -> np.ndarray:
    """(site, direction) moving means of the differences between adjacent cells, along the axes and the diagonals."""
    columns = []
    for step in (0, 0, 1), (0, 1, 0), (1, 0, 0), (0, 1, 1), (0, 1, -1):
        if (np.array(codes.shape[1:]) > np.abs(step)).all():
            gaps = np.minimum(np.abs(np.roll(codes, step, (1, 2, 3)).astype(np.int32) - codes), cap)
            columns.append(_mean(gaps, real & np.roll(real, step, (1, 2, 3)), (1, *sides)).ravel()[sites])
    return np.array(columns, float).reshape(-1, len(sites)).T


def _coefficients(features: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """The features are centred. A slight ridge settles those that say the same."""
    return np.linalg.solve(features.T @ features + np.eye(features.shape[1]), features.T @ targets)


def _explained(features: np.ndarray, targets: np.ndarray) -> float:
    """The share of the variance, for the best explained column of the targets."""
    fitted = features @ _coefficients(features, targets)
    return float((fitted.var(axis=0) / np.maximum(targets.var(axis=0), 1e-12)).max(initial=0))
