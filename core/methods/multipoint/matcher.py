"""A method's settings turned into what the kernel reads."""

from __future__ import annotations

import math

import numpy as np

from .plan import DIRECT, QUICK, Plan, Rule
from .scan.bit_sieve import MOST_NEIGHBORS
from .scan.neighbors import build_search, reach
from .scan.packing import Packer, scattering_stride
from .scan.pattern import Metric
from .scan.spectra import Spectra, fft_is_cheaper
from .settings import Matching


class Matcher:
    def __init__(self, packer: Packer, shape: tuple[int, int, int], matching: Matching, maps: np.ndarray) -> None:
        self.packer, quick = packer, matching.thresholds is None
        longest = reach(packer.image.shapes)
        self.search = build_search(shape, longest, matching.neighbors, maps, matching.alpha, matching.kernel)
        thresholds = np.zeros_like(matching.gains) if matching.thresholds is None else matching.thresholds
        self.metric = Metric(thresholds, matching.gains, squared=quick, pooled=quick)
        self.rule = Rule(QUICK if quick else DIRECT, math.ceil(matching.share * packer.sites), matching.k)
        self.in_bits = packer.suits_bits() and len(self.search.weights) == 0 and matching.neighbors[0] <= MOST_NEIGHBORS
        # A full scan is fastest in the image's own order, where nearby sites share cache lines and fail together.
        self.tiles = packer.tiles(1, self.in_bits) if quick else None
        in_pattern = np.minimum(matching.neighbors, len(self.search.steps)) * matching.share
        self.spectra = (
            Spectra(packer.image) if quick and fft_is_cheaper(packer.image, in_pattern, self.in_bits) else None
        )

    def plan(self, generator: np.random.Generator) -> Plan:
        tiles = self.tiles or self.packer.tiles(scattering_stride(self.packer.sites, generator), self.in_bits)
        return Plan(self.packer.image, tiles, self.search, self.metric, self.rule, int(generator.integers(1 << 63)))
