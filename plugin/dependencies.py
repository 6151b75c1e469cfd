"""The packages that a run needs and QGIS does not bring."""

from __future__ import annotations

from importlib.util import find_spec

from ..core.errors import InputError

REQUIRED = ("scipy", "numba", "rasterio")


def missing_packages() -> list[str]:
    return [name for name in REQUIRED if find_spec(name) is None]


def require_packages() -> None:
    missing = missing_packages()
    if missing:
        import numpy

        raise InputError(
            f"GeoRealize needs these Python packages: {', '.join(missing)}. Install them into QGIS's Python, keeping "
            f"its numpy, and restart QGIS: python3 -m pip install numpy=={numpy.__version__} {' '.join(missing)}"
        )
