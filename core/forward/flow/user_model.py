"""A user's MODFLOW 6 model: its cells, and copies of it with other conductivities."""

from __future__ import annotations

import os
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, MissingPackage, listing
from ...grids.crs import crs_text, in_degrees, unit_sizes
from ...grids.grid import Grid
from ...progress import Task
from .model_files import ROOT, ModelFiles, words
from .upscaling import ModelCells, Upscaling

_METRES = {"meters": 1.0, "feet": 0.3048, "centimeters": 0.01}
_OPTIONS = re.compile(r"^[ \t]*BEGIN\s+OPTIONS.*?^[ \t]*END\s+OPTIONS", re.IGNORECASE | re.MULTILINE | re.DOTALL)
_CRS = re.compile(r"^[ \t]*CRS[ \t]+([^#!\n]+)", re.IGNORECASE | re.MULTILINE)
_RATIOS = re.compile(r"^[ \t]*K(22|33)OVERK.*\n", re.IGNORECASE | re.MULTILINE)


class UserModel:
    """A flow model of a simulation, with a DIS or a DISV grid. Its folder is only read, and only here."""

    def __init__(self, folder: str | os.PathLike[str], crs: str | None = None, name: str | None = None) -> None:
        self.files = files = ModelFiles(folder)
        self.subject = f"The MODFLOW model in '{files.folder}'"
        lines = map(words, files.text(ROOT).splitlines())
        flow = {line[2].lower(): line[1] for line in lines if len(line) > 2 and line[0].upper() == "GWF6"}
        name = next(iter(flow)) if name is None and len(flow) == 1 else str(name or "").lower()
        if name not in flow:
            has = f"the flow models {listing(flow, 20)}" if flow else "no flow model"
            raise InputError(f"{self.subject} has {has}. Name one that it has, or give a simulation with one.")
        self.name_file = flow[name]
        kinds = {item.kind: item.name for item in files.packages if item.parent == self.name_file}
        if not kinds.keys() & {"DIS6", "DISV6"} or "NPF6" not in kinds:
            raise InputError(
                f"{self.subject} needs DIS or DISV, and NPF, but has {listing(kinds, 20)}. Give one that has."
            )
        if any(item.kind == "TVK6" and item.parent == kinds["NPF6"] for item in files.packages):
            raise InputError(f"{self.subject} changes its conductivities with time. Remove its TVK package.")
        self._npf, self._dis = kinds["NPF6"], kinds.get("DIS6") or kinds["DISV6"]
        try:
            import flopy
        except ImportError:
            raise MissingPackage("flopy", "Reading a MODFLOW model") from None
        with tempfile.TemporaryDirectory(prefix="georealize") as scratch:
            files.write(Path(scratch))
            try:
                loaded = flopy.mf6.MFSimulation.load(
                    sim_ws=scratch, verbosity_level=0, load_only=["dis", "disv", "npf"]
                )
                self.time_units = str(loaded.tdis.time_units.get_data() or "").lower()
                self.duration = float(np.sum(loaded.tdis.perioddata.get_data()["perlen"]))
                self._take(loaded.get_model(name), crs)
            except Exception as error:  # FloPy's own derive from nothing else
                cause = " ".join(str(error).split())[:300]
                raise InputError(f"{self.subject} cannot be read ({cause}). Check that mf6 itself runs it.") from None

    def _take(self, model: Any, crs: str | None) -> None:
        dis, npf, grid = model.get_package("dis"), model.get_package("npf"), model.modelgrid
        self.shape = tuple(grid.shape)  # (layer, row, column) or (layer, cell)
        self.length_units = str(dis.length_units.get_data() or "").lower()

        def array(item: Any, absent: Any = None) -> Any:
            return np.array(item.array, float).reshape(-1, grid.ncpl) if item.has_data() else absent

        outlines = [np.array(grid.get_cell_vertices(at), float) for at in range(grid.ncpl)]
        planes = np.vstack([array(dis.top), array(dis.botm)])
        active = array(dis.idomain, np.ones(planes[1:].shape)) > 0
        crs = crs or self._stated_crs()
        self.cells = ModelCells(outlines, planes, active, float(grid.angrot or 0), crs)
        k = array(npf.k)
        self.arrays = {"ICELLTYPE": array(npf.icelltype), "K": k}
        for name in ("k22", "k33"):
            is_ratio = getattr(npf, f"{name}overk").get_data() and getattr(npf, name).has_data()
            self.arrays[name.upper()] = array(getattr(npf, name), k) * (k if is_ratio else 1)
        others = {name.upper(): array(getattr(npf, name)) for name in ("angle1", "angle2", "angle3", "wetdry")}
        self.arrays |= {name: values for name, values in others.items() if values is not None}

    def _stated_crs(self) -> str | None:
        """FloPy splits it into words, and its older releases lack it."""
        found = _CRS.search(self.files.text(self._dis))
        return crs_text(found[1].strip().strip("'\"")) if found else None

    def upscaling(self, grid: Grid, task: Task, present: np.ndarray | None = None) -> Upscaling:
        crs = self.cells.crs or grid.crs
        if in_degrees(crs) or in_degrees(grid.crs):
            raise InputError("A flow model needs cells in metres or feet, not in degrees. Use a projected CRS.")
        if crs and abs(_METRES.get(self.length_units, unit_sizes(crs)[0]) / unit_sizes(crs)[0] - 1) > 1e-3:
            raise InputError(f"{self.subject} is in {self.length_units}, and its CRS is not. Give the model's own CRS.")
        if grid.ndim == 2 and (layers := int(self.cells.active.any(axis=1).sum())) > 1:
            task.note(f"The run is 2-D, so it gives the same conductivities to all {layers} layers of the model.")
        return Upscaling(grid, self.cells, task, present)

    def write(self, folder: Path, covered: np.ndarray, conductivities: np.ndarray) -> None:
        """A whole simulation, whose covered cells have these (x, y and z, cell). Only its NPF file is new."""
        self.files.write(folder, self.changed(covered, conductivities))

    def changed(self, covered: np.ndarray, conductivities: np.ndarray) -> dict[str, bytes]:
        """That file, by its name."""
        new = dict(zip(("K", "K22", "K33"), conductivities)) | dict.fromkeys(("ANGLE1", "ANGLE2", "ANGLE3"), 0)
        options = _OPTIONS.search(self.files.text(self._npf))
        lines = [_RATIOS.sub("", options[0]) if options else "BEGIN OPTIONS\nEND OPTIONS", "", "BEGIN GRIDDATA"]
        for name, own in self.arrays.items():
            values = own.copy()
            values[covered] = new.get(name, own[covered])
            lines.append(f"  {name} LAYERED")
            for layer in values.reshape(self.shape[0], -1, self.shape[-1]):
                if np.ptp(layer):
                    lines += ["    INTERNAL", *(" ".join(map("{:.8g}".format, row)) for row in layer.tolist())]
                else:
                    lines.append(f"    CONSTANT {layer.flat[0]:.8g}")
        text = "\n".join([*lines, "END GRIDDATA", ""])
        return {self._npf: text.encode("utf-8", "surrogateescape")}

    def place(self, cell: list[str]) -> np.ndarray:
        """The x, y and z of a cell, given as in the model's files. NaN if the words name none."""
        try:
            flat = np.ravel_multi_index([int(word) - 1 for word in cell[: len(self.shape)]], self.shape)
        except ValueError:
            return np.full(3, np.nan)
        layer, column = divmod(int(flat), len(self.cells.outlines))
        corners = np.unique(self.cells.outlines[column], axis=0)
        return np.r_[corners.mean(axis=0), self.cells.planes[layer : layer + 2, column].mean()]
