"""Whether the default Plurigaussian(holes) keeps its word, on real logs and on grounds that another process made."""

import numpy as np
import pytest

import georealize as gr
from georealize.core.data.boreholes.boreholes import as_boreholes
from georealize.core.grids.variable import category_index
from support import grounds
from support.boreholes import utrecht
from support.data import data_file
from support.facies_baselines import brier, by_level, indicator_kriging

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
    cells, total, step = grid.locate(places), facies.max() + 1, grid.cell[2]
    depths = grid.interfaces()[0].ravel()[cells % (grid.nx * grid.ny)] if grid.top is None else grid.top.ravel()
    depths = (depths if grid.top is None else depths[cells % (grid.nx * grid.ny)]) - places[:, 2]
    scores = {name: np.zeros(len(cells)) for name in ("elevation", "depth", "kriging", "kriging about the curve")}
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
    """The promise over the score, and by how many standard errors the score is worse than each baseline's."""
    ours, shares = found.predictions.scores, found.predictions.spread
    promised = (1 - (shares**2).sum(axis=1)).mean() * draws / (draws - 1)
    print(
        f"\n{name}: {len(ours)} composites, Brier score {ours.mean():.3f}, promised {promised / ours.mean():.2f} of it"
    )
    worse, holes = {}, np.unique(found.units, return_inverse=True)[1]
    for baseline, own in others.items():
        error = np.bincount(holes, ours - own - (ours - own).mean()).std(ddof=1) * np.sqrt(holes.max() + 1) / len(own)
        print(f"  {baseline} {own.mean():.3f}, with a difference of {(ours - own).mean():+.3f} ± {error:.3f}")
        worse[baseline] = (ours - own).mean() / error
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
    assert max(worse.values()) < 2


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
