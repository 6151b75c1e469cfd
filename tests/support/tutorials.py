"""What each tutorial must have led to, and where the manual's pictures of it are taken."""

import numpy as np
import pytest

import georealize as gr
from georealize.plugin.examples.braided import PLAIN, true_gravel
from georealize.plugin.examples.sites import VELOCITIES
from support.layers import legend_heading
from support.tutorial import Tutorial


def is_shown(tutorial, name):
    """Whether it is the raster on top."""
    nodes = tutorial.project.layerTreeRoot().findLayers()
    return next(node for node in nodes if node.isVisible() and node.layer().providerType() == "gdal").name() == name


def picture(tutorial, name, *layers, scroll_to=None):
    desktop, page = tutorial.desktop, tutorial.page
    if desktop.keeps_pictures:
        if layers:
            desktop.zoom(*map(tutorial.layer, layers))
        desktop.wait(lambda: page.preview is None or not page.preview.busy)
        desktop.pause(0.3)
        page.scroll_area.verticalScrollBar().setValue(0 if scroll_to is None else scroll_to.y())
        desktop.screenshot(name)


def block_data(tutorial):
    tutorial.follow("Run the example")
    assert is_shown(tutorial, "Realization 1")
    example = gr.read_raster(tutorial.layer("Realization 1"))
    picture(tutorial, "desktop", "Realization 1")
    tutorial.follow("See what the data can tell")
    assert is_shown(tutorial, "Standard deviation")
    tutorial.follow("Fill in the page yourself")
    assert tutorial.project.layerTreeRoot().findGroup("log_k: Direct Sampling (2)")
    assert np.array_equal(gr.read_raster(tutorial.layer("Realization 1")).values, example.values)


def risk_map(tutorial):
    tutorial.follow("Map the risk")
    assert is_shown(tutorial, "Probability above 300")
    samples = gr.read_points(tutorial.layer("Soil samples"), "zinc")
    risk = gr.read_raster(tutorial.layer("Probability above 300"))
    cells = risk.grid.locate(samples.coordinates)
    assert np.corrcoef(risk.values.ravel()[cells], samples.values > 300)[0, 1] > 0.7
    assert "was fitted" in tutorial.page.panel.messages.toPlainText()
    picture(tutorial, "risk-run", "Mean", scroll_to=tutorial.page.form.boxes["Grid"])
    tutorial.follow("Hand it over")
    assert "the ground where zinc is above 300 mg/kg weighs about" in tutorial.page.report.caption.text()
    tutorial.follow("Check the model")
    assert tutorial.page.panel.messages.toPlainText() == ""
    variogram = tutorial.dock.open_page("fitmodel")
    assert variogram.plot.figure.axes
    picture(tutorial, "gaussian", "Mean", scroll_to=variogram.box)


def quick_sampling(tutorial):
    tutorial.follow("Fill the holes")
    assert is_shown(tutorial, "Realization 1")
    holed = gr.read_raster(tutorial.page.form.layer("INPUT")).values
    deviation = gr.read_raster(tutorial.layer("Standard deviation")).values
    assert (deviation[~np.isnan(holed)] == 0).all()
    assert deviation[np.isnan(holed)].mean() > 0.2
    picture(tutorial, "fill-gaps", "Mean")
    tutorial.follow("See how sure the filling is", spared=[("fillgaps", "Suggest parameters")])
    assert tutorial.shortcuts or tutorial.page.form.differs("NEIGHBORS")
    picture(tutorial, "fill-gaps-suggested", "Mean", scroll_to=tutorial.page.form.boxes["Parameters"])


def proportions(tutorial):
    tutorial.follow("Draw maps with 40 % sand")
    image, drawn = (gr.read_raster(tutorial.layer(name)).values for name in ("Channels", "Realization 1"))
    assert (image.mean(), drawn.mean()) == pytest.approx((0.29, 0.4), abs=0.01), (image.mean(), drawn.mean())
    assert is_shown(tutorial, "Realization 1")
    given, taken = (tutorial.layer(name).renderer().classes() for name in ("Channels", "Realization 1"))
    assert [item.color.name() for item in taken] == [item.color.name() for item in given]
    picture(tutorial, "target-proportions", "Channels", "Realization 1")


