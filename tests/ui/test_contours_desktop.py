"""The surfaces of units load as maps with contours, in the real desktop."""

import numpy as np
from qgis.core import QgsProject, QgsRasterContourRenderer

import georealize as gr
from georealize.core.results.sources import SOURCE
from support.units import drilled, quietly


def shown_contours():
    nodes = [node for node in QgsProject.instance().layerTreeRoot().findLayers() if hasattr(node.layer(), "renderer")]
    return [
        node for node in nodes if isinstance(node.layer().renderer(), QgsRasterContourRenderer) and node.isVisible()
    ]


def contours(desktop):
    import processing

    places = np.random.default_rng(1).uniform(0, 400, (25, 2))
    base = 20 + 8 * np.sin(places[:, 0] / 90) + places[:, 1] / 50
    planes = np.array([np.full(25, 40), base])
    holes = drilled(np.add(places, (500_000, 5_200_000)), planes, ["till", "rock"], 35, crs=32632)
    run = quietly(
        gr.simulate, gr.Stratigraphy(holes), holes.grid(10, 5), realizations=8, seed=1, output=desktop.folder / "run"
    )
    page = desktop.open_page("checkrun")
    page.open_folder(str(run.folder))
    desktop.wait(lambda: page.view is not None)
    page.tabs.setCurrentWidget(page.maps)
    for source, unit in (("base of a unit", "till"), ("depth to a facies", "rock")):
        page.maps.form.set_values({"SOURCE": SOURCE.choices.index(source)})
        page.maps.facies.setCurrentText(unit)
        desktop.run(page.panel)
        node = shown_contours()[0]
        siblings = node.parent().children()
        assert siblings[siblings.index(node) + 1].layer().source() == node.layer().source()
        assert node.name().endswith(", contours every 2 m"), node.name()
        labels = siblings[siblings.index(node) - 1].layer().items().values()
        assert len({label.text() for label in labels}) > 5
        for label in labels:  # its cell is at most half a cell from the line
            assert abs(node.layer().dataProvider().sample(label.point(), 1)[0] - float(label.text())) < 0.9
        desktop.zoom(node.layer())
        desktop.screenshot(f"contours-{unit}")
    before = len(shown_contours())
    given = {"RUN": str(run.folder), "SOURCE": SOURCE.choices.index("thickness of a facies"), "FACIES": "till"}
    processing.runAndLoadResults("georealize:summarymap", {**given, "OUTPUT": "TEMPORARY_OUTPUT"})
    gr.add_to_project(run.bases("till"))
    assert len(shown_contours()) == before + 2
    group = gr.add_to_project(run)
    keys = [node.layer().renderer().classes() for node in group.findLayers() if node.name() == "Most likely facies"]
    assert [key.label for key in keys[0]] == ["till", "rock"]


def test_bases_depths_and_thicknesses_come_with_contours(in_desktop):
    in_desktop(contours)
