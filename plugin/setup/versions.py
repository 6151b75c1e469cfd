"""The least versions of the packages, and those of QGIS that are older."""

from __future__ import annotations

import platform
import re
import sys
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

# Those of the QGIS builds for Windows with Python 3.9, and the last numba for their numpy. `make platforms` runs them.
LEAST = {"numpy": "1.20", "scipy": "1.6", "numba": "0.56", "matplotlib": "3.5"}


def outdated_packages(names: tuple[str, ...]) -> dict[str, str]:
    """The versions of those that are too old. All rest on numpy, so it always counts."""
    found = {name: _version(name) for name in ("numpy", *names) if name in LEAST}
    return {name: version for name, version in found.items() if () < _numbers(version) < _numbers(LEAST[name])}


def beyond_numba() -> str:
    """What is too new for numba 0.62, its last release for Intel Macs; empty on other computers."""
    if (sys.platform, platform.machine()) != ("darwin", "x86_64"):
        return ""
    if sys.version_info >= (3, 14):
        return "Python {}.{}".format(*sys.version_info)
    return f"numpy {_version('numpy')}" if _numbers(_version("numpy")) >= (2, 4) else ""


def _version(name: str) -> str:
    """Of the copy that an import would give, without importing it; empty if nothing tells."""
    if version := getattr(sys.modules.get(name), "__version__", ""):
        return str(version)
    spec = find_spec(name)
    if spec is None or spec.origin is None:
        return ""
    site = Path(spec.origin).parents[1 if spec.submodule_search_locations else 0]
    # An upgrade may have left the record of an older release behind.
    records = metadata.distributions(name=name, path=[str(site)])
    return max((record.version or "" for record in records), key=_numbers, default="")


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)[:2]))
