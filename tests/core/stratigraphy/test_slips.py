"""Inputs that would give a wrong map without a word."""

import warnings

import numpy as np
import pytest

import georealize as gr
from georealize.core.plotting.colour_scale import scale_of
from support.units import drilled, quietly

GRID = gr.Grid(15, 15, 10, cell=(20, 20, 6))
X, Y = GRID.plan().centres().T
PLACES = np.random.default_rng(2).uniform(0, 300, (20, 2))
UNITS, LINE = ["till", "sand", "rock"], [(144, -10), (144, 310)]


def planes(x, y, throw=0):
    return np.array([60 + 0 * x, 48 - x / 100 - throw * (x > 144), 30 + y / 100 - throw * (x > 144)])


def holes(places=PLACES, throw=0):
    return drilled(places, planes(*places.T, throw), UNITS, 55)


def run_and_notes(logs, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run = gr.simulate(gr.Stratigraphy(logs, **keywords), GRID, realizations=3, seed=1)
    return run, " ".join(str(item.message) for item in caught)


def test_formation_tops_are_contacts_and_a_missing_one_is_unknown(tmp_path):
    rows = np.random.default_rng(1).choice(len(X), 16, replace=False)
    depths = 60 - np.vstack([planes(X, Y)[1:], 15 + X / 100])
    picks = [
        (f"w{n}", name, depths[k, row])
        for n, row in enumerate(rows)
        for k, name in enumerate(UNITS)
        if (n % 4, k) not in ((0, 0), (1, 1), (2, 2))
    ]
    wells = {"well": [f"w{n}" for n in range(16)], "x": X[rows], "y": Y[rows], "z": [60] * 16, "total depth": [58] * 16}
    tops = quietly(gr.read_boreholes, dict(zip(("well", "formation", "md"), zip(*picks))), top="md", collars=wells)
    assert "16 of the 16 logs begin well below their collars" in gr.Stratigraphy(tops).remarks[0]
    method = gr.Stratigraphy(tops, tops=True)
    assert (method.units, method.remarks) == (("cover", *UNITS), ())
    assert gr.Stratigraphy(tops, UNITS, tops=True).units == method.units
    run = quietly(gr.simulate, method, GRID, realizations=4, seed=1, output=tmp_path / "run")
    for name, truth in zip(UNITS, depths):
        assert np.abs(run.depths(name).mean().values.ravel() - truth).mean() < 0.6
    assert gr.open_ensemble(tmp_path / "run").inputs()["method"].units == method.units


def test_a_hole_beside_a_fault_does_not_drag_the_other_side():
    run, notes = run_and_notes(
        holes(np.vstack([PLACES[np.abs(PLACES[:, 0] - 144) > 20], (142, 30)]), 8), faults=[(LINE, 8)]
    )
    misses = np.abs(run.bases("sand").mean().values.ravel() - planes(X, Y, 8)[2])
    assert (misses > 1).sum() == 1  # its own column, whose centre lies across the fault
    assert "Fault 1" not in notes


@pytest.mark.parametrize(
    ("fault", "text"),
    [
        ((LINE, -8), "Fault 1 was given a throw of -8, but the base of till shows about 8."),
        ((np.add(LINE, 5e5), 8), "1 fault lies outside the grid and the holes"),
    ],
)
def test_a_fault_that_does_not_fit_is_named(fault, text):
    assert text in run_and_notes(holes(throw=8), faults=[fault])[1]


def test_points_on_a_base_that_do_not_fit_are_named():
    def notes(places, values):
        return run_and_notes(holes(), contacts={"till": gr.Points(np.array(places, float), np.array(values, float))})[1]

    places = [(50, 50), (250, 150), (1e6, 1e6)]
    assert "would fit as depths" in notes(places[:2], [12.5, 14.5])
    told = notes(places, [47.5, 70, 45])
    assert "1 point lies above the ground" in told
    assert "left out 1 point far from the grid" in told
    assert "as depths" not in told
    with pytest.raises(gr.InputError, match="all lie far from the grid"):
        notes(places[2:], [45])


def test_a_hidden_hole_in_the_column_of_a_kept_one_is_named():
    logs = holes(np.array([(25, 25), (35, 35), (150, 250), (250, 50)]))
    found = quietly(gr.cross_validate, gr.Stratigraphy(logs), GRID, folds=4, realizations=2, seed=1)
    assert any("hidden holes share a column with a kept one" in note for note in found.notes)


def test_holes_along_a_road_are_said_to_show_no_dip_across_it():
    along = np.linspace(10, 290, 10)
    assert "along one line" in run_and_notes(holes(np.column_stack([along, along + np.sin(along)])))[1]
    assert "along one line" not in run_and_notes(holes())[1]


def test_keys_list_the_units_from_the_top_down():
    assert list(scale_of(run_and_notes(holes())[0][0]).keys) == UNITS
