"""Finding log files, and telling their formats by their content."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ....errors import InputError, listing
from ....progress import Task
from ...tables.table import MAX_BYTES
from ...text import HEAD, first_lines, read_text
from . import ags_groups, gef, las
from .ags import AgsFile
from .log import LogFile, subject_of

SUFFIXES = (".ags", ".gef", ".las")
_FORMATS: tuple[tuple[re.Pattern[str], type[LogFile]], ...] = (
    (gef.START, gef.GefFile),
    (las.START, las.LasFile),
    (ags_groups.START, AgsFile),
)


def _format_of(text: str) -> type[LogFile] | None:
    heads = (text[:size] for size in (512, HEAD))  # most begin at once, but some after many remarks
    return next((kind for head in heads for start, kind in _FORMATS if start.search(head)), None)


def is_log_file(path: Path) -> bool:
    """Whatever it is called. A point cloud that is called .las is none."""
    try:
        return path.is_file() and _format_of("\n".join(first_lines(path))) is not None
    except InputError:  # such as a workbook that is called .zip
        return False


def log_paths(source: Any) -> list[Path] | None:
    """The files that a list, a folder, a pattern such as '*.las' or one path stands for. None for a table."""
    if isinstance(source, (str, os.PathLike)):
        path = Path(source).expanduser()
        if os.path.isfile(path):
            return [path] if path.suffix.lower() in SUFFIXES or is_log_file(path) else None
        return _inside(path) if os.path.isdir(path) or re.search(r"[*?]", path.name) else None
    if not isinstance(source, (list, tuple, set, Iterator)):
        return None
    paths = []
    for item in sorted(source, key=str) if isinstance(source, set) else source:
        if not isinstance(item, (str, os.PathLike)):
            raise InputError(f"A list of logs must hold the paths of AGS, GEF or LAS files, not {type(item).__name__}.")
        paths += log_paths(item) or [Path(item).expanduser()]
    if not paths:
        raise InputError("The list of log files is empty. Check the folder and the pattern that it came from.")
    return list(dict.fromkeys(paths))


def _inside(path: Path) -> list[Path]:
    if os.path.isdir(path):
        found = [own for own in path.iterdir() if own.suffix.lower() in SUFFIXES]
    else:
        found = list(map(Path, glob.glob(str(path), recursive=True)))
    # macOS leaves a hidden twin beside each file on a foreign disk.
    if not (found := sorted(own for own in found if own.is_file() and not own.name.startswith("."))):
        raise InputError(f"'{path}' holds no AGS, GEF or LAS files. Check the path.")
    return found


def opened_files(paths: Sequence[Path], encoding: str | None, task: Task) -> Iterator[LogFile]:
    """One at a time, so that a thousand need no more memory than what is taken from them."""
    for number, path in enumerate(paths):
        task.update(number / len(paths))
        subject = subject_of(path)
        if path.suffix.lower() == ".las" and first_lines(path)[0].startswith("LASF"):
            raise InputError(f"{subject} is a point cloud, not a well log. Leave it out.")
        text = read_text(path, subject, encoding, MAX_BYTES)[0].replace("\r\n", "\n").replace("\r", "\n")
        if not text.strip():
            raise InputError(f"{subject} is empty. Export it again, or leave it out.")
        if (kind := _format_of(text)) is None:
            raise InputError(f"{subject} is no AGS, GEF or LAS file. Leave it out, or read it alone if it is a table.")
        yield kind(path, text)


def logged_columns(paths: Sequence[Path], encoding: str | None) -> tuple[list[str], str | None]:
    """What these files offer as logged values, and the usual one."""
    columns: dict[str, None] = {}
    usual = None
    for file in opened_files(paths, encoding, Task()):
        columns.update(dict.fromkeys(file.columns()))
        usual = usual or file.usual()
    return list(columns), usual


def chosen_column(paths: Sequence[Path], value: Any, encoding: str | None) -> str:
    """The one that is named, or numbered from 1, or else the usual one of the first file that has one."""
    if isinstance(value, str):
        return value
    for path in paths:
        columns, usual = logged_columns([path], encoding)
        if value is not None:
            usual = columns[value - 1] if isinstance(value, int) and 0 < value <= len(columns) else None
        if usual:
            return usual
        if columns:
            break
    else:
        raise InputError(f"{subject_of(path)} holds nothing that was logged at depths in holes. Check the export.")
    raise InputError(
        f"{subject_of(path)}: say what to read, as the logged column (value=). It has {listing(columns, 40)}."
    )
