"""Made-up surveys of known grounds, and the scores of runs that are given them."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.special import softmax

import georealize as gr


def quietly(function, *arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gr.InputWarning)
        return function(*arguments, **keywords)


def surveyed(truth, blur, grain, noise, seed, kind="gaussian"):
    """The codes, blurred by a Gaussian or by a box of that deviation, plus noise with that grain and deviation."""

    def smooth(values, width):
        if kind == "gaussian":
            return ndimage.gaussian_filter(values, width)
        return ndimage.uniform_filter(values, 2 * np.rint(1.7 * np.array(width)).astype(int) + 1)

    rng = np.random.default_rng(seed)
    errors = smooth(rng.standard_normal(truth.shape), grain)
    return smooth(truth.astype(float), blur) + noise * errors / errors.std()


def best_odds(survey, truth):
    """(facies, cell): what the survey tells cell by cell, when it is calibrated on the whole truth."""
    from scipy.optimize import minimize

    found = np.eye(len(np.unique(truth)))[np.unique(truth, return_inverse=True)[1].ravel()].T
    terms = np.array([np.ones(survey.size), ((survey - survey.mean()) / survey.std()).ravel()])

    def cost(flat):
        shares = softmax(flat.reshape(-1, 2) @ terms, axis=0)
        return -(found * np.log(shares + 1e-300)).sum(), ((shares - found) @ terms.T).ravel()

    best = minimize(cost, np.zeros(2 * len(found)), jac=True).x
    return softmax(best.reshape(-1, 2) @ terms, axis=0).reshape(-1, *truth.shape)


def wells(truth, grid, total, seed):
    """Points at random, or in 3-D whole columns."""
    size = grid.nx * grid.ny
    columns = np.random.default_rng(seed).choice(size, total, replace=False)
    cells = (columns[:, None] + size * np.arange(grid.nz)).ravel()
    return gr.Points(grid.centres(cells), truth.ravel()[cells], groups=cells % size if grid.nz > 1 else None)


def contacts(values, ndim):
    return sum((np.diff(values, axis=-1 - axis) != 0).mean() for axis in range(ndim))


def brier(shares, truth, codes):
    """Half the sum over the facies, which for two is the squared error of either."""
    return sum(((own - (truth == code)) ** 2).mean() for own, code in zip(shares, codes)) / 2


class Scores(NamedTuple):
    brier: float  # as of endlessly many realizations
    promised: float
    contacts: float  # over the truth's


def scores(ensemble, truth, variable=None):
    ensemble = ensemble if variable is None else ensemble.variable(variable)
    drawn = np.array([item.values for item in ensemble])
    codes = np.union1d(truth, drawn)
    shares = np.array([(drawn == code).mean(axis=0) for code in codes])
    promised = (shares * (1 - shares)).sum(axis=0).mean() / 2 * len(drawn) / (len(drawn) - 1)
    ratio = contacts(drawn, truth.ndim) / contacts(truth, truth.ndim)
    return Scores(brier(shares, truth, codes) - promised / len(drawn), promised, ratio)
