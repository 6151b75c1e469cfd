"""The shapes of single bodies, each in its own frame: u along its azimuth, v to the right of it, and w up.

A shape gives each place a rank. It is at most 1 inside the body, and grows outward through where levees may lie.
A map is the level w = 0, at which a body is widest.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .recipe import Numbers

_WAVES = 6
_SWINGS = np.linspace(0, 2.1, 15)  # of a channel's heading, in radians; the last gives a sinuosity of about 5
_EGG = 0.7  # how much wider a lobe grows toward its front
_EGG_WIDTH = max((1 + _EGG * x) * (1 - x * x) ** 0.5 for x in np.linspace(0, 1, 101))


class Body(NamedTuple):
    reach: tuple[float, float, float]  # along u, v and w, beyond which nothing of it lies
    rank: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]  # (layer, column), of u and v by column and w


class Setting(NamedTuple):
    """What all bodies of an image have in common."""

    numbers: Numbers
    generator: np.random.Generator
    span: float  # the diagonal of the image, seen from above
    margin: float  # the highest rank that is wanted

    def factor(self, more: float = 1.0) -> float:
        """A lognormal number with a mean of 1. Giants are cut off, since one could fill the image."""
        sigma = np.sqrt(np.log1p((more * self.numbers.variation) ** 2))
        return float(np.exp(sigma * np.clip(self.generator.standard_normal(), -2.5, 2.5) - sigma**2 / 2))

    def waves(self, wavelength: float, *axes: np.ndarray) -> np.ndarray:
        """A smooth random function of the coordinates, with a variance of 1."""
        vectors = self.generator.standard_normal((_WAVES, len(axes)))
        vectors *= self.generator.uniform(0.5, 1.5, (_WAVES, 1)) / np.linalg.norm(vectors, axis=1, keepdims=True)
        phases = self.generator.uniform(0, 2 * np.pi, (_WAVES, 1))
        phases = phases + sum(np.outer(own, axis) for own, axis in zip(2 * np.pi / wavelength * vectors.T, axes))
        return np.asarray(np.cos(phases).sum(axis=0) * np.sqrt(2 / _WAVES))


def _course(setting: Setting, scale: float, phase: float, skew: float) -> np.ndarray:
    """u, v, heading and bend along a sine-generated curve. The skew leans its bends upstream, as Kinoshita's does."""
    numbers = setting.numbers
    step, bend = numbers.width / 6, numbers.length * numbers.sinuosity * scale
    along = np.arange(0, 2.2 * setting.span * numbers.sinuosity + 2 * bend, step)
    pace = 1 + np.clip(numbers.variation * setting.waves(2.5 * bend, along), -0.7, 0.7)
    angle = phase + 2 * np.pi * step / bend * np.cumsum(pace)
    swing = np.exp(min(numbers.variation, 0.3) * setting.waves(3 * bend, along))
    form = swing * (np.sin(angle) + skew * np.cos(3 * angle))
    straightness = np.minimum.accumulate(np.cos(np.outer(_SWINGS, form[::3])).mean(axis=1))
    heading = np.interp(-1 / numbers.sinuosity, -straightness, _SWINGS) * form
    heading -= np.arctan2(np.sin(heading).mean(), np.cos(heading).mean())
    u, v = np.cumsum([np.cos(heading), np.sin(heading)], axis=1) * step
    return np.array([u - u.mean(), v - v.mean(), heading, np.cos(angle) * min(1, 2 * (numbers.sinuosity - 1))])


