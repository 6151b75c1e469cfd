"""Whether the default Plurigaussian(holes) keeps its word, on real logs and on grounds that another process made."""

import numpy as np
import pytest
from scipy.spatial import cKDTree

import georealize as gr
from georealize.core.data.boreholes.boreholes import as_boreholes
from georealize.core.grids.variable import category_index
from support import grounds
from support.boreholes import utrecht
from support.data import data_file
from support.facies_baselines import brier, by_level, indicator_kriging
from support.targets import at_most, judge

pytestmark = pytest.mark.filterwarnings("ignore::georealize.InputWarning")


def wigan():
    """Without the two holes whose coordinates are wrong."""
    holes = gr.read_boreholes(data_file("units/wigan.csv"), "lithology")
    return holes.select(~np.isin(holes.groups, ["ATK/2018/WS10(TP)", "ATK/2018/WS11"]))


SITES = {
    "Utrecht": utrecht,
    "Scott": lambda: gr.read_boreholes(
        data_file("soft/scott_logs.csv"), "class", classes={"fine": ["fine"], "coarse": ["coarse"]}
    ),
    "Kai Tak": lambda: gr.read_boreholes(data_file("units/kaitak.csv"), "legend"),
    "Venice": lambda: gr.read_boreholes(data_file("boreholes/venice.csv"), "MAT3"),
    "Wigan": wigan,
}


def baselines(grid, places, facies, folds):
    """The Brier score of each sample, by baseline. Samples of a negative fold are never hidden."""
    total, step = facies.max() + 1, grid.cell[2]
    depths = (0 if grid.top is None else grid.top.ravel()[grid.column_of(places)]) - places[:, 2]
    scores = {name: np.zeros(len(places)) for name in ("elevation", "depth", "kriging", "kriging about the curve")}
    for fold in range(folds.max() + 1):
        kept, hidden = folds != fold, folds == fold

        def curve(levels, rows, kept=kept):
            return by_level(levels[kept], facies[kept], levels[rows], total, 1.5 * step)

        given, means = (places[kept], facies[kept], places[hidden], total, step), (kept, hidden)
        found = [curve(places[:, 2], hidden), curve(depths, hidden), indicator_kriging(*given)]
        found.append(indicator_kriging(*given, [curve(depths, rows) for rows in means]))
        for own, probabilities in zip(scores.values(), found):
            own[hidden] = brier(probabilities, facies[hidden])
    return {name: own[folds >= 0] for name, own in scores.items()}


def judged(name, found, draws, others):
    """The promise over the score, and the score over each baseline's."""
    ours, shares = found.predictions.scores, found.predictions.spread
    promised = (1 - (shares**2).sum(axis=1)).mean() * draws / (draws - 1)
    print(
        f"\n{name}: {len(ours)} composites, Brier score {ours.mean():.3f}, promised {promised / ours.mean():.2f} of it"
    )
    worse, holes = {}, np.unique(found.units, return_inverse=True)[1]
    for baseline, own in others.items():
        error = np.bincount(holes, ours - own - (ours - own).mean()).std(ddof=1) * np.sqrt(holes.max() + 1) / len(own)
        print(f"  {baseline} {own.mean():.3f}, with a difference of {(ours - own).mean():+.3f} ± {error:.3f}")
        worse[baseline] = ours.mean() / own.mean()
    return promised / ours.mean(), worse


@pytest.mark.parametrize("site", SITES)
def test_hidden_holes(site):
    holes = SITES[site]()
    grid = holes.grid()
    draws = 200 if len(holes.in_cells(grid)) < 1200 else 40  # few composites need more to show a small difference
    found = gr.cross_validate(gr.Plurigaussian(holes), grid, holes, realizations=draws, seed=1, threads=1)
    facies = category_index(found.points.values, holes.variable.categories)
    ratio, worse = judged(site, found, draws, baselines(grid, found.points.coordinates, facies, found.folds))
    assert 0.85 <= ratio <= 1.15
    ceilings = {("Scott", "elevation"): 1.03, ("Scott", "depth"): 1.03, ("Wigan", "kriging about the curve"): 1.15}
    judge(*(at_most(f"The score over {name}", own, 1, ceilings.get((site, name))) for name, own in worse.items()))


@pytest.mark.parametrize("count", [12, 40])
@pytest.mark.parametrize("make", [grounds.lenses, grounds.beds, grounds.channels, grounds.mislogged])
def test_grounds_of_another_law(make, count):
    rng = np.random.default_rng(count)
    columns = rng.permutation(60 * 60)[: count + 60]
    holes = as_boreholes(grounds.drilled(make(rng), columns), True)
    points = holes.in_cells(grounds.GRID)
    folds = np.where(np.isin(points.groups, columns[:count]), -1, 0)
    found = gr.cross_validate(gr.Plurigaussian(holes), grounds.GRID, points, folds, 40, seed=1, threads=1)
    others = baselines(grounds.GRID, points.coordinates, points.values.astype(int), folds)
    ratio, _ = judged(f"{make.__name__}, {count} holes", found, 40, others)
    assert 0.8 <= ratio <= 1.2
    assert found.score < 1.05 * min(others[name].mean() for name in ("elevation", "kriging"))


def bedding(values, pairs):
    """The mean thickness of the beds in cells, and how often two columns of a pair agree at the same level."""
    logs = np.vstack([values, np.full(values.shape[1], np.nan)]).T.ravel()
    known, (first, second) = ~np.isnan(logs), values[:, pairs].transpose(1, 0, 2)
    return known.sum() / (known[:-1] & (logs[1:] != logs[:-1])).sum(), (first == second)[
        ~np.isnan(first + second)
    ].mean()


@pytest.mark.parametrize("site", ["Utrecht", "Scott", "Kai Tak"])
def test_realizations_have_the_beds_of_the_logs(site):
    """The realizations are drilled like the site, but a few cells aside."""
    holes = SITES[site]()
    grid = holes.grid(layering="top")
    points, logged = holes.in_cells(grid), np.full((grid.nz, grid.ny * grid.nx), np.nan)
    logged.flat[grid.locate(points.coordinates)] = points.values
    columns = np.flatnonzero(~np.isnan(logged).all(axis=0))
    places = grid.plan().centres(columns)
    pairs = np.array([np.arange(len(columns)), cKDTree(places).query(places, 2)[1][:, 1]])
    run, found = gr.simulate(gr.Plurigaussian(holes), grid, holes, realizations=4, seed=1, threads=1), []
    for raster in run:
        assert np.array_equal(raster.values.ravel()[grid.locate(points.coordinates)], points.values)
        for shift in ((2, 2), (-2, 2), (2, -2), (-2, -2)):
            aside = np.roll(raster.values, shift, (1, 2)).reshape(logged.shape) + 0 * logged
            found.append(bedding(aside[:, columns], pairs))
    ours, theirs = np.mean(found, axis=0), bedding(logged[:, columns], pairs)
    print(f"\n{site}: beds of {ours[0]:.2f} cells, and {theirs[0]:.2f} in the logs")
    print(f"Nearest holes agree in {ours[1]:.2f} of their layers, and in {theirs[1]:.2f} in the logs")
    assert ours[1] == pytest.approx(theirs[1], abs=0.07)
    judge(at_most("The error of the thickness", abs(ours[0] / theirs[0] - 1), 0.2, {"Kai Tak": 0.4}.get(site)))
