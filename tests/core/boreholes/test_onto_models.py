import shutil

import numpy as np
import pytest

import georealize as gr
from support.made_runs import made_run
from support.modflow import needs_modflow, solve
from support.own_models import conductivities, own_model

pytest.importorskip("flopy")
GRID = gr.Grid(16, 12, 8, cell=(5, 5, 1), crs="EPSG:32632")
BEDS = np.array([10, 0.1, 10, 10, 1, 0.01, 1, 100.0])
ALONG, THROUGH = BEDS.reshape(2, 4).mean(axis=1), 1 / (1 / BEDS.reshape(2, 4)).mean(axis=1)


def bedded(grid=GRID, scales=(1,), unit=1):
    return made_run([np.broadcast_to(BEDS[:, None, None] * scale * unit, grid.shape) for scale in scales], grid)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def by_layer(found, expected):
    return np.allclose(found.reshape(len(found), -1), np.reshape(expected, (-1, 1)), rtol=1e-5, atol=0)


@needs_modflow
@pytest.mark.parametrize("vertices", [False, True])
def test_a_turned_model_carries_the_flow_of_the_beds_and_is_left_alone(tmp_path, vertices):
    grid = gr.Grid(40, 40, 8, cell=(5, 5, 1), origin=(1000, 2000, 0), crs="EPSG:32632")
    place = {"xorigin": 1090, "yorigin": 2030, "angrot": 33}
    mine = own_model(tmp_path / "mine", vertices=vertices, dis=place, npf={"k": np.arange(1.0, 25)}, external=True)
    before, folders = contents(mine), gr.write_modflow(bedded(grid, (1, 2)), tmp_path / "out", onto=mine)
    flow = solve(folders[1]).inflow
    assert contents(mine) == before
    assert flow == pytest.approx(2 * BEDS.sum() * 60 / 60, rel=1e-4)  # Darcy
    shutil.rmtree(mine)
    k, k22, k33 = conductivities(folders[0].rename(tmp_path / "moved"))
    assert (by_layer(k, ALONG), by_layer(k22, ALONG), by_layer(k33, THROUGH)) == (True, True, True)


@pytest.mark.parametrize("vertices", [False, True])
def test_each_cell_of_a_turned_model_takes_the_ground_under_it(tmp_path, vertices):
    import flopy

    grid = gr.Grid(100, 100, 2, cell=(2, 2, 4), origin=(1000, 2000, 0))
    x, y, z = grid.centres().T
    run = made_run([(x + 2 * y + 10 * z).reshape(grid.shape) / 1000 - 5], grid)
    mine = own_model(tmp_path / "mine", vertices=vertices, dis={"xorigin": 1090, "yorigin": 2030, "angrot": 33})
    cells = flopy.mf6.MFSimulation.load(sim_ws=mine, verbosity_level=0).get_model().modelgrid
    expected = (np.array(cells.xcellcenters) + 2 * np.array(cells.ycellcenters) + 10 * cells.zcellcenters) / 1000 - 5
    found = conductivities(gr.write_modflow(run, tmp_path / "out", "log10", onto=mine)[0])[0]
    assert np.allclose(np.log10(found), expected, atol=2e-3)


@pytest.mark.parametrize(
    "npf",
    [{"k22": 0.5, "k22overk": True, "k33": 0.1, "k33overk": True}, {"k22": 3.5, "k33": 0.7}],
    ids=["ratios", "plain"],
)
def test_cells_beyond_the_run_and_inactive_cells_keep_their_values(tmp_path, npf):
    domain = np.ones((3, 3, 6), int)
    domain[0, 1, 1] = 0
    mine = own_model(tmp_path / "mine", domain.shape, planes=(8, 4, 0, -9), npf=npf, dis={"idomain": domain})
    with pytest.warns(gr.InputWarning, match="30 cells"), pytest.warns(gr.InputWarning, match="horizontal anisotropy"):
        k, k22, k33 = conductivities(gr.write_modflow(bedded(), tmp_path / "out", onto=mine)[0])
    covered = domain > 0
    covered[2], covered[..., 4:] = False, False
    assert np.allclose(k, np.where(covered, np.r_[ALONG, 0][:, None, None], 7))
    assert np.allclose(k33, np.where(covered, np.r_[THROUGH, 0][:, None, None], 0.7))
    assert np.allclose(k22, np.where(covered, k, 3.5))


