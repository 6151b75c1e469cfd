import warnings

import numpy as np
import pytest

import georealize as gr
from georealize.core.data.boreholes.trajectory import Trajectory
from georealize.core.formats.boreholes.facies_groups import format_classes, parse_classes
from support.data import data_file

HEAD = "hole,x,y,surface,top,bottom,lith\n"
BEDS = [("A", 10, 0, 2, "K"), ("A", 10, 2, 5, "Z"), ("B", 12, 0, 4, "Z"), ("B", 12, 4, 5, "K")]


@pytest.fixture
def read(tmp_path):
    def run(text, *arguments, **tables):
        for name, content in {"logs": text, **tables}.items():
            if name in ("logs", "collars", "surveys"):
                (tmp_path / f"{name}.csv").write_text(content)
                tables[name] = tmp_path / f"{name}.csv"
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            holes = gr.read_boreholes(tables.pop("logs"), *arguments, **tables)
        return holes, " ".join(str(item.message) for item in caught)

    return run


def beds(holes):
    """(hole, top, bottom, facies) in elevations."""
    tops, bottoms = (np.round(holes.coordinates[:, 2] + side * holes.spans[:, 2], 6) for side in (-0.5, 0.5))
    return [(*bed[:3], holes.variable.label(bed[3])) for bed in zip(holes.groups, tops, bottoms, holes.values)]


@pytest.mark.parametrize(
    ("head", "row"),
    [
        (HEAD, lambda name, z, top, bottom: f"{z},{top},{bottom}"),
        (HEAD, lambda name, z, top, bottom: f"{z},{-top},{-bottom}"),
        (HEAD, lambda name, z, top, bottom: f"{z},{z - top},{z - bottom}"),
        ("BHID,Easting,Northing,top,base,lith\n", lambda name, z, top, bottom: f"{z - top},{z - bottom}"),
        ("Well,X,Y,Z,Depth to (m),lith\n", lambda name, z, top, bottom: f"{z},{bottom}"),
    ],
    ids=["depths", "negative depths", "elevations", "elevations alone", "bottoms alone"],
)
def test_depths_and_elevations_give_the_same_beds(read, head, row):
    rows = [f"{bed[0]},{100 * bed[1]},7,{row(*bed[:4])},{bed[4]}\n" for bed in BEDS]
    holes, notes = read(head + "".join(rows[::-1]), "lith")
    assert sorted(beds(holes)) == [("A", 8, 5, "Z"), ("A", 10, 8, "K"), ("B", 8, 7, "K"), ("B", 12, 8, "Z")]
    assert holes.surface().values.tolist() == [10, 12]
    assert not notes


def test_faults_are_told_by_hole_and_line(read):
    rows = ["0,2,K", "3,8,Z", "5,6,V", "9,8,K", "9,9,K", "9,10,"]
    text = HEAD + "".join(f"A,0,0,10,{row}\n" for row in rows) + "B,50,0,30,0,1,K\nC,,,10,0,1,K\n"
    holes, notes = read(text, dem=gr.Raster(np.full((2, 2), 10.5), gr.Grid(2, 2, cell=100, origin=-50)))
    assert [bed[1:] for bed in beds(holes)[:6]] == [
        (10, 8, "K"), (8, 7, "nan"), (7, 5, "Z"), (5, 4, "V"), (4, 2, "Z"), (2, 1, "K")
    ]  # fmt: skip
    for words in (
        "1 gap will count as unknown (A line 3: 2 to 3)",
        "1 overlap went to the shorter interval (A line 4: 5 to 6)",
        "1 reversed interval had top and bottom swapped (A line 5: 9 to 8)",
        "without a length had to be left out (A line 6: 9 to 9)",
        "stay unknown (A line 7)",
        "1 collar lies far from the elevation model (B line 8: 19.5 above)",
        "1 hole without a collar had to be left out (C line 9)",
    ):
        assert words in notes


