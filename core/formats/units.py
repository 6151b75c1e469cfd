"""Units as tables give them: after a column's name, or in a row of their own. This is the one table of their sizes."""

from __future__ import annotations

import re

from ..errors import InputError
from ..grids.crs import in_degrees, unit_sizes
from .text import warn

# By name: the size in metres or seconds, and the spellings.
_LENGTHS = {
    "US survey feet": (
        1200 / 3937,
        r"ft[ _-]?us|foot[ _]us|us[ _-]?(?:survey[ _-]?)?(?:ft|f[eo]+t)|survey f[eo]+t|u?sft",
    ),
    "nautical miles": (1852.0, r"nmi|nautical miles?"),
    "kilometres": (1000.0, r"kms?|км|kilomet(?:er|re)s?"),
    "metres": (1.0, r"m|м|米|mtrs?|m[eè]t(?:er|re|ro)s?"),
    "decimetres": (0.1, r"dm|decimet(?:er|re)s?"),
    "centimetres": (0.01, r"cm|см|centimet(?:er|re)s?"),
    "millimetres": (0.001, r"mm|millimet(?:er|re)s?"),
    "micrometres": (1e-6, r"[µμu]m|microns?|micromet(?:er|re)s?"),
    "feet": (0.3048, r"i?ft|feet|foot|fuss|pieds?|pies|pés"),
    "inches": (0.0254, r"in|inch(?:es)?"),
    "yards": (0.9144, r"yds?|yards?"),
    "fathoms": (1.8288, r"ftm|fath(?:oms?)?"),
    "chains": (20.1168, r"chains?"),
    "miles": (1609.344, r"mi|miles?"),
}
_TIMES = {
    "seconds": (1.0, r"s|secs?|seconds?"),
    "milliseconds": (1e-3, r"ms|msecs?|millisec(?:ond)?s?"),
    "microseconds": (1e-6, r"[µμu]s(?:ecs?)?|microsec(?:ond)?s?"),
    "nanoseconds": (1e-9, r"ns|nsecs?|nanosec(?:ond)?s?"),
    "picoseconds": (1e-12, r"ps|psecs?|picosec(?:ond)?s?"),
}
_BY_MASS = {
    "percent": (1e-2, r"(?:wt\.?)?%|pct|percent"),
    "per mille": (1e-3, r"‰|g/kg|mg/g"),
    "ppm": (1e-6, r"ppm|mg/kg|ug/g|g/t|gpt"),
    "ppb": (1e-9, r"ppb|ug/kg|ng/g|mg/t"),
}
_BY_VOLUME = {"g/l": (1.0, "g/l"), "mg/l": (1e-3, "mg/l|g/m3"), "ug/l": (1e-6, "ug/l|mg/m3"), "ng/l": (1e-9, "ng/l")}
METRES = {name: size for name, (size, _) in _LENGTHS.items()}
SECONDS = {name: size for name, (size, _) in _TIMES.items()}
ABOVE_DATUM = "asl|a?msl|aod|ahd|nap|nh?n|ngf|taw|navd|ngvd|rl|od"
BELOW_GROUND = "bgl|bgs|bls|mv|gok"
_DATUM = rf"{ABOVE_DATUM}|{BELOW_GROUND}|a\.s\.l\.?"

