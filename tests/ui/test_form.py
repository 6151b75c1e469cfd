"""What a page shows at first, when its data have elevations, after an error, and with the settings of 0.1.0."""

import json

import pytest
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QLineEdit

from georealize.plugin.project.settings import ENTRY, plain
from georealize.ui.dock import Dock
from georealize.ui.pages.jobs import JOBS
from georealize.ui.widgets.form.fields import extent_entry
from support.layers import memory_layer, raster_layer


@pytest.fixture
def dock(qtbot, plugin, qgis_iface, project):
    opened = Dock(qgis_iface)
    qtbot.addWidget(opened)
    yield opened
    opened.shut_down()


@pytest.fixture
def layers(project, channels, tmp_path):
    def wells(name, kind, z):
        rows = [(f"{kind}({90 * n} {37 * n % 200}{z})", n % 2, "soft") for n in range(1, 12)]
        return memory_layer(name, kind, "facies:integer remark:string", rows)

    made = (raster_layer(tmp_path, "image", channels), wells("flat", "Point", ""), wells("solid", "PointZ", " -3"))
    return {layer.name(): project.addMapLayer(layer).id() for layer in made}


def in_view(page):
    opened = (names for title, names in page.form.sections.items() if not page.form.boxes[title].isCollapsed())
    return [name for names in opened for name in names if not page.form.rows[name].isHidden()]


def test_every_page_has_a_job_and_shows_few_fields_at_first(dock):
    assert {key for job in JOBS.values() for key in job.pages} == set(dock.kinds)
    shown = {key: in_view(dock.open_page(key)) for key in dock.kinds}
    assert {key: names for key, names in shown.items() if len(names) > 9} == {}
    first = ["TRAINING_IMAGE", "POINTS", "BLOCKS", "TESTS", "GRID_RASTER", "EXTENT", "CELL_SIZE", "REALIZATIONS"]
    assert shown["directsampling"] == first
    assert not {"SCANS", "NODES"} & {name for names in shown.values() for name in names}
    for key, page in dock.pages.items():
        for box in page.form.boxes.values():
            box.unfold()
            box.more.setChecked(True)
        assert key in ("checkrun", "makeimage") or in_view(page) == list(page.form.values()), key


def test_a_job_asks_for_its_data_first(dock):
    first = {}
    for name in ("boreholes", "crosshole", "quantity", "facies", "patterns", "raster"):
        dock.chooser.activated.emit(dock.chooser.findData(name))
        form = dock.page.form
        box = form.column.itemAt(0).widget()
        assert not box.isCollapsed()
        assert dock.chooser.currentText() == JOBS[name].title
        first[name] = box.column.itemAt(0).widget().label.text()
    assert list(first.values()) == ["Boreholes", "Rays", "Points", "Points", "Training image", "Raster with gaps"]
    assert dock.pages["turningbands"].form.boxes["Block data"].isCollapsed()


def test_switching_the_method_keeps_the_inputs(dock, layers):
    def switched(key):
        dock.bar.methods.activated.emit(dock.bar.methods.findData(key))
        return {name: plain(value) for name, value in dock.page.settings().items()}

    inputs = {"TRAINING_IMAGE": layers["image"], "POINTS": layers["flat"], "POINT_VALUE": "facies", "CELL_SIZE": 7}
    dock.open_page("directsampling").fill({**inputs, "THRESHOLD": 0.2, "REALIZATIONS": 3})
    held = switched("quicksampling")
    assert {name: held[name] for name in (*inputs, "REALIZATIONS")} == {**inputs, "REALIZATIONS": 3}
    assert "not used here: Threshold." in dock.page.panel.messages.toPlainText()
    dock.page.form.set_values({"POINTS": None, "CELL_SIZE": None})
    held = switched("directsampling")
    assert (held["POINTS"], held["CELL_SIZE"], held["THRESHOLD"]) == (None, None, 0.2)
    dock.open_page("fillgaps").fill({"INPUT": layers["image"]})
    assert switched("downscale")["COARSE"] == layers["image"]


def test_back_from_the_import_brings_the_boreholes(qtbot, dock, tmp_path):
    logs = tmp_path / "logs.csv"
    logs.write_text("hole,x,y,z,from,to,facies\nA,0,0,2,0,3,sand\nB,50,10,2,0,4,clay\n")
    dock.open_job("boreholes")
    dock.page.import_link.linkActivated.emit("#")
    importer = dock.page
    importer.bring_into_view = lambda layer: None  # this map has no size
    importer.form.set_values({"INTERVALS": str(logs), "OUTPUT": str(tmp_path / "holes.gpkg")})
    with qtbot.waitSignal(importer.panel.ended, timeout=60_000):
        importer.panel.run_button.click()
    dock.bar.back.click()
    assert (dock.key, dock.page.form.layer("POINTS").featureCount()) == ("plurigaussian", 2)


