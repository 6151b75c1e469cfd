"""NetCDF by the clauses of the CF conventions, through the GDAL of QGIS and through netCDF4."""

import gzip
import warnings
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsRasterLayer
from scipy.io import netcdf_file

import georealize as gr
from georealize.core.formats.grids.netcdf import sources
from georealize.core.formats.grids.rasters import kind_of_file
from georealize.core.grids.crs import differ, reproject
from support.placed_grids import PLAN, SOLID, check, formula

with warnings.catch_warnings():
    warnings.simplefilter("ignore", RuntimeWarning)  # built against another numpy
    import netCDF4

pytestmark = pytest.mark.filterwarnings("error::georealize.InputWarning")


@pytest.fixture(params=["in QGIS", "outside"])
def reader(request, monkeypatch):
    monkeypatch.setattr(sources, "host_serves", lambda package: request.param == "in QGIS")


def netcdf(path, axes, names=("k",)):
    with netcdf_file(path, "w") as file:
        for name, centres in axes.items():
            file.createDimension(name, len(centres))
            file.createVariable(name, "d", (name,))[:] = centres
        places = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij")))
        for name in names:
            z = places.get("z", -places.get("depth", 0))
            file.createVariable(name, "f", tuple(axes))[:] = formula(places["x"], places["y"], z)
    return path


X, Y = [11, 13, 15, 17], [22, 26, 30]


@pytest.mark.parametrize(
    "axes",
    [
        {"y": Y, "x": X},
        {"y": Y[::-1], "x": X},
        {"x": X, "y": Y},
        {"time": [5], "y": Y, "x": X},
        {"z": [33, 39], "y": Y, "x": X},
        {"x": X, "y": Y, "depth": [-39, -33]},
    ],
    ids=" ".join,
)
def test_netcdf_is_placed_by_plain_coordinates(tmp_path, reader, axes):
    grid = SOLID if {"z", "depth"} & set(axes) else PLAN
    check(gr.read_raster(netcdf(tmp_path / "a.nc", axes)), grid)
    found = gr.read_raster(netcdf(tmp_path / "b.nc", axes, ("k", "porosity")))
    assert sorted(found) == ["k", "porosity"]
    check(found["porosity"], grid)


@pytest.mark.parametrize("meshed", [False, True])
def test_netcdf_whose_dimensions_are_not_called_after_its_coordinates(tmp_path, reader, meshed):
    east, north = np.meshgrid(X, Y)
    with netcdf_file(tmp_path / "a.nc", "w") as file:
        file.createDimension("row", 3)
        file.createDimension("column", 4)
        file.createVariable("x", "d", ("row", "column") if meshed else ("column",))[:] = east if meshed else X
        file.createVariable("y", "d", ("row", "column") if meshed else ("row",))[:] = north if meshed else Y
        file.createVariable("k", "d", ("row", "column"))[:] = formula(east, north)
    check(gr.read_raster(tmp_path / "a.nc"), PLAN)
    assert kind_of_file(tmp_path / "a.nc") == "grid"


def test_netcdf_in_kilometres_follows_its_crs(tmp_path, reader):
    with netcdf_file(netcdf(tmp_path / "a.nc", {"y": Y, "x": X}), "a") as file:
        file.variables["x"].units = file.variables["y"].units = "km"
        file.createVariable("spatial_ref", "i", ("x",)).spatial_ref = "EPSG:32632"
    assert gr.read_raster(tmp_path / "a.nc").grid.bounds == (10_000, 20_000, 18_000, 32_000)


def test_uneven_netcdf_is_refused(tmp_path, reader):
    with pytest.raises(gr.InputError, match="steps of 'x' are uneven"):
        gr.read_raster(netcdf(tmp_path / "a.nc", {"y": Y, "x": [0, 1, 2, 4]}))


def test_a_netcdf_layer_that_qgis_does_not_place(tmp_path, qgis_app):
    path = netcdf(tmp_path / "a.nc", {"y": Y, "x": X}, ("k", "porosity"))
    assert kind_of_file(path) == "grid"
    with pytest.warns(gr.InputWarning, match="placed by the coordinates in its file"):
        check(gr.read_raster(QgsRasterLayer(f'NETCDF:"{path}":k', "k")), PLAN)


