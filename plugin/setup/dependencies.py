"""The packages that GeoRealize needs and QGIS may not bring, and their place in the user's profile."""

from __future__ import annotations

import importlib
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from qgis.core import QgsApplication

REQUIRED = ("scipy", "numba")  # by every run; GDAL is that of QGIS
FOR_THE_DOCK = (*REQUIRED, "matplotlib")
OPTIONAL = "pyfftw"
WANTED = (*FOR_THE_DOCK, OPTIONAL)

UNFINISHED = "unfinished"  # the prefix of an install that is under way, or was interrupted
# Where pip puts packages under a prefix: on Windows, on macOS and Linux, and on Debian.
_LAYOUTS = ("Lib/site-packages", "lib*/python*/*-packages", "local/lib*/python*/*-packages")


def packages_folder() -> Path:
    """It holds one pip prefix for each install. Binaries suit one Python and one numpy, so each pair has its own."""
    python = "python{}.{}".format(*sys.version_info)
    name = f"{python}-numpy{'.'.join(np.__version__.split('.')[:2])}-{sysconfig.get_platform()}"
    return Path(QgsApplication.qgisSettingsDirPath()) / "georealize" / name


def use_profile_packages() -> None:
    """Make them importable. They come last on the path, so whatever QGIS has wins."""
    for prefix in sorted(packages_folder().glob("*")):
        for site in (str(path) for layout in _LAYOUTS for path in prefix.glob(layout)):
            if prefix.name != UNFINISHED and site not in sys.path:
                sys.path.append(site)
    importlib.invalidate_caches()


def missing_packages(names: tuple[str, ...] = REQUIRED) -> list[str]:
    if not all(map(find_spec, names)):
        use_profile_packages()  # they may have been installed by hand since the start
    return [name for name in names if find_spec(name) is None]
