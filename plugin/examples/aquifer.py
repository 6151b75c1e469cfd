"""The layers of the built-in example: a braided aquifer with pumping tests and wells."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsFillSymbol,
    QgsGeometry,
    QgsMarkerSymbol,
    QgsPointXY,
    QgsProject,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from ...core.data.blocks.blocks import Blocks
from ...core.data.images.examples import example_image
from ...core.data.points import Points
from ...core.data.raster import Raster
from ...core.formats.grids.rasters import write_raster
from ...core.grids.grid import Grid
from ...core.grids.variable import Variable
from ..layers.styles import rasters as styles

CRS = "EPSG:32632"
SITE = Grid(240, 120, cell=2, origin=(400_000, 5_200_000), crs=CRS)
# Centres and radii in cells: one large test that holds a smaller one, and four slug tests, two of them on its rim.
DISCS = {"A": (120, 60, 40), "B": (125, 62, 18), "C": (40, 88, 13), "D": (80, 42, 13), "E": (162, 76, 13)}
DISCS["F"] = (205, 28, 13)


def disc(x: float, y: float, radius: float) -> Any:
    centre = QgsPointXY(SITE.origin[0] + x * SITE.cell[0], SITE.origin[1] + y * SITE.cell[1])
    return QgsGeometry.fromPointXY(centre).buffer(radius * SITE.cell[0], 16)


def braided_example(folder: Path) -> dict[str, Any]:
    """Write the example's layers into a folder, and return them as parameters of Direct Sampling."""
    folder.mkdir(parents=True, exist_ok=True)
    west, south, east, north = SITE.bounds
    return {
        "TRAINING_IMAGE": river_image(folder),
        "BLOCKS": pumping_tests(folder),
        "BLOCK_TARGET": "log_k",
        "BLOCK_TOLERANCE": "tolerance",
        "POINTS": wells(folder),
        "POINT_VALUE": "log_k",
        "EXTENT": f"{west},{east},{south},{north} [{CRS}]",
    }


def aquifer() -> Raster:
    """The truth in which the data are measured: another stretch of the same river."""
    river = example_image("braided", seed=1)
    return replace(river, values=river.values[: SITE.ny, : SITE.nx], grid=SITE)


def river_image(folder: Path) -> Any:
    image = example_image("braided")
    beside = replace(image.grid, origin=(SITE.origin[0], SITE.origin[1] + 400), crs=CRS)
    return raster_layer(folder, "Braided river", replace(image, grid=beside))


def pumping_tests(folder: Path) -> Any:
    discs = [disc(*shape) for shape in DISCS.values()]
    means = Blocks.from_polygons(SITE, discs, np.zeros(len(discs)), 0).means(aquifer().values)
    rows = [[name, round(float(mean), 2), 0.1] for name, mean in zip(DISCS, means)]
    tests = vector_layer(folder, "Pumping tests", "Polygon", "name:string log_k:double tolerance:double", discs, rows)
    tests.renderer().setSymbol(QgsFillSymbol.createSimple({"style": "no", "outline_width": "0.5"}))
    return tests


def tested_wells(folder: Path) -> Any:
    """The same tests as a hydrogeologist lists them."""
    shapes = np.array(list(DISCS.values()), float) * SITE.cell[0]
    places, radii = shapes[:, :2] + SITE.origin, shapes[:, 2]
    means = Blocks.from_pumping_tests(SITE, Points(places, np.ones(len(places))), radii).means(aquifer().values)
    rows = [[name, float(f"{10**mean:.2g}"), radius] for name, mean, radius in zip(DISCS, means, radii.tolist())]
    geometries = [QgsGeometry.fromPointXY(QgsPointXY(*xy)) for xy in places]
    tests = vector_layer(folder, "Tested wells", "Point", "name:string k:double radius:double", geometries, rows)
    tests.renderer().setSymbol(QgsMarkerSymbol.createSimple({"name": "triangle", "color": "black", "size": "3"}))
    return tests


def wells(folder: Path) -> Any:
    cells = np.random.default_rng(3).choice(SITE.size, 14, replace=False)
    return point_layer(folder, "Wells", SITE.centres(cells), "log_k:double", aquifer().values.ravel()[cells].round(2))


def point_layer(folder: Path, name: str, places: np.ndarray, field: str, values: Any) -> Any:
    """Points with one field, and a name made of the layer's initial and a number."""
    geometries = [QgsGeometry.fromPointXY(QgsPointXY(*xy)) for xy in places]
    rows = [[f"{name[0]}{number}", value] for number, value in enumerate(values.tolist(), 1)]
    layer = vector_layer(folder, name, "Point", f"name:string {field}", geometries, rows)
    layer.renderer().setSymbol(QgsMarkerSymbol.createSimple({"color": "white", "size": "2.2"}))
    return layer


def raster_layer(folder: Path, name: str, raster: Raster) -> Any:
    """Write a Raster and load it in the colours of its legend."""
    path = _file(folder, name, ".tif")
    write_raster(raster, path)
    layer = QgsRasterLayer(str(path), name, "gdal")
    if raster.categorical:
        styles.paint_categories(layer, 1, Variable(name, raster.categories, raster.legend))
    elif raster.legend:
        styles.paint_ramp(layer, 1, raster.legend)
    return layer


def vector_layer(folder: Path, name: str, kind: str, fields: str, geometries: list[Any], rows: list[list[Any]]) -> Any:
    """Write features to a GeoPackage and load it. The fields read like 'name:string value:double'."""
    draft = QgsVectorLayer(f"{kind}?crs={CRS}" + "".join(f"&field={field}" for field in fields.split()), name, "memory")
    for geometry, row in zip(geometries, rows):
        feature = QgsFeature(draft.fields())
        feature.setGeometry(geometry)
        feature.setAttributes(row)
        draft.dataProvider().addFeature(feature)
    path, options = _file(folder, name, ".gpkg"), QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "GPKG"
    context = QgsProject.instance().transformContext()
    status, message, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(draft, str(path), context, options)
    if status != QgsVectorFileWriter.WriterError.NoError:
        raise OSError(f"'{path}' cannot be written: {message}")
    return QgsVectorLayer(str(path), name, "ogr")


def _file(folder: Path, name: str, suffix: str) -> Path:
    return folder / (name.lower().replace(" ", "_") + suffix)
