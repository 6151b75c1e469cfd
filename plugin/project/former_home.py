"""The place where a project was last read or saved, and what GeoRealize made there, which Save As takes along."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ...core.runs.storage.folder import RunFolder
from ..layers.imported import IMPORTED
from ..layers.sources import file_of
from . import files
from .drawings import is_drawn
from .run_groups import all_run_groups

_ENTRY = ("GeoRealize", "files")  # the names of those beside the project


class Home(NamedTuple):
    folder: Path
    runs: Path
    project_file: Path

    @classmethod
    def of(cls, project: Any) -> Home | None:
        if not project.homePath():
            return None
        return cls(Path(project.homePath()), files.runs_folder(project), Path(project.absoluteFilePath()))

    def holds(self, path: Path) -> bool:
        """Also the runs of another project in the same folder."""
        return self.folder == (path.parents[1] if path.parent.name.endswith(f"_{files.RUNS}") else path.parent)

    def belongings(self, project: Any) -> Iterator[Path]:
        """Not the user's own data. Projects of earlier releases have no list, so the layers tell too."""
        runs = [*sorted(self.runs.glob("*")), *(Path(folder) for folder, _ in reversed(all_run_groups(project)))]
        yield from (run for run in runs if self.folder in run.parents and RunFolder(run).manifest.is_file())
        names = {*project.readListEntry(*_ENTRY)[0], "cross_validation"}
        for layer in project.mapLayers().values():
            if (file := file_of(layer)) is not None and self.folder in file.parents:
                name = file.relative_to(self.folder).parts[0]
                marked = file.parent == self.folder and (is_drawn(layer) or layer.customProperty(IMPORTED))
                names |= {name} if marked or name.startswith("example_") else set()
        yield from (path for path in sorted(self.folder.glob("*")) if path.name in names)

    def store_list(self, project: Any, carried: bool) -> None:
        """With carried, the list is of this same folder and stays valid."""
        names = {path.name for path in files.made(project) if path.parent == self.folder}
        earlier = project.readListEntry(*_ENTRY)[0]
        names = {name for name in names.union(earlier if carried else ()) if (self.folder / name).exists()}
        if names != set(earlier):
            project.writeEntry(*_ENTRY, sorted(names))
