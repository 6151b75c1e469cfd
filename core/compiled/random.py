"""Random numbers as a function of a key and a counter, so that they do not depend on the order of work."""

from __future__ import annotations

import numpy as np

from .jit import step


@step
def random_bits(key: int, counter: int) -> np.uint64:
    """64 bits, by the SplitMix64 finalizer."""
    bits = np.uint64(key) + np.uint64(counter + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@step
def uniform(key: int, counter: int) -> float:
    """A number in [0, 1)."""
    return float(random_bits(key, counter) >> np.uint64(11)) * 2.0**-53


@step
def below(key: int, counter: int, limit: int) -> int:
    """A whole number in [0, limit)."""
    return int(uniform(key, counter) * limit)
