"""Sections as pictures, read back from the figure as a reader would."""

import re
from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy.optimize import minimize

import georealize as gr
from georealize.core.grids import palettes
from georealize.core.grids.section import letters, named_lines
from georealize.core.plotting.colour_scale import ValueScale
from georealize.core.plotting.hole_labels import spread
from georealize.core.plotting.sections import save_sections, section_views
from support.solids import ACROSS, ALONG, made_holes, sloping


def texts(figure):
    """What can be read, each with its box in pixels."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    ticks = {
        id(tick.label1) for axes in figure.findobj(lambda item: hasattr(item, "majorTicks")) for tick in axes.majorTicks
    }
    shown = [item for item in figure.findobj(Text) if item.get_visible() and item.get_text() and id(item) not in ticks]
    return [(item.get_text(), item.get_window_extent(canvas.get_renderer())) for item in shown]


@pytest.mark.parametrize(("count", "size"), [(3, None), (40, None), (40, (5, 3))])
def test_every_hole_has_a_label_that_covers_no_other(count, size):
    holes = made_holes(np.linspace(300, 300 + 2 * count, count))
    axes = None if size is None else Figure(size, constrained_layout=True).subplots()
    figure = sloping().plot_section(ALONG, holes, ax=axes)
    found = texts(figure)
    assert sorted(text.split()[0] for text, _ in found if "(10 m off)" in text) == list(holes.names)
    assert not [(a, b) for (a, first), (b, second) in combinations(found, 2) if first.padded(-0.2).overlaps(second)]
    assert all(figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1) for _, box in found)


def test_labels_move_no_further_than_they_must():
    rng = np.random.default_rng(1)
    wanted, widths = np.sort(rng.uniform(0, 10, 8)), rng.uniform(0.5, 1.5, 8)
    gaps = {"type": "ineq", "fun": lambda x: np.r_[x - widths / 2, 10] - np.r_[0, x + widths / 2]}
    best = minimize(lambda x: ((x - wanted) ** 2).sum(), wanted, constraints=gaps, tol=1e-12).x
    assert spread(wanted, widths, 0, 10) == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize(("crs", "unit"), [("EPSG:32632", " (m)"), ("EPSG:2263", " (ft)"), (None, "")])
def test_sections_have_letters_units_and_one_true_scale(crs, unit):
    figure = sloping(crs=crs).plot_section([ALONG, ACROSS], exaggeration=4)
    words = {text for text, _ in texts(figure)}
    assert {"A", "A′", "B", "B′", "W", "E", "S", "N", "Section B–B′: Rock", f"Elevation{unit}"} <= words
    assert f"Distance{unit}; vertical exaggeration 4×" in words
    first, second = (np.diff(axes.transData.transform([(0, 0), (1, 1)]), axis=0)[0] for axes in figure.axes)
    assert first == pytest.approx(second)
    assert first[1] / first[0] == pytest.approx(4)


def test_the_exaggeration_holds_on_the_ground_in_a_grid_of_degrees():
    grid = gr.Grid(10, 2, 5, cell=(0.001, 0.001, 10), origin=(10, 60, 0), crs="EPSG:4326")
    axes = gr.Raster(np.ones(grid.shape), grid).plot_section([(10, 60.001), (10.01, 60.001)], exaggeration=2).axes[0]
    across, up = np.diff(axes.transData.transform([(0, 0), (0.01, 558)]), axis=0)[0]  # 558 m each
    assert up / across == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize("layering", ["level", "top", "proportional"])
def test_the_ground_line_and_the_depth_range_follow_the_top(layering):
    axes = sloping(layering).plot_section(ALONG, depths=(2, 10)).axes[0]
    [(x, z)] = [line.get_data() for line in axes.lines if line.get_gid() == "ground"]
    assert np.abs(z - (20 + x / 100)).max() <= 0.25 + 1e-9  # half a cell's slope
    assert axes.get_ylim() == pytest.approx((20.25 - 10, 29.75 - 2))


def test_a_facies_keeps_its_colour_where_another_is_absent():
    raster = gr.Raster(np.indices((2, 2, 2))[1] + 1, categorical=True)
    figure = raster.plot_section([[(0, 0.5), (2, 0.5)], [(0, 1.5), (2, 1.5)]])
    south, north = (axes.images[0].get_array()[-1, 0] / 255 for axes in figure.axes)
    keys = [patch.get_facecolor() for patch in figure.axes[0].get_legend().get_patches()]
    assert np.allclose([north, south], keys)


def test_no_probability_looks_like_a_facies_or_the_air():
    ramp = ValueScale(np.zeros(1), "probability").paint(np.linspace(0, 1, 21))[:, :3]
    others = [list(bytes.fromhex(colour[1:])) for colour in (*palettes.facies_colours(list("0123456789")), "#ffffff")]
    assert np.linalg.norm(ramp[:, None] - np.array(others) / 255, axis=2).min() > 0.12


def test_lines_keep_the_letters_that_they_have():
    assert letters([None, "A-A'", "North dike", "C–C′", "C", "P12"]) == ["B", "A", "D", "C", "E", "P12"]
    assert letters([""] * 28)[-3:] == ["Z", "AA", "AB"]
    line = {"type": "LineString", "coordinates": ALONG}
    collection = {"type": "FeatureCollection", "features": [{"type": "Feature", "geometry": line}] * 2}
    for given, names in ((np.array(ALONG), "A"), (line, "A"), ([line, ACROSS], "AB"), (collection, "AB")):
        assert "".join(named_lines(given)) == names


def test_files_keep_their_text(tmp_path):
    views = section_views(sloping(), {"K": ALONG, "L": ACROSS}, made_holes([500]))
    for kind in ("svg", "pdf"):
        save_sections(views, str(tmp_path / f"cut.{kind}"))
    assert {"K′", "L′", "H00"} <= set(re.findall(r">([^<]+)</text>", (tmp_path / "cut.svg").read_text("utf-8")))
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "cut.pdf").read_bytes())) == 2


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"depths": (10, 5)}, "a greater one"),
        ({"depths": (-20, -5)}, "count downward"),
        ({"depths": 5}, "depth range"),
        ({"depths": (200, None)}, "does not reach"),
        ({"lines": [ALONG, [(0, 900), (9, 900)]]}, "B–B′: The line .* does not cross"),
        ({"lines": {}}, "no line"),
        ({"holes": gr.Points([(0, 0, 0)], [1])}, "read_boreholes"),
    ],
)
def test_bad_input_is_refused(given, message):
    with pytest.raises(gr.InputError, match=message):
        sloping().plot_section(**{"lines": ALONG, **given})
