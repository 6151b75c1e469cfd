"""Heads and pumping tests from MODFLOW 6 on a finer grid, in hidden grounds of a known law.

The settings were chosen on other grounds, with data from the solver that the runs use.
"""

from functools import cache
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from scipy import stats
from scipy.ndimage import distance_transform_edt

import georealize as gr
from georealize.core.inversion import doubts
from support import aquifers
from support.aquifers import ERRORS, GRID, SIDE, USED, by_modflow, contacts, solved, wells_in
from support.modflow import needs_modflow
from support.runs import stack
from support.targets import at_least, at_most, judge

pytestmark = [needs_modflow, pytest.mark.filterwarnings("ignore::georealize.InputWarning")]
LOG_K, LATENT = gr.Covariance("spherical", 1.5, 20), gr.Covariance("cubic", 1, 14)
GROUNDS = {"gaussian": range(11, 19), "channels": range(11, 14), "lenses": range(11, 14), "truncated": range(11, 19)}
REALIZATIONS = 4


@pytest.fixture(autouse=True)
def without_the_look_for_wrong_values(monkeypatch):
    """It changes no realization, and has a test of its own."""
    monkeypatch.setattr("georealize.core.inversion.fitted.DRAWS", 0)


def law(name, seed):
    """The method, a truth that it has not drawn, and ln K for a value of 1."""
    if name == "gaussian":
        return gr.CirculantEmbedding(LOG_K, mean=0), aquifers.gaussian(seed, LOG_K), 1
    if name == "truncated":
        method = gr.Plurigaussian(gr.TruncationMap.rectangular({0: 0.65, 1: 0.35}), LATENT)
        return method, 1.0 * (aquifers.gaussian(seed, LATENT) > stats.norm.ppf(0.65)), np.log(100)
    make = getattr(aquifers, name)
    images = [gr.Raster(make(own), categorical=True) for own in (0, 1)]
    return gr.DirectSampling(images), make(seed)[40:80, 40:80], np.log(100)


def error(fields, truth):
    """That of the mean of very many realizations. For two facies, it is the Brier score."""
    return np.mean((fields.mean(axis=0) - truth) ** 2) - spread(fields) / len(fields)


def spread(fields):
    return fields.var(axis=0, ddof=1).mean()


def width(fields):
    """Four times the mean distance from the sand to its edge, which is the width of a long body."""
    return 4 * np.mean([(distance_transform_edt(field)[field > 0] - 0.5).mean() for field in fields])


@cache
def fitted(name, seed):
    method, truth, scale = law(name, seed)
    with TemporaryDirectory() as folder:
        exact = by_modflow(scale * truth, folder)
    values = exact[:USED] + ERRORS * np.random.default_rng(seed).standard_normal(USED)
    measurements = gr.Measurements(lambda field: solved(scale * field)[:USED], values, ERRORS)
    before = stack(gr.simulate(method, GRID, wells_in(truth), realizations=30, seed=1))
    run = gr.simulate(method, GRID, wells_in(truth), realizations=REALIZATIONS, seed=2, measurements=measurements)
    after = stack(run)
    hidden = np.array([solved(scale * field)[USED:] for field in after])
    # From so few realizations, Student's interval stands for P10 to P90.
    reach = stats.t.ppf(0.9, REALIZATIONS - 1) * hidden.std(axis=0, ddof=1) * np.sqrt(1 + 1 / REALIZATIONS)
    found = {
        "before": error(before, truth),
        "after": error(after, truth),
        "spread": spread(after),
        "foretold": np.mean(np.abs(hidden.mean(axis=0) - exact[USED:]) < reach),
        "misfits": np.sqrt(np.mean(((run.computed() - values) / ERRORS) ** 2, axis=1)),
        "calls": sum(fit.calls for fit in run._fits()),
    }
    if name != "gaussian":
        found.update(contacts=contacts(after) / contacts(before), width=width(after) / width(before))
    print(name, seed, {key: np.round(value, 3).tolist() for key, value in found.items()}, flush=True)
    return {**found, "values": values}


def pooled(name, key):
    return np.mean([fitted(name, seed)[key] for seed in GROUNDS[name]])


CEILINGS = {
    ("gaussian", "error ratio"): 0.63,
    ("lenses", "misfit"): 1.5,
    ("truncated", "misfit"): 1.5,
}


