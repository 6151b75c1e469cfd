"""The one way into rasterio."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def rasterio_session() -> Iterator[Any]:
    """Yield rasterio, ready for use on this thread.

    A rasterio wheel brings its own PROJ, which fails on the proj.db that QGIS names in PROJ_LIB or PROJ_DATA.
    Pointing that copy at its own data leaves the process's environment and QGIS's PROJ alone.
    """
    import rasterio
    from rasterio.env import PROJDataFinder, set_proj_data_search_path

    with rasterio.Env():
        own_data = PROJDataFinder().search_wheel()
        if own_data:
            set_proj_data_search_path(own_data)
        yield rasterio