def plurigaussian(tutorial):
    tutorial.follow("Estimate the model")
    [axes, *_] = tutorial.page.editor.transitions.figure.axes
    assert [label.get_text() for label in axes.get_yticklabels()] == ["limestone", "sandstone", "shale"]
    tutorial.follow("Check the model")
    score, _, _, _, _, baseline = tutorial.page.scores.text().split()[:6]
    assert float(score) > float(baseline.rstrip(")")) + 0.3
    tutorial.follow("Draw the maps")
    assert is_shown(tutorial, "Most likely facies")
    estimate = tutorial.dock.open_page("estimatetruncationmap")
    picture(tutorial, "plurigaussian", "Most likely facies", scroll_to=estimate.box)


def boreholes(tutorial):
    tutorial.follow("Import the logs")
    assert {feature["value"] or None for feature in tutorial.layer("Boreholes").getFeatures()} - {None} == {
        "sand",
        "clay",
        "gravel",
    }
    tutorial.follow("Draw the models")
    tutorial.desktop.screenshot("borehole-proportions", tutorial.page.curve)
    picture(tutorial, "borehole-run", "Most likely facies", scroll_to=tutorial.page.form.boxes["Grid"])
    tutorial.follow("Cut a section")
    assert len(tutorial.page.section.view.holes.names) >= 3
    picture(tutorial, "section", "Most likely facies")
    tutorial.follow("Write flow models")
    for name, heading in (("Thickness of clay", "Thickness (m)"), ("Depth to sand, median", "Depth (m)")):
        layer = tutorial.layer(name)
        ramp, values = layer.renderer(), gr.read_raster(layer).values
        assert legend_heading(layer) == heading
        assert ramp.classificationMin() == 0 < np.nanmedian(values) < ramp.classificationMax() < 2 * np.nanmax(values)
    nodes = tutorial.project.layerTreeRoot().findLayers()
    assert [node.name() for node in nodes if node.isVisible()] == [
        "Section lines",
        "Boreholes",
        "Depth to sand, median",
    ]
    assert tutorial.desktop.iface.layerTreeView().isExpanded(
        tutorial.desktop.iface.layerTreeView().node2index(nodes[2])
    )
    picture(tutorial, "depth", "Depth to sand, median")
    tutorial.tick("un", "Depth to sand, median")
    tutorial.tick("", "Thickness of clay")
    picture(tutorial, "thickness", "Thickness of clay")
    assert len(tutorial.page.flow.written) == len(tutorial.page.view)
    tutorial.follow("Report the chance of a thick seal")
    written = tutorial.page.report.path.read_text(encoding="utf-8")
    assert all(part in written for part in ("clay in the top 10 m is above 2 m", "Section A–A′", "Block diagram"))
    assert "Section B–B′" not in written


def units(tutorial):
    tutorial.follow("Look at the units")
    page, desktop = tutorial.page, tutorial.desktop
    desktop.wait(lambda: not page.reader.busy)
    assert page.column.units == ["cover", "river deposits", "till", "bedrock"]
    assert page.parameters()["ERODING"] == "river deposits"
    tutorial.follow("Say what is inside")
    assert page.parameters()["INSIDE"] == ["bedrock", "", "", "-2"]
    assert [row[2] for row in page.column.table.rows()] == ["automatic"] * 3 + ["property -2"]
    picture(tutorial, "units-page", "Units")
    tutorial.follow("Draw the models and cut a section")
    run = tutorial.page.view
    rock = run.variable("unit")[0].values == run.variable("unit").shown.code_of("bedrock")
    assert (run.variable("log_k")[0].values[rock] == -2).all()
    gravel = run.variable("facies")[0].values == run.variable("facies").shown.code_of("gravel")
    assert np.median(run.variable("log_k")[0].values[gravel]) == pytest.approx(2, abs=0.4)  # as it was made up
    assert tutorial.page.section.form.layer("LOGS").name() == "Lithology"
    picture(tutorial, "units-section", "Units")
    tutorial.follow("Map the bedrock and write flow models")
    assert "NLAY 4" in (tutorial.page.flow.written[0] / "aquifer.dis").read_text()


