"""Soft data against hidden truths. None of these grounds, blurs or noises was used to tune them."""

import csv
from functools import cache

import numpy as np
import pytest

import georealize as gr
from support import grounds
from support.data import data_file
from support.images import image
from support.surveys import best_odds, brier, quietly, scores, surveyed, wells
from support.targets import Figure, at_least, at_most, judge

# The kind of blur, its deviation, and the grain and the deviation of the noise.
SURVEYS = [("box", 2.3, 0.6, 0.25), ("gaussian", 2.7, 1.5, 0.18), ("box", 1.7, 3.5, 0.3)]


def facies(values):
    return gr.Raster(values, categorical=True)


def channels(kind):
    return kind(facies(gr.example_image("channels", 1).values)), gr.example_image("channels", 2).values[:150, :150]


def concrete():
    values = (image("concrete").values != np.bincount(image("concrete").values.astype(int).ravel()).argmax()) * 1.0
    return gr.QuickSampling(facies(values[:, :170])), values[:170, 170:]


def plurigaussian(grid, scale):
    rule = gr.TruncationMap.rectangular({0: 0.5, 1: 0.2, 2: 0.3}, "0, (1, 2)")
    method = gr.Plurigaussian(rule, gr.Covariance("exponential", scale=scale))
    return method, gr.simulate(method, grid, seed=77)[0].values


def lenses(seed):
    return np.minimum(grounds.lenses(np.random.default_rng(seed)), 1) * 1.0


def sections():
    others = [lenses(seed) for seed in (2, 3, 4)]
    xz, yz = ([facies(own.take(at, axis)) for own in others for at in (10, 30, 50)] for axis in (1, 2))
    return gr.QuickSampling(gr.Sections(xz, yz)), lenses(1)[:20, :40, :40]


def within():
    """Channels in the west, and plurigaussian bodies in the east."""
    west, (first, truth) = np.indices((150, 150))[1] < 75, channels(gr.QuickSampling)
    second = gr.Plurigaussian(gr.TruncationMap.rectangular({0: 0.4, 1: 0.6}), gr.Covariance("spherical", scale=22))
    truth = np.where(west, truth, gr.simulate(second, gr.Grid(150, 150), seed=77)[0].values)
    return gr.Within(facies(2 - west), {1: first, 2: second}, name="rock"), truth


# Rough Gaussian bodies have no shapes that would tell more than the survey does.
CEILINGS = {"Plurigaussian, three facies": 1.04, "Plurigaussian, three facies in 3-D": 1.0}
SMOOTH = {"QuickSampling, lenses in 3-D": 0.22}  # it is 0.13 or 0.19, as the processor rounds the regressions
CASES = {
    "Direct Sampling, channels": lambda: channels(gr.DirectSampling),
    "QuickSampling, channels": lambda: channels(gr.QuickSampling),
    "QuickSampling, concrete": concrete,
    "QuickSampling, lenses in 3-D": lambda: (gr.QuickSampling(facies(lenses(2))), lenses(1)[:20, :40, :40]),
    "Sections, lenses in 3-D": sections,
    "Plurigaussian, three facies": lambda: plurigaussian(gr.Grid(150, 150), 12),
    "Plurigaussian, three facies in 3-D": lambda: plurigaussian(gr.Grid(40, 40, 20), (9, 9, 3)),
    "Within": within,
}


@pytest.mark.parametrize("case", CASES)
def test_made_up_grounds(case):
    """The first two surveys give probabilities that were calibrated on the truth, and the last is left to the wells."""
    method, truth = CASES[case]()
    grid, codes, name, found = gr.Raster(truth).grid, np.unique(truth), method.soft_variable.name, []
    points = wells(truth, grid, 20 if grid.ndim == 2 else 12, 3)
    for number, (kind, blur, grain, noise) in enumerate(SURVEYS):
        flatter = 1 if grid.ndim == 2 else np.array([0.4, 1, 1])
        survey = surveyed(truth, blur * flatter, grain * flatter, noise, 10 + number, kind)
        soft = gr.SoftData({code: gr.Raster(own) for code, own in zip(codes[1:], best_odds(survey, truth)[1:])})
        soft = gr.SoftData.calibrated(gr.Raster(survey), points) if number == 2 else soft
        run = quietly(gr.simulate, method, grid, {name: points}, soft={name: soft}, realizations=8, seed=1, threads=1)
        own = scores(run, truth, name)
        found.append(
            (own.brier / brier(best_odds(survey, truth), truth, codes), own.promised / own.brier, own.contacts)
        )
    score, promise, contacts = np.mean(found, axis=0)
    print(f"\n{case}: score {score:.2f}, promise {promise:.2f}, contacts {contacts:.2f}", np.round(found, 2).tolist())
    judge(
        at_most("The Brier score over the survey's", score, 0.85, CEILINGS.get(case)),
        at_least("The promise over the score", promise, 0.8),
        Figure("The change in contacts", abs(contacts - 1), 0.15, SMOOTH.get(case), noise=0.3),
    )


