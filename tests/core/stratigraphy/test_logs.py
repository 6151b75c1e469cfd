"""What Stratigraphy makes of awkward logs."""

import warnings
from itertools import permutations

import numpy as np
import pytest

import georealize as gr
from support.units import logs, quietly

GRID = gr.Grid(12, 10, 30, cell=(10, 10, 1))
PLAIN = {
    "a": [(15, 15, 30), ("fill", 2.3), ("clay", 7.1), ("sand", 12.6), ("rock", 25)],
    "b": [(95, 25, 30), ("fill", 3.4), ("clay", 6.2), ("sand", 15.5), ("rock", 25)],
    "c": [(55, 85, 30), ("fill", 1.7), ("clay", 8.8), ("sand", 11.9), ("rock", 25)],
}
UNITS = "fill", "clay", "sand", "rock"


def run(holes, grid=GRID, realizations=4, points=None, **keywords):
    method = gr.Stratigraphy(logs(holes) if isinstance(holes, dict) else holes, **keywords)
    ensemble = quietly(gr.simulate, method, grid, points, realizations=realizations, seed=1)
    planes = np.array([ensemble.surfaces(index) for index in range(realizations)])
    assert np.isfinite(planes).all()
    assert (np.diff(planes, axis=1) <= 0).all()
    return ensemble


def depths(ensemble, x, y):
    """Of the bases under a top of 30, (realization, base)."""
    column = ensemble.grid.column_of(np.array([[x, y]], float))[0]
    return 30 - np.array(
        [ensemble.surfaces(i)[1:-1].reshape(-1, GRID.nx * GRID.ny)[:, column] for i in range(len(ensemble))]
    )


def told(ensemble, *words):
    return any(all(word in text for word in words) for text in ensemble.notes)


def test_contacts_absent_units_short_holes_and_gaps_hold_in_every_realization():
    holes = {
        **PLAIN,
        "absent": [(33, 52, 30), ("fill", 2), ("sand", 13), ("rock", 20)],
        "short": [(78, 61, 30), ("fill", 3), ("clay", 14)],
        "gap": [(104, 93, 30), ("fill", 4), (None, 9), ("sand", 9.5), ("rock", 20)],
        "bare": [(5, 95, 30), ("rock", 9)],
    }
    ensemble = run(holes, realizations=8)
    assert depths(ensemble, 15, 15) == pytest.approx(np.tile([2.3, 7.1, 12.6], (8, 1)))
    assert depths(ensemble, 33, 52) == pytest.approx(np.tile([2, 2, 13], (8, 1)))
    assert depths(ensemble, 5, 95) == pytest.approx(0)
    short, gap = depths(ensemble, 78, 61), depths(ensemble, 104, 93)
    assert short[:, 1].min() >= 14
    assert 4 <= gap[:, :2].min() < gap[:, :2].max() <= 9
    assert gap[:, 2] == pytest.approx(9.5)
    composites = logs(holes).in_cells(GRID)
    for raster in ensemble:
        assert (raster.values.ravel()[GRID.locate(composites.coordinates)] == composites.values).all()


def test_the_order_is_the_one_that_the_fewest_holes_contradict():
    rng, names = np.random.default_rng(3), "edcba"
    for _ in range(6):
        met = [sorted(rng.choice(5, 3, replace=False), reverse=rng.random() < 0.25) for _ in range(14)]
        holes = {
            n: [(n, 0, 30), *((names[unit], at + 1) for at, unit in enumerate(units))] for n, units in enumerate(met)
        }

        def against(order, met=met):
            pairs = [(names[own[i]], names[own[j]]) for own in met for i, j in ((0, 1), (0, 2), (1, 2))]
            return sum(order.index(upper) > order.index(lower) for upper, lower in pairs)

        assert against(gr.Stratigraphy(logs(holes)).units) == min(map(against, permutations(names)))


def test_an_order_that_no_hole_decides_is_said_to_be_a_guess():
    holes = logs({"a": [(5, 5, 30), ("peat", 1), ("rock", 9)], "b": [(55, 5, 30), ("till", 6), ("rock", 9)]})
    assert "whether peat lies above till" in gr.Stratigraphy(holes).remarks[0]
    given = gr.Stratigraphy(holes, ["Till", "peat", "rock"])
    assert (given.units, given.remarks) == (("till", "peat", "rock"), ())