def crosshole(tutorial):
    tutorial.follow("Import the times")
    assert tutorial.layer("Rays").featureCount() == 140
    tutorial.follow("Draw the sections")
    velocity = gr.read_raster(tutorial.layer("Mean velocity"))
    assert (velocity.grid.bounds, velocity.grid.shape) == ((0, 0, 4, 7), (56, 32))
    truth = np.array(VELOCITIES)[gr.example_image("section", seed=1).values[:, :80].astype(int)]
    assert np.corrcoef(velocity.values.reshape(14, -1).mean(axis=1), truth.reshape(14, -1).mean(axis=1))[0, 1] > 0.7
    assert is_shown(tutorial, "Mean")
    picture(tutorial, "bent-rays", "Mean", scroll_to=tutorial.page.form.boxes["Block data"])
    tutorial.follow("Check the fit")
    measured, computed = tutorial.page.plot.figure.axes[0].collections[0].get_offsets().T
    assert np.mean(abs(computed - measured) > 0.8) < 0.5
    picture(tutorial, "bent-times")


def heads(tutorial):
    tutorial.follow("Gather the measurements")
    assert "20 × head (m), 57 × drawdown (m)" in tutorial.page.summary.text()
    picture(tutorial, "heads-page", "Lake", "Brook")
    tutorial.follow("Draw the aquifers")
    assert is_shown(tutorial, "Mean")
    assert tutorial.layer("Misses").featureCount() == 77
    picture(tutorial, "heads-run", "Mean")
    tutorial.follow("Check the fit")
    assert len(tutorial.page.fit.plot.figure.axes) == 2
    picture(tutorial, "heads", "Mean")
    assert np.sqrt(np.mean(tutorial.page.view.measurement_report()["miss"] ** 2)) < 1.5


def braided(tutorial):
    tutorial.follow("Make the image")
    picture(tutorial, "braided-image", "Braided channels", "Valley")
    tutorial.follow("Turn it along the valley")
    assert is_shown(tutorial, "Rotation")
    picture(tutorial, "braided-rotation", "Valley")
    tutorial.follow("Draw the aquifers")
    assert is_shown(tutorial, "Most likely facies")
    picture(tutorial, "braided-likely", "Valley")
    tutorial.tick("un", "Most likely facies")
    picture(tutorial, "braided", "Valley", scroll_to=tutorial.page.form.boxes["Soft data"])
    if not tutorial.shortcuts:
        truth = true_gravel()
        drawn, survey = (
            gr.read_raster(tutorial.layer(name)).values_on(PLAIN, "")
            for name in ("Probability of gravel", "Resistivity")
        )
        # This reading of the survey knows the true share of gravel in each twentieth of the survey's values.
        both = ~np.isnan(drawn + truth)
        truth, drawn, classes = truth[both], drawn[both], np.argsort(np.argsort(survey[both])) * 20 // both.sum()
        alone = (np.bincount(classes, truth) / np.bincount(classes))[classes]
        scores = [float(np.mean((own - truth) ** 2)) for own in (drawn, alone, truth.mean())]
        assert scores[0] < min(1.1 * scores[1], scores[2] / 2), scores


CHECKS = {
    check.__name__.replace("_", "-"): check
    for check in (
        block_data,
        risk_map,
        quick_sampling,
        proportions,
        plurigaussian,
        boreholes,
        units,
        crosshole,
        heads,
        braided,
    )
}


def do(desktop, name, shortcuts=None):
    tutorial = Tutorial(desktop, name, shortcuts)
    CHECKS[name](tutorial)
    tutorial.finish()
