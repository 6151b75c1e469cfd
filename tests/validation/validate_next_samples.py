"""The proposed places are sampled from a hidden truth, and the map is made again."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.special import ndtr

import georealize as gr
from support.data import data_file
from support.targets import at_least, judge

pytestmark = pytest.mark.filterwarnings("ignore::georealize.InputWarning")


def emptiest(distances, taken, count):
    taken = list(taken)
    for _ in range(count):
        taken.append(distances[taken].min(axis=0).argmax())
    return taken[-count:]


def compare(name, rows, floor=None):
    before, *after = np.mean(rows, axis=0)
    chosen, empty, random = before - np.array(after)
    print(f"\n{name}: from {before:.4f}, the chosen gain {chosen:.4f}, the emptiest {empty:.4f}, random {random:.4f}")
    judge(
        at_least("The gain over the emptiest", chosen / empty, 1),
        at_least("The gain over random", chosen / random, 1.6, floor),
    )


def test_next_samples_for_a_risk_map():
    """Exact draws are the truths, and each map is the exact probability. The design was tuned on other models."""
    grid, model, limit = gr.Grid(40, 40), gr.Covariance("spherical", 0.9, (20, 12), angles=30) + gr.Nugget(0.1), 0.7
    places, rng, rows = grid.centres(), np.random.default_rng(5), []
    covariance, distances = model.matrix(places), cdist(places, places)
    factor = np.linalg.cholesky(covariance)

    def brier(truth, cells):
        weights = np.linalg.solve(covariance[np.ix_(cells, cells)], covariance[cells])
        deviations = np.sqrt(np.maximum(1 - (weights * covariance[cells]).sum(axis=0), 1e-12))
        return np.mean((ndtr((truth[cells] @ weights - limit) / deviations) - (truth > limit)) ** 2)

    for seed in range(60):
        truth, first = factor @ rng.normal(size=grid.size), rng.permutation(grid.size)
        wells = gr.Points(places[first[:60]], truth[first[:60]])
        run = gr.simulate(gr.CirculantEmbedding(model), grid, wells, realizations=50, seed=seed, threads=1)
        further = [], grid.locate(gr.next_samples(run, 20, limit).coordinates), emptiest(distances, first[:60], 20)
        scores = [brier(truth, [*first[:60], *cells]) for cells in further]
        rows.append([*scores, np.mean([brier(truth, [*first[:60], *part]) for part in first[60:160].reshape(5, 20)])])
    compare("Risk map", rows)


def test_next_samples_for_channels():
    """The truths are windows of Strebelle's image that the training image lacks."""
    image = gr.read_raster(data_file("training/strebelle.tiff"), categorical=True).values
    method, grid, rows = gr.DirectSampling(gr.Raster(image[:, :150], categorical=True)), gr.Grid(50, 50), []
    places, rng = grid.centres(), np.random.default_rng(1)

    def run(truth, cells, seed):
        return gr.simulate(method, grid, gr.Points(places[cells], truth[cells]), realizations=40, seed=seed, threads=1)

    for seed, (row, column) in enumerate(np.ndindex(5, 2)):
        truth, first = image[50 * row :, 150 + 50 * column :][:50, :50].ravel(), rng.permutation(grid.size)
        chosen = grid.locate(gr.next_samples(run(truth, first[:30], seed), 20, facies=1).coordinates)
        further = [], chosen, emptiest(cdist(places, places), first[:30], 20), first[30:50]
        maps = [run(truth, [*first[:30], *cells], 99).probability(1).values.ravel() for cells in further]
        rows.append([np.mean((share - truth) ** 2) for share in maps])
    compare("Channels", rows, 1.1)
