import itertools
import shutil
import threading
import time

import numpy as np
import pytest
from scipy.sparse import coo_matrix, csgraph
from scipy.sparse.linalg import spsolve

import georealize as gr
from support.boreholes import wedge
from support.modflow import needs_modflow, solve

flopy = pytest.importorskip("flopy")
CONDUCTIVITY = {"sand": 10, "gravel": (100, 20), "clay": 0.001}


def run_of(grid, realizations=3, **arguments):
    rule = gr.TruncationMap.rectangular({"clay": 0.4, "sand": 0.3, "gravel": 0.3})
    method = gr.Plurigaussian(rule, gr.Covariance("spherical", scale=(60, 60, 4)))
    return gr.simulate(method, grid, realizations=realizations, seed=1, **arguments)


def loaded(folder):
    return flopy.mf6.MFSimulation.load(sim_ws=folder, verbosity_level=0).get_model()


def test_groups_thicknesses_and_depths_are_those_of_the_realizations():
    grid = wedge("proportional")[0]
    run, planes = run_of(grid, 5), grid.interfaces()
    coarse = np.array([raster.values > 1 for raster in run])
    assert np.array_equal(run.probability(["sand", "gravel", 3]).values[grid.active], coarse.mean(axis=0)[grid.active])
    thickness = coarse.sum(axis=1) * (planes[0] - planes[-1]) / 10
    assert np.allclose(run.thickness(["sand", "gravel"]).values[:, :7], thickness.mean(axis=0)[:, :7])
    assert np.allclose(run.thickness(["sand", "gravel"], 0).values[:, :7], thickness.min(axis=0)[:, :7])
    clay = np.array([raster.values == 1 for raster in run])
    depths = np.median(np.where(clay.any(axis=1), clay.argmax(axis=1) * (planes[0] - planes[-1]) / 10, np.inf), axis=0)
    assert np.allclose(run.depth_to("clay").values, np.where(np.isinf(depths), np.nan, depths), equal_nan=True)
    assert np.isnan(run.thickness("clay").values[:, 7]).all()


@pytest.mark.parametrize("layering", ["level", "proportional"])
def test_flopy_loads_the_grid_and_the_conductivity_of_each_realization(tmp_path, layering):
    grid = wedge(layering)[0]
    run = run_of(grid)
    folders = gr.write_modflow(run, tmp_path / "model", CONDUCTIVITY, anisotropy=2)
    assert len(folders) == 3
    model, facies = loaded(folders[2]), run[2].values[grid.active].astype(int) - 1
    assert np.array_equal(model.dis.idomain.array == 1, grid.active)
    assert np.allclose(model.modelgrid.top_botm, grid.interfaces())
    assert np.allclose(model.modelgrid.ycellcenters, grid.plan().centres()[:, 1].reshape(3, 8))
    assert np.allclose(model.npf.k.array[grid.active], np.array([0.001, 100, 10])[facies])
    assert np.allclose(model.npf.k33.array[grid.active], np.array([0.0005, 20, 5])[facies])
    with pytest.raises(gr.InputError, match="not empty"):
        gr.write_modflow(run, tmp_path / "model", CONDUCTIVITY)


def discharge(model):
    """Of the steady flow between the fixed heads, by finite volumes on what FloPy read."""
    shape, size = model.modelgrid.shape, 10.0
    cells, thickness = np.arange(np.prod(shape)).reshape(shape), -np.diff(model.modelgrid.top_botm, axis=0)
    halves = [thickness / model.npf.k33.array / size**2, *[1 / (model.npf.k.array * thickness)] * 2]
    links = []
    for axis, half in enumerate(halves):
        own, resistance = np.moveaxis(cells, axis, 0), np.moveaxis(half, axis, 0)
        links.append([own[1:].ravel(), own[:-1].ravel(), 2 / (resistance[1:] + resistance[:-1]).ravel()])
    first, second, conductance = map(np.concatenate, zip(*links))
    matrix = coo_matrix((conductance, (first, second)), (cells.size,) * 2)
    matrix, heads = csgraph.laplacian(matrix + matrix.T).tocsr(), np.full(cells.size, np.nan)
    for cell, head in model.chd.stress_period_data.get_data(0):
        heads[cells[cell]] = head
    free = np.isnan(heads)
    heads[free] = spsolve(matrix[free][:, free], -matrix[free][:, ~free] @ heads[~free])
    return (matrix @ heads)[~free & (heads == 1)].sum(), heads.reshape(shape)


