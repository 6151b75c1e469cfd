"""The automatic route for values in holes and for small sets, judged on hidden data."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import cKDTree

import georealize as gr
from georealize.core.diagnostics.cross_validation.scores import crps, margin
from support.data import data_file
from support.gaussian import automatic, made_holes, stack
from support.targets import at_least, at_most, judge

pytestmark = pytest.mark.filterwarnings("ignore::georealize.InputWarning")


def deposit():
    tables = {name: data_file(f"boreholes/deviated_{name[:-1]}.csv") for name in ("collars", "surveys")}
    return gr.read_boreholes(data_file("boreholes/deviated_assay.csv"), **tables)


def rows_of(file):
    with data_file(file).open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def penetration():
    collars = {row["hole"]: [float(row[key]) for key in ("x", "y", "surface")] for row in rows_of("units/kaitak.csv")}
    rows = [row for row in rows_of("units/kaitak_spt.csv") if row["n"]]
    places = [np.subtract(collars[row["hole"]], (0, 0, float(row["depth"]))) for row in rows]
    return gr.Points(places, [float(row["n"]) for row in rows], groups=[row["hole"] for row in rows])


def resistivity():
    """Every 30th airborne sounding, as a log of the first 100 m."""
    rows = [row for row in rows_of("soft/scott_resistivity.csv") if int(row["sounding"]) % 30 == 0]
    table = np.array(
        [[float(row[key]) for key in ("x", "y", "top", "bottom", "resistivity", "sounding")] for row in rows]
    )
    x, y, top, bottom, values, holes = table[table[:, 3] <= 100].T
    return gr.Points(np.column_stack([x, y, -(top + bottom) / 2]), values, groups=holes)


def lognormal(seed):
    holes = made_holes(seed, count=30, samples=25, own=0.25)
    return replace(holes, values=np.exp(0.7 * holes.values))


# The deposit and other seeds of the made-up holes served for the design. The rest were set aside.
SITES = {
    "deposit": lambda: [deposit().points(2)],
    "penetration": lambda: [penetration()],
    "resistivity": lambda: [resistivity()],
    "made": lambda: [lognormal(seed) for seed in (11, 12, 13)],
}
FLOORS = {"deposit": 0.72}


@pytest.mark.parametrize("site", SITES)
def test_assays_in_hidden_holes(site):
    """The baseline gives each sample the values that the other holes have at about its elevation."""
    rows, names = [], []
    for points in SITES[site]():
        holes = np.unique(points.groups, return_inverse=True)[1]
        folds = np.random.default_rng(1).permutation(holes.max() + 1)[holes] % 5
        for fold in range(5):
            seen, hidden = points.select(folds != fold), points.select(folds == fold)
            draws = stack(gr.simulate(automatic(seen), hidden, seen, realizations=50, seed=fold, threads=1))
            level = seen.values[cKDTree(seen.coordinates[:, 2:]).query(hidden.coordinates[:, 2:], len(seen) // 8)[1].T]
            scores = [crps(item, hidden.values, hidden.values) for item in (draws, level)]
            promised = np.abs(draws[:, None] - draws).sum(axis=(0, 1)) / (2 * 50 * 49)
            rows.append(np.column_stack([*scores, promised, draws.mean(axis=0), hidden.values]))
            names += hidden.groups.tolist()
    score, baseline, promised, mean, measured = np.vstack(rows).mean(axis=0)
    print(f"\n{site}: CRPS {score:.4g} ({baseline:.4g} by elevation), of which {promised / score:.2f} was promised")
    doubt = margin(np.vstack(rows) @ [promised / score, 0, -1, 0, 0], np.array(names)) / score
    print(f"Its margin is {doubt:.2f}. Mean {mean:.3g}, measured {measured:.3g}")
    judge(
        at_most("The score over the baseline", score / baseline, 1),
        at_least("The promised share", promised / score, 0.85, FLOORS.get(site)),
        at_most("The promised share", promised / score, 1.15),
    )


def test_declustering_explains_the_mean_grade_of_the_deposit():
    """The holes stop under the ore, so the grid has more barren ground than they have."""
    holes = deposit()
    grid = holes.grid()
    composites = holes.in_cells(grid)
    run = stack(gr.simulate(automatic(composites), grid, holes, realizations=20, seed=1, threads=1)).reshape(20, -1)
    nearest = composites.values[cKDTree(composites.coordinates).query(grid.centres()[grid.active.ravel()])[1]].mean()
    low, mean, high = np.quantile(np.nanmean(run, axis=1), [0.1, 0.5, 0.9])
    print(f"\nComposites {composites.values.mean():.3f}; by the nearest one {nearest:.3f}")
    print(f"Realizations {mean:.3f}, from P10 {low:.3f} to P90 {high:.3f}")
    assert np.allclose(run[:, grid.locate(composites.coordinates)], composites.values)
    assert low < nearest < high


def test_thirty_samples_of_several_variables():
    """Other metals and another site than those of the design. The plain model is the same without its uncertainty."""
    rng, rows = np.random.default_rng(7), []
    for file, names in (
        ("points/jura_prediction.dat", ("Cu", "Pb", "Co")),
        ("points/meuse.txt", ("cadmium", "copper")),
        ("points/windarling.csv", ("Fe", "SiO2", "Al2O3")),
    ):
        data = {name: gr.read_points(data_file(file), name) for name in names}
        for seed in range(12):
            order = rng.permutation(len(data[names[0]]))
            seen = {name: points.select(order[:30]) for name, points in data.items()}
            method, row = automatic(seen), []
            for model in (method.model, replace(method.model, fit=replace(method.model.fit, uncertainty=None))):
                targets = data[names[0]].coordinates[order[30:150]]
                run = gr.simulate(
                    replace(method, model=model, lines=50), targets, seen, realizations=49, seed=seed, threads=1
                )
                found = []
                for name, points in data.items():
                    draws, true = np.sort(stack(run.variable(name)), axis=0), points.values[order[30:150]]
                    held = np.mean((draws[4] < true) & (true <= draws[44]))  # the 5th and 45th of 49 hold 80 %
                    total = 5 <= (stack(run.variable(name)).mean(axis=1) < true.mean()).sum() < 45
                    found.append((held, crps(draws, true, true).mean() / points.values.std(), total))
                row.append(np.mean(found, axis=0))
            rows.append(row)
    (held, score, totals), (held_before, score_before, totals_before) = np.mean(rows, axis=0)
    print(f"\nHeld {held:.1%} ({held_before:.1%} by the plain model); CRPS ratio {score / score_before:.3f}")
    print(f"Means of all hidden samples held {totals:.0%} ({totals_before:.0%})")
    assert held == pytest.approx(0.8, abs=0.03)
    assert totals > totals_before
    judge(at_most("The score over that of the plain model", score / score_before, 1, 1.02))
