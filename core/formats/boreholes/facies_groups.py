"""Logged codes, grouped into facies."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...errors import InputError, listing
from ...progress import Note
from ...wording import measure
from ..tables.table import loose

_WORD = re.compile(r'\s*(?:"((?:[^"]|"")*)"|([^",:;\n]*))[^\S\n]*([,:;\n]|\Z)')


def facies_of_codes(classes: Any, codes: Sequence[str]) -> list[str]:
    """The facies of each code, or "". Letter case and the spelling of numbers count only where the classes differ."""
    if not isinstance(classes, Mapping) or not classes:
        raise InputError("classes must name the codes of each facies, as in {'sand': ['Z', 'G'], 'clay': ['K']}.")
    exact: dict[str, str] = {}
    alike: dict[Any, set[str]] = {}
    for facies, members in classes.items():
        for code in map(str, members if isinstance(members, (list, tuple, set, np.ndarray)) else [members]):
            if exact.setdefault(code, str(facies)) != str(facies):
                raise InputError(f"Facies: the code '{code}' is in both {exact[code]} and {facies}. Keep it in one.")
            alike.setdefault(loose(code), set()).add(str(facies))
    only = {key: next(iter(names)) for key, names in alike.items() if len(names) == 1}
    found = {code: exact.get(code) or only.get(loose(code), "") for code in set(codes)}
    return [found[code] if code else "" for code in codes]


def code_lengths(codes: Sequence[str], lengths: np.ndarray) -> dict[str, float]:
    """The logged length of each code, longest first."""
    totals: Any = Counter()
    for code, length in zip(codes, lengths.tolist()):
        totals[code] += length
    return {code: length for code, length in totals.most_common() if code}


def grouped(
    classes: Any, codes: Sequence[str], lengths: np.ndarray, subject: str, note: Note, unit: str = ""
) -> list[str]:
    """The facies of each interval. The codes that are left out, and the facies that never occur, are told."""
    totals = code_lengths(codes, lengths)
    owners = dict(zip(totals, facies_of_codes(classes, list(totals))))
    if not any(owners.values()):
        raise InputError(f"{subject} holds none of the codes of the facies. It has {listing(totals, 20)}.")
    if left := [code for code in totals if not owners[code]]:
        share = sum(totals[code] for code in left) / sum(totals.values())
        which = listing((f"{code} ({measure(totals[code], unit, 4)})" for code in left), 20)
        note(f"{subject}: these codes are in no facies, so {share:.1%} of the length counts as unknown: {which}.")
    if absent := [str(facies) for facies in classes if str(facies) not in owners.values()]:
        note(f"{subject} holds no code of {listing(absent)}, so the model will lack that facies.")
    return [owners.get(code, "") for code in codes]


def parse_classes(text: str) -> dict[str, list[str]]:
    """From 'sand: Z, G; clay: K'. A word with a comma, a colon or a semicolon stands in double quotes."""
    classes: dict[str, list[str]] = {}
    facies, position = None, 0
    while position < len(text.rstrip()):
        found = _WORD.match(text, position)
        word = found and (found[2].strip() if found[1] is None else found[1].replace('""', '"'))
        if not found or (found[3] == ":") != (facies is None) or (facies is None and not word):
            raise InputError(f"Facies: cannot read {text[position:][:40]!r}. Write them as in 'sand: Z, G; clay: K'.")
        if facies is None:
            facies = word
        else:
            classes.setdefault(facies, []).extend([word] if word else [])
            facies = facies if found[3] == "," else None
        position = found.end()
    return classes


def format_classes(classes: Mapping[str, Sequence[str]]) -> str:
    """What parse_classes reads."""

    def quoted(word: str) -> str:
        return '"' + word.replace('"', '""') + '"' if re.search(r'[",:;\n]', word) else word

    return "; ".join(f"{quoted(facies)}: {', '.join(map(quoted, codes))}" for facies, codes in classes.items())