@pytest.mark.parametrize("coarsen", [1, 4])
def test_coarser_layers_keep_the_flow_along_and_the_resistance_through_the_beds(tmp_path, coarsen):
    grid = gr.Grid(6, 3, 10, cell=(10, 10, 1), origin=(1000, 2000, 0), crs="EPSG:28992").between(top=10.0, bottom=-1)
    sand = np.array([1, 0, 0, 1, 1, 1, 0, 1, 0, 1])
    run = run_of(grid, 1, proportions={"sand": sand, "gravel": 0})
    folder = gr.write_modflow(
        run,
        tmp_path / "model",
        {**CONDUCTIVITY, "clay": (0.001, 0.0005)},
        coarsen=coarsen,
        heads={"west": 1, "east": 0},
    )[0]
    model, beds = loaded(folder), np.where(sand, 10, 0.001)
    assert (model.dis.nlay.data, model.dis.length_units.data, model.dis.xorigin.data) == (
        -(-10 // coarsen),
        "meters",
        1000,
    )
    assert discharge(model)[0] == pytest.approx(beds.sum() * 30 / 50, rel=1e-5)  # Darcy
    resistance = (-np.diff(model.modelgrid.top_botm, axis=0) / model.npf.k33.array).sum(axis=0)
    assert np.allclose(resistance, (1 / np.where(sand, 10, 0.0005)).sum(), rtol=1e-5)


@needs_modflow
def test_modflow_gives_the_heads_and_the_flow_of_finite_volumes(tmp_path):
    run = run_of(gr.Grid(9, 7, 6, cell=(10, 10, 1)), 1)
    (folder,) = gr.write_modflow(run, tmp_path / "model", CONDUCTIVITY, heads={"west": 1, "east": 0})
    (flow, heads), found = discharge(loaded(folder)), solve(folder)
    assert np.allclose(found.heads, heads, atol=1e-5)
    assert (found.inflow, found.outflow) == pytest.approx((flow, flow), rel=1e-4)


def test_a_continuous_run_gives_the_conductivity(tmp_path):
    grid = wedge("top")[0]
    run = gr.simulate(gr.TurningBands(gr.Covariance("spherical", scale=30), mean=0), grid, seed=1)
    with pytest.raises(gr.InputError, match=r"no usable conductivity.*'log10'"):
        gr.write_modflow(run, tmp_path / "model")
    model = loaded(gr.write_modflow(run, tmp_path / "model", "log10")[0])
    assert np.allclose(model.npf.k.array[grid.active], 10 ** run[0].values[grid.active])


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"sand": 1}, "given for clay, gravel"),
        ({**CONDUCTIVITY, "silt": 1}, "no facies 'silt'"),
        ({"sand": 0}, "above 0"),
    ],
)
def test_bad_conductivities_are_refused_before_any_file(tmp_path, given, words):
    with pytest.raises(gr.InputError, match=words):
        gr.write_modflow(run_of(wedge("top")[0], 1), tmp_path / "model", given)
    assert not (tmp_path / "model").exists()


def test_a_model_needs_nothing_outside_its_folder(tmp_path):
    run = run_of(wedge("level")[0], 2)
    second = gr.write_modflow(run, tmp_path / "export", CONDUCTIVITY, heads={"west": 7, "east": 0}, recharge=1e-3)[1]
    simulation = flopy.mf6.MFSimulation.load(sim_ws=second, verbosity_level=0)
    simulation.set_sim_path(tmp_path / "work" / "copy")
    simulation.write_simulation(silent=True)
    shutil.rmtree(tmp_path / "export")
    assert [path.name for path in (tmp_path / "work").iterdir()] == ["copy"]
    assert loaded(tmp_path / "work" / "copy").chd.stress_period_data.get_data(0)["head"].max() == 7


