"""The pieces of Markdown that the reference pages share."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable, Sequence

MADE = "`make manual` writes this page from the code, so make any correction there."


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in (head, *rows)]
    return "\n".join([lines[0], "|---" * len(head) + "|", *lines[1:]])


def prose(text: str) -> str:
    """Markdown for a piece of a docstring."""
    parts = " ".join(text.split()).split("``")
    return "".join(f"`{part}`" if place % 2 else escaped(part) for place, part in enumerate(parts))


def escaped(text: str) -> str:
    return re.sub(r"([*<\[])", r"\\\1", text)


def wrapped(text: str, indent: str = "") -> str:
    """Lines end between words only, and never inside a link."""
    whole = re.sub(r"\[[^]]*\]\(", lambda link: link[0].replace(" ", "\0"), text)
    lines = textwrap.fill(whole, 120, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)
    return lines.replace("\0", " ")