@pytest.mark.parametrize("name", GROUNDS)
def test_heads_and_tests_sharpen_the_maps_honestly(name):
    ratio, promised = pooled(name, "after") / pooled(name, "before"), pooled(name, "spread") / pooled(name, "after")
    misfit = np.median([fitted(name, seed)["misfits"] for seed in GROUNDS[name]])
    figures = [
        at_most("error ratio", ratio, 0.55),
        at_least("least spread", promised, 0.8),
        at_most("most spread", promised, 1.25),
        at_most("misfit", misfit, 1.3),
        at_most("coverage, off 80 %", abs(pooled(name, "foretold") - 0.8), 0.1),
    ]
    if name != "gaussian":
        figures += [at_most(f"{key}, off", abs(pooled(name, key) - 1), 0.2) for key in ("contacts", "width")]
    print(name, [f"{item.name} {item.value:.3f}" for item in figures], flush=True)
    # The chains amplify round-off, so a known miss may just pass on another processor.
    judge(*(item._replace(ceiling=CEILINGS.get((name, item.name)), noise=0.05) for item in figures))


def test_beside_an_ensemble_smoother_with_as_many_calls():
    peer, rows = pytest.importorskip("iterative_ensemble_smoother"), []
    for seed in GROUNDS["gaussian"]:
        (method, truth, _), own = law("gaussian", seed), fitted("gaussian", seed)
        members = stack(gr.simulate(method, GRID, wells_in(truth), realizations=own["calls"] // 4, seed=3))
        smoother = peer.ESMDA(ERRORS**2, own["values"], alpha=4, seed=seed)
        for _ in range(4):
            smoother.prepare_assimilation(Y=np.array([solved(field)[:USED] for field in members]).T)
            members = smoother.assimilate_batch(X=members.reshape(len(members), -1).T).T.reshape(members.shape)
        misses = [(solved(field)[:USED] - own["values"]) / ERRORS for field in members[:10]]
        rows.append((error(members, truth), spread(members), np.sqrt(np.mean(np.square(misses)))))
    its, promised, misfit = np.mean(rows, axis=0)
    ratio = its / pooled("gaussian", "before")
    print(f"ES-MDA: error ratio {ratio:.3f}, spread {promised / its:.2f}, misfit {misfit:.2f}")
    judge(at_most("error over the smoother's", pooled("gaussian", "after") / its, 1.05))


def test_beside_the_posterior_mode_from_exact_derivatives():
    """Gauss-Newton steps on all cells show what any method can reach on these grounds."""
    matrix, wells, rows = aquifers.covariances(LOG_K)[0], GRID.locate(wells_in(np.zeros(GRID.shape)).coordinates), []
    weights = np.linalg.solve(matrix[np.ix_(wells, wells)], matrix[wells]).T
    prior = matrix - weights @ matrix[wells]
    for seed in GROUNDS["gaussian"]:
        truth, values = law("gaussian", seed)[1], fitted("gaussian", seed)["values"]
        mode = mean = (weights @ truth.ravel()[wells]).reshape(GRID.shape)
        for stride in 0.5, 0.5, *[0.8] * 7:
            across = prior @ (slopes := aquifers.slopes(mode)).T
            gain = np.linalg.solve(slopes @ across + np.diag(ERRORS**2), across.T).T
            step = gain @ (values - solved(mode)[:USED] + slopes @ (mode - mean).ravel())
            mode = mode + stride * (mean + step.reshape(GRID.shape) - mode)
        left = 1 - np.sum(gain * across) / np.trace(prior)
        rows.append((np.mean((mean - truth) ** 2), np.mean((mode - truth) ** 2), left))
    before, after, left = np.mean(rows, axis=0)
    ratio = pooled("gaussian", "after") / after
    print(f"mode: error ratio {after / before:.3f}, variance left {left:.3f}, our error over its {ratio:.3f}")
    judge(at_most("error over the mode's", ratio, 1.1))


@pytest.mark.parametrize("wells", [False, True])
@pytest.mark.parametrize("name", GROUNDS)
def test_a_wrong_head_is_named_and_sound_ones_are_not(name, wells):
    """Without wells, the same unfitted realizations serve for 50 grounds. With them, two have 25 heads each."""
    rng, alarms, named = np.random.default_rng(0), [], []
    for case in range(100, 150):
        if case % 25 == 0 or not wells:
            method, truth, scale = law(name, case)
            exact = solved(scale * truth, 3)[:USED]
        if case == 100 or (wells and case == 125):
            run = gr.simulate(method, GRID, wells_in(truth) if wells else None, realizations=doubts.DRAWS, seed=1)
            computed = np.array([solved(scale * field)[:USED] for field in stack(run)])
        misses = (computed - exact) / ERRORS + rng.standard_normal(USED)
        alarms.append(bool(doubts.doubts(iter(misses), USED)))
        misses[:, case % 25] += rng.choice([-15, 15])
        named.append(case % 25 in [item.at for item in doubts.doubts(iter(misses), USED)])
    print(f"{name}, wells {wells}: {sum(alarms)} false alarms, {sum(named)} wrong heads named")
    floor = ({"lenses": 0.55, "truncated": 0.4} if wells else {"channels": 0.1, "lenses": 0, "truncated": 0}).get(name)
    judge(at_most("false alarms", np.mean(alarms), 0.06), at_least("wrong heads named", np.mean(named), 0.7, floor))


def of_units(seed):
    """The method, its grid and data, the truth, and what gives ln T. Sand lies on clay that carries no water."""
    truth = np.clip(8 + 2.5 * aquifers.gaussian(seed, gr.Covariance("spherical", 1, 20)), 1, 15.9)
    rows = []
    for hole, ((x, y), depth) in enumerate(zip(wells_in(truth).coordinates[:, :2], wells_in(truth).values)):
        rows += [(hole, x, y, 16, 0, depth, "sand"), (hole, x, y, 16, depth, 20, "clay")]
    logs = dict(zip(("hole", "x", "y", "surface", "top", "bottom", "unit"), zip(*rows)))
    method, grid = gr.Stratigraphy(gr.read_boreholes(logs, "unit")), gr.Grid(SIDE, SIDE, 32, cell=(1, 1, 0.5))
    return method, grid, None, np.log(truth), lambda units: np.log(np.maximum((units == units[0]).sum(axis=0) / 2, 1))


def of_within(seed):
    """Lenses that are 20 times tighter than the ground around them, and each has a Gaussian ln K."""
    parent, facies, _ = law("lenses", seed)
    model, means = gr.Covariance("spherical", 0.5, 15), {0: 0.0, 1: -3.0}
    truth = sum((facies == at) * (mean + aquifers.gaussian(seed + 50 * at, model)) for at, mean in means.items())
    method = gr.Within(parent, {at: gr.CirculantEmbedding(model, mean=mean) for at, mean in means.items()}, name="k")
    return method, GRID, {parent.variables[0].name: wells_in(facies), "k": wells_in(truth)}, truth, lambda k: k


@pytest.mark.parametrize(("make", "share"), [(of_units, 0.1), (of_within, 1)])
def test_units_and_what_is_inside_them_come_closer_to_a_hidden_truth(make, share):
    """A thickness varies less than a conductivity, so its data have a share of the usual errors."""
    rows, errors = [], share * ERRORS
    for seed in range(11, 14):
        method, grid, points, truth, logs = make(seed)
        name = method.variables[-1].name
        values = solved(truth, 3)[:USED] + errors * np.random.default_rng(seed).standard_normal(USED)
        given = gr.Measurements(lambda field, logs=logs: solved(logs(field))[:USED], values, errors, 800, name)
        unfitted = gr.simulate(method, grid, points, realizations=20, seed=1)
        run = gr.simulate(method, grid, points, realizations=3, seed=2, measurements=given)
        before, after = (np.array([logs(field) for field in stack(own.variable(name))]) for own in (unfitted, run))
        misfit = np.sqrt(np.mean(((run.computed() - values) / errors) ** 2))
        rows.append((error(before, truth), error(after, truth), spread(after), misfit))
    before, after, promised, misfit = np.mean(rows, axis=0)
    print(f"{make.__name__}: error ratio {after / before:.3f}, spread {promised / after:.3f}, misfit {misfit:.3f}")
    judge(
        at_most("error ratio", after / before, 0.8),
        at_least("least spread", promised / after, 0.8),
        at_most("most spread", promised / after, 1.25),
        at_most("misfit", misfit, 1.3, 1.6 if make is of_within else None),
    )


def test_a_linear_function_gives_the_exact_posterior():
    worst, variance, of_data, calls = aquifers.beside_the_posterior(realizations=600, calls=500)
    print(f"linear: worst mean {worst:.2f}, variance {variance:.3f}, of the data {of_data.round(2)}, {calls} calls")
    judge(
        at_most("worst mean in standard errors", worst, 3.7),
        at_most("variance, off", abs(variance - 1), 0.025),
        at_most("variance of the data, off", np.abs(of_data - 1).max(), 0.17),
    )
