"""The one way into rasterio."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


def load_rasterio() -> Any:
    """Importing it names its own certificates in the environment, where QGIS's GDAL and PROJ would take them up."""
    unset = {"GDAL_CURL_CA_BUNDLE", "PROJ_CURL_CA_BUNDLE"} - set(os.environ) if "qgis.core" in sys.modules else ()
    import rasterio

    for name in unset:
        os.environ.pop(name, None)
    return rasterio


@contextmanager
def rasterio_session() -> Iterator[Any]:
    """Yield rasterio, ready for use on this thread.

    A rasterio wheel brings its own PROJ, which fails on the proj.db that QGIS names in PROJ_LIB or PROJ_DATA.
    Pointing that copy at its own data leaves the process's environment and QGIS's PROJ alone.
    """
    rasterio = load_rasterio()
    from rasterio.env import PROJDataFinder, set_proj_data_search_path

    with rasterio.Env():
        own_data = PROJDataFinder().search_wheel()
        if own_data:
            set_proj_data_search_path(own_data)
        yield rasterio
