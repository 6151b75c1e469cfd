"""Simulated channels follow the valley of the Oise, and made images are ranked on wells in the dock."""

from dataclasses import replace

import numpy as np
from matplotlib.path import Path
from qgis.core import QgsProject
from scipy import ndimage

import georealize as gr
from georealize.plugin.examples.aquifer import point_layer, raster_layer
from support.data import data_file


def grain(values):
    """The azimuth of the contacts within some cells, by the structure tensor."""
    inside = ndimage.binary_erosion(~np.isnan(values), iterations=3)
    south, east = (ndimage.gaussian_filter(np.nan_to_num(values), 1, order) * inside for order in ((1, 0), (0, 1)))
    return np.degrees(np.angle(ndimage.gaussian_filter((south + 1j * east) ** 2, 8))) / -2 + 90


def test_channels_follow_the_oise():
    axis, outline = (
        np.loadtxt(data_file(f"structure/oise_{name}.csv"), delimiter=",", skiprows=1)
        for name in ("centreline", "plain")
    )
    grid = gr.Grid(650, 600, cell=40, origin=(637_000, 6_883_000), crs="EPSG:2154")
    grid = replace(grid, mask=Path(outline).contains_points(grid.centres()).reshape(grid.shape))
    image = gr.make_image("braided", 0.35, width=120, cell_size=40, azimuth=20)
    found = gr.directions(axis, grid, image, shares=({"gravel": 0.55}, {"gravel": 0.15}))
    cells, steps = grid.locate(axis[2:-2]), axis[4:] - axis[:-4]
    wanted = np.degrees(np.arctan2(*steps.T))[cells >= 0]
    cases = {
        "One rotation": {"rotation": float(np.mean(wanted)) - 20},
        "From the axis": {"rotation": found.rotation},
        "With shares": {"rotation": found.rotation, "proportions": found.proportions},
    }
    misses = {}
    for name, case in cases.items():
        run = gr.simulate(gr.DirectSampling(image, rotation=case.pop("rotation")), grid, realizations=8, seed=1, **case)
        off = np.abs([(grain(own.values).flat[cells[cells >= 0]] - wanted + 90) % 180 - 90 for own in run])
        gravel, trend = run.probability("gravel").values[grid.mask], found.trend.values[grid.mask]
        got, asked = (
            [own[part].mean() for part in (trend < 0.25, trend > 0.75)] for own in (gravel, 0.55 - 0.4 * trend)
        )
        misses[name] = np.median(off), np.quantile(off, 0.9)
        print(
            f"\n{name}: off by {np.round(misses[name], 1)}, gravel {np.round(got, 2)} for {np.round(asked, 2)}", end=""
        )
    own = np.median(np.abs((grain(image.values) - 20 + 90) % 180 - 90))
    print(f"\nThe image is off its own azimuth by {own:.1f}", end="")
    assert max(misses["From the axis"][0], misses["With shares"][0]) < min(2 * own, misses["One rotation"][0] / 2)
    assert np.abs(np.subtract(got, asked)).max() < 0.06


def ranking(desktop):
    numbers, project = {"width": 60, "length": 400, "cell_size": 20, "size": 2400}, QgsProject.instance()
    truth, grid = gr.make_image("lenses", 0.4, seed=9, **numbers), gr.Grid(50, 50, cell=20, crs="EPSG:32632")
    cells = np.random.default_rng(0).choice(grid.size, 200, replace=False)
    facies = truth.values[:50, :50].ravel()[cells].astype(int)
    wells = project.addMapLayer(point_layer(desktop.folder, "Wells", grid.centres(cells), "facies:integer", facies))
    for name, azimuth in (("North", 0), ("East", 90), ("Oblique", 45)):
        project.addMapLayer(
            raster_layer(desktop.folder, name, gr.make_image("lenses", 0.4, azimuth=azimuth, **numbers))
        )
    method = desktop.open_page("directsampling")
    method.form.set_values(
        {"TRAINING_IMAGE": None, "POINTS": wells.id(), "POINT_VALUE": "facies", "EXTENT": "0,1000,0,1000 [EPSG:32632]"}
    )
    page = method.dock.open_page("crossvalidate")
    page.form.set_values({"REALIZATIONS": 10})
    page.candidates.field.setCheckedItems(["North", "East", "Oblique"])
    desktop.run(page.panel)
    desktop.screenshot("ranked-images")
    assert "East" in page.table.item(1, 1).text()
    assert page.table.rowCount() == 4
    assert method.form.layer("TRAINING_IMAGE") is None
    page.table.selectRow(1)
    desktop.click(page.use_button)
    assert method.form.layer("TRAINING_IMAGE").name() == "East"


def test_the_image_of_the_true_geology_ranks_first(in_desktop):
    in_desktop(ranking, timeout=900)
