"""GSLIB, VTK and GeoTIFF grids, in and out."""

import gzip
import os
import subprocess
import sys
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal

import georealize as gr
from georealize.core.errors import Cancelled
from georealize.core.formats.grids.rasters import read_grid_file, write_variables
from support.rasters import write_tiff

SAMPLES = Path(__file__).parent / "samples"
SOLID = gr.Grid(4, 3, 2, cell=(2.5, 5, 0.5), origin=(500_000.25, 5_200_000, -10), crs="EPSG:32632")
COUNTING = "\n".join(map(str, range(24))) + "\n"
VTK = "# vtk DataFile Version 3.0\nmade up\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS 4 3 2\n"
VTK += "ORIGIN 11 22 33\nSPACING 2 4 6\nPOINT_DATA 24\nSCALARS v float\nLOOKUP_TABLE default\n" + COUNTING
GSLIB = "4 3 2 2 4 6 10 20 30\n1\nv\n" + COUNTING
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=120)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("grilles d'été 地质")


def saved(folder, content, name="grid.DAT"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def sample_variables():
    values = np.arange(24.0).reshape(SOLID.shape)
    return {"porosité %": gr.Raster(np.where(values == 5, np.nan, values / 7), SOLID), "b": gr.Raster(values, SOLID)}


FORMS = {
    "gslib": GSLIB,
    "as the programs write it": GSLIB.replace(
        "4 3 2 2 4 6 10 20 30\n1", "SGSIM Realizations\n1 4 3 2 11 22 33 2 4 6 1"
    ),
    "untidy": GSLIB.replace("\n", " \r\n\r\n").replace("23 ", "2.3000000e+001\t"),
    "on one line": GSLIB.replace(COUNTING, COUNTING.replace("\n", " ")),
    "utf-16": GSLIB.encode("utf-16"),
    "vtk": VTK,
    "vtk in utf-16": VTK.encode("utf-16"),
    "vtk with cr": VTK.replace("\n", "\r"),
    "vtk without a lookup table": VTK.replace("LOOKUP_TABLE default\n", "").lower(),
    "vtk cells": VTK.replace("4 3 2", "5 4 3").replace("11 22 33", "10 20 30").replace("POINT_DATA", "CELL_DATA"),
    "vtk field": VTK.replace("SCALARS v float\nLOOKUP_TABLE default", "FIELD FieldData 1\nv 1 24 double"),
    "vtk binary": VTK.replace("ASCII", "BINARY").replace(COUNTING, "").encode() + np.arange(24, dtype=">f4").tobytes(),
}


@pytest.mark.parametrize("form", FORMS)
def test_x_runs_fastest_then_y_from_the_south_then_z_from_the_bottom(folder, form):
    raster = gr.read_raster(saved(folder, FORMS[form]))
    assert raster.grid == gr.Grid(4, 3, 2, cell=(2, 4, 6), origin=(10, 20, 30))
    x, y, z = raster.grid.centres().T
    assert_array_equal(raster.values.ravel(), (x - 11) / 2 + 4 * (y - 22) / 4 + 12 * (z - 33) / 6)


@pytest.mark.parametrize(("counts", "bounds"), [("6 1 4", (10, 30, 22, 54)), ("1 6 4", (20, 30, 44, 54))])
@pytest.mark.parametrize("text", [VTK, GSLIB], ids=["vtk", "gslib"])
def test_a_vertical_section_is_a_plan_whose_y_is_elevation(folder, text, counts, bounds):
    raster = gr.read_raster(saved(folder, text.replace("4 3 2", counts)))
    assert raster.grid.bounds == bounds
    assert_array_equal(raster.values, np.arange(24).reshape(4, 6)[::-1])


def test_a_grid_without_a_size_takes_the_one_given(folder):
    path = saved(folder, "Free text\n1\nv\n" + COUNTING)
    with pytest.raises(gr.InputError, match="does not give its size"):
        gr.read_raster(path)
    raster = gr.read_raster(path, grid=SOLID)
    assert (raster.grid, raster.values[-1, -1].tolist()) == (SOLID, [0, 1, 2, 3])
    assert gr.read_raster(saved(folder, "ti (4x3x2)\n1\nv\n" + COUNTING)).grid.shape == (2, 3, 4)


def test_a_given_grid_must_agree_with_the_header(folder):
    with pytest.raises(gr.InputError, match="the grid given has 3 × 4 × 2"):
        gr.read_raster(saved(folder, GSLIB), grid=gr.Grid(3, 4, 2))
    assert gr.read_raster(saved(folder, GSLIB), grid=SOLID).grid == SOLID


def test_realizations_in_a_row_are_variables(folder):
    path = saved(folder, "4 3 1\n1\nv\n" + COUNTING)
    with pytest.warns(gr.InputWarning, match="2 times"):
        found = gr.read_raster(path)
    assert {name: raster.values[-1, 0] for name, raster in found.items()} == {"v 1": 0, "v 2": 12}


def test_packed_grids(folder):
    with zipfile.ZipFile(folder / "one.zip", "w") as archive:
        archive.writestr("ti.SGEMS", GSLIB)
    with zipfile.ZipFile(folder / "image.zip", "w") as archive:
        archive.write(write_tiff(folder / "a.tif", np.arange(12).reshape(1, 3, 4)), "a.tif")
    for path in (folder / "one.zip", saved(folder, gzip.compress(VTK.encode()), "a.vtk.gz")):
        assert gr.read_raster(path).values.sum() == 276
    assert gr.read_raster(folder / "image.zip").values.sum() == 66
    with zipfile.ZipFile(folder / "one.zip", "a") as archive:
        archive.writestr("other.SGEMS", GSLIB)
    with pytest.raises(gr.InputError, match=r"holds 2 files \(ti.SGEMS, other.SGEMS\)"):
        gr.read_raster(folder / "one.zip")


def test_a_no_data_code_is_never_silent(folder):
    path = saved(folder, GSLIB.replace("\n7\n", "\n-9966699\n"))
    with pytest.warns(gr.InputWarning, match=r"-9966699 \(1 value\)"):
        assert np.isnan(gr.read_raster(path).values).sum() == 1
    assert np.isnan(gr.read_raster(path, nodata=[-9966699, 0]).values).sum() == 2
    assert gr.read_raster(path, nodata=[]).values.min() == -9966699


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GSLIB[:-3], "has 23 values, but 4 × 3 × 2 cells of 1 variable need 24"),
        (GSLIB + "1\n", "has 25 values"),
        (GSLIB.replace("\n7\n", "\n<0.2\n"), "line 11: '<0.2' is a detection limit"),
        (GSLIB.replace("4 3 2", "4 0 2"), "at least 1"),
        (GSLIB.replace("2 4 6", "2 0 6"), "cell size must be positive"),
        ("wells\n3\nx\ny\nv\n1 2 3\n", "is a point set"),
        (VTK[:-3], "fewer values than the 24"),
        (VTK.replace("23\n", "23 24\n"), "more values than the 24"),
        (VTK.replace("\n7\n", "\nseven\n"), "line 18: 'seven' is not a number"),
        (VTK.replace("POINT_DATA 24", "POINT_DATA 25"), "announces 25 values, but its DIMENSIONS give 24"),
        (VTK.replace("STRUCTURED_POINTS", "POLYDATA"), "is a POLYDATA"),
        (VTK.replace("SPACING 2 4 6", "SPACING 2"), "line 7: 'SPACING 2' is not understood"),
        ("Dear colleague,", "cannot be read as a raster"),
    ],
    ids=lambda item: item[-25:],
)
def test_the_message_names_the_cause(folder, content, message):
    with pytest.raises(gr.InputError, match=message):
        gr.read_raster(saved(folder, content))


