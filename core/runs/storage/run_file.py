"""The run file: a job with all its inputs, as a zip of job.json and .npy arrays."""

from __future__ import annotations

import io
import json
import os
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import IO, TypeVar

import numpy as np

from .... import __version__
from ...data.measurements import Measurements
from ...errors import InputError
from ...formats.atomic import atomic_file
from ...formats.stored_json import parse_json
from ...memory import require_memory
from ...progress import Task
from ..job import Job
from .codec import decode, encode

FORMAT = 1
SUFFIX = ".georun"
_INDEX = "job.json"
_NOUNS: dict[type, str] = {Job: "run file", Measurements: "file of measurements"}
T = TypeVar("T", Job, Measurements)
_PIECE = 1 << 22  # bytes compressed between two looks at Cancel


def write_run_file(path: str | os.PathLike[str], job: Job, task: Task | None = None) -> None:
    with atomic_file(Path(path)) as file:
        _write(file, job, task or Task())


def read_run_file(path: str | os.PathLike[str]) -> Job:
    return _opened(path, Job)


def write_measurements(path: Path, measurements: Measurements, task: Task) -> None:
    """Alone, in the same format, for a front end to add to a job."""
    with atomic_file(path) as file:
        _write(file, measurements, task)


def read_measurements(path: Path) -> Measurements:
    return _opened(path, Measurements)


def _opened(path: str | os.PathLike[str], kind: type[T]) -> T:
    subject = f"{_NOUNS[kind].capitalize()} '{path}'"
    try:
        with open(path, "rb") as file:
            return _read(file, subject, kind)
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"{subject} cannot be opened ({error.strerror}). Check the path.") from None


def is_whole(path: Path) -> bool:
    """Whether a run file is there, and matches its checksums."""
    try:
        with zipfile.ZipFile(path) as archive:
            return _INDEX in archive.namelist() and archive.testzip() is None
    except Exception:  # zipfile and zlib each fail in many ways
        return False


def packed(job: Job, task: Task) -> bytes:
    buffer = io.BytesIO()
    _write(buffer, job, task)
    return buffer.getvalue()


def unpacked(content: bytes) -> Job:
    return _read(io.BytesIO(content), "The job", Job)


def _write(file: IO[bytes], value: Job | Measurements, task: Task) -> None:
    arrays: dict[int, tuple[str, np.ndarray]] = {}  # by identity: a raster that trains and conditions is stored once

    def keep(array: np.ndarray) -> str:
        return arrays.setdefault(id(array), (f"{len(arrays)}.npy", array))[0]

    if isinstance(value, Job):  # threads and the output belong to the machine that runs it
        stored = encode(replace(value, threads=None, output=None), keep)
        del stored["threads"], stored["output"]
    else:
        stored = encode(value, keep)
    index = json.dumps({"format": FORMAT, "version": __version__, type(value).__name__.lower(): stored}, indent=1)
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open(_INDEX, "w") as member:  # without a date, so that one job is always the same bytes
            member.write(index.encode())
        for name, given in arrays.values():
            array = np.asarray(given, order="C")
            with archive.open(name, "w", force_zip64=True) as member:
                np.lib.format.write_array_header_1_0(member, np.lib.format.header_data_from_array_1_0(array))
                content = array.reshape(-1).view(np.uint8)
                for first in range(0, len(content), _PIECE):
                    task.update()
                    member.write(content[first : first + _PIECE].data)


def _read(file: IO[bytes], subject: str, kind: type[T]) -> T:
    try:
        with zipfile.ZipFile(file) as archive:
            # Constructors copy their arrays.
            require_memory(
                2 * sum(item.file_size for item in archive.infolist()), "Reading it", "Free some, or raise the limit."
            )
            saved = parse_json(archive.read(_INDEX))
            if saved["format"] > FORMAT:
                raise InputError(f"It has format {saved['format']}. Update GeoRealize to run it.")

            def fetch(name: str) -> np.ndarray:
                with archive.open(name) as member:
                    array = np.lib.format.read_array(member, allow_pickle=False)
                    if member.read(1):  # the checksum is compared at the end only
                        raise ValueError(f"{name} is longer than it says")
                    return array

            value = decode(saved.get(key := kind.__name__.lower()), fetch)
            if not isinstance(value, kind):
                raise ValueError(f"it holds no {key}")
            return value
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None
    except MemoryError:
        raise
    except Exception as error:  # zipfile, zlib, json and numpy each fail in many ways
        raise InputError(f"{subject} is damaged, or is no {_NOUNS[kind]} ({error}). Export or copy it again.") from None