def test_repeated_and_overturned_units_are_named_and_the_rest_is_kept():
    lens = [(35, 45, 30), ("fill", 2), ("clay", 5), ("sand", 5.5), ("clay", 9), ("sand", 14), ("rock", 20)]
    turned = [(75, 55, 30), ("fill", 3), ("sand", 4), ("clay", 12), ("rock", 20)]
    ensemble = run({**PLAIN, "lens": lens, "turned": turned})
    assert told(ensemble, "repeats a unit", "lens: sand")
    assert told(ensemble, "contradicts the order", "turned: sand")
    assert depths(ensemble, 35, 45)[0] == pytest.approx([2, 9, 14])
    assert depths(ensemble, 75, 55)[0, 1:] == pytest.approx([12, 12])


def test_one_hole_gives_layers_that_are_unsure_away_from_it():
    ensemble = run({"a": PLAIN["a"]}, realizations=12)
    assert depths(ensemble, 15, 15)[5] == pytest.approx([2.3, 7.1, 12.6])
    far = depths(ensemble, 115, 95)[:, 2]
    assert 0.1 * 12.6 < far.std() < 0.6 * 12.6
    assert abs(far.mean() - 12.6) < far.std()


def test_a_unit_seen_once_stays_rare_and_one_never_bottomed_lies_under_its_holes():
    places = np.random.default_rng(1).permutation(GRID.plan().centres())[:25]
    holes = {n: [(x, y, 30), ("fill", 2 + x / 100), ("clay", 9 + n % 4)] for n, (x, y) in enumerate(places)}
    holes[0].insert(2, ("peat", 5))
    holes[1] = [holes[1][0], (None, 22), ("rock", 25)]
    ensemble = run(holes, realizations=8, order=["fill", "peat", "clay", "rock"])
    assert 0 < ensemble.thicknesses("peat").exceedance(0).values.mean() < 0.2
    assert depths(ensemble, *places[3])[:, 2].min() >= 12
    assert depths(ensemble, *places[1])[:, 2].max() <= 22


def test_the_lowest_units_may_be_in_the_hidden_hole_alone():
    holes = logs({"a": PLAIN["a"], "b": PLAIN["b"][:3], "c": PLAIN["c"][:2]})
    for order in (None, UNITS):
        found = quietly(gr.cross_validate, gr.Stratigraphy(holes, order), GRID, folds=3, realizations=3, seed=1)
        assert found.predictions.scores[found.points.coordinates[:, 2] > 29].max() < 1


def test_a_deviated_hole_gives_each_contact_at_its_own_place():
    table = {"hole": ["d"] * 4, "x": [15] * 4, "y": [55] * 4, "surface": [30] * 4, "unit": list(UNITS)}
    table.update(top=[0, 6, 24, 40], bottom=[6, 24, 40, 56], dip=[30] * 4, azimuth=[90] * 4)
    ensemble = run(quietly(gr.read_boreholes, table, "unit"))
    for base, along in enumerate((6, 24, 40)):
        assert depths(ensemble, 15 + along * 0.75**0.5, 55)[:, base] == pytest.approx(along / 2)
    assert depths(ensemble, 15, 55)[:, 2].std() > 0.3


def test_holes_in_one_spot_are_named_and_a_stray_one_changes_nothing():
    twins = {
        **PLAIN,
        "again": PLAIN["a"],
        "other": [(95, 25, 30), ("fill", 5), ("clay", 9), ("sand", 14), ("rock", 25)],
    }
    ensemble = run(twins)
    assert told(ensemble, "share a column", "other")
    assert not told(ensemble, "share a column", "again")
    assert ensemble.bases("sand").mean().values == pytest.approx(17, abs=5)
    stray = run({**PLAIN, "stray": [(5e6, 25, 30), *PLAIN["b"][1:]]})
    assert stray.inputs()["method"].holes.grid(10).nx < 12
    assert told(stray, "far from the grid", "stray")
    assert np.allclose(stray.surfaces(0), run(PLAIN).surfaces(0))