def test_the_job_is_kept_with_the_project(dock):
    dock.open_page("plurigaussian", "boreholes")
    dock._store()
    dock.open_job("facies")
    dock._restore()
    assert (dock.job, dock.key) == ("boreholes", "plurigaussian")


def test_elevations_come_into_view_with_the_data(dock, layers):
    page, vertical = dock.open_page("plurigaussian"), {"POINT_Z", "LAYERS", "BOTTOM", "THICKNESS", "TOP_SURFACE"}
    for name, expected in (("flat", set()), ("solid", vertical), ("flat", set())):
        page.form.set_values({"POINTS": layers[name]})
        assert vertical & set(in_view(page)) == expected


ERRORS = [
    ("directsampling", {}, ["TRAINING_IMAGE"]),
    ("directsampling", {"TRAINING_IMAGE": "image", "PROPORTIONS": "gravel: 0.5"}, ["PROPORTIONS"]),
    ("directsampling", {"TRAINING_IMAGE": "image", "THRESHOLD": 7}, ["THRESHOLD"]),
    ("directsampling", {"TRAINING_IMAGE": "image", "THICKNESS": 2}, ["LAYERS", "THICKNESS"]),
    ("directsampling", {"TRAINING_IMAGE": "image", "COARSE": "image"}, ["COARSE", "TOLERANCE"]),
    ("turningbands", {}, ["POINTS"]),
    ("turningbands", {"POINTS": "flat", "POINT_VALUE": "facies", "CELL_SIZE": 0.001}, ["EXTENT", "CELL_SIZE"]),
    ("turningbands", {"POINTS": "flat"}, ["POINT_VALUE"]),
    ("turningbands", {"POINTS": "flat", "POINT_VALUE": "remark"}, ["POINT_VALUE"]),
    ("turningbands", {"POINTS": "flat", "POINT_VALUE": "facies", "MODEL_TEXT": "spherical 1 50"}, ["MODEL_TEXT"]),
    ("turningbands", {"GRID_POINTS": "flat", "CELL_SIZE": 5}, ["CELL_SIZE"]),
    ("circulantembedding", {"EXTENT": "0,9,0,9"}, ["MODEL"]),
    ("circulantembedding", {"MODEL_TEXT": "spherical sill=1 scale=5"}, ["EXTENT", "CELL_SIZE"]),
    ("plurigaussian", {}, ["POINTS"]),
    ("plurigaussian", {"POINTS": "flat", "POINT_VALUE": "facies", "FIRST_MODEL": "cubic"}, ["FIRST_MODEL"]),
    ("directsampling", {"TRAINING_IMAGE": "image", "POINTS": "flat", "POINT_VALUE": "remark"}, ["POINTS"]),
    ("directsampling", {"TRAINING_IMAGE": "image", "MASK": "image", "EXTENT": "-90,-9,-90,-9"}, ["MASK"]),
    (
        "directsampling",
        {"TRAINING_IMAGE": "image", "POINTS": "solid", "POINT_VALUE": "facies", "EXTENT": "-90,-9,-90,-9"},
        ["POINTS"],
    ),
    ("turningbands", {"POINTS": "flat", "POINT_VALUE": "facies", "POINT_ERRORS": ["remark"]}, ["POINT_ERRORS"]),
    ("turningbands", {"POINTS": "flat", "POINT_VALUE": "facies", "MEASUREMENTS": "none.json"}, ["MEASUREMENTS"]),
    ("turningbands", {"POINTS": "flat", "POINT_VALUE": "facies", "SEED": "one"}, ["SEED"]),
    ("headsandtests", {}, ["HEADS"]),
    ("fillgaps", {"INPUT": "image"}, ["INPUT"]),
    ("importtraveltimes", {}, ["TABLE"]),
    ("scoreplurigaussian", {"POINTS": "flat", "POINT_VALUE": "facies"}, ["MAP"]),
]


