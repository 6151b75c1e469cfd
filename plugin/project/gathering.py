"""When a project is saved, what was made for it elsewhere is brought beside it.

Files are copied first, the layers are pointed at the copies, and only then are the originals removed. So nothing is
lost where a disk fills up, or where open files cannot be moved, as on Windows. After Save As the originals stay, as
they were, for the old project.
"""

from __future__ import annotations

import os
import re
import shutil
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingUtils

from ...core.errors import InputError
from ...core.runs.storage.folder import RunFolder
from ...core.runs.storage.lock import LOCK, locked
from ..common import tr
from ..layers.imported import IMPORTED
from ..layers.new_layers import free_path
from ..layers.results import RUN_PROPERTY
from ..layers.sources import file_of, layers_in, repoint
from . import files, run_settings
from .drawings import is_drawn, save_drawings
from .former_home import Home
from .run_groups import all_run_groups
from .settings import Settings

_UNCOPIED = (LOCK, "-wal", "-shm", "-journal")  # the copy of a GeoPackage has what these hold


def remove_original(old: Path) -> bool:
    """False while one of its files is still open, on Windows."""
    if old.is_dir():
        shutil.rmtree(old, ignore_errors=True)
    for path in () if old.is_dir() else (*_companions(old), old):
        with suppress(OSError):
            path.unlink()
    emptied = (old.parent, old.parent.parent) if old.parent.name == files.RUNS else (old.parent,)
    for folder in emptied:
        with suppress(OSError):
            folder.rmdir()
    return not old.exists()


def gather(project: Any, remove: Callable[[Path], Any] = remove_original, former: Home | None = None) -> list[str]:
    """Return what had to stay where it is, and why. The next save tries again."""
    temporary, home = Path(QgsProcessingUtils.tempFolder()), Home.of(project)
    if home is None or temporary in (home.folder / "project").parents:
        return []
    moved = former is not None and former.folder != home.folder
    if former is not None and moved:
        files.record_made(project, *former.belongings(project))
    left = [path for path in files.made(project) if path.exists() and not home.holds(path)]
    with _drawings_kept(project, left):
        problems = save_drawings(project) + _bring_all(project, left, temporary, remove)
    home.store_list(project, carried=not moved)
    if former is not None and (moved or left):
        with suppress(InputError):  # the dock tells of settings that cannot be read
            settings = Settings.read(project, former.project_file.parent)
            if settings.pages:
                settings.write(project)
    return problems


@contextmanager
def _drawings_kept(project: Any, left: list[Path]) -> Iterator[None]:
    """Edits can be saved only to the file that is open. The old project gets its own back once that is copied."""
    edited = {file_of(layer) for layer in project.mapLayers().values() if is_drawn(layer) and layer.isModified()}
    with ExitStack() as stack:
        before = {path: stack.enter_context(closing(sqlite3.connect(":memory:"))) for path in left if path in edited}
        for path, saved in list(before.items()):
            try:
                stack.enter_context(closing(sqlite3.connect(path))).backup(saved)
            except sqlite3.Error:
                del before[path]
        yield
        for path, saved in before.items():
            if files.after_moves(project, path) != path:
                with suppress(sqlite3.Error), closing(sqlite3.connect(path)) as original:
                    saved.backup(original)


def _bring_all(project: Any, left: list[Path], temporary: Path, remove: Callable[[Path], Any]) -> list[str]:
    own, problems, runs = files.unsaved_folder(project), [], []
    for old in dict.fromkeys([*left, *_scattered(project, own, temporary)]):
        try:
            new = _bring(project, old, remove if own in old.parents else None)
        except (OSError, InputError, sqlite3.Error) as error:
            text = tr("'{}' stays in {} until the project is saved again. {}")
            problems.append(text.format(old.name, old.parent, getattr(error, "strerror", None) or error))
        else:
            runs += [(old, new)] if RunFolder(new).manifest.exists() else []
    for old, new in runs:
        with suppress(OSError):
            run_settings.follow_moves(project, old, new)
    return problems


