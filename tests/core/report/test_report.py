"""The report, read back as a client would read it."""

import html
import re
import shutil
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import georealize as gr
from georealize.core.grids.variable import Variable
from georealize.core.progress import Task
from georealize.core.results.quantities.request import Request
from georealize.core.results.report import page
from georealize.core.results.report.brief import Brief
from georealize.core.results.report.printed_map import Overlay, bar_length, map_figure, north_bearing
from georealize.core.results.report.writer import Writer
from support.data import ROOT
from support.made_runs import FACIES, NASTY, made_run

pytestmark = pytest.mark.filterwarnings("ignore::georealize.InputWarning")
GRID = gr.Grid(10, 8, cell=10, origin=(155_000, 463_000), crs="EPSG:28992")
ZINC = Variable(unit="ppm", title="zinc")
METHOD = gr.CirculantEmbedding(gr.Covariance("spherical", 1, 40))


@pytest.fixture
def unpictured(monkeypatch):
    """The figures are made, but not rendered, which takes most of the time."""
    monkeypatch.setattr(page, "image", lambda *arguments, **options: "<img>")
    monkeypatch.setattr("georealize.core.results.report.writer.map_figure", lambda *_: Sized())


class Sized:
    def get_figwidth(self):
        return 1.0


def words(path):
    text = re.sub(r"<style>.*?</style>|<[^>]*>", " ", path.read_text(encoding="utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(text).split())


def stepped(variable=ZINC, total=11):
    """Realization i has 10 + 2i of its 80 cells at 900, and the others at 100."""
    values = [np.where(np.arange(80) < 10 + 2 * (index % 11), 900.0, 100).reshape(8, 10) for index in range(total)]
    return made_run(np.array(values), GRID, (variable,))


def test_the_answer_comes_first_and_is_right(tmp_path, unpictured):
    text = words(gr.write_report(stepped(), tmp_path / "a.html", 500, depth=2, density=1.5, samples=2))
    # A cell weighs 10 × 10 × 2 × 1.5 = 300 t, and P10, P50 and P90 have 12, 20 and 28 of them.
    assert (
        "zinc is above 500 ppm weighs about 6,000 t. With a chance of 80 %, it is between 3,600 t and 8,400 t" in text
    )
    assert "Contained zinc (t) 3.24 5.40 7.56" in text
    assert "15 % are very likely above 500 ppm" in text  # 12 cells are above it in 10 or 11 realizations
    chapters = re.findall(r"<h2>\d+\. (\w+ ?\w*)", (tmp_path / "a.html").read_text(encoding="utf-8"))
    assert chapters == [
        *("The answer", "Maps", "Quantities", "The data", "The model"),
        *("How far", "Where to", "Warnings and", "How to"),
    ]
    assert all(part in text for part in ("has not been cross-validated", "With only 11 realizations"))


def test_users_text_stays_text_in_a_file_that_needs_no_other(tmp_path):
    yard = [(155_000, 463_000), (155_050, 463_000), (155_050, 463_080)]
    run = stepped(Variable(), 2)
    path = gr.write_report(run, tmp_path / "a.html", 500, None, {NASTY: yard}, heading=NASTY, title=NASTY, unit="$\\x$")
    source = path.read_text(encoding="utf-8")
    assert "<b>$" not in source
    assert f"the ground where {NASTY} is above 500 $\\x$ covers" in words(path)
    assert {link[:10] for link in re.findall(r'(?:src|href)="([^"]*)', source)} == {"data:image"}
    assert run.shown.caption == "value"


def test_a_thickness_is_reported_with_the_sections_of_its_run(tmp_path, unpictured):
    values = np.zeros((3, 4, 8, 10))
    values[:, 1:, :, 5:] = 14.2  # the east has 1 m of clay, and the west 4 m
    run = made_run(values, replace(GRID, nz=4, cell=(10, 10, 1), origin=(155_000, 463_000, 0)), (FACIES,))
    text = words(gr.write_report(run.thicknesses("clay"), tmp_path / "a.html", 2, "clay"))
    assert "the thickness of clay is above 2 m covers 4,000 m², with little or no difference" in text
    assert all(
        part in text for part in ("Section B–B′", "probability of clay", "Block diagram", "computed from facies")
    )


@pytest.mark.parametrize("kind", ["facies", "facies in 3-D", "values in 3-D", "degrees", "difference", "one"])
def test_the_first_map_answers_the_question(kind):
    ones, solid = np.ones((2, 8, 10)), replace(GRID, nz=2, cell=(10, 10, 3), origin=(0, 0, 0))
    layered = np.stack([ones, 5 * ones], axis=1)
    run, request, title, value = {
        "facies": (
            made_run(ones * [[[0]], [[14.2]]], GRID, (FACIES,)),
            Request(facies="clay"),
            "probability of clay",
            0.5,
        ),
        "facies in 3-D": (made_run(0 * layered, solid, (FACIES,)), Request(), "thickness of clay", 6),
        "values in 3-D": (made_run(layered, solid, (ZINC,)), Request(), "zinc, averaged over the depth: mean", 3),
        "degrees": (made_run(ones, gr.Grid(10, 8, crs=4326)), Request(0.5), "probability above 0.5", 1),
        "difference": (stepped().minus(stepped()), Request(), "", 0),
        "one": (made_run(ones[:1], GRID, (ZINC,)), Request(), "zinc: one realization", 1),
    }[kind]
    first = Writer(Brief(run, request), Task()).maps[0]
    assert first.title.startswith(title)
    assert first.source.values == pytest.approx(np.full((8, 10), value))


def test_a_cross_validation_is_made_once_and_only_serves_its_own_run(tmp_path, unpictured, monkeypatch):
    truth = gr.simulate(METHOD, GRID, seed=5)[0].values.ravel()
    points = gr.Points(GRID.centres(np.arange(0, 80, 3)), truth[::3])
    run = gr.simulate(METHOD, GRID, points, realizations=2, seed=1, output=tmp_path / "run")
    found = gr.cross_validate(METHOD, GRID, points, seed=1)
    assert found.verdict in words(gr.write_report(run, tmp_path / "a.html", validation=True))
    monkeypatch.setattr("georealize.core.results.report.background.run_folds", None)
    text = words(gr.write_report(gr.open_ensemble(run.folder).coarsened(20), tmp_path / "b.html", validation=True))
    assert found.verdict in text
    assert str(tmp_path) not in text
    same = gr.simulate(METHOD, GRID, points, seed=2)
    assert found.verdict in words(gr.write_report(same, tmp_path / "c.html", validation=found))
    other = gr.simulate(METHOD, GRID, points.select(np.arange(20)), seed=1)
    text = words(gr.write_report(other, tmp_path / "d.html", validation=found))
    assert found.verdict not in text
    assert "is of another method, grid or data" in text


@pytest.mark.parametrize("name", ["cosimulation", "straight_rays_image", "sections"])
def test_runs_of_an_earlier_release_are_reported(tmp_path, unpictured, name):
    run = gr.open_ensemble(shutil.copytree(ROOT / "tests" / "releases" / "0.2.0" / name, tmp_path / "run"))
    expected = {
        "cosimulation": ("the mean of Zn", "25 samples", "correlation is 0.93 between Zn and Cd"),
        "straight_rays_image": ("23 travel times from 'survey', along straight rays", "of 48 × 48 cells"),
        "sections": ("facies 0 has a volume of", "2 drawn sections", "Block diagram"),
    }[name]
    text = words(gr.write_report(run, tmp_path / "a.html"))
    assert [part for part in expected if part not in text] == []


def test_a_run_at_scattered_points_has_maps_alone(tmp_path, unpictured):
    run = gr.simulate(gr.TurningBands(METHOD.model), GRID.centres(), realizations=2, seed=1)
    text = words(gr.write_report(run, tmp_path / "a.html", 0, validation=True))
    assert all(part in text for part in ("no areas or volumes", "The run has no data", "could not be cross-validated"))
    assert map_figure(Writer(Brief(run), Task()).maps[0], Overlay(None), (3, 3)).axes[0].collections


@pytest.mark.parametrize(
    ("crs", "middle", "width", "expected", "bearing"),
    [
        ("EPSG:28992", (155_000, 463_000), 3000, (1000, "1 km"), 0),
        ("EPSG:3857", (0, 8_399_738), 3000, (1000, "500 m"), 0),  # at 60° north, a unit is half a metre
        ("EPSG:2229", (6_561_667, 1_640_417), 3000, (1000, "1,000 ft"), 0),
        ("EPSG:4326", (0, 60), 1, (20 / 55.8, "20 km"), 0),
        ("EPSG:3413", (1_000_000, 0), 3000, (1000 * 0.978, "1 km"), -90),  # the pole lies to the left
        (None, (0, 0), 30, (10, "10 map units"), None),
    ],
)
def test_the_scale_bar_and_the_arrow_are_true_on_the_ground(crs, middle, width, expected, bearing):
    length, text = bar_length(crs, np.array(middle, float), width)
    assert (length, text) == (pytest.approx(expected[0], rel=0.01), expected[1])
    assert north_bearing(crs, np.array(middle, float)) == pytest.approx(bearing, abs=0.1)


def test_a_drawn_scale_bar_has_the_length_that_it_states():
    item = Writer(Brief(stepped()), Task()).maps[0]
    axes = map_figure(item, Overlay(GRID.crs), (5, 2)).axes[0]
    ends = [axes.transData.inverted().transform(box.get_window_extent())[:, 0] for box in axes.patches[:2]]
    assert f"{np.ptp(ends):.0f} m" == axes.texts[0].get_text()
    assert axes.bbox.width / np.ptp(axes.get_xlim()) == pytest.approx(axes.bbox.height / np.ptp(axes.get_ylim()))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"path": "a.pdf"}, "End its name with .html"),
        ({"dept": 1}, "no argument dept"),
        ({"validation": "yes"}, "validation must be True"),
        ({"lines": [(0, 0), (1, 1)]}, "sections of a 3-D run"),
        ({"samples": 0}, "whole number"),
        ({"facies": "clay"}, "is continuous"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, arguments, message):
    with pytest.raises(gr.InputError, match=message):
        gr.write_report(stepped(), **{**arguments, "path": tmp_path / arguments.get("path", "a.html")})
    assert not list(tmp_path.iterdir())


