"""A run as MODFLOW 6 models, one for each realization."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..console import Progress, on_console
from ..data.raster import Raster
from ..errors import Cancelled, InputError, count, listing, present
from ..formats.atomic import atomic_folder, is_vacant
from ..formats.modflow import SIDES, Aquifer, Layers, fixed_heads, write_model
from ..grids.crs import in_degrees, parse_crs
from ..grids.grid import Grid
from ..grids.variable import category_index
from ..parameters import Parameter, numbers, validate
from ..progress import Task
from ..runs.ensemble.ensemble import Ensemble
from ..runs.ensemble.reading import checked_ensemble, require_grid, stream
from ..workers import Workers
from .unit_layers import UnitLayers, units_of

SCALES: dict[str, Callable[[np.ndarray], np.ndarray]] = {"values": np.array, "log10": lambda x: 10**x, "ln": np.exp}
HEAD = Parameter("A fixed head", float, None, "")
RECHARGE = Parameter(
    "Recharge",
    float,
    None,
    "This much water, in map units per unit of time, enters the highest active cell of each column.",
    added_later=True,
)
THICKNESS = Parameter(
    "Thickness of a 2-D run",
    float,
    None,
    "The aquifer that a run of one layer stands for is this thick, in map units.",
    minimum=0,
    added_later=True,
)
_CHECKING = 0.1  # of the progress


@dataclass(frozen=True)
class FlowOptions:
    coarsen: int = Parameter(
        "Layers merged into one",
        int,
        1,
        "The flow model may have coarser layers than the run. Each takes the arithmetic mean of the conductivities "
        "along the layers, and the harmonic mean through them.",
        minimum=1,
    ).field()
    anisotropy: float = Parameter(
        "Horizontal over vertical conductivity",
        float,
        1.0,
        "This ratio holds within one cell of the run. It serves the facies that have no vertical conductivity of "
        "their own.",
        minimum=1e-6,
        advanced=True,
    ).field()
    time_units: str = Parameter(
        "Unit of time",
        str,
        "days",
        "The conductivities are in map units per this unit of time.",
        choices=("days", "seconds", "hours", "years"),
        advanced=True,
    ).field()

    layers: str = Parameter(
        "Layers of the flow model",
        str,
        "cells",
        "They may be those of the run's cells. In a run of stratigraphic units they may also be each realization's own "
        "units, between their exact surfaces. Water then passes through a unit where it has pinched out.",
        choices=("cells", "units"),
        added_later=True,
    ).field()
    per_unit: int = Parameter(
        "Layers in each unit",
        int,
        1,
        "Each unit is divided into this many layers of equal thickness.",
        minimum=1,
        maximum=100,
        added_later=True,
    ).field()

    def __post_init__(self) -> None:
        validate(self)
        if self.layers == "units" and self.coarsen > 1:
            raise InputError("Layers merged into one (coarsen) does not go with units as layers. Leave it at 1.")
        if self.layers != "units" and self.per_unit > 1:
            raise InputError(
                "Layers in each unit (per_unit) needs units as the layers. Choose those, or leave it at 1."
            )


def write_modflow(
    ensemble: Ensemble,
    folder: str | os.PathLike[str],
    conductivity: Any = None,
    *,
    coarsen: int = 1,
    anisotropy: float = 1.0,
    heads: Mapping[str, float] | None = None,
    time_units: str = "days",
    recharge: float | Raster | None = None,
    progress: Progress = None,
    layers: str = "cells",
    per_unit: int = 1,
    thickness: float | Raster | None = None,
) -> list[Path]:
    """Write a steady, confined MODFLOW 6 model for each realization of a run, and return their folders.

    Each folder holds a whole model, with the true elevations and the inactive cells of the grid. If the call is
    refused, fails or is stopped, it leaves no files.

    Parameters
    ----------
    ensemble : Ensemble
        It holds facies, conductivities or their logarithms.
    folder : path
        It must be new or empty.
    conductivity : dict or str
        For facies, give the hydraulic conductivity of each as a number, or as a pair of (horizontal, vertical). For
        a continuous run, say whether it holds ``"values"``, which is the default, ``"log10"`` or ``"ln"``.
    coarsen : int
        This many layers become one, with the arithmetic mean along them and the harmonic mean through them.
    anisotropy : float
        This is the horizontal over the vertical conductivity, where only one is given.
    heads : dict, optional
        Some sides keep these heads, such as ``{"west": 1.0, "east": 0.0}``. Without any, the models have no
        boundary conditions yet.
    time_units : {"days", "seconds", "hours", "years"}
        The conductivities are in map units per this unit of time.
    recharge : float or Raster, optional
        This much water, in map units per unit of time, enters the highest active cell of each column.
    progress : bool or function, optional
        True shows a bar. A function is called with the fraction done, and stops the work by raising an exception.
    layers : {"cells", "units"}
        With ``"units"``, the layers are each realization's stratigraphic units, between their exact surfaces. Water
        passes through a unit where it has pinched out.
    per_unit : int
        Each unit is then divided into this many layers.
    thickness : float or Raster, optional
        A 2-D run needs it, and becomes one layer that reaches this far down from the elevation 0.
    """
    run, options = checked_ensemble(ensemble), FlowOptions(coarsen, anisotropy, time_units, layers, per_unit)
    if not isinstance(folder, (str, os.PathLike)):
        raise InputError(f"folder must be a path, not {folder!r}.")

    def write(task: Task) -> list[Path]:
        return export(run, Path(folder).expanduser(), conductivity, heads, recharge, thickness, options, task)

    return on_console(lambda workers, _: tidily(workers, write), progress=progress)


def tidily(workers: Workers, write: Callable[[Task], list[Path]]) -> list[Path]:
    """Run an export, so that a stop returns only when the draft is gone."""

    def guarded(task: Task) -> list[Path]:
        with workers.writing(task):
            return write(task)

    workers.monitor.stage("Writing the models")
    if workers.monitor.cancelled():  # a small export ends before that is first asked
        raise Cancelled
    return workers.one(guarded, workers.monitor.progress)


def export(
    ensemble: Ensemble,
    folder: Path,
    conductivity: Any,
    heads: Any,
    recharge: Any,
    thickness: Any,
    options: FlowOptions,
    task: Task,
) -> list[Path]:
    require_grid(ensemble, "A flow model")
    grid, heads = ensemble.grid, _checked_heads(heads)
    planes = _interfaces(grid, thickness)
    if grid.ndim == 2:
        grid = replace(grid, mask=grid.active & (planes[0] > planes[1]))
    length_units, units = _length_units(grid), units_of(ensemble)
    convert = (_by_facies if ensemble.shown.categorical else _from_values)(ensemble, conductivity, options.anisotropy)
    if not is_vacant(folder):
        raise InputError(f"'{folder}' is not empty, and its files are kept. Choose a new or empty folder.")
    if units is None and options.layers == "units":
        raise InputError("The run has no stratigraphic units to take as layers. Choose the layers of its cells.")
    if units is not None:  # its ground may lie below the top of the grid
        grid = replace(grid, mask=grid.active & ~np.isnan(units[0].values))
    stack = UnitLayers(present(units), grid, options.per_unit) if options.layers == "units" else None

    def aquifer_of(layers: Layers) -> Aquifer:
        task.update()
        fixed = fixed_heads(layers.domain, heads, task.note)
        layers = _within_reach(layers, fixed, task) if heads else layers
        return Aquifer(grid, layers, fixed, _rates(recharge, grid, layers), length_units, options.time_units)

    def in_cells(values: np.ndarray) -> np.ndarray:
        both = np.ones((2, *grid.shape))
        both[:, grid.active] = convert(values[grid.active])
        return both.reshape(2, *grid.shape3d)

    shared = None if stack else aquifer_of(Layers.of(grid, planes, options.coarsen))
    for position, values in enumerate(stream(ensemble, task, 0, _CHECKING)):
        try:
            both = in_cells(values)
        except InputError as error:
            raise InputError(f"Realization {ensemble.indices[position] + 1}: {error}") from None
        if stack:
            stack.learn(position, both)
    if stack and ensemble.stack:  # each unit was given its conductivity
        stack.given = convert(np.array(ensemble.stack))
    if recharge is not None and not heads:
        task.note("The models take recharge, but no water can leave them. Add heads, rivers or drains to solve them.")
    names = [f"realization_{index + 1:05d}" for index in ensemble.indices]
    with atomic_folder(folder) as draft:
        for position, (name, values) in enumerate(zip(names, stream(ensemble, task, _CHECKING))):
            both = in_cells(values)
            task.update()
            if stack:
                layers, (across, down) = stack.model(position, both, task.note)
                write_model(draft / name, aquifer_of(layers), across, down, None, task)
            elif shared:
                earlier = draft / names[0] if position else None
                write_model(draft / name, shared, *shared.layers.conductivities(*both), earlier, task)
    return [folder / name for name in names]


def _interfaces(grid: Grid, thickness: Any) -> np.ndarray:
    if grid.ndim == 3:
        if thickness is not None:
            raise InputError("Thickness: a 3-D run has its own elevations. Leave it out.")
        return grid.interfaces()
    if thickness is None:
        raise InputError("Thickness: a 2-D run has no elevations, so give the thickness of its aquifer.")
    if isinstance(thickness, Raster):
        depth = np.where(grid.active, thickness.values_on(grid, "The thickness"), 0.0)
    else:
        depth = np.where(grid.active, THICKNESS.check("thickness", thickness), 0.0)
    if gaps := int((~(depth >= 0)).sum()):
        raise InputError(
            f"Thickness: it is missing or negative in {count(gaps, 'cell')}. Give 0 where the aquifer ends."
        )
    if not depth.any():
        raise InputError("Thickness: it is 0 everywhere. Give one above 0.")
    return np.array([np.zeros(grid.shape), -depth])


def _within_reach(layers: Layers, fixed: np.ndarray, task: Task) -> Layers:
    """Without the islands that touch no fixed head, whose equations have no solution."""
    from scipy.ndimage import label
    from scipy.sparse import coo_matrix, csgraph

    bodies, total = label(layers.domain > 0)
    for layer in range(1, len(bodies)):  # a cell that water passes through counts to the body above it
        bodies[layer] = np.where(layers.domain[layer] < 0, bodies[layer - 1], bodies[layer])
    passing = layers.domain[:-1] < 0
    links = coo_matrix((np.ones(passing.sum()), (bodies[:-1][passing], bodies[1:][passing])), (total + 1, total + 1))
    bodies = csgraph.connected_components(links, directed=False)[1][bodies]
    reached = np.isin(bodies, np.unique(bodies[~np.isnan(fixed)]))
    if lost := int((layers.domain[~reached] > 0).sum()):
        task.note(f"No fixed head is connected to {count(lost, 'cell')}, which the models therefore leave inactive.")
    return layers._replace(domain=layers.domain * reached)


def _rates(recharge: Any, grid: Grid, layers: Layers) -> np.ndarray | None:
    if recharge is None:
        return None
    columns = layers.domain.any(axis=0)
    if not isinstance(recharge, Raster):
        return np.where(columns, RECHARGE.check("recharge", recharge), 0.0)
    rates = np.where(columns, recharge.values_on(grid.plan(), "The recharge"), 0.0)
    if gaps := int(np.isnan(rates).sum()):
        raise InputError(f"The recharge has no data over {count(gaps, 'column')} of the model. Fill those cells.")
    return rates


def _checked_heads(heads: Any) -> dict[str, float]:
    if heads is not None and not (isinstance(heads, Mapping) and heads.keys() <= SIDES.keys()):
        raise InputError(f"heads must be given by side ({listing(SIDES)}), as in {{'west': 1.0}}, not as {heads!r}.")
    return {side: HEAD.check(side, head) for side, head in (heads or {}).items() if head is not None}


def _length_units(grid: Grid) -> str:
    if in_degrees(grid.crs):
        raise InputError("A flow model needs cells in metres or feet, but the run is in degrees. Use a projected CRS.")
    units = parse_crs(grid.crs).linear_units.lower() if grid.crs else ""
    return "meters" if units.startswith("met") else "feet" if "foot" in units else "unknown"


def _by_facies(ensemble: Ensemble, given: Any, anisotropy: float) -> Callable[[np.ndarray], np.ndarray]:
    codes = ensemble.categories or ()
    if not isinstance(given, Mapping):
        example = ", ".join(f"'{ensemble.shown.label(code)}': …" for code in codes)
        raise InputError(f"The run holds facies, so each needs a conductivity: {{{example}}}.")
    table = np.full((2, len(codes)), np.nan)
    for facies, value in given.items():
        index = codes.index(ensemble.shown.code_of(facies))
        subject = f"The conductivity of {ensemble.shown.label(codes[index])}"
        pair = numbers(value, subject)
        if pair.shape not in ((), (2,)) or not (np.isfinite(pair) & (pair > 0)).all():
            raise InputError(f"{subject} must be above 0: one number, or two, not {value!r}.")
        if not np.isnan(table[0, index]):
            raise InputError(f"{subject} is given twice. Keep one.")
        table[:, index] = pair if pair.ndim else (pair, pair / anisotropy)
    if lacking := [ensemble.shown.label(code) for code, value in zip(codes, table[0]) if np.isnan(value)]:
        raise InputError(f"No conductivity is given for {listing(lacking, 12)}. Give one to every facies.")

    def convert(values: np.ndarray) -> np.ndarray:
        index = category_index(values, codes)
        if gaps := int((index < 0).sum()):
            raise InputError(f"No facies is given in {count(gaps, 'active cell')}. Mask them, and simulate again.")
        return table[:, index]

    return convert


def _from_values(ensemble: Ensemble, given: Any, anisotropy: float) -> Callable[[np.ndarray], np.ndarray]:
    name, scale = ensemble.shown.name, "values" if given is None else given
    if not isinstance(scale, str) or scale not in SCALES:
        raise InputError(f"'{name}' is continuous, so say what it holds: {listing(map(repr, SCALES))}, not {given!r}.")

    def convert(values: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            across = SCALES[scale](values)
        if wrong := int((~((across > 0) & (across < 1e30))).sum()):
            raise InputError(
                f"'{name}', read as {scale}, gives no usable conductivity in {count(wrong, 'cell')}: it runs from "
                f"{np.fmin.reduce(values):.4g} to {np.fmax.reduce(values):.4g}. "
                f"Say whether it holds {listing(map(repr, SCALES))}."
            )
        return np.array([across, across / anisotropy])

    return convert
