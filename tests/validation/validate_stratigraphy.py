"""Stratigraphy with whole holes hidden on three sites, and with faults on Reek. Wigan was not used for tuning."""

import numpy as np
import pytest

import georealize as gr
from georealize.core.data.boreholes.grid import far_apart
from georealize.core.diagnostics.cross_validation.scores import brier
from georealize.core.grids.section import projected, stations
from support.data import data_file
from support.targets import Figure, at_least, at_most, judge
from support.units import contacts, drilled, loop_units, planes_at, site, within_deciles

pytestmark = pytest.mark.filterwarnings("ignore::georealize.InputWarning")
# The folds out of five that are hidden, the realizations of each, and the cells on which contacts are read.
SITES = {"kaitak": (5, 49, 2), "wigan": (5, 49, 2), "teapot": (1, 29, 40)}


def folds_of(holes):
    return np.random.default_rng(0).permutation(len(holes.names)) % 5


def down_the_holes(holes, units):
    """Places that are spread evenly over the logged length, with their depths, units and holes."""
    rng, known = np.random.default_rng(0), np.flatnonzero(~np.isnan(holes.values))
    rows = rng.choice(known, 6000, p=holes.lengths[known] / holes.lengths[known].sum())
    shifts = rng.random(len(rows)) - 0.5
    seen = np.array([units.index(name) for name in map(holes.variable.label, holes.values[rows])])
    places = holes.coordinates[rows] + shifts[:, None] * holes.spans[rows]
    return places, holes.depths[rows] + shifts * holes.lengths[rows], seen, holes.hole_numbers[rows]


def shares_by(levels, seen, hidden, count):
    """Those of the 200 kept places that are nearest in depth or in elevation."""
    nearest = np.argsort(np.abs(levels[hidden, None] - levels[~hidden]), axis=1)[:, :200]
    return np.eye(count)[seen[~hidden][nearest]].mean(axis=1)


@pytest.mark.parametrize("name", SITES)
def test_hidden_holes_beside_plain_shares_and_loopstructural(name, tmp_path):
    holes, (folds, draws, cell) = site(name), SITES[name]
    units, fold = gr.Stratigraphy(holes).units, folds_of(holes)
    grid, picks = holes.grid(cell, np.ptp(holes.coordinates[:, 2]) / 10), contacts(holes, units)
    strays = far_apart(holes.surface().coordinates)  # they would stretch the peer's box; ours gets them as they are
    picks, columns = picks[~np.isin(picks[:, 0], strays)], down_the_holes(holes, units)
    places, depths, seen, owners = (column[~np.isin(columns[3], strays)] for column in columns)
    scores, held, wrong, cases = {"ours": [], "depth": [], "elevation": []}, [], [], []
    for number in range(folds):
        method, hidden = gr.Stratigraphy(holes.select(fold[holes.hole_numbers] != number)), fold[owners] == number
        tested, own = fold[picks[:, 0].astype(int)] == number, np.array([units.index(unit) for unit in method.units])
        planes = planes_at(method, grid, np.vstack([picks[tested, 1:4], places[hidden]]), draws)
        at_picks, planes = np.split(planes, [tested.sum()], axis=2)
        surfaces = np.isin(np.arange(len(units)), own).cumsum()[picks[tested, 4].astype(int)]
        held += list(within_deciles(at_picks[:, surfaces, np.arange(tested.sum())], picks[tested, 3]))
        shares = np.eye(len(units))[own[(planes[:, 1:-1] > places[hidden, 2]).sum(axis=1)]].mean(axis=0)
        scores["ours"] += list(brier(shares, seen[hidden], draws))
        for key, levels in (("depth", depths), ("elevation", places[:, 2])):
            scores[key] += list(brier(shares_by(levels, seen, hidden, len(units)), seen[hidden]))
        wrong += list(shares.argmax(axis=1) != seen[hidden])
        cases.append((picks[~tested, 1:], places[hidden], 10_000))
    scores, truth = {key: np.mean(own) for key, own in scores.items()}, [seen[fold[owners] == n] for n in range(folds)]
    print(f"\n{name}: Brier {scores}; P10 to P90 holds {np.mean(held):.1%} of {len(held)}; wrong {np.mean(wrong):.1%}")
    peer = np.mean(np.concatenate(loop_units(cases, tmp_path)[0]) != np.concatenate(truth))
    print(f"LoopStructural: wrong {peer:.1%}")
    judge(
        at_most("the Brier score", scores["ours"], min(scores["depth"], scores["elevation"])),
        at_most("the share of wrong units", np.mean(wrong), peer),
        at_least("the share within P10 to P90", np.mean(held), 0.75),
        Figure("the share within P10 to P90", np.mean(held), 0.85, 0.87 if name == "teapot" else None, noise=0.02),
    )


