"""The built-in flow model on the measured pumping tests of Lauswiesen, each hidden in turn."""

import numpy as np
from scipy.optimize import least_squares
from scipy.special import exp1

import georealize as gr
from support.data import data_file
from support.flow import drawdowns
from support.targets import at_most, judge

TIMES = np.array([300.0, 1000, 2500, 5500])
GRID = gr.Grid(26, 22, cell=2.5, origin=(27.5, 0))


def readings():
    """By test: its well, its rate, and the places, times and drawdowns of the other four wells."""
    wells, read = (gr.read_table(data_file(f"flow/lauswiesen_{name}.csv")) for name in ("wells", "drawdown"))
    names, places = list(wells.text("well")), np.column_stack([wells.numbers("x"), wells.numbers("y")])
    for name in dict.fromkeys(read.text("pumped")):
        rows, at = np.array(read.text("pumped")) == name, names.index(name)
        times, others = read.numbers("time")[rows], [other for other in range(5) if other != at]
        fallen = [np.median(read.numbers(names[n])[rows][abs(times / t - 1) < 0.1]) for n in others for t in TIMES]
        yield places[at], wells.numbers("rate")[at], places[others].repeat(4, 0), np.tile(TIMES, 4), np.array(fallen)


def theis(logs, test):
    (transmissivity, storativity), (well, rate, places, times, _) = 10**logs, test
    squares = ((places - well) ** 2).sum(axis=1)
    return rate / (4 * np.pi * transmissivity) * exp1(squares * storativity / (4 * transmissivity * times))


def test_a_hidden_test_is_foretold_better_than_by_an_even_aquifer():
    tests, errors = list(readings()), []
    for hidden, test in enumerate(tests):
        others = tests[:hidden] + tests[hidden + 1 :]

        def misses(logs, others=others):  # as the run weighs them
            return np.concatenate([np.log((theis(logs, own) + 0.02) / (own[-1] + 0.02)) for own in others])

        even = least_squares(misses, [-2, -1.5]).x
        aquifer = gr.Aquifer("log10", storage=10 ** even[1], margin=500)
        measured = [
            aquifer.pumping_test(well, rate, gr.Points(places, fallen), times=times, precision=0.002, calls=120)
            for well, rate, places, times, fallen in tests
        ]
        method = gr.CirculantEmbedding(gr.Covariance("exponential", 0.2, 30), mean=even[0])
        given = sum(measured[:hidden] + measured[hidden + 1 :])
        run = gr.simulate(method, GRID, measurements=given, realizations=8, seed=1)
        foretold = np.mean([drawdowns(measured[hidden], ground) for ground in run], axis=0)
        errors.append([np.sqrt(np.mean((item - test[-1]) ** 2)) for item in (foretold, theis(even, test))])
    print("RMS errors in mm, of the run and of the even aquifer:", np.round(1000 * np.array(errors), 1).tolist())
    ours, theirs = np.sqrt(np.mean(np.square(errors), axis=0))
    judge(at_most("The error over that of an even aquifer", ours / theirs, 1))
