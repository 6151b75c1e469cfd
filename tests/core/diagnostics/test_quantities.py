"""Blocks and quantities, against brute force on small cubes and against formulas."""

import threading
import warnings

import numpy as np
import openpyxl
import pytest
from matplotlib.figure import Figure

import georealize as gr
from georealize.core.errors import Cancelled
from georealize.core.grids.variable import Legend, Variable
from georealize.core.progress import Task
from georealize.core.results.quantities.comparing import side_by_side
from georealize.core.results.quantities.measuring import measure
from georealize.core.results.quantities.request import Request
from georealize.core.results.sources import from_source
from georealize.core.results.summaries import compared_map
from support.made_runs import NASTY, made_run

ZINC = Variable("value", unit="ppm", title="zinc")
ROCK = Variable("rock", (1.0, 2.0), Legend(((1.0, "", "clay"), (2.0, "", "sand"))))
RANDOM = np.random.default_rng(5)
MASK = RANDOM.random((6, 7)) < 0.85
PLAN = gr.Grid(7, 6, cell=4, origin=(1003, 2001), crs=28992, mask=MASK)
GRADES = RANDOM.lognormal(6, 0.6, (11, 6, 7))
RUN = made_run(GRADES, PLAN, [ZINC])

pytestmark = pytest.mark.filterwarnings("ignore:Only part of", "ignore:A block holds only")


def box(west, south, east, north):
    return [(west, south), (east, south), (east, north), (west, north)]


def squares(values):
    """The plan in squares of 1 m, from (1000, 2000) to (1035, 2025)."""
    fine = np.where(MASK, values, np.nan).repeat(4, -1).repeat(4, -2)
    return np.pad(fine, [(0, 0)] * (fine.ndim - 2) + [(0, 1), (3, 4)], constant_values=np.nan)


def block_means(fine):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return np.nanmean(fine.reshape(-1, 5, 5, 7, 5), axis=(2, 4))


def test_blocks_lie_on_round_origins_and_hold_the_means_of_their_simulated_parts():
    blocks = RUN.coarsened(5)
    assert (blocks.grid.origin, blocks.grid.shape, blocks.shown) == ((1000, 2000), (5, 7), ZINC)
    assert np.allclose([item.values for item in blocks], block_means(squares(GRADES)), equal_nan=True)
    assert RUN.coarsened(8, origin=(1003, 2001)).grid.origin == (1003, 2001)
    assert np.nanmax(made_run(np.full((2, 6, 7), 500.0), PLAN).coarsened(7).exceedance(500).values) == 0


def test_totals_on_blocks_match_brute_force_also_after_saving_and_deriving(tmp_path):
    depth, density = RANDOM.uniform(0.2, 2, (6, 7)), RANDOM.uniform(1.4, 2, (6, 7))
    parcels = {"A": box(1004, 2003, 1017, 2020), "B": box(1017, 2003, 1030, 2012)}
    inside = np.zeros((3, 25, 35), bool)
    inside[0, 5:22, 4:17] = inside[1, 13:22, 17:30] = inside[2] = True
    grades = block_means(squares(GRADES)).repeat(5, -1).repeat(5, -2)
    counted = inside[None, :, None] & (grades[:, None, None] > np.array([300, 500])[:, None, None])

    def total(values):
        return np.nansum(counted * values, axis=(-1, -2))

    blocks = RUN.coarsened(5)
    blocks.save(tmp_path / "blocks")
    for run in (blocks, gr.open_ensemble(tmp_path / "blocks"), blocks.derive(lambda raster: raster)):
        given = {"depth": gr.Raster(depth, PLAN), "density": gr.Raster(density, PLAN), "depth_ranges": [0, 0.5, 1]}
        found = gr.quantities(run, [300, 500], None, parcels, **given)
        tonnes, metal = total(squares(depth * density)), total(squares(depth * density) * grades[:, None, None])
        assert found.areas == pytest.approx(total(squares(1))[:, :2])
        assert found.volumes == pytest.approx(total(squares(depth))[:, :2])
        assert found.tonnes == pytest.approx(tonnes[:, :2])
        assert found.site.contained == pytest.approx(metal[:, 2:] / 1e6)
        assert found.site.grades == pytest.approx(metal[:, 2:] / tonnes[:, 2:])
        assert found.by_range["depth 0.5 to 1 m"].volumes == pytest.approx(
            total(squares(depth.clip(0.5, 1) - 0.5))[:, :2]
        )
    key = ["All polygons", "all depths", "above 500 ppm", "Tonnage", "t"]
    (row,) = (row for row in found.table() if list(row.values())[:5] == key)
    both = tonnes[:, :2, 1].sum(axis=1)
    assert list(row.values())[5:] == pytest.approx([*np.percentile(both, [10, 50, 90]), both.mean()])