def virtual(nx, ny, bands=1):
    band = '<VRTRasterBand dataType="Byte"/>'
    return f'<VRTDataset rasterXSize="{nx}" rasterYSize="{ny}">{band * bands}</VRTDataset>'


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GSLIB.replace("4 3 2", "100000 100000 100000"), "100,000 × 100,000 × 100,000 values, more than the limit"),
        (GSLIB.replace("4 3 2", "400 300 200"), "claims 24,000,000 values, but is too short"),
        (VTK.replace("4 3 2", "100000 100000 9"), "more than the limit"),
        (VTK.replace("4 3 2", "400 300 200").replace("DATA 24", "DATA 24000000"), "too short"),
        (virtual(900_000, 800_000), "more than the limit"),
        (virtual(10_000, 10_000, 9), "10,000 × 10,000 × 9 values, more than the limit"),
    ],
    ids=range(6),
)
def test_a_huge_header_is_refused_before_anything_is_allocated(folder, content, message):
    gr.read_raster(saved(folder, virtual(2, 2)))  # the imports are not measured
    tracemalloc.start()
    with pytest.raises(gr.InputError, match=message):
        gr.read_raster(saved(folder, content))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e6


def python(code, **environment):
    env = {**os.environ, "OPENBLAS_NUM_THREADS": "1", **environment}
    return subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True, check=False)


