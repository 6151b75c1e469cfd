"""Lines, sections and the 3-D view in the real desktop, and what the project keeps of them."""


def views(desktop):
    from qgis.core import QgsGeometry, QgsPointXY, QgsProject

    from georealize.plugin.layers.boreholes import borehole_content
    from georealize.plugin.layers.sources import file_of
    from support.made_runs import made_run
    from support.solids import ACROSS, ALONG, made_holes, shown_in_3d, sloping

    project, rock, folder = QgsProject.instance(), sloping("proportional"), desktop.folder
    project.addMapLayer(borehole_content(made_holes([300, 500])).save(folder / "logs.gpkg", "Logs"))
    made_run([rock.values], rock.grid, [rock.variable]).save(folder / "run")
    page = desktop.open_page("checkrun")
    page.open_folder(str(folder / "run"))
    desktop.wait(lambda: page.view is not None)
    tab = page.section
    page.tabs.setCurrentWidget(tab)

    def settled():
        desktop.wait(lambda: page.panel.worker is None)
        [lines] = project.mapLayersByName("Section lines")
        return {item["name"]: item.geometry().length() for item in lines.getFeatures()}

    def draw(line):
        tab.tool.drawn.emit(QgsGeometry.fromPolylineXY([QgsPointXY(*place) for place in line]))
        return settled()

    draw([(0, 0), (300, 400)])
    assert draw(ACROSS) == {view.name: view.length for view in tab.views} == {"A–A′": 500, "B–B′": 400}
    assert len(draw([(0, 900), (9, 900)])) == 2
    assert "does not cross" in page.panel.messages.toPlainText()
    tab.panel.names.setCurrentIndex(0)
    desktop.click(tab.remove_button)
    assert settled() == {"B–B′": 400}
    tab.form.set_values({"DEPTH_TO": 12})
    assert draw(ALONG) == {"B–B′": 400, "A–A′": 1000}
    assert (tab.view.name, list(tab.view.holes.names), tab.view.elevations[0]) == ("A–A′", ["H00", "H01"], 8.25)
    tab.panel.hide()

    tab = page.solid
    page.tabs.setCurrentWidget(tab)
    for facies in ("clay", "peat"):  # the second replaces layers that the view holds
        tab.facies.deselectAllOptions()
        tab.facies.setCheckedItems([facies])
        desktop.run(page.panel)
        desktop.wait(lambda: shown_in_3d(desktop, "#f2d974") > 0.01, 60, "no sand is seen in the 3-D view")
    files = {file_of(node.layer()) for node in tab.group.findLayers()}
    assert {path for parent in {file.parent for file in files} for path in parent.glob("3d_*.gpkg")} == files
    tab.save_picture(str(folder / "block.svg"))
    settled()
    assert "B′" in (folder / "block.svg").read_text("utf-8")

    project.write(str(folder / "site.qgz"))
    desktop.iface.newProject(False)
    desktop.wait(lambda: page.view is None)
    project.read(str(folder / "site.qgz"))
    desktop.wait(lambda: page.view is not None)
    styled = {layer.name() for layer in project.mapLayers().values() if layer.renderer3D() and layer.featureCount()}
    assert (styled, tab.facies.checkedItems()) == ({"Holes", "Fences", "Body: peat"}, ["peat"])
    page.tabs.setCurrentWidget(page.section)
    desktop.run(page.panel)
    assert {view.name: view.elevations[0] for view in page.section.views} == {"B–B′": 13.25, "A–A′": 8.25}


def test_lines_sections_and_the_3d_view(in_desktop):
    in_desktop(views, timeout=200)
