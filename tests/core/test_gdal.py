"""QGIS's GDAL and rasterio's give the same files and values, and a run leaves QGIS's as it was.

Each runs in a process of its own: beside QGIS, a rasterio wheel would call QGIS's libraries and not its own.
"""

import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import georealize as gr
from georealize.core.formats.grids.geotiff import read_values
from georealize.core.gdal import backend
from georealize.core.grids.crs import differ, parse_crs
from georealize.core.grids.footprints import polygon_footprints
from georealize.core.quiet import hiding

SOLID = gr.Grid(4, 3, 2, cell=(2.5, 5, 0.5), origin=(500_000.25, 5_200_000, -10), crs="EPSG:32632")
V = np.arange(24.0).reshape(SOLID.shape)
RASTERS = {"porosité": gr.Raster(np.where(V == 5, np.nan, V / 7), SOLID), "b": gr.Raster(V, SOLID)}
MAP = gr.Raster(V[0], SOLID.plan())
WRITTEN = {"a.tif": RASTERS, "b.tif": MAP, "a.nc": RASTERS, "a.gslib": RASTERS, "a.asc": None}
SYSTEMS = [
    "EPSG:32632",
    "epsg:4326",
    "OGC:CRS84",
    "EPSG:2263",
    "+proj=utm +zone=32 +datum=WGS84",
    "+proj=tmerc +lon_0=7.1",
]
SETUPS = {
    "outside": "",
    "QGIS": "import qgis.core",
    "QGIS, raising": "import qgis.core; from osgeo import gdal, osr; gdal.UseExceptions(); osr.UseExceptions()",
}


def elsewhere(setup, function, *arguments):
    """The result of a function of this file, from a new process."""
    code = f"{setup}\nimport pickle, runpy, sys\nfound = runpy.run_path({__file__!r})[{function!r}](*sys.argv[1:])\n"
    code += "sys.stdout.buffer.write(pickle.dumps(found)); sys.stdout.flush()"
    done = subprocess.run([sys.executable, "-c", code, *map(str, arguments)], capture_output=True, check=False)
    assert done.returncode == 0, done.stderr.decode()
    return pickle.loads(done.stdout)


def outcome(work, *arguments):
    try:
        return work(*arguments)
    except gr.InputError as error:
        return str(error).partition(" (")[0]


def everything(inputs, folder):
    warnings.simplefilter("ignore")
    for name, rasters in WRITTEN.items():
        gr.write_raster(rasters or gr.Raster(V[0] / 7, gr.Grid(4, 3, cell=2, crs=32632)), Path(folder, name))
    corners = np.random.default_rng(0).uniform(-2, 22, (60, 1, 2)) + np.random.default_rng(1).normal(size=(60, 5, 2))
    polygons = [*corners, *(ring[0] + (ring - ring[0]) / 20 for ring in corners), [(0.5, 0.5), (4.5, 0.5), (4.5, 3.5)]]
    with ThreadPoolExecutor(1) as pool:
        moved = pool.submit(gr.Points([(9, 0), (10, 47)], [1, 2], 4326).in_crs, "EPSG:32632").result()
    return {
        "backend": (backend().__name__.rpartition(".")[2], "rasterio" in sys.modules, "osgeo" in sys.modules),
        "rasters": {path.name: outcome(_plain, path) for path in sorted(Path(inputs).iterdir())},
        "systems": [(*parse_crs(crs)[1:], [differ(crs, other) for other in SYSTEMS]) for crs in SYSTEMS],
        "codes": [backend().authority(crs) for crs in SYSTEMS],
        "footprints": [item.cells.tolist() for item in polygon_footprints(gr.Grid(20, 20), polygons, "")],
        "refusals": [
            outcome(parse_crs, "EPSG:999999"),
            outcome(parse_crs, "the Alps"),
            outcome(gr.Points([(9, 95)], [1], 4326).in_crs, "EPSG:32632"),
            outcome(read_values, Path(inputs, "cut.tif")),
        ],
        "moved": moved.coordinates,
    }


def _plain(path):
    found = gr.read_raster(path, bands="variables")
    return [
        (name, str(item.values.tolist()), item.grid.bounds, differ(item.grid.crs, "EPSG:4326"), item.legend)
        for name, item in found.items()
    ]


def contents(*folders):
    with backend().open_raster(f"{folders[0]}/a.tif") as file:
        header = file[:4] + file[5:9]
    return header, [{name: _plain(Path(folder, name)) for name in WRITTEN} for folder in folders]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    from support.rasters import write_tiff

    def scaled(file):
        file.scales, file.offsets, file.descriptions = [0.1], [1e6], ["é"]

    inputs, one = tmp_path_factory.mktemp("données"), V[:1]
    for name, values, options in [
        ("south-up", one, {"transform": (2, 0, 100, 0, 5, 200), "crs": "EPSG:2056"}),
        ("picture", one, {"transform": None}),
        ("rotated", one, {"transform": (2, 1, 100, 1, -2, 200)}),
        ("scaled", one, {"nodata": 3, "finish": scaled}),
        ("single", np.where(one > 2, one / 10, -3.4e38), {"nodata": -3.4e38, "dtype": "float32"}),
        ("signed", one - 5, {"dtype": "int8", "nodata": -3}),
        ("complex", one, {"dtype": "complex64"}),
        ("mask", one, {"finish": lambda file: file.write_mask(one[0] > 2)}),
        ("alpha", np.vstack([one] * 3 + [(one > 2) * 255]), {"dtype": "uint8", "photometric": "RGB", "alpha": "YES"}),
        ("palette", one % 2, {"dtype": "uint8", "finish": lambda file: file.write_colormap(1, {1: (9, 8, 7, 255)})}),
        ("cut", np.ones((1, 300, 200)), {}),
    ]:
        write_tiff(inputs / f"{name}.tif", values, **options)
    (inputs / "cut.tif").write_bytes((inputs / "cut.tif").read_bytes()[:60_000])
    folders = {name: tmp_path_factory.mktemp("written") for name in SETUPS}
    return {name: elsewhere(SETUPS[name], "everything", inputs, folders[name]) for name in SETUPS}, folders


