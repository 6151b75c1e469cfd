"""The dock shows the calibration of a survey before the run."""


def surveyed_site(desktop):
    import numpy as np
    from qgis.core import QgsProject

    import georealize as gr
    from support.layers import memory_layer, raster_layer
    from support.surveys import surveyed

    site = gr.Grid(80, 60, cell=10, origin=(400_000, 5_200_000), crs="EPSG:32632")
    truth, cells = gr.example_image("channels").values[:60, :80], np.random.default_rng(1).choice(site.size, 40, False)
    rocks = np.array(["clay", "sand"])[truth.ravel()[cells].astype(int)].tolist()
    rows = [(f"Point({x} {y})", rock) for (x, y), rock in zip(site.centres(cells), rocks)]
    survey = raster_layer(desktop.folder, "Resistivity", gr.Raster(20 * 10 ** surveyed(truth, 2, 1, 0.2, 1), site))
    survey = QgsProject.instance().addMapLayer(survey)
    wells = QgsProject.instance().addMapLayer(memory_layer("Wells", "Point", "rock:string", rows))
    desktop.allow_previews(False)
    page = desktop.open_page("plurigaussian")
    view = page.calibration
    assert not view.isVisible()
    page.form.set_values({"POINTS": None, "SURVEY": survey.id()})
    desktop.wait(lambda: "wells must calibrate it" in view.sentence.text(), 60)
    page.form.set_values({"POINTS": wells.id(), "POINT_VALUE": "rock"})
    desktop.wait(lambda: "'Resistivity' was calibrated on 40 wells" in view.sentence.text(), 60)
    assert view.plot.isVisible()
    assert [text.get_text() for text in view.plot.figure.axes[0].get_legend().get_texts()] == ["clay", "sand"]
    if desktop.keeps_pictures:
        page.scroll_area.ensureWidgetVisible(view, 0, 60)
        desktop.screenshot("soft-data")


def test_a_survey_is_calibrated_as_it_is_chosen(in_desktop):
    in_desktop(surveyed_site, timeout=150)


def image_and_directions(desktop):
    from qgis.core import QgsProject

    from georealize.ui.pages.training_images.make_image import GALLERY
    from support.layers import memory_layer

    rows = [(f"Point({400_000 + 50 * n} {5_200_000 + 900 * (n % 3)})", ("clay", "sand")[n % 2]) for n in range(20)]
    wells = QgsProject.instance().addMapLayer(memory_layer("Wells", "Point", "rock:string", rows))
    line = [("LineString(400000 5200500, 401000 5200600)", "a")]
    axis = QgsProject.instance().addMapLayer(memory_layer("Axis", "LineString", "name:string", line))
    desktop.allow_previews(False)
    page = desktop.open_page("makeimage")
    page.start_from(GALLERY["Lenses"])
    page.form.set_values({"POINTS": wells.id(), "POINT_VALUE": "rock", "CELL_SIZE": 20, "SIZE": 1000})
    assert not page.form.values()["SHARES"]
    desktop.run(page.panel)
    page.use_in("directions")
    dock = page.dock
    dock.page.form.set_values({"AXIS": axis.id()})
    desktop.run(dock.page.panel)
    dock.page.use_in("quicksampling")
    assert dock.page.form.layer("GRID_RASTER").extent().contains(wells.extent())

    dock.page.form.set_values({"GRID_RASTER": None, "EXTENT": "399000,402000,5199000,5203000"})
    dock.bar.page_chosen.emit("directions")
    desktop.run(dock.page.panel)
    dock.page.use_in("quicksampling")
    grid = dock.page.form.layer("GRID_RASTER")
    assert (grid.name(), grid.width(), grid.height()) == ("Rotation 2", 150, 200)


def test_the_image_takes_the_shares_of_the_wells_and_the_rotation_keeps_the_grid(in_desktop):
    in_desktop(image_and_directions, timeout=150)
