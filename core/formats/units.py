"""Units as tables give them: after a column's name, or in a row of their own."""

from __future__ import annotations

import re

_LENGTH = r"[mcdkµμu]?m|(?:kilo|centi|milli)?met(?:er|re)s?|ft|feet|foot|m ?\.?(?:asl|a\.s\.l\.?|bgl|bgs|nap)"
_ANGLE = r"°[cfnesw]?|deg[cf]?|(?:decimal )?degrees?|dd|rad"
_OTHER = (
    r"[mµμunp]?s|sec|seconds?|min|h|d|days?|a|yr|years?|pp[mbt]|(?:wt|vol)?\.? ?%|‰|pct|percent|[mµμunk]?g|t|oz|"
    r"[mµμd]?l|[mµμ]?mol|meq|[khm]?pa|bar|m?v|nt|mgal|md|ohm|ω|k?bq|ha|k"
)
_FACTOR = rf"(?:{_LENGTH}|{_ANGLE}|{_OTHER})(?:\^?-?[1-3]|[²³]|⁻[¹²³])?"
_UNIT = re.compile(rf"[(\[].*[)\]]|(?:1/)?{_FACTOR}(?:[ /.·*]{_FACTOR}){{0,3}}|units?:?", re.IGNORECASE)
_BEFORE_UNIT = re.compile(r"\s+in\s+|\s*[,;/:]\s*|[\s_]+|(?=[(\[])", re.IGNORECASE)
_PLACE = re.compile(rf"{_LENGTH}|{_ANGLE}", re.IGNORECASE)
_OF_PLACES = {
    "degrees": r"°[nesw]?|deg|(decimal )?degrees?|dd",
    "km": r"km|kilomet(er|re)s?",
    "m": r"m|met(er|re)s?",
    "ft": r"ft|feet|foot",
}
_LONGEST = 80  # signs in a name that is searched for a unit


def is_unit(text: str) -> bool:
    return len(text) <= _LONGEST and bool(_UNIT.fullmatch(text.strip()))


def begins_with_length(text: str) -> bool:
    """Such as 'm below ground' or '(ft bgs)'."""
    return bool(re.match(rf"[(\[]?(?:{_LENGTH})\b", text.strip(), re.IGNORECASE))


def without_unit(name: str, of_place: bool = False) -> str:
    """'Zinc, mg/kg' as 'Zinc'. With `of_place`, only a length or an angle counts as a unit."""
    for gap in _BEFORE_UNIT.finditer(name[:_LONGEST]):
        rest = name[gap.end() :].strip()
        if gap.start() and (_PLACE.fullmatch(rest) if of_place else is_unit(rest)):
            return name[: gap.start()]
    return name


def unit_of_place(name: str, stated: str = "") -> str:
    """'degrees', 'km', 'm' or 'ft', from the row of units or the name of a coordinate; "" if neither tells."""
    bare = re.split(r"[(\[]", without_unit(name, of_place=True))[0]
    text = (stated or name[len(bare) :]).casefold().strip(" ,;/:_()[]").removeprefix("in ")
    return next((unit for unit, spellings in _OF_PLACES.items() if re.fullmatch(spellings, text)), "")


def joined_to_names(cells: list[str], separator: str) -> list[str]:
    """A header such as 'X, m, Y, m' whose units were split off by the separator, put together again."""
    names: list[str] = []
    for cell in cells:
        if names and (is_unit(cell) or (cell == "in" and separator == " ")):
            names[-1] += f"{separator.strip()} {cell}"
        else:
            names.append(cell)
    return names