def test_each_process_loads_one_gdal(results):
    loaded = [found["backend"] for found in results[0].values()]
    assert loaded == [("wheel", True, False), ("host", False, True), ("host", False, True)]


@pytest.mark.parametrize("setup", ["QGIS", "QGIS, raising"])
@pytest.mark.parametrize("part", ["rasters", "systems", "codes", "footprints", "refusals"])
def test_both_give_the_same_values(results, setup, part):
    assert results[0][setup][part] == results[0]["outside"][part]


def test_the_values_are_right(results):
    for found in results[0].values():
        assert_allclose(found["moved"], [[500_000, 0], [576_025.312, 5_205_649.348]], atol=1e-3)
        assert found["codes"] == ["EPSG:32632", "EPSG:4326", "OGC:CRS84", "EPSG:2263", "EPSG:32632", None]
        assert [text.split()[-1] for text in found["refusals"]] == ["unknown", "unknown", "reprojected", "damaged"]


def test_each_reads_what_the_other_wrote(results):
    folders = results[1]["outside"], results[1]["QGIS"]
    outside, inside = elsewhere("", "contents", *folders[::-1]), contents(*folders)
    assert outside == inside
    assert inside[1][0] == inside[1][1]
    assert_array_equal(gr.read_raster(folders[0] / "a.tif")["porosité"].values, RASTERS["porosité"].values)
    assert (folders[0] / "a.gslib").read_bytes() == (folders[1] / "a.gslib").read_bytes()


def settings_around_a_run(folder):
    import os

    from osgeo import gdal, ogr, osr
    from qgis.core import QgsApplication, QgsCoordinateReferenceSystem

    def settings():
        names = ["AAIGRID_DATATYPE", "GDAL_DATA", "GDAL_CURL_CA_BUNDLE", "GDAL_CACHEMAX", "OGR_XLSX_HEADERS"]
        options = (
            gdal.GetConfigOptions() if hasattr(gdal, "GetConfigOptions") else list(map(gdal.GetConfigOption, names))
        )
        raising = [module.GetUseExceptions() for module in (gdal, ogr, osr)]
        places = osr.GetPROJSearchPaths(), gdal.FindFile("gdal", "gdalvrt.xsd"), gdal.ReadDir("/vsimem/") or None
        return dict(os.environ), options, raising, places, gdal.GetCacheMax(), gdal.GetDriverCount()

    application = QgsApplication([], False)
    application.initQgis()
    before = settings()
    grid = gr.Grid(20, 10, cell=100, origin=(499_000, -500), crs=32632)
    blocks = gr.Blocks.from_polygons(grid, [[(499_000, 0), (499_500, 0), (499_500, 400)]], [0.5], 0.1)
    method, points = gr.CirculantEmbedding(gr.Covariance("exponential", 300)), gr.Points([(9, 0)], [1], 4326)
    run = gr.simulate(method, grid, points, blocks=blocks, realizations=2, threads=1, output=Path(folder, "run"))
    for suffix in ("asc", "nc"):
        gr.write_raster(run.mean(), Path(folder, f"mean.{suffix}"))
        assert gr.read_raster(Path(folder, f"mean.{suffix}")).grid == grid
    assert QgsCoordinateReferenceSystem("EPSG:3035").isValid()
    return before, settings(), {"rasterio", "netCDF4"} & set(sys.modules)


def test_a_run_leaves_the_gdal_and_proj_of_qgis_as_they_were(tmp_path):
    before, after, second_copies = elsewhere(SETUPS["QGIS"], "settings_around_a_run", tmp_path)
    assert (after, second_copies) == (before, set())


def test_warnings_are_hidden_on_one_thread_only():
    with warnings.catch_warnings(record=True) as caught, ThreadPoolExecutor(1) as other:
        warnings.simplefilter("always")
        with hiding(RuntimeWarning):
            warnings.warn("hidden", RuntimeWarning, stacklevel=1)
            warnings.warn("another kind", UserWarning, stacklevel=1)
            other.submit(warnings.warn, "another thread", RuntimeWarning).result()
        warnings.warn("afterwards", RuntimeWarning, stacklevel=1)
    assert [str(item.message) for item in caught] == ["another kind", "another thread", "afterwards"]


def test_a_raster_is_compressed_only_where_that_saves_room(tmp_path):
    noise = np.random.default_rng(1).normal(size=(100, 100))
    for name, values, least, most in (
        ("noise", noise, 8, 8.2),
        ("masked", np.where(np.arange(100)[:, None] < 50, noise, np.nan), 3, 4.5),
        ("facies", 1.0 * (noise > 2), 0, 0.5),
    ):
        gr.write_raster(gr.Raster(values), tmp_path / f"{name}.tif")
        assert least < (tmp_path / f"{name}.tif").stat().st_size / values.size < most
        assert_array_equal(read_values(tmp_path / f"{name}.tif")[0], values)
