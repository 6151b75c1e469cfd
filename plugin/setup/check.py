"""The check that comes before any work."""

from __future__ import annotations

from ...core.errors import InputError
from ..common import tr
from .dependencies import missing_packages
from .installer import command_by_hand


def require_packages() -> None:
    missing = missing_packages()
    if missing:
        raise InputError(
            tr(
                "GeoRealize needs these Python packages: {}. Choose Raster ► GeoRealize in QGIS to install them, "
                "or run this in a terminal: {}"
            ).format(", ".join(missing), command_by_hand(missing))
        )
