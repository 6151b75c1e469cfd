"""What the levels are chosen from: how the codes of the image differ with the lag."""

from __future__ import annotations

import math

import numpy as np

from .coding import INVENTED, WordCoding

PAIRS = 4000  # of sites
UNLIKE = 0.55  # the length of the structures is the lag at which differences reach this share of chance. Unproven.
# An image repeats at a lag where its variogram returns under this share of the variance. test_levels.py checks it
# on a lattice and on irregular images.
REPEATED = 0.08
CROP = 160, 56  # cells along each side, in 2-D and 3-D, in which repetition is sought


def gaps(coding: WordCoding, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The mean distance between (variable, pair) codes."""
    return np.minimum(np.abs(first.astype(float) - second), coding.caps[:, None]).mean(axis=1)  # type: ignore[no-any-return]


def chances_and_ranges(
    coding: WordCoding, codes: np.ndarray, generator: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The distance between random cells by variable, and the length of the structures along each axis."""
    flat, sides = codes.reshape(len(codes), -1), codes.shape[2:]
    real = np.flatnonzero(~coding.images.gaps)
    sites = real[generator.integers(len(real), size=8 * PAIRS)]
    chances = gaps(coding, flat[:, sites], flat[:, sites[::-1]])
    ranges, varying = np.ones(3), chances > 0
    for axis, along in enumerate(np.unravel_index(sites, codes.shape[1:])[1:]):
        for lag in np.unique(np.rint(2 ** np.arange(0, math.log2(max(1, sides[axis] / 2)), 0.5)).astype(np.int64)):
            first = sites[along + lag < sides[axis]]
            second = first + lag * math.prod(sides[axis + 1 :])
            both = flat[0].take(second) & INVENTED == 0
            ranges[axis] = lag
            if both.any() and varying.any():
                shares = gaps(coding, flat.take(first[both], 1), flat.take(second[both], 1))[varying] / chances[varying]
                # Mean differences grow as the root of mean squares.
                if np.mean(shares ** np.where(coding.facies[varying], 1, 2)) >= UNLIKE:
                    break
    return np.where(varying, chances, 1.0), ranges


def repeats(codes: np.ndarray) -> bool:
    """Whether 3-D codes are a lattice: the variogram map falls to nearly 0 again, away from its middle."""
    from scipy.fft import irfftn, next_fast_len, rfftn
    from scipy.ndimage import label

    codes = codes[(slice(CROP[int(min(codes.shape) > 1)]),) * 3]
    real = (codes & INVENTED == 0).astype(np.float32)
    spread = codes[real > 0].std() if real.any() else 0
    if spread == 0:
        return False
    values = ((codes - codes[real > 0].mean()) / spread).astype(np.float32) * real
    shape = [next_fast_len(side + side // 2) for side in codes.shape]
    ones, plain, squares = (rfftn(item, shape) for item in (real, values, values**2))
    lags = np.ix_(*(np.arange(-(side // 2), side // 2 + 1) for side in codes.shape))
    pairs = irfftn(np.abs(ones) ** 2, shape)[lags]
    halves = irfftn((squares * ones.conj()).real - np.abs(plain) ** 2, shape)[lags]
    energy = irfftn((squares * ones.conj()).real, shape)[lags]
    # An overlap that is small, or nearly of one value, matches by chance.
    low = (halves < REPEATED * energy) & (pairs > real.sum() / 3) & (energy > pairs / 2)
    near = label((halves < 3 * REPEATED * energy), np.ones((3, 3, 3)))[0]
    return bool((near[low] != near[tuple(np.array(near.shape) // 2)]).any())