def test_a_slanted_polygon_with_a_hole_keeps_its_area_on_uneven_pieces():
    run = made_run(GRADES, gr.Grid(7, 6, cell=4, origin=(1003, 2001), crs=28992))
    rings = [[(1004.2, 2002), (1029, 2002), (1004.2, 2024)], [(1006, 2004), (1012, 2004), (1006, 2011)]]
    found = gr.quantities(run.coarsened((5, 7)), polygons={"type": "Polygon", "coordinates": rings})
    assert found.areas == pytest.approx(np.full((11, 1, 1), 24.8 * 22 / 2 - 21))


@pytest.mark.parametrize("layering", ["level", "top", "bottom", "proportional"])
def test_layered_ground_keeps_its_volume_and_its_metal_in_blocks(layering):
    plan = gr.Grid(6, 5, cell=4, origin=(3, 1), crs=28992)
    top, bottom = (gr.Raster(RANDOM.uniform(*ends, (5, 6)), plan) for ends in ((7, 10), (1, 4)))
    grid = gr.Grid(6, 5, 10, (4, 4, 1), (3, 1, 0.5), 28992).between(top, bottom, layering)
    values, planes = RANDOM.uniform(1, 2, (3, *grid.shape)), grid.interfaces()
    run, volumes = made_run(values, grid, [ZINC]), -16 * np.diff(planes, axis=0)
    for each in (run, run.coarsened((10, 10, 3)), run.coarsened(5).coarsened((10, 10, 4)), run.coarsened((9, 9, 40))):
        found = gr.quantities(each, density=2, depth_ranges=[(1, 2.5)], elevation_ranges=[(5, 6.2)])
        assert found.volumes == pytest.approx(np.full((3, 1, 1), (top.values - bottom.values).sum() * 16))
        assert found.contained.ravel() == pytest.approx((values * volumes).sum(axis=(1, 2, 3)) * 2e-6)
        assert [part.volumes[0, 0, 0] for part in found.by_range.values()] == pytest.approx([480 * 1.5, 480 * 1.2])
    sliced = -16 * np.diff(np.clip(planes, planes[0] - 2.5, planes[0] - 1), axis=0) * (values > 1.8)
    found = gr.quantities(run, 1.8, depth_ranges=[1, 2.5]).by_range["depth 1 to 2.5 m"]
    assert found.volumes.ravel() == pytest.approx(sliced.sum(axis=(1, 2, 3)))
    assert found.areas.ravel() == pytest.approx(16 * sliced.any(axis=1).sum(axis=(1, 2)))


def test_blocks_follow_the_ground_where_the_layers_do():
    ground = gr.Raster(np.tile([10.0, 30, 20, 60], (2, 1)), gr.Grid(4, 2, cell=5))
    grid = gr.Grid(4, 2, 5, (5, 5, 1)).between(ground, None, "top")
    blocks = made_run(np.broadcast_to(np.arange(5.0)[:, None, None], (1, 5, 2, 4)), grid).coarsened((10, 10, 2))
    assert blocks[0].values[:, 0, 1].tolist() == [0.5, 2.5, 4]
    assert blocks.grid.interfaces()[:2, 0].tolist() == [[20, 40], [18, 38]]


