"""The way from logs to a flow model in the real desktop, on a coarse grid. A validation takes it with the defaults."""

from support.data import data_file


def coarse(desktop):
    from support.borehole_desktop import utrecht

    utrecht(desktop, {"CELL_SIZE": 50, "THICKNESS": 1, "REALIZATIONS": 6, "SCANS": 30, "SEED": 1})


def test_utrecht_by_point_and_click(in_desktop):
    data_file("boreholes/utrecht.csv")
    in_desktop(coarse)


def dropping_logs(desktop):
    import sys

    from qgis.core import QgsProject
    from qgis.utils import plugins

    from support.log_files import las

    def dropped(*paths):
        for path in paths:
            desktop.drop(path)
        desktop.pause(0.8)
        return plugins["georealize"].dock.pages["importboreholes"]

    page = dropped(data_file("logs/ags4_kelvinside.ags"), data_file("logs/ags3_cowlairs.ags"))
    assert page.isVisible()
    assert (len(page.settings()["FILES"]), page.column.currentData()) == (2, "GEOL_GEOL")
    assert "[LIMESTONE COAL FORMATION]" in [row[0] for row in page.facies.table.rows()]
    desktop.run(page.panel)
    layer = QgsProject.instance().mapLayer(page.made)
    assert (layer.crs().authid(), len(layer.uniqueValues(layer.fields().indexOf("hole")))) == ("EPSG:27700", 167)
    desktop.screenshot("dropped-logs", plugins["georealize"].dock)

    well = desktop.folder / "well.las"
    well.write_text(las(["1 5 6", "2 7 8"], ("DEPT.M", "GR.", "SP.")))
    held, sys.modules["lasio"] = sys.modules.get("lasio"), None
    try:
        assert dropped(well)._installing.isVisible()
        desktop.screenshot("offer-of-lasio", page._installing)
    finally:
        del sys.modules["lasio"]
        sys.modules.update({"lasio": held} if held else {})
    page._installing.install_button.click()  # it is there by now
    assert [page.column.itemData(index) for index in range(page.column.count())] == ["GR", "SP"]
    page.column.activated.emit(1)
    desktop.run(page.panel)
    assert QgsProject.instance().mapLayer(page.made).maximumValue(2) == 8

    table = desktop.folder / "logs.csv"
    table.write_text("hole,x,y,z,from,to,lith\nA,0,0,5,0,2,clay\nA,0,0,5,2,3,sand")
    page.form.set_values({"INTERVALS": str(table)})
    desktop.wait(lambda: page.facies.table.rowCount() == 2)
    assert not page.files.paths
    page.files.choose([str(data_file("logs/example_bore.gef"))])
    assert (page.form.values()["INTERVALS"] or None, page.column.currentData()) == (None, "soil code")

    (desktop.folder / "cloud.las").write_bytes(b"LASF" + bytes(400))
    assert not plugins["georealize"].file_drop.handleFileDrop(str(desktop.folder / "cloud.las"))


def test_dropped_logs_open_their_page(in_desktop):
    data_file("logs/ags3_cowlairs.ags")
    in_desktop(dropping_logs, timeout=90)