@needs_modflow
@pytest.mark.parametrize("unit", [1, 86_400 * 365])
def test_gravel_in_tight_clay_has_the_same_heads_at_any_datum(tmp_path, unit):
    rule = gr.TruncationMap.rectangular({"clay": 0.8, "gravel": 0.2})
    method = gr.Plurigaussian(rule, gr.Covariance("spherical", scale=(40, 40, 2)))
    run = gr.simulate(method, gr.Grid(12, 12, 10, cell=(10, 10, 0.5)), seed=1)
    conductivity, found = {"gravel": 1e-3 * unit, "clay": (1e-10 * unit, 1e-11 * unit)}, []
    for datum in (0, 1840, -4000):
        (folder,) = gr.write_modflow(run, tmp_path / str(datum), conductivity, heads={"west": datum + 1, "east": datum})
        found.append(solve(folder).heads - datum)
    assert np.allclose(found, discharge(loaded(tmp_path / "0" / folder.name))[1], atol=5e-3)
    with pytest.warns(gr.InputWarning, match="orders of magnitude"):
        gr.write_modflow(run, tmp_path / "extreme", {"gravel": 1, "clay": 1e-12})


SLOPE = gr.Grid(10, 4, 6, cell=(25, 20, 1), origin=(0, 0, -6))
SLOPE = SLOPE.between(gr.Raster(np.tile(-0.4 * np.arange(10), (4, 1)), SLOPE.plan()), -6)


@needs_modflow
@pytest.mark.parametrize("coarsen", [1, 2])
def test_recharge_reaches_columns_whose_first_layer_is_air(tmp_path, coarsen):
    rates = gr.Raster([[1e-3, 3e-3]], gr.Grid(2, 1, cell=(125, 80)))
    for name, recharge, total in (("even", 1e-3, 9e-3), ("map", rates, 19e-3)):  # the fixed cells take none
        arguments = {"heads": {"west": 0}, "recharge": recharge, "coarsen": coarsen}
        found = solve(gr.write_modflow(run_of(SLOPE, 1), tmp_path / name, CONDUCTIVITY, **arguments)[0])
        assert found.outflow - found.inflow == pytest.approx(total * 4 * 25 * 20, rel=1e-4)


def test_recharge_in_processing(process, tmp_path):
    run_of(SLOPE, 1, output=tmp_path / "run")
    rates = np.arange(40.0).reshape(4, 10) / 1024
    gr.write_raster(gr.Raster(rates, SLOPE.plan()), tmp_path / "rain.tif")
    given = {"RUN": str(tmp_path / "run"), "CONDUCTIVITY": "sand: 1; clay: 1; gravel: 1", "HEAD_WEST": 0}
    for name, value, expected in (("RECHARGE", 2e-9, 2e-9), ("RECHARGE_MAP", str(tmp_path / "rain.tif"), rates)):
        process("writemodflow", **given, **{name: value}, OUTPUT=str(tmp_path / name))
        found = loaded(tmp_path / name / "realization_00001").rch.recharge.get_data(0)
        assert np.allclose(found, expected, atol=0)


def test_recharge_with_gaps_is_refused(tmp_path):
    with pytest.raises(gr.InputError, match="no data over 20 columns"):
        gr.write_modflow(run_of(SLOPE, 1), tmp_path, CONDUCTIVITY, recharge=gr.Raster([[1]], gr.Grid(1, 1, cell=125)))


@needs_modflow
def test_an_island_without_a_fixed_head_is_left_out(tmp_path):
    run = run_of(gr.Grid(7, 3, 2, cell=(10, 10, 1), mask=np.tile([1, 1, 0, 1, 0, 1, 1], (3, 1))), 1)
    with pytest.warns(gr.InputWarning, match="connected to 6 cells"):
        (folder,) = gr.write_modflow(run, tmp_path, CONDUCTIVITY, heads={"west": 1, "east": 0}, recharge=1e-3)
    assert solve(folder).outflow == pytest.approx(6 * 100 * 1e-3, rel=1e-4)