@pytest.mark.parametrize(
    ("text", "arguments", "words"),
    [
        (HEAD + "A,0,0,10,0,1,K\nA,5,0,10,1,2,Z\n", {}, r"more than one collar \(A line 3\)"),
        (HEAD + "A,0,0,10,0,1,K\n,0,0,10,1,2,Z\n", {}, "names no hole on line 3"),
        (HEAD + "A,0,0,10,0,1,K\nA,0,0,10,1,2,Z\nTotal,0,0,20,1,3,\n", {}, "line 4 is a row of totals"),
        (HEAD + "A,0,0,10,0,1,K\nA,0,0,10,1,2,Z\n", {"classes": {"sand": ["S"]}}, "none of the codes.*K, Z"),
        (HEAD + "A,0,0,10,0,1,K\n", {"classes": {"sand": ["K"], "clay": ["K"]}}, "in both sand and clay"),
        (HEAD + "".join(f"A,0,0,10,{n},{n + 1},{v}\n" for n, v in enumerate([1, 2, 3, "lost"])), {}, "line 5"),
        ("hole,x,y,a,b,lith\nA,0,0,0,1,K\nA,0,0,1,2,K\n", {}, "no column plainly holds the top"),
    ],
)
def test_bad_tables_name_their_cause(read, text, arguments, words):
    with pytest.raises(gr.InputError, match=words):
        read(text, "lith", **arguments)


def test_codes_are_grouped_and_those_left_out_are_told():
    classes = {"sand": ["Z", "G"], "clay": ["K", "L"], "peat": "V"}
    with pytest.warns(gr.InputWarning, match=r"1.8% of the length counts as unknown: GM \(18.49\), SHE \(14\), NBE"):
        holes = gr.read_boreholes(data_file("boreholes/utrecht.csv"), "lith", classes=classes)
    assert len(holes.names) == 67
    assert holes.shares()["peat"] == pytest.approx(17.9 / (1525.49 + 4.48 + 313.49 + 19.9 + 17.9))
    odd = {"sand, fine": ["Z:1", 'a "b"', "G"], "clay": ["K;2"]}
    assert parse_classes(format_classes(odd)) == odd
    assert parse_classes("sand: Z, G\nclay: K;") == {"sand": ["Z", "G"], "clay": ["K"]}


def test_samples_become_intervals_and_missing_ones_stay_unknown():
    holes = gr.read_boreholes(data_file("boreholes/venice.csv"), "MAT3")
    assert (len(holes.names), holes.lengths.sum()) == (11, 2321)
    assert beds(holes)[:3] == [
        ("hole 1", -0.5, -1.5, "Clay"),
        ("hole 1", -1.5, -2.5, "Clay"),
        ("hole 1", -3.5, -4.5, "Sand"),
    ]


def test_minimum_curvature_follows_a_circle():
    radius, depths = 100, np.linspace(0, 50 * np.pi, 13)
    path = Trajectory(np.array([0, 50 * np.pi]), np.array([90.0, 0]), np.array([0.0, 90]))
    angles = depths / radius
    assert np.allclose(
        path.offsets(depths), radius * np.column_stack([1 - np.cos(angles), 0 * angles, -np.sin(angles)])
    )
    assert np.allclose(path.offsets(np.array([50 * np.pi + 10])), [110, 0, -100])


@pytest.mark.parametrize(("column", "angles"), [("DIP", (90, 30)), ("dip", (-90, -30)), ("inclination", (0, 60))])
def test_collars_and_surveys_place_a_deviated_hole(read, column, angles):
    holes, notes = read(
        "BHID,FROM,TO,Au\nd1,40,60,<0.1\nd1,60,70,3\nd2,0,1,1\n",
        collars="BHID,XCOLLAR,YCOLLAR,ZCOLLAR\nD1,100,200,50\nd2,0,0,0\nd3,1,1,1\n",
        surveys=f"BHID,AT,{column},AZ\nd1,0,{angles[0]},0\nd1,60,{angles[1]},180\nd1,0,{angles[0]},0\n",
    )
    first, radius = holes.select(holes.groups == "d1"), 180 / np.pi
    end = np.array([100, 200 - radius / 2, 50 - radius * 0.75**0.5]) + 10 * np.array([0, -(0.75**0.5), -0.5])
    assert np.allclose(first.coordinates[-1] + first.spans[-1] / 2, end)
    assert np.allclose(first.surface().coordinates, [100, 200])
    assert first.lengths[first.upper == 0.1].sum() == pytest.approx(20, abs=0.01)
    assert "had no log (d3 line 4)" in notes
    assert "taken as vertical (d2)" in notes
    mixed = first.points(35)  # 20 m under the limit, and 10 m of 3
    assert np.allclose([mixed.lower[0], mixed.upper[0]], [1, 1 + 0.2 / 3], atol=1e-3)


TRUE_BEDS = [("A", 8, 5, "Z"), ("A", 10, 8, "K"), ("B", 8, 7, "K"), ("B", 12, 8, "Z")]
COLLARS = "hole,x,y,z\nA,0,0,10\nB,100,0,12\n"


