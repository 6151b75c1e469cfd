"""Gathers the strings to translate: python -m georealize.tools.strings [LANGUAGE...]

It updates resources/i18n/georealize_LANGUAGE.ts for the languages given and those already there, keeping their
translations. Where Qt's lrelease is installed, it compiles them too.
"""

from __future__ import annotations

import ast
import re
import shutil
import subprocess  # nosec B404
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QCoreApplication, QTranslator
from qgis.PyQt.QtXml import QDomDocument

from ..core.compiled.compilation import STAGE as COMPILING
from ..core.gaussian.covariance.kinds import KINDS
from ..plugin import algorithms
from ..plugin.algorithms.algorithm import Algorithm
from ..plugin.common import ROOT, classes_in
from ..plugin.translation import FOLDER

CONTEXT = "GeoRealize"
_SHOWN = ("panels.py", "plots.py", "findings.py", "variograms.py")  # the files of core whose prose the dock shows
_PROSE = re.compile(r"(\d-)?[A-Z][a-z]*([ ,:…-].*)?$", re.DOTALL)


class Listener(QTranslator):
    """Hears every string that passes through tr() while it is installed."""

    def __init__(self) -> None:
        super().__init__()
        self.heard: set[str] = set()

    def translate(self, context: str, text: str, disambiguation: Any = None, n: int = -1) -> None:
        if context == CONTEXT and text:
            self.heard.add(text)


def all_strings() -> list[str]:
    kinds = (kind.replace("_", " ").capitalize() for kind in KINDS)  # as the model editor lists them
    return sorted({*_written(), *_declared(), *kinds, COMPILING})


def _written() -> Iterator[str]:
    """What is handed to tr() or names a stage, and the prose in tables, which reaches tr() through a variable."""
    for part in ("core", "plugin", "ui"):
        for path in (ROOT / part).rglob("*.py"):
            yield from _literals(ast.parse(path.read_text("utf-8")), prose=part != "core" or path.name in _SHOWN)


def _literals(node: Any, prose: bool) -> Iterator[str]:
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return  # a docstring
    if isinstance(node, ast.Constant):
        if prose and isinstance(node.value, str) and _PROSE.match(node.value):
            yield node.value
        return
    if isinstance(node, ast.Call) and getattr(node.func, "id", getattr(node.func, "attr", "")) in ("tr", "stage"):
        for argument in node.args[:1]:
            options = (argument.body, argument.orelse) if isinstance(argument, ast.IfExp) else (argument,)
            yield from (str(option.value) for option in options if isinstance(option, ast.Constant))
    for child in ast.iter_child_nodes(node):
        yield from _literals(child, prose and not isinstance(node, (ast.JoinedStr, ast.Raise)))


def _declared() -> set[str]:
    """Labels, choices and help, as the algorithms ask for them when they declare their parameters."""
    listener = Listener()
    QCoreApplication.installTranslator(listener)
    try:
        for kind in classes_in(algorithms, Algorithm, "key"):
            algorithm = kind().create()
            titles = (title for title, _ in algorithm.layout)
            marks = [item.metadata() for item in algorithm.parameterDefinitions()]
            listener.heard.update(own[key] for own in marks for key in ("unset", "unit") if key in own)
            listener.heard.update((kind.title, kind.subject, kind.summary, *titles))
    finally:
        QCoreApplication.removeTranslator(listener)
    return listener.heard


def update(path: Path, strings: list[str]) -> None:
    """Write a Qt Linguist file. The translations that it holds are kept, those of vanished strings too."""
    document = QDomDocument()
    language = path.stem.partition("_")[2]
    empty = f'<!DOCTYPE TS><TS version="2.1" language="{language}"><context><name>{CONTEXT}</name></context></TS>'
    if not document.setContent(path.read_text("utf-8") if path.exists() else empty)[0]:
        sys.exit(f"'{path}' is not a Qt Linguist file. Mend or remove it.")
    sources, context = document.elementsByTagName("source"), document.elementsByTagName("context").at(0)
    present = {sources.at(index).toElement().text() for index in range(sources.count())}
    for text in strings:
        if text not in present:
            message = context.appendChild(document.createElement("message"))
            message.appendChild(document.createElement("source")).appendChild(document.createTextNode(text))
            message.appendChild(document.createElement("translation")).toElement().setAttribute("type", "unfinished")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(document.toString(2), "utf-8")


def compile_translation(path: Path) -> bool:
    program = shutil.which("lrelease")
    if program:
        subprocess.run([program, "-silent", str(path)], check=True)  # nosec B603
    return bool(program)


def main() -> None:
    application = QgsApplication([], False)
    application.initQgis()
    strings = all_strings()
    paths = {*FOLDER.glob("georealize_*.ts"), *(FOLDER / f"georealize_{language}.ts" for language in sys.argv[1:])}
    print(f"{len(strings)} strings." + ("" if paths else " Name a language, such as de or pt_BR, to start its file."))
    for path in sorted(paths):
        update(path, strings)
        print(path if compile_translation(path) else f"{path} (not compiled: Qt's lrelease is missing)")
    application.exitQgis()


if __name__ == "__main__":
    main()
