"""Colours as the colour-blind see them."""

from itertools import combinations

import numpy as np
from matplotlib.colors import to_rgb

# Protanopia and deuteranopia after Machado et al. (2009), which is not the model that chooses the colours.
EYES = [
    np.eye(3),
    [[0.152286, 1.052583, -0.204868], [0.114503, 0.786281, 0.099216], [-0.003882, -0.048116, 1.051998]],
    [[0.367322, 0.860646, -0.227968], [0.280085, 0.672501, 0.047413], [-0.011820, 0.042940, 0.968881]],
]


def least_difference(colours):
    """The distance in RGB between the two colours that look most alike to any of these eyes."""
    seen = [[(eye @ np.array(to_rgb(colour)) ** 2.2).clip(0, 1) ** (1 / 2.2) for colour in colours] for eye in EYES]
    return min(np.linalg.norm(first - second) for row in seen for first, second in combinations(row, 2))