@pytest.mark.skipif(sys.platform != "linux", reason="address-space limits are Linux's")
def test_a_grid_too_large_for_a_memory_cap(folder):
    path = saved(folder, virtual(20_000, 15_000))
    done = python(
        "import resource, georealize as gr\nresource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2)\n"
        f"gr.read_raster({str(path)!r})"
    )
    assert "reading them takes 7.2 GB of memory; there are 2.0 GB" in done.stderr


@pytest.mark.skipif(not Path("/usr/share/proj/proj.db").exists(), reason="needs the system's PROJ data")
@pytest.mark.parametrize("name", ["PROJ_LIB", "PROJ_DATA"])
def test_the_proj_data_of_qgis_does_no_harm(folder, name):
    code = f"""
import os, threading, georealize as gr
def work():
    for suffix in ("tif", "gslib"):
        path = {str(folder)!r} + "/proj." + suffix
        gr.write_raster(gr.Raster([[1, 2]], gr.Grid(2, 1, cell=2, crs=32632)), path)
        crs = gr.read_raster(path).grid.crs
        print(round(gr.Points([(9, 0)], [1], 4326).in_crs(crs).coordinates[0, 0]))
thread = threading.Thread(target=work); thread.start(); thread.join(); work()
print(os.environ[{name!r}])"""
    done = python(code, **{name: "/usr/share/proj"})
    assert (done.stdout.split(), done.stderr) == (["500000"] * 4 + ["/usr/share/proj"], "")


@pytest.mark.parametrize("suffix", [".tif", ".gslib", ".SGEMS", ".vtk"])
def test_round_trip_of_several_variables_in_3d(folder, suffix):
    variables = sample_variables()
    gr.write_raster(variables, folder / f"solid{suffix}")
    found = gr.read_raster(folder / f"solid{suffix}")
    assert list(found) == list(variables)
    for name, raster in found.items():
        assert_array_equal(raster.values, variables[name].values)
        assert (raster.grid, raster.grid.crs is None) == (SOLID, False)
    assert_array_equal(gr.read_raster(folder / f"solid{suffix}", band="B").values, variables["b"].values)


@pytest.mark.parametrize("name", ["format1.gslib", "format1.vtk", "format1.tif"])
def test_files_of_the_first_release_still_open(name):
    found = gr.read_raster(SAMPLES / name)
    for variable, raster in sample_variables().items():
        assert_array_equal(found[variable].values, raster.values)
        assert found[variable].grid == SOLID


