"""From two sections to a 3-D run, in the real desktop."""


def two_sections(desktop):
    from qgis.core import QgsProject

    import georealize as gr
    from georealize.plugin.examples.aquifer import raster_layer
    from support.sections import cut, facies_beds

    sections = cut(facies_beds()[:16, :40, :48], True, 5, 5)
    layers = {
        name: QgsProject.instance().addMapLayer(raster_layer(desktop.folder, name, raster)).id()
        for name, raster in (("SECTION_XZ", sections.xz), ("SECTION_YZ", sections.yz))
    }
    page = desktop.open_page("directsampling")
    assert page.form.boxes["3-D from sections"].isCollapsed()
    page.form.set_values({**layers, "REALIZATIONS": 2, "OUTPUT": str(desktop.folder / "run")})
    assert not page.form.boxes["3-D from sections"].isCollapsed()
    desktop.run(page.panel)
    desktop.screenshot("from-sections")
    run = gr.open_ensemble(desktop.folder / "run")
    assert run.grid.shape == (16, 40, 48)
    assert run.categories == (1, 2, 5)


def test_two_sections_by_point_and_click(in_desktop):
    in_desktop(two_sections)
