"""A covariance model as text: a title line, then one line for each part and for what the fit found."""

from __future__ import annotations

import codecs
import math
import os
import re
import zlib
from collections.abc import Callable, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote, unquote

from ...errors import InputError, listing
from ...formats.atomic import write_atomically
from .fit_record import TREND, Fit, FitOptions, Uncertainty, edited
from .kinds import KINDS, reach

FORMAT = 3  # a model is written in the first format that holds it
_TITLE = "GeoRealize covariance model, format"
_UNITS = {"of normal scores": True, "of raw values": False}
# Each with the format that brought it. The first had structures only.
_KEYWORDS = {
    **dict.fromkeys(("variables", "mean", "unit", "trend", "covariates", "coefficient", "fitted"), 2),
    "uncertainty": 3,
}
_WORDS = {"true": True, "false": False}


class ModelText(NamedTuple):
    parts: list[Any]
    normal_scores: bool | None  # None where the text does not say
    names: tuple[str, ...]  # of several variables
    fit: Fit | None


def part_line(kind: str, entries: dict[str, Sequence[float]], spell: Callable[[float], str]) -> str:
    return " ".join([kind, *(f"{key}={'/'.join(map(spell, values))}" for key, values in entries.items())])


def text_lines(parts: list[str], normal_scores: bool | None, fit: Fit | None, names: Sequence[str] = ()) -> list[str]:
    fit = fit or Fit()
    normal_scores = fit.normal_scores if normal_scores is None else normal_scores
    lines = [text for text, flag in _UNITS.items() if flag is normal_scores]
    lines += ["variables " + " ".join(map(_escaped, names))] if names else []
    lines += parts
    lists = {"mean": map(repr, fit.means), "unit": map(repr, fit.unit), "covariates": map(_escaped, fit.covariates)}
    lines += [f"{keyword} {text}" for keyword, words in lists.items() if (text := " ".join(words))]
    lines += [f"trend {fit.trend}"] if fit.trend else []
    lines += [f"coefficient {_escaped(term)} {value!r} {error!r}" for term, value, error in fit.coefficients]
    if own := fit.uncertainty:
        lines.append(" ".join(["uncertainty", *map(repr, (own.samples, own.numbers, *own.mean_errors))]))
    if fit.options:
        given = {item.name: getattr(fit.options, item.name) for item in fields(fit.options)}
        given["kinds"] = given["kinds"] and "/".join(given["kinds"])
        words = [f"{key}={value}".lower() for key, value in given.items() if value != getattr(FitOptions, key)]
        lines.append(" ".join(["fitted", *words, f"check={_checksum(parts)}"]))
    return lines


def _escaped(name: str) -> str:
    return re.sub(r"[\s%+#]", lambda found: quote(found[0]), name)


def _checksum(parts: Sequence[str]) -> str:
    """It tells a model that was edited from the one that the fit gave."""
    return f"{zlib.crc32(' '.join(parts).encode()):08x}"


def write_lines(path: str | os.PathLike[str], lines: Sequence[str]) -> None:
    version = max(_KEYWORDS.get(line.split()[0], 1) for line in lines)
    write_atomically(Path(path).expanduser(), "\n".join([f"{_TITLE} {version}", *lines, ""]).encode())