def test_the_commonest_facies_favours_none_on_a_tie():
    facies = RANDOM.choice([1.0, 2.0], (1, 120, 120))
    blocks, sand = (
        made_run(facies, None, [ROCK]).coarsened(2)[0].values,
        (facies == 2).reshape(60, 2, 60, 2).sum((1, 3)),
    )
    assert np.array_equal(blocks[sand != 2], 1 + (sand[sand != 2] > 2))
    assert (blocks[sand == 2] == 2).mean() == pytest.approx(0.5, abs=0.05)


def test_grades_and_densities_by_the_facies_of_the_same_run():
    grid = gr.Grid(4, 4, 2, (10, 10, 2), crs=28992)
    rock, zinc = RANDOM.choice([1.0, 2.0], (5, 2, 2, 2)).repeat(2, 2).repeat(2, 3), RANDOM.uniform(0, 9, (5, 2, 4, 4))
    run, density = made_run(np.stack([rock, zinc], 1), grid, [ROCK, ZINC]), {"clay": 1.8, 2: 1.5}
    masses = 200 * np.where(rock == 1, 1.8, 1.5)
    found = gr.quantities(run.variable("value"), [3, 6], density=density, by="rock")
    assert found.classes[2] == "sand, above 3 ppm"
    assert found.contained[:, 0, 2] == pytest.approx((masses * zinc * (rock == 2) * (zinc > 3)).sum((1, 2, 3)) / 1e6)
    whole = gr.quantities(run.variable("value").coarsened(20), density=density)
    assert whole.grades.ravel() == pytest.approx((masses * zinc).sum((1, 2, 3)) / masses.sum((1, 2, 3)))
    facies = gr.quantities(run, facies=["clay", ["clay", "sand"]], density=density)
    assert pytest.approx(np.array([masses * (rock == 1), masses]).sum((2, 3, 4))) == facies.tonnes[:, 0].T
    assert (facies.grades, facies.classes) == (None, ("clay", "clay or sand"))
    only_sand = made_run(np.stack([rock, np.where(rock == 2, zinc, np.nan)], 1), grid, [ROCK, ZINC]).variable("value")
    assert gr.quantities(only_sand, 3, "sand", density=1.5).contained == pytest.approx(found.contained[..., 2:3])
    with pytest.raises(gr.InputError, match="missing for sand"):
        gr.quantities(run, density={"clay": 2})


def test_no_mass_is_given_whose_unit_is_a_guess():
    values = np.full((2, 2, 2), 3.0)
    feet = gr.quantities(made_run(values, gr.Grid(2, 2, cell=50, crs=2263)), depth=10, density=2, unit="%")
    assert (feet.volumes[0, 0, 0], feet.measures["volume"].unit) == (pytest.approx(1e5), "ft³")
    assert feet.contained[0, 0, 0] == pytest.approx(1e5 * (1200 / 3937) ** 3 * 2 * 0.03)
    bare = made_run(values, gr.Grid(2, 2, cell=50))
    with pytest.raises(gr.InputError, match="tonnes would be a guess"):
        gr.quantities(bare, depth=1, density=2)
    for unit, text in ((None, "is not known"), ("mg/l", "no share of the mass")):
        with pytest.warns(gr.InputWarning, match=text):
            found = gr.quantities(bare, depth=1, density=2, length_unit="m", unit=unit)
        assert (found.tonnes[0, 0, 0], found.contained) == (pytest.approx(2e4), None)
    with pytest.raises(gr.InputError, match="degrees"):
        gr.quantities(made_run(values, gr.Grid(2, 2, crs=4326)))


@pytest.mark.parametrize(
    ("given", "text"),
    [
        ({"density": 1.6}, "needs a depth"),
        ({"depth": 1, "density": 1600}, "t/m³"),
        ({"depth": -1}, "above 0"),
        ({"depth": 1, "depth_ranges": [0, 2, 1]}, "in order"),
        ({"elevation_ranges": [0, 2]}, "3-D run"),
        ({"percentiles": [0.1, 0.9]}, "0 to 100"),
        ({"thresholds": [np.nan]}, "list of numbers"),
        ({"facies": "clay"}, "has no facies"),
        ({"unit": "%"}, "the run is in ppm"),
        ({"length_unit": "ft"}, "counts in m"),
        ({"polygons": [box(0, 0, 1, 1)]}, "none covers"),
        ({"polygons": [box(0, 0, 1, 1)], "names": "ab"}, "one name for each"),
    ],
)
def test_bad_input_is_refused(given, text):
    with pytest.raises(gr.InputError, match=text):
        gr.quantities(RUN, **given)