def _channel(setting: Setting, course: np.ndarray, thickness: float) -> Body:
    """It has a flat top, and is deepest toward the outer bank. Its levees are wedges, which are wider on that bank."""
    from scipy.spatial import cKDTree

    numbers, scale = setting.numbers, setting.factor()
    half = numbers.width * scale / 2 * np.exp(numbers.variation / 2 * setting.waves(numbers.length, course[0]))
    farthest = half.max() * setting.margin

    def rank(u: np.ndarray, v: np.ndarray, w: np.ndarray) -> np.ndarray:
        distance, nearest = cKDTree(course[:2].T, 32, False, balanced_tree=False).query(
            np.column_stack([u, v]), distance_upper_bound=farthest
        )
        nearest = np.minimum(nearest, len(half) - 1)
        x, y, heading, bend = course[:, nearest]
        side = np.sign((v - y) * np.cos(heading) - (u - x) * np.sin(heading))
        out, depth, outer = np.minimum(distance / half[nearest], 1e3), -w / (thickness * scale), -side * bend
        beyond = out - 0.45 * outer  # the deepest line
        inside = (beyond / (1 - 0.45 * outer * np.sign(beyond))) ** 2 + depth <= 1
        levee = 1.001 + np.maximum(out - 1, 0) * (1 - 0.5 * outer) + 2.5 * depth
        return np.where(depth < 0, np.inf, np.where(inside, 0, levee))

    return Body((setting.span, np.abs(course[1]).max() + farthest, thickness * scale), rank)


def meandering(setting: Setting, thickness: float) -> Body:
    course = _course(setting, setting.factor(0.5), setting.generator.uniform(0, 2 * np.pi), 0.1)
    return _channel(setting, course, thickness)


def braided(setting: Setting, thickness: float) -> Body:
    """Threads that swing against each other, so that they split and rejoin around bars."""
    phase, apart = setting.generator.uniform(0, 2 * np.pi), setting.numbers.width
    threads = [_course(setting, setting.factor(), phase + turn, 0) for turn in (0, np.pi)]
    threads[0][1] -= apart / 2
    threads[1][1] += apart / 2
    first, second = (_channel(setting, thread, thickness) for thread in threads)
    reach = np.maximum(first.reach, second.reach)
    return Body(tuple(reach), lambda u, v, w: np.minimum(first.rank(u, v, w), second.rank(u, v, w)))


def _mound(setting: Setting, thickness: float, egg: float) -> Body:
    """A lens, which thins to its rim on both faces, or a lobe, which has a flat base and widens from its apex."""
    numbers, scale = setting.numbers, setting.factor()
    a, b = numbers.length * scale / 2, numbers.width * scale * setting.factor(0.5) / 2
    ripples = setting.generator.normal(0, 0.12 * numbers.variation, (3, 1))
    turns, orders = setting.generator.uniform(0, 2 * np.pi, (3, 1)), np.arange(3.0, 6)[:, None]
    high = thickness * scale / (1 if egg else 2)

    def rank(u: np.ndarray, v: np.ndarray, w: np.ndarray) -> np.ndarray:
        x = u / a
        y = v / b * (_EGG_WIDTH if egg else 1) / (1 + egg * np.clip(x, -1, 1))
        radius = np.hypot(x, y) * np.exp((ripples * np.cos(orders * np.arctan2(y, x) + turns)).sum(axis=0))
        return np.where((w < 0) & (egg > 0), np.inf, np.sqrt(radius**2 + np.abs(w) / high * np.maximum(radius, 1) ** 2))

    far = (1.1 + numbers.variation / 2) * min(setting.margin, 2)
    return Body((a * far, b * far, high), rank)


def lenses(setting: Setting, thickness: float) -> Body:
    return _mound(setting, thickness, 0)


def lobes(setting: Setting, thickness: float) -> Body:
    return _mound(setting, thickness, _EGG)


def fractures(setting: Setting, thickness: float) -> Body:
    """An elliptic plate. Lengths vary more than other sizes do, and the width does not, so that none falls apart."""
    numbers, scale = setting.numbers, setting.factor(2.5)
    dip = np.radians(90 if numbers.view == "map" else numbers.dip)
    a, b, half = numbers.length * scale / 2, thickness * scale / 2, numbers.width / 2

    def rank(u: np.ndarray, v: np.ndarray, w: np.ndarray) -> np.ndarray:
        off, down = v * np.sin(dip) + w * np.cos(dip), v * np.cos(dip) - w * np.sin(dip)
        return np.maximum(np.abs(off) / half, 1 + (np.hypot(u / a, down / b) - 1) * min(a, b) / half)

    zone = half * setting.margin
    return Body((a + zone, b * np.cos(dip) + zone, b * np.sin(dip) + zone), rank)


SHAPES = {shape.__name__: shape for shape in (meandering, braided, lenses, lobes, fractures)}
