"""Real QGIS layers from plain values."""

from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsLayerTreeModel,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt

import georealize as gr


def raster_layer(folder, name, raster):
    gr.write_raster(raster, folder / f"{name}.tif")
    return QgsRasterLayer(str(folder / f"{name}.tif"), name)


def memory_layer(name, kind, fields, rows, crs="EPSG:32632"):
    """Each row is WKT followed by the attributes. The fields read like 'name:string value:double'."""
    layer = QgsVectorLayer(f"{kind}?crs={crs}" + "".join(f"&field={field}" for field in fields.split()), name, "memory")
    for text, *attributes in rows:
        feature = QgsFeature(layer.fields())
        feature.setGeometry(QgsGeometry.fromWkt(text))
        feature.setAttributes(attributes)
        assert layer.dataProvider().addFeature(feature)
    return layer


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.warnings = []

    def pushWarning(self, text):
        self.warnings.append(text)


def legend_heading(layer):
    """The first line of the layer's legend, as the Layers panel shows it."""
    root = QgsProject.instance().layerTreeRoot()
    model = QgsLayerTreeModel(root)
    return model.layerLegendNodes(root.findLayer(layer.id()))[0].data(Qt.ItemDataRole.DisplayRole)
