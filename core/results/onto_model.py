"""Copies of a user's MODFLOW 6 simulation, which take their conductivities from the realizations."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, listing
from ..forward.flow.conductivity import Convert
from ..forward.flow.units import DURATIONS
from ..forward.flow.user_model import UserModel
from ..grids.crs import crs_text, unit_sizes
from ..grids.grid import Grid
from ..notes import Aside, Grave
from ..parameters import numbers
from ..progress import Task

_SUSPECT = 1e3  # times the model's own conductivities: a calibration moves less, and a wrong unit of time more
_UNEVEN, _CONTRAST = 1.05, 1e3  # level beds have equal bounds; lenses of sand in clay passed up to 66 % too much


class Onto(NamedTuple):
    """What the user says of their simulation."""

    path: Any
    models: Any = None
    layers: Any = None
    crs: Any = None


class Copies:
    def __init__(self, onto: Onto, grid: Grid, thickness: np.ndarray | None, time_units: str, task: Task) -> None:
        """With the thickness of a 2-D run, the models get its transmissivity."""
        if not isinstance(onto.path, (str, os.PathLike)):
            raise InputError(f"The MODFLOW model (onto) must be a path, not {onto.path!r:.80}.")
        names = onto.models if isinstance(onto.models, (list, tuple)) else [onto.models]
        self.targets = [
            _Target(UserModel(onto.path, crs_text(onto.crs), name), onto.layers, grid, thickness, time_units, task)
            for name in names or [None]
        ]
        self.files = self.targets[0].model.files

    def require_outside(self, folder: Path) -> None:
        if folder.resolve().is_relative_to(self.files.folder.resolve()):
            raise InputError(f"'{folder}' lies inside the folder of your model, which is only read. Choose another.")

    def write(self, folder: Path, values: np.ndarray, convert: Convert, task: Task) -> None:
        changed: dict[str, bytes] = {}
        for target in self.targets:
            changed.update(target.changed(values, convert, task))
        self.files.write(folder, changed)


class _Target:
    """One flow model."""

    def __init__(
        self, model: UserModel, layers: Any, grid: Grid, thickness: np.ndarray | None, time_units: str, task: Task
    ) -> None:
        if layers is not None:
            model.cells = model.cells._replace(active=model.cells.active & _chosen(layers, model)[:, None])
        self.model, self.grid, self.thickness = model, grid, thickness
        self.present, self.upscaling, self.compared = grid.active, model.upscaling(grid, task), False
        self.length, self.time = _length_ratio(model, grid, task), _time_ratio(model, time_units, task)

    def changed(self, values: np.ndarray, convert: Convert, task: Task) -> dict[str, bytes]:
        model, present = self.model, self.grid.active & ~np.isnan(values)
        if not np.array_equal(present, self.present):  # the ground of a run of units may lie below its top
            told = task.silent() if self.compared else task
            self.present, self.upscaling = present, model.upscaling(self.grid, told, present)
        cells, covered = self.upscaling.cells, self.upscaling.covered
        both = convert(values.ravel()[cells]) * self.length * self.time
        if self.thickness is not None:
            both[0] *= self.thickness.ravel()[cells] * self.length
        found = self.upscaling(both)
        if self.thickness is not None:
            whole = (-np.diff(model.cells.planes, axis=0) * covered).sum(axis=0)
            found[:2] /= whole[np.nonzero(covered)[1]]
        if not self.compared:
            self.compared = True
            _compare(model, covered, found, task)
            low, high = np.sum(self.upscaling.bounds(both), axis=(0, 2))
            tight, permeable = np.quantile(both[0], (0.05, 0.95))
            if high > _UNEVEN * low and permeable > _CONTRAST * tight:
                task.note(
                    "The model's cells mix ground whose conductivities differ over a thousandfold. They can join "
                    "permeable bodies that do not touch, and so pass too much water. Compare with finer cells."
                )
        return model.changed(covered, found)


def _chosen(layers: Any, model: UserModel) -> np.ndarray:
    given, every = numbers(layers, "Layers to fill (model_layers)").ravel(), np.arange(1, model.shape[0] + 1)
    if not given.size or not np.isin(given, every).all():
        raise InputError(
            f"Layers to fill (model_layers) must be among 1 to {len(every)}, not {listing(given.tolist())}."
        )
    chosen = np.isin(every, given)
    if not model.cells.active[chosen].any():
        raise InputError("Layers to fill (model_layers) have no active cell. Choose others.")
    return chosen


def _length_ratio(model: UserModel, grid: Grid, task: Task) -> float:
    """The model's units of length in one of the run's."""
    if not grid.crs or not model.cells.crs:
        return 1.0
    ratio = unit_sizes(grid.crs)[0] / unit_sizes(model.cells.crs)[0]
    if abs(ratio - 1) > 1e-3:
        task.note(
            Aside(f"The conductivities were multiplied by {ratio:.5g}, from the run's unit of length to the model's.")
        )
    return ratio


def _time_ratio(model: UserModel, time_units: str, task: Task) -> float:
    if model.time_units not in DURATIONS:
        task.note(f"{model.subject} states no unit of time, so it gets the conductivities as they are.")
        return 1.0
    if model.time_units != time_units:
        task.note(
            f"The model counts in {model.time_units}, so the conductivities were converted from {time_units}. "
            "If they are in another unit of time, say so."
        )
    return DURATIONS[model.time_units] / DURATIONS[time_units]


def _compare(model: UserModel, covered: np.ndarray, found: np.ndarray, task: Task) -> None:
    k, k22, k33 = (model.arrays[name][covered] for name in ("K", "K22", "K33"))
    if (before := np.median(k / k33)) > 2 * (after := np.median(found[0] / found[2])):
        task.note(
            f"The horizontal over the vertical conductivity is about {before:.3g} in your model, and {after:.3g} in "
            "the first copy. Give the run an anisotropy to keep it."
        )
    if not np.allclose(k, k22, atol=0):
        task.note(
            f"{model.subject} has its own horizontal anisotropy (K22). Where the run lies, the run's replaces it."
        )
    own, new = np.median(k), np.median(found[0])
    if not own / _SUSPECT < new < own * _SUSPECT:
        task.note(
            Grave(
                f"The median conductivity is {new:.3g} in the first copy, and {own:.3g} in the same cells of your "
                "model. Check the unit of time, and whether the run holds logarithms."
            )
        )