def _scattered(project: Any, own: Path, temporary: Path) -> Iterator[Path]:
    """This project's files in the profile, those of earlier ones that it uses, and temporary runs and imports."""
    found = sorted(path for path in (*own.glob("*"), *own.glob(f"{files.RUNS}/*")) if path != own / files.RUNS)
    for folder, _ in reversed(all_run_groups(project)):
        if temporary in Path(folder).parents and RunFolder(folder).manifest.exists():
            found.append(Path(folder))
    imports = (file_of(layer) for layer in project.mapLayers().values() if layer.customProperty(IMPORTED))
    found += [file for file in imports if file is not None and temporary in file.parents]
    profile = files.profile_folder()
    for file in filter(None, map(file_of, project.mapLayers().values())):
        if profile in file.parents:
            inside = re.match(rf"(layers|unsaved/[^/]+(/{files.RUNS})?)/[^/]+", file.relative_to(profile).as_posix())
            found += [profile / inside[0]] if inside else []
    for path in found:
        done = files.after_moves(project, path) != path and not layers_in(project, path)
        if path.exists() and not done and not _is_companion(path):
            yield path


def _companions(path: Path) -> list[Path]:
    """Such as the style and the statistics of a raster."""
    names = (f"{path.name}.aux.xml", f"{path.name}.ovr", f"{path.stem}.qml", f"{path.stem}.csvt")
    return [path.with_name(name) for name in names if name != path.name and path.with_name(name).is_file()]


def _is_companion(path: Path) -> bool:
    return path.name.endswith((".aux.xml", ".ovr", ".qml", ".csvt", *_UNCOPIED))


def _bring(project: Any, old: Path, remove: Callable[[Path], Any] | None) -> Path:
    """Without remove, the original stays for whoever else may use it."""
    layers, run = layers_in(project, old), RunFolder(old)
    if edited := [layer.name() for layer in layers if layer.isEditable() and layer.isModified()]:
        raise InputError(tr("The layer '{}' has edits that are not saved.").format(edited[0]))
    is_run = run.manifest.exists() or old.parent.name == files.RUNS
    with ExitStack() as stack:
        if is_run:
            try:
                with suppress(OSError):  # a folder that cannot be written has no run under way
                    stack.enter_context(locked(old))
            except InputError:
                raise InputError(tr("It is still running.")) from None
            numbered = re.fullmatch(r"\d+_(.+)", old.name)
            new = files.new_run_folder(project, numbered[1] if numbered else run.read_record().title)
        else:
            unnamed = layers and old.stem == "OUTPUT"  # as Processing calls its temporary files
            new = free_path(Path(project.homePath()), layers[0].name() if unnamed else old.stem, old.suffix)
        if old.is_dir():
            pairs = {file: new / file.relative_to(old) for file in old.rglob("*") if file.is_file()}
        else:
            pairs = {file: new.with_name(new.stem + file.name[len(old.stem) :]) for file in (old, *_companions(old))}
        groups = [group for folder, group in all_run_groups(project) if Path(folder) == old]
        _copy_all(pairs, new, linked=set(pairs) - set(map(file_of, layers)) if remove else set())
        files.record_move(project, old, new)
        for layer in layers:
            _follow(layer, files.after_moves(project, file_of(layer)))
        for group in groups:
            group.setCustomProperty(RUN_PROPERTY, str(new))
    if remove and all(layer.isValid() for layer in layers):
        remove(old)
    return new


def _copy_all(pairs: dict[Path, Path], new: Path, linked: set[Path]) -> None:
    """All of them, or none. A link costs no time or space, and serves for a file that is closed and will be removed."""
    made = []
    try:
        for source, target in pairs.items():
            if not source.name.endswith(_UNCOPIED) and not target.exists():
                target.parent.mkdir(parents=True, exist_ok=True)
                made.append(target)
                _copy(source, target, source in linked)
    except (OSError, sqlite3.Error):
        for path in made:
            with suppress(OSError):
                path.unlink()
        with suppress(OSError):
            new.rmdir()
        raise


def _copy(source: Path, target: Path, link: bool) -> None:
    if source.suffix == ".gpkg":  # its latest changes may still be in a file beside it
        with closing(sqlite3.connect(source)) as original, closing(sqlite3.connect(target)) as copy:
            original.backup(copy)
            copy.execute("PRAGMA journal_mode=DELETE")
        return
    if link:
        with suppress(OSError):  # another disk, or one without links
            return os.link(source, target)
    shutil.copy2(source, target)


def _follow(layer: Any, path: Path) -> None:
    editing = layer.isEditable()
    if editing:
        layer.rollBack()  # it has no edits
    selected = layer.selectedFeatureIds() if hasattr(layer, "selectedFeatureIds") else []
    repoint(layer, path)
    if selected:
        layer.selectByIds(selected)
    if editing:
        layer.startEditing()
