"""Layers without a CRS come into the real desktop without an error from QGIS."""

import numpy as np
from qgis.core import QgsProject, QgsUnitTypes
from qgis.PyQt.QtWidgets import QTextEdit

from georealize.plugin.project.files import lasting_path


def without_a_crs(desktop):
    import processing

    project, table, said = QgsProject.instance(), desktop.folder / "samples.csv", []
    bar = desktop.iface.messageBar()
    bar.widgetAdded.connect(lambda item: said.extend(text.toPlainText() for text in item.findChildren(QTextEdit)))
    places = np.random.default_rng(1).uniform(0, 900, (40, 3))
    np.savetxt(table, places, "%.1f", ",", header="x,y,grade", comments="")
    for beside_a_map in (False, True):
        for output in ("TEMPORARY_OUTPUT", str(lasting_path(project, "samples", ".gpkg"))):
            project.setDirty(False)
            desktop.iface.newProject(False)
            if beside_a_map:
                desktop.open_page("kriging").open_example()
                desktop.pause(0.1)
            processing.runAndLoadResults("georealize:importpoints", {"INPUT": str(table), "OUTPUT": output})
            (points,) = (layer for layer in project.mapLayers().values() if layer.name().startswith("samples"))
            assert not points.crs().isValid()
            desktop.pause(0.1)
        page = desktop.open_page("kriging")
        page.fill({"POINTS": points.id(), "POINT_VALUE": "grade", "CELL_SIZE": 50})
        desktop.run(page.panel)
        assert not project.mapLayersByName("Kriging estimate: grade")[0].crs().isValid()
        page = desktop.open_page("importtraveltimes")
        page.open_example()
        desktop.run(page.panel)
        rays = {**page.parameters(), "OUTPUT": str(desktop.folder / f"rays_{beside_a_map}.gpkg")}
        processing.runAndLoadResults("georealize:importtraveltimes", rays)
        assert project.write(str(desktop.folder / f"{beside_a_map}.qgz"))
        assert project.read()
        desktop.pause(0.3)
        assert desktop.iface.mapCanvas().mapUnits() == QgsUnitTypes.DistanceMeters
        assert project.crs().authid() == ("EPSG:32632" if beside_a_map else "")
        assert not said, said


def test_sections_and_local_points_raise_no_error_bar(in_desktop):
    in_desktop(without_a_crs)
