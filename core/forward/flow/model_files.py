"""The input files of a user's MODFLOW 6 simulation, read into memory so that nothing ever runs in their folder."""

from __future__ import annotations

import hashlib
import os
import re
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError

ROOT = "mfsim.nam"
_WORD = re.compile(r"""'[^']*'|"[^"]*"|[^\s,]+""")
_NAMES_A_FILE = re.compile(r"^.*(?:OPEN/CLOSE|FILEIN|FILEOUT).*$", re.IGNORECASE | re.MULTILINE)
_LINE = re.compile(r"^.*$", re.MULTILINE)
_PACKAGE = re.compile(r"[A-Z0-9-]+6")
_COMMENT = ("#", "!", "//")


class Package(NamedTuple):
    kind: str  # such as NPF6
    name: str  # of its file in the copy
    parent: str  # the file that names it


def words(line: str) -> list[str]:
    found = _WORD.findall(line)
    end = next((at for at, word in enumerate(found) if word.startswith(_COMMENT)), len(found))
    return [word.strip("'\"") for word in found[:end]]


class ModelFiles:
    """All that mfsim.nam leads to. A file that it names outside its folder, to read or to write, is brought inside."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        path = Path(folder).expanduser()
        self.folder = path.parent if path.name.lower() == ROOT else path
        if not (self.folder / ROOT).is_file():
            raise InputError(f"'{self.folder}' holds no {ROOT}. Choose the folder of a MODFLOW 6 simulation.")
        self.contents: dict[str, bytes] = {}
        self.packages: list[Package] = []
        self.outputs: list[str] = []
        self._outside: dict[str, str] = {}
        self._read(ROOT, "NAM")

    def text(self, name: str) -> str:
        return self.contents[name].decode("utf-8", "surrogateescape")

    def set_text(self, name: str, text: str) -> None:
        self.contents[name] = text.encode("utf-8", "surrogateescape")

    def fingerprint(self) -> str:
        digest = hashlib.sha256()
        for name in sorted(self.contents):
            digest.update(hashlib.sha256(self.contents[name]).digest())
        return digest.hexdigest()

    def write(self, folder: Path, changed: dict[str, bytes] | None = None) -> None:
        for name in (*self.contents, *self.outputs):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        for name, content in {**self.contents, **(changed or {})}.items():
            (folder / name).write_bytes(content)

    def _inside(self, given: str) -> str:
        path = os.path.normpath(given.replace("\\", "/")).replace("\\", "/")
        if not re.match(r"/|\.\./|[A-Za-z]:", path):
            return path
        return self._outside.setdefault(path, f"outside/{len(self._outside) + 1}_{path.rpartition('/')[2]}")

    def _read(self, given: str, kind: str) -> str:
        if (name := self._inside(given)) in self.contents:
            return name
        try:
            self.contents[name] = (self.folder / given.replace("\\", "/")).read_bytes()
        except OSError as error:
            raise InputError(
                f"The MODFLOW model in '{self.folder}' needs '{given}', which cannot be read ({error.strerror}). "
                "Put that file there."
            ) from None
        if kind != "DATA":
            lines = _LINE if kind == "NAM" else _NAMES_A_FILE
            self.set_text(name, lines.sub(lambda line: self._followed(line[0], name, kind), self.text(name)))
        return name

    def _followed(self, line: str, parent: str, kind: str) -> str:
        """The line with the name that its file has in the copy."""
        found = words(line)
        keys = [word.upper() for word in found]
        at = next((at for at, key in enumerate(keys[:-1], 1) if key in ("OPEN/CLOSE", "FILEIN", "FILEOUT")), 0)
        if not at and not (kind == "NAM" and len(keys) > 1 and (keys[0] == "LIST" or _PACKAGE.fullmatch(keys[0]))):
            return line
        at = at or 1
        if keys[at - 1] in ("FILEOUT", "LIST"):
            self.outputs.append(name := self._inside(found[at]))
        elif keys[at - 1] == "OPEN/CLOSE":
            name = self._read(found[at], "DATA")
        else:
            is_model = parent == ROOT and re.fullmatch(r"(GW[FTE]|PRT|CHF|OLF)6", keys[0])
            name = self._read(found[at], "NAM" if is_model else "PACKAGE" if _PACKAGE.fullmatch(keys[0]) else "DATA")
            self.packages.append(Package(keys[0], name, parent))
        if name == found[at]:
            return line
        start, end = list(_WORD.finditer(line))[at].span()
        return line[:start] + (f"'{name}'" if re.search(r"[\s,]", name) else name) + line[end:]
