"""The run folder: run.json, one GeoTIFF per realization, and the summaries."""

from __future__ import annotations

import io
import json
import os
import re
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from ... import __version__
from ..errors import InputError
from ..formats.atomic import PARTIAL, write_atomically
from ..formats.geotiff import read_values, write_geotiff
from .record import FORMAT, Record


class RunFolder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser().absolute()
        self.manifest = self.path / "run.json"
        self.arrays = self.path / "run.npz"
        self.block_table = self.path / "blocks.csv"
        self.point_table = self.path / "points.csv"

    def realization(self, index: int) -> Path:
        return self.path / f"realization_{index + 1:05d}.tif"

    def summary(self, name: str, variable: int = 0) -> Path:
        return self.path / (f"variable{variable + 1}_{name}.tif" if variable else f"{name}.tif")

    def exceedance(self, threshold: float) -> Path:
        return self.path / f"exceedance_{threshold:.12g}.tif"

    def thresholds(self) -> list[float]:
        """Those whose exceedance maps the folder holds."""
        matches = (re.fullmatch(r"exceedance_(-?\d+(\.\d+)?(e[-+]\d+)?)\.tif", name) for name in os.listdir(self.path))
        return sorted(float(match[1]) for match in matches if match)

    def finished(self) -> list[int]:
        matches = (re.fullmatch(r"realization_(\d{5})\.tif", name) for name in os.listdir(self.path))
        return sorted(int(match[1]) - 1 for match in matches if match)

    def earlier_run(self, inputs: dict[str, Any], seed: int | None) -> dict[str, Any] | None:
        """The run.json of the same run, if it was begun here. Any other content is refused, never overwritten."""
        remedy = "Choose a new or empty folder."
        if not self.path.exists():
            return None
        if not self.path.is_dir():
            raise InputError(f"Output '{self.path}' is a file, not a folder. {remedy}")
        if not self.manifest.exists():
            if any(not name.endswith(PARTIAL) for name in os.listdir(self.path)):
                raise InputError(f"Output folder '{self.path}' holds other files. {remedy}")
            return None
        saved = self._read_manifest()
        changed = [key for key in inputs if saved["inputs"].get(key) != inputs[key]]
        changed += ["seed"] * (seed not in (None, saved["seed"])) + ["version"] * (saved["version"] != __version__)
        if changed:
            raise InputError(f"Output folder '{self.path}' holds a run that differs in: {', '.join(changed)}. {remedy}")
        return saved

    def write_record(self, record: Record) -> None:
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Output folder '{self.path}' cannot be made ({error.strerror}). Choose another."
            ) from None
        # run.json goes first: it marks the folder as this run's, whatever happens next.
        write_atomically(self.manifest, json.dumps(record.to_json(), indent=2, ensure_ascii=False).encode())
        arrays: dict[str, Any] = record.to_arrays()
        if arrays:
            buffer = io.BytesIO()
            np.savez_compressed(buffer, **arrays)
            write_atomically(self.arrays, buffer.getvalue())

    def read_record(self) -> Record:
        saved = self._read_manifest()
        try:
            if not self.arrays.exists():
                return Record.restore(saved, {})
            with np.load(self.arrays, allow_pickle=False) as arrays:
                return Record.restore(saved, arrays)
        except (KeyError, TypeError, ValueError, OSError, zipfile.BadZipFile) as error:
            raise InputError(f"The run in '{self.path}' is damaged ({error!r}). Run it again to mend it.") from None

    def write(self, index: int, values: np.ndarray, record: Record) -> None:
        write_geotiff(self.realization(index), values, record.grid, [variable.name for variable in record.variables])

    def read(self, index: int, record: Record) -> np.ndarray:
        values = read_values(self.realization(index))
        if values.size != len(record.variables) * record.grid.size:
            raise InputError(f"'{self.realization(index)}' is not of this run. Delete it and run again.")
        return values.reshape(-1, *record.grid.shape)

    def _read_manifest(self) -> dict[str, Any]:
        try:
            saved = json.loads(self.manifest.read_text(encoding="utf-8"))
            newer = saved["format"] > FORMAT
            if not newer and not {"inputs", "seed", "version", "realizations"} <= saved.keys():
                raise ValueError("entries are missing")
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(f"'{self.path}' is not a run folder: run.json cannot be read ({error}).") from None
        if newer:
            raise InputError(f"The run in '{self.path}' has format {saved['format']}. Update GeoRealize to open it.")
        return saved


class MemoryStore:
    """Stands in for the folder when a run has no output."""

    def __init__(self) -> None:
        self._values: dict[int, np.ndarray] = {}

    def finished(self) -> list[int]:
        return sorted(self._values)

    def write(self, index: int, values: np.ndarray, record: Record) -> None:
        self._values[index] = values

    def read(self, index: int, record: Record) -> np.ndarray:
        return np.asarray(self._values[index], float).reshape(-1, *record.grid.shape)
