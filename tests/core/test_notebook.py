"""Pictures, xarray and the progress bar. The pictures are read back from their pixels."""

import io
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_rgb

import georealize as gr
from georealize.core.grids.palettes import PROBABILITY, VALUES
from georealize.core.grids.variable import Legend, Variable
from georealize.core.runs.ensemble import ensemble as ensemble_module
from support.made_runs import made_run

RED_BLUE = Legend(((1, "#ff0000", "sand"), (2, "#0000ff", "sandy clay")))
GRID = gr.Grid(4, 2, cell=(10, 20), origin=(500_000, 5_200_000), crs=32632)
MODEL = gr.Covariance("spherical", 1, 30)


@pytest.fixture(autouse=True)
def no_windows():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def colour_at(axes, x, y):
    axes.figure.canvas.draw()
    pixels = np.asarray(axes.figure.canvas.buffer_rgba())
    column, row = axes.transData.transform((x, y))
    return pytest.approx(tuple(pixels[len(pixels) - 1 - int(row), int(column), :3] / 255), abs=0.02)


def titles(axes):
    return [item.get_title().partition("\n")[0] for item in axes.flat]


@pytest.fixture(scope="module")
def tilted():
    """Sand over clay, in layers that follow a top that rises from 10 in the west to 40 in the east."""
    flat = gr.Grid(4, 3, 2, cell=(10, 10, 5))
    grid = flat.between(top=gr.Raster(np.tile([10, 20, 30, 40], (3, 1)), flat.plan()), layering="top")
    return gr.Raster(np.indices(grid.shape)[0] + 1, grid, True, "rock", RED_BLUE)


@pytest.fixture(scope="module")
def pair():
    model = gr.Coregionalization(["Cd", "z"], [(MODEL, [[1, 0.5], [0.5, 1]])])
    return gr.simulate(gr.TurningBands(model, 50), GRID, realizations=3, seed=1, threads=1)


def test_facies_lie_where_the_grid_puts_them():
    raster = gr.Raster([[1, 2, 2, 2], [2, 2, 2, np.nan]], GRID, True, "costs in $ and $", RED_BLUE)
    axes = raster.plot(points=gr.Points([(500_015, 5_200_010), (0, 0)], ["sand", "sand"]))
    assert colour_at(axes, 500_005, 5_200_030) == (1, 0, 0)
    assert colour_at(axes, 500_005, 5_200_010) == (0, 0, 1)
    assert colour_at(axes, 500_015, 5_200_010) == (1, 0, 0)  # the point
    assert min(colour_at(axes, 500_035, 5_200_010).expected) > 0.75  # no data
    assert axes.get_xlim() == (500_000, 500_040)
    assert [text.get_text() for text in axes.get_legend().texts] == ["sand", "sandy clay"]


def test_a_facies_keeps_its_colour_where_another_is_absent():
    legend = Legend(((1, "", "A"), (2, "", "B")))
    both, one = (gr.Raster([values], None, True, legend=legend).plot() for values in ([1, 2], [2, 2]))
    assert colour_at(both, 1.5, 0.5) == colour_at(one, 1.5, 0.5).expected != colour_at(both, 0.5, 0.5).expected


def test_a_probability_runs_from_0_to_1_and_an_outlier_does_not_use_up_the_colours():
    axes = made_run(np.array([[[1, 1]], [[1, 0]], [[0, 0]], [[0, 0]]])).exceedance(0).plot()
    assert colour_at(axes, 0.5, 0.5) == to_rgb(PROBABILITY[2])
    values = np.arange(400.0).reshape(20, 20)
    values[-1, -1] = 1e9
    assert colour_at(gr.Raster(values).plot(), 0.5, 9.5) == to_rgb(VALUES[2])


def test_sections_are_at_true_elevations(tilted):
    plan, west_east, south_north = tilted.plot()
    assert colour_at(plan, 5, 5) == colour_at(west_east, 5, 7.5).expected == (1, 0, 0)
    assert colour_at(west_east, 35, 37.5) == colour_at(south_north, 5, 27.5).expected == (1, 0, 0)
    assert colour_at(west_east, 35, 32.5) == colour_at(south_north, 5, 22.5).expected == (0, 0, 1)
    assert colour_at(tilted.plot(layer=-1), 5, 5) == (0, 0, 1)
    own = pyplot.subplots()[1]
    assert tilted.plot(own, layer=1) is own
    with pytest.raises(gr.InputError, match="layer"):
        tilted.plot(layer=2)


def test_only_the_points_of_the_layer_are_drawn(tilted):
    points = gr.Points([(5, 5, 8), (35, 5, 38), (35, 25, 33)], [2, 2, 1])
    assert tilted.plot(layer=0, points=points).collections[-1].get_offsets().tolist() == [[5, 5], [35, 5]]


