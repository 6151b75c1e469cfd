"""The built-in flow model against formulas and MODFLOW 6."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import exp1

import georealize as gr
from support.flow import computed, drawdowns, smooth, unread
from support.modflow import PROGRAM, needs_modflow

T, S, Q = 2e-3, 1e-4, 0.01
SITE = gr.Grid(30, 30, cell=4)
EVEN = gr.Raster(np.full(SITE.shape, T / 5), SITE)
WELL = np.array([61.0, 58.7])
OPEN = gr.Aquifer("values", thickness=5, storage=S / 5, margin=20_000)
SIDES = gr.Aquifer("values", {"west": 1, "east": 0})


def theis(distances, times):
    return np.where(times > 0, Q / (4 * np.pi * T) * exp1(distances**2 * S / (4 * T * np.abs(times))), 0)


def test_drawdowns_follow_theis_over_four_decades_and_in_the_pumped_well():
    offsets = np.repeat([(0, 0), (1, 0.5), (9, 7), (-21, 3), (30, -38)], 5, axis=0)
    times = np.tile([60, 600, 6e3, 6e4, 6e5], 5)
    test = OPEN.pumping_test(WELL, Q, unread(WELL + offsets), times=times, radius=0.1)
    np.testing.assert_allclose(drawdowns(test, EVEN), theis(np.maximum(np.hypot(*offsets.T), 0.1), times), rtol=0.025)


def test_a_recovery_follows_theis():
    times = np.array([500, 1100, 1500, 4000.0])
    test = OPEN.pumping_test(WELL, {0: Q, 1000: 0}, unread([WELL + np.array([20, 0])] * 4), times=times)
    np.testing.assert_allclose(drawdowns(test, EVEN), theis(20, times) - theis(20, times - 1000), rtol=0.03)


def test_heads_and_flows_across_a_contact_are_exact():
    ground = gr.Raster([[1, 1, 2, 2]] * 2, categorical=True, legend={1: "sand", 2: "silt"})
    aquifer = gr.Aquifer({"sand": 9, "silt": 1}, {"west": 20, "east": 0}, thickness=3)
    both = aquifer.heads(unread([(1.9, 0.7), (2.2, 0.6), (3.5, 0.5)]), 1) + aquifer.flows({"west": 0, "east": 0}, 1)
    np.testing.assert_allclose(computed(both, ground), [18.1, 16.2, 4.5, 54, -54])
    assert len(both.function.readings) == 2  # one solver serves both


def test_recharge_raises_the_parabola_between_two_drawn_heads():
    lines = {name: ([(x, -5), (x, 125)], 3) for name, x in (("left", 2), ("right", 118))}
    heads = gr.Aquifer("values", lines, recharge=1e-7, thickness=5).solve(EVEN).values
    x = SITE.centres()[:30, 0]
    np.testing.assert_allclose(heads, np.tile(3 + 1e-7 * (x - 2) * (118 - x) / (2 * T), (30, 1)))


def test_a_line_slopes_between_the_heads_of_its_ends():
    heads = gr.Aquifer("values", {"brook": ([(0, 2), (120, 2)], (12, 0))}).solve(EVEN).values
    np.testing.assert_allclose(heads[-1], 12 - SITE.centres()[:30, 0] / 10)


def layered():
    mask = np.ones((9, 12), bool)
    mask[:3, 8:] = False
    plan = gr.Grid(12, 9, cell=(10, 15))
    top = gr.Raster(20 + 2 * smooth(plan.shape, 2, 1), plan)
    grid = gr.Grid(12, 9, 4, cell=(10, 15, 5), mask=mask).between(top, 0.0, "proportional")
    return gr.Raster(np.where(grid.active, 1.5 * smooth(grid.shape, 1, 2), np.nan), grid)


def by_modflow(ground, tmp_path, steps):
    """For the days 0, 0.5 and 1: the heads, and then the flows of the lake and the brook."""
    import flopy

    grid, k, planes = ground.grid, np.exp(np.nan_to_num(ground.values)), ground.grid.interfaces()
    simulation = flopy.mf6.MFSimulation(sim_ws=str(tmp_path), verbosity_level=0)
    flopy.mf6.ModflowTdis(simulation, nper=3, perioddata=[(1, 1, 1), (0.5, steps, 1), (0.5, steps, 1)])
    flopy.mf6.ModflowIms(simulation, outer_dvclose=1e-9, inner_dvclose=1e-10, inner_maximum=500)
    model = flopy.mf6.ModflowGwf(simulation, modelname="a", save_flows=True)
    flopy.mf6.ModflowGwfdis(
        model, nlay=4, nrow=9, ncol=12, delr=10, delc=15, top=planes[0], botm=planes[1:], idomain=grid.active * 1
    )
    flopy.mf6.ModflowGwfic(model, strt=30)
    flopy.mf6.ModflowGwfnpf(model, k=k, k33=k / 4)
    flopy.mf6.ModflowGwfsto(model, ss=1e-4, steady_state={0: True}, transient={1: True})
    flopy.mf6.ModflowGwfchd(model, stress_period_data=[((n, row, 0), 30) for n in range(4) for row in range(9)])
    flopy.mf6.ModflowGwfriv(model, stress_period_data=[((0, 7, at), 28, 2 * 10, 15) for at in range(4, 12)])
    flopy.mf6.ModflowGwfrcha(model, recharge={0: 2e-3, 2: 2e-2})
    flopy.mf6.ModflowGwfwel(model, stress_period_data={0: [((2, 4, 6), -10)], 1: [((2, 4, 6), -80)]})
    saved = [("HEAD", "LAST"), ("BUDGET", "LAST")]
    flopy.mf6.ModflowGwfoc(model, head_filerecord="a.hds", budget_filerecord="a.cbc", saverecord=saved)
    simulation.write_simulation(silent=True)
    subprocess.run([PROGRAM], cwd=tmp_path, capture_output=True, check=True)
    heads = model.output.head().get_alldata()[:, grid.active]
    flows = [[item["q"].sum() for item in model.output.budget().get_data(text=text)] for text in ("CHD", "RIV")]
    return np.column_stack([heads, *flows])


@needs_modflow
def test_steady_and_transient_heads_and_flows_equal_those_of_modflow(tmp_path):
    ground = layered()
    grid = ground.grid
    limit = 2 * by_modflow(ground, tmp_path, 200) - by_modflow(ground, tmp_path, 100)  # of ever shorter steps
    heads, flows = limit[:, :-2], limit[:, -2:]
    well = grid.centres(np.array([np.ravel_multi_index((2, 4, 6), grid.shape)]))
    aquifer = gr.Aquifer(
        "ln",
        {"lake": ({"type": "Polygon", "coordinates": [[(-9, -9), (9, -9), (9, 200), (-9, 200)]]}, 30)},
        {"brook": ([(40, 22), (130, 22)], 28, 2)},
        {-1: 2e-3, 0.5: 2e-2},
        {-1: gr.Points(well, [10]), 0: gr.Points(well, [80])},
        storage=1e-4,
        anisotropy=4,
    )
    np.testing.assert_allclose(aquifer.solve(ground).values[grid.active], heads[0], atol=1e-6)
    cells = unread(grid.centres()[grid.active.ravel()])
    for day, expected, exchange in zip((0, 0.5, 1), heads, flows):
        both = aquifer.heads(cells, 1, times=day) + aquifer.flows({"lake": 0, "brook": 0}, 1, time=day)
        found = computed(both, ground)
        np.testing.assert_allclose(found[:-2], expected, atol=2e-4)
        np.testing.assert_allclose(found[-2:], exchange, rtol=2e-3)
    assert np.abs(np.diff(heads, axis=0)).max(axis=1).min() > 0.2


@pytest.mark.parametrize("ground", [layered(), gr.Raster(2 * smooth((14, 12), 1, 3), gr.Grid(12, 14, cell=10))])
def test_the_solvers_of_large_grids_agree_with_the_banded_one(ground, monkeypatch):
    aquifer = gr.Aquifer("ln", {"west": 5, "pond": ([(95, 5), (99, 9)], 4)}, recharge=1e-3, storage=1e-3)
    wells = unread([(33, 41), (71, 66)])
    both = aquifer.heads(wells, 1) + aquifer.pumping_test((52, 50), 20, wells, times=[0.1, 2])
    banded = computed(both, ground)
    monkeypatch.setattr("georealize.core.forward.flow.solvers._BAND_WORK", 0)
    monkeypatch.setattr("georealize.core.forward.flow.solvers._COARSE_WORK", 1e4)
    np.testing.assert_allclose(computed(both, ground), banded, atol=1e-6)


def test_a_screen_reads_its_layers_by_their_transmissivity():
    ground = layered()
    aquifer, place = gr.Aquifer("ln", {"west": 5}, recharge=0.05, anisotropy=50), (55, 67.5)
    heads, planes = aquifer.solve(ground).values[:, 4, 5], ground.grid.interfaces()[:, 4, 5]
    weights = -np.diff(np.clip(planes, 3, 12)) * np.exp(ground.values[:, 4, 5])
    found = computed(aquifer.heads(unread([place]), 1, screens=(3, 12)), ground)
    np.testing.assert_allclose(found, [np.average(heads, weights=weights)])


def test_cells_without_ground_carry_no_flow_and_islands_are_told():
    values, notes = np.ones((3, 6)), []
    values[1] = np.nan
    aquifer = gr.Aquifer("values", {"a": gr.Points([(0.5, 0.5), (5.5, 0.5)], [5, 0])})
    assert computed(aquifer.flows({"a": 0}, 1) + aquifer.heads(unread([(1.5, 0.5)]), 1), gr.Raster(values), notes) == (
        pytest.approx([0, 4])
    )
    assert "No fixed head or river is connected to 6 cells" in notes[0]


def test_a_stored_run_fits_and_gives_the_same_again(tmp_path):
    grid, method = gr.Grid(16, 16), gr.CirculantEmbedding(gr.Covariance("exponential", 1, 10))
    aquifer = gr.Aquifer("ln", {"west": 1}, {"brook": ([(15, 0), (15.5, 16)], (0, 0.1), 5)}, storage=1e-2)
    wells = gr.Points([(4, 4), (8, 12), (12, 5)], [0.6, 0.55, 0.2])
    both = aquifer.heads(wells, 0.02, calls=150) + aquifer.pumping_test(
        (8, 8), 1, gr.Points([(4, 4)], [0.03]), times=1, calls=150
    )
    run = gr.simulate(method, grid, measurements=both, seed=1, realizations=2, output=tmp_path / "run")
    assert np.abs(run.measurement_report()["miss"]).max() < 2.5
    stored = gr.open_ensemble(tmp_path / "run").inputs()["measurements"]
    np.testing.assert_allclose(computed(stored, run[0]), run.computed()[0], atol=1e-5)


def test_in_a_run_of_within_a_table_takes_the_facies_and_a_scale_the_values():
    rule = gr.TruncationMap.rectangular({"sand": 0.6, "clay": 0.4})
    facies = gr.Plurigaussian(replace(rule, models=(gr.Covariance("cubic", scale=5),) * 2))
    method, given = gr.Within(facies, {"sand": 1.0, "clay": -1.0}, name="k"), []
    for conductivity in ({"sand": 10, "clay": 0.1}, "log10"):
        given.append(gr.Aquifer(conductivity, {"west": 1, "east": 0}).flows({"west": 2}, 50, calls=20))
    run = gr.simulate(method, gr.Grid(10, 10), measurements=sum(given), seed=1)
    by_table, by_values = run.computed()[0]
    assert by_table == pytest.approx(by_values)
    assert 0.1 < by_table < 10


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: gr.Aquifer("log"), "say what the run holds"),
        (lambda: gr.Aquifer({"sand": 0}), "must be above 0"),
        (lambda: gr.Aquifer("ln", {"lake": 3}), "Only a side"),
        (lambda: gr.Aquifer("ln", rivers={"r": ([(0, 0), (1, 1)], 3, 0)}), "conductance of its bed"),
        (lambda: OPEN.heads(unread([WELL]), 1), "needs a fixed head or a river"),
        (lambda: SIDES.heads(unread([WELL])), "need errors"),
        (lambda: SIDES.heads(unread([WELL]), 1, times=3), "specific storage"),
        (lambda: SIDES.flows({"north": 1}, 1), "west, east"),
        (lambda: SIDES.pumping_test(WELL, -1, unread([(5, 5)])), "rate must be above 0"),
        (lambda: SIDES.pumping_test(WELL, 1, gr.Points([(5, 5)], [-1])), "how far the water fell"),
        (lambda: OPEN.pumping_test(WELL, 1, unread([(5, 5)]), times=0), "before pumping"),
        (lambda: SIDES.pumping_test(WELL, 1, unread([WELL])), "radius"),
        (lambda: SIDES.heads(unread([(500, 5)]), 1), "outside the simulated cells"),
        (lambda: gr.Aquifer("ln", {"a": ([(-9, 0), (-9, 9)], 1)}).flows({"a": 1}, 1), "touches no simulated cell"),
        (lambda: gr.Aquifer({1: 1}, {"west": 1}).flows({"west": 1}, 1), "is continuous"),
    ],
)
def test_bad_input_is_named(make, words):
    with pytest.raises(gr.InputError, match=words):
        computed(make(), EVEN)


def test_a_side_may_begin_with_a_capital_but_has_one_head():
    heads = gr.Aquifer("values", {"West": 10, "EAST": 6}).solve(gr.Raster([[1.0, 1, 1, 1]]))
    np.testing.assert_allclose(heads.values, [[9.5, 8.5, 7.5, 6.5]])
    with pytest.raises(gr.InputError, match="west side has two"):
        gr.Aquifer("values", {"West": 10, "west": 6})