def test_gaps_overlaps_and_cancel():
    holed = GRADES.copy()
    holed[3, :, 0] = np.nan
    shapes = [box(1003, 2001, 1011, 2025), box(1015, 2001, 1023, 2025), box(1019, 2001, 1027, 2025), box(0, 0, 1, 1)]
    with pytest.warns(gr.InputWarning) as told:
        found = gr.quantities(made_run(holed, PLAN), 400, None, shapes, names="WEEX")
    assert all(any(word in str(item.message) for item in told) for word in ("overlap", "lack a value", "No simulated"))
    assert np.isnan(found.statistics("area")[0, :3, 0, 0]).tolist() == [True, False, True]
    above = 16 * ((GRADES > 400) & MASK).sum(axis=1)
    assert found.areas[:, 1, 0] == pytest.approx(above[:, 3:6] @ [1, 2, 1])
    with pytest.warns(gr.InputWarning, match="holds only 1.6 cells"):
        gr.quantities(RUN.coarsened(5), 400)
    stop = threading.Event()
    stop.set()
    with pytest.raises(Cancelled):
        measure(RUN, Request(), Task(stop))


def test_files_and_curves_hold_the_same_figures(tmp_path):
    name = f"=1+1 {NASTY}"
    found = gr.quantities(
        RUN, [500, 1e6], None, {name: box(1003, 2001, 1031, 2025)}, depth=1, density=2, percentiles=[95, 5]
    )
    tonnes = 32 * ((GRADES > 500) & MASK).sum(axis=(1, 2))
    found.save(tmp_path / "site.xlsx")
    book = openpyxl.load_workbook(tmp_path / "site.xlsx")
    assert book.sheetnames == ["Quantities", "Curves", "Realizations", "Notes"]
    rows = list(book["Quantities"].values)
    assert rows[0] == ("Place", "Ground", "Quantity", "Unit", "P5", "P95", "Mean")
    assert (rows[4][:4], book["Quantities"]["A2"].data_type) == ((name, "above 500 ppm", "Tonnage", "t"), "s")
    assert rows[4][4:] == pytest.approx((*np.percentile(tonnes, [5, 95]), tonnes.mean()))
    assert rows[11][2:] == ("Mean zinc", "ppm", None, None, None)
    assert [row[6] for row in book["Realizations"].values][1:12] == pytest.approx(tonnes)
    assert next(row for row in book["Curves"].values if row[2:4] == (500, "Tonnage"))[5:] == rows[4][4:]
    found.save(tmp_path / "site.csv")
    assert gr.read_table(tmp_path / "site.csv").numbers("Mean")[3] == pytest.approx(tonnes.mean())
    axes = found.plot(Figure().subplots())
    levels, medians = axes.lines[0].get_data()
    assert medians == pytest.approx([np.median(32 * ((level < GRADES) & MASK).sum(axis=(1, 2))) for level in levels])
    assert levels.max() < 1e4  # a threshold far beyond the values must not squeeze the curve
    axes.figure.savefig(tmp_path / "curves.png")
    assert "P5 is the figure that 5 % of the realizations fall below" in repr(found)


def test_two_runs_are_compared_on_the_cells_that_they_share():
    values = RANDOM.lognormal(6, 0.6, (11, 6, 7))
    other = made_run(values, gr.Grid(7, 6, cell=4, origin=(1011, 2001), crs=28992), [ZINC])
    moved = np.where(MASK, np.pad(values[..., :5], [(0, 0), (0, 0), (2, 0)], constant_values=np.nan), np.nan)
    (less,) = from_source([RUN, other], "difference in each realization", None)
    assert np.allclose(less.quantile(0.9).values, np.quantile(GRADES - moved, 0.9, axis=0), equal_nan=True)
    risk = compared_map([RUN, other], "exceedance", Task(), threshold=400)
    assert np.allclose(risk.values, ((GRADES > 400) - np.heaviside(moved - 400, 0)).mean(axis=0), equal_nan=True)
    heads, rows = side_by_side([gr.quantities(run, 400) for run in (RUN, other)], "ab")["Comparison"]
    areas = 16 * ((GRADES > 400) & MASK).sum(axis=(1, 2)) - 16 * (values > 400).sum(axis=(1, 2))
    assert (heads[-1], rows[0][-1]) == ("Mean of A less B", pytest.approx(areas.mean()))
    for wrong, text in ((other.coarsened(5), "different cells"), (other.derive(lambda x: x, unit="%"), "one unit")):
        with pytest.raises(gr.InputError, match=text):
            RUN.minus(wrong)


