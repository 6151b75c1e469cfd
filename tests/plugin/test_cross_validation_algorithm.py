import html

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsVectorLayer

import georealize as gr

MODEL = gr.Covariance("spherical", 1, 300)
GRID = gr.Grid(40, 40, cell=20, origin=(500_000, 5_200_000), crs="EPSG:32632")


@pytest.mark.parametrize("facies", [False, True])
def test_a_run_is_validated_as_from_python(facies, process, tmp_path):
    method = gr.TurningBands(MODEL)
    if facies:
        rule = gr.TruncationMap.rectangular({"clay": 0.5, "sand": 0.5}, "clay, sand")
        method = gr.Plurigaussian(rule, (MODEL, MODEL), scans=40)
    cells = np.random.default_rng(0).choice(GRID.size, 90, replace=False)
    points = gr.Points(GRID.centres(cells), gr.simulate(method, GRID, seed=1)[0].values.ravel()[cells])
    gr.simulate(method, GRID, points, output=tmp_path / "run")
    files = {"RUN": tmp_path / "run", "OUTPUT": tmp_path / "report.html", "ERRORS": tmp_path / "errors.gpkg"}
    results = process("crossvalidate", FOLDS=3, REALIZATIONS=19, HIDE=3, **{k: str(v) for k, v in files.items()})
    found = gr.cross_validate(method, GRID, points, 3, 19, 1, hide="areas")
    for name in ("score", "baseline", "skill", "coverage", "rmse", "accuracy", "confidence", "verdict"):
        assert results[name.upper()] == getattr(found, name)
    assert found.sentences()[0] in html.unescape(files["OUTPUT"].read_text("utf-8"))

    layer = QgsVectorLayer(results["ERRORS"])
    rows = list(layer.getFeatures())
    assert layer.crs().authid() == GRID.crs
    assert [[row.geometry().asPoint().x(), row.geometry().asPoint().y()] for row in rows] == points.coordinates.tolist()
    assert [row["error"] for row in rows] == pytest.approx(found.errors)
    if facies:
        assert {row["measured"] for row in rows} == {"clay", "sand"}
        assert np.mean([row["measured"] == row["predicted"] for row in rows]) == found.accuracy
    else:
        inside = [row["p10"] <= row["measured"] <= row["p90"] for row in rows]
        assert inside == [0.1 <= row["rank"] <= 0.9 for row in rows]
        assert np.mean(inside) == pytest.approx(found.coverage)


def test_a_run_without_data_or_no_run_is_refused(process, tmp_path):
    gr.simulate(gr.TurningBands(MODEL), GRID, output=tmp_path / "run")
    with pytest.raises(QgsProcessingException, match="Give points, blocks or known cells"):
        process("crossvalidate", RUN=str(tmp_path / "run"), OUTPUT="TEMPORARY_OUTPUT")
    with pytest.raises(QgsProcessingException, match="not a run folder"):
        process("crossvalidate", RUN=str(tmp_path), OUTPUT="TEMPORARY_OUTPUT")
