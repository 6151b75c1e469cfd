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
