"""Plain references for the Gaussian methods, and the public data that they are tried on."""

import numpy as np

import georealize as gr
from georealize.core.data.lattice import grid_of_centres
from georealize.tests.support.data import data_file


def meuse():
    """The zinc samples and the masked grid."""
    centres = gr.read_points(data_file("points/meuse_grid.csv"), "dist", crs="EPSG:28992")
    return gr.read_points(data_file("points/meuse.txt"), "zinc", crs="EPSG:28992"), grid_of_centres(centres)


def arrenaes(cell=0.125):
    """The grid, the rays with 0.8 ns as their tolerance, and their lengths."""
    table = np.loadtxt(data_file("arrenaes/AM13_data.eas"), skiprows=8)
    sources, receivers, times, errors = table[:, :2] * (1, -1), table[:, 2:4] * (1, -1), table[:, 4], table[:, 5]
    lengths = np.hypot(*(receivers - sources).T)
    grid = gr.Grid(round(5 / cell), round(12 / cell), cell=cell, origin=(0, -12.5 - cell / 2))
    return (
        grid,
        gr.Blocks.from_rays(grid, sources, receivers, times / lengths, errors / lengths, weighted=True),
        lengths,
    )


def stack(ensemble):
    return np.array([item.values for item in ensemble])


def averaging_matrix(blocks):
    matrix = np.zeros((len(blocks), np.prod(blocks.shape)))
    owners = np.repeat(np.arange(len(blocks)), blocks.sizes)
    matrix[owners, blocks.cells] = blocks.weights / blocks.sizes[owners]
    return matrix


def posterior(covariance, observed, data, errors):
    """The mean and covariance of a vector of mean 0, given observed @ vector + errors = data."""
    gain = np.linalg.solve(observed @ covariance @ observed.T + np.diag(errors), observed @ covariance).T
    return gain @ data, covariance - gain @ observed @ covariance


def moment_scores(samples, mean, variance):
    """How many standard errors the mean and the variance of each column lie from a normal law's."""
    count = len(samples)
    first = (samples.mean(axis=0) - mean) / np.sqrt(variance / count)
    return first, (((samples - mean) ** 2).mean(axis=0) / variance - 1) / np.sqrt(2 / count)


def dense_kriging(among, cross, at_zero, drifts, goals, values):
    """The estimates and variances of the textbook system. cross is (datum, target) and goals is (target, function)."""
    terms = drifts.shape[1]
    right = np.vstack([cross, goals.T])
    solved = np.linalg.solve(np.block([[among, drifts], [drifts.T, np.zeros((terms, terms))]]), right)
    return values @ solved[: len(values)], at_zero - (solved * right).sum(axis=0)


def drawn_field(model, places, seed):
    """An exact draw by Cholesky's factor, which shares no code with the simulations or with the fit."""
    return np.linalg.cholesky(model.matrix(places)) @ np.random.default_rng(seed).normal(size=len(places))


def made_holes(seed, count, samples, own):
    """Exact normal values every 2 m down holes: beds, a nugget, and a share that belongs to each hole alone."""
    rng, holes = np.random.default_rng(seed), np.repeat(np.arange(count), samples)
    places = np.column_stack([rng.uniform(0, 300, (count, 2))[holes], np.tile(-2.0 * np.arange(samples), count)])
    lags = np.abs(places[:, None] - places)
    covariance = (0.85 - own) * np.exp(-np.linalg.norm(lags / (90, 60, 6), axis=2)) + 0.15 * np.eye(len(holes))
    covariance += own * (holes[:, None] == holes) * np.exp(-lags[..., 2] / 25)
    return gr.Points(places, np.linalg.cholesky(covariance) @ rng.normal(size=len(holes)), groups=holes)


def automatic(points, **options):
    if isinstance(points, dict):
        scores = {name: gr.NormalScores.from_points(item) for name, item in points.items()}
    else:
        scores = gr.NormalScores.from_points(points)
    return gr.TurningBands(gr.fit_covariance(points, transform=scores, **options), transform=scores)
