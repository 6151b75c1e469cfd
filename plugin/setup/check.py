"""The check that comes before any work."""

from __future__ import annotations

from ...core.compiled.engine import interpreter
from ...core.errors import InputError
from ..common import tr
from .dependencies import REQUIRED, missing_packages
from .installer import command_by_hand
from .versions import LEAST, beyond_numba, outdated_packages


def obstacle(names: tuple[str, ...] = REQUIRED) -> str:
    """What is wrong with this QGIS that the installer cannot mend, and the remedy; empty if nothing is."""
    if (newer := beyond_numba()) and missing_packages(("numba",)):
        return tr(
            "GeoRealize needs numba, whose last release for Intel Macs takes only numpy below 2.4 and Python below "
            "3.14. This QGIS has {}, which the plugin does not replace, since QGIS relies on it. On a Mac with an "
            "Apple processor, run QGIS without Rosetta. Otherwise use an earlier QGIS, or install QGIS and numba "
            "together from conda-forge."
        ).format(newer)
    outdated = outdated_packages(names)
    if not outdated:
        return interpreter.obstacle()
    needs = (tr("{} {} (it needs {} or later)").format(name, old, LEAST[name]) for name, old in outdated.items())
    return tr(
        "This QGIS has Python packages that are too old for GeoRealize: {}. The plugin does not replace them, since "
        "QGIS and other plugins rely on them. Install a current QGIS, such as the long-term release. On Linux these "
        "packages come with the system, so upgrade that, or use the QGIS of conda-forge."
    ).format(", ".join(needs))


def require_packages(names: tuple[str, ...] = REQUIRED) -> None:
    missing = missing_packages(names)
    if reason := obstacle():
        raise InputError(reason)
    if missing and names != REQUIRED:
        text = tr("This needs {}. The dock offers to install it, or run this in a terminal: {}")
        raise InputError(text.format(", ".join(missing), command_by_hand(missing)))
    if missing:
        raise InputError(
            tr(
                "GeoRealize needs these Python packages: {}. Choose Raster ► GeoRealize in QGIS to install them, "
                "or run this in a terminal: {}"
            ).format(", ".join(missing), command_by_hand(missing))
        )
