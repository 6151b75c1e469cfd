"""A made-up aquifer between a lake and a brook, with heads and three pumping tests. Its units are metres and days."""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsFillSymbol, QgsGeometry, QgsLineSymbol, QgsMarkerSymbol, QgsPointXY

from ...core.data.aquifer.aquifer import Aquifer
from ...core.data.points import Points
from ...core.data.raster import Raster
from ...core.grids.grid import Grid
from .aquifer import CRS, vector_layer
from .sites import wave_field

THICKNESS, RECHARGE = 10, 3e-4
_FINE = Grid(100, 75, cell=10, origin=(450_000, 5_200_000), crs=CRS)  # finer than the tutorial's cells
_LAKE = np.add([(0, 0), (60, 0), (90, 250), (50, 500), (80, 750), (0, 750), (0, 0)], _FINE.origin)
_BROOK = np.add([(940, 750), (990, 560), (930, 350), (1000, 150), (960, 0)], _FINE.origin)
_LEVEL, _STAGE, _BED, _RATE = 104.0, 100.0, 5.0, 500.0
_PUMPED = 6, 13, 16


@cache
def truth() -> Raster:
    """The logarithms of the conductivity."""
    return Raster((1.2 + 0.5 * wave_field(_FINE.centres(), 110, 11)).reshape(_FINE.shape), _FINE)


def _places() -> np.ndarray:
    lattice = np.array([(x, y) for y in range(105, 750, 180) for x in range(185, 900, 160)])
    return lattice + 10 * np.random.default_rng(12).integers(-4, 5, lattice.shape) + _FINE.origin


def _heads(pumped: int | None = None) -> np.ndarray:
    lake, brook = ({"type": "Polygon", "coordinates": [_LAKE]}, _LEVEL), (_BROOK, _STAGE, _BED)
    wells = None if pumped is None else Points(_places()[pumped], np.array([_RATE]))
    aquifer = Aquifer("log10", {"lake": lake}, {"brook": brook}, RECHARGE, wells, THICKNESS)
    return aquifer.solve(truth()).values.ravel()[_FINE.locate(_places())]


def _wells(folder: Path, name: str, fields: str, numbers: Any, rows: Any, symbol: dict[str, str]) -> Any:
    points = [QgsGeometry.fromPointXY(QgsPointXY(*place)) for place in _places()[list(numbers)]]
    rows = [[f"P{at + 1}", *row] for at, row in zip(numbers, rows)]
    layer = vector_layer(folder, name, "Point", f"name:string {fields}", points, rows)
    layer.renderer().setSymbol(QgsMarkerSymbol.createSimple(symbol))
    return layer


def piezometers(folder: Path) -> Any:
    heads = _heads() + np.random.default_rng(13).normal(0, 0.03, len(_places()))
    rows = np.column_stack([heads, truth().values.ravel()[_FINE.locate(_places())]]).round(2).tolist()
    return _wells(
        folder, "Piezometers", "head:double log_k:double", range(len(rows)), rows, {"color": "white", "size": "1.2"}
    )


def drawdowns(folder: Path) -> Any:
    rest, noise, numbers, rows = _heads(), np.random.default_rng(14), [], []
    for pumped in _PUMPED:
        fallen = (rest - _heads(pumped)) * np.exp(noise.normal(0, 0.05, len(rest)))
        numbers += (others := [at for at in range(len(rest)) if at != pumped])
        rows += [[f"P{pumped + 1}", round(float(fallen[at]), 3)] for at in others]
    return _wells(
        folder, "Drawdowns", "pumped:string drawdown:double", numbers, rows, {"color": "white", "size": "1.2"}
    )


def pumped_wells(folder: Path) -> Any:
    ring = {"color": "0,0,0,0", "size": "5", "outline_width": "0.4"}
    return _wells(folder, "Pumped wells", "rate:double", _PUMPED, [[_RATE]] * len(_PUMPED), ring)


def lake(folder: Path) -> Any:
    shore = QgsGeometry.fromPolygonXY([[QgsPointXY(*place) for place in _LAKE]])
    layer = vector_layer(folder, "Lake", "Polygon", "name:string head:double", [shore], [["west", _LEVEL]])
    layer.renderer().setSymbol(
        QgsFillSymbol.createSimple({"style": "no", "outline_color": "#1f78b4", "outline_width": "0.8"})
    )
    return layer


def brook(folder: Path) -> Any:
    line, fields = (
        QgsGeometry.fromPolylineXY([QgsPointXY(*place) for place in _BROOK]),
        "stage:double conductance:double",
    )
    layer = vector_layer(folder, "Brook", "LineString", f"name:string {fields}", [line], [["east", _STAGE, _BED]])
    layer.renderer().setSymbol(QgsLineSymbol.createSimple({"color": "#1f78b4", "width": "0.8"}))
    return layer
