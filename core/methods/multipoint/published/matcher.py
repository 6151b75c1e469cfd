"""A method's settings turned into what the kernel reads."""

from __future__ import annotations

import math

import numpy as np

from ....parameters import chose
from ..settings import Matching
from .plan import DIRECT, QUICK, Rule, ScanPlan
from .scan.bit_sieve import MOST_NEIGHBORS
from .scan.neighbors import build_search
from .scan.packing import Packer, scattering_stride
from .scan.pattern import Metric
from .scan.spectra import Spectra, fft_is_cheaper

# The defaults of the published methods.
NEIGHBORS, QUICK_NEIGHBORS, THRESHOLD, SCAN_FRACTION = 24, 50, 0.05, 0.25
ADAPTIVE_THRESHOLD = 0.05  # of the distance between random patterns
# A site picked at random has about this error, which weighs patterns against blocks as Direct Sampling's defaults do.
RANDOM_ERROR = 10.0


class Matcher:
    def __init__(self, packer: Packer, shape: tuple[int, int, int], matching: Matching, maps: np.ndarray) -> None:
        self.packer, quick = packer, not matching.direct
        neighbors, share, thresholds = matching.neighbors, matching.share, matching.thresholds
        if neighbors is None:
            neighbors = np.full(len(matching.weights), QUICK_NEIGHBORS if quick else NEIGHBORS, np.int64)
        if share is None:
            share = 1.0 if quick else SCAN_FRACTION
        chose("neighbors", int(neighbors[0]))
        chose("scan_fraction", share)
        if quick:
            thresholds = np.zeros(len(neighbors))
            gains = RANDOM_ERROR * matching.weights / matching.weights.mean() / packer.mismatches
        else:
            if thresholds is None:
                thresholds = (
                    ADAPTIVE_THRESHOLD * packer.image.chances
                    if packer.images.ranked
                    else np.full(len(neighbors), THRESHOLD)
                )
            chose("threshold", float(thresholds[0]))
            gains = 1 / thresholds
        self.search = build_search(shape, packer.images.sides, neighbors, maps, matching.alpha, matching.kernel)
        self.metric = Metric(thresholds, gains, squared=quick, pooled=quick)
        self.rule = Rule(QUICK if quick else DIRECT, math.ceil(share * packer.sites), matching.k)
        self.in_bits = packer.suits_bits() and len(self.search.weights) == 0 and neighbors[0] <= MOST_NEIGHBORS
        # A full scan is fastest in the image's own order, where nearby sites share cache lines and fail together.
        self.tiles = packer.tiles(1, self.in_bits) if quick else None
        in_pattern = np.minimum(neighbors, len(self.search.steps)) * share
        self.spectra = (
            Spectra(packer.image) if quick and fft_is_cheaper(packer.image, in_pattern, self.in_bits) else None
        )

    def plan(self, generator: np.random.Generator) -> ScanPlan:
        tiles = self.tiles or self.packer.tiles(scattering_stride(self.packer.sites, generator), self.in_bits)
        return ScanPlan(self.packer.image, tiles, self.search, self.metric, self.rule, int(generator.integers(1 << 63)))
