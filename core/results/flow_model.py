"""A run as MODFLOW 6 models, one for each realization."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..console import Progress, on_console
from ..data.raster import Raster
from ..errors import Cancelled, InputError, count, listing, present
from ..formats.atomic import atomic_folder, is_vacant
from ..formats.modflow import SIDES, Aquifer, Layers, fixed_heads, write_model
from ..forward.flow.conductivity import ANISOTROPY, converter
from ..grids.crs import in_degrees, parse_crs
from ..grids.grid import Grid
from ..parameters import Parameter, validate
from ..progress import Task
from ..runs.ensemble.ensemble import Ensemble
from ..runs.ensemble.reading import checked_ensemble, require_grid, stream
from ..workers import Workers
from .onto_model import Copies, Onto
from .unit_layers import UnitLayers, units_of

HEAD = Parameter("A fixed head", float, None, "")
RECHARGE = Parameter(
    "Recharge",
    float,
    None,
    "This much water, in map units per unit of time, enters the highest active cell of each column.",
    added_later=True,
    unset="none",
)
THICKNESS = Parameter(
    "Thickness of a 2-D run",
    float,
    None,
    "The aquifer that a run of one layer stands for is this thick, in map units. Your own model then "
    "gets its transmissivity, and otherwise its conductivity.",
    minimum=0,
    added_later=True,
    unit="height",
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
    anisotropy: float = ANISOTROPY.field()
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
    onto: str | os.PathLike[str] | None = None,
    model: str | Sequence[str] | None = None,
    model_layers: Sequence[int] | None = None,
    crs: Any = None,
) -> list[Path]:
    """Write a MODFLOW 6 model for each realization, and return their folders.

    Each folder holds a whole model. It is a copy of your own with ``onto``, and otherwise a steady, confined one on
    the cells of the run. If the call is refused, fails or is stopped, it leaves no files.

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
        A 2-D run needs it, and becomes one layer that reaches this far down from the elevation 0. With ``onto``
        it is optional, and gives your model the run's transmissivity in place of its conductivity.
    onto : path, optional
        This is your own simulation, or its ``mfsim.nam``, with a DIS or DISV grid. It is only read. The copies get
        conductivities that are upscaled to its cells and converted to its units. This needs FloPy.
    model : str or list of str, optional
        Where the simulation has several flow models, those of these names are filled.
    model_layers : list of int, optional
        Only these of its layers are filled, counting from 1.
    crs : optional
        Its coordinates are in this CRS. The default is the one that it states, or else that of the run.
    """
    run, options = checked_ensemble(ensemble), FlowOptions(coarsen, anisotropy, time_units, layers, per_unit)
    if not isinstance(folder, (str, os.PathLike)):
        raise InputError(f"folder must be a path, not {folder!r}.")

    def write(task: Task) -> list[Path]:
        own, path = Onto(onto, model, model_layers, crs), Path(folder).expanduser()
        return export(run, path, conductivity, heads, recharge, thickness, own, options, task)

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
    onto: Onto,
    options: FlowOptions,
    task: Task,
) -> list[Path]:
    require_grid(ensemble, "A flow model")
    grid, heads = ensemble.grid, _checked_heads(heads)
    depth = _thickness(grid, thickness)
    if depth is not None:
        grid = replace(grid, mask=grid.active & (depth > 0))
    length_units, units = _length_units(grid), units_of(ensemble)
    convert = converter(ensemble.shown, conductivity, options.anisotropy)
    if not is_vacant(folder):
        raise InputError(f"'{folder}' is not empty, and its files are kept. Choose a new or empty folder.")
    names = [f"realization_{index + 1:05d}" for index in ensemble.indices]
    if onto.path is not None:
        if heads or recharge is not None or options.coarsen > 1 or options.layers != "cells":
            raise InputError("Your model has its own layers and boundaries. Leave out heads, recharge and layers.")
        copies = Copies(onto, grid, depth, options.time_units, task)
        copies.require_outside(folder)
        with atomic_folder(folder) as draft:
            for index, name, values in zip(ensemble.indices, names, stream(ensemble, task)):
                with _about(index):
                    copies.write(draft / name, values, convert, task)
        return [folder / name for name in names]
    if any(given is not None for given in onto):
        raise InputError("Your MODFLOW model (onto) is missing, but its name, layers or CRS is given. Choose it.")
    if grid.ndim == 2 and depth is None:
        raise InputError("Thickness: a 2-D run has no elevations, so give the thickness of its aquifer.")
    planes = grid.interfaces() if depth is None else np.array([np.zeros(grid.shape), -depth])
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
        with _about(ensemble.indices[position]):
            both = in_cells(values)
        if stack:
            stack.learn(position, both)
    if stack and ensemble.stack:  # each unit was given its conductivity
        stack.given = convert(np.array(ensemble.stack))
    if recharge is not None and not heads:
        task.note("The models take recharge, but no water can leave them. Add heads, rivers or drains to solve them.")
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


@contextmanager
def _about(index: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"Realization {index + 1}: {error}") from None


def _thickness(grid: Grid, thickness: Any) -> np.ndarray | None:
    if thickness is None:
        return None
    if grid.ndim == 3:
        raise InputError("Thickness: a 3-D run has its own elevations. Leave it out.")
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
    return depth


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
