"""Keeping the variance of continuous variables.

A training image has more patterns near its mean than far from it, so the best match of a pattern is usually paler
than the pattern, and the copied values lose variance. Patterns are therefore stretched about the mean before the
search, by a gain that follows the matches until they are as far from the mean as the patterns were.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....compiled.jit import step
from .scan.packing import PackedImage
from .scan.pattern import Pattern

MOST_GAIN = 1.5


class VarianceCorrection(NamedTuple):
    """By variable; empty when it is off."""

    gains: np.ndarray
    means: np.ndarray
    variances: np.ndarray  # 0 for the variables that are left alone
    steps: np.ndarray  # (1,) taken so far


def build_variance(image: PackedImage, wanted: bool) -> VarianceCorrection:
    variances = np.where(image.categories == 0, np.nanvar(image.values, axis=1, dtype=float), 0.0)
    gains = np.ones(len(variances) if wanted and variances.any() else 0)
    return VarianceCorrection(gains, np.nanmean(image.values, axis=1, dtype=float), variances, np.zeros(1))


@step
def stretch(variance: VarianceCorrection, pattern: Pattern) -> None:
    for variable in range(len(variance.gains)):
        if variance.variances[variable] > 0 and pattern.wanted[variable]:
            mean, gain = variance.means[variable], variance.gains[variable]
            for index in range(pattern.starts[variable], pattern.starts[variable + 1]):
                pattern.values[index] = mean + gain * (pattern.values[index] - mean)


@step
def adapt(variance: VarianceCorrection, pattern: Pattern, image: PackedImage, site: int) -> None:
    """Learn from the site that was chosen for the stretched pattern."""
    if len(variance.gains):
        variance.steps[0] += 1
    for variable in range(len(variance.gains)):
        if variance.variances[variable] > 0 and pattern.wanted[variable] and pattern.masses[variable] > 0:
            mean, gain, lost = variance.means[variable], variance.gains[variable], 0.0
            for index in range(pattern.starts[variable], pattern.starts[variable + 1]):
                found = image.values[variable, site + pattern.offsets[index]]
                if not np.isnan(found):
                    lost += pattern.weights[index] * (
                        ((pattern.values[index] - mean) / gain) ** 2 - (found - mean) ** 2
                    )
            lost = min(1.0, max(-1.0, lost / (pattern.masses[variable] * variance.variances[variable])))
            # The loss changes quickly while the grid is sparse, and slowly later.
            variance.gains[variable] = min(MOST_GAIN, max(1.0, gain + max(0.005, 3 / (variance.steps[0] + 30)) * lost))
