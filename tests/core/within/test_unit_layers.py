"""Flow models whose layers are the units of each realization, against formulas."""

import numpy as np
import pytest

import georealize as gr
from support.cakes import Cake, Ruler
from support.modflow import needs_modflow, solve

flopy = pytest.importorskip("flopy")
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
GRID = gr.Grid(21, 3, 20, cell=(10, 10, 1))
NAMES = "cover", "clay", "sand"


def loaded(folder):
    return flopy.mf6.MFSimulation.load(sim_ws=folder, verbosity_level=0).get_model()


def run_of(planes, children=None, realizations=1):
    method = Cake(NAMES, planes)
    run = gr.simulate(
        method if children is None else gr.Within(method, children), GRID, None, seed=1, realizations=realizations
    )
    return run if children is None else run.variable("value")


@needs_modflow
def test_recharge_passes_through_a_pinched_unit_and_raises_the_mound_of_the_formula(tmp_path):
    run = run_of(lambda rng, x, y: (19.7, 14.3, 14.3 - 0.25 * (np.abs(x - 105) < 30), 0))
    conductivity = {"cover": (1e-6, 0.1), "clay": (1e-6, 1e-3), "sand": 10}
    [folder] = gr.write_modflow(
        run, tmp_path / "a", conductivity, heads={"west": 0, "east": 0}, recharge=1e-3, layers="units"
    )
    x, heads = np.arange(21) * 10.0, solve(folder).heads[:, 1]
    lens = np.abs(x - 100) < 30
    assert np.array_equal(loaded(folder).dis.idomain.array[:, 1], [[1] * 21, np.where(lens, 1, -1), [1] * 21])
    assert heads[2] == pytest.approx(1e-3 * x * (200 - x) / (2 * 10 * 14.3), abs=3e-4)
    resistance = 5.4 / 2 / 0.1 + 0.25 / 1e-3 * lens + 14.3 / 2 / 10
    assert (heads[0] - heads[2])[1:-1] == pytest.approx(1e-3 * resistance[1:-1], rel=2e-3)


@needs_modflow
def test_each_realization_has_the_discharge_of_its_own_thicknesses(tmp_path):
    def planes(rng, x, y):
        return 20, *np.sort(rng.uniform(3, 17, 2))[::-1], -5  # the last lies under the grid

    run = run_of(planes, {"cover": 2, "clay": 0.01, "sand": 30}, 3)
    folders = gr.write_modflow(run, tmp_path / "a", heads={"west": 1, "east": 0}, layers="units", per_unit=2)
    for position, folder in enumerate(folders):
        thickness = -np.diff(np.maximum(run.variable("unit").surfaces(position)[:, 0, 0], 0))
        assert loaded(folder).dis.nlay.data == 6
        assert solve(folder).inflow == pytest.approx(thickness @ (2, 0.01, 30) * 30 / 200, rel=1e-4)


def test_a_layer_averages_its_own_cells_and_a_seal_thinner_than_a_cell_stays_one(tmp_path):
    run = run_of(lambda rng, x, y: (20, 14.4, np.where(x < 50, 13, 14.2), 0), {"cover": Ruler(), "clay": -4, "sand": 1})
    [folder] = gr.write_modflow(run.derive(lambda own: own.values + 5), tmp_path / "a", layers="units")
    model, weights, values = loaded(folder), np.array([1, 1, 1, 1, 1, 0.6]), np.arange(6) + 5
    assert model.npf.k.array[0] == pytest.approx(weights @ values / 5.6)
    assert model.npf.k33.array[0] == pytest.approx(5.6 / (weights / values).sum())
    assert (model.npf.k33.array[1] == 1).all()
    assert model.dis.botm.array[1, 0, [0, -1]] == pytest.approx([13, 14.2])


def test_a_unit_without_any_cell_is_told(tmp_path):
    run = run_of(lambda rng, x, y: (20, 14.4, 14.2, 0), {"cover": 1, "clay": 1e-4, "sand": 2})
    with pytest.warns(gr.InputWarning, match="clay is too thin to have a cell in any realization"):
        gr.write_modflow(run, tmp_path / "a", layers="units")


@needs_modflow
def test_a_lens_that_only_a_pinched_unit_joins_to_the_heads_stays_active(tmp_path):
    run = run_of(lambda rng, x, y: (10 + 5 * (np.abs(x - 105) < 30), 10, 10, 0))
    [folder] = gr.write_modflow(run, tmp_path / "a", dict.fromkeys(NAMES, 1), heads={"west": 3}, layers="units")
    assert loaded(folder).dis.idomain.array[:, 0, [0, 10]].tolist() == [[0, 1], [0, -1], [1, 1]]
    assert solve(folder).heads[0, 0, 10] == pytest.approx(3)


def test_the_air_above_the_units_is_inactive_among_the_cells_too(tmp_path):
    [folder] = gr.write_modflow(run_of(lambda rng, x, y: (17, 12, 9, 0)), tmp_path / "a", dict.fromkeys(NAMES, 1))
    assert loaded(folder).dis.idomain.array[:, 0, 0].tolist() == [0] * 3 + [1] * 17


def test_settings_that_do_not_fit_are_refused(tmp_path):
    plain = gr.simulate(Ruler(share=True), GRID)
    for arguments, words in (
        ({"layers": "units"}, "no stratigraphic units"),
        ({"layers": "units", "coarsen": 2}, "does not go with units"),
        ({"per_unit": 2}, "needs units as the layers"),
    ):
        with pytest.raises(gr.InputError, match=words):
            gr.write_modflow(plain, tmp_path / "a", **arguments)
