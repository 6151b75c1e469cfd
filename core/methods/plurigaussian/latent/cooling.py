"""A likely first state for the Gibbs samplers.

Smooth fields leave close data hardly any room, so the samplers take thousands of scans to lose the rough state of
Eq. 31, and may never leave a wrong island. With white noise added the data move freely, and they stay likely while
that noise fades.
"""

from __future__ import annotations

import math

import numpy as np

from ....compiled.jit import kernel, step
from ....compiled.random import random_bits
from ..maps.local_maps import Regions
from .gibbs import Chain, Matrices, add, products, redraw

_OVERRELAXATION = 0.9  # over-relaxation: a draw lands across its mean, so that sweeps travel and do not diffuse


@step
def _holds(regions: Regions, datum: int, x: float, y: float) -> bool:
    region, inside = regions.of_datum[datum], False
    for polygon in range(regions.first_polygon[region], regions.first_polygon[region + 1]):
        within = True
        for side in range(regions.first_side[polygon], regions.first_side[polygon + 1]):
            within &= regions.sides[side, 0] * x + regions.sides[side, 1] * y < regions.sides[side, 2]
        inside |= within
    return inside


@kernel(allocates=False)
def _follow(field: Matrices, white: np.ndarray, noise: np.ndarray, normals: np.ndarray, deviation: float) -> None:
    """Redraw each coefficient of a field, given the sum of that field and its noise."""
    for index in range(len(white)):
        vector = field.factors[index][index + 1 :]
        square, product = products(vector, noise[index:])
        precision = 1 + square / deviation**2
        change = (1 + _OVERRELAXATION) * (product / deviation**2 - white[index]) / precision
        change += normals[index] * math.sqrt((1 - _OVERRELAXATION**2) / precision)
        white[index] += change
        add(noise[index:], -change, vector)


@kernel(allocates=False)
def relax(
    first: Matrices,
    second: Matrices,
    regions: Regions,
    chain: Chain,
    noise: np.ndarray,
    normals: np.ndarray,
    deviation: float,
    key: int,
) -> None:
    """One sweep for a model with extra white noise: chain.values = factor × chain.white + noise."""
    _follow(first, chain.white[0], noise[0], normals[0], deviation)
    _follow(second, chain.white[1], noise[1], normals[1], deviation)
    alone = chain.alone[0]
    alone[0] = deviation
    for datum in range(len(chain.path)):
        spread = deviation * math.sqrt(1 - _OVERRELAXATION**2)
        dx = spread * normals[2, datum] - (1 + _OVERRELAXATION) * noise[0, datum]
        dy = spread * normals[3, datum] - (1 + _OVERRELAXATION) * noise[1, datum]
        if _holds(regions, datum, chain.values[0, datum] + dx, chain.values[1, datum] + dy):
            chain.values[0, datum] += dx
            chain.values[1, datum] += dy
            noise[0, datum] += dx
            noise[1, datum] += dy
            chain.clearance[datum] = 0.0
            continue
        u, v = noise[0, datum] / alone[0], noise[1, datum] / alone[0]
        du, dv = redraw(regions, chain, datum, datum, alone, alone, u, v, random_bits(key, datum))
        noise[0, datum] += du * alone[0]
        noise[1, datum] += dv * alone[0]
