"""Small things that the whole plugin uses."""

from __future__ import annotations

import inspect
import pkgutil
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from qgis.PyQt.QtCore import QCoreApplication
from qgis.PyQt.QtGui import QIcon

ROOT = Path(__file__).parents[1]


def tr(text: str) -> str:
    return QCoreApplication.translate("GeoRealize", text)


def icon(name: str = "icon") -> QIcon:
    return QIcon(str(ROOT / "resources" / f"{name}.svg"))


def subject_icon(subject: str) -> QIcon:
    """The icon of a group of algorithms, such as "Training images"."""
    name = subject.lower().replace(" ", "-")
    return icon(name if (ROOT / "resources" / f"{name}.svg").is_file() else "icon")


def classes_in(package: ModuleType, base: type) -> list[Any]:
    """The subclasses of base that the modules of a package define, so that adding one needs no list."""
    modules = (import_module(f"{package.__name__}.{item.name}") for item in pkgutil.iter_modules(package.__path__))
    return [
        found
        for module in modules
        for _, found in inspect.getmembers(module, inspect.isclass)
        if issubclass(found, base) and found.__module__ == module.__name__
    ]
