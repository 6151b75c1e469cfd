"""Writes the reference pages of the manual: python -m georealize.tools.reference"""

from __future__ import annotations

from qgis.core import QgsApplication

from ...plugin.manual import SOURCE
from . import pages


def main() -> None:
    application = QgsApplication([], False)
    application.initQgis()
    for name, text in pages().items():
        (SOURCE / name).write_bytes(text.encode())
    application.exitQgis()


if __name__ == "__main__":
    main()