def test_a_slip_is_named_and_does_not_bend_its_neighbours():
    places = GRID.plan().centres()[::3]
    holes = {f"h{n}": [(x, y, 30), ("till", 4 + x / 50 + n % 3 / 10), ("rock", 28)] for n, (x, y) in enumerate(places)}
    holes["h17"][1] = "till", 25
    ensemble = run(holes)
    assert told(ensemble, "far from what the neighbouring", "till in h17)")
    assert depths(ensemble, *places[17]) == pytest.approx(25)
    assert depths(ensemble, *(places[17] + (0, 20))).max() < 7


def test_feet_and_metres_give_the_same_ground():
    feet = {
        name: [tuple(np.divide(own[0], 0.3048)), *((unit, z / 0.3048) for unit, z in own[1:])]
        for name, own in PLAIN.items()
    }
    scaled = run(feet, gr.Grid(12, 10, 30, cell=np.divide(GRID.cell, 0.3048)))
    assert np.allclose(scaled.surfaces(1) * 0.3048, run(PLAIN).surfaces(1), atol=0.02)


def test_the_top_is_an_elevation_model_or_comes_from_the_collars():
    slope = {name: [(*own[0][:2], 20 + own[0][0] / 20), *own[1:]] for name, own in PLAIN.items()}
    plain = run(slope)
    assert plain.surfaces(0)[0, 8, 1] == pytest.approx(20.75)
    assert np.isnan(plain[0].values[:, 8, 1]).sum() == 9
    model = 20 + GRID.plan().centres().reshape(10, 12, 2) @ (1 / 20, 0) + 3 * (np.arange(12) == 3)
    draped = run(slope, GRID.between(gr.Raster(model, GRID.plan()), 2, "proportional"))
    assert np.allclose(draped.surfaces(0)[0], model)
    centres, planes = draped.grid.centres()[:, 2].reshape(GRID.shape), draped.surfaces(0)
    wanted = np.array(draped.stack)[(planes[1:-1, None] > centres).sum(axis=0)]
    assert (draped[0].values != wanted).sum() <= 2  # a cell of a log has the unit that fills most of it


def test_a_grid_without_a_top_has_a_unit_in_every_cell_of_a_hidden_log():
    holes = logs({name: [(own[0][0] + 4, own[0][1], 20.1 + own[0][0] / 10), *own[1:]] for name, own in PLAIN.items()})
    found = quietly(gr.cross_validate, gr.Stratigraphy(holes), GRID, folds=3, realizations=2, seed=1)
    assert len(found.points) == len(holes.in_cells(GRID))


def test_further_points_count_as_logs():
    ensemble = run(PLAIN, points=gr.Points([(65, 45, 27.5), (25, 75, 5.5)], ["rock", "clay"]))
    assert depths(ensemble, 65, 45).max() <= 2.5
    assert depths(ensemble, 25, 75)[:, 1].min() >= 24.5


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"order": ["fill", "clay", "rock"]}, "it lacks sand"),
        ({"order": [*UNITS, "clay"]}, "clay is named twice"),
        ({"order": [*UNITS, "chalk"]}, "no log has the unit 'chalk'"),
        ({"eroding": "gravel"}, "eroding: no log has"),
        ({"faults": [(0, 0), (5, 5)]}, "Give a list of lines"),
        ({"contacts": {"rock": gr.Points([(5, 5)], [3])}}, "lowest unit"),
        ({"contacts": gr.Points([(5, 5)], [3])}, "must be a dict"),
        ({"outcrops": {"clay": [(0, 0), (9, 0), (9, 9)]}}, "three .* corners"),
        ({"outcrops": {"clay": [[(900, 0), (990, 0), (990, 90)]]}}, "covers no cell"),
        ({"grid": GRID.plan()}, "needs a 3-D grid"),
    ],
)
def test_bad_input_is_refused_with_its_remedy(keywords, words):
    with pytest.raises(gr.InputError, match=words):
        run(PLAIN, **keywords)


def test_the_run_warns_of_nothing_when_the_logs_are_plain():
    with warnings.catch_warnings():
        warnings.simplefilter("error", gr.InputWarning)
        gr.simulate(gr.Stratigraphy(logs(PLAIN)), gr.Grid(12, 10, 10, cell=(10, 10, 1), origin=(0, 0, 20)))
