"""The surfaces of units load as maps with contours, in the real desktop."""

import numpy as np
from qgis.core import QgsProject, QgsRasterContourRenderer

import georealize as gr
from georealize.core.results.sources import SOURCE
from support.units import drilled, quietly


def shown_contours():
    nodes = QgsProject.instance().layerTreeRoot().findLayers()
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
        desktop.zoom(node.layer())
        desktop.screenshot(f"contours-{unit}")
    before = len(shown_contours())
    given = {"RUN": str(run.folder), "SOURCE": SOURCE.choices.index("thickness of a facies"), "FACIES": "till"}
    processing.runAndLoadResults("georealize:summarymap", {**given, "OUTPUT": "TEMPORARY_OUTPUT"})
    gr.add_to_project(run.bases("till"))
    assert len(shown_contours()) == before + 2


def test_bases_depths_and_thicknesses_come_with_contours(in_desktop):
    in_desktop(contours)