def test_packed_netcdf_4_as_gdal_writes_it(tmp_path, reader):
    grid = gr.Grid(4, 3, cell=(2, 4), origin=(500_000, 5_200_000), crs=32632)
    values = np.where(np.eye(3, 4), -5, np.arange(12).reshape(3, 4))
    gr.write_raster(gr.Raster(values, grid), tmp_path / "a.tif")
    options = "-ot Int16 -a_nodata -5 -a_scale 0.5 -a_offset 3 -co FORMAT=NC4"
    gdal.Translate(str(tmp_path / "é.nc"), str(tmp_path / "a.tif"), options=options)
    found = gr.read_raster(tmp_path / "é.nc")
    assert (found.grid, bool(found.grid.crs), kind_of_file(tmp_path / "é.nc")) == (grid, True, None)
    assert_array_equal(found.values, np.where(values < 0, np.nan, values / 2 + 3))


@pytest.mark.parametrize("counts", [(4, 3, 2), (4, 3, 1), (4, 1, 1), (4, 1, 3)])
@pytest.mark.parametrize("crs", [None, 32632])
def test_netcdf_comes_back(tmp_path, reader, counts, crs):
    grid = gr.Grid(*counts, cell=(0.1, 4, 6), origin=(500_000.25, 5_200_000, -10), crs=crs)
    values = np.random.default_rng(0).normal(size=grid.shape)
    values.flat[1] = np.nan
    rasters = {"porosité %": gr.Raster(values, grid), "x": gr.Raster(-values, grid)}
    gr.write_raster(rasters, tmp_path / "a.nc")
    found = gr.read_raster(tmp_path / "a.nc")
    assert list(found) == list(rasters)
    assert (found["x"].grid, bool(found["x"].grid.crs)) == (grid, bool(crs))
    assert_array_equal(found["x"].values, -values)


@pytest.fixture
def made(tmp_path, reader):
    """Makes a file of variables that are given as (dimensions, values, attributes)."""

    def make(variables, form="NETCDF4", **about):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.nc"
        with netCDF4.Dataset(path, "w", format=form) as file, warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # of attributes that break the rules on purpose
            file.setncatts(about)
            for name, (dimensions, values, attributes) in variables.items():
                values, own = np.asarray(values), dict(attributes)
                for dimension, size in zip(dimensions.split(), values.shape):
                    if dimension not in file.dimensions:
                        file.createDimension(dimension, None if dimension == "time" else size)
                kind = "i4" if values.dtype == np.int64 and form != "NETCDF4" else values.dtype
                item = file.createVariable(name, kind, dimensions.split(), fill_value=own.pop("_FillValue", None))
                item.set_auto_maskandscale(False)
                item[...] = values
                item.setncatts(own)
        return path

    return make


AXES = {"x": ("x", X, {}), "y": ("y", Y, {})}
MAP = formula(*np.meshgrid(X, Y)).astype(float)
CUBE = formula(*SOLID.centres().T).reshape(SOLID.shape)[:, ::-1]  # top first, south first
NAN = np.nan


@pytest.mark.parametrize(
    ("kind", "stored", "attributes", "expected"),
    [
        ("u1", [0, 100, 101, 254], {"valid_range": np.array([0, 100], "u1")}, [0, 100, NAN, NAN]),
        ("i2", [-1, 0, 100, 101], {"valid_range": np.array([0, 100], "i2"), "scale_factor": -2.0}, [NAN, 0, -200, NAN]),
        ("i2", [-1, 0, 200, 201], {"valid_range": [5.0, 7.0], "scale_factor": 0.01, "add_offset": 5}, [NAN, 5, 7, NAN]),
        ("f4", [0.1, 0.3, 0.05, 0.4], {"valid_min": 0.1, "valid_max": 0.3}, [0.1, 0.3, NAN, NAN]),
        ("i2", [-32767, 1, 2, 3], {"add_offset": 300.0}, [NAN, 301, 302, 303]),
        ("i2", [-32767, 1, 2, 3], {"_FillValue": 3}, [-32767, 1, 2, NAN]),
        ("u2", [65535, 1, 2, 3], {}, [NAN, 1, 2, 3]),
        ("i8", [2 - 2**63, 1, 2, 3], {"valid_max": 2, "scale_factor": 2.0}, [NAN, 2, 4, NAN]),
        ("u1", [255, 1, 2, 3], {}, [255, 1, 2, 3]),
        ("i1", [-127, -2, 2, 3], {}, [-127, -2, 2, 3]),
        ("i1", [-1, -2, -7, 3], {"_Unsigned": "true", "_FillValue": -1, "valid_max": np.int8(-6)}, [NAN, NAN, 249, 3]),
        ("i1", [-1, -56, 2, 3], {"valid_range": np.array([0, 250], "i2")}, [NAN, 200, 2, 3]),
        ("i2", [-1, -56, 2, 3], {"valid_range": np.array([0, 250], "i2")}, [NAN, NAN, 2, 3]),
        ("i2", [-1, -2, 2, 3], {"_Unsigned": "true", "missing_value": np.int16(-1)}, [NAN, 65534, 2, 3]),
        ("i4", [-1, 1, 2, 3], {"_Unsigned": "true"}, [2**32 - 1, 1, 2, 3]),
        ("f4", [0.1, 0.2, 2, 3], {"missing_value": [0.1, 0.2]}, [NAN, NAN, 2, 3]),
        ("f8", [-7, 1, 2, 3], {"missing_value": "-7", "scale_factor": "2"}, [NAN, 2, 4, 6]),
    ],
)
def test_missing_and_packed_values(made, kind, stored, attributes, expected):
    path = made({**AXES, "k": ("y x", np.array([stored] * 3, kind), attributes)})
    assert_allclose(gr.read_raster(path, nodata=[]).values, [expected] * 3, rtol=1e-7)


