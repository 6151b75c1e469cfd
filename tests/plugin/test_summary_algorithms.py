import shutil

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsRasterLayer

import georealize as gr
from georealize.core.grids.variable import Variable
from georealize.plugin.layers.reading.vectors import is_null
from georealize.plugin.project.run_groups import run_groups, show_level, show_realization
from support.layers import memory_layer, raster_layer
from support.made_runs import FACIES, NASTY, made_run
from support.solids import sloping

VALUES = np.random.default_rng(1).normal(size=(7, 4, 6))
GRID = gr.Grid(6, 4, cell=10, origin=(5e5, 5e6), crs="EPSG:32632")


@pytest.fixture
def run(tmp_path):
    values = np.stack([VALUES, np.where(VALUES > 0, 14.2, 0)], axis=1)
    return str(made_run(values, GRID, [Variable(), FACIES]).save(tmp_path / "run").folder)


def test_summary_maps(process, run):
    for given, expected in (
        ({"QUANTILE": 0.9}, np.quantile(VALUES, 0.9, axis=0)),
        ({"STATISTIC": 1, "THRESHOLD": 0.5}, (VALUES > 0.5).mean(axis=0)),
        ({"STATISTIC": 2, "VARIABLE": "facies", "FACIES": NASTY}, (VALUES > 0).mean(axis=0)),
        ({"STATISTIC": 2, "VARIABLE": "facies", "FACIES": "0"}, (VALUES <= 0).mean(axis=0)),
        ({"STATISTIC": 4}, VALUES.std(axis=0)),
        ({"STATISTIC": 5, "VARIABLE": "facies"}, 14.2 * (np.median(VALUES, axis=0) > 0)),
    ):
        found = gr.read_raster(process("summarymap", RUN=run, OUTPUT="TEMPORARY_OUTPUT", **given)["OUTPUT"])
        assert (found.values, found.grid) == (pytest.approx(expected), GRID)
    for given, text in (
        ({"THRESHOLD": 1}, "does not apply"),
        ({"STATISTIC": 1}, "needs a threshold"),
        ({"VARIABLE": "facies"}, "holds facies"),
        ({"RUN": run + "/nothing"}, "not a run folder"),
    ):
        with pytest.raises(QgsProcessingException, match=text):
            process("summarymap", **{"RUN": run, "OUTPUT": "TEMPORARY_OUTPUT", **given})


def test_polygon_statistics_in_another_crs(process, run):
    square = "POLYGON(({0} 15000000, {1} 15000000, {1} 15000040, {0} 15000040, {0} 15000000))"
    rows = [[square.format(500000, 500020), NASTY, 1], [square.format(600000, 600020), "far", 2]]
    layer = memory_layer("parcels", "Polygon", "name:string covered:integer", rows, "EPSG:32732")
    results = process("polygonstatistics", RUN=run, POLYGONS=layer, THRESHOLD=0.1, OUTPUT="memory:", TABLE="memory:")
    near, far = results["OUTPUT"].getFeatures()
    means, areas = VALUES[:, :, :2].mean(axis=(1, 2)), 100 * (VALUES[:, :, :2] > 0.1).sum(axis=(1, 2))
    assert [near[name] for name in ("covered", "mean_avg", "mean_p95", "area_std", "mean_above")] == pytest.approx(
        [800, means.mean(), np.quantile(means, 0.95), areas.std(), (means > 0.1).mean()]
    )
    assert (near["name"], is_null(far["mean_avg"]), is_null(far["mean_above"])) == (NASTY, True, True)
    assert "1 polygon (far)" in results["warnings"][0]
    assert [row["area"] for row in results["TABLE"].getFeatures() if row["name"] == NASTY] == pytest.approx(areas)


def test_checks_against_an_image(process, project, run, tmp_path):
    image = project.addMapLayer(raster_layer(tmp_path, "image", gr.Raster(np.zeros((5, 5)))))
    results = process("checkrun", RUN=run, VARIABLE="facies", TRAINING_IMAGE=image, OUTPUT=str(tmp_path / "r.html"))
    assert results["HISTOGRAM_DIFFERENCE"] == pytest.approx((VALUES > 0).mean())
    assert (tmp_path / "r.html").read_text(encoding="utf-8").count("<img") == 9
    with pytest.raises(QgsProcessingException, match="one reference"):
        process("checkrun", RUN=run, TRAINING_IMAGE=image, MODEL_TEXT="nugget sill=1", OUTPUT="TEMPORARY_OUTPUT")


