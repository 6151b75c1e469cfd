"""Finds Qt 5 spellings: python -m georealize.tools.qt6_spelling FILE...

These are what PyQt 6 refuses, and what QGIS's pyqt5_to_pyqt6.py reports to the plugin repository.
Enums are judged by asking the installed bindings, so they need no list. What is reached through an object whose
class the source does not name, as in ``widget.Accepted``, cannot be seen.
"""

from __future__ import annotations

import ast
import sys
from collections.abc import Iterator
from enum import Enum
from importlib import import_module
from pathlib import Path
from typing import Any

GONE = {
    *("exec_", "print_", "pyrcc5", "qApp", "QDesktopWidget", "QRegExp", "QRegExpValidator", "QTextCodec", "QMatrix"),
    *("MidButton", "ItemIsTristate", "setMargin", "setTabStopWidth", "setResizeMode", "toTime_t", "fromTime_t"),
    *("localPos", "screenPos", "windowPos", "posF", "byteCount", "setAutoCompletion", "setConfirmOverwrite"),
}


def problems(source: str) -> Iterator[tuple[int, str]]:
    """The line and the remedy of each."""
    nodes = list(ast.walk(ast.parse(source)))
    imported: dict[str, Any] = {}
    for node in nodes:
        if isinstance(node, (ast.Import, ast.ImportFrom)):
            module = getattr(node, "module", None) or ""
            for alias in node.names:
                if (module or alias.name).startswith(("PyQt5", "PyQt6", "PySide", "sip")):
                    yield node.lineno, "import through qgis.PyQt"
                elif alias.name in GONE:
                    yield node.lineno, f"{alias.name} is gone"
                elif module.startswith("matplotlib") and "qt5" in module:
                    yield node.lineno, "use matplotlib's backend_qtagg"
                elif module.startswith("qgis."):
                    imported[alias.asname or alias.name] = getattr(import_module(module), alias.name, None)
    for node in nodes:
        if isinstance(node, ast.Attribute):
            owner, value = _resolve(node.value, imported), _resolve(node, imported)
            if node.attr in GONE:
                yield node.lineno, f"{node.attr} is gone"
            elif isinstance(owner, type) and _is_short(value, owner):
                yield node.lineno, f"write {ast.unparse(node.value)}.{type(value).__name__}.{node.attr}"
            elif node.attr == "width" and "fontmetrics" in ast.unparse(node.value).lower():
                yield node.lineno, "write horizontalAdvance"


def _resolve(node: ast.AST, imported: dict[str, Any]) -> Any:
    if isinstance(node, ast.Attribute):
        return getattr(_resolve(node.value, imported), node.attr, None)
    return imported.get(node.id) if isinstance(node, ast.Name) else None


def _is_short(value: Any, owner: type) -> bool:
    """QGIS 4 keeps the short names of its own enums, but the plugin repository takes them for a sign of Qt 5."""
    is_enum = isinstance(value, Enum) or type(type(value)).__name__ == "enumtype"
    # qgis.PyQt keeps QVariant.Int and its like, and QGIS's script accepts them.
    return is_enum and not isinstance(value, owner) and owner.__name__ != "QVariant"


if __name__ == "__main__":
    found = [
        f"{file}:{line}: {text}" for file in sys.argv[1:] for line, text in problems(Path(file).read_text("utf-8"))
    ]
    sys.exit("\n".join(found) or 0)