@pytest.mark.parametrize(
    ("east", "north", "up"),
    [
        ({"axis": "X"}, {"axis": "Y"}, {"axis": "Z"}),
        ({"standard_name": "projection_x_coordinate"}, {"axis": "y"}, {"standard_name": "altitude"}),
        ({"units": "degreeE"}, {"units": "degrees_N"}, {"positive": "UP"}),
    ],
)
def test_attributes_tell_the_axes_in_any_order_and_against_their_names(made, east, north, up):
    axes = {"y": ("y", X, east), "a": ("a", Y, north), "x": ("x", [39, 33], up)}
    axes["b"] = ("b", [3], {"units": "days since 2000-01-01"})
    check(gr.read_raster(made({**axes, "k": ("y x b a", CUBE.transpose(2, 0, 1)[:, :, None], {})})), SOLID)


@pytest.mark.parametrize(
    ("heights", "attributes"),
    [
        ([-3900, -3300], {"units": "cm", "positive": "Down"}),
        (np.array([39, 33]) / 0.3048, {"units": "feet", "positive": "up"}),
        ([-0.039, -0.033], {"units": "km", "standard_name": "depth"}),
        ([-42, -36], {"units": "m", "positive": "down", "bounds": "ends"}),
    ],
)
def test_heights_and_depths_become_elevations_in_the_unit_of_the_crs(made, heights, attributes):
    variables = {**AXES, "h": ("h", heights, attributes), "k": ("h y x", CUBE, {"grid_mapping": "c"})}
    variables |= {"c": ("", 0, {"epsg_code": "EPSG:32632"}), "ends": ("h two", [[-42, -36], [-36, -30]], {})}
    if "bounds" not in attributes:
        del variables["ends"]
    check(gr.read_raster(made(variables)), SOLID)


def test_units_follow_the_crs_that_is_given(made, process, tmp_path):
    axes = {name: (name, values, {"units": "ft"}) for name, values in zip("xy", (X, Y))}
    path = made({**axes, "k": ("y x", MAP, {})})
    with pytest.warns(gr.InputWarning, match="stay in feet"):
        check(gr.read_raster(path), PLAN)
    for crs, scale in (("EPSG:32632", 0.3048), ("EPSG:2263", 1)):
        copy = process("importgrid", INPUT=str(path), CRS=crs, OUTPUT=str(tmp_path / "a.tif"))["OUTPUT"]
        layer = QgsRasterLayer(str(path))
        layer.setCrs(QgsCoordinateReferenceSystem(crs))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*placed by the coordinates")
            for source in (copy, layer):
                assert_allclose(gr.read_raster(source).grid.bounds, np.multiply(PLAN.bounds, scale))


@pytest.mark.parametrize(("axis", "unit"), [("z", "hPa"), ("z", "ms"), ("x", "rad"), ("y", "m s-1"), ("x", "100 km")])
def test_other_units_are_refused_by_name_and_the_remedy_works(made, axis, unit):
    variables = {**AXES, "z": ("z", [-39, -33] if unit == "hPa" else [39, 33], {}), "k": ("z y x", CUBE, {})}
    variables[axis] = (*variables[axis][:2], {"units": unit})
    with pytest.raises(gr.InputError, match=f"'{axis}' is in '{unit}'.*give its grid"):
        gr.read_raster(made(variables))
    check(gr.read_raster(made(variables), grid=SOLID), SOLID)


