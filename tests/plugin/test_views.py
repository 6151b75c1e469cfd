"""Sections along several lines, and the layers of the 3-D view, through Processing and the console."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsVectorLayer

import georealize as gr
from georealize.core.progress import Task
from georealize.plugin.layers.boreholes import borehole_content
from georealize.plugin.layers.views import scene as scene_layers
from support.layers import memory_layer
from support.made_runs import made_run
from support.solids import ALONG, enclosed, made_holes, sloping

ROCK = sloping("proportional")
VOLUMES = {
    name: 2500 * -np.diff(ROCK.grid.interfaces(), axis=0)[ROCK.values == code].sum()
    for name, code in (("clay", 1), ("peat", 3))
}


@pytest.fixture
def given(tmp_path):
    made_run([ROCK.values], ROCK.grid, [ROCK.variable]).save(tmp_path / "run")
    rows = [("LineString(0 210, 1000 210)", "North dike"), ("LineString(510 0, 510 400)", "A-A'")]
    return {
        "INPUT": str(tmp_path / "run" / "realization_00001.tif"),
        "LINE": memory_layer("lines", "LineString", "name:string", rows),
        "LOGS": borehole_content(made_holes([500]), Task()).save(tmp_path / "logs.gpkg", "logs"),
    }


def vertices(feature):
    return np.array([(point.x(), point.y(), point.z()) for point in feature.geometry().vertices()])


def test_the_saved_lines_have_the_letters_of_the_picture(process, given, tmp_path):
    paths = {"PICTURE": str(tmp_path / "cut.svg"), "NAMED_LINES": str(tmp_path / "lines.gpkg")}
    process("crosssection", **given, **paths, DEPTH_TO=5, OUTPUT="TEMPORARY_OUTPUT")
    lengths = {item["name"]: item.geometry().length() for item in QgsVectorLayer(paths["NAMED_LINES"]).getFeatures()}
    assert lengths == {"B–B′": 1000, "A–A′": 400}
    first, second = (tmp_path / "cut.svg").read_text("utf-8").split('id="axes_2"')
    assert ("Section B–B′" in first, ">1000<" in first, "Section A–A′" in second, ">1000<" in second) == (1, 1, 1, 0)
    with pytest.raises(QgsProcessingException, match="no kind of picture"):
        process("crosssection", **given, PICTURE=str(tmp_path / "cut.doc"), OUTPUT="TEMPORARY_OUTPUT")


def test_the_layers_hold_the_bodies_the_fences_and_the_logs(process, given, tmp_path):
    made = process("view3d", **given, FACIES="clay, peat", EXAGGERATION=4, BASE=-10, PICTURE=str(tmp_path / "b.pdf"))
    for body in made["BODIES"].getFeatures():
        volume = VOLUMES[body["name"]]
        assert enclosed(vertices(body).reshape(-1, 4, 3)[:, :3]) == pytest.approx([4 * volume] * 3)
        assert body["volume"] == pytest.approx(volume)
    assert made["BODIES"].featureCount() == 2
    assert {item["name"] for item in made["FENCES"].getFeatures()} == {"A–A′", "B–B′"}
    [clay] = made["HOLES"].getFeatures("\"class\" = 'clay'")
    assert (clay["top"], vertices(clay).tolist()) == (25, [[500, 220, 4 * 35], [500, 220, 4 * 31]])
    assert (tmp_path / "b.pdf").read_bytes().startswith(b"%PDF")


def test_the_console_adds_a_group_that_replaces_the_last(project, monkeypatch, tmp_path):
    monkeypatch.setattr("qgis.utils.iface", None)
    monkeypatch.setattr(scene_layers, "_MOST_FACES", 1000)
    project.write(str(tmp_path / "site.qgz"))
    gr.add_3d_view(ROCK)
    group = gr.add_3d_view(ROCK, "clay", lines=ALONG, holes=made_holes([500]), exaggeration=2)
    layers = [node.layer() for node in group.findLayers()]
    assert [layer.name() for layer in layers] == ["Holes", "Fences", "Body: clay"]
    assert (project.count(), group.name()) == (3, "3-D: Rock (heights × 2)")
    parts = list(layers[2].getFeatures())
    corners = np.vstack([vertices(part) for part in parts]).reshape(-1, 4, 3)[:, :3]
    assert (len(parts) > 1, corners[..., 2].min()) == (True, pytest.approx(0, abs=1e-9))
    assert [*enclosed(corners / (1, 1, 2)), sum(part["volume"] or 0 for part in parts)] == pytest.approx(
        [VOLUMES["clay"]] * 4
    )
