"""A camera stores a picture as its sensor lay, and notes how to turn it. GDAL leaves it as it is stored."""

from __future__ import annotations

from importlib import import_module

import numpy as np

from ...gdal import RasterFile

_ORIENTATION = 0x0112
_PLUGINS = {"JPEG": "Jpeg", "PNG": "Png", "WEBP": "WebP", "GTiff": "Tiff"}


def orientation(file: RasterFile) -> int:
    """EXIF's number from 1 to 8. A world file places the pixels as they are stored, so it leaves nothing to turn."""
    if file.driver not in _PLUGINS or not file.transform.is_identity or file.crs or not file.files:
        return 1
    try:
        found = int(file.tags.get("EXIF_Orientation") or _by_pillow(file.files[0], _PLUGINS[file.driver]))
    except Exception:  # Pillow is absent, or raises one of many kinds for damaged notes
        return 1
    return found if 1 <= found <= 8 else 1


def _by_pillow(path: str, kind: str) -> int:
    """The class of the format reads only the header, whatever size that claims."""
    with getattr(import_module(f"PIL.{kind}ImagePlugin"), f"{kind}ImageFile")(path) as picture:
        return int(picture.getexif().get(_ORIENTATION, 1)) if kind == "Tiff" or "exif" in picture.info else 1


def upright(values: np.ndarray, turn: int) -> np.ndarray:
    """(band, row, column) as a viewer shows them."""
    if turn == 1:
        return values
    values = values.swapaxes(1, 2) if turn > 4 else values
    return np.ascontiguousarray(values[:, :: -1 if turn in (3, 4, 7, 8) else 1, :: -1 if turn in (2, 3, 6, 7) else 1])