def table(name):
    with data_file(f"soft/{name}.csv").open(newline="") as file:
        return np.array(list(csv.reader(file))[1:], float)


@cache
def kasted():
    cells, rows = table("kasted_probability"), table("kasted_wells")
    low, high = cells[:, :2].min(axis=0) - 25, cells[:, :2].max(axis=0) + 25
    grid = gr.Grid(*np.rint((high - low) / 50).astype(int), cell=50, origin=low)
    values = np.full(grid.size, np.nan)
    values[grid.locate(cells[:, :2])] = cells[:, 2]
    rows = rows[grid.locate(rows[:, :2]) >= 0]
    return gr.Raster(values.reshape(grid.shape), grid), gr.Points(rows[:, :2], rows[:, 2])


def hidden_score(method, grid, points, draws, seed=1, **soft):
    found = quietly(gr.cross_validate, method, grid, points, realizations=draws, seed=seed, threads=1, **soft)
    promised = (1 - (found.predictions.spread**2).sum(axis=1)).mean() * draws / (draws - 1)
    return found.predictions.scores.mean() / 2, promised / 2


def test_kasted_beats_the_wells_and_the_survey():
    survey, points = kasted()
    method, grid, doubtful = gr.Plurigaussian(points), survey.grid, table("kasted_uncertain_wells")
    alone = np.nanmean((survey.values.ravel()[grid.locate(points.coordinates)] - points.values) ** 2)
    # Those that lie at a sure well would give it away.
    apart = np.abs(doubtful[:, None, :2] - points.coordinates).max(axis=2).min(axis=1) > 50
    forms = {
        "wells alone": None,
        "given": gr.SoftData({1: survey}),
        "calibrated": gr.SoftData.calibrated(survey, points),
        "doubtful wells": gr.SoftData({1: gr.Points(doubtful[apart, :2], doubtful[apart, 2])}),
    }
    # The score of the wells alone moves by a quarter from one split into folds to the next.
    found = {
        name: np.mean([hidden_score(method, grid, points, 100, seed, soft=soft) for seed in range(11, 19)], axis=0)
        for name, soft in forms.items()
    }
    print(
        f"\nKasted, {len(points)} wells: survey alone {alone:.3f}",
        {k: np.round(v, 3).tolist() for k, v in found.items()},
    )
    print(forms["calibrated"].summary)
    plain = found["wells alone"][0]
    judge(
        *(at_most(f"The score over the survey's, {name}", found[name][0] / alone, 1) for name in forms),
        at_most("The score over the wells', given", found["given"][0] / plain, 1),
        at_most("The score over the wells', calibrated", found["calibrated"][0] / plain, 1),
        at_most("The score over the wells', doubtful wells", found["doubtful wells"][0] / plain, 1),
    )


def test_scott_comes_to_no_harm():
    classes = {"fine": ["fine"], "coarse": ["coarse"]}
    holes = quietly(gr.read_boreholes, data_file("soft/scott_logs.csv"), "class", classes=classes)
    soundings = quietly(gr.read_boreholes, data_file("soft/scott_resistivity.csv"), "resistivity", hole="sounding")
    soft, grid = gr.SoftData.calibrated(soundings, holes), holes.grid()
    plain, ours = (hidden_score(gr.Plurigaussian(holes), grid, holes, 40, soft=own) for own in (None, soft))
    print(f"\nScott: wells alone {np.round(plain, 4)}, with the survey {np.round(ours, 4)}. {soft.summary}")
    judge(at_most("The score over that of the wells alone", ours[0] / plain[0], 1.01))
