"""The small JSON files that GeoRealize writes for itself, and that users may edit."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..errors import InputError, listing


@contextmanager
def stored_json(path: Path, noun: str, kind: str, version: int) -> Iterator[dict[str, Any]]:
    """The content, if it is of this kind and format. What goes wrong while it is used is blamed on the file."""
    subject = f"{noun} '{path.name}'"
    try:
        content = json.loads(path.read_bytes(), object_pairs_hook=_without_repeats)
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
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        problem = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{subject} cannot be read ({problem}). Correct it, or save it again.") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """json would keep the last of two equal keys in silence."""
    if len(dict(pairs)) < len(pairs):
        repeated = (key for key, times in Counter(key for key, _ in pairs).items() if times > 1)
        raise ValueError(f"a key is repeated: {listing(repeated)} is listed twice")
    return dict(pairs)
