"""QGIS crashes when its dialog lists the fields of a raster, so a field beside a choice of any layer is typed."""

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelParameter,
    QgsProcessingParameterField,
    QgsProcessingParameterVectorLayer,
)

import georealize as gr
from support.layers import memory_layer


def test_no_field_follows_a_layer_that_may_be_a_raster(plugin):
    for algorithm in plugin.provider.algorithms():
        for item in algorithm.parameterDefinitions():
            parent = item.type() == "field" and algorithm.parameterDefinition(item.parentLayerParameterName())
            assert not parent or parent.type() != "layer", (algorithm.id(), item.name())


def test_a_stored_model_still_passes_a_field_to_the_top_surface(plugin, project, tmp_path):
    """The model has the inputs that the designer gave it when TOP_FIELD was a field."""
    source, model = QgsProcessingModelChildParameterSource, QgsProcessingModelAlgorithm("ground")
    for item in (QgsProcessingParameterVectorLayer("wells"), QgsProcessingParameterField("level", "", None, "wells")):
        model.addModelParameter(item, QgsProcessingModelParameter(item.name()))
    child = QgsProcessingModelChildAlgorithm("georealize:circulantembedding")
    child.setChildId("run")
    fixed = {
        "MODEL_TEXT": "exponential sill=1 scale=5",
        "EXTENT": "0,20,0,20 [EPSG:32632]",
        "CELL_SIZE": 5,
        "LOAD": False,
    }
    usual = {item.name(): item.defaultValue() for item in child.algorithm().parameterDefinitions()}
    fixed = {name: value for name, value in usual.items() if value is not None} | fixed
    for name, value in {**fixed, "BOTTOM": 0, "LAYERS": 2, "OUTPUT": str(tmp_path / "run")}.items():
        child.addParameterSources(name, [source.fromStaticValue(value)])
    child.addParameterSources("TOP_SURFACE", [source.fromModelParameter("wells")])
    child.addParameterSources("TOP_FIELD", [source.fromModelParameter("level")])
    model.addChildAlgorithm(child)
    stored, context = QgsProcessingModelAlgorithm(), QgsProcessingContext()
    assert model.toFile(path := str(tmp_path / "ground.model3"))
    assert stored.fromFile(path)
    assert stored.validateChildAlgorithm("run") == (True, [])
    rows = [(f"Point({x} {y})", 30, 7) for x in (1, 19) for y in (1, 19)]
    wells = project.addMapLayer(memory_layer("wells", "Point", "other:double ground:double", rows))
    context.setProject(project)
    log = QgsProcessingFeedback()
    assert stored.run({"wells": wells.id(), "level": "ground"}, context, log)[1], log.textLog()
    assert abs(gr.open_ensemble(tmp_path / "run").grid.top - 7).max() < 1e-6