def test_bounds_give_the_size_of_one_cell_and_show_uneven_ones(made):
    variables = {"x": ("x", X, {}), "y": ("y", [22], {"bounds": "b"}), "b": ("y two", [[20, 24]], {})}
    check(gr.read_raster(made({**variables, "k": ("y x", MAP[:1], {})})), replace(PLAN, ny=1))
    variables |= {"y": ("y", [0.5, 2.5, 4.5], {"bounds": "b"}), "b": ("y two", [[0, 1], [1, 4], [4, 5]], {})}
    with pytest.raises(gr.InputError, match="'y' are uneven"):
        gr.read_raster(made({**variables, "k": ("y x", MAP, {})}))


def test_positions_in_single_precision(made):
    north = (5_200_000.35 + 0.7 * np.arange(51)).astype("f4")
    found = gr.read_raster(made({"x": AXES["x"], "y": ("y", north, {}), "k": ("y x", np.ones((51, 4)), {})}))
    assert found.grid.cell[1] == pytest.approx(0.7, abs=0.01)


def test_auxiliary_and_scalar_coordinates_and_cell_measures_are_no_maps(made):
    east, north = np.meshgrid(X, Y)
    variables = {"e": ("j i", east, {"axis": "X"}), "n": ("j i", north, {"axis": "Y"}), "i": ("i", range(4), {})}
    variables |= {"h": ("", 2.0, {"units": "hPa"}), "area": ("j i", MAP * 0, {})}
    variables["k"] = ("i j", MAP.T, {"coordinates": "e n h", "cell_measures": "area: area"})
    check(gr.read_raster(made(variables)), PLAN)
    variables["e"] = ("j i", east + 0.3 * north, {"axis": "X"})
    variables["n"] = ("j i", north - 0.3 * east, {"axis": "Y"})
    variables["k"] = ("j i", MAP, variables["k"][2])
    with pytest.raises(gr.InputError, match="rotated or curved"):
        gr.read_raster(made(variables))
    check(gr.read_raster(made(variables), grid=PLAN), PLAN)


def test_a_variable_that_is_only_named_like_an_axis_is_kept(made):
    assert list(gr.read_raster(made({**AXES, "east": ("y x", MAP, {}), "north": ("y x", MAP, {})}))) == [
        "east",
        "north",
    ]


def test_a_map_of_elevations_is_no_coordinate(made):
    check(gr.read_raster(made({**AXES, "z": ("y x", MAP, {"standard_name": "altitude", "positive": "up"})})), PLAN)


@pytest.mark.parametrize("unit", ["m", "km"])
def test_a_grid_mapping_by_its_parameters(made, unit):
    scale = 1000 if unit == "km" else 1
    utm = {"grid_mapping_name": "transverse_mercator", "longitude_of_central_meridian": 9.0}
    utm |= {"latitude_of_projection_origin": 0.0, "scale_factor_at_central_meridian": 0.9996, "false_northing": 0.0}
    utm |= {"false_easting": 500_000 / scale, "semi_major_axis": 6378137.0, "inverse_flattening": 298.257223563}
    axes = {name: (name, (np.array(at) + 600_000) / scale, {"units": unit}) for name, at in zip("xy", (X, Y))}
    mappings = {"w": ("", 0, {"grid_mapping_name": "latitude_longitude"}), "u": ("", 0, utm)}
    grid = gr.read_raster(made({**axes, **mappings, "k": ("x y", MAP.T, {"grid_mapping": "w: lat lon u: x y"})})).grid
    assert grid.crs
    assert_allclose(reproject(grid.centres(), grid.crs, "EPSG:32632", ""), PLAN.centres() + 600_000, atol=1e-3, rtol=0)
    with pytest.warns(gr.InputWarning, match="mapping is missing or not understood|was converted"):
        assert gr.read_raster(made({**axes, "k": ("y x", MAP, {"grid_mapping": "gone"})})).grid.crs is None


