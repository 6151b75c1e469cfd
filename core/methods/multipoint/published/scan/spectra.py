"""The mismatch map by FFT (Gravey and Mariethoz 2020, Eq. 13), as lower bounds for the sieve.

A pattern that fits never wraps, so one transform along the flat sites serves any dimension and number of images.
"""

from __future__ import annotations

import math

import numpy as np

from .....fourier import AxisPlan, aligned, fast_length
from .packing import PackedImage
from .pattern import Pattern

ROUND_OFF = 1e-5  # of single-precision transforms, relative to the largest possible sum; far on the safe side


def _plans(length: int) -> tuple[AxisPlan, AxisPlan]:
    """From a signal in single precision to its spectrum, and back into the same signal."""
    signal, spectrum = aligned((length,), np.float32), aligned((length // 2 + 1,), np.complex64)
    return AxisPlan(signal, spectrum, 0), AxisPlan(spectrum, signal, 0, backward=True)


class Spectra:
    """The transforms of the functions f of Eq. 1 over the training image."""

    def __init__(self, image: PackedImage) -> None:
        self.image = image
        self.length = 2 * fast_length(image.values.shape[1] // 2 + 1)
        forward = _plans(self.length)[0]

        def spectrum(values: np.ndarray) -> np.ndarray:
            forward.source[:] = np.pad(values, (0, self.length - len(values))) / self.length
            return forward().copy()

        self.terms: list[list[np.ndarray]] = []
        self.informed = [
            spectrum(~np.isnan(values)) if gaps else None for values, gaps in zip(image.values, image.gaps)
        ]
        for values, categories in zip(image.values, image.categories):
            centred = np.nan_to_num(values - 0.5)
            differing = [(values != category) & ~np.isnan(values) for category in range(categories)]
            self.terms.append([spectrum(term) for term in differing or (centred**2, centred)])


class Mapper:
    """One thread's buffers."""

    def __init__(self, spectra: Spectra) -> None:
        self.spectra, (self.forward, self.backward) = spectra, _plans(spectra.length)
        self.total = np.empty_like(self.forward.target)

    def fill(self, pattern: Pattern, bounds: np.ndarray) -> None:
        """A lower bound of each site's mismatch with the pattern."""
        image, pooled, shift = self.spectra.image, [], 0.0
        bounds[:] = 0
        for variable, (terms, informed) in enumerate(zip(self.spectra.terms, self.spectra.informed)):
            part, gain = slice(*pattern.starts[variable : variable + 2]), pattern.gains[variable]
            if part.start == part.stop:
                continue
            offsets, values = pattern.offsets[part], pattern.values[part].astype(float)
            weights = pattern.weights[part] / pattern.masses[variable]
            if image.categories[variable]:
                factors, squares = [values == category for category in range(len(terms))], 0 * values
            else:
                factors, squares = [np.ones_like(values), 1 - 2 * values], (values - 0.5) ** 2
            sums = [(term, offsets, gain * weights * factor) for term, factor in zip(terms, factors) if factor.any()]
            doubt = ROUND_OFF * gain * (1 + float(weights @ squares))
            if informed is None:
                pooled += sums
                shift += gain * float(weights @ squares) - doubt
            else:
                # Divided by the weight that meets data, so that a gap is no perfect match.
                met = self._correlate([(informed, offsets, weights)])[: len(bounds)] + np.float32(ROUND_OFF)
                total = self._correlate([*sums, (informed, offsets, gain * weights * squares)])[: len(bounds)]
                bounds += np.where(met >= 0.5, np.maximum(total - np.float32(doubt), 0) / np.maximum(met, 0.5), np.inf)
        if pooled:
            bounds += self._correlate(pooled)[: len(bounds)]
            bounds += np.float32(shift)

    def _correlate(self, sums: list[tuple[np.ndarray, np.ndarray, np.ndarray]]) -> np.ndarray:
        signal, spectrum = self.forward.source, self.forward.target
        self.total[:] = 0
        for term, offsets, weights in sums:
            signal[:] = 0
            np.add.at(signal, -offsets, weights.astype(np.float32))
            self.forward()
            spectrum *= term
            self.total += spectrum
        spectrum[:] = self.total
        return self.backward()


def fft_is_cheaper(image: PackedImage, neighbors: np.ndarray, in_bits: bool) -> bool:
    """Compare the two costs for one cell, in nanoseconds per site as measured with AVX-512."""
    sites, facies = image.values.shape[1], image.categories > 0
    scan = neighbors @ np.where(facies, 0.001 if in_bits else 0.012, 0.02)
    transforms = 1 + np.where(facies, np.minimum(image.categories, neighbors), 2).sum() + 4 * image.gaps.sum()
    return bool(1 + 0.17 * transforms * math.log2(sites + 1) + 30_000 / sites < scan)
