"""The dock tells of an order of beds, and keeps it with one switch."""


def ordered(desktop):
    from qgis.core import QgsProject

    import georealize as gr
    from georealize.plugin.examples.aquifer import raster_layer
    from support.images import ordered_beds

    layer = QgsProject.instance().addMapLayer(raster_layer(desktop.folder, "Pit", ordered_beds()))
    page = desktop.open_page("directsampling")
    page.form.set_values({"TRAINING_IMAGE": layer.id(), "REALIZATIONS": 4, "SEED": 1})
    desktop.run(page.panel)
    switch = page.form.wrappers["TREND"]
    assert switch.parameterDefinition().description() in page.panel.messages.toPlainText()
    assert switch.wrappedWidget().isVisible()
    desktop.screenshot("trend-noticed")
    page.form.set_values({"TREND": True, "OUTPUT": str(desktop.folder / "run")})
    desktop.run(page.panel)
    assert "anywhere" not in page.panel.messages.toPlainText()
    desktop.screenshot("trend-kept")
    likeliest = gr.open_ensemble(desktop.folder / "run").most_likely().values
    assert all((likeliest[10 + 20 * bed] == bed).all() for bed in range(3))


def test_an_order_of_beds_by_point_and_click(in_desktop):
    in_desktop(ordered)