@pytest.mark.parametrize(
    ("longitudes", "west"),
    [
        (252 + np.arange(4), -108.5),
        ([358, 359, 0, 1], -2.5),
        ([0, 1, 358, 359], -2.5),
        ([178, 179, -180, -179], 177.5),
        ([45, 135, 225, 315], -180),
        ([-180, -60, 60, 180], -240),
    ],
)
def test_longitudes_to_360_meet_places_in_either_count(made, longitudes, west):
    axes = {"lon": ("lon", longitudes, {"units": "degrees_east"}), "lat": ("lat", Y, {})}
    found = gr.read_raster(made({**axes, "k": ("lat lon", np.tile(np.mod(longitudes, 360), (3, 1)), {})}))
    assert found.grid.origin[0] == west
    for longitude in np.mod(longitudes, 360):
        for own in (longitude, longitude - 360):
            place = gr.Grid(1, 1, cell=0.2, origin=(own - 0.1, 25), crs=4326)
            assert found.values_on(place, "") == longitude


def test_groups_are_read_with_the_coordinates_of_their_parents(made):
    path = made({**AXES, "a/k": ("y x", MAP, {}), "a/b/k": ("y x", -MAP, {}), "c/n": ("y x", MAP, {})})
    assert list(gr.read_raster(path)) == ["a/k", "a/b/k", "n"]
    for name in ("a/k", "N"):
        check(gr.read_raster(path, band=name), PLAN)


def test_gathered_cells_are_put_back(made):
    variables = {"land": ("land", [1, 6, 11], {"compress": "y x"}), "k": ("land", [7.0, 8, 9], {})}
    found = gr.read_raster(made({**AXES, **variables})).values
    assert_array_equal(found, [[NAN, NAN, NAN, 9], [NAN, NAN, 8, NAN], [NAN, 7, NAN, NAN]])


def test_times_are_not_taken_for_layers_without_a_word(made):
    path = made({**AXES, "k": ("time y x", CUBE - 390_000, {})})
    for band in (None, "k"):
        with pytest.warns(gr.InputWarning, match="steps of 'time' were read as layers"):
            assert gr.read_raster(path, band=band).grid.nz == 2
    for band in (1, "k 1"):
        check(gr.read_raster(path, band=band), PLAN)


def test_stations_are_no_grid(made):
    stations = {"lon": ("station", X, {}), "lat": ("station", X, {}), "k": ("time station", MAP, {})}
    with pytest.raises(gr.InputError, match="stations, profiles or a mesh"):
        gr.read_raster(made(stations))


@pytest.mark.parametrize("vertical", ["z", "layer"])
def test_the_layers_of_modflow_6_count_from_the_top(made, vertical):
    variables = {**AXES, vertical: (vertical, [1.0, 2], {"units": "layer", "long_name": "layer number"})}
    variables["head"] = (f"time {vertical} y x", CUBE[None], {})
    with pytest.warns(gr.InputWarning, match="no elevations for its layers"):
        assert_array_equal(gr.read_raster(made(variables)).values, CUBE[:, ::-1])
    bottoms = np.broadcast_to(np.reshape([36.0, 30], (2, 1, 1)), CUBE.shape)
    variables |= {"dis_top": ("y x", 0 * MAP + 42, {}), "dis_botm": (f"{vertical} y x", bottoms, {})}
    check(gr.read_raster(made(variables), band="head"), SOLID)


