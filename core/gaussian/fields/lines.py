"""The random line processes of the fifteen models (Emery and Lantuéjoul 2006, section 2.3).

A line sees a point x through t = vector · x + offset. Coordinates are measured from the centre of the domain.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.special import factorial, gamma

from ..covariance.kinds import order_of
from ..covariance.model import Covariance

STEP, RAMP, CUBIC, WALK = range(4)  # what a line does on each unit interval of t
WALK_STEPS = 512  # across the domain
TERMS = 16  # of a polynomial line; enough for a cosine over one radian
_MOST_TURNS = 1e9  # a faster line is white noise already, and would run out of digits


class Intervals(NamedTuple):
    """Lines cut into unit intervals. Each holds the profile with a random sign, or one level of a random walk."""

    profile: int
    vectors: np.ndarray
    offsets: np.ndarray
    amplitudes: np.ndarray
    keys: np.ndarray
    walks: np.ndarray


class Waves(NamedTuple):
    """Lines amplitude × cos(2πt)."""

    vectors: np.ndarray
    offsets: np.ndarray
    amplitudes: np.ndarray


class Polynomials(NamedTuple):
    vectors: np.ndarray
    coefficients: np.ndarray  # (line, TERMS), by rising degree


def van_der_corput(count: int) -> np.ndarray:
    """Directions that are evenly spread over the sphere."""
    turn, height = np.zeros(count), np.zeros(count)
    for base, total in ((2, turn), (3, height)):
        rest, weight = np.arange(1, count + 1), 1.0
        while rest.any():
            weight /= base
            rest, digit = np.divmod(rest, base)
            total += weight * digit
    radius = np.sqrt(1 - height**2)
    return np.column_stack([radius * np.cos(2 * np.pi * turn), radius * np.sin(2 * np.pi * turn), height])


class LineMaker:
    """Draws the lines of one structure. Their sum has its covariance inside the box ± half."""

    def __init__(self, structure: Covariance, count: int, half: np.ndarray, mesh: np.ndarray) -> None:
        self.structure, self.count = structure, count
        self.directions, self.stretch = van_der_corput(count), structure.stretch
        self.stretch[:, len(half) :] = 0
        steps = np.linalg.norm(self.stretch, axis=0)[: len(half)]
        corners = (2 * np.array(list(np.ndindex((2,) * len(half)))) - 1) * half
        # Both in units of the scale.
        self.diameter = max(2.001 * np.linalg.norm(structure.reduced(corners), axis=1).max(), 1e-9)
        self.mesh = min((steps * mesh)[steps > 1e-9 * steps.max()].min(initial=np.inf), self.diameter / 10)

    def draw(self, rng: np.random.Generator) -> list[Any]:
        vectors = self.directions @ Rotation.from_quat(rng.normal(size=4)).as_matrix() @ self.stretch
        vectors *= np.where(vectors[:, :1] < 0, -1, 1)  # the kernels walk rows with t rising
        kind, shape, variance = self.structure.kind, self.structure.shape, self.structure.sill / self.count
        if order_of(kind, shape) >= 0:
            return self._intrinsic(rng, vectors, variance)
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            profile, rates = _stationary(kind, shape, rng, self.count)
        vectors *= np.fmin(rates, _MOST_TURNS / self.diameter)[:, None]
        if profile is None:
            return [Waves(vectors / (2 * np.pi), rng.random(self.count), np.full(self.count, math.sqrt(2 * variance)))]
        return [_intervals(profile, vectors, np.full(self.count, variance), rng)]

    def _intrinsic(self, rng: np.random.Generator, vectors: np.ndarray, slope: float) -> list[Any]:
        kind, shape = self.structure.kind, self.structure.shape or 1.0
        order, exponents = order_of(kind, shape), np.full(self.count, shape)
        if kind == "mixed_power":
            exponents, slope = shape * _strata(rng, self.count), slope * shape
        elif kind == "power" and shape % 2 == 0:
            coefficients = np.zeros((self.count, TERMS))
            spread = math.sqrt(slope * (shape + 1) * math.comb(int(shape), order + 1))
            coefficients[:, order + 1] = spread * rng.normal(size=self.count)
            return [Polynomials(vectors, coefficients)]
        rough, smooth = exponents <= 1, exponents[exponents > 1]
        # Eqs. 30 and 27 without their factor in r.
        if kind == "spline":
            strength = np.pi ** (1 - smooth) * gamma(smooth + 2) / 2 ** (smooth - 1)
        else:
            strength = -(np.pi ** (0.5 - smooth)) * gamma(smooth + 2) * gamma((smooth + 3) / 2 - order)
            strength /= 2.0 ** (2 * order - 3) * gamma(order - smooth / 2) * gamma(smooth + 2 - 2 * order)
        return [
            *self._triangles(rng, vectors[rough], exponents[rough], slope),
            *self._spectrum(rng, vectors[~rough], smooth, slope * strength / np.pi, order),
        ]

    def _triangles(self, rng: np.random.Generator, vectors: np.ndarray, b: np.ndarray, slope: float) -> list[Any]:
        """Eq. 25 over the diameter. Lengths are drawn evenly in their logarithm and weighted, to serve all lags.

        The mixture's atom, a triangle as long as the domain, is a linear variogram, so the walk stands in for it.
        """
        sills, least = slope * (b + 1) * self.diameter**b, self.mesh / self.diameter
        walk_share, pick, place = np.where(b == 1, 1.0, 0.25), _strata(rng, len(b)), _strata(rng, len(b))
        walk, short = pick < walk_share, pick > 0.85
        with np.errstate(under="ignore"):
            lengths = np.maximum(np.where(short, least * place ** (1 / b), least**place), 1 / _MOST_TURNS)
        weights = (1 - b) * np.where(short, least**b / 0.15, b * lengths**b * -math.log(least) / 0.6)
        rates = 1 / (lengths * self.diameter)
        steps = _intervals(STEP, (vectors * rates[:, None])[~walk], (sills * weights)[~walk], rng)
        jumps = (2 * sills * b / walk_share / WALK_STEPS)[walk]
        walks = np.cumsum(2 * rng.integers(0, 2, (len(jumps), WALK_STEPS + 2), np.int16) - 1, axis=1, dtype=np.int16)
        lines = _intervals(WALK, vectors[walk] * WALK_STEPS / self.diameter, jumps, rng)
        return [steps, lines._replace(offsets=lines.offsets + WALK_STEPS // 2, walks=walks)]

    def _spectrum(
        self, rng: np.random.Generator, vectors: np.ndarray, b: np.ndarray, strength: np.ndarray, order: int
    ) -> list[Any]:
        """Eq. 26, whose squared amplitude times the density of the frequency f is strength × f^(-b-1).

        Frequencies are drawn so that no line outweighs the others, as the paper's heavy-tailed ones do.
        """
        low, high = 1 / (np.pi * self.diameter), 1 / self.mesh
        pick, place, phases = _strata(rng, len(b)), _strata(rng, len(b)), rng.random(len(b))
        slow, fast = pick < 0.05, pick > 0.95
        frequencies = np.where(fast, high * place ** (-1 / b), low * (high / low) ** place)
        power = strength * np.where(fast, high**-b / b / 0.05, frequencies**-b * math.log(high / low) / 0.9)
        frequencies = np.minimum(frequencies, _MOST_TURNS / self.diameter)
        waves = Waves((vectors * frequencies[:, None])[~slow], phases[~slow], np.sqrt(power[~slow]))
        # A wave longer than the domain is its Taylor series, less the huge terms that the model leaves open.
        margin, degrees = (2 * order + 2 - b)[slow, None], np.arange(order + 1, TERMS)
        size = np.sqrt(strength[slow, None] * low ** -b[slow, None] / margin / 0.05)
        coefficients = np.zeros((len(size), TERMS))
        with np.errstate(under="ignore"):
            coefficients[:, degrees] = (
                size
                * place[slow, None] ** ((degrees - order - 1) / margin)
                * np.cos(2 * np.pi * phases[slow, None] + degrees * np.pi / 2)
                / factorial(degrees)
            )
        return [waves, Polynomials(vectors[slow] * 2 * np.pi * low, coefficients)]


def _strata(rng: np.random.Generator, count: int) -> np.ndarray:
    """Uniform numbers in (0, 1], one in each of as many equal parts."""
    return (rng.permutation(count) + 1 - rng.random(count)) / max(count, 1)


def _intervals(profile: int, vectors: np.ndarray, variances: np.ndarray, rng: np.random.Generator) -> Intervals:
    keys = rng.integers(0, 2**63, len(vectors))
    return Intervals(profile, vectors, rng.random(len(vectors)), np.sqrt(variances), keys, np.zeros((0, 0), np.int16))


def _stationary(kind: str, b: Any, rng: np.random.Generator, count: int) -> tuple[int | None, np.ndarray]:
    """The profile and the intervals per unit of scale; or None and the angular frequencies."""

    def exponentials(rates: Any) -> tuple[int, np.ndarray]:
        return RAMP, rates / rng.gamma(np.where(rng.random(count) < 2 / 3, 3.0, 2.0))

    def gaussians(squared_rates: Any) -> tuple[None, np.ndarray]:
        return None, np.sqrt(2 * squared_rates * rng.chisquare(3, count))

    if kind in ("spherical", "cubic"):
        return RAMP if kind == "spherical" else CUBIC, np.ones(count)
    if kind == "exponential" or (kind == "k_bessel" and b == 0.5):
        return exponentials(1.0)
    if kind == "gamma":
        return exponentials(rng.gamma(b, size=count))
    if kind == "stable":
        return exponentials(_stable(b, rng, count)) if b <= 1 else gaussians(_stable(b / 2, rng, count))
    if kind == "gaussian":
        return gaussians(1.0)
    if kind == "cardinal_sine" or (kind == "j_bessel" and b == 0.5):
        return None, np.ones(count)
    if kind == "j_bessel":
        return None, np.sqrt(rng.beta(1.5, b - 0.5, count))
    if kind == "k_bessel":
        if b < 0.5:
            return exponentials(rng.beta(b, 0.5 - b, count) ** -0.5)
        return gaussians(0.25 / rng.gamma(b, size=count))
    if kind == "cauchy":
        return gaussians(rng.gamma(b, size=count))
    return gaussians(0.25 / _sine_mixture(rng, count))


def _stable(index: float, rng: np.random.Generator, count: int) -> np.ndarray:
    """Positive variables whose Laplace transform is exp(-s^index), by Kanter's representation."""
    if index == 1:
        return np.ones(count)
    angle = np.pi * (1 - rng.random(count))
    tail = (np.sin((1 - index) * angle) / rng.exponential(size=count)) ** ((1 - index) / index)
    return np.sin(index * angle) / np.sin(angle) ** (1 / index) * tail


def _sine_mixture(rng: np.random.Generator, count: int) -> np.ndarray:
    """Variables with the density of Eq. 22, by rejection under its first term."""
    n, kept = np.arange(12, dtype=np.int64)[:, None], np.empty(0)
    while len(kept) < count:
        drawn = rng.gamma(0.5, size=2 * count)
        terms = (-(np.pi**2) / 4) ** n / factorial(2 * n) * np.exp(-4 * n * (n + 1) * drawn)
        kept = np.append(kept, drawn[rng.random(2 * count) < terms.sum(axis=0)])
    return kept[:count]