def read_text(path: str | os.PathLike[str]) -> tuple[str, str]:
    """The file without its title, and what messages call it."""
    path = Path(path).expanduser()
    subject = f"Model file '{path.name}'"
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{subject} cannot be read ({error.strerror}). Check the path.") from None
    wide = content[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:  # only comments and names may be other than ASCII
        text = content.decode("utf-16" if wide else "cp1252", "replace")
    title = re.search(r"\s+".join(_TITLE.split()) + r"\s+(\d+)", text, re.IGNORECASE)
    if title is None:
        raise InputError(f"{subject} does not begin with '{_TITLE}' and a number. Choose a saved model.")
    if int(title[1]) > FORMAT:
        raise InputError(f"{subject} has format {title[1]}. Update GeoRealize to read it.")
    return text.replace(title[0], "", 1), subject


def parse_text(text: str, subject: str, build: Callable[..., Any]) -> ModelText:
    """Statements stand on lines of their own, or are joined by ' + '. A # begins a comment."""
    parts, spelled, normal_scores = [], [], None
    found: dict[str, Any] = {}
    for number, line in enumerate(text.splitlines(), 1):
        for piece in re.split(r"\s\+\s", line.partition("#")[0]):
            words = re.sub(r"\s*([=/])\s*", r"\1", piece).lower().split()
            first, *rest = piece.split() or [""]  # names keep their case, and any = or /
            try:
                if " ".join(words) in _UNITS:
                    normal_scores = _UNITS[" ".join(words)]
                elif first.lower() in _KEYWORDS:
                    _take(found, first.lower(), words[1:] if words[0] == "fitted" else rest)
                elif words:
                    parts.append(build(words[0], **_entries(*words)))
                    spelled += words
            except InputError as error:
                raise InputError(f"{subject}, line {number}: {error}") from None
    if not parts:
        raise InputError(f"{subject} holds no structure. Write one such as 'spherical sill=1 scale=50'.")
    names, check = found.pop("variables", ()), found.pop("check", None)
    fit = Fit(normal_scores, **found) if found else None
    errors = fit.uncertainty.mean_errors if fit and fit.uncertainty else ()
    for noun, given in (("means", fit.means if fit else ()), ("errors of the mean", errors)):
        if len(given) not in (0, len(names) or 1):
            raise InputError(f"{subject} gives {len(given)} {noun}. Give one for each variable.")
    return ModelText(parts, normal_scores, names, fit if check == _checksum(spelled) else edited(fit))


def _take(found: dict[str, Any], keyword: str, words: list[str]) -> None:
    """Store one statement under the name of its field in Fit."""
    key = {"mean": "means", "coefficient": "coefficients", "fitted": "options"}.get(keyword, keyword)
    if not words or (key in found and keyword != "coefficient"):
        raise InputError(f"'{keyword}' is empty or repeated. Give it once, followed by its values.")
    if keyword in ("variables", "covariates"):
        found[key] = tuple(map(unquote, words))
    elif keyword == "fitted":
        given = dict(word.partition("=")[::2] for word in words)
        found["check"] = given.pop("check", None)
        found[key] = _options(given)
    elif keyword == "coefficient":
        if len(words) != 3:
            raise InputError("A coefficient has a name, a value and a standard error.")
        found[key] = (*found.get(key, ()), (unquote(words[0]), *map(_finite, words[1:])))
    elif keyword == "uncertainty":
        if len(words) < 2:
            raise InputError("'uncertainty' takes the numbers of independent samples and of fitted numbers.")
        samples, numbers, *errors = map(_finite, words)
        found[key] = Uncertainty(samples, numbers, tuple(errors))
    elif keyword == "trend":
        found[key] = TREND.check("trend", _finite(" ".join(words)))
    else:
        found[key] = tuple(map(_finite, words))
        if keyword == "unit" and (len(words) != 2 or min(found[key]) <= 0):
            raise InputError("'unit' takes two positive numbers: the metres in a unit of the scales along x and y.")


def _options(given: dict[str, str]) -> FitOptions:
    if unknown := given.keys() - {item.name for item in fields(FitOptions)}:
        raise InputError(f"'fitted' has no option {listing(sorted(unknown))}. Remove that line.")
    readers: dict[str, Any] = {"kinds": lambda word: word.split("/"), "method": str}
    return FitOptions(
        **{  # type: ignore[arg-type]
            key: _WORDS[word] if word in _WORDS else readers.get(key, _finite)(word) for key, word in given.items()
        }
    )


def _finite(word: str) -> float:
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", word):
        raise InputError(f"'{word}' is not a number. Use a decimal point, and spaces between numbers.")
    return float(word)


def _entries(kind: str, *words: str) -> dict[str, Any]:
    keys = ("sill",) if kind == "nugget" else ("sill", "scale", "range", "shape", "angles")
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
    if "range" in entries:
        if "scale" in entries:
            raise InputError(f"'{kind}' has both a scale and a range. Give one of them.")
        entries["scale"] = _scale_of(kind.replace("-", "_"), entries.pop("range"), entries.get("shape"))
    missing = [key for key in keys[:2] if key not in entries]
    if missing:
        raise InputError(f"'{kind}' lacks {listing(missing)}. Write it like 'spherical sill=1 scale=50'.")
    return entries


def _scale_of(kind: str, ranges: Any, shape: Any) -> Any:
    """The scale that gives this practical range. A wrong kind or shape is left for the structure to refuse."""
    if kind not in KINDS:
        return ranges
    if (shapes := KINDS[kind].shapes) is not None:
        shape = shapes[1] if shape is None else shape
        if not isinstance(shape, (int, float)) or not shapes[0] <= shape <= (shapes[2] or math.inf):
            return ranges
    if math.isinf(factor := reach(kind, shape, 0.05)):
        raise InputError(f"This {kind} model has no range, since its variogram does not level off. Give its scale.")
    return tuple(size / factor for size in ranges) if isinstance(ranges, tuple) else ranges / factor