def test_a_stop_leaves_no_file(tmp_path):
    def stop(fraction):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        gr.write_report(stepped(), tmp_path / "a.html", 500, progress=stop)
    assert not list(tmp_path.iterdir())


def test_memory_does_not_grow_with_the_realizations(monkeypatch):
    monkeypatch.setattr("georealize.core.runs.ensemble.statistics.QUANTILE_VALUES", 20_000)
    noise, peaks = np.random.default_rng(0).random((100, 100)), []
    for total in (10, 10, 60):  # the first loads what is needed
        run = made_run(np.zeros((total, 1, 1))).derive(lambda _: gr.Raster(noise, gr.Grid(100, 100, cell=2)))
        tracemalloc.start()
        Writer(Brief(run, Request(0.5)), Task())
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 5 * noise.nbytes


def test_notes_on_the_run_are_for_the_modeller_and_long_tables_repeat_their_title(tmp_path, unpictured):
    twins = gr.Points([(155_011, 463_011), (155_012, 463_012)], [1, 2], GRID.crs)
    run = gr.simulate(METHOD, GRID, twins, realizations=2, seed=1)
    path = gr.write_report(run, tmp_path / "a.html", np.arange(15) / 10)
    client, modeller = words(path).split("Warnings and notes")[1].split("For the modeller")
    assert "With only 2 realizations" in client
    assert run.notes[0] in modeller
    assert run.notes[0] not in client
    assert re.search(r"<thead><tr><th[^>]*>Area \(m²\)</th></tr>", path.read_text(encoding="utf-8"))


def test_a_named_unit_of_length_is_on_the_scale_bar(tmp_path, unpictured):
    run = made_run(np.ones((2, 8, 10)), gr.Grid(10, 8, cell=0.5), (ZINC,))
    report = Writer(Brief(run, Request(0.5, depth=1, length_unit="km, m")), Task()).write(tmp_path / "a.html")
    (axes, *_) = map_figure(report.maps[0], report.overlay, (4, 4)).axes
    assert "2 km" in [text.get_text() for text in axes.texts]
