"""A square aquifer with 25 wells: heads fixed on the west and the east, and five steady pumping tests."""

import subprocess
from functools import cache

import numpy as np
from scipy.linalg import solveh_banded

import georealize as gr

from .modflow import PROGRAM

SIDE = 40
GRID = gr.Grid(SIDE, SIDE)
ROWS, COLUMNS = (axis.ravel() for axis in np.mgrid[4:SIDE:8, 4:SIDE:8])
PUMPED = 6, 8, 16, 18, 12  # the last test is hidden
ERRORS = np.r_[np.full(25, 0.02), np.full(96, 0.1)]  # of the heads, whose drop is 1, and of ln drawdown
USED = len(ERRORS)


def _measured(solutions):
    """The heads, and then the logarithms of the drawdowns in the other wells. Solutions are (stress, well)."""
    return np.concatenate([solutions[0], *(np.log(np.delete(own, at)) for own, at in zip(solutions[1:], PUMPED))])


def solved(log_k, fine=1):
    """By finite differences, with each cell cut into fine × fine."""
    wells = (ROWS * fine + fine // 2) * SIDE * fine + COLUMNS * fine + fine // 2
    return _measured(_solutions(log_k, fine, PUMPED)[wells].T)


def _solutions(log_k, fine, pumped):
    """(cell, stress): the heads, and then the drawdowns of each of these wells."""
    k, side = np.exp(log_k if fine == 1 else np.kron(log_k, np.ones((fine, fine)))), SIDE * fine
    east, south = np.zeros((2, side, side))
    east[:, :-1], south[:-1] = 2 / (1 / k[:, 1:] + 1 / k[:, :-1]), 2 / (1 / k[1:] + 1 / k[:-1])
    total = east + south + np.roll(east, 1, 1) + np.roll(south, 1, 0)
    total[:, [0, -1]] += 2 * k[:, [0, -1]]
    bands = np.zeros((side + 1, side * side), order="F")
    sources = np.zeros((side * side, 1 + len(pumped)), order="F")
    bands[0], bands[1], bands[side] = total.ravel(), -east.ravel(), -south.ravel()
    wells = (ROWS * fine + fine // 2) * side + COLUMNS * fine + fine // 2
    sources[::side, 0], sources[wells[list(pumped)], 1 + np.arange(len(pumped))] = 2 * k[:, 0], 1
    return solveh_banded(bands, sources, True, True, True, False)


def by_modflow(log_k, folder, fine=3):
    """The same values from mf6. Each test is a steady period, whose drawdown is measured from the first."""
    import flopy

    k, side = np.exp(np.kron(log_k, np.ones((fine, fine)))), SIDE * fine
    rows, columns = ROWS * fine + fine // 2, COLUMNS * fine + fine // 2
    simulation = flopy.mf6.MFSimulation(sim_ws=str(folder), verbosity_level=0)
    flopy.mf6.ModflowTdis(simulation, nper=6, perioddata=[(1, 1, 1)] * 6)
    flopy.mf6.ModflowIms(simulation, outer_dvclose=1e-8, inner_dvclose=1e-9, inner_maximum=2000, relaxation_factor=0.97)
    model = flopy.mf6.ModflowGwf(simulation, modelname="a")
    flopy.mf6.ModflowGwfdis(model, nrow=side, ncol=side, delr=1 / fine, delc=1 / fine, top=1, botm=0)
    flopy.mf6.ModflowGwfic(model, strt=0.5)
    flopy.mf6.ModflowGwfnpf(model, k=k[None])
    edges = [((0, row, at), head, 2 * k[row, at]) for row in range(side) for at, head in ((0, 1), (side - 1, 0))]
    flopy.mf6.ModflowGwfghb(model, stress_period_data=edges)
    tests = {period: [((0, rows[at], columns[at]), -1.0)] for period, at in enumerate(PUMPED, 1)}
    flopy.mf6.ModflowGwfwel(model, stress_period_data=tests)
    flopy.mf6.ModflowGwfoc(model, head_filerecord="a.hds", saverecord=[("HEAD", "ALL")])
    simulation.write_simulation(silent=True)
    subprocess.run([PROGRAM], cwd=folder, capture_output=True, check=True)
    with flopy.utils.HeadFile(f"{folder}/a.hds") as file:
        heads = file.get_alldata()[:, 0, rows, columns]
    return _measured([heads[0], *(heads[0] - heads[1:])])


def wells_in(truth):
    return gr.Points(GRID.centres(ROWS * SIDE + COLUMNS), truth[ROWS, COLUMNS])


def channels(seed):
    """Channels about four cells wide. Each seed gives another image of the same rivers."""
    return gr.example_image("channels", seed).values[::2, ::2]


def lenses(seed, side=125):
    """A Boolean model of ellipses of 12 × 5 cells, which cover 30 %."""
    rng, (y, x) = np.random.default_rng(seed), np.mgrid[:side, :side]
    centres = rng.uniform(-8, side + 8, (rng.poisson(0.36 * (side + 16) ** 2 / (np.pi * 15)), 2))
    return np.any([((x - a) / 6) ** 2 + ((y - b) / 2.5) ** 2 <= 1 for a, b in centres], axis=0) * 1.0


@cache
def covariances(model):
    """Among all cells, and their Cholesky factor."""
    matrix = model.matrix(GRID.centres())
    return matrix, np.linalg.cholesky(matrix + 1e-9 * np.eye(GRID.size))


def gaussian(seed, model):
    """By a Cholesky factor, and so by none of the methods."""
    return (covariances(model)[1] @ np.random.default_rng(seed).standard_normal(GRID.size)).reshape(GRID.shape)


def contacts(fields):
    return sum(np.count_nonzero(np.diff(fields, axis=axis)) for axis in (-1, -2)) / np.size(fields)


def beside_the_posterior(realizations, calls):
    """A linear function and a well, against the formula.

    It gives the worst cell's mean in standard errors, the variances of the cells and of the data over the exact ones,
    and the most calls.
    """
    grid, model, well = gr.Grid(12, 10), gr.Covariance("exponential", 1, 4), gr.Points([(2.5, 7.5)], [1.0])
    cells = np.arange(grid.size)
    rows = np.array([(cells % 12 < 6) / 60, (cells >= 96) / 24, cells == 45])
    values, errors = np.array([0.7, -0.6, 0.5]), np.array([0.02, 0.05, 0.5])
    measurements = gr.Measurements(lambda field: rows @ field.ravel(), values, errors, calls)
    method = gr.CirculantEmbedding(model, mean=0)
    run = gr.simulate(method, grid, well, measurements=measurements, realizations=realizations, seed=1, threads=1)
    prior, free = model.matrix(grid.centres()), cells != grid.locate(well.coordinates)
    both = np.vstack([rows, ~free])
    gain = prior @ both.T @ np.linalg.inv(both @ prior @ both.T + np.diag(np.append(errors, 0) ** 2))
    mean, covariance = gain @ np.append(values, 1), prior - gain @ both @ prior
    fields, variances = np.array([item.values.ravel() for item in run]), np.diag(covariance)[free]
    return (
        np.abs((fields.mean(axis=0) - mean)[free] / np.sqrt(variances / realizations)).max(),
        fields.var(axis=0, ddof=1).sum() / variances.sum(),
        run.computed().var(axis=0, ddof=1) / np.diag(rows @ covariance @ rows.T),
        max(fit.calls for fit in run._fits()),
    )


def slopes(log_k):
    """(measurement, cell): the derivatives of the used values, by adjoint solutions."""
    k, fields = np.exp(log_k), _solutions(log_k, 1, np.arange(25)).T.reshape(-1, SIDE, SIDE)
    others = [(1 + at, 1 + well) for at in PUMPED[:-1] for well in range(25) if well != at]
    stress, well = np.array([*((0, 1 + well) for well in range(25)), *others]).T
    state, adjoint, found = fields[stress], fields[well], np.zeros((USED, SIDE, SIDE))
    for one, two in (np.s_[..., 1:], np.s_[..., :-1]), (np.s_[..., 1:, :], np.s_[..., :-1, :]):
        both = (state[one] - state[two]) * (adjoint[one] - adjoint[two]) * 2 / (1 / k[one] + 1 / k[two]) ** 2
        found[one] -= both / k[one]
        found[two] -= both / k[two]
    state[:25, :, 0] -= 1
    found[..., [0, -1]] -= (2 * k * state * adjoint)[..., [0, -1]]
    found[25:] /= fields[stress, ROWS[well - 1], COLUMNS[well - 1]][25:, None, None]
    return found.reshape(USED, -1)