_LENGTH = rf"(?:{'|'.join(spellings for _, spellings in _LENGTHS.values())})(?: ?\.?(?:{_DATUM}))?"
_DEGREES = r"°[nesw]?|deg|(?:decimal )?degrees?(?:[ _](?:east|north))?|dd"
_ANGLE = rf"{_DEGREES}|°[cf]|deg[cf]|rad(?:ians?)?|gon|grads?|dms"
_CONCENTRATION = r"pp[mbt]|gpt|opt|(?:[mµμunk]?g|oz|[mµμ]?mol|meq|k?bq)[/_ ]?(?:k?g|t|[md]?l|m3|m³)"
_OTHER = (
    rf"{'|'.join(spellings for _, spellings in _TIMES.values())}|min|h|d|days?|a|yr|years?|pp[mbt]|(?:wt|vol)?\.? ?%|‰|"
    r"pct|percent|[mµμunk]?g|t|oz|[mµμd]?l|[mµμ]?mol|meq|[khm]?pa|bar|m?v|nt|mgal|md|ohm|ω|k?bq|ha|k"
)
_FACTOR = rf"(?:{_LENGTH}|{_ANGLE}|{_OTHER})(?:\^?-?[1-3]|[²³]|⁻[¹²³])?"
_UNIT = re.compile(rf"[(\[].*[)\]]|(?:1/)?{_FACTOR}(?:[ /.·*]{_FACTOR}){{0,3}}|units?:?", re.IGNORECASE)
_BEFORE_UNIT = re.compile(r"\s+in\s+|\s*[,;/:]\s*|[\s_]+|(?=[(\[])", re.IGNORECASE)
_PLACE = re.compile(rf"{_LENGTH}|{_ANGLE}", re.IGNORECASE)
# In brackets, these are units although the tables above lack them. The capitals of a word may hide that.
_FOREIGN = re.compile(
    r"rad(?:ians?)?|gon|grads?|dms|arc ?(?:sec|min)\w*|nm|hm|dam|kft|px|min|h|hrs?|[mµμun]?s|pp[mbt]|%|[khm]?pa|"
    r"(?:furlong|link|rod|shaku|klafter|lachter|faden|zoll|perch|pole|vara|cubit|league|toise|verst|stadi[ao]n?|pace|pixel|cell|sample|tick|minute|hour|day|year)(?:e?s)?"
)
# A multiple or a compound, such as "1000 m", "ft x 100", "m2" or "ft/s", must not pass for the length in it.
_POWER = r"(?:10+(?:\^?-?\d|[²³])?|1,000|0?[.,]0*1|1e[+-]?\d|1/10+|'?000s?|(?:ten|tenth|hundred|thousand)s?(?: of)?)"
_COMPOUND = re.compile(
    rf"[x×*]? ?{_POWER} ?[x×*]? ?{_LENGTH}|{_LENGTH}(?: ?[x×*/] ?(?:{_POWER}|m?s|d)|\^?[23²³])|[x×*/] ?{_POWER}"
)
# What a single word in brackets may say of a place, if it is no unit.
_REMARK = re.compile(
    rf"{_DATUM}|{_LENGTH}|[a-z]|\w+(?:ed|ing|al|wards?)|units?|na|none|utm|wgs|gps|dgps|rtk|gnss|lidar|dem|dtm|gis|grid|mine|"
    r"site|map|model|plan|world|collar|ground|surface|datum|top|base|bottom|from|to|start|end|mid(?:dle|point)?|"
    r"cent(?:re|er|roid)|approx(?:imate)?|est|old|new|raw|true|mean|avg|max|abs(?:olute)?|rel(?:ative)?|east|north|west|"
    r"south|up|down|downhole|lat(?:itude)?|lon(?:g|gitude)?|depth|elev(?:ation)?|height|level|survey|field|subsea|"
    r"md|tvd|tvdss|kb|rkb|gl|bng|osgb|rd|mga|lambert|mercator|albers|source|receiver|transmitter|tx|rx|hole|well|driller|logger"
)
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


def is_concentration(name: str, stated: str = "") -> bool:
    text = f"{name} {stated}"[: 2 * _LONGEST].replace("µ", "u").casefold()
    return bool(re.search(rf"(?<![^\W_])(?:{_CONCENTRATION})(?![^\W_])", text))


def length_unit(name: str, stated: str = "", subject: str = "") -> str:
    """The key of METRES that a column's name or its `stated` unit gives; "degrees"; or "" if neither gives any.

    'Depth_ft', 'mFrom', 'Top (m bgl)' and 'X in km' all give one. Any other unit is refused in the name of `subject`.
    """
    subject, notes = subject or repr(name), [stated[:_LONGEST].strip(" ()[]#"), *_bracketed(name)]
    if compound := next((text for text in notes if _COMPOUND.fullmatch(text.casefold())), None):
        raise _refusal(subject, compound, "metres")
    if unit := _unit(name, stated, {**_LENGTHS, "degrees": (0.0, _DEGREES)}, subject, "metres"):
        return unit
    for text in notes[1:]:
        if re.search(r"\b(?:twt|owt|ms|msec|ns)\b", text.casefold()) and text != "NS":
            raise _refusal(subject, text, "metres")
        if not text.isalpha() or _REMARK.fullmatch(text.casefold()) or (text.isupper() and len(text) < 5):
            continue
        if text == text.lower():
            raise _refusal(subject, text, "metres", " If that is only a remark, remove it.")
        # It may be the name of a datum or of a grid.
        warn(f"{subject}: '{text}' was taken for a remark. If it is a unit, give the column in metres, and say so.")
    return ""


def time_unit(name: str, stated: str = "", subject: str = "") -> str:
    """Like length_unit, for the keys of SECONDS."""
    return _unit(name, stated, _TIMES, subject, "seconds")


