"""The run folder: run.json, the job, one GeoTIFF per realization, and the summaries."""

from __future__ import annotations

import io
import json
import os
import re
import time
import uuid
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...contract import Fit
from ...errors import InputError, listing
from ...formats.atomic import PARTIAL, write_atomically
from ...formats.grids.geotiff import read_values, write_geotiff
from ...formats.stored_json import parse_json
from ...progress import Note
from ..job import Job
from .lock import LOCK, locked
from .record import FORMAT, NO_INPUTS, Record, stored_notes
from .run_file import SUFFIX, read_run_file

ELSEWHERE = "Choose a new or empty folder."
_DRAFT = re.compile(rf"\..+\.[0-9a-f]{{8}}{re.escape(PARTIAL)}")
_SUMMARY = re.compile(
    r"(variable\d+_)?(mean|std|velocity|most_likely|entropy|probability_.+|exceedance_.+)\.tif|"
    r"(blocks|points|measurements)\.csvt?"
)
_SHOWN = re.compile(
    rf"{_SUMMARY.pattern}|(realization|surfaces)_\d{{5}}\.tif|fit_\d{{5}}\.json|(misfit|bent_rays)(_\d+)?\.gpkg"
)
_SIDECAR = re.compile(r"(\.aux\.xml|\.ovr|-wal|-shm)$")
_CLUTTER = (LOCK, ".DS_Store", "Thumbs.db", "desktop.ini")  # a folder with these alone looks empty to its owner