def test_an_ensemble_shows_each_variable_or_the_chosen_one(pair):
    names = ("Realization 1", "Realization 2", "Mean", "Standard deviation")
    assert titles(pair.plot()) == [f"{name} of {variable}" for variable in ("Cd", "z") for name in names]
    axes = pair.variable("z").plot(1)
    assert titles(axes) == ["Realization 1 of z", "Mean of z", "Standard deviation of z"]
    highest = GRID.centres()[pair.variable("z")[0].values.argmax()]
    assert colour_at(axes[0], *highest) == to_rgb(VALUES[-1])
    with pytest.raises(gr.InputError, match="no variable 'Zn'"):
        pair.plot(points={"Zn": None})


def test_an_ensemble_of_facies_in_three_dimensions():
    run = made_run(np.arange(120).reshape(2, 3, 4, 5) % 7 // 4 + 1.0, variables=[Variable("rock", (1, 2), RED_BLUE)])
    axes = run.plot(1)
    assert titles(axes) == ["Realization 1", "Probability of sandy clay", "Entropy"] * 2
    assert [item.get_ylabel() for item in axes[:, 0]] == ["y", "z"]


@pytest.mark.parametrize("values", [np.full((2, 3), np.nan), np.ones((30, 1)), np.arange(4000.0), np.ones((2, 1, 1))])
def test_a_notebook_gets_a_picture_of_any_raster(values):
    assert pyplot.imread(io.BytesIO(gr.Raster(values)._repr_png_())).shape[1] > 200
    assert pyplot.get_fignums() == []


def test_a_notebook_does_not_summarize_a_large_run(pair, monkeypatch):
    monkeypatch.setattr(ensemble_module, "_QUICK", 10)
    monkeypatch.setattr(gr.Ensemble, "mean", None)
    assert pair._repr_png_().startswith(b"\x89PNG")
    assert made_run(np.ones((2, 9, 1, 2))).derive(lambda raster: raster.values[0])._repr_png_().startswith(b"\x89PNG")


def test_xarray_finds_values_by_their_coordinates(pair, tmp_path):
    found = pair.to_xarray()
    assert list(found) == ["Cd", "z_value"]
    assert list(pair.variable("z").to_xarray()) == ["z_value"]
    assert found.z_value.sel(realization=3, x=500_035, y=5_200_030) == pair.variable("z")[2].values[0, 3]
    assert np.allclose(found.Cd.mean("realization"), pair.mean().values)
    pair[0].to_xarray().to_netcdf(tmp_path / "map.nc", engine="scipy")
    back = gr.read_raster(tmp_path / "map.nc")
    assert back.grid.crs
    assert back.grid == GRID
    assert np.array_equal(back.values, pair[0].values)


def test_xarray_has_true_elevations_and_the_names_of_facies(tilted):
    found = tilted.to_xarray()
    assert found.z.sel(x=35, y=5).values.tolist() == [37.5, 32.5]
    assert (found.flag_values.tolist(), found.flag_meanings) == ([1, 2], "sand sandy_clay")
    level = replace(tilted, grid=gr.Grid(4, 3, 2, cell=(10, 10, 5))).to_xarray()
    assert (level.dims, level.sel(z=7.5).max(), level.sel(z=2.5).min()) == (("z", "y", "x"), 1, 2)


def test_a_run_at_scattered_targets():
    places = np.array([(0.0, 0), (10, 5), (3, 20)])
    run = gr.simulate(gr.TurningBands(MODEL, 50), places, realizations=2, seed=1)
    assert np.array_equal(run.plot()[0].collections[0].get_offsets(), places)
    found = run.to_xarray()
    assert (found.y.values.tolist(), found.value[1].values.tolist()) == ([0, 5, 20], run[1].values.tolist())


def test_the_optional_packages_load_late_and_may_be_missing(monkeypatch):
    code = (
        "import sys, georealize as gr; gr.Raster([1]), gr.simulate; print({'matplotlib', 'xarray'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
    monkeypatch.setitem(sys.modules, "xarray", None)
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert gr.Raster([1])._repr_png_() is None
    with pytest.raises(ImportError, match="pip install xarray"):
        gr.Raster([1]).to_xarray()


def run_with(progress):
    return gr.simulate(gr.TurningBands(MODEL, 50), GRID, realizations=3, seed=1, progress=progress)


def test_the_bar_has_lines_in_a_log_and_redraws_itself_in_a_notebook(capsys, monkeypatch):
    run_with(False)
    assert capsys.readouterr() == ("", "")
    run_with(True)
    out, err = capsys.readouterr()
    assert (out, "\r" in err, err.splitlines()[-1]) == ("", False, f"[{'#' * 30}] 100% Done")
    monkeypatch.setattr(sys, "stdout", type("OutStream", (io.StringIO,), {"__module__": "ipykernel.iostream"})())
    run_with(True)
    shown = sys.stdout.getvalue()
    assert (shown.count("\n"), shown.rpartition("\r")[2].strip()[-9:]) == (1, "100% Done")


def test_progress_without_a_stream_or_of_the_wrong_kind(monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    assert len(run_with(True)) == 3
    with pytest.raises(gr.InputError, match="progress must be"):
        run_with("yes")