def test_a_model_in_feet_and_seconds_gets_its_own_units(tmp_path):
    feet = np.array([8, 4, 0]) / 0.3048
    mine = own_model(
        tmp_path / "mine", cell=20 / 0.3048, planes=feet, dis={"length_units": "feet"}, tdis={"time_units": "seconds"}
    )
    with pytest.raises(gr.InputError, match=r"in feet.*own CRS"):
        gr.write_modflow(bedded(), tmp_path / "out", onto=mine)
    with pytest.warns(gr.InputWarning, match="multiplied by 3.28|from days|median conductivity") as notes:
        (folder,) = gr.write_modflow(
            bedded(), tmp_path / "out", onto=mine, crs="+proj=utm +zone=32 +datum=WGS84 +units=ft"
        )
    assert len(notes) == 3
    k, _, k33 = conductivities(folder)
    assert by_layer(k * 0.3048 * 86_400, ALONG)
    assert by_layer(k33 * 0.3048 * 86_400, THROUGH)


def test_one_of_several_models_is_chosen_by_name(tmp_path):
    mine = own_model(tmp_path / "mine", names=("region", "site"))
    with pytest.raises(gr.InputError, match="region, site"):
        gr.write_modflow(bedded(), tmp_path / "out", onto=mine)
    (folder,) = gr.write_modflow(bedded(), tmp_path / "out", onto=mine / "mfsim.nam", model="site")
    assert by_layer(conductivities(folder, "site")[0], ALONG)
    assert by_layer(conductivities(folder, "region")[0], [7, 7])
    (folder,) = gr.write_modflow(bedded(), tmp_path / "both", onto=mine, model=["SITE", "region"])
    assert all(by_layer(conductivities(folder, name)[2], THROUGH) for name in ("region", "site"))


def test_a_flat_run_fills_the_layers_that_are_named(process, tmp_path):
    mine = own_model(tmp_path / "mine", npf={"k33": 0.7})
    made_run([np.full((12, 16), 3.0)], GRID.plan()).save(tmp_path / "run")
    given = {"RUN": str(tmp_path / "run"), "ONTO": str(mine / "mfsim.nam"), "ANISOTROPY": 10}
    process("writemodflow", **given, MODEL_LAYERS="2", OUTPUT=str(tmp_path / "out"))
    k, _, k33 = conductivities(tmp_path / "out" / "realization_00001")
    assert (by_layer(k, [7, 3]), by_layer(k33, [0.7, 0.3])) == (True, True)
    run = gr.open_ensemble(tmp_path / "run")
    with pytest.warns(gr.InputWarning, match="about 10 in your model"):
        (folder,) = gr.write_modflow(run, tmp_path / "thin", onto=mine, model_layers=[2], thickness=1)
    assert by_layer(conductivities(folder)[0] * 4, [28, 3])  # the transmissivity


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"heads": {"west": 1}}, "its own"),
        ({"coarsen": 2}, "its own"),
        ({"model_layers": [3]}, "1 to 2"),
        ({"model": "other"}, "aquifer"),
        ({"folder": "mine/out"}, "inside"),
        ({"onto": "."}, "mfsim.nam"),
        ({"onto": None, "model": "aquifer"}, "onto"),
        ({"ensemble": bedded(gr.Grid(16, 12, 8, cell=(5, 5, 1), origin=(4e5, 5e6, 0)))}, "origin"),
        ({"ensemble": bedded(gr.Grid(16, 12, 8, cell=(5, 5, 1), origin=(0, 0, 100)))}, "z 0 to 8"),
    ],
)
def test_what_does_not_fit_the_model_is_refused_and_leaves_nothing(tmp_path, monkeypatch, given, words):
    monkeypatch.chdir(tmp_path)
    before = contents(own_model(tmp_path / "mine").parent)
    with pytest.raises(gr.InputError, match=words):
        gr.write_modflow(**{"ensemble": bedded(), "folder": "out", "onto": "mine", **given})
    assert contents(tmp_path) == before


def test_lenses_in_tight_ground_are_warned_of(tmp_path):
    run = made_run([np.where(np.random.default_rng(1).random(GRID.shape) < 0.4, 10, 1e-3)], GRID)
    with pytest.warns(gr.InputWarning, match="too much water"):
        gr.write_modflow(run, tmp_path / "out", onto=own_model(tmp_path / "mine"))


def test_the_crs_that_a_model_states_is_used(tmp_path):
    corner = gr.Points([(500_005, 5_000_005)], [0], GRID.crs).in_crs("EPSG:32633").coordinates[0]
    mine = own_model(tmp_path / "mine", dis={"crs": "EPSG:32633", "xorigin": corner[0], "yorigin": corner[1]})
    run = bedded(gr.Grid(30, 30, 8, cell=(5, 5, 1), origin=(499_980, 4_999_980, 0), crs=GRID.crs))
    assert by_layer(conductivities(gr.write_modflow(run, tmp_path / "out", onto=mine)[0])[0], ALONG)
