"""The small JSON files that GeoRealize writes for itself, and that users may edit."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..errors import InputError, listing

_DEEPEST = 100  # brackets in brackets; what reads the content recurses too


def parse_json(text: str | bytes) -> Any:
    """Like json.loads, which raises ValueError, but also for a repeated key and for nesting without end."""
    try:
        content = json.loads(text, object_pairs_hook=_without_repeats)
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    level = [content]
    for _ in range(_DEEPEST):
        groups = (item.values() if isinstance(item, dict) else item for item in level if isinstance(item, (dict, list)))
        if not (level := [item for group in groups for item in group if isinstance(item, (dict, list))]):
            return content
    raise ValueError("it is nested too deeply")


@contextmanager
def stored_json(path: Path, noun: str, kind: str, version: int) -> Iterator[dict[str, Any]]:
    """The content, if it is of this kind and format. What goes wrong while it is used is blamed on the file."""
    subject = f"{noun} '{path.name}'"
    try:
        content = parse_json(path.read_bytes())
    except OSError as error:
        raise InputError(f"{subject} cannot be read ({error.strerror}). Check the path.") from None
    except ValueError as error:
        raise InputError(f"{subject} is not valid JSON in UTF-8 ({error}). Correct it, or save it again.") from None
    if not isinstance(content, dict) or content.get("kind") != kind:
        raise InputError(f'{subject} lacks "kind": "{kind}", so it holds something else. Choose another file.')
    if str(content.get("format")) != str(version):
        raise InputError(f"{subject} has format {content.get('format')}, not {version}. Update GeoRealize to read it.")
    try:
        yield content
    except InputError as error:
        raise InputError(f"{subject}: {str(error).removeprefix(f'{noun}: ')}") from None
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        problem = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{subject} cannot be read ({problem}). Correct it, or save it again.") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """json would keep the last of two equal keys in silence."""
    if len(dict(pairs)) < len(pairs):
        repeated = (key for key, times in Counter(key for key, _ in pairs).items() if times > 1)
        raise ValueError(f"a key is repeated: {listing(repeated)} is listed twice")
    return dict(pairs)