@pytest.mark.filterwarnings("ignore:.*(PROJ|utcnow|NumPy)")
def test_what_flopy_exports(tmp_path, reader):
    flopy = pytest.importorskip("flopy")
    simulation = flopy.mf6.MFSimulation(sim_ws=tmp_path)
    flopy.mf6.ModflowTdis(simulation)
    model, top = flopy.mf6.ModflowGwf(simulation), 42 + np.arange(12).reshape(3, 4)
    sizes = {"nlay": 2, "nrow": 3, "ncol": 4, "delr": 2, "delc": 4, "length_units": "meters"}
    flopy.mf6.ModflowGwfdis(model, **sizes, top=top, botm=[(top + 30) / 2, 30 + 0 * top])
    flopy.mf6.ModflowGwfnpf(model, k=CUBE)
    model.modelgrid.set_coord_info(xoff=500_000, yoff=5_000_000, crs="EPSG:32632")
    model.export(str(tmp_path / "model.nc")).write()
    with pytest.warns(gr.InputWarning, match="does not say in which CRS 'x_proj' is"):
        found = gr.read_raster(tmp_path / "model.nc", band="k")
    assert_array_equal(found.values, CUBE)
    assert_allclose(found.grid.interfaces(), model.modelgrid.top_botm)
    assert_allclose(
        found.grid.centres().T, [np.broadcast_to(at, CUBE.shape).ravel() for at in model.modelgrid.xyzcellcenters]
    )


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"])
@pytest.mark.parametrize("first", ["time", "z"])
def test_a_file_that_is_cut_short_anywhere_is_refused(made, form, first):
    path = made({**AXES, "n": (first, np.int16([1, 2]), {}), "k": (f"{first} y x", CUBE, {"units": "m"})}, form)
    content = path.read_bytes()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gr.InputWarning)
        (packed := path.with_suffix(".nc.gz")).write_bytes(gzip.compress(content))
        for source in (path, packed):
            assert_array_equal(gr.read_raster(source).values, CUBE[:, ::-1])
    end = len(content) if form == "NETCDF4" else content.rindex(CUBE[-1, -1, -1:].astype(">f8").tobytes()) + 8
    for length in (*range(8, end, end // 9), end - 1):
        path.write_bytes(content[:length])
        with pytest.raises(gr.InputError, match="Copy the whole file again"):
            gr.read_raster(path)


def test_a_layer_is_read_as_its_file_is(made, qgis_app):
    axes = {"x": ("x", X, {"axis": "X"}), "y": ("y", Y, {"axis": "Y"}), "z": ("z", [33, 39], {})}
    path = made({**axes, "k": ("z y x", CUBE[::-1], {"valid_max": CUBE.max() - 1})})
    found = gr.read_raster(QgsRasterLayer(str(path)))
    assert found.grid == SOLID
    assert_array_equal(found.values, np.where(CUBE.max() > CUBE, CUBE, NAN)[:, ::-1])


def test_flags_name_the_facies_and_are_written(made, tmp_path):
    flags = {"flag_values": np.int8([2, 1]), "flag_meanings": "sandy_clay sand"}
    found = gr.read_raster(made({**AXES, "k": ("y x", np.int8(MAP % 4 // 2 + 1), flags)}), True)
    assert [(code, name) for code, _, name in found.legend.entries] == [(1, "sand"), (2, "sandy clay")]
    named = replace(found, legend={1: "grès (fin)", 2: "粘土"})
    gr.write_raster(named, tmp_path / "a.nc")
    assert gr.read_raster(tmp_path / "a.nc").legend == named.legend
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        assert [item.flag_meanings for item in file.variables.values() if "flag_values" in item.ncattrs()] == [
            "gres_fin 2"
        ]


@pytest.mark.parametrize(
    ("crs", "unit"),
    [
        (32632, "m"),
        (2263, "US_survey_foot"),
        *((code, "m") for code in (3035, 2154, 5070, 3395, 3413, 3031, 32661, 6933)),
        (4326, "degrees_east"),
    ],
)
def test_what_is_written_has_units_and_a_mapping_that_needs_no_wkt(tmp_path, reader, crs, unit):
    grid = replace(SOLID, crs=crs)
    gr.write_raster(gr.Raster(CUBE[:, ::-1], grid), tmp_path / "a.nc")
    check(gr.read_raster(tmp_path / "a.nc"), grid)
    with netCDF4.Dataset(tmp_path / "a.nc", "a") as file:
        assert (file.Conventions, file["x"].units, file["z"].units) == ("CF-1.8", unit, unit if crs == 2263 else "m")
        for name in ("crs_wkt", "spatial_ref"):
            file["crs"].delncattr(name)
    back = gr.read_raster(tmp_path / "a.nc").grid
    assert differ(back.crs, "EPSG:3857")
    assert_allclose(reproject(back.centres(), back.crs, grid.crs, ""), grid.centres(), atol=1e-3)


@pytest.mark.parametrize("crs", [2056, 28992, 3857])
def test_a_projection_that_cf_lacks_is_kept_as_wkt(tmp_path, reader, crs):
    gr.write_raster(gr.Raster(MAP, replace(PLAN, crs=crs)), tmp_path / "a.nc")
    assert not differ(gr.read_raster(tmp_path / "a.nc").grid.crs or "EPSG:4326", f"EPSG:{crs}")
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        assert "Conventions" not in file.ncattrs()


@pytest.mark.parametrize("layering", ["level", "top", "proportional"])
def test_layers_between_surfaces_come_back(tmp_path, reader, layering):
    grid = SOLID.between(gr.Raster(35 + np.arange(12).reshape(3, 4), PLAN), 30, layering)
    gr.write_raster(gr.Raster(CUBE, grid), tmp_path / "a.nc")
    found = gr.read_raster(tmp_path / "a.nc")
    assert_array_equal(found.values, CUBE)
    assert_allclose(found.grid.interfaces(), grid.interfaces())
