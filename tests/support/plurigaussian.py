"""The paper's experiment, on a field of our own, and plain references for the plurigaussian tests."""

import numpy as np
from scipy.stats import kstest

import georealize as gr

SMOOTH = gr.Covariance("gaussian", scale=10)
NODES = [(-1.1, 0.6), (0.2, 1.2), (1.3, 0.1), (0, -0.1), (-0.7, -1.2), (0.9, -1.3)]
TRUE_MAP = gr.TruncationMap(NODES, [1, 2, 3, 4, 2, 1], models=SMOOTH)  # facies 1 and 2 have two islands each
# Facies 1 lies in two unequal islands, on either side of a band of facies 2.
ISLANDS = gr.TruncationMap([(-1.2, -0.5), (0, 0), (1.7, 0.9), (-1, 2.2)], [1, 2, 1, 3])


def synthetic_field(size=400, seed=1):
    return gr.simulate(gr.Plurigaussian(TRUE_MAP), gr.Grid(size, size), seed=seed)[0]


def wells(field, columns=(10, 15, 20), depth=20):
    cells = (np.array(columns)[:, None] + field.grid.nx * np.arange(depth)).ravel()
    return gr.Points(field.grid.centres(cells), field.values.ravel()[cells])


def nearest_node(rule, first, second):
    """Eq. 4, with weights."""
    x, y = rule.nodes.T
    return rule.categories[((first[..., None] - x) ** 2 + (second[..., None] - y) ** 2 - rule.weights).argmin(axis=-1)]


def free_samples(rule, models, places, size, seed=0):
    """Unconditional latent values (field, sample, place), and their facies."""
    generator, places = np.random.default_rng(seed), np.asarray(places, float)
    matrices = [model.covariance(places[:, None] - places) for model in models]
    values = np.array([generator.multivariate_normal(np.zeros(len(places)), matrix, size) for matrix in matrices])
    return values, nearest_node(rule, *values)


def plain_transitions(rule, models, lag, size=400_000):
    """The joint probabilities at a lag vector, by plain Monte Carlo."""
    facies = free_samples(rule, models, [np.zeros(len(lag)), lag], size)[1]
    return np.array([[np.mean((facies[:, 0] == a) & (facies[:, 1] == b)) for b in rule.facies] for a in rule.facies])


def largest_gap(drawn, accepted):
    """Between the distribution functions of each value, and of each difference from the first."""
    both = [
        np.concatenate([part, part[..., 1:] - part[..., :1]], axis=-1).reshape(len(part), -1)
        for part in (drawn, accepted)
    ]
    return max(kstest(ours, theirs).statistic for ours, theirs in zip(both[0].T, both[1].T))
