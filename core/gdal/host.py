"""The GDAL of QGIS, through its own bindings. Their settings are shared with QGIS and every other plugin."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any


class GdalError(Exception):
    """What GDAL said when it failed."""


def host_serves(package: str) -> bool:
    """Whether osgeo does a package's work: in QGIS, so that no second copy of a library loads, or for want of it."""
    return ("qgis.core" in sys.modules or find_spec(package) is None) and find_spec("osgeo") is not None


@contextmanager
def session(**options: str) -> Iterator[Any]:
    """Yield osgeo.gdal, quiet and with these options on this thread alone.

    Whether the bindings raise or return None is one switch for the whole process, so both are met and it is left be.
    """
    from osgeo import gdal

    before = {name: gdal.GetThreadLocalConfigOption(name, None) for name in options}
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    gdal.ErrorReset()
    try:
        for name, value in options.items():
            gdal.SetThreadLocalConfigOption(name, value)
        yield gdal
    except RuntimeError as error:
        raise GdalError(str(error)) from None
    finally:
        for name, value in before.items():
            gdal.SetThreadLocalConfigOption(name, value)
        gdal.PopErrorHandler()


def checked(result: Any) -> Any:
    """The result of a call that gives None when it fails."""
    if result is None:
        from osgeo import gdal

        raise GdalError(gdal.GetLastErrorMsg() or "not in a known format")
    return result
