import numpy as np
import pytest
from qgis.core import QgsProcessingException

import georealize as gr
from georealize.core.runs.storage.folder import RunFolder
from georealize.plugin.project.run_settings import RunSettings
from support.layers import memory_layer


def test_a_function_in_a_file_runs_only_when_the_box_is_ticked(process, tmp_path):
    file, mark = tmp_path / "model.py", tmp_path / "imported"
    file.write_text(f"open({str(mark)!r}, 'w').close()\ndef means(k):\n    return k[:, :5].mean(), k[:, 5:].mean()\n")
    rows = [("Point(25 50)", "west", 0.7, 0.01), ("Point(75 50)", "east", -0.4, 0.02)]
    given = {
        "MODEL_TEXT": "exponential sill=1 scale=40",
        "EXTENT": "0,100,0,100 [EPSG:32632]",
        "CELL_SIZE": 10,
        "MEASURED": memory_layer("means", "Point", "name:string mean:double sd:double", rows),
        "MEASURED_VALUE": "mean",
        "MEASURED_ERROR": "sd",
        "MEASURED_LABEL": "name",
        "FUNCTION_FILE": str(file),
        "FUNCTION_NAME": "means",
        "FUNCTION_CALLS": 100,
        "SEED": 1,
        "LOAD": False,
        "OUTPUT": str(tmp_path / "run"),
    }
    with pytest.raises(QgsProcessingException, match="tick this box"):
        process("circulantembedding", **given)
    assert not mark.exists()
    run = gr.open_ensemble(process("circulantembedding", **given, FUNCTION_TRUSTED=True)["OUTPUT"])
    assert np.allclose(run[0].values.reshape(10, 2, 5).mean(axis=(0, 2)), (0.7, -0.4), atol=0.07)
    assert run.measurement_report()[["label", "x", "error"]].tolist() == [("west", 25, 0.01), ("east", 75, 0.02)]
    assert RunSettings.read(RunFolder(run.folder)).values["FUNCTION_TRUSTED"] is False