def logs(head, limits):
    """The table of BEDS without places, from a function of the ground, the top and the bottom."""
    return head + "\n" + "".join(",".join(map(str, [bed[0], *limits(*bed[1:4]), bed[4]])) + "\n" for bed in BEDS)


@pytest.mark.parametrize(
    "units", [",m,m,", "text,m,m,code", ",m u. GOK,m u. GOK,", "ID,m below ground,m below ground,USCS"]
)
def test_a_row_of_units_is_skipped(read, units):
    holes, notes = read(logs(f"hole,from,to,lith\n{units}", lambda z, *depths: depths), "lith", collars=COLLARS)
    assert (sorted(beds(holes)), holes.labels[0], notes) == (TRUE_BEDS, "A line 3", "")


@pytest.mark.parametrize(
    ("head", "metres"),
    [
        ("hole,From (ft),To (ft),lith", 0.3048),
        ("hole,From (feet bgs),To,lith", 0.3048),
        ("hole,top_cm,bottom_cm,lith", 0.01),
        ("hole,from,to,lith\n,ft,ft,", 0.3048),
    ],
)
def test_depths_in_another_unit_are_converted(read, head, metres):
    holes, notes = read(logs(head, lambda z, *depths: np.divide(depths, metres)), collars=COLLARS, crs=32632)
    assert sorted(beds(holes)) == TRUE_BEDS
    assert "to metres" in notes
    assert ("'z', states no unit" in notes) == (metres > 0.1)


@pytest.mark.parametrize(("crs", "scale"), [(32632, 0.3048), (2263, 1), (None, 1)])
def test_collars_and_surveys_in_feet_follow_the_map(read, crs, scale):
    holes, notes = read(
        "hole,from (ft),to (ft),lith\nA,0,100,K\n",
        collars="hole,x,y,z (ft)\nA,0,0,500\n",
        surveys="hole,depth,dip,az\nA,0,90,90\nA,100,30,90\n",
        crs=crs,
    )
    radius = 300 / np.pi
    end = scale * np.array([radius / 2, 0, 500 - radius * 0.75**0.5])
    assert np.allclose(holes.coordinates[-1] + holes.spans[-1] / 2, end)
    assert bool(notes) == (scale != 1)


@pytest.mark.parametrize(
    ("head", "limits", "arguments"),
    [
        ("hole,from,to,lith", lambda z, top, bottom: (z - bottom, z - top), {}),
        ("hole,Bottom elevation,lith", lambda z, top, bottom: [z - bottom], {}),
        ("hole,Base (m a.s.l.),lith", lambda z, top, bottom: [z - bottom], {}),
        ("hole,base,lith", lambda z, top, bottom: [z - bottom], {"elevations": True}),
    ],
)
def test_elevations_do_not_pass_for_depths(read, head, limits, arguments):
    assert sorted(beds(read(logs(head, limits), collars=COLLARS, **arguments)[0])) == TRUE_BEDS


def test_doubtful_bottoms_and_dips_are_told(read):
    bottoms = logs("hole,base,lith", lambda z, top, bottom: [z - bottom])
    assert "read as depths, although its numbers fall" in read(bottoms, collars=COLLARS)[1]
    with pytest.raises(gr.InputError, match="first bed of each hole needs a top"):
        read(bottoms, collars="hole,x,y\nA,0,0\nB,9,0\n", elevations=True)
    depths = logs("hole,from,to,lith", lambda z, *depths: depths)
    assert "lie nearly flat" in read(depths, collars=COLLARS, surveys="hole,depth,dip,az\nA,0,2,0\nB,0,0,0\n")[1]


def test_logs_keep_their_outlines_in_a_small_picture(read):
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    holes, _ = read(logs("hole,from,to,lith", lambda z, *depths: depths), collars=COLLARS)
    grid = gr.Grid(12, 2, 8, cell=(10, 10, 1), origin=(-10, -10, 4))
    figure = holes.plot_section(gr.Raster(np.ones(grid.shape), grid, True, legend=holes.legend), [(-9, 0), (109, 0)])
    figure.set_dpi(70)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())
    dark = (pixels[len(pixels) // 2, :, :3] == 0x20).all(axis=1)
    assert (np.diff(dark.astype(int)) == 1).sum() == 4


def test_a_faulty_first_row_is_not_taken_for_the_header(read):
    with pytest.raises(gr.InputError, match="line 2, column 'from': 'about 0'"):
        read("hole,from,to,lith\nA,about 0,2,K\nA,2,5,Z\nB,0,4,Z\n", collars=COLLARS)
