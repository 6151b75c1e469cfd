"""georealize:circulantembedding"""

from __future__ import annotations

from ....core.methods.gaussian.circulant import CirculantEmbedding
from .base import GaussianAlgorithm


class CirculantEmbeddingAlgorithm(GaussianAlgorithm):
    key = "circulantembedding"
    title = "Circulant embedding"
    method_class = CirculantEmbedding
    summary = (
        "Draws exactly Gaussian maps from a covariance model by Fourier transforms, conditioned to points and to "
        "means over polygons, rays or coarse cells. Points move to the centres of their cells. The model needs a "
        "sill, and a range that is not far longer than the grid; otherwise use Turning bands."
    )