@seeded
@given(
    values=arrays(float, st.tuples(*[st.integers(1, 4)] * 4), elements=st.floats(-1e19, 1e19) | st.just(np.nan)),
    cell=st.tuples(*[st.floats(1e-3, 1e4)] * 3),
    origin=st.tuples(*[st.floats(-1e7, 1e7)] * 3),
    name=st.text(max_size=12),
    suffix=st.sampled_from([".gslib", ".vtk", ".tif"]),
)
def test_any_grid_comes_back_exactly(folder, values, cell, origin, name, suffix):
    grid = gr.Grid(*values.shape[:0:-1], cell=cell, origin=origin)
    gr.write_raster(
        {name * (n + 1) + "1" * n: gr.Raster(one, grid) for n, one in enumerate(values)}, folder / f"a{suffix}"
    )
    found = list(gr.read_raster(folder / f"a{suffix}", bands="variables", nodata=[]).values())
    assert_array_equal([raster.values for raster in found], values.reshape(-1, *grid.shape))
    assert found[0].grid == grid


@seeded
@given(form=st.sampled_from(list(FORMS)), at=st.integers(0, 220), cut=st.integers(0, 9), junk=st.binary(max_size=3))
@pytest.mark.filterwarnings("ignore::georealize.InputWarning")
def test_a_damaged_grid_is_read_or_refused_by_name(folder, form, at, cut, junk):
    content = FORMS[form].encode() if isinstance(FORMS[form], str) else FORMS[form]
    try:
        outcome = repr(gr.read_raster(saved(folder, content[:at] + junk + content[at + cut :], "quarry.dat")))
    except gr.InputError as error:
        outcome = str(error)
    assert "quarry" in outcome


def test_a_value_like_a_no_data_code_survives_gslib(folder):
    gr.write_raster(gr.Raster([[-999, np.nan, 1]]), folder / "a.gslib")
    assert_array_equal(gr.read_raster(folder / "a.gslib").values, [[-999, np.nan, 1]])


def test_what_cannot_be_written(folder):
    raster = gr.Raster([[1, 2]])
    for what, name, message in [
        (raster, "a.png", "names no format"),
        (raster, "absent/a.vtk", "folder does not exist"),
        (raster.values, "a.vtk", "not a ndarray"),
        ({"a": raster, "b": gr.Raster([[1]])}, "a.vtk", "'b' has other cells than 'a'"),
    ]:
        with pytest.raises(gr.InputError, match=message):
            gr.write_raster(what, folder / name)
    with pytest.warns(gr.InputWarning, match="without its CRS"):
        gr.write_raster(gr.Raster([[1]], gr.Grid(1, 1, crs="+proj=tmerc +lon_0=7.123")), folder / "a.vtk")


def test_a_cancelled_write_leaves_the_earlier_file(tmp_path):
    def cancel(fraction):
        raise Cancelled

    path = saved(tmp_path, GSLIB, "a.gslib")
    with pytest.raises(Cancelled):
        write_variables(path, [gr.Raster([[1]])], ["v"], tick=cancel)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], GSLIB)
    with pytest.raises(Cancelled):
        read_grid_file(path, tick=cancel)


def test_vtk_itself_agrees(folder):
    legacy = pytest.importorskip("vtkmodules.vtkIOLegacy")
    variables = sample_variables()
    gr.write_raster(variables, folder / "ours.vtk")
    reader = legacy.vtkStructuredPointsReader()
    reader.SetFileName(str(folder / "ours.vtk"))
    reader.Update()
    image, box = reader.GetOutput(), [0.0] * 6
    for cell in range(24):
        image.GetCellBounds(cell, box)
        own = SOLID.locate(np.reshape(box, (3, 2)).mean(axis=1)[None])[0]
        for name, raster in variables.items():
            assert_array_equal(image.GetCellData().GetArray(name).GetValue(cell), raster.values.flat[own])
    for kind in (1, 2):  # text and binary
        writer = legacy.vtkStructuredPointsWriter()
        writer.SetFileName(str(folder / "theirs.vtk"))
        writer.SetFileType(kind)
        writer.SetInputData(image)
        writer.Write()
        for name, raster in gr.read_raster(folder / "theirs.vtk").items():
            np.testing.assert_allclose(raster.values, variables[name].values)