class OtherRun(InputError):
    """The folder holds a run of other inputs."""

    def __init__(self, message: str, changed: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.changed = changed


class RunFolder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser().absolute()
        self.manifest = self.path / "run.json"
        self.arrays = self.path / "run.npz"
        self.job_file = self.path / f"job{SUFFIX}"
        self.settings = self.path / "page.json"  # the parameters of a run that was started in QGIS
        self.name_file = self.path / "run_name.txt"  # once the user has named the run
        self.trials = self.path / "cross_validation.json"
        self.block_table = self.path / "blocks.csv"
        self.point_table = self.path / "points.csv"
        self.measurement_table = self.path / "measurements.csv"

    def realization(self, index: int) -> Path:
        return self.path / f"realization_{index + 1:05d}.tif"

    def surfaces(self, index: int) -> Path:
        return self.path / f"surfaces_{index + 1:05d}.tif"

    def fit(self, index: int) -> Path:
        return self.path / f"fit_{index + 1:05d}.json"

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

    def name(self) -> str:
        """Empty unless the user gave one."""
        with suppress(OSError):
            return " ".join(self.name_file.read_text(encoding="utf-8-sig", errors="replace").split())
        return ""

    def rename(self, name: str) -> None:
        if name.strip():
            write_atomically(self.name_file, name.encode())
        else:
            self.name_file.unlink(missing_ok=True)

    def date(self) -> str:
        """When it was last drawn or summarized."""
        with suppress(OSError):
            return time.strftime("%Y-%m-%d %H:%M", time.localtime(self.manifest.stat().st_mtime))
        return ""

    def is_result(self, path: Path) -> bool:
        """Whether a file is one of the maps or tables that the run has written."""
        return path.parent == self.path and bool(_SHOWN.fullmatch(path.name))

    def own_files(self) -> list[Path]:
        """What the run and its layers have written, without what the user has put here."""
        records = (self.name_file, self.trials, self.settings, self.job_file, self.arrays, self.manifest)
        results = (
            path
            for path in sorted(self.path.iterdir())
            if _SHOWN.fullmatch(_SIDECAR.sub("", path.name)) or _DRAFT.fullmatch(path.name)
        )
        return [*results, *filter(Path.exists, records)]

    def size(self) -> int:
        """The bytes of the run's own files."""
        total = 0
        for path in self.own_files():
            with suppress(OSError):  # the draft of a run under way
                total += path.stat().st_size
        return total

    def remove_files(self) -> None:
        """All the run's own files, or none. Each is renamed first, which Windows refuses while it is open."""
        renamed: dict[Path, Path] = {}
        for path in self.own_files():
            try:
                renamed[path] = path.rename(path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}{PARTIAL}"))
            except OSError as error:
                for name, draft in renamed.items():
                    draft.rename(name)
                raise InputError(
                    f"'{path}' cannot be deleted ({error.strerror}), so the run is kept whole. "
                    "Close the file wherever it is open, and delete the run again."
                ) from None
        for draft in renamed.values():
            draft.unlink()

    def holds_run(self) -> bool:
        """False for a new or empty folder. Any other content than a run is refused, never overwritten."""
        if not self.path.exists():
            return False
        if not self.path.is_dir():
            raise InputError(f"Output '{self.path}' is a file, not a folder. {ELSEWHERE}")
        if self.manifest.exists():
            self._read_manifest()
            return True
        if any(name not in _CLUTTER and not _DRAFT.fullmatch(name) for name in os.listdir(self.path)):
            raise InputError(f"Output folder '{self.path}' holds other files. {ELSEWHERE}")
        return False

    def earlier_run(self, differences: Callable[[dict[str, Any]], list[str]]) -> dict[str, Any] | None:
        """The run.json of the same run, if it was begun here. differences names what sets another run apart."""
        if not self.holds_run():
            return None
        saved = self._read_manifest()
        if changed := differences(saved):
            text = f"Output folder '{self.path}' holds a run that differs in: {listing(changed)}. {ELSEWHERE}"
            raise OtherRun(text, changed)
        self._require_writable()
        return saved

    def _require_writable(self) -> None:
        """The summaries are written last. One that another program holds must not stop the run after all its work."""
        for path in self.path.iterdir():
            if _SUMMARY.fullmatch(path.name):
                try:
                    path.open("r+b").close()
                except PermissionError:
                    raise InputError(
                        f"'{path}' is open in another program, or is read-only, and the run must write it anew. "
                        "Close it there, and run again."
                    ) from None

    @contextmanager
    def claimed(self, note: Note) -> Iterator[None]:
        """Keep other runs out. A folder that was made for nothing is removed again."""
        self.holds_run()
        new = not self.path.exists()
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Output folder '{self.path}' cannot be made ({error.strerror}). Choose another."
            ) from None
        try:
            with locked(self.path) as guarded:
                if not guarded:
                    note(f"The disk of '{self.path}' has no file locks. Start no second run in that folder.")
                for name in filter(_DRAFT.fullmatch, os.listdir(self.path)):  # those of a run that was killed
                    with suppress(OSError):
                        (self.path / name).unlink()
                yield
        finally:
            if new:
                with suppress(OSError):
                    self.path.rmdir()

    def read_job(self) -> Job:
        """The job again, with the seed and the number of realizations of the run, and no output."""
        saved = self._read_manifest()
        if "sources" in saved["inputs"]:
            raise InputError(NO_INPUTS)
        if not self.job_file.exists():
            raise InputError(f"The run in '{self.path}' has no {self.job_file.name}. Run it again from its inputs.")
        job, thresholds = read_run_file(self.job_file), self.thresholds()
        levels = (*thresholds, *(level for level in job.thresholds if float(f"{level:.12g}") not in thresholds))
        weighed = {note: note for note in stored_notes(saved)}  # a run file keeps only their text
        notes = tuple(weighed.get(text, text) for text in job.notes)
        job = replace(job, seed=saved["seed"], realizations=saved["realizations"], thresholds=levels, notes=notes)
        caption = (saved.get("captions") or [{}])[0]  # it may have been given when the run was extended
        return replace(job, **{key: text for key, text in caption.items() if text != getattr(job.variables[0], key)})

    def write_record(self, record: Record) -> None:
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

    def write(self, index: int, values: np.ndarray, record: Record, surfaces: np.ndarray | None = None) -> None:
        if surfaces is not None:  # first, since the other file marks the realization as finished
            write_geotiff(self.surfaces(index), surfaces, record.grid.plan(), record.surface_names, True, "elevation")
        names = [variable.name for variable in record.variables]
        write_geotiff(self.realization(index), values, record.grid, names, kind=record.variables[0].kind)

    def write_fit(self, index: int, fit: Fit) -> None:
        """Before the realization, whose file marks it as finished."""
        computed = np.where(np.isnan(fit.computed), None, fit.computed).tolist()  # type: ignore[call-overload]
        write_atomically(self.fit(index), json.dumps({**fit._asdict(), "computed": computed}).encode())

    def read_fit(self, index: int) -> Fit:
        with suppress(OSError, ValueError, TypeError):
            fit = Fit(**parse_json(self.fit(index).read_text(encoding="utf-8")))
            return fit._replace(computed=np.array(fit.computed, float))
        raise InputError(
            f"'{self.fit(index)}' is missing or damaged. Delete {self.realization(index).name} and run again."
        )

    def read(self, index: int, record: Record) -> np.ndarray:
        values = read_values(self.realization(index))
        if values.size != len(record.variables) * record.grid.size:
            raise InputError(f"'{self.realization(index)}' is not of this run. Delete it and run again.")
        return values.reshape(-1, *record.grid.shape)

    def read_surfaces(self, index: int, record: Record) -> np.ndarray:
        path, shape = self.surfaces(index), (len(record.surface_names), record.grid.ny, record.grid.nx)
        with suppress(InputError, ValueError):
            return read_values(path).reshape(shape)
        raise InputError(f"'{path}' is missing or damaged. Delete {self.realization(index).name} and run again.")

    def _read_manifest(self) -> dict[str, Any]:
        try:
            saved = parse_json(self.manifest.read_text(encoding="utf-8"))
            newer = saved["format"] > FORMAT
            if not newer and not {"inputs", "seed", "version", "realizations"} <= saved.keys():
                raise ValueError("entries are missing")
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"'{self.path}' is not a run folder: run.json cannot be read ({error}). Choose another folder."
            ) from None
        if newer:
            raise InputError(f"The run in '{self.path}' has format {saved['format']}. Update GeoRealize to open it.")
        return saved


class MemoryStore:
    """Stands in for the folder when a run has no output."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self._values: dict[int, np.ndarray] = {}
        self._surfaces: dict[int, Any] = {}
        self._fits: dict[int, Fit] = {}

    def finished(self) -> list[int]:
        return sorted(self._values)

    def read_job(self) -> Job:
        return self.job

    def write(self, index: int, values: np.ndarray, record: Record, surfaces: np.ndarray | None = None) -> None:
        self._surfaces[index], self._values[index] = surfaces, values

    def read_surfaces(self, index: int, record: Record) -> np.ndarray:
        return np.array(self._surfaces[index])

    def write_fit(self, index: int, fit: Fit) -> None:
        self._fits[index] = fit

    def read_fit(self, index: int) -> Fit:
        return self._fits[index]

    def read(self, index: int, record: Record) -> np.ndarray:
        return np.asarray(self._values[index], float).reshape(-1, *record.grid.shape)
