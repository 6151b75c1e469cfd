"""Builds the plugin for QGIS's "Install from ZIP": python tools/make_zip.py FOLDER"""

from __future__ import annotations

import configparser
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CODE = ("*.py", "py.typed", "metadata.txt", "LICENSE", "README.md", "core/**/*.py", "plugin/**/*.py", "ui/**/*.py")
ASSETS = ("resources/**/*", "help/**/*")


def build_zip(folder: Path) -> Path:
    """The same sources give the same bytes."""
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    target = folder / f"georealize-{metadata['general']['version']}.zip"
    folder.mkdir(parents=True, exist_ok=True)
    files = sorted(path.relative_to(ROOT) for pattern in CODE + ASSETS for path in ROOT.glob(pattern))
    with zipfile.ZipFile(target, "w") as archive:
        for path in files:
            if (ROOT / path).is_file() and not any(part.startswith((".", "__pycache__")) for part in path.parts):
                entry = zipfile.ZipInfo(f"georealize/{path.as_posix()}")
                entry.external_attr = 0o100644 << 16
                archive.writestr(entry, (ROOT / path).read_bytes(), zipfile.ZIP_DEFLATED)
    return target


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    print(build_zip(Path(sys.argv[1])))
