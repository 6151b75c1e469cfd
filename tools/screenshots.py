"""Copies the screenshots that the manual shows into it, as small files: python tools/screenshots.py FOLDER

The desktop tests and the tutorials leave them in the folder that GEOREALIZE_SCREENSHOTS names.
"""

from __future__ import annotations

import re
import sys
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).resolve().parents[1]


def main(folder: Path) -> None:
    pages = "".join(path.read_text("utf-8") for path in (ROOT / "README.md", *(ROOT / "help").glob("*.md")))
    for name in sorted(set(re.findall(r"images/([\w-]+\.png)", pages))):
        if (folder / name).is_file():
            target = ROOT / "help" / "images" / name
            with Image.open(folder / name) as picture:
                picture.convert("RGB").quantize(256, Image.MAXCOVERAGE, 2, dither=Image.NONE).save(
                    target, optimize=True
                )
            print(f"{name}: {target.stat().st_size // 1024} kB")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
