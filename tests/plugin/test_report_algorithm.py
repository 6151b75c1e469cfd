"""The report and its layout from Processing."""

import json

import numpy as np
from qgis.core import (
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputHtml,
)

import georealize as gr
from georealize.plugin.algorithms.results.report import ReportAlgorithm
from support import log_files
from support.layers import legend_heading, memory_layer
from support.made_runs import made_run

GRID = gr.Grid(10, 8, cell=10, origin=(500_000, 5_000_000), crs="EPSG:32632")
HEADING = "Yard [% 1 + 1 %] $CURRENT_DATE <b>"


def items(layout, kind, page=0):
    return [item for item in layout.pageCollection().itemsOnPage(page) if isinstance(item, kind)]


def test_no_output_is_of_the_type_that_breaks_a_batch(plugin):
    algorithm = ReportAlgorithm().create()
    outputs = algorithm.outputDefinitions()
    assert {output.name() for output in outputs} == {"OUTPUT", "ANSWER"}
    assert not any(isinstance(output, QgsProcessingOutputHtml) for output in outputs)


def test_an_older_run_is_named_and_laid_out(plugin, project, tmp_path):
    import processing

    run = made_run(np.broadcast_to(np.arange(10.0) * 100, (1, 8, 10)), GRID).save(tmp_path / "run")
    (run.folder / "page.json").write_text(json.dumps({"values": {"POINT_VALUE": "zinc"}}))
    square = "POLYGON((500050 5000000, 500100 5000000, 500100 5000040, 500050 5000040, 500050 5000000))"
    given = {"RUN": str(run.folder), "THRESHOLDS": "750", "UNIT": "ppm", "HEADING": HEADING, "LAYOUT": True}
    given.update(POLYGONS=memory_layer("Yards", "Polygon", "name:string", [[square, "Mill"]]), DEPTH=2)
    context = QgsProcessingContext()
    context.setProject(project)
    given["OUTPUT"] = str(tmp_path / "site.html")
    results = processing.runAndLoadResults("georealize:report", given, QgsProcessingFeedback(), context)
    assert results["ANSWER"].startswith("In Mill, the ground where zinc is above 750 ppm has a volume of 1,600 m³")

    (layout,) = project.layoutManager().printLayouts()
    assert layout.pageCollection().pageCount() == 2
    assert HEADING in [label.currentText().replace("\u200b", "") for label in items(layout, QgsLayoutItemLabel)]
    (frame,), (bar,) = items(layout, QgsLayoutItemMap), items(layout, QgsLayoutItemScaleBar)
    assert [layer.name() for layer in frame.layers()] == ["Polygons", "Probability that zinc is above 750 ppm"]
    assert np.array_equal(gr.read_raster(frame.layers()[-1]).values, run.exceedance(750).values)
    assert frame.extent().contains(frame.layers()[-1].extent())
    assert (bar.unitsPerSegment(), bar.mapUnitsPerScaleBarUnit(), bar.unitLabel()) == (25, 1, "m")
    assert len(items(layout, QgsLayoutItemLegend)) == len(items(layout, QgsLayoutItemPicture)) == 1
    assert not any(node.isVisible() for node in project.layerTreeRoot().findLayers())


def test_the_unit_of_logs_goes_through_their_layer_to_the_legend(process, project, tmp_path):
    (tmp_path / "a.gef").write_text(log_files.gef(["0.1 1.5", "0.2 2.5", "0.3 3.0"]))
    layer = process("importboreholes", FILES=[str(tmp_path / "a.gef")], VALUE="qc", OUTPUT="memory:")["OUTPUT"]
    holes = gr.read_points(layer)
    assert (holes.title, holes.unit) == ("qc", "MPa")
    group = gr.add_to_project(made_run(np.ones((2, 8, 10)), GRID, (holes.variable,)))
    assert [legend_heading(node.layer()) for node in group.findLayers()[:2]] == [
        "qc (MPa)",
        "qc: standard deviation (MPa)",
    ]