def test_a_late_realization_is_refused_by_its_number_and_leaves_nothing(tmp_path):
    method = gr.TurningBands(gr.Covariance("spherical", 1, (40, 40, 3)), mean=3)
    run = gr.simulate(method, gr.Grid(8, 8, 6, cell=(10, 10, 1)), realizations=30, seed=1)
    first = next(number for number, raster in enumerate(run, 1) if raster.values.min() <= 0)
    assert first > 1
    with pytest.raises(gr.InputError, match=f"Realization {first}: .* no usable conductivity"):
        gr.write_modflow(run, tmp_path / "new" / "flow")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("place", [".", "new/flow"])
def test_an_export_that_fails_or_is_stopped_leaves_nothing(tmp_path, monkeypatch, place):
    def full(*_):
        raise OSError(28, "No space left on device")

    def stop(fraction):
        if next(calls):
            asked.set()
            raise KeyboardInterrupt

    run, calls, asked = run_of(SLOPE, 2), itertools.count(), threading.Event()
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "copyfile", full)
        with pytest.raises(OSError, match="No space"):
            gr.write_modflow(run, tmp_path / place, CONDUCTIVITY)
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "copyfile", lambda *_: (asked.wait(10), time.sleep(0.2)))
        with pytest.raises(KeyboardInterrupt):
            gr.write_modflow(run, tmp_path / place, CONDUCTIVITY, progress=stop)
    assert not list(tmp_path.iterdir())
    seen = []
    assert all(path.is_dir() for path in gr.write_modflow(run, tmp_path / place, CONDUCTIVITY, progress=seen.append))
    assert seen[-1] == 1


@needs_modflow
def test_a_flat_run_carries_the_flow_of_its_thickness(process, tmp_path):
    run = run_of(gr.Grid(6, 3, cell=10), 1, output=tmp_path / "run")
    even, heads = dict.fromkeys(CONDUCTIVITY, 4), {"west": 1, "east": 0}
    assert solve(gr.write_modflow(run, tmp_path / "even", even, heads=heads, thickness=7)[0]).inflow == pytest.approx(
        4 * 7 * 30 / 50, rel=1e-4
    )
    gr.write_raster(gr.Raster(np.repeat([[2.0], [0], [5]], 6, axis=1), run.grid), tmp_path / "thick.tif")
    given = {
        "RUN": str(tmp_path / "run"),
        "CONDUCTIVITY": "sand: 4; clay: 4; gravel: 4",
        "HEAD_WEST": 1,
        "HEAD_EAST": 0,
    }
    process("writemodflow", **given, THICKNESS_MAP=str(tmp_path / "thick.tif"), OUTPUT=str(tmp_path / "map"))
    assert solve(tmp_path / "map" / "realization_00001").inflow == pytest.approx(4 * 7 * 10 / 50, rel=1e-4)
    for thickness, words in (
        (None, "give the thickness"),
        (0, "0 everywhere"),
        (gr.Raster([[1.0]], gr.Grid(1, 1, cell=20)), "missing"),
    ):
        with pytest.raises(gr.InputError, match=words):
            gr.write_modflow(run, tmp_path / "refused", even, thickness=thickness)


@needs_modflow
@pytest.mark.parametrize("sides", [("west", "east"), ("north", "south")])
def test_the_flow_through_a_diamond_does_not_grow_as_its_cells_shrink(tmp_path, sides):
    flows = []
    for size in (37, 109):
        steps = np.abs(np.arange(size) - size // 2)
        run = run_of(gr.Grid(size, size, cell=100 / size, mask=steps + steps[:, None] <= size // 2), 1)
        with pytest.warns(gr.InputWarning, match="outline tapers"):
            (folder,) = gr.write_modflow(
                run, tmp_path / str(size), dict.fromkeys(CONDUCTIVITY, 1), heads=dict(zip(sides, (1, 0))), thickness=1
            )
        fixed = loaded(folder).chd.stress_period_data.get_data(0)
        high, low = (np.array(fixed["cellid"][fixed["head"] == head].tolist()) for head in (1, 0))
        assert np.abs(high[:, None] - low).max(axis=2).min() >= size // 3
        flows.append(solve(folder).inflow)
    assert flows[1] == pytest.approx(flows[0], rel=0.1)
