"""Whether the user lets GeoRealize copy and sign their Python. The answer is kept for all front ends."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

ANSWER = "GEOREALIZE_COPY_PYTHON"  # yes or no, for where nobody can be asked

# A front end with a window adds its question. That gives None where it cannot be put, as on a worker's thread.
questions: list[Callable[[], bool | None]] = []
_unsaved: dict[Path, str] = {}  # an answer that could not be written holds until the program ends


def answer_file() -> Path:
    return Path.home() / "Library" / "Application Support" / "GeoRealize" / "copy_python.txt"


def agreed(ask_again: bool = False) -> bool:
    """Asks only if there is no answer yet or, with ask_again, after a refusal."""
    if given := os.environ.get(ANSWER):
        return given.strip().lower() == "yes"
    path, kept = answer_file(), ""
    with suppress(OSError, UnicodeError):
        kept = path.read_text("utf-8").strip()
    kept = _unsaved.get(path, kept)
    if kept == "yes" or (kept == "no" and not ask_again):
        return kept == "yes"
    answer = questions[-1]() if questions else None
    if answer is not None:
        _keep(path, "yes" if answer else "no")
    return bool(answer)


def _keep(path: Path, answer: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(answer, "utf-8")
    except OSError:
        _unsaved[path] = answer
