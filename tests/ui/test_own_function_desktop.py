"""A user's forward model, from the dock."""

import numpy as np
from qgis.core import QgsProject

import georealize as gr
from support.layers import memory_layer


def fit(desktop):
    file = desktop.folder / "model.py"
    file.write_text("def means(k):\n    return k[:, :10].mean(), k[:, 10:].mean()\n")
    rows = [("Point(25 50)", 0.7, 0.01), ("Point(75 50)", -0.4, 0.02)]
    layer = QgsProject.instance().addMapLayer(memory_layer("means", "Point", "mean:double sd:double", rows))
    page = desktop.open_page("circulantembedding")
    values = {"MODEL_TEXT": "exponential sill=1 scale=30", "EXTENT": "0,100,0,100 [EPSG:32632]", "CELL_SIZE": 5}
    values.update(FUNCTION_FILE=str(file), FUNCTION_NAME="means", FUNCTION_TRUSTED=True, FUNCTION_CALLS=100)
    values.update(MEASURED=layer.id(), MEASURED_VALUE="mean", MEASURED_ERROR="sd", REALIZATIONS=3, SEED=1)
    page.form.set_values({**values, "OUTPUT": str(desktop.folder / "run")})
    desktop.run(page.panel)
    assert np.allclose(gr.open_ensemble(desktop.folder / "run").computed(), (0.7, -0.4), atol=0.07)
    desktop.screenshot("own-function", page.form.boxes["Your own forward model"])


def test_a_function_in_a_file_is_fitted(in_desktop):
    in_desktop(fit)