def test_a_map_in_kilometres_needs_the_unit_of_its_depth():
    run = made_run(np.full((2, 2, 2), 3.0), gr.Grid(2, 2, cell=0.5))
    assert gr.quantities(run, length_unit="km").measures["area"].unit == "km²"
    with pytest.raises(gr.InputError, match="as in 'km, m'"):
        gr.quantities(run, depth=0.25, density=2, length_unit="km")
    found = gr.quantities(run, depth=0.25, density=2, length_unit="km, m", unit="mg/kg ds")
    assert [item[0, 0, 0] for item in (found.volumes, found.tonnes, found.contained)] == pytest.approx(
        [2.5e5, 5e5, 1.5]
    )
    assert (found.measures["volume"].unit, found.basis[1]) == ("m³", "The depth is 0.25 m.")
    with pytest.warns(gr.InputWarning, match="larger than the whole site"):
        gr.quantities(run.coarsened(50))


def test_a_tonnage_factor_does_not_pass_for_a_density():
    with pytest.warns(gr.InputWarning, match="12.5 t/m³ is rare"):
        gr.quantities(RUN, depth=1, density=12.5)


@pytest.mark.filterwarnings("ignore::georealize.InputWarning")
def test_units_are_measured_between_their_surfaces():
    rows = [
        (hole, x, y, 20 + x / 50, top, bottom, unit)
        for hole, (x, y) in enumerate(np.random.default_rng(1).uniform(0, 100, (8, 2)))
        for unit, top, bottom in (
            ("fill", 0, 3 + y / 90),
            ("peat", 3 + y / 90, 3.3 + y / 80),
            ("rock", 3.3 + y / 80, 12),
        )
    ]
    holes = gr.read_boreholes(dict(zip(("hole", "x", "y", "surface", "top", "bottom", "unit"), zip(*rows))), "unit")
    run = gr.simulate(gr.Stratigraphy(holes), holes.grid(cell=20, thickness=3), realizations=2, seed=1)
    density = {"fill": 1.8, "peat": 0.5, "rock": 2.5}
    found = gr.quantities(
        run, facies=["peat", ["fill", "rock"]], density=density, depth_ranges=[0, 3.5], length_unit="m"
    )
    top, fill, peat, rock = run.surfaces(1)
    beds = 400 * np.nansum([top - fill, fill - peat, peat - rock], axis=(1, 2))
    assert found.tonnes[1, 0] == pytest.approx([0.5 * beds[1], 1.8 * beds[0] + 2.5 * beds[2]], rel=1e-4)
    assert found.areas[1, 0, 0] == 400 * (fill > peat).sum()
    (shallow,) = found.by_range.values()
    expected = 400 * np.nansum(np.maximum(fill - np.maximum(peat, top - 3.5), 0))
    assert shallow.volumes[1, 0, 0] == pytest.approx(expected, rel=1e-3)
    assert "exact surfaces" in found.basis[0]
    with pytest.raises(gr.InputError, match="measure the simulated values"):
        gr.quantities(run.thicknesses("peat"), 0.2, depth=1, density=0.5)


def test_no_row_passes_for_another():
    with pytest.warns(gr.InputWarning, match="1 to 3 m is measured only down to the depth of 2 m"):
        found = gr.quantities(
            RUN, polygons={"Whole site": box(1005, 2003, 1020, 2015)}, depth=2, depth_ranges=[0, 1, 3]
        )
    assert found.places == ("Whole site (polygon)", "Whole site")