def test_block_errors(process, tmp_path):
    blocks = gr.Blocks.from_polygons(
        GRID, [np.add([(0, 0), (60, 0), (0, 40)], GRID.origin)] * 2, [0.2, 0], 0.2, labels=[NASTY, "B"]
    )
    run = made_run(VALUES[:5], GRID, blocks=blocks).save(tmp_path / "run")
    inside = np.mean([np.abs(blocks.means(raster) - blocks.targets) <= 0.2 for raster in run])
    results = process("checkrun", RUN=str(run.folder), OUTPUT=str(tmp_path / "r.html"))
    assert 0 < results["BLOCKS_INSIDE"] == pytest.approx(inside)
    assert f"{100 * inside:g} % of the block means" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_a_project_keeps_its_runs_when_it_is_moved(project, run, tmp_path):
    gr.add_to_project(gr.open_ensemble(run))
    project.layerTreeRoot().addGroup("no run")
    assert project.write(str(tmp_path / "site.qgs"))
    project.clear()
    assert run_groups(project) == {}
    assert project.read(str(tmp_path / "site.qgs"))
    assert list(run_groups(project)) == [run]
    project.clear()
    (tmp_path / "moved").mkdir()
    for name in ("run", "site.qgs"):
        shutil.move(tmp_path / name, tmp_path / "moved")
    assert project.read(str(tmp_path / "moved" / "site.qgs"))
    assert list(run_groups(project)) == [str(tmp_path / "moved" / "run")]


def test_one_layer_steps_through_realizations_and_levels(project, tmp_path):
    values = np.random.default_rng(1).choice([0, 14.2], (12, 2, 3, 4, 6))
    view = made_run(values, gr.Grid(6, 4, 3), [Variable(), FACIES]).save(tmp_path).variable("facies")
    gr.add_to_project(view)
    (group,), before = run_groups(project).values(), project.count()
    for position, level in ((11, 2), (3, 0), (10, 1)):
        layer = show_realization(project, group, view, position, 0)
        show_level(group, 3, level)
        shown = gr.read_raster(layer.source(), band=layer.renderer().usesBands()[0])
        assert np.array_equal(shown.values, values[position, 1, level])
    assert (project.count(), layer.name()) == (before + 1, "Shown: realization 11")
    assert [item.label for item in layer.renderer().classes()] == ["clay", NASTY]
    rasters = [item for item in project.mapLayers().values() if isinstance(item, QgsRasterLayer)]
    assert {item.renderer().usesBands()[0] for item in rasters} == {2, 5}


def test_checks_against_a_truncation_map(process, tmp_path):
    rules = [gr.TruncationMap.rectangular({"clay": share, "sand": 1 - share}, "clay, sand") for share in (0.7, 0.3)]
    method = gr.Plurigaussian(rules[0], [gr.Covariance("cubic", scale=4)] * 2, lines=50)
    run = gr.simulate(method, gr.Grid(40, 40), realizations=10, seed=1, output=tmp_path / "run")
    wells = memory_layer("wells", "Point", "rock:string", [["POINT(1 1)", "sand"]], "")
    found = []
    for rule in rules:
        rule.write(tmp_path / "map.json")
        found.append(
            process("checkrun", RUN=str(run.folder), MAP=str(tmp_path / "map.json"), OUTPUT="TEMPORARY_OUTPUT")
        )
    assert [results["HISTOGRAM_DIFFERENCE"] for results in found] == pytest.approx([0, 0.4], abs=0.04)
    assert found[0]["VARIOGRAM_DIFFERENCE"] < 0.02
    named = process("checkrun", RUN=str(run.folder), SAMPLES=wells, OUTPUT="TEMPORARY_OUTPUT")
    assert named["HISTOGRAM_DIFFERENCE"] == pytest.approx(0.7, abs=0.04)


def test_a_run_from_python_opens_on_a_layer_that_is_mostly_ground(process):
    rock = sloping()
    group = gr.add_to_project(made_run([rock.values], rock.grid, [rock.variable]))
    (band,) = {node.layer().renderer().usesBands()[0] for node in group.findLayers()}
    assert np.isnan(rock.values[0]).mean() > 0.8
    assert np.isnan(rock.values[band - 1]).mean() <= 0.1