def crs_unit(crs: str | None) -> str:
    """The key of METRES that x and y have in a CRS, or "degrees"; "" without a CRS, or if its unit is none of those."""
    return "" if not crs else "degrees" if in_degrees(crs) else _of_size(unit_sizes(crs)[0])


def elevation_unit(crs: str) -> str:
    """Like crs_unit, for the elevations beside a CRS."""
    return _of_size(unit_sizes(crs)[1])


def _of_size(metres: float) -> str:
    unit = min(METRES, key=lambda name: abs(METRES[name] / metres - 1))
    return unit if abs(METRES[unit] / metres - 1) < 1e-4 else ""


def map_unit(stated: str) -> str:
    """The unit that was stated if maps are made in it, and else metres."""
    return stated if stated.endswith("feet") else "metres"


def _unit(name: str, stated: str, units: dict[str, tuple[float, str]], subject: str, usual: str) -> str:
    name, stated = name[:_LONGEST], stated[:_LONGEST].strip(" ()[]#")
    bracketed = _bracketed(name)
    words = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[a-z]{3})(?=[A-Z]+$)", " ", re.split(r"[(\[]", name)[0])
    for text, alone in ((stated, True), *((text, True) for text in bracketed), (words, False)):
        if unit := _spelled(text, units, alone):
            return unit
    foreign = [text for text in (stated, *bracketed) if _FOREIGN.fullmatch(text.casefold())]
    foreign += [word for word in re.split(r"[\s_,]+", words)[1:] if len(word) > 2 and _FOREIGN.fullmatch(word)]
    # Under a name stands a unit, unless it is a datum or, in capitals, a grid.
    if stated.isalpha() and stated.islower() and not re.fullmatch(rf"{_DATUM}|units?|na|none|utm|local", stated):
        foreign.append(stated)
    if foreign:
        raise _refusal(subject or repr(name), foreign[0], usual)
    return ""


def _bracketed(name: str) -> list[str]:
    return [text.strip() for text in re.findall(r"[(\[]([^)\]]*)", name[:_LONGEST])]


def _refusal(subject: str, unit: str, usual: str, more: str = "") -> InputError:
    return InputError(
        f"{subject} is in '{unit}', which cannot be converted. Give it in {usual}, and say so in the header.{more}"
    )


def _spelled(text: str, units: dict[str, tuple[float, str]], alone: bool) -> str:
    """The unit among the words of a text. Unless the text stands alone as a unit, it is a name, which is none."""
    text = re.sub(r"(?<=\b\w)\.(?=\w\b)", "", text.casefold()).strip()
    text = re.sub(r"(?<![^\W_])in[\s_]+(?=\w)", "", text)  # as in 'X in m'
    for unit, (_, spellings) in units.items():
        found = re.search(rf"(?<![^\W\d_])(?:{spellings})(?:{_DATUM})?(?![^\W\d_])", text)
        if found and (alone or found[0] != text):
            return unit
    return ""


def unit_text(name: str, stated: str = "") -> str:
    """The unit of any column as it is written: 'mg/kg' of 'Zinc (mg/kg)'. It is "" if there is none."""
    rest = name[len(without_unit(name)) :].strip(" ,;/:_")
    text = re.sub(r"^in\s+", "", stated or rest).strip(" ()[]")
    return text if is_unit(text) or is_concentration(text) else ""


def conversion(own: str, wanted: str) -> float | None:
    """The factor from one written unit to another, if they measure the same thing."""
    own, wanted = (re.sub("[µμ]", "u", text.casefold()).replace(" ", "") for text in (own, wanted))
    for units in (_LENGTHS, _TIMES, _BY_MASS, _BY_VOLUME):
        sizes = [size for text in (own, wanted) for size, spellings in units.values() if re.fullmatch(spellings, text)]
        if len(sizes) == 2:
            return sizes[0] / sizes[1]
    return 1.0 if own == wanted else None


def length_ratio(own: str, wanted: str) -> float:
    """Between keys of METRES. Plain feet are those that the other side means, since headers seldom say which."""
    return 1.0 if "feet" in (own, wanted) and "feet" in own and "feet" in wanted else METRES[own] / METRES[wanted]


def joined_to_names(cells: list[str], separator: str) -> list[str]:
    """A header such as 'X, m, Y, m' whose units were split off by the separator, put together again."""
    names: list[str] = []
    for cell in cells:
        if names and is_unit(cell):
            names[-1] += f"{separator.strip()} {cell}"
        else:
            names.append(cell)
    return names
