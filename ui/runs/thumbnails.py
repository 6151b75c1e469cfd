"""Small pictures of realizations, in the colours of their layers."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import Qgis, QgsDataProvider, QgsProviderRegistry
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtGui import QColor, QIcon, QImage, QPixmap

from ...core.errors import InputError
from ...core.grids.variable import Variable, category_index
from ...core.runs.ensemble.ensemble import Ensemble
from ...plugin.layers.results import run_folder
from ...plugin.layers.styles.rasters import category_colours, value_legend

_SPOTS = 24  # across the picture of a run at scattered points
_SLIMMEST = 4  # a section may be far longer than it is high


def thumbnails(view: Ensemble, positions: range, size: QSize) -> list[QIcon]:
    """All in the scale of the first. They are empty where a file cannot be read, which whatever opens it will say."""
    try:
        plans = [_spots(view, at) if view.record.targets else _plan(view, at, size) for at in positions]
    except (InputError, OSError):
        return [QIcon() for _ in positions]
    icons = []
    for plan in plans:
        pixels = _coloured(view.shown, plan, plans[0]).tobytes()
        image = QImage(pixels, plan.shape[1], plan.shape[0], 4 * plan.shape[1], QImage.Format.Format_RGBA8888)
        icons.append(QIcon(QPixmap.fromImage(image.copy().scaled(size, Qt.AspectRatioMode.KeepAspectRatio))))
    return icons


def _plan(view: Ensemble, position: int, size: QSize) -> np.ndarray:
    """Only the pixels are read, however large the run is."""
    grid, path = view.grid, run_folder(view).realization(view.indices[position])
    provider = QgsProviderRegistry.instance().createProvider("gdal", str(path), QgsDataProvider.ProviderOptions())
    if provider is None or not provider.isValid():
        raise InputError(f"'{path}' cannot be read.")
    slant = np.clip(grid.nx * grid.cell[0] / (grid.ny * grid.cell[1]), 1 / _SLIMMEST, _SLIMMEST)
    shape = QSize(round(1000 * slant), 1000).scaled(size, Qt.AspectRatioMode.KeepAspectRatio)
    band = view.position * grid.nz + grid.first_full_layer + 1
    block = provider.block(band, provider.extent(), shape.width(), shape.height())
    if not block.isValid() or not block.convert(Qgis.DataType.Float64):
        raise InputError(f"'{path}' cannot be read.")
    return np.frombuffer(bytes(block.data())).reshape(shape.height(), shape.width())


def _spots(view: Ensemble, position: int) -> np.ndarray:
    points, plan = view[position], np.full((_SPOTS, _SPOTS), np.nan)
    places = points.coordinates[:, :2] - points.coordinates[:, :2].min(axis=0)
    columns, rows = np.rint(places / (places.max() or 1) * (_SPOTS - 1)).astype(np.int64).T
    plan[rows, columns] = points.values
    return plan[: rows.max() + 1, : columns.max() + 1][::-1]


def _coloured(variable: Variable, values: np.ndarray, scale: np.ndarray) -> np.ndarray:
    rgba: Any
    if variable.categories:
        colours = np.array([*(colour.getRgb() for colour in category_colours(variable)), (0, 0, 0, 0)])
        rgba = colours[category_index(values, variable.categories)]
    else:
        stops, shades, _ = zip(*value_legend(variable.legend, scale, variable.kind).entries)
        channels = np.transpose([QColor(colour).getRgb() for colour in shades])
        rgba = np.nan_to_num(np.stack([np.interp(values, stops, channel) for channel in channels], axis=-1))
    return np.asarray(rgba, np.uint8)
