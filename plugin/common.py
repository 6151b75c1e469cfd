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


def classes_in(package: ModuleType, base: type, attribute: str) -> list[Any]:
    """The subclasses of base in a package that have the attribute, so that adding one needs no list."""
    modules = (import_module(item.name) for item in pkgutil.walk_packages(package.__path__, f"{package.__name__}."))
    return [
        found
        for module in modules
        for _, found in inspect.getmembers(module, inspect.isclass)
        if issubclass(found, base) and found.__module__ == module.__name__ and hasattr(found, attribute)
    ]
