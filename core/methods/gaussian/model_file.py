"""A covariance model as text: a title line, then one line for each part."""

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from ...errors import InputError, listing
from ...formats.atomic import write_atomically

T = TypeVar("T")
FORMAT = 1
_TITLE = "GeoRealize covariance model, format"
_UNITS = {"of normal scores": True, "of raw values": False}


def part_line(kind: str, entries: dict[str, Sequence[float]], spell: Callable[[float], str]) -> str:
    return " ".join([kind, *(f"{key}={'/'.join(map(spell, values))}" for key, values in entries.items())])


def unit_lines(normal_scores: bool | None) -> list[str]:
    return [text for text, flag in _UNITS.items() if flag is normal_scores]


def write_lines(path: str | os.PathLike[str], lines: Iterable[str]) -> None:
    write_atomically(Path(path).expanduser(), "\n".join([f"{_TITLE} {FORMAT}", *lines, ""]).encode())


def read_text(path: str | os.PathLike[str]) -> tuple[str, str]:
    """The file without its title, and what messages call it."""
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
    return text.replace(title[0], "", 1), subject


def parse_parts(text: str, subject: str, build: Callable[..., T]) -> tuple[list[T], bool | None]:
    """Parts stand on lines of their own, or are joined by ' + '. A # begins a comment."""
    parts, normal_scores = [], None
    for number, line in enumerate(text.splitlines(), 1):
        for piece in re.split(r"\s\+\s", line.partition("#")[0].lower()):
            words = re.sub(r"\s*([=/])\s*", r"\1", piece).split()
            if " ".join(words) in _UNITS:
                normal_scores = _UNITS[" ".join(words)]
            elif words:
                try:
                    parts.append(build(words[0], **_entries(*words)))
                except InputError as error:
                    raise InputError(f"{subject}, line {number}: {error}") from None
    if not parts:
        raise InputError(f"{subject} holds no structure. Write one such as 'spherical sill=1 scale=50'.")
    return parts, normal_scores


def _entries(kind: str, *words: str) -> dict[str, Any]:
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
    return entries