def test_an_error_unfolds_and_marks_its_field(qtbot, dock, layers):
    wrong = []
    for key, given, expected in ERRORS:
        page = dock.open_page(key)
        page.fill({name: layers.get(str(value), value) for name, value in given.items()})
        for box in page.form.boxes.values():
            box.setCollapsed(True)
        with qtbot.waitSignal(page.panel.failed, timeout=60_000):
            qtbot.mouseClick(page.panel.run_button, Qt.MouseButton.LeftButton)
        marked = [name for name in in_view(page) if page.form.rows[name].marked]
        wrong += [(page.panel.messages.toPlainText(), marked)] * (marked != expected)
    assert not wrong
    page.form.set_values({"MAP": "map.json"})
    assert not page.form.rows["MAP"].marked


def test_an_empty_field_shows_what_the_run_then_takes(qtbot, dock, layers):
    def grey(name):
        field = page.form.rows[name].field
        entry = extent_entry(field) if name == "EXTENT" else field
        assert not entry.text()
        return entry.placeholderText()

    page = dock.open_page("turningbands")
    page.warming.start = lambda: None
    page.preview.schedule = lambda: None
    dock.setParent(None)  # its window is never shown
    dock.show()
    assert (grey("CELL_SIZE"), grey("EXTENT"), grey("THRESHOLD")) == ("from the data", "from the data", "none")
    page.form.set_values({"POINTS": layers["flat"], "POINT_VALUE": "facies", "UNIT": "ppm"})
    qtbot.waitUntil(lambda: grey("CELL_SIZE") != "from the data", timeout=20_000)
    cell, edges = float(grey("CELL_SIZE")), [float(edge) for edge in grey("EXTENT").split(",")]
    assert [page.form.rows[name].unit.text() for name in ("CELL_SIZE", "THRESHOLD")] == ["m", "ppm"]
    assert (page.parameters()["CELL_SIZE"], page.form.differs("EXTENT")) == (None, False)

    jobs = []
    page.show_outcome, begin = jobs.append, page.begin
    page.begin = lambda: begin().job
    with qtbot.waitSignal(page.panel.ended, timeout=60_000):
        page.panel.run_button.click()
    [job] = jobs
    assert (cell, edges) == (job.grid.cell[0], pytest.approx([job.grid.bounds[side] for side in (0, 2, 1, 3)], abs=0.1))
    assert (grey("MODEL_TEXT"), grey("TITLE")) == (str(job.method.model), "facies")
    page.form.set_values({"POINTS": None})
    assert (grey("MODEL_TEXT"), grey("CELL_SIZE")) == ("from the data", "from the data")


def test_no_field_says_not_set(dock):
    entries = [entry for key in dock.kinds for entry in dock.built_page(key).findChildren(QLineEdit)]
    assert not [entry.parent() for entry in entries if "Not set" in entry.text() + entry.placeholderText()]


def test_what_the_first_release_stored_is_kept_and_in_view(dock, layers, project):
    stored = {
        **dict.fromkeys(("BLOCKS", "COARSE", "CRS", "GRID_RASTER", "KNOWN", "MASK", "PROPORTION_POINTS", "THREADS")),
        **{"TRAINING_IMAGE": layers["image"], "POINTS": layers["flat"], "POINT_VALUE": "facies", "KIND": 1, "BANDS": 0},
        **{"EXTENT": "0.123456000,1200.500000000,-40.000000000,300.000000000", "CELL_SIZE": 10.0, "LAYERS": 4},
        **{"NEIGHBORS": 24, "THRESHOLD": 0.05, "SCAN_FRACTION": 0.25, "ROTATION": 30.0, "SEED": 2**31 - 2},
    }
    text = json.dumps({"format": 1, "page": "directsampling", "pages": {"directsampling": stored}})
    project.writeEntry(*ENTRY, text)
    dock._restore()
    held = {name: plain(value) for name, value in dock.page.settings().items()}
    corners = [float(number) for number in held.pop("EXTENT").partition(" [")[0].split(",")]
    assert corners == pytest.approx([0.123456, 1200.5, -40, 300], abs=1e-4)
    given = {name: value for name, value in stored.items() if value is not None and name != "EXTENT"}
    assert {name: held[name] for name in given} == given
    assert given.keys() <= set(in_view(dock.page))


def test_a_choice_of_any_layer_takes_a_raster_and_still_lists_the_fields_of_points(dock, layers):
    form = dock.open_page("quicksampling").form
    for parent, field in (("TOP_SURFACE", "TOP_FIELD"), ("BOTTOM_SURFACE", "BOTTOM_FIELD")):
        form.set_values({parent: layers["flat"], field: "facies"})
        assert form.values()[field] == "facies"
        assert form.rows[field].field.findText("remark") >= 0
        form.set_values({parent: layers["image"]})
        assert form.values()[parent] == layers["image"]