@pytest.mark.parametrize("name", SITES)
def test_cross_validation_beside_plurigaussian(name):
    holes = site(name)
    if name == "teapot":  # all its wells would cost Plurigaussian too long
        holes = holes.select(holes.hole_numbers % 8 == 0)
    grid = holes.grid()
    points = holes.in_cells(grid)
    fold = folds_of(holes)[np.searchsorted(holes.names, points.groups)]
    fold[fold >= SITES[name][0]] = -1
    ours, peer = (
        gr.cross_validate(method, grid, points, fold, 10, 1, threads=1).score
        for method in (gr.Stratigraphy(holes), gr.Plurigaussian(holes))
    )
    print(f"\n{name}, on cells of {grid.cell}: Brier {ours:.3f}; Plurigaussian {peer:.3f}")
    assert ours < peer


def reek_traces():
    """The middle line of each fault polygon."""
    table = np.loadtxt(data_file("structure/reek_faults.csv"), delimiter=",", skiprows=1)
    for number in np.unique(table[:, 3]):
        ring = table[table[:, 3] == number, :2]
        first, last = sorted(np.unravel_index(np.linalg.norm(ring[:, None] - ring, axis=2).argmax(), (len(ring),) * 2))
        sides = ring[first : last + 1], np.vstack([ring[last:], ring[: first + 1]])[::-1]
        steps = np.linspace(0, 1, 15)
        yield np.mean([[np.interp(steps * stations(s)[-1], stations(s), axis) for axis in s.T] for s in sides], 0).T


@pytest.mark.parametrize("count", [40, 150])
def test_faults_on_wells_from_reek(count):
    truth, traces = gr.read_raster(data_file("structure/reek_depth.tif")), list(reek_traces())
    plan, base = truth.grid, -truth.values.ravel()
    grid = gr.Grid(plan.nx, plan.ny, 2, (*plan.cell, 1000), (*plan.origin, -2000), plan.crs).between(-1, -2000)
    errors, held = [], []
    for seed in range(4):
        wells, tested = np.split(
            np.random.default_rng(seed).permutation(np.flatnonzero(~np.isnan(base)))[: count + 1000], [count]
        )
        holes, places = (
            drilled(plan.centres(wells), np.array([-np.ones(count), base[wells]]), "ab", 2500),
            plan.centres(tested),
        )
        near = np.min([projected(trace, places)[1] for trace in traces], axis=0) < 250
        draws = [planes_at(gr.Stratigraphy(holes, faults=own), grid, places, 29)[:, 1] for own in (traces, None)]
        errors.append([[np.abs(own.mean(axis=0) - base[tested])[rows].mean() for rows in (near, ...)] for own in draws])
        held.append([within_deciles(own, base[tested]).mean() for own in draws])
    (faulted, plain), held = np.mean(errors, axis=0), np.mean(held, axis=0)
    print(f"\nReek, {count} wells: errors near faults and in all {faulted}; without faults {plain}; P10 to P90 {held}")
    near, whole = faulted / plain
    judge(
        at_most("the error with faults over that without", whole, 1),
        at_most("the same near the faults", near, 1, 1.08 if count == 40 else None),
    )
