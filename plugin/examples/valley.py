"""Made-up boreholes across a buried valley: their units, their lithology, and tests of the conductivity."""

from __future__ import annotations

from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from ...core.data.boreholes.boreholes import Boreholes
from ...core.gaussian.covariance.model import Covariance
from ..layers.boreholes import borehole_content, paint_boreholes
from ..layers.new_layers import file_stem
from .aquifer import CRS

_HOLES, _STEP, _DEPTH = 45, 0.5, 40
_UNITS = np.array(["cover", "river deposits", "till", "bedrock"])
# By unit: the limits of a Gaussian field, and the lithologies between them.
_BEDS = (((), ["loam"]), ((-0.4, 0.7), ["gravel", "sand", "clay"]), ((-0.9,), ["sand", "clay"]), ((), ["rock"]))
_LOG_K = {"loam": -1.2, "gravel": 2.0, "sand": 0.9, "clay": -2.5, "rock": -1.8}  # of metres a day


@cache
def _drilled() -> tuple[np.ndarray, ...]:
    """The collars, and at each step down each hole its unit, lithology and conductivity. NaN is past its end."""
    rng = np.random.default_rng(5)
    sites, depths = rng.uniform(0, (1200, 600), (_HOLES, 2)), np.arange(0, _DEPTH, _STEP) + _STEP / 2

    def fields(scale: float, total: int) -> np.ndarray:
        return np.linalg.cholesky(Covariance("spherical", scale=scale).matrix(sites)) @ rng.normal(size=(_HOLES, total))

    down = np.linalg.cholesky(Covariance("spherical", scale=4).matrix(np.column_stack([depths, 0 * depths])))
    beds, scatter = (fields(400, len(depths)) @ down.T for _ in range(2))
    (x, y), relief = sites.T, fields(600, 3).T
    cover = 2.5 + 0.6 * relief[0]
    river = np.maximum(cover, 22 - 17 * ((x - 600 - 120 * np.sin(y / 150)) / 330) ** 2 + 1.5 * relief[1])
    till = np.maximum(river, 15 + 0.004 * x + 2.5 * relief[2])
    unit = (depths[:, None, None] > np.array([cover, river, till])).sum(axis=1).T
    lithology = np.choose(unit, [np.array(names, "U6")[np.searchsorted(limits, beds)] for limits, names in _BEDS])
    log_k = np.vectorize(_LOG_K.get)(lithology) + 0.35 * scatter
    log_k[depths > (till + rng.uniform(-5, 12, _HOLES))[:, None]] = np.nan
    collars = np.column_stack([sites + np.array((440_000, 5_200_000)), 60 + 0.003 * y + 1e-5 * (x - 600) ** 2])
    return collars.round(1), _UNITS[unit], lithology, log_k.round(2)


def _layer(folder: Path, name: str, logs: np.ndarray, tested: Any = True, **caption: Any) -> Any:
    collars, *_, log_k = _drilled()
    rows = []
    for hole, (log, known) in enumerate(zip(logs, ~np.isnan(log_k) & tested)):
        for (value, _), run in groupby(np.flatnonzero(known), lambda at, log=log: (log[at], tested is True or at)):  # type: ignore[misc]
            steps = list(run)
            rows.append((hole, (steps[0] + steps[-1] + 1) * _STEP / 2, len(steps) * _STEP, value))
    holes, depths, lengths, values = map(np.array, zip(*rows))
    names, down = np.char.add("B", np.char.zfill((holes + 1).astype(str), 2)), np.array((0, 0, -1.0))
    geometry: dict[str, Any] = {"groups": names, "spans": np.outer(lengths, down), "depths": depths}
    boreholes = Boreholes(collars[holes] + np.outer(depths, down), values, CRS, name, **geometry, **caption)
    layer = borehole_content(boreholes).save(folder / f"{file_stem(name)}.gpkg", name)
    paint_boreholes(layer, boreholes.variable)
    return layer


def unit_logs(folder: Path) -> Any:
    return _layer(folder, "Units", _drilled()[1])


def lithology_logs(folder: Path) -> Any:
    return _layer(folder, "Lithology", _drilled()[2])


def conductivity_tests(folder: Path) -> Any:
    log_k = _drilled()[3]
    return _layer(folder, "Conductivity tests", log_k, np.arange(log_k.shape[1]) % 5 == 2, title="log_k")
