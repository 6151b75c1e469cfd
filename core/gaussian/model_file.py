"""A covariance model as text: a title line, then one line for each part."""

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError, listing
from ..formats.atomic import write_atomically
from .covariance import Covariance, Model, Nested, Nugget, checked_model

FORMAT = 1
_TITLE = "GeoRealize covariance model, format"
_UNITS = {"of normal scores": True, "of raw values": False}


class SavedModel(NamedTuple):
    model: Model
    normal_scores: bool | None  # None where the text does not say


def part_text(part: Covariance | Nugget, spell: Callable[[float], str] = repr) -> str:
    if isinstance(part, Nugget):
        return f"nugget sill={spell(part.sill)}"
    entries = {"sill": (part.sill,), "scale": part.scale}
    if part.shape is not None:
        entries["shape"] = (part.shape,)
    if any(part.angles):
        entries["angles"] = part.angles if any(part.angles[1:]) else part.angles[:1]
    return " ".join([part.kind, *(f"{key}={'/'.join(map(spell, values))}" for key, values in entries.items())])


def model_lines(model: Model, normal_scores: bool | None = None) -> list[str]:
    return [*(text for text, flag in _UNITS.items() if flag is normal_scores), *map(part_text, model.parts)]


def write_model(model: Model, path: str | os.PathLike[str], normal_scores: bool | None = None) -> None:
    lines = [f"{_TITLE} {FORMAT}", *model_lines(model, normal_scores), ""]
    write_atomically(Path(path).expanduser(), "\n".join(lines).encode())


def read_model(path: str | os.PathLike[str]) -> SavedModel:
    path = Path(path).expanduser()
    subject = f"Model file '{path.name}'"
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{subject} cannot be read ({error.strerror}). Check the path.") from None
    wide = content[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    text = content.decode("utf-16" if wide else "utf-8-sig", "replace")  # only comments may be other than ASCII
    title = re.search(r"\s+".join(_TITLE.split()) + r"\s+(\d+)", text, re.IGNORECASE)
    if title is None:
        raise InputError(f"{subject} does not begin with '{_TITLE} {FORMAT}'. Choose a saved model.")
    if int(title[1]) > FORMAT:
        raise InputError(f"{subject} has format {title[1]}. Update GeoRealize to read it.")
    return parse_model(text.replace(title[0], "", 1), subject)


def parse_model(text: str, subject: str = "Model") -> SavedModel:
    """Parts stand on lines of their own, or are joined by ' + '. A # begins a comment."""
    parts, normal_scores = [], None
    for number, line in enumerate(text.splitlines(), 1):
        for piece in re.split(r"\s\+\s", line.partition("#")[0].lower()):
            words = re.sub(r"\s*([=/])\s*", r"\1", piece).split()
            if " ".join(words) in _UNITS:
                normal_scores = _UNITS[" ".join(words)]
            elif words:
                try:
                    parts.append(_part(*words))
                except InputError as error:
                    raise InputError(f"{subject}, line {number}: {error}") from None
    if not parts:
        raise InputError(f"{subject} holds no structure. Write one such as 'spherical sill=1 scale=50'.")
    return SavedModel(checked_model(parts[0] if len(parts) == 1 else Nested(tuple(parts)), subject), normal_scores)


def _part(kind: str, *words: str) -> Covariance | Nugget:
    keys = ("sill",) if kind == "nugget" else ("sill", "scale", "shape", "angles")
    entries: dict[str, Any] = {}
    for word in words:
        key, _, value = word.partition("=")
        if key not in keys or key in entries:
            raise InputError(f"'{word}' is unknown or repeated. After the kind, give {listing(keys)} as name=number.")
        try:
            values = tuple(float(item.replace("_", "?")) for item in value.split("/"))
        except ValueError:
            raise InputError(f"'{word}' is not a number. Use a decimal point, and / between numbers.") from None
        entries[key] = values[0] if len(values) == 1 else values
    missing = [key for key in keys[:2] if key not in entries]
    if missing:
        raise InputError(f"'{kind}' lacks {listing(missing)}. Write it like 'spherical sill=1 scale=50'.")
    return Nugget(**entries) if kind == "nugget" else Covariance(kind, **entries)
