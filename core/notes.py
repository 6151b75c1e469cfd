"""How grave a note is. A note is text, and plain text is a warning: something was dropped, guessed or changed."""

from __future__ import annotations

from collections.abc import Iterable


class Grave(str):
    """The result may be wrong or mislead."""


class Aside(str):
    """What was done as expected, for the log."""


_KINDS = {"grave": Grave, "warning": str, "aside": Aside}  # the gravest first; stored runs use these names


def gravity(note: str) -> str:
    return next((name for name, kind in _KINDS.items() if type(note) is kind), "warning")


def with_gravity(text: str, name: str) -> str:
    return _KINDS.get(name, str)(text)


def about(subject: str, note: str) -> str:
    """The note after its subject, and as grave as before."""
    return with_gravity(f"{subject}: {note}", gravity(note))


def gravest_first(notes: Iterable[str]) -> list[str]:
    return sorted(notes, key=lambda note: list(_KINDS).index(gravity(note)))
